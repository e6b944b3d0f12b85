"""From a workbook to the grid of one sheet."""

import re
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np

from lago_app.tables.archives import packed, parts_of
from lago_app.tables.cells import CALCULATE, UNCALCULATED, texts_of, trimmed
from lago_app.tables.grid import RawCells
from lago_app.tables.isolation import ReaderStopped, parse
from lago_app.tables.limits import MAX_SHEET_CELLS, check_shape, check_values
from lago_app.tables.sheet_xml import column_number, marks_of, without_impossible_dates
from lago_app.tables.sheets import SheetChoice, choice_of
from lago_core.errors import LagoError

Columns = list[list[Any]]


def read_sheet(
    data: bytes, name: str, sheet: str | None
) -> tuple[RawCells, SheetChoice, list[str]]:
    """The cells of the named sheet, or of the one that holds the data."""
    parts = parts_of(data, name) if data.startswith(b"PK") else None
    if parts is not None:
        _check_parts(parts, name, sheet)
        data = packed(parts)
    read = partial(parse, "workbook", name, "a workbook", sheet=sheet, most_cells=MAX_SHEET_CELLS)
    try:
        found = read(data)
    except ReaderStopped:
        if not parts or (plainer := without_impossible_dates(parts)) == parts:
            raise
        found = read(packed(plainer))
    choice = choice_of(found, sheet, name, "sheet")
    height, width = found["shape"]
    if "columns" not in found:
        raise _too_wide(name)
    check_shape(height, width, name)
    values, start, notes = found["columns"], found["start"], choice.notes
    marks = marks_of(parts or {}, found["sheet"])
    if marks.uncalculated:
        if not _mark_uncalculated(values, start, marks.uncalculated):
            raise LagoError(f"The formulas in '{name}' were never calculated. {CALCULATE}")
        notes = [*notes, f"Some formulas were never calculated, and show as {UNCALCULATED}."]
    if _fill_merged(values, start, found["merged"] + marks.merged):
        notes = [*notes, "A cell merged over several rows counts for each of them."]
    check_values(values, name)
    if _durations_as_hours(values):
        notes = [*notes, "Cells that are formatted as a duration were read as hours."]
    columns = [trimmed(texts_of(cells)) for cells in values]
    return RawCells(columns, start[0] + 1 + np.arange(height)), choice, notes


def _durations_as_hours(columns: Columns) -> bool:
    """True if there was one."""
    timed = [cells for cells in columns if timedelta in set(map(type, cells))]
    for cells in timed:
        cells[:] = [c / timedelta(hours=1) if isinstance(c, timedelta) else c for c in cells]
    return bool(timed)


def _mark_uncalculated(
    columns: Columns, start: tuple[int, int], cells: list[tuple[int, int]]
) -> bool:
    """Mark the cells, and say whether anything else is left below the first row."""
    for row, column in cells:
        row, column = row - start[0], column - start[1]
        if 0 <= column < len(columns) and 0 <= row < len(columns[column]):
            columns[column][row] = UNCALCULATED
    return any(cell not in ("", UNCALCULATED) for column in columns for cell in column[1:])


def _fill_merged(
    columns: Columns, start: tuple[int, int], merged: list[tuple[int, int, int]]
) -> bool:
    """Repeat a cell that is merged downwards in each of its rows. True if there was one."""
    (top, left), changed = start, False
    for first, last, column in merged:
        if first >= top and 0 <= column - left < len(columns):
            cells = columns[column - left]
            for row in range(first - top + 1, min(last - top + 1, len(cells))):
                cells[row], changed = cells[first - top], True
    return changed


def _check_parts(parts: dict[str, bytes], name: str, sheet: str | None) -> None:
    """Refuse a zip that is no workbook, or a sheet that the parser would lay out in vain."""
    if not any(re.match(r"(?i:content\.xml|xl/|_rels/\.rels)", path) for path in parts):
        raise LagoError(
            f"'{name}' is a zip archive, not a workbook. Unpack it and choose the table."
        )
    sheets = [xml for path, xml in parts.items() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", path)]
    # With one of several sheets asked for, the others are not loaded and may be of any size.
    if (sheet is None or len(sheets) == 1) and any(map(_spans_too_much, sheets)):
        raise _too_wide(name)


def _spans_too_much(xml: bytes) -> bool:
    """Whether an xlsx sheet has a value far out. Its stated size also counts empty cells."""
    stated = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})([0-9]{1,9})"', xml[:4096])
    if stated and column_number(stated[1].decode()) * int(stated[2]) <= MAX_SHEET_CELLS:
        return False
    letters, height = {b"A"}, 0
    for cell in re.finditer(rb'<c r="([A-Z]{1,3})([0-9]{1,9})"[^<>/]*><[^/]', xml):
        letters.add(cell[1])
        height = int(cell[2])
    return height * max(column_number(letter.decode()) for letter in letters) > MAX_SHEET_CELLS


def _too_wide(name: str) -> LagoError:
    return LagoError(
        f"'{name}' is too large: the limit is {MAX_SHEET_CELLS:,} cells from a sheet's first cell "
        "to its last. Delete stray cells far from the data, or save the sheet as CSV."
    )
