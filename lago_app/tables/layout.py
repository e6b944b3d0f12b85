"""Find the table in a grid: below its title, under its header, above its totals."""

import re
from statistics import median

import numpy as np
import pyarrow.compute as pc

from lago_app.tables.cells import MISSING, NO, UNCALCULATED, YES, filled, rows_named
from lago_app.tables.grid import RawCells
from lago_app.tables.header_rows import in_one_row, other_names, unclear, ungrouped
from lago_app.tables.numerals import NUMERAL, floats_of
from lago_app.tables.totals import without_totals
from lago_core.errors import LagoError

_VALUE = re.compile(f"{NUMERAL}|(?i:(?=..)(?:{YES}|{NO}))|{NUMERAL} = .+")
_MISSING = re.compile(MISSING)
_SAMPLE_ROWS = 200
_COUNTER = r"(?i:id\b|\bn[or]\b|#|num|record|row|index|serial|patient|subject|participant)"
_ROW_NAMES = "From R, write it with row.names = FALSE."

Row = tuple[str, ...]


def find_table(grid: RawCells, name: str) -> tuple[list[str], RawCells, list[str]]:
    """The header, the rows of data with their columns' other names, and notes on the rest."""
    grid = grid.without_empty_rows()
    if not len(grid):
        raise LagoError(f"'{name}' is empty. Choose a file with a header row and rows of data.")
    sample = grid.head(_SAMPLE_ROWS)
    numeric = _numeric_columns(sample)
    top = _header_position(grid, sample, numeric, name)
    start = top + 1
    while start < min(top + 3, len(sample) - 1) and _describes(sample, start, top, numeric):
        start += 1
    header, others, first, last = _header(grid, sample, top, start)
    notes = _skipped("above the header", grid, 0, first)
    notes += [f"The header is in {rows_named(grid.rows[[first, last]])}."] * (last > first)
    notes += _skipped("below the header, as units or descriptions", grid, last + 1, start)
    body, repeats = _without_repeated_headers(grid.between(start), list(sample[top]))
    if last > first:
        body, _ = _without_repeated_headers(body, list(sample[first + last - top]))
    if len(body) and set(body.row(len(body) - 1)) <= {"", UNCALCULATED}:
        body = body.between(0, -1)
    body, totals = without_totals(body, numeric)
    notes += repeats + totals
    if grid.lengths is not None:
        _check_long_rows(body, header, int(grid.lengths[first : last + 1].max()), name)
        notes += _check_short_rows(body, header, name)
    _check_row_names(body, header, name, None if grid.lengths is None else grid.lengths[last])
    used = [i for i, cells in enumerate(body.columns) if header[i] or filled(cells).any()]
    cells = RawCells(
        [body.columns[i] for i in used], body.rows, aliases=other_names(header, others)
    )
    return [header[i] for i in used], cells, notes


def _header(
    grid: RawCells, sample: list[Row], top: int, start: int
) -> tuple[list[str], Row, int, int]:
    """The names, those under the other reading, and the header's first and last position.

    Two rows are joined where that gives more columns a name of their own.
    """
    used = [i for i, cells in enumerate(zip(*sample[start:], strict=True)) if any(cells)]
    alone, others = list(sample[top]), sample[top]
    for upper in (top, top - 1):
        if 0 <= upper < start - 1 and grid.rows[upper + 1] == grid.rows[upper] + 1:
            is_title = not any(sample[upper][i] for i in used[1:])
            both = in_one_row(sample[upper], sample[upper + 1])
            if not is_title and unclear(both, used) < unclear(alone, used):
                own = ungrouped(sample[upper]) if upper == top else sample[top]
                return both, own, upper, upper + 1
            others = others if is_title else tuple(both)
    return alone, others, top, top


def _is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell))


def _is_word(cell: str) -> bool:
    return not _is_value(cell) and not _MISSING.fullmatch(cell)


