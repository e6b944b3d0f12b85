"""Read a table from the bytes of any supported file."""

import re

from lago_app.tables.categories import merging_notes
from lago_app.tables.cells import csv_size, frame_of, tidy
from lago_app.tables.conventions import in_plain_form
from lago_app.tables.datasets import read_dataset
from lago_app.tables.delimited import SEPARATORS, split_text
from lago_app.tables.encoding import as_utf8
from lago_app.tables.grid import RawCells
from lago_app.tables.headers import renaming_notes, unique_names
from lago_app.tables.layout import find_table
from lago_app.tables.limits import check_bytes, check_shape, decompress
from lago_app.tables.sheets import SheetChoice
from lago_app.tables.table import Table
from lago_app.tables.workbooks import read_sheet
from lago_core.errors import LagoError

EXTENSIONS = (
    *("csv", "tsv", "txt"),
    *("xlsx", "xlsm", "xls", "ods"),
    *("dta", "sav", "zsav", "xpt", "sas7bdat", "rds", "rda", "rdata"),
)

_SIGNATURES = {
    "workbook": rb"PK\x03\x04|PK\x05\x06|\xd0\xcf\x11\xe0",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "r": rb"RD[XAB][23]\r?\n|[XB]\n(?:\x00\x00\x00[\x02\x03]|[\x02\x03]\x00\x00\x00)"
    rb"|A\r?\n[23]\r?\n[0-9]{6}\r?\n[0-9]{6}\r?\n",
}
_OTHER_TEXT = rb"\s*(?:%PDF|\{\\rtf|(?i:<\?xml|<!doctype|<html|<table)|\[?\s*\{\s*\")"
_CONTROLS = rb"[\x01-\x08\x0e-\x19\x1c-\x1f]"


def read_table(data: bytes, name: str, sheet: str | None = None) -> Table:
    """The table in a file, whose format is told by its content. `name` is used in messages.

    `sheet` names a workbook's sheet or an R object. Without it, the likeliest is taken.
    """
    check_bytes(len(data), name)
    data = decompress(data, name)
    form = next((form for form, start in _SIGNATURES.items() if re.match(start, data)), None)
    if form is None:
        return _read_text(data, name)
    if form == "workbook":
        grid, choice, notes = read_sheet(data, name, sheet or None)
        where = name if len(choice.sheets) == 1 else f"{name}, sheet {choice.sheet}"
        header, body, skipped = find_table(grid, where)
        return _understood(name, header, body, notes + skipped, choice)
    header, body, choice, notes = read_dataset(data, name, form, sheet or None)
    return _understood(name, header, body, notes, choice)


def _read_text(data: bytes, name: str) -> Table:
    text, notes = as_utf8(data, name)
    head = text[:4096]
    if re.match(_OTHER_TEXT, head) or len(re.findall(_CONTROLS, head)) > len(head) / 50:
        raise LagoError(
            f"'{name}' is not a table in a format that can be read, or it is damaged. Open it in "
            "the program that made it and save it as CSV, Excel, Stata, SPSS, SAS or R data."
        )
    grid, separator = split_text(text, name)
    header, body, skipped = find_table(grid, name)
    if separator != "," and len(header) > 1:
        notes.append(f"Columns are separated by {SEPARATORS[separator]}.")
    return _understood(name, header, body, notes + skipped, SheetChoice(), separator)


def _understood(
    name: str,
    header: list[str],
    body: RawCells,
    notes: list[str],
    choice: SheetChoice,
    separator: str | None = None,
) -> Table:
    """The last step for every format: unique names and plain numbers."""
    check_shape(len(body), len(header), name)
    check_bytes(sum(map(csv_size, body.columns)), name)
    names = unique_names(header)
    columns, rewritten = in_plain_form(names, body.columns, body.rows, separator)
    notes = [*notes, *renaming_notes(header, names), *rewritten, *merging_notes(names, columns)]
    orders = {tidy(title): tuple(order) for title, order in choice.orders.items() if order}
    frame, sheets = frame_of(names, columns), (choice.sheets, choice.sheet)
    return Table(frame, body.rows, tuple(notes), *sheets, orders=orders, aliases=body.aliases)
