"""The next stage's rows, added to a study together with their part of each joined table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from msgspec import structs

from lago_app.intake import lookups
from lago_app.intake.files import Study
from lago_app.intake.preparing.joining import keys_of, renamed
from lago_app.intake.preparing.keys import with_keys
from lago_app.intake.preparing.steps import prepared
from lago_app.intake.reading import roles
from lago_app.schema.study import Join, Settings
from lago_app.tables import Appended, Table, append_table, read_table, table_of
from lago_app.tables.append import patterns_of
from lago_app.tables.headers import matching
from lago_core.arrays import Ints
from lago_core.errors import LagoError, quoted


@dataclass(frozen=True, eq=False)
class Added:
    """The study with the new rows. `without` has the joins for which no new table came."""

    study: Study
    appended: Appended
    without: tuple[Join, ...]
    lacking: dict[str, Join]
    """The columns in use that a joined table had, and its new part has not."""


def sheets_of(content: bytes, name: str) -> list[Table]:
    first = read_table(content, name)
    return [first, *lookups.other_sheets(content, name, first)]


def likest(table: Table, among: Sequence[Table]) -> Table:
    """The one that has most of the table's columns."""
    return max(among, key=lambda other: _shared(table, other))


def with_constant(table: Table, column: str, value: str) -> Table:
    """The table with one more column, which has this value in every row."""
    return replace(table, frame=table_of(table.frame.assign(**{column: value.strip()})).frame)


def with_stage(before: Study, new: Table, name: str, others: Sequence[Table] = ()) -> Added:
    """`others` are the tables that came with the `new` rows, such as their workbook's sheets."""
    settings, dropped = before.settings, before.settings.data.dropped
    appended = append_table(before.table, new.without(dropped))
    table, joins, without, notes = appended.table, [], [], [*appended.table.notes]
    lacking: dict[str, Join] = {}
    for join in settings.prepare.join:
        old = table.beside.get(join.origin)
        found = None if old is None else _newer(old, [t.without(dropped) for t in others], join)
        if old is not None and found is not None:
            join, both = _merged(old, found, join, before, new)
            table = lookups.with_beside(table, join, both)
            notes += found.notes
            used = (name for name in old.columns if matching(name, settings.columns))
            lacking |= {name: join for name in used if not matching(name, found.columns)}
        else:
            without.append(join)
        joins.append(join)
    orders = dict(settings.prepare.file_order)
    for column, order in new.orders.items():
        orders[column] = tuple(dict.fromkeys([*orders.get(column, ()), *order]))
    if joins or orders:
        settings = settings.changed("prepare", join=tuple(joins), file_order=orders)
    # Those were the packages for the stage that has now been run.
    settings = settings.changed("next_stage", chosen={})
    source = f"{settings.data.source or 'earlier rows'} + {name}"
    settings = noted(settings.changed("data", source=source), notes)
    return Added(Study(roles.refreshed(settings, table), table), appended, tuple(without), lacking)


def with_earlier_periods(old: Table, new: Table, join: Join, settings: Settings) -> Table:
    """A table that replaces another, after the old one's rows for periods that it does not have."""
    times = _times(settings, join)
    if not times or _shared(old, new) < len(old.columns):
        return new
    keyed = _keyed(append_table(old, new).table, join, settings)
    mine, theirs = np.split(_keys(keyed, times), [len(old)])
    earlier = old.take(~np.isin(mine, theirs))
    return replace(append_table(earlier, new).table, beside={}) if len(earlier) else new


def noted(settings: Settings, notes: Sequence[str]) -> Settings:
    known = tuple(dict.fromkeys([*settings.data.notes, *notes]))
    return settings.changed("data", notes=lookups.without_choice(known, settings))


def _shared(table: Table, other: Table) -> int:
    return sum(matching(name, other.columns) is not None for name in table.columns)


def _newer(old: Table, others: Sequence[Table], join: Join) -> Table | None:
    """The table that has the old one's keys, and some of its other columns or as many."""
    keys = [name for name in join.called or join.on if matching(name, old.columns)]
    suited = [
        new
        for new in (lookups.aligned(old, other, join) for other in others)
        if all(matching(key, new.columns) for key in keys)
        if _shared(old, new) > len(keys) or len(new.columns) == len(old.columns)
    ]
    return likest(old, suited) if suited else None


def _keyed(table: Table, join: Join, settings: Settings) -> Table:
    return with_keys(renamed(table, join), settings.prepare)


def _keys(table: Table, on: tuple[str, ...]) -> Ints:
    return keys_of(table, table.take(np.zeros(len(table), bool)), on)[0]


def _times(settings: Settings, join: Join) -> tuple[str, ...]:
    """Those of a join's keys that say when."""
    times = [*filter(None, [settings.data.stage, settings.data.period]), *settings.prepare.dates]
    return tuple(name for name in join.on if matching(name, times))


def _merged(old: Table, new: Table, join: Join, before: Study, rows: Table) -> tuple[Join, Table]:
    """The rows of both. A new row corrects an old one for the same time, and no other."""
    settings = before.settings
    both = append_table(old, new).table
    keyed = _keyed(both, join, settings)
    keys = _keys(keyed, join.on)
    is_old = np.arange(len(both)) < len(old)
    superseded = is_old & np.isin(keys, keys[~is_old]) & (keys >= 0)
    used = [name for name in keyed.columns if matching(name, [*settings.columns, *join.on])]
    values = patterns_of([keyed.cells(name) for name in used], len(both))
    of_patients = settings.data.patient and matching(settings.data.patient, join.on)
    if _times(settings, join) or of_patients or np.isin(values[superseded], values[~is_old]).all():
        return join, replace(both.take(~superseded), beside={})
    time = settings.data.stage or settings.data.period
    if not (time and matching(time, before.table.columns) and matching(time, rows.columns)):
        raise LagoError(
            f"The new version of {join.title} has other values for the same {quoted(join.on)}, and "
            "nothing says from when. Give the rows a stage column, and name it as the stage."
        )
    parts = [
        table.frame.merge(pd.DataFrame({time: own.labels(time).levels}), how="cross")
        for table, own in (
            (old, prepared(settings, before.table).whole),
            (new, with_keys(rows, settings.prepare)),
        )
    ]
    called = (*join.called, time) if join.called else ()
    join = structs.replace(join, on=(*join.on, time), called=called)
    return join, append_table(*map(table_of, parts)).table
