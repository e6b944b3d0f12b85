"""Columns that say when and where: dates as periods, and one label from several columns."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.schema.study import Prepare
from lago_app.tables import Table
from lago_app.tables.categories import among, times_of
from lago_app.tables.cells import MISSING, TEXT, Texts, distinct, folded, joined, matches
from lago_app.tables.dates import first_days, is_date, periods_of, unit_of
from lago_app.tables.headers import matching
from lago_core.arrays import Bools, Ints
from lago_core.errors import LagoError

MOST_DATES = 2000


def as_periods(table: Table, name: str, unit: str) -> Texts:
    """Each date's week, month, quarter or year, in a form that sorts by time."""
    # Without the time of day, a million timestamps are a few hundred dates.
    days = pc.replace_substring_regex(table.cells(name), r"^(\d{4}-\d\d-\d\d)[ T].*", r"\1")
    texts, codes = distinct(pc.if_else(table.blank(name), pa.scalar("", TEXT), days))
    first = table.rows[np.unique(codes, return_index=True)[1]]
    return pa.array(periods_of(texts.to_pylist(), unit, table.find(name), first), TEXT).take(codes)


def dates_unit(table: Table, name: str) -> str | None:
    """The periods that a column's dates stand for, or "day". None if it holds no dates."""
    cells = table.cells(name)[:MOST_DATES].unique()
    texts = cells.filter(~matches(cells, MISSING)).to_pylist()
    return unit_of(texts) if texts and is_date(texts[0]) and not texts[0].isdecimal() else None


def coarser_unit(table: Table, name: str, other: Table, theirs: str) -> str | None:
    """The other table's periods, if this one has single days."""
    unit = dates_unit(other, theirs)
    return unit if unit != "day" and dates_unit(table, name) == "day" else None


def combined(table: Table, parts: Sequence[str]) -> Texts:
    """Such as 'North / 2', or '2024-03' from numbers. Empty where any part is."""
    labels = [table.labels(name) for name in parts]
    blank = np.any([own.codes < 0 for own in labels], axis=0)
    numbers = all(re.fullmatch("[0-9]+", level) for own in labels for level in own.levels)
    columns = []
    for own in labels:
        # Some parts may be numbered from 1, and others from 01.
        width = max(map(len, own.levels), default=0) * numbers
        names = [level.zfill(width) for level in own.levels]
        columns.append(pa.array([*names, ""], TEXT).take(own.codes % (len(names) + 1)))
    return pc.if_else(
        blank, pa.scalar("", TEXT), joined(*columns, between="-" if numbers else " / ")
    )


def with_keys(table: Table, prepare: Prepare) -> Table:
    """A joined table, after those of the study's `dates` and `combine` that it has columns for."""
    for name, unit in prepare.dates.items():
        if own := matching(name, table.columns):
            table = table.with_cells({own: as_periods(table, own, unit)})
    for name, parts in prepare.combine.items():
        if parts and all(matching(part, table.columns) for part in parts):
            table = table.with_cells(
                {matching(name, table.columns) or name: combined(table, parts)}
            )
    return table


def earlier(table: Table, time: str, start: str, order: Sequence[object]) -> Bools:
    """The rows whose period was over by their `start`. One not in the `order` is yet to come."""
    periods, starts = (table.labels(name, missing_markers=True) for name in (time, start))
    if not (known := (periods.codes >= 0) & (starts.codes >= 0)).any():
        return np.asarray(known)
    begins, days = first_days(periods.levels), first_days(starts.levels)
    if begins and days:
        # A period lasts until the next begins, but a pause belongs to none.
        ranked = np.unique(begins)
        gaps = np.diff(ranked, append=np.inf)
        ends = ranked + np.where(gaps < 1.5 * gaps.min(), gaps, gaps.min())
        own = ends[np.searchsorted(ranked, begins)]
        return np.asarray(known & (own[periods.codes] <= np.array(days)[starts.codes]))
    both = pa.concat_arrays([table.cells(time), table.cells(start)])
    forms = {re.sub(r"\d+", "0", folded(level)) for level in periods.levels}
    dated = not order and all(map(is_date, periods.levels))
    odd = [s for s in starts.levels if re.sub(r"\d+", "0", folded(s)) not in forms]
    if odd and (begins or days or not (dated and all(map(is_date, odd)))):
        odd.sort(key=is_date)
        raise LagoError(
            f"'{odd[0]}' in '{start}' cannot be placed among the periods, such as "
            f"'{periods.levels[0]}'. Write the starts as the periods are written."
        )
    ranks = ranks_of(both, order, table.find(start), np.tile(table.rows, 2))
    return np.asarray(known & np.less(*ranks.reshape(2, -1)))


def ranks_of(cells: Texts, order: Sequence[object], name: str, rows: Ints) -> Ints:
    """Each cell's place in time: by the `order`, which others follow, or else by its label."""
    if order:
        return np.select([among(cells, [label]) for label in order], range(len(order)), len(order))
    return times_of(cells, name, rows).codes
