"""A log's months that are written without their year."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.tables import Table
from lago_app.tables.cells import TEXT, Texts, joined, matches, shown
from lago_app.tables.dates import month_of
from lago_core.errors import LagoError

MOST_SPELLINGS = 40


def yearless(table: Table, name: str) -> bool:
    """Whether a column holds months, by their names or from 1 to 12."""
    if len(table.cells(name).unique()) > MOST_SPELLINGS:
        return False
    levels = table.labels(name, missing_markers=True).levels
    months = [level for level in levels if month_of(level)]
    # One mistyped name does not make it another kind of column. One other number does.
    return 2 * len(months) > len(levels) and (
        len(months) == len(levels) or not months[0].isdecimal()
    )


def year_column(table: Table) -> str | None:
    """The one column that holds only years."""
    years = r"|(?:19|20)[0-9][0-9](?:\.0)?"
    columns = ((name, table.cells(name).unique()) for name in table.columns)
    found = [n for n, own in columns if matches(own, years).all() and not table.blank(n).all()]
    return found[0] if len(found) == 1 else None


def with_years(table: Table, name: str, periods: Sequence[str]) -> Texts:
    """Such as 2024-03, by the table's column of years or else by the study's `periods`.

    Without either, the months' numbers alone.
    """
    labels = table.labels(name, missing_markers=True)
    months, codes = [*map(month_of, labels.levels), None], labels.codes % (len(labels.levels) + 1)
    if (odd := months.index(None)) < len(labels.levels):
        raise LagoError(
            f"Row {table.rows[codes == odd][0]} of column '{name}' holds "
            f"{shown(labels.levels[odd])}, which is not a month as the others are. Correct it."
        )
    known = [(int(m[1]), int(m[2])) for p in periods if (m := re.fullmatch(r"(\d{4})-(\d\d)", p))]
    cells = pa.array([f"{month:02}" if month else "" for month in months], TEXT).take(codes)
    if year := year_column(table):
        cells = joined(pc.utf8_slice_codeunits(table.cells(year), 0, 4), cells, between="-")
        return pc.if_else(table.blank(name) | table.blank(year), pa.scalar("", TEXT), cells)
    if not known:
        return cells
    # The twelve months in question begin after the longest time that neither table has.
    present = np.unique([*filter(None, months), *(month for _, month in known)])
    pauses = np.diff(present, prepend=present[-1] - 12)
    first = present[pauses.argmax()] if pauses.max() > 1 else next(filter(None, months))
    years = {year - (month < first) for year, month in known}
    if len(years) > 1 or 1 < (pauses == pauses.max()).sum() < 12:
        raise LagoError(
            f"The months in '{name}' have no year, and the study's periods, from {min(periods)} to "
            f"{max(periods)}, do not settle it. Add a column of years to that table."
        )
    dated = [f"{min(years) + (month < first)}-{month:02}" if month else "" for month in months]
    return pa.array(dated, TEXT).take(codes)
