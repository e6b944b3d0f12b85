"""From a workbook to the grid of one sheet."""

import re
import zipfile

import numpy as np

from lago_app.tables.cells import texts_of, trimmed
from lago_app.tables.grid import Grid
from lago_app.tables.isolation import parse
from lago_app.tables.limits import MAX_SHEET_CELLS, check_shape, check_values, open_zip
from lago_app.tables.sheets import Choice, choice_of
from lago_core.errors import LagoError


def read_sheet(data: bytes, name: str, sheet: str | None) -> tuple[Grid, Choice, list[str]]:
    """The cells of the named sheet, or of the one that holds the data."""
    if data.startswith(b"PK"):
        _check_archive(open_zip(data, name), name, sheet)
    found = parse("workbook", name, "a workbook", data, sheet=sheet, most_cells=MAX_SHEET_CELLS)
    choice = choice_of(found, sheet, name, "sheet")
    height, width = found["shape"]
    if "columns" not in found:
        raise _too_wide(name)
    check_shape(height, width, name)
    check_values(found["columns"], name)
    columns = [trimmed(texts_of(cells)) for cells in found["columns"]]
    notes = ["A cell merged over several rows counts for each of them."] if found["merged"] else []
    return Grid(columns, found["first_row"] + np.arange(height)), choice, choice.notes + notes


def _check_archive(archive: zipfile.ZipFile, name: str, sheet: str | None) -> None:
    """Refuse a zip that is no workbook, or a sheet that the parser would lay out in vain."""
    members = archive.namelist()
    if not any(member == "content.xml" or member.startswith("xl") for member in members):
        raise LagoError(
            f"'{name}' is a zip archive, not a workbook. Unpack it and choose the table."
        )
    sheets = [member for member in members if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member)]
    # With one of several sheets asked for, the others are not loaded and may be of any size.
    if sheet is None or len(sheets) == 1:
        for member in sheets:
            if _spans_too_much(archive.read(member)):
                raise _too_wide(name)


def _spans_too_much(xml: bytes) -> bool:
    """Whether an xlsx sheet has a value far out. Its stated size also counts empty cells."""
    stated = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})([0-9]{1,9})"', xml[:4096])
    if stated and _column_number(stated[1]) * int(stated[2]) <= MAX_SHEET_CELLS:
        return False
    letters, height = {b"A"}, 0
    for cell in re.finditer(rb'<c r="([A-Z]{1,3})([0-9]{1,9})"[^<>/]*><[^/]', xml):
        letters.add(cell[1])
        height = int(cell[2])
    return height * max(map(_column_number, letters)) > MAX_SHEET_CELLS


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _too_wide(name: str) -> LagoError:
    return LagoError(
        f"'{name}' is too large: the limit is {MAX_SHEET_CELLS:,} cells from a sheet's first cell "
        "to its last. Delete stray cells far from the data, or save the sheet as CSV."
    )
