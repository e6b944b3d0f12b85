"""From a Stata, SPSS, SAS or R file to named columns."""

from typing import Any

import numpy as np

from lago_app.tables.cells import Texts, matches, texts_of, trimmed
from lago_app.tables.grid import RawCells
from lago_app.tables.isolation import parse
from lago_app.tables.limits import MAX_CELLS, MAX_ROWS, check_shape, check_values, damaged
from lago_app.tables.sheets import SheetChoice, choice_of
from lago_app.tables.value_labels import LABELLED, non_responses, with_labels, without_codes
from lago_core.errors import LagoError, quoted

_READERS = {
    "dta": ("read_dta", "a Stata file"),
    "sav": ("read_sav", "an SPSS file"),
    "xpt": ("read_xport", "a SAS transport file"),
    "sas7bdat": ("read_sas7bdat", "a SAS file"),
}
_XPT_RECORD = 80


def read_dataset(
    data: bytes, name: str, form: str, sheet: str | None
) -> tuple[list[str], RawCells, SheetChoice, list[str]]:
    """The names and cells of a data set, with its rows numbered from 1 as its program does."""
    if form == "r":
        found = parse("r_objects", name, "an R file", data, sheet=sheet)
        choice = choice_of(found, sheet, name, "data frame")
    else:
        found, choice = _read_with_readstat(data, name, form), SheetChoice()
    height, width = found["shape"]
    check_shape(height, width, name)
    if not width:
        raise LagoError(f"'{name}' has no columns of numbers or text. Save the table as CSV.")
    check_values((values for _, values, _ in found["columns"]), name)
    names = [title for title, _, _ in found["columns"]]
    codes = [trimmed(texts_of(values)) for _, values, _ in found["columns"]]
    columns = [
        with_labels(cells, labels) if labels else cells
        for cells, (_, _, labels) in zip(codes, found["columns"], strict=True)
    ]
    notes = choice.notes + _label_notes(names, codes, columns)
    if left_out := found.get("left_out"):
        notes.append(f"Left out {quoted(left_out)}: a list or matrix cannot be a column.")
    return names, RawCells(columns, np.arange(1, height + 1)), choice, notes


def _read_with_readstat(data: bytes, name: str, form: str) -> dict[str, Any]:
    reader, kind = _READERS[form]
    # A transport file does not state its number of rows, so only its length shows a cut.
    if form == "xpt" and len(data) % _XPT_RECORD:
        raise damaged(name, kind)
    if form == "xpt" and data.count(b"HEADER RECORD*******MEMB") > 1:
        raise LagoError(f"'{name}' holds several data sets. Export the one to analyse on its own.")
    return parse(
        "readstat", name, kind, data, reader=reader, most_rows=MAX_ROWS, most_cells=MAX_CELLS
    )


def _label_notes(names: list[str], codes: list[Texts], columns: list[Texts]) -> list[str]:
    both: list[str] = []
    alone: list[str] = []
    for name, before, after in zip(names, codes, columns, strict=True):
        if not before.equals(after):
            (both if matches(after, LABELLED).any() else alone).append(name)
    notes = {
        "Value labels stand beside their codes in {}. As a number, the code counts.": both,
        "Value labels were used in place of their codes in {}.": alone,
    }
    said = [note.format(quoted(where)) for note, where in notes.items() if where]
    return said + _non_response_notes(names, columns, both)


def _non_response_notes(names: list[str], columns: list[Texts], labelled: list[str]) -> list[str]:
    found: dict[str, list[str]] = {}
    for name, cells in zip(names, columns, strict=True):
        if name in labelled and (declined := non_responses(texts := cells.unique())).any():
            found[name] = without_codes(texts.filter(declined)).to_pylist()
    labels = quoted(sorted({label for labels in found.values() for label in labels}), most=6)
    return [f"Among the numbers in {quoted(found)}, {labels} count as missing."] if found else []