def _numeric_columns(sample: list[Row]) -> list[int]:
    """The columns in which values outnumber words, judged well below any title."""
    lower = zip(*sample[len(sample) // 2 :], strict=True)
    return [
        i
        for i, cells in enumerate(lower)
        if sum(map(_is_value, cells)) >= max(1, sum(map(_is_word, cells)))
    ]


def _header_position(grid: RawCells, sample: list[Row], numeric: list[int], name: str) -> int:
    """The row with the most names among those above the first row of data."""
    fills = [sum(map(bool, row)) for row in sample]
    usual = median(fills[len(fills) // 2 :])
    for position, row in enumerate(sample):
        wide = fills[position] >= min(usual, max(3, usual / 2))
        if wide and 2 * sum(_is_value(row[i]) for i in numeric) > len(numeric):
            break
    else:
        return next(i for i, fill in enumerate(fills) if 2 * fill > max(fills))
    if position == 0:
        raise LagoError(
            f"'{name}' has no header: row {grid.rows[0]} already holds data. "
            "Add a first row with the names of the columns."
        )
    used = [i for i, cells in enumerate(zip(*sample[position:], strict=True)) if any(cells)]

    def merit(top: int) -> tuple[int, bool]:
        names = {sample[top][i] for i in used if _is_word(sample[top][i])}
        return len(names), grid.rows[top + 1] == grid.rows[top] + 1

    return max(range(position), key=merit)


def _describes(sample: list[Row], position: int, top: int, numeric: list[int]) -> bool:
    """Whether a row holds units or descriptions: no value, and no label of the rows below."""
    row, below = sample[position], sample[position + 1 :]
    if row == sample[top] or any(map(_is_value, row)):
        return False
    if all(re.fullmatch("[-–—]*", cell) for cell in row):
        return True
    labels = [i for i, cell in enumerate(row) if i not in numeric and _is_word(cell)]
    if any(other[i] == row[i] for other in below for i in labels):
        return False
    words = [row[i] for i in numeric if _is_word(row[i])]
    mistyped = any(re.match(r"[-+<>~]?[0-9]+[^-/0-9]*$", word) for word in words)
    return len(words) > 1 and not mistyped


def _skipped(where: str, grid: RawCells, start: int, stop: int) -> list[str]:
    return [f"Skipped {rows_named(grid.rows[start:stop])} {where}."] if start < stop else []


def _without_repeated_headers(body: RawCells, header: list[str]) -> tuple[RawCells, list[str]]:
    """Files that were pasted together repeat their header."""
    repeats = np.full(len(body), sum(map(bool, header)) > 1)
    for cells, title in zip(body.columns, header, strict=True):
        if repeats.any():
            repeats &= pc.equal(cells, title).to_numpy(zero_copy_only=False)
    if not repeats.any():
        return body, []
    return body.keep(~repeats), [
        f"Skipped the repeated header in {rows_named(body.rows[repeats])}."
    ]


def _check_long_rows(body: RawCells, header: list[str], length: int, name: str) -> None:
    """Refuse rows that overrun the header, because their cells may have shifted."""
    named = max(i for i, title in enumerate(header) if title) + 1
    overrun = np.zeros(len(body), bool)
    for cells in body.columns[named:]:
        overrun |= filled(cells)
    if body.lengths is not None and (long := overrun & (body.lengths > length)).any():
        first = long.argmax()
        raise LagoError(
            f"Row {body.rows[first]} of '{name}' has {body.lengths[first]} cells, but the header "
            f"has {length}. Give every column a name, and put quotation marks around any cell "
            f"that contains the separator, such as a number with a decimal comma. {_ROW_NAMES}"
        )


def _check_row_names(body: RawCells, header: list[str], name: str, length: int | None) -> None:
    """Refuse a header that seems to lie one column to the left, as R's does in a spreadsheet."""
    used = [i for i, cells in enumerate(body.columns) if header[i] or filled(cells).any()]
    longer = length and body.lengths is not None and (body.lengths == length + 1).all()
    if longer and len(body) > 2 and _may_be_row_names(body, header):
        raise LagoError(
            f"Every row of '{name}' has one more cell than the header, and begins with a number of "
            "its own. If that is a row's name, start the header with a separator; if each row just "
            f"ends in a separator, end the header with one too. {_ROW_NAMES}"
        )
    if len(body) < 3 or len(used) < 3 or header[used[-1]] or not header[used[0]]:
        return
    counts_rows = (floats_of(body.columns[used[0]]) == np.arange(1, len(body) + 1)).all()
    # An id may count the rows too, but then the next column would not do so again.
    twice = body.columns[used[0]].equals(body.columns[used[1]])
    named_so = re.search(_COUNTER, header[used[0]]) and not twice
    if counts_rows and not named_so and filled(body.columns[used[-1]]).all():
        raise LagoError(
            f"In '{name}', the column '{header[used[0]]}' just counts the rows and the last has no "
            f"name, so the header may have shifted. Give every column its name. {_ROW_NAMES}"
        )


def _may_be_row_names(body: RawCells, header: list[str]) -> bool:
    """Whether the first column numbers the rows, though it is no id or the second is one too."""
    first, second = (len(cells.unique()) == len(body) for cells in body.columns[:2])
    numbers, next_ones = map(floats_of, body.columns[:2])
    counts = first and (numbers % 1 == 0).all() and len(body) > 8
    is_id = second and not (next_ones % 1 > 0).any()
    return bool(counts and (is_id or not re.search(_COUNTER, header[0])))


def _check_short_rows(body: RawCells, header: list[str], name: str) -> list[str]:
    """Rows may leave off columns that are often empty. Else a cell was lost, nobody knows which."""
    named = max(i for i, title in enumerate(header) if title) + 1
    if body.lengths is None or not (short := body.lengths < named).any():
        return []
    first = int(short.argmax())
    if 2 * short.sum() < len(body) and filled(body.columns[named - 1])[~short].all():
        raise LagoError(
            f"Row {body.rows[first]} of '{name}' has only {body.lengths[first]} of the header's "
            f"{named} cells, so it is unclear which column each belongs to. Complete the row, "
            "with a separator for each empty cell."
        )
    return [
        f"The cells that are lacking at the end of {rows_named(body.rows[short])} count as empty."
    ]
