"""From UTF-8 text to a grid: find the separator and split the rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.tables.cells import TEXT, Texts, filled, trimmed
from lago_app.tables.csv_writing import unescaped
from lago_app.tables.grid import RawCells
from lago_app.tables.limits import check_cells, check_shape
from lago_app.tables.numerals import NUMERAL
from lago_core.errors import LagoError

# Among equally good separators the first wins: a comma is the likeliest to be part of a cell.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "vertical bars", ",": "commas", " ": "spaces"}

_NUMERAL = re.compile(NUMERAL)
_SAMPLE_BYTES = 2**18
_SAMPLE_ROWS = 200
_ROWS_AT_ONCE = 500
_CELLS_AT_ONCE = 500_000
# Titles, headers and totals do not count against the limit on rows.
_SPARE_ROWS = 1_000


def split_text(text: bytes, name: str) -> tuple[RawCells, str]:
    """The cells of a text file, and the separator between them."""
    if declared := re.match(rb'"?sep=([\t;|, ])"?[;,]*(?:\r\n?|\n)', text, re.IGNORECASE):
        separator, text = declared[1].decode(), text[declared.end() :]
    else:
        separator = _separator(text[:_SAMPLE_BYTES])
    # A single endless line would be split whole before its cells could be counted.
    check_cells(text.count(separator.encode()), name)
    text = _with_row_names_named(text, separator)
    if b'"' not in text and separator != " ":
        return _unquoted(text, separator, name), separator
    grid = _grid(_records(text, separator, name), name)
    _check_quotes(grid, separator, name)
    return grid, separator


def _unquoted(text: bytes, separator: str, name: str) -> RawCells:
    """Where nothing is quoted every separator splits, which is several times quicker."""
    text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n").removesuffix(b"\n")
    check_shape(text.count(b"\n") + 1 - _SPARE_ROWS, 1, name)
    lines = pc.split_pattern(pa.array([text], pa.large_binary()).cast(TEXT), "\n").flatten()
    rows = pc.split_pattern(lines, separator)
    starts, lengths = rows.offsets.to_numpy()[:-1], pc.list_value_length(rows).to_numpy()
    lengths = lengths * filled(lines)
    check_shape(len(rows) - _SPARE_ROWS, lengths.max(), name)
    cells = pc.utf8_ltrim(rows.values, " ") if b" " in text else rows.values
    places = (pa.array(starts + i, mask=lengths <= i) for i in range(lengths.max()))
    columns = [trimmed(unescaped(cells.take(own).fill_null(""))) for own in places]
    return RawCells(columns, np.arange(1, len(rows) + 1), lengths)


def _separator(sample: bytes) -> str:
    scores = dict.fromkeys(SEPARATORS, (False, False, 0))
    for separator in (own for own in SEPARATORS if own.encode() in sample):
        text = _with_row_names_named(sample, separator).decode(errors="ignore")
        scores[separator] = _score(text, separator)
    spaces = scores.pop(" ")
    best = max(scores, key=lambda separator: scores[separator])
    if scores[best][0]:
        return best
    return " " if spaces[1] else best if any(scores[best]) else ","


def _score(sample: str, separator: str) -> tuple[bool, bool, int]:
    """Whether most rows split, whether one could be their header, and the numbers set free."""
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        rows = [row for row in islice(reader, _SAMPLE_ROWS) if "".join(row).strip()]
    except csv.Error:
        rows = [line.split(separator) for line in sample.splitlines()[:_SAMPLE_ROWS]]
    widths = Counter(map(len, rows))
    width = max(widths, key=lambda width: (widths[width], width), default=0)
    numbers = [sum(bool(_NUMERAL.fullmatch(cell.strip())) for cell in row) for row in rows]
    headed = any(len(row) >= width > 1 and not n for row, n in zip(rows, numbers, strict=True))
    freed = sum(n for row, n in zip(rows, numbers, strict=True) if len(row) > 1)
    return width > 1, headed, freed


def _with_row_names_named(text: bytes, separator: str) -> bytes:
    """R's write.table starts each row with a quoted row name, for which the header has no cell."""
    if not text.startswith(b'"'):
        return text
    header, *rows = text[:_SAMPLE_BYTES].splitlines()[:_SAMPLE_ROWS]
    rows, gap = [row for row in rows[:-1] or rows if row.strip()], separator.encode()
    names = [re.match(rb'"[^"]*"', row) for row in rows]
    bare = [re.sub(rb'"[^"]*"', b"x", line) for line in (header, *rows)]
    shifted = len({name[0] for name in names if name}) == len(rows) > 0 and all(
        row.count(gap) == bare[0].count(gap) + 1 for row in bare[1:]
    )
    # A separator at the end of every row makes it longer too. Only R quotes 1 and no other number.
    if shifted and all(row.endswith(gap) for row in bare[1:]):
        shifted = bool(re.match(rb'"[0-9]+"', rows[0]) and re.search(rb"[0-9]", bare[1]))
    return b'""' + gap + text if shifted else text


