"""Columns that say when and where: dates as periods, and one label from several columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.intake.preparing.months import with_years, yearless
from lago_app.schema.study import Prepare
from lago_app.tables import Table
from lago_app.tables.categories import among, times_of
from lago_app.tables.cells import MISSING, TEXT, Texts, distinct, folded, joined, matches
from lago_app.tables.dates import first_days, is_date, month_of, periods_of, unit_of
from lago_app.tables.headers import matching
from lago_app.tables.table import MOST_DATES
from lago_core.arrays import Bools, Ints
from lago_core.errors import LagoError


def as_periods(table: Table, name: str, unit: str) -> Texts:
    """Each date's week, month, quarter or year, in a form that sorts by time."""
    # Without the time of day, a million timestamps are a few hundred dates.
    days = pc.replace_substring_regex(table.cells(name), r"^(\d{4}-\d\d-\d\d)[ T].*", r"\1")
    texts, codes = distinct(pc.if_else(table.blank(name), pa.scalar("", TEXT), days))
    first = table.rows[np.unique(codes, return_index=True)[1]]
    periods = periods_of(texts.to_pylist(), unit, table.find(name), first, table.date_order)
    return pa.array(periods, TEXT).take(codes)


def dates_unit(table: Table, name: str) -> str | None:
    """The periods that a column's dates stand for, or "day". None if it holds no dates."""
    cells = table.cells(name)[:MOST_DATES].unique()
    texts = cells.filter(~matches(cells, MISSING)).to_pylist()
    dated = texts and is_date(texts[0]) and not texts[0].isdecimal()
    return unit_of(texts, table.date_order) if dated else None


def coarser_unit(table: Table, name: str, other: Table, theirs: str) -> str | None:
    """The other table's periods, if this one has single days."""
    unit = dates_unit(other, theirs)
    return unit if unit != "day" and dates_unit(table, name) == "day" else None


def combined(table: Table, parts: Sequence[str], like: str = "") -> Texts:
    """Such as 'North / 2', or '2024-03' from numbers. Empty where any part is.

    `like` is a label that the same step made in another table, whose form these then take.
    """
    labels = [table.labels(name) for name in parts]
    blank = np.any([own.codes < 0 for own in labels], axis=0)
    every = [like.replace("-", "")] if like else [v for own in labels for v in own.levels]
    numbers = all(re.fullmatch("[0-9]+", level) for level in every)
    # Some parts may be numbered from 1, and others from 01.
    widths = [max(map(len, own.levels), default=0) for own in labels]
    if numbers and len(pieces := like.split("-")) == len(parts) and like:
        widths = [*map(len, pieces)]
    columns = []
    for own, width in zip(labels, widths, strict=True):
        names = [_padded(level, width) if numbers else level for level in own.levels]
        columns.append(pa.array([*names, ""], TEXT).take(own.codes % (len(names) + 1)))
    return pc.if_else(
        blank, pa.scalar("", TEXT), joined(*columns, between="-" if numbers else " / ")
    )


def with_keys(table: Table, prepare: Prepare, study: Table | None = None) -> Table:
    """A joined table, after those of the study's `dates` and `combine` that it has columns for.

    The `study`'s table, after those steps, gives it the years and the forms that it leaves open.
    """
    if study is not None:
        table = replace(table, source=table.source or study.source or study)
    for name, unit in prepare.dates.items():
        if own := matching(name, table.columns):
            if yearless(table, own):
                table = table.with_cells({own: with_years(table, own, _labels(study, name))})
            if not yearless(table, own):
                table = table.with_cells({own: as_periods(table, own, unit)})
    for name, parts in prepare.combine.items():
        if parts and all(matching(part, table.columns) for part in parts):
            cells = combined(table, parts, like=(*_labels(study, name), "")[0])
            table = table.with_cells({matching(name, table.columns) or name: cells})
    return table


def _labels(table: Table | None, name: str) -> tuple[str, ...]:
    return table.labels(name).levels if table and matching(name, table.columns) else ()


def _padded(level: str, width: int) -> str:
    number = level.lstrip("0") if level.isdecimal() else str(month_of(level) or level)
    return number.zfill(width)


def earlier(table: Table, time: str, start: str, order: Sequence[object]) -> Bools:
    """The rows whose period was over by their `start`. One not in the `order` is yet to come."""
    periods, starts = (table.labels(name, missing_markers=True) for name in (time, start))
    if not (known := (periods.codes >= 0) & (starts.codes >= 0)).any():
        return np.asarray(known)
    begins = first_days(periods.levels, time, table.date_order)
    days = first_days(starts.levels, start, table.date_order)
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
    ranks = ranks_of(both, order, table, start)
    return np.asarray(known & np.less(*ranks.reshape(2, -1)))


def ranks_of(cells: Texts, order: Sequence[object], table: Table, name: str) -> Ints:
    """Each cell's place in time: by the `order`, which others follow, or else by its label."""
    if order:
        return np.select([among(cells, [label]) for label in order], range(len(order)), len(order))
    rows = np.resize(table.rows, len(cells))
    return times_of(cells, table.find(name), rows, table.date_order).codes
