"""Second tables: finding them in a workbook, and the columns by which their rows match."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import cast

import numpy as np

from lago_app.intake import names
from lago_app.intake.preparing.joining import keys_of, renamed
from lago_app.intake.preparing.keys import as_periods, dates_unit, with_keys
from lago_app.intake.preparing.months import yearless
from lago_app.schema.study import Join, Prepare, ScaleUp, Settings, Unit
from lago_app.tables import Table, read_table
from lago_app.tables.cells import Texts
from lago_app.tables.headers import matching
from lago_app.tables.sheets import CHOICE
from lago_app.tables.table import table_from
from lago_core.errors import LagoError, quoted

MOST_SHEETS_TRIED = 12
MOST_COLUMNS_TRIED = 60


@dataclass(frozen=True)
class Match:
    """The study's columns, with their names in the other table; and `dates` to take as periods."""

    pairs: dict[str, str]
    dates: dict[str, Unit]

    @classmethod
    def of(cls, table: Table, other: Table, pairs: dict[str, str]) -> "Match":
        """Dates match by the periods of either table, unless they do as they are."""
        dates, (table, other) = {}, _together(table, other)
        for own, theirs in pairs.items():
            unit, own_unit = _unit(other, theirs), dates_unit(table, own)
            as_is = own_unit == unit and _overlap(table.cells(own), other.cells(theirs)) > 0
            unit = own_unit if unit == "day" else unit
            if unit not in (None, "day") and own_unit and (not as_is or yearless(other, theirs)):
                dates[own] = cast(Unit, unit)
        return cls(pairs, dates)

    def join(self, path: str | None, sheet: str | None) -> Join:
        alike = all(matching(own, [theirs]) for own, theirs in self.pairs.items())
        return Join(tuple(self.pairs), path, sheet, called=() if alike else (*self.pairs.values(),))

    def applied(self, settings: Settings) -> Settings:
        """The dates that a join goes by are the trial's periods, unless it has others."""
        if not self.dates:
            return settings
        settings = settings.changed("prepare", dates=settings.prepare.dates | self.dates)
        return settings.changed("data", period=settings.data.period or next(iter(self.dates)))


def other_sheets(content: bytes, name: str, table: Table) -> Iterator[Table]:
    """The file's readable sheets, apart from the table's own."""
    for sheet in table.sheets[:MOST_SHEETS_TRIED]:
        if sheet != table.sheet:
            with suppress(LagoError):
                yield read_table(content, name, sheet)


def with_beside(table: Table, join: Join | ScaleUp, other: Table) -> Table:
    return replace(table, beside={**table.beside, join.origin: other})


def with_sheets(table: Table, settings: Settings, read: Callable[[str], Table]) -> Table:
    """The table with those of its own file's sheets that the study joins.

    A sheet that was uploaded as a second table counts, if it came from the study's own workbook.
    """
    sources = (settings.data.source or "").split(" + ")
    for join in settings.other_tables:
        if join.sheet and join.path in (None, *sources) and matching(join.sheet, table.sheets):
            table = with_beside(table, join, read(join.sheet))
    return table


def without_choice(notes: tuple[str, ...], settings: Settings) -> tuple[str, ...]:
    """Where sheets are joined, the note that only one was read no longer holds."""
    joins_sheets = any(join.sheet for join in settings.prepare.join)
    return tuple(note for note in notes if not (joins_sheets and note.startswith(CHOICE)))


