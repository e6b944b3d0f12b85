"""Find the table in a grid: below its title, under its header, above its totals."""

import re
from statistics import median

import numpy as np
import pyarrow.compute as pc

from lago_app.tables.cells import MISSING, NO, YES, filled, rows_named, shown
from lago_app.tables.grid import Grid
from lago_app.tables.numerals import NUMERAL
from lago_app.tables.totals import without_totals
from lago_core.errors import LagoError

_VALUE = re.compile(f"{NUMERAL}|(?i:(?=..)(?:{YES}|{NO}))|{NUMERAL} = .+")
_MISSING = re.compile(MISSING)
_SAMPLE_ROWS = 200

Row = tuple[str, ...]


def find_table(grid: Grid, name: str) -> tuple[list[str], Grid, list[str]]:
    """The header, the rows of data, and notes on what was left out."""
    grid = grid.without_empty_rows()
    if not len(grid):
        raise LagoError(f"'{name}' is empty. Choose a file with a header row and rows of data.")
    sample = grid.head(_SAMPLE_ROWS)
    numeric = _numeric_columns(sample)
    top = _header_position(grid, sample, numeric, name)
    start = top + 1
    while start < min(top + 3, len(sample) - 1) and _describes(sample, start, top, numeric):
        start += 1
    notes = _skipped("above the header", grid, 0, top)
    notes += _skipped("below the header, as units or descriptions", grid, top + 1, start)
    header = list(sample[top])
    body, repeats = _without_repeated_headers(grid.between(start), header)
    body, totals = without_totals(body, numeric)
    notes += repeats + totals
    if grid.lengths is not None:
        _check_long_rows(body, header, int(grid.lengths[top]), name)
        notes += _check_short_rows(body, header, name)
    used = [i for i, cells in enumerate(body.columns) if header[i] or filled(cells).any()]
    return [header[i] for i in used], Grid([body.columns[i] for i in used], body.rows), notes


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


def _header_position(grid: Grid, sample: list[Row], numeric: list[int], name: str) -> int:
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
    labels = [i for i, cell in enumerate(row) if i not in numeric and _is_word(cell)]
    if any(other[i] == row[i] for other in below for i in labels):
        return False
    words = [row[i] for i in numeric if _is_word(row[i])]
    mistyped = any(re.match(r"[-+<>~]?[0-9]+[^-/0-9]*$", word) for word in words)
    return len(words) > 1 and not mistyped


def _skipped(where: str, grid: Grid, start: int, stop: int) -> list[str]:
    if start == stop:
        return []
    first = next(cell for cell in grid.row(start) if cell)
    return [f"Skipped {rows_named(grid.rows[start:stop])} {where}, starting with {shown(first)}."]


def _without_repeated_headers(body: Grid, header: list[str]) -> tuple[Grid, list[str]]:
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


def _check_long_rows(body: Grid, header: list[str], length: int, name: str) -> None:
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
            "that contains the separator, such as a number with a decimal comma."
        )


def _check_short_rows(body: Grid, header: list[str], name: str) -> list[str]:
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
