"""Studies as files: a TOML file beside its table, or a `.lago` zip that holds both."""

import contextlib
import hashlib
import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from dataclasses import replace as with_fields
from functools import partial
from pathlib import Path, PurePosixPath

from msgspec.structs import replace

from lago_app.intake import lookups
from lago_app.schema.files import read_file, write_settings
from lago_app.schema.study import Settings, StudyCovariate, read_settings
from lago_app.tables import EXTENSIONS, Table, read_stored, read_table, write_stored
from lago_app.tables.cells import NO, YES
from lago_app.tables.headers import matching
from lago_app.tables.limits import MAX_BYTES, open_zip
from lago_app.tables.stored import numbered, runs_of
from lago_app.tables.table import table_from
from lago_core.errors import LagoError

SETTINGS_NAME = "study.toml"
TABLE_NAME = "data.csv"

_FIRST_LINE = b"# Written by LAGO Workbench. Keep the last line, which shows that it is whole.\n"
_LAST_LINE = b"\n# End of the study.\n"

Read = Callable[[str], bytes | None]


@dataclass(frozen=True)
class Study:
    """Settings and their table. The settings say nothing of where the table is kept."""

    settings: Settings
    table: Table

    @classmethod
    def of(cls, settings: Settings, table: Table, source: str) -> "Study":
        """A study of a table just read from the file `source`, recording what was assumed."""
        if not settings.data.verbatim:
            table = table.under_names(settings.columns).without(settings.data.dropped)
            others = (note for other in table.beside.values() for note in other.notes)
            notes = lookups.without_choice(tuple(dict.fromkeys([*table.notes, *others])), settings)
            settings = settings.changed("data", source=source, sheet=table.sheet, notes=notes)
            if table.orders or settings.prepare.file_order:
                settings = settings.changed("prepare", file_order=dict(table.orders))
            covariates = tuple(_suited(covariate, table) for covariate in settings.covariates)
            settings = replace(settings, covariates=covariates)
        return cls(unstored(settings), table)

    @classmethod
    def without_data(cls, settings: Settings) -> "Study":
        return cls(unstored(settings), table_from([], []))

    @property
    def is_what_if(self) -> bool:
        """Whether it has stated effects and no table."""
        return self.settings.stated.is_given and not self.table.columns

    def settings_file(self, table_name: str) -> bytes:
        """The study file that goes beside the stored tables."""
        settings, beside = self.settings, self.table.beside
        if joins := settings.prepare.join:
            joins = tuple(
                replace(j, stored=stored_name(own), numbered=runs_of(own))
                if (own := beside.get(j.origin)) is not None
                else replace(j, stored=None)
                for j in joins
            )
            settings = settings.changed("prepare", join=joins)
        if (listed := beside.get(settings.scale_up.origin)) is not None:
            settings = settings.changed(
                "scale_up", stored=stored_name(listed), numbered=runs_of(listed)
            )
        runs = runs_of(self.table)
        settings = settings.changed("data", path=table_name, verbatim=True, numbered=runs)
        return _FIRST_LINE + write_settings(settings) + _LAST_LINE

    def joined_tables(self, with_list: bool = True) -> dict[str, Table]:
        """Those that the study joins, and its facilities, by the names they are stored under."""
        named = self.settings.other_tables if with_list else self.settings.prepare.join
        tables = (self.table.beside.get(own.origin) for own in named)
        return {stored_name(table): table for table in tables if table is not None}


def stored_name(table: Table) -> str:
    return f"table-{table.checksum[:16]}.csv"


def whole_table(content: bytes, name: str) -> Table:
    """A stored table. If its name is a checksum, the content must have it."""
    named = re.fullmatch(r"table-([0-9a-f]{16})\.csv", PurePosixPath(name).name)
    if named and not hashlib.sha256(content).hexdigest().startswith(named[1]):
        raise LagoError(
            f"The study's table {name} was cut short or changed after it was saved. Upload the "
            "study's .lago copy or its original file again."
        )
    return read_stored(content)


def whole_settings(content: bytes, name: str) -> Settings:
    if content.startswith(_FIRST_LINE.strip()) and _LAST_LINE.strip() not in content:
        raise LagoError(
            f"{name} was cut short: its last line is missing, and with it perhaps prices or "
            "records. Open a copy of the study, such as its .lago file."
        )
    return read_settings(content, name)


def unstored(settings: Settings) -> Settings:
    """The settings without what says where their tables are stored."""
    if joins := settings.prepare.join:
        joins = tuple(replace(join, stored=None, numbered=()) for join in joins)
        settings = settings.changed("prepare", join=joins)
    settings = settings.changed("scale_up", stored=None, numbered=())
    return settings.changed("data", path=None, verbatim=False, numbered=())


def with_joined(table: Table, settings: Settings, read: Read) -> Table:
    """The table with those that the study joins from files, as far as `read` finds them."""
    for join in settings.other_tables:
        name = join.stored or join.path
        if name and join.origin not in table.beside and (content := read(name)) is not None:
            other = (
                whole_table(content, name) if join.stored else read_table(content, name, join.sheet)
            )
            table = lookups.with_beside(table, join, numbered(other, join.numbered))
    return table


