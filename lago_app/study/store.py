"""Where the app keeps studies: a folder on disk, or one visitor's memory."""

import hashlib
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Protocol, TypeVar

from filelock import FileLock
from platformdirs import user_data_path

from lago_app.study.files import (
    SETTINGS_NAME,
    Study,
    stored_name,
    unstored,
    whole_settings,
    whole_table,
    with_joined,
)
from lago_app.tables import Table, write_stored
from lago_core.errors import LagoError

_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_Result = TypeVar("_Result")


class Stale(Exception):
    """The study was changed or deleted since it was opened."""


@dataclass(frozen=True)
class Kept:
    """A study as it stood in a store. `revision` changes with any change to it."""

    name: str
    revision: str
    study: Study


@dataclass(frozen=True)
class Entry:
    """A line in the list of studies."""

    name: str
    title: str
    source: str
    changed: float
    revision: str


class Store(Protocol):
    """Any method may raise `LagoError`."""

    def entries(self) -> list[Entry]:
        """The studies, most recently changed first."""

    def revision(self, name: str) -> str | None:
        """None once the study is deleted."""

    def open(self, name: str) -> Kept: ...

    def save(self, name: str, study: Study, over: str | None) -> Kept:
        """Replace the revision `over`. Raises `Stale` if another has taken its place."""

    def delete(self, name: str) -> None: ...

    def latest(self) -> str | None:
        """The study that was last opened or saved."""


def add(store: Store, study: Study) -> Kept:
    """Keep a study beside the others, or open its exact copy if there is one."""
    revision = _revision(_settings_file(study))
    for entry in store.entries():
        if entry.revision == revision:
            with suppress(LagoError):
                return store.open(entry.name)
    return store.save(time.strftime("%Y-%m-%d-") + secrets.token_hex(4), study, over=None)


def copies_of(entry: Entry, entries: list[Entry]) -> list[Entry]:
    """The other studies that were read from any of the same files, as earlier stages were."""
    files = set(entry.source.split(" + ")) - {"", "typed rows"}
    return [
        other
        for other in entries
        if other.name != entry.name
        if files & set(other.source.split(" + "))
        or other.title.removesuffix(" (copy)") == entry.title.removesuffix(" (copy)")
    ]


def home() -> Path:
    """The user's data folder."""
    return Path(os.environ.get("LAGO_HOME") or user_data_path("lago-workbench", appauthor=False))


class FolderStore:
    """A folder per study, holding an ordinary study file and its table.

    A table's file is named by its checksum and written before the study file that names it, and
    the study file is replaced by a rename. So a crash at any point leaves one whole revision.
    """

    def __init__(self, root: Path) -> None:
        self.folder = root / "studies"
        self._pointer = root / "latest"

    def entries(self) -> list[Entry]:
        found = []
        for file in self.folder.glob(f"*/{SETTINGS_NAME}"):
            with suppress(OSError):
                found.append(_entry(file))
        return sorted(found, key=lambda entry: -entry.changed)

    def revision(self, name: str) -> str | None:
        try:
            return _revision(_read(self.folder / name / SETTINGS_NAME))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise self._unusable(error) from error

    def open(self, name: str) -> Kept:
        with self._locked(needed=False):
            file = self.folder / name / SETTINGS_NAME
            content = _read(file)
            settings = whole_settings(content, str(file))
            table_file = file.with_name(Path(settings.data.path or "").name or "table.csv")
            table = _stored_table(table_file, table_file.stat().st_mtime_ns)
            stored = {
                join.stored: file.with_name(Path(join.stored).name)
                for join in settings.prepare.join
                if join.stored
            }
            table = with_joined(
                table, settings, lambda own: _read(stored[own]) if own in stored else None
            )
            self._point_at(name)
        return Kept(name, _revision(content), Study(unstored(settings), table))

    def save(self, name: str, study: Study, over: str | None) -> Kept:
        content, folder = _settings_file(study), self.folder / name
        tables = {stored_name(study.table): study.table, **study.joined_tables()}
        with self._locked():
            if self.revision(name) != over:
                raise Stale
            folder.mkdir(exist_ok=True)
            try:
                for file, table in tables.items():
                    if not _is_whole(folder / file):
                        write_whole(folder / file, write_stored(table))
                write_whole(folder / SETTINGS_NAME, content)
            except OSError:
                self._sweep()
                raise
            self._point_at(name)
            current = {folder / file for file in tables}
            for superseded in {*folder.glob("table-*.csv"), *folder.glob(".*.partial")} - current:
                with suppress(OSError):
                    superseded.unlink()
        return Kept(name, _revision(content), study)

    def delete(self, name: str) -> None:
        with self._locked(), suppress(FileNotFoundError):
            _patiently((self.folder / name / SETTINGS_NAME).unlink)
            _patiently(lambda: shutil.rmtree(self.folder / name))
            self._sweep()
        _stored_table.cache_clear()

    def latest(self) -> str | None:
        with suppress(OSError, ValueError):
            if (name := self._pointer.read_text("utf-8")) and self.revision(name):
                return name
        return next((entry.name for entry in self.entries()), None)

    def _sweep(self) -> None:
        """Remove the tables of studies whose first save failed, which no list would ever show."""
        for folder in {file.parent for file in self.folder.glob("*/*table-*.csv*")}:
            if not (folder / SETTINGS_NAME).exists():
                shutil.rmtree(folder, ignore_errors=True)

    def _point_at(self, name: str) -> None:
        """The study itself is saved by now, so failing to note it as the latest is no error."""
        with suppress(OSError):
            if not self._pointer.exists() or self._pointer.read_bytes() != name.encode():
                write_whole(self._pointer, name.encode())

    @contextmanager
    def _locked(self, needed: bool = True) -> Iterator[None]:
        """A folder that cannot be locked cannot be changed either, so it is safe to read."""
        try:
            with ExitStack() as held:
                with suppress(*() if needed else (OSError,)):
                    self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                    held.enter_context(FileLock(self.folder / ".lock", timeout=60))
                yield
        except OSError as error:
            raise self._unusable(error) from error

    def _unusable(self, error: OSError) -> LagoError:
        return LagoError(
            f"The studies folder {self.folder} cannot be used: {error}. Check its free space and "
            "permissions, or name another folder in the environment variable LAGO_HOME."
        )


