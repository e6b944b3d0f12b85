"""From a workbook to the grid of one sheet."""

import re
import zipfile

import numpy as np

from lago_app.tables.cells import texts_of, trimmed
from lago_app.tables.grid import Grid
from lago_app.tables.isolation import parse
from lago_app.tables.limits import MAX_SHEET_CELLS, check_shape, open_zip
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
    columns = [trimmed(texts_of(cells)) for cells in found["columns"]]
    notes = ["A cell merged over several rows counts for each of them."] if found["merged"] else []
    return Grid(columns, found["first_row"] + np.arange(height)), choice, choice.notes + notes


def _check_archive(archive: zipfile.ZipFile, name: str, sheet: str | None) -> None:
    """Refuse a zip that is no workbook, or whose sheet says that it spans too many cells."""
    members = archive.namelist()
    if not any(member == "content.xml" or member.startswith("xl") for member in members):
        raise LagoError(
            f"'{name}' is a zip archive, not a workbook. Unpack it and choose the table."
        )


def _too_wide(name: str) -> LagoError:
    return LagoError(
        f"'{name}' is too large: the limit is {MAX_SHEET_CELLS:,} cells from a sheet's first cell "
        "to its last. Delete stray cells far from the data, or save the sheet as CSV."
    )
