"""CSV in which no cell runs as a spreadsheet formula."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.tables.cells import TEXT, Texts, joined, matches, texts_of
from lago_app.tables.numerals import PLAIN

# Apostrophes count as part of a formula's start, so that adding one can be undone.
_FORMULA = r"(?s:'*(?:[\t\r]|[\s\pZ\x00]*[-=+@＝＋－＠]).*)"
_NEEDS_QUOTES = r'(?s:.*[",;\t\r\n\x{feff}].*)'
_ROWS_AT_ONCE = 100_000


def escaped(cells: Texts) -> Texts:
    """Cells with an apostrophe before each that a spreadsheet would take for a formula."""
    risky = matches(cells, _FORMULA)
    if not risky.any():
        return cells
    return pc.if_else(risky & ~matches(cells, PLAIN), joined("'", cells), cells)


def unescaped(cells: Texts) -> Texts:
    """The inverse of `escaped`."""
    if not pc.any(pc.starts_with(cells, "'")).as_py():
        return cells
    return pc.if_else(matches(cells, f"'{_FORMULA}"), pc.utf8_slice_codeunits(cells, 1), cells)


def csv_of(frame: pd.DataFrame, line_end: str = "\n") -> bytes:
    """A DataFrame without its index, as UTF-8."""
    if frame.columns.empty:
        return b""
    names = texts_of(list(frame.columns))
    columns = [texts_of(column) for _, column in frame.items()]
    pieces = [_lines([names.slice(i, 1) for i in range(len(names))], line_end)]
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        pieces.append(_lines([cells.slice(start, _ROWS_AT_ONCE) for cells in columns], line_end))
    return b"".join(pieces)


def _lines(columns: list[Texts], line_end: str) -> bytes:
    lines = joined(*(_quoted(escaped(cells)) for cells in columns), between=",")
    # A blank row of a single column would be an empty line, which readers skip.
    lines = joined(pc.if_else(pc.equal(lines, ""), pa.scalar('""', TEXT), lines), line_end)
    whole = pc.binary_join(
        pa.LargeListArray.from_arrays([0, len(lines)], lines), pa.scalar("", TEXT)
    )
    return whole[0].as_buffer().to_pybytes()


def _quoted(cells: Texts) -> Texts:
    needy = matches(cells, _NEEDS_QUOTES)
    if not needy.any():
        return cells
    return pc.if_else(needy, joined('"', pc.replace_substring(cells, '"', '""'), '"'), cells)
