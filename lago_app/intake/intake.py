"""The study that results when a file arrives through the browser. No path is ever read."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import PurePath

import numpy as np
from msgspec import structs

from lago_app.intake import lookups, supposing
from lago_app.intake.adding import noted, with_earlier_periods
from lago_app.intake.examples import is_example
from lago_app.intake.files import Study, unpack_study, unstored, whole_settings
from lago_app.intake.guessing import guess
from lago_app.intake.offers import Mendable
from lago_app.intake.preparing.joining import adding_up, keys_of
from lago_app.intake.preparing.steps import prepared
from lago_app.intake.reading import roles
from lago_app.intake.reading.log import log_of
from lago_app.schema.shared import readable
from lago_app.schema.study import Join, Settings
from lago_app.tables import Table, append_table, read_table
from lago_app.tables.headers import matching
from lago_core.errors import LagoError, listed, quoted


def from_file(before: Study, content: bytes, name: str, sheet: str | None) -> tuple[Study, str]:
    """The new study, and a sentence on where its settings came from, unless they are guesses."""
    suffix = PurePath(name).suffix.lower()
    if suffix == ".lago":
        return unpack_study(content, name), f"Opened {name}, with its data and settings."
    if suffix == ".toml":
        return _with_settings(before, content, name)
    return from_table(before, read_table(content, name, sheet), name, content)


def from_table(before: Study, table: Table, name: str, content: bytes = b"") -> tuple[Study, str]:
    """`content` is the table's file, whose other sheets may hold the doses.

    Prices, goal and roles suit any table with the same columns. Title, decisions, centers and
    joined tables belong to one trial, so they stay only with a table that still has its rows.
    """
    if before.is_what_if:
        return _for_what_if(
            before.settings, replace(table, beside=before.table.beside), name, content
        )
    if not is_example(before.settings):
        own = lookups.with_sheets(table, before.settings, partial(read_table, content, name)).beside
        goes_on = _continues(before.table, table)
        beside = before.table.beside if goes_on or _same_centers(before, table) else {}
        settings = before.settings if goes_on else _for_another_trial(before.settings, name)
        study = Study.of(settings, replace(table, beside={**beside, **own}), name)
        if kept := guess.carried_over(study.settings, study.table):
            title = before.settings.title
            origin = f"It has the columns of '{title}', so that study's settings were kept."
            if before.settings.decisions and not goes_on:
                origin += (
                    " It lacks that study's rows, so the recorded decisions stay there. If this is "
                    "its next stage, reopen it under 'My studies' and use 'Add the next stage'."
                )
            stale = [j.title for j in kept.prepare.join if j.origin in {*beside} - {*own}]
            origin += f" Check that {listed(stale)} is still up to date." * bool(stale)
            return Study(kept, study.table), f"Read {len(table):,} rows from {name}. {origin}"
    return new_study(table, name, content), ""


def _for_what_if(what_if: Settings, table: Table, name: str, content: bytes) -> tuple[Study, str]:
    """Where the table has other names, the what-if waits in `stated` until they are matched."""
    waiting = Study.of(what_if, table, name)
    with suppress(LagoError):
        columns = supposing.matches(what_if, table.columns)
        study = with_columns(
            waiting, {own: found or own for own, found in columns.items()}, content
        )
        return study, f"Read {len(table):,} rows. The what-if's prices, rules and goal were kept."
    return waiting, ""


def awaits_columns(study: Study) -> bool:
    """Whether a what-if has got a table that lacks its outcome or a component."""
    if not (study.settings.stated.is_given and study.table.columns):
        return False
    columns = prepared(study.settings, study.table).whole.columns
    return not all(supposing.matches(study.settings, columns).values())


def with_columns(waiting: Study, columns: dict[str, str], content: bytes = b"") -> Study:
    """A what-if with its data. `columns` names the table's for its outcome, then its doses."""
    outcome, *components = columns.values()
    if len({*columns.values()}) < len(columns):
        raise LagoError("One column cannot stand for two of these. Choose another.")
    source = waiting.settings.data.source or "typed rows"
    read = new_study(waiting.table, source, content, outcome, components)
    log = None
    with suppress(LagoError):
        log = log_of(read.settings, prepared(read.settings, read.table))
    found = [read.settings.outcome.column or "", *(c.column for c in read.settings.components)]
    spelt = dict(zip(columns, found, strict=True))
    settings = supposing.with_data(waiting.settings, read.settings, spelt, log.seems if log else {})
    return Study(roles.refreshed(settings, read.table), read.table)


