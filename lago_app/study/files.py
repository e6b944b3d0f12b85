"""Studies as files: a TOML file beside its table, or a `.lago` zip that holds both."""

import contextlib
import io
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from msgspec.structs import replace

from lago_app.settings_files import read_file, write_settings
from lago_app.study.settings import Covariate, Settings, read_settings
from lago_app.tables import EXTENSIONS, Table, read_stored, read_table, write_stored
from lago_app.tables.cells import NO, YES
from lago_app.tables.headers import matching
from lago_app.tables.limits import MAX_BYTES, open_zip
from lago_core.errors import LagoError

SETTINGS_NAME = "study.toml"
TABLE_NAME = "data.csv"
MOST_SHEETS_TRIED = 12


@dataclass(frozen=True)
class Study:
    """Settings and their table. The settings say nothing of where the table is kept."""

    settings: Settings
    table: Table

    @classmethod
    def of(cls, settings: Settings, table: Table, source: str) -> "Study":
        """A study of a table just read from the file `source`, recording what was assumed."""
        if not settings.data.verbatim:
            settings = settings.changed("data", source=source, sheet=table.sheet, notes=table.notes)
            covariates = tuple(_suited(covariate, table) for covariate in settings.covariates)
            settings = replace(settings, covariates=covariates)
        return cls(settings.changed("data", path=None, verbatim=False), table)

    def settings_file(self, table_name: str) -> bytes:
        """The study file that goes beside the stored table."""
        return write_settings(self.settings.changed("data", path=table_name, verbatim=True))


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
        settings = study.settings.changed("data", sheet=None)
    else:
        settings = read_settings(content, path.name)
    if data is not None:
        stored = settings.data.verbatim
        settings = settings.changed(
            "data", verbatim=False, sheet=None if stored else settings.data.sheet
        )
    elif settings.data.path:
        data = _beside(path, settings.data.path)
    else:
        raise LagoError(f"{path.name} names no table. Add path under [data], or give --data FILE.")
    return _with_table(settings, read_file(data, MAX_BYTES), data.name)


def pack_study(study: Study) -> bytes:
    """The bytes of a `.lago` file."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        archive.writestr(SETTINGS_NAME, study.settings_file(TABLE_NAME))
        archive.writestr(TABLE_NAME, write_stored(study.table))
    return buffer.getvalue()


def unpack_study(content: bytes, name: str) -> Study:
    """Open the bytes of a `.lago` file. Its table is looked for in the archive, never on disk."""
    with open_zip(content, name) as archive:
        members = [m for m in archive.namelist() if not m.startswith("__MACOSX/")]
        found = [m for m in members if PurePosixPath(m).name == SETTINGS_NAME]
        if len(found) != 1:
            raise LagoError(
                f"{name} is not a saved study: it should hold one {SETTINGS_NAME} and its table. "
                "Choose a .lago file saved from the Data page."
            )
        settings = read_settings(archive.read(found[0]), f"{SETTINGS_NAME} in {name}")
        table = str(PurePosixPath(found[0]).parent / (settings.data.path or TABLE_NAME))
        if table not in members:
            raise LagoError(
                f"{name} does not hold its table '{settings.data.path or TABLE_NAME}'. "
                "Save the study again, or add the table to the archive."
            )
        return _with_table(settings, archive.read(table), PurePosixPath(table).name)


def _suited(covariate: Covariate, table: Table) -> Covariate:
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


def _with_table(settings: Settings, content: bytes, name: str) -> Study:
    if settings.data.verbatim:
        return Study.of(settings, read_stored(content), name)
    table = read_table(content, name, settings.data.sheet)
    if not settings.data.sheet and not _suits(table, settings):
        others = (sheet for sheet in table.sheets[:MOST_SHEETS_TRIED] if sheet != table.sheet)
        tables = (_sheet_if_readable(content, name, sheet) for sheet in others)
        table = next((other for other in tables if other and _suits(other, settings)), table)
    return Study.of(settings, table, name)


def _suits(table: Table, settings: Settings) -> bool:
    """Whether a table has the study's outcome and doses."""
    names = [settings.outcome.column, *(component.column for component in settings.components)]
    return all(matching(name, table.columns) for name in names if name)


def _sheet_if_readable(content: bytes, name: str, sheet: str) -> Table | None:
    try:
        return read_table(content, name, sheet)
    except LagoError:
        return None