def load_study(path: Path, data: Path | None = None) -> Study:
    """Open a study file or a saved study on disk. `data` replaces its table."""
    content = read_file(path, MAX_BYTES)
    if path.suffix.lower().lstrip(".") in set(EXTENSIONS) - {"txt"}:
        raise LagoError(
            f"{path.name} is a table, not a study. Give a study file (.toml) or a saved study "
            "(.lago), and the table with --data, or upload the table on the Data page."
        )
    if content.startswith(b"PK") or path.suffix.lower() == ".lago":
        study = unpack_study(content, path.name)
        if data is None:
            return study
        return _with_newer(study, read_file(data, MAX_BYTES), data.name)
    settings = whole_settings(content, path.name)
    own = _beside(path, settings.data.path) if settings.data.path else None
    if data is not None:
        stored = settings.data.verbatim
        settings = settings.changed(
            "data", verbatim=False, sheet=None if stored else settings.data.sheet
        )
    elif own is None and settings.stated.is_given:
        empty, read = table_from([], []), lambda name: read_file(_beside(path, name), MAX_BYTES)
        return Study(unstored(settings), with_joined(empty, settings, read))
    elif own is None:
        raise LagoError(
            f"{path.name} names no table. Add path under [data], give --data FILE, or state the "
            "effects under [stated]."
        )
    file = data or own or path
    table = _table(settings, read_file(file, MAX_BYTES), file.name)
    table = with_joined(table, settings, lambda name: read_file(_beside(path, name), MAX_BYTES))
    for join in settings.other_tables:
        # A later export may come without the sheet, which the study's own file still has.
        if join.sheet and join.origin not in table.beside:
            book = own if own and own.is_file() else file
            table = lookups.with_beside(table, join, _sheet_of(book, join.sheet))
    return Study.of(settings, table, file.name)


def pack_study(study: Study) -> bytes:
    """The bytes of a `.lago` file."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        archive.writestr(SETTINGS_NAME, study.settings_file(TABLE_NAME))
        archive.writestr(TABLE_NAME, write_stored(study.table))
        for name, table in study.joined_tables().items():
            archive.writestr(name, write_stored(table))
    return buffer.getvalue()


def unpack_study(content: bytes, name: str) -> Study:
    """Open the bytes of a `.lago` file. Its tables are looked for in the archive, never on disk."""
    with open_zip(content, name) as archive:
        members = [m for m in archive.namelist() if not m.startswith("__MACOSX/")]
        found = [m for m in members if PurePosixPath(m).name == SETTINGS_NAME]
        if len(found) != 1:
            raise LagoError(
                f"{name} is not a saved study: it should hold one {SETTINGS_NAME} and its table. "
                "Choose a .lago file saved from the Data page."
            )
        settings = whole_settings(archive.read(found[0]), f"{SETTINGS_NAME} in {name}")

        def read(relative: str) -> bytes | None:
            member = str(PurePosixPath(found[0]).parent / relative)
            return archive.read(member) if member in members else None

        source = settings.data.path or TABLE_NAME
        if (cells := read(source)) is None:
            raise LagoError(
                f"{name} does not hold its table '{source}'. "
                "Save the study again, or add the table to the archive."
            )
        source = PurePosixPath(source).name
        return Study.of(
            settings, with_joined(_table(settings, cells, source), settings, read), source
        )


def _suited(covariate: StudyCovariate, table: Table) -> StudyCovariate:
    """A column of yes and no is 1 and 0 to a study that sets it at a number."""
    if covariate.categorical is None and type(covariate.at) in (int, float):
        with contextlib.suppress(LagoError):
            levels = table.labels(covariate.column, missing_markers=True).levels
            if levels and all(re.fullmatch(f"{YES}|{NO}", level) for level in levels):
                return replace(covariate, categorical=False)
    return covariate


def _beside(study_file: Path, relative: str) -> Path:
    """The table's path, which may have been written on Windows."""
    if "\0" in relative:
        raise LagoError(f"The path in {study_file.name} is not a file name. Correct it.")
    return study_file.parent / relative.replace("\\", "/")


def _sheet_of(file: Path, sheet: str) -> Table:
    table = read_table(read_file(file, MAX_BYTES), file.name, sheet)
    if not table.sheets:
        raise LagoError(
            f"The study joins the sheet '{sheet}', but {file.name} has no sheets. Give the join "
            "the path of the file that holds that table."
        )
    return table


def _with_newer(study: Study, content: bytes, name: str) -> Study:
    """A saved study with another export. It keeps the joined tables that this does not bring."""
    settings = study.settings.changed("data", sheet=None)
    table = _table(settings, content, name)
    return Study.of(
        settings, with_fields(table, beside={**study.table.beside, **table.beside}), name
    )


def _table(settings: Settings, content: bytes, name: str) -> Table:
    """The study's table in a file, with the sheets of that file which it joins."""
    if settings.data.verbatim:
        return numbered(whole_table(content, name), settings.data.numbered)
    table = read_table(content, name, settings.data.sheet)
    if not settings.data.sheet and not _suits(table, settings):
        others = lookups.other_sheets(content, name, table)
        table = next((other for other in others if _suits(other, settings)), table)
    return lookups.with_sheets(table, settings, partial(read_table, content, name))


def _suits(table: Table, settings: Settings) -> bool:
    """Whether a table has the study's outcome and, unless a join may bring them, its doses."""
    doses = [] if settings.prepare.join else [c.column for c in settings.components]
    known = [*table.columns, *table.aliases]
    return all(matching(name, known) for name in [settings.outcome.column, *doses] if name)