def matched(settings: Settings, table: Table, other: Table) -> Match:
    """By the study's center, stage, period and patient, as far as both tables have them."""
    data = settings.data
    pairs = {own: theirs for own in table.columns if (theirs := matching(own, other.columns))}
    roles = {role: getattr(data, role) for role in ("center", "stage", "period", "patient")}
    roles = {
        role: own for role, name in roles.items() if name and (own := matching(name, table.columns))
    }
    for role, own in roles.items():
        free = (name for name in other.columns[:MOST_COLUMNS_TRIED] if name not in pairs.values())
        likely = (
            n for n in free if names.is_called(n, names.ROLES[role]) or not other.is_numeric(n)
        )
        if own not in pairs and (found := _same_values(table.cells(own), other, likely)):
            pairs[own] = found
    labels = [own for own in roles.values() if own in pairs]
    if roles.get("period") not in pairs and (
        dated := _by_dates(*_together(table, other), pairs, labels)
    ):
        pairs |= dated
        labels += list(dated)
    ids = [name for name in pairs if names.is_called(name, names.ROLES["patient"])]
    keys = [tuple(labels)] if labels else []
    pool = list(dict.fromkeys([*labels, *ids, *pairs]))[:8]
    keys += [on for size in (1, 2, 3) for on in combinations(pool, size) if set(labels) < set(on)]
    if not keys:
        raise LagoError(
            f"The second table has only {quoted(other.columns)}, and none of them says which rows "
            "of the study it is about. Give it the study's column of centers."
        )
    matches = [Match.of(table, other, {own: pairs[own] for own in on}) for on in keys]
    return next((match for match in matches if _one_row_each(other, match)), matches[0])


def aligned(old: Table, new: Table, join: Join) -> Table:
    """A newer version of a joined table, with its keys named as in the old one."""
    for key in join.called or join.on:
        if (own := matching(key, old.columns)) and not matching(key, new.columns):
            free = (name for name in new.columns if not matching(name, old.columns))
            if found := _same_values(old.cells(own), new, free):
                new = replace(new, frame=new.frame.rename(columns={found: own}))
    return new


def _same_values(cells: Texts, other: Table, among: Iterator[str]) -> str | None:
    return next((name for name in among if _overlap(cells, other.cells(name)) > 1 / 3), None)


def _together(table: Table, other: Table) -> tuple[Table, Table]:
    """Both, such that the dates of either settle those of the other."""
    table = replace(table, beside={**table.beside, (None, None): other})
    return table, replace(other, source=table)


def _unit(other: Table, name: str) -> str | None:
    """As `dates_unit`, but also for months without a year. Any small numbers could be those."""
    if not yearless(other, name):
        return dates_unit(other, name)
    said = not other.is_numeric(name) or names.says(name, r"\b(months?|mo|mm|mes|mois|monat)\b")
    return "month" if said else None


def _by_dates(table: Table, other: Table, pairs: dict[str, str], keys: list[str]) -> dict[str, str]:
    """The columns of dates whose periods agree best. A date of birth has few in common."""
    found: list[tuple[float, int, str, str]] = []
    # With a row for each center, a day is its start. With more, it is when something was given.
    is_log = bool(keys) and not _one_row_each(other, Match({k: pairs[k] for k in keys}, {}))
    for theirs in other.columns[:MOST_COLUMNS_TRIED]:
        if (their_unit := _unit(other, theirs)) is None or (their_unit == "day" and not is_log):
            continue
        for own in table.columns[:MOST_COLUMNS_TRIED]:
            if pairs.get(own, theirs) != theirs or not (own_unit := dates_unit(table, own)):
                continue
            if (unit := own_unit if their_unit == "day" else their_unit) == "day":
                continue
            # Months whose year is left open still belong to the match, which then says so.
            share = 0.25 * yearless(other, theirs)
            with suppress(LagoError):
                mine = table_from([theirs], [as_periods(table, own, unit)])
                keyed = with_keys(other, Prepare(dates={theirs: cast(Unit, unit)}), mine)
                share = _overlap(mine.cells(theirs), keyed.cells(theirs))
            found.append((share, -len(found), own, theirs))
    return {max(found)[2]: max(found)[3]} if found and max(found)[0] > 0.2 else {}


def _overlap(mine: Texts, theirs: Texts) -> float:
    """The share of one column's values that the other has too."""
    tables = (table_from(["key"], [cells.unique()]) for cells in (mine, theirs))
    own, others = keys_of(next(tables), next(tables), ("key",))
    return float(np.isin(own[own >= 0], others).mean()) if (own >= 0).any() else 0.0


def _one_row_each(other: Table, match: Match) -> bool:
    join = match.join(None, None)
    with suppress(LagoError):
        other = with_keys(renamed(other, join), Prepare(dates=match.dates))
        keys, _ = keys_of(other, other.take(np.zeros(len(other), bool)), join.on)
        return len(np.unique(keys[keys >= 0])) == (keys >= 0).sum()
    return False