def new_study(
    table: Table,
    name: str,
    content: bytes,
    outcome: str | None = None,
    components: Sequence[str] = (),
) -> Study:
    """A table with guessed settings. Doses that it lacks are looked for on the other sheets."""
    table = table.under_names([*filter(None, [outcome]), *components])
    given = [column for column in components if matching(column, table.columns)]
    settings = guess.guessed(table, readable(PurePath(name).stem), outcome, given)
    study = Study.of(settings, table, name)
    if len(given) < len(components) or (not components and lacks_doses(settings)):
        for other in lookups.other_sheets(content, name, table):
            with suppress(LagoError):
                found = _joining(study, other, None, components)
                done = prepared(_mended(found.settings, found.table), found.table)
                if not done.fault and not lacks_doses(found.settings) and done.touched:
                    return found
    for column in components:
        table.find(column)
    return study


def with_second_file(
    study: Study, content: bytes, name: str, join: Join | None, outcome: str | None
) -> Study:
    """The study joined to the first sheet of a file that suits it, in the place of `join`'s table.

    `outcome` is the user's choice so far.
    """
    if outcome:
        given = [c.column for c in study.settings.components]
        study = Study(guess.completed(study.settings, study.table, outcome, given), study.table)
    first = read_table(content, name)
    results: list[Study | LagoError] = []
    for other in chain([first], lookups.other_sheets(content, name, first)):
        if other.columns == study.table.columns:
            continue
        try:
            found = _replacing(study, join, other, name) if join else _joining(study, other, name)
        except LagoError as error:
            results.append(error)
            continue
        if not prepared(found.settings, found.table).fault:
            return found
        results.insert(0, found)
    if results and isinstance(results[0], Study):
        return results[0]
    same = f"{name} has the study's own columns. To add its rows, use 'Add the next stage'."
    raise next((error for error in results if isinstance(error, LagoError)), LagoError(same))


def with_match(study: Study, join: Join, pairs: dict[str, str]) -> Settings:
    """The join by other columns: each of the study's, with its name in the other table."""
    other = study.table.beside[join.origin]
    match = lookups.Match.of(_ahead_of(study, join), other, pairs)
    return roles.refreshed(_rejoined(study.settings, join, match, *join.origin), study.table)


def lacks_doses(settings: Settings) -> bool:
    """Whether there is no component, or only the arm as it was guessed."""
    return all(c.column == settings.data.arm and c.placeholder for c in settings.components)


def _joining(study: Study, other: Table, name: str | None, components: Sequence[str] = ()) -> Study:
    """The study joined to a table from the file `name`, or from a sheet of its own file."""
    settings, table = study.settings, study.table
    match = lookups.matched(settings, prepared(settings, table).whole, other)
    if len(other.columns) == len(match.pairs):
        raise LagoError(
            f"The second table has only {quoted(other.columns)}. Add a column for each dose."
        )
    join = match.join(name, other.sheet if len(other.sheets) > 1 or not name else None)
    joins = [earlier for earlier in settings.prepare.join if earlier.origin != join.origin]
    settings = match.applied(settings).changed("prepare", join=(*joins, join))
    settings, table = noted(settings, other.notes), lookups.with_beside(table, join, other)
    if components or lacks_doses(settings):
        # What the columns are shows once the rows are added up, though that is for the user to say.
        as_given, settings = settings.prepare.join, _mended(settings, table)
        bare = guess.with_layout(structs.replace(settings, components=()), table)
        found = guess.completed(bare, table, settings.outcome.column, components)
        if lacks_doses(found) and (logged := guess.logged_doses(bare, table)):
            found = guess.completed(bare, table, settings.outcome.column, logged)
        settings = found if not lacks_doses(found) else bare
        settings = settings.changed("prepare", join=as_given)
    return Study(roles.refreshed(settings, table), table)