def _records(text: bytes, separator: str, name: str) -> Iterator[list[str]]:
    """The rows of the text. A quotation mark may be untidy, but must not swallow a line."""
    done = 0
    try:
        for record in _reader(text, separator, strict=True):
            done += 1
            yield record
    except csv.Error:
        reader = _reader(text + b"\n\n", separator, strict=False)
        try:
            for record in islice(reader, done, None):
                if any("\n" in cell or "\r" in cell for cell in record):
                    raise _open_quote(done + 1, name) from None
                done += 1
                yield record
        except csv.Error as error:
            raise _open_quote(done + 1, name) from error


def _reader(text: bytes, separator: str, strict: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _open_quote(row: int, name: str) -> LagoError:
    return LagoError(
        f"Row {row} of '{name}' has a cell that does not end, probably because a quotation mark "
        '(") is not closed. Close or remove it.'
    )


def _grid(records: Iterator[list[str]], name: str) -> RawCells:
    pieces: list[list[Texts]] = []
    lengths = [np.zeros(0, np.int32)]
    height = width = 0
    while batch := _batch(records):
        lengths.append(np.fromiter(map(len, batch), np.int32))
        height, width = height + len(batch), max(width, int(lengths[-1].max()))
        check_shape(height - _SPARE_ROWS, width, name)
        pieces.append([pa.array(cells, TEXT) for cells in zip_longest(*batch, fillvalue="")])
    columns = [_column(pieces, [len(part) for part in lengths[1:]], i) for i in range(width)]
    return RawCells(columns, np.arange(1, height + 1), np.concatenate(lengths))


def _batch(records: Iterator[list[str]]) -> list[list[str]]:
    """The next rows; fewer of them when they are wide."""
    batch, cells = [], 0
    for record in islice(records, _ROWS_AT_ONCE):
        batch.append(record)
        cells += len(record)
        if cells > _CELLS_AT_ONCE:
            break
    return batch


def _column(pieces: list[list[Texts]], heights: list[int], i: int) -> Texts:
    """Column `i` put together. Its pieces are let go, so that the text is held only once."""
    parts = []
    for piece, height in zip(pieces, heights, strict=True):
        parts.append(piece[i] if i < len(piece) else pa.repeat(pa.scalar("", TEXT), height))
        piece[i : i + 1] = [None]
    return trimmed(unescaped(pa.concat_arrays(parts)))


def _check_quotes(grid: RawCells, separator: str, name: str) -> None:
    """Refuse a cell that holds whole rows, as between two stray quotation marks."""
    gaps = len(grid.columns) - 1
    for cells in grid.columns if gaps > 1 and separator != " " else []:
        breaks = pc.count_substring(cells, "\n").to_numpy()
        if breaks.any():
            inside = pc.count_substring(cells, separator).to_numpy()
            numbers = pc.count_substring_regex(cells, f"[{separator}][0-9]").to_numpy()
            if (swallowed := (breaks > 0) & (inside == breaks * gaps) & (numbers > 0)).any():
                raise _open_quote(int(grid.rows[swallowed.argmax()]), name)
