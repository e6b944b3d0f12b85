"""Excel and OpenDocument workbooks."""

import io
from typing import Any

import python_calamine
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
    XmlError,
    ZipError,
)

DAMAGE = (XmlError, ZipError)
_SAMPLE_ROWS = 200
# For a format whose merged cells it cannot read, version 0.12 raises this, and 0.11 gives None.
_NO_RANGES = getattr(python_calamine, "MergedCellsNotSupported", ())


def parse(data: bytes, sheet: str | None, most_cells: int) -> dict[str, Any]:
    """The `sheets`, the chosen `sheet`, its `shape` and, if within bounds, its `columns`."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:  # Later, this error may only mean a cell that it does not know.
        raise ZipError from error
    tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
    names = [tab.name for tab in tabs]
    if sheet is None:
        wanted = [tab.name for tab in tabs if tab.visible == SheetVisibleEnum.Visible] or names
    elif sheet in names:
        wanted = [sheet]
    else:
        wanted = [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
    if not wanted:
        return {"sheets": names, "sheet": None}
    chosen = max(map(book.get_sheet_by_name, wanted), key=_merit)
    found = {"sheets": names, "sheet": chosen.name, "shape": (chosen.height, chosen.width)}
    if chosen.height * chosen.width > most_cells:
        return found
    columns = [list(cells) for cells in zip(*chosen.to_python(), strict=True)]
    try:
        ranges = chosen.merged_cell_ranges or []
    except _NO_RANGES:
        ranges = []
    merged = [(first, last, column) for (first, column), (last, _) in ranges if last > first]
    return found | {"columns": columns, "start": chosen.start or (0, 0), "merged": merged}


def _merit(sheet: CalamineSheet) -> tuple[bool, float, int]:
    """A sheet called 'data' comes first, then the one with the most numbers."""
    rows = sheet.to_python(nrows=_SAMPLE_ROWS)
    cells = [str(cell) for row in rows for cell in row if cell != ""]
    numbers = sum(cell[0].isdigit() and cell[-1].isdigit() for cell in cells)
    named = sheet.name.strip().casefold() == "data" and numbers > 0
    return named, numbers * sheet.height / max(1, len(rows)), len(cells)