class MemoryStore:
    """Studies that last as long as this object. Nothing is written to disk."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[Kept, float]] = {}

    def entries(self) -> list[Entry]:
        return [
            Entry(name, s.title, s.data.source or "", changed, kept.revision)
            for name, (kept, changed) in reversed(self._kept.items())
            for s in [kept.study.settings]
        ]

    def revision(self, name: str) -> str | None:
        return self._kept[name][0].revision if name in self._kept else None

    def open(self, name: str) -> Kept:
        if name not in self._kept:
            raise LagoError("That study was deleted. Choose another.")
        return self._kept[name][0]

    def save(self, name: str, study: Study, over: str | None) -> Kept:
        if self.revision(name) != over:
            raise Stale
        self.delete(name)
        self._kept[name] = Kept(name, _revision(_settings_file(study)), study), time.time()
        return self._kept[name][0]

    def delete(self, name: str) -> None:
        self._kept.pop(name, None)

    def latest(self) -> str | None:
        return next(reversed(self._kept), None)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that it holds its old content or the new, whatever happens meanwhile."""
    # A name of its own each time, since an earlier one may still be held.
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _patiently(lambda: partial.replace(path))
    finally:
        with suppress(OSError):
            partial.unlink()


def _patiently(act: Callable[[], _Result]) -> _Result:
    """On Windows a file cannot be used while a virus scanner or a sync client holds it."""
    for pause in _PAUSES:
        try:
            return act()
        except PermissionError:
            time.sleep(pause)
    return act()


def _read(file: Path) -> bytes:
    return _patiently(file.read_bytes)


def _settings_file(study: Study) -> bytes:
    return study.settings_file(stored_name(study.table))


def _revision(settings_file: bytes) -> str:
    return hashlib.sha256(settings_file).hexdigest()


def _entry(file: Path) -> Entry:
    content = _read(file)
    try:
        settings = whole_settings(content, str(file))
        title, source = settings.title, settings.data.source or ""
    except LagoError:
        title, source = file.parent.name, "cannot be read"
    return Entry(file.parent.name, title, source, file.stat().st_mtime, _revision(content))


@lru_cache(maxsize=2)
def _stored_table(file: Path, changed: int) -> Table:
    """Shared by browser tabs, so that a refresh does not read a large table again."""
    return whole_table(_read(file), file.name)


def _is_whole(file: Path) -> bool:
    return file.exists() and _has_its_checksum(
        file, (state := file.stat()).st_mtime_ns, state.st_size
    )


@lru_cache(maxsize=16)
def _has_its_checksum(file: Path, changed: int, size: int) -> bool:
    return hashlib.sha256(_read(file)).hexdigest()[:16] in file.name