def _mended(settings: Settings, table: Table) -> Settings:
    fault, offer = prepared(settings, table).fault, adding_up(settings.prepare.join[-1])
    repeats = isinstance(fault, Mendable) and offer.label in [own.label for own in fault.offers]
    return offer.edit(settings) if repeats else settings


def _replacing(study: Study, join: Join, other: Table, name: str) -> Study:
    """The study with another table in the place of one that it joins."""
    settings, old = study.settings, study.table.beside.get(join.origin)
    match = lookups.matched(settings, _ahead_of(study, join), other)
    pairs = dict(zip(join.on, join.called or join.on, strict=False))
    sheet = other.sheet if len(other.sheets) > 1 else None
    settings = noted(settings, other.notes)
    if all(matching(key, other.columns) for key in pairs.values()) and len(pairs) >= len(
        match.pairs
    ):
        match = lookups.Match(pairs, {})
        other = other if old is None else with_earlier_periods(old, other, join, settings)
    table = lookups.with_beside(study.table, match.join(name, sheet), other)
    return Study(roles.refreshed(_rejoined(settings, join, match, name, sheet), table), table)


def _ahead_of(study: Study, join: Join) -> Table:
    """The table as it is before this join."""
    joins = study.settings.prepare.join
    earlier = study.settings.changed("prepare", join=joins[: joins.index(join)])
    return prepared(earlier, study.table).whole


def _rejoined(
    settings: Settings, join: Join, match: lookups.Match, path: str | None, sheet: str | None
) -> Settings:
    anew = structs.replace(match.join(path, sheet), add_up=join.add_up)
    joins = tuple(anew if j == join else j for j in settings.prepare.join)
    return match.applied(settings).changed("prepare", join=joins)


def _continues(old: Table, new: Table) -> bool:
    """Whether most old rows are in the new table. Settings that await their table have none."""
    with suppress(LagoError):
        both = append_table(old, new)
        return not len(old) or (both.looks_repeated and both.repeated >= 0.7 * len(old))
    return not len(old)


def _same_centers(before: Study, table: Table) -> bool:
    center = before.settings.data.center
    if not (center and matching(center, table.columns) and matching(center, before.table.columns)):
        return False
    mine, theirs = keys_of(table, before.table, (center,))
    return bool(np.isin(mine, theirs).mean() > 0.5)


def _for_another_trial(settings: Settings, name: str) -> Settings:
    settings = settings.changed("next_stage", left_out=(), new_centers=(), starts={}, chosen={})
    return structs.replace(settings, title=readable(PurePath(name).stem), decisions=(), answered=())


def _with_settings(before: Study, content: bytes, name: str) -> tuple[Study, str]:
    """A study file names its tables by paths, which are not followed."""
    settings, data = unstored(whole_settings(content, name)), before.settings.data
    if settings.stated.is_given and settings.data == type(data)():
        return Study.without_data(settings), f"Opened the what-if in {name}."
    if is_example(before.settings) or guess.carried_over(settings, before.table) is None:
        empty = Table(before.table.frame.iloc[:0, :0], before.table.rows[:0])
        return Study(settings, empty), f"Read the settings in {name}. Now upload their table."
    settings = settings.changed("data", source=data.source, sheet=data.sheet, notes=data.notes)
    return Study(settings, before.table), f"Applied the settings in {name} to the open table."
