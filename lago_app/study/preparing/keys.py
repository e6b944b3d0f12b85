"""Columns that say when and where: dates as periods, and one label from several columns."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.study.settings import Prepare
from lago_app.tables import Table
from lago_app.tables.cells import MISSING, TEXT, Texts, distinct, joined, matches
from lago_app.tables.dates import is_date, periods_of, unit_of
from lago_app.tables.headers import matching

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
