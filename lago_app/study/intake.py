"""The study that results when a file arrives through the browser. No path is ever read."""

from dataclasses import replace
from pathlib import PurePath

from lago_app.study import guess, roles
from lago_app.study.examples import is_example
from lago_app.study.files import Study, unpack_study
from lago_app.study.settings import read_settings, readable
from lago_app.tables import Table, read_table, table_of


def from_file(before: Study, content: bytes, name: str, sheet: str | None) -> tuple[Study, str]:
    """The new study, and a sentence on where its settings came from."""
    suffix = PurePath(name).suffix.lower()
    if suffix == ".lago":
        return unpack_study(content, name), f"Opened {name}, with its data and settings."
    if suffix == ".toml":
        return _with_settings(before, content, name)
    return from_table(before, read_table(content, name, sheet), name)


def from_table(before: Study, table: Table, name: str) -> tuple[Study, str]:
    kept = None if is_example(before.settings) else guess.carried_over(before.settings, table)
    settings = kept or guess.guessed(table, readable(PurePath(name).stem))
    origin = "The columns' roles are guesses: check them below."
    if kept:
        origin = f"It has the columns of '{kept.title}', so that study's settings were kept."
    return Study.of(settings, table, name), f"Read {len(table):,} rows from {name}. {origin}"


def extended(before: Study, table: Table, name: str) -> Study:
    """The study with `table`, which holds its rows and those of the file `name`."""
    data = before.settings.data
    settings = before.settings.changed(
        "data",
        source=f"{data.source or 'typed rows'} + {name}",
        notes=tuple(dict.fromkeys(data.notes + table.notes)),
    )
    return Study(roles.refreshed(settings, table), table)


def with_constant(table: Table, column: str, value: str) -> Table:
    """The table with one more column, which has this value in every row."""
    return replace(table, frame=table_of(table.frame.assign(**{column: value.strip()})).frame)


def _with_settings(before: Study, content: bytes, name: str) -> tuple[Study, str]:
    """A study file names its table by a path, which is not followed."""
    settings, data = read_settings(content, name), before.settings.data
    settings = settings.changed("data", path=None, verbatim=False)
    if is_example(before.settings) or guess.carried_over(settings, before.table) is None:
        empty = Table(before.table.frame.iloc[:0, :0], before.table.rows[:0])
        return Study(settings, empty), f"Read the settings in {name}. Now upload their table."
    settings = settings.changed("data", source=data.source, sheet=data.sheet, notes=data.notes)
    return Study(settings, before.table), f"Applied the settings in {name} to the open table."
