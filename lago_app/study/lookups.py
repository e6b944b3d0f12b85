"""Find the table that holds a study's doses, and the columns by which its rows are matched."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np

from lago_app.study import names
from lago_app.study.preparing.joining import keys_of
from lago_app.study.settings import Join, Settings
from lago_app.tables import Table, read_table
from lago_app.tables.headers import matching
from lago_app.tables.sheets import CHOICE
from lago_core.errors import LagoError, quoted

MOST_SHEETS_TRIED = 12


def other_sheets(content: bytes, name: str, table: Table) -> Iterator[Table]:
    """The file's readable sheets, apart from the table's own."""
    for sheet in table.sheets[:MOST_SHEETS_TRIED]:
        if sheet != table.sheet:
            with suppress(LagoError):
                yield read_table(content, name, sheet)


def with_beside(table: Table, join: Join, other: Table) -> Table:
    return replace(table, beside={**table.beside, join.origin: other})


def with_sheets(table: Table, settings: Settings, read: Callable[[str], Table]) -> Table:
    """The table with those of its own file's sheets that the study joins."""
    for join in settings.prepare.join:
        if join.sheet and not join.path and matching(join.sheet, table.sheets):
            table = with_beside(table, join, read(join.sheet))
    return table


def without_choice(notes: tuple[str, ...], settings: Settings) -> tuple[str, ...]:
    """Where sheets are joined, the note that only one was read no longer holds."""
    joins_sheets = any(join.sheet for join in settings.prepare.join)
    return tuple(note for note in notes if not (joins_sheets and note.startswith(CHOICE)))


def keyed(settings: Settings, table: Table, other: Table) -> tuple[Table, tuple[str, ...]]:
    """The other table, with its centers under the study's name for them, and the key to match by.

    The key is the study's center, stage, period, arm and patient, as far as both tables have them.
    """
    data = settings.data
    if data.center and not matching(data.center, other.columns):
        other = _with_center_named(table, other, data.center)
    shared = [name for name in table.columns if matching(name, other.columns)]
    roles = [data.center, data.stage, data.period, data.patient]
    labels = [table.find(name) for name in roles if name and matching(name, shared)]
    ids = [name for name in shared if names.is_called(name, names.ROLES["patient"])]
    keys = [tuple(labels)] if labels else []
    pool = list(dict.fromkeys([*labels, *ids, *shared]))[:8]
    keys += [on for size in (1, 2, 3) for on in combinations(pool, size) if set(labels) < set(on)]
    if not keys:
        raise LagoError(
            f"The second table has only {quoted(other.columns)}, and none of them says which rows "
            "of the study it is about. Give it the study's column of centers."
        )
    return other, next((on for on in keys if _one_row_each(other, on)), keys[0])


def _one_row_each(other: Table, on: tuple[str, ...]) -> bool:
    keys, _ = keys_of(other, other.take(np.zeros(len(other), bool)), on)
    return len(np.unique(keys[keys >= 0])) == (keys >= 0).sum()


def _with_center_named(table: Table, other: Table, center: str) -> Table:
    """Exports call it redcap_data_access_group where people write site."""
    for name in other.columns:
        called = names.is_called(name, names.ROLES["center"])
        if not matching(name, table.columns) and (called or not other.is_numeric(name)):
            renamed = replace(other, frame=other.frame.rename(columns={name: table.find(center)}))
            mine, theirs = keys_of(table, renamed, (center,))
            if np.isin(np.unique(mine[mine >= 0]), theirs).sum() > len(np.unique(mine)) / 3:
                note = f"The second table's '{name}' was taken for '{center}'."
                return replace(renamed, notes=(*other.notes, note))
    return other
