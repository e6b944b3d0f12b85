"""The study that results when a file arrives through the browser. No path is ever read."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import PurePath

import numpy as np
from msgspec import structs

from lago_app.study import lookups
from lago_app.study.examples import is_example
from lago_app.study.files import Study, unpack_study, unstored
from lago_app.study.guessing import guess
from lago_app.study.preparing.steps import prepared
from lago_app.study.reading import roles
from lago_app.study.settings import Join, Settings, read_settings, readable
from lago_app.tables import Table, append_table, read_table, table_of
from lago_app.tables.append import patterns_of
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
    """`content` is the table's file, whose other sheets may hold the doses."""
    if not is_example(before.settings):
        own = lookups.with_sheets(table, before.settings, partial(read_table, content, name)).beside
        again = replace(table, beside={**before.table.beside, **own})
        study = Study.of(before.settings, again, name)
        if kept := guess.carried_over(study.settings, study.table):
            origin = f"It has the columns of '{kept.title}', so that study's settings were kept."
            if files := [join.title for join in kept.prepare.join if join.origin not in own]:
                origin += f" Check that {listed(files)} is still up to date."
            return Study(kept, study.table), f"Read {len(table):,} rows from {name}. {origin}"
    return new_study(table, name, content), ""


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
                done = prepared(found.settings, found.table)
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


def _joining(study: Study, other: Table, name: str | None, components: Sequence[str] = ()) -> Study:
    """The study joined to a table from the file `name`, or from a sheet of its own file."""
    settings, table = study.settings, study.table
    other, on = lookups.keyed(settings, prepared(settings, table).whole, other)
    if len(other.columns) == len(on):
        raise LagoError(f"The second table has only {quoted(on)}. Add a column for each dose.")
    join = Join(on, name, other.sheet if len(other.sheets) > 1 or not name else None)
    joins = [earlier for earlier in settings.prepare.join if earlier.origin != join.origin]
    settings = _noted(settings.changed("prepare", join=(*joins, join)), other)
    table = lookups.with_beside(table, join, other)
    if components or lacks_doses(settings):
        bare = guess.with_layout(structs.replace(settings, components=()), table)
        found = guess.completed(bare, table, settings.outcome.column, components)
        settings = found if not lacks_doses(found) else bare
    return Study(roles.refreshed(settings, table), table)


def _replacing(study: Study, join: Join, other: Table, name: str) -> Study:
    """The study with another table in the place of one that it joins."""
    settings, table = study.settings, study.table
    joins = settings.prepare.join
    earlier = settings.changed("prepare", join=joins[: joins.index(join)])
    other, on = lookups.keyed(settings, prepared(earlier, table).whole, other)
    suits = all(matching(column, other.columns) for column in join.on)
    new = Join(
        join.on if suits and len(join.on) >= len(on) else on,
        name,
        other.sheet if len(other.sheets) > 1 else None,
    )
    settings = settings.changed("prepare", join=tuple(new if j == join else j for j in joins))
    table = lookups.with_beside(table, new, other)
    return Study(roles.refreshed(_noted(settings, other), table), table)


def extended(before: Study, table: Table, new: Table, name: str, content: bytes = b"") -> Study:
    """The study with `table`, which holds its rows and the `new` ones of the file `name`."""
    settings = _noted(before.settings, table)
    settings = settings.changed("data", source=f"{settings.data.source or 'typed rows'} + {name}")
    orders = dict(settings.prepare.file_order)
    for column, order in new.orders.items():
        orders[column] = tuple(dict.fromkeys([*orders.get(column, ()), *order]))
    if new.orders:
        settings = settings.changed("prepare", file_order=orders)
    sheets = lookups.with_sheets(new, settings, partial(read_table, content, name)).beside
    beside = {key: _union(table.beside.get(key), other) for key, other in sheets.items()}
    table = replace(table, beside={**table.beside, **beside})
    return Study(roles.refreshed(settings, table), table)


def with_constant(table: Table, column: str, value: str) -> Table:
    """The table with one more column, which has this value in every row."""
    return replace(table, frame=table_of(table.frame.assign(**{column: value.strip()})).frame)


def lacks_doses(settings: Settings) -> bool:
    """Whether there is no component, or only the arm as it was guessed."""
    return all(c.column == settings.data.arm and c.placeholder for c in settings.components)


def _noted(settings: Settings, table: Table) -> Settings:
    notes = tuple(dict.fromkeys([*settings.data.notes, *table.notes]))
    return settings.changed("data", notes=lookups.without_choice(notes, settings))


def _union(old: Table | None, new: Table) -> Table:
    """The rows of both, without those that the new table repeats."""
    if old is None:
        return new
    both = append_table(old, new).table
    patterns = patterns_of([both.cells(name) for name in both.columns], len(both))
    repeated = np.isin(patterns, patterns[: len(old)]) & (np.arange(len(both)) >= len(old))
    return both.take(~repeated)


def _with_settings(before: Study, content: bytes, name: str) -> tuple[Study, str]:
    """A study file names its tables by paths, which are not followed."""
    settings, data = unstored(read_settings(content, name)), before.settings.data
    if is_example(before.settings) or guess.carried_over(settings, before.table) is None:
        empty = Table(before.table.frame.iloc[:0, :0], before.table.rows[:0])
        return Study(settings, empty), f"Read the settings in {name}. Now upload their table."
    settings = settings.changed("data", source=data.source, sheet=data.sheet, notes=data.notes)
    return Study(settings, before.table), f"Applied the settings in {name} to the open table."
