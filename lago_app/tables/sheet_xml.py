"""What a sheet's XML says and the workbook library does not pass on.

That is formulas without a result, and the merged cells of OpenDocument. Positions count from 0.
"""

import html
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

_ATTRIBUTE = re.compile(rb"""([\w.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s([^<>]*)><(?:\w+:)?f\b(?:[^<>]*/>|[^<>]*>[^<]*</[\w:]+>)(?:<(?:\w+:)?v>([^<]*))?"
)
_NUMBER = re.compile(
    rb"<c\s[^<>]*>(?:<f[^<>]*>[^<]*</f>)?<v>(-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)<"
)
_LAST_DAY = 2_958_465  # 31 December 9999
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])([^<>]*)>")


@dataclass(frozen=True)
class SheetMarks:
    """Cells as (row, column), and cells merged downwards as (first row, last row, column)."""

    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    merged: list[tuple[int, int, int]] = field(default_factory=list)


def marks_of(parts: Mapping[str, bytes], sheet: str) -> SheetMarks:
    if "content.xml" in parts:
        return _open_document(parts["content.xml"], sheet)
    return SheetMarks(uncalculated=_uncalculated(parts, sheet))


def without_impossible_dates(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    """The parts, with no format on numbers that are too large for a date or a duration."""

    def plain(cell: re.Match[bytes]) -> bytes:
        return (
            re.sub(rb'\ss="[0-9]+"', b"", cell[0]) if abs(float(cell[1])) > _LAST_DAY else cell[0]
        )

    return {
        path: _NUMBER.sub(plain, xml) if "worksheets/" in path else xml
        for path, xml in parts.items()
    }


def column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _attributes(tag: bytes) -> dict[str, str]:
    """By name, without the namespace."""
    return {
        name.decode(): html.unescape((double or single).decode(errors="replace"))
        for name, double, single in _ATTRIBUTE.findall(tag)
    }


def _tags(xml: bytes, name: bytes) -> Iterator[dict[str, str]]:
    return map(_attributes, re.findall(rb"<(?:\w+:)?%s\s([^<>]*)>" % name, xml))


def _uncalculated(parts: Mapping[str, bytes], sheet: str) -> list[tuple[int, int]]:
    book, links = parts.get("xl/workbook.xml", b""), parts.get("xl/_rels/workbook.xml.rels", b"")
    link = next((tag.get("id") for tag in _tags(book, b"sheet") if tag.get("name") == sheet), None)
    targets = {tag.get("Id"): tag.get("Target", "") for tag in _tags(links, b"Relationship")}
    xml = parts.get("xl/" + targets.get(link, "").lstrip("/").removeprefix("xl/"), b"")
    formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[\s>/]", xml) else []
    # Some writers store 0 for every result, and ask the next program to calculate them.
    asked = re.search(rb'fullCalcOnLoad="(?:1|true)"', book)
    stand_ins = asked and all(value in (b"", b"0") for _, value in formulas)
    cells = (tag for tag, value in formulas if stand_ins or not (value or b't="str"' in tag))
    places = (re.search(rb'\br="([A-Z]{1,3})([0-9]{1,9})"', tag) for tag in cells)
    return [(int(at[2]) - 1, column_number(at[1].decode()) - 1) for at in places if at]


def _open_document(xml: bytes, sheet: str) -> SheetMarks:
    marks, inside, row, rows, column = SheetMarks(), False, 0, 0, 0
    if b"number-rows-spanned" not in xml and b":formula=" not in xml:
        return marks
    for found in _ODS_TAG.finditer(xml):
        if found[1] == b"table":
            inside, row, rows = _attributes(found[2]).get("name") == sheet, 0, 0
        elif inside and found[1] == b"table-row":
            row, rows, column = row + rows, _count(_attributes(found[2]), "rows-repeated"), 0
        elif inside:
            cell = _attributes(found[2])
            if (span := _count(cell, "rows-spanned")) > 1:
                marks.merged.append((row, row + span - 1, column))
            if "formula" in cell and "value-type" not in cell and found[2].endswith(b"/"):
                marks.uncalculated.append((row, column))
            column += _count(cell, "columns-repeated")
    return marks


def _count(tag: Mapping[str, str], what: str) -> int:
    given = tag.get(f"number-{what}", "")
    return int(given) if re.fullmatch("[0-9]{1,9}", given) else 1
