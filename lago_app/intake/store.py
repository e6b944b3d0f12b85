"""Where the app keeps studies: a folder on disk, or one visitor's memory."""

import hashlib
import os
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Protocol

from filelock import BaseFileLock, FileLock
from platformdirs import user_data_path

from lago_app.intake.disk import patiently, remove_drafts, write_whole
from lago_app.intake.files import (
    SETTINGS_NAME,
    Study,
    stored_name,
    unstored,
    whole_settings,
    whole_table,
    with_joined,
)
from lago_app.schema.study import Settings
from lago_app.tables import Table, write_stored
from lago_app.tables.stored import numbered
from lago_core.errors import LagoError

_ERASED = "That study was erased, so it cannot be brought back. Upload your copy, if you have one."
_FAMILY_FILE = "version-of"
_THIS_APP = secrets.token_hex(8)
_bins_held: dict[Path, BaseFileLock] = {}


class Stale(Exception):
    """The study was changed or deleted since it was opened."""


@dataclass(frozen=True)
class Kept:
    """A study as it stood in a store. `revision` changes with any change to it.

    `family` names the study that its line of parents began with, which may be gone, or is its own
    name.
    """

    name: str
    revision: str
    study: Study
    family: str = ""


@dataclass(frozen=True)
class Entry:
    """A line in the list of studies."""

    name: str
    title: str
    source: str
    changed: float
    revision: str
    family: str


class Store(Protocol):
    """Any method may raise `LagoError`."""

    def entries(self) -> list[Entry]:
        """The studies, most recently changed first."""

    def revision(self, name: str) -> str | None:
        """None once the study is deleted."""

    def read(self, name: str) -> Kept: ...

    def open(self, name: str) -> Kept:
        """Read it, and note it as the latest."""

    def save(self, name: str, study: Study, over: str | None, family: str = "") -> Kept:
        """Replace the revision `over`. Raises `Stale` if another has taken its place.

        The first save records the `family`.
        """

    def delete(self, name: str) -> None:
        """Set a study aside, until this app is closed."""

    def deleted(self) -> list[Entry]:
        """The studies that `restore` can bring back."""

    def restore(self, name: str) -> None: ...

    def erase(self, name: str) -> None:
        """Remove a study for good, whether or not it was deleted first."""

    def latest(self) -> str | None:
        """The study that was last opened or saved."""


def add(store: Store, study: Study, family: str = "") -> Kept:
    """Keep a study beside the others, or open its exact copy if there is one."""
    revision = _revision(_settings_file(study))
    for entry in store.entries():
        if entry.revision == revision:
            with suppress(LagoError):
                return store.open(entry.name)
    return store.save(time.strftime("%Y-%m-%d-") + secrets.token_hex(4), study, None, family)


def home() -> Path:
    """The user's data folder."""
    return Path(os.environ.get("LAGO_HOME") or user_data_path("lago-workbench", appauthor=False))


class FolderStore:
    """A folder per study, holding an ordinary study file and its table.

    A table's file is named by its checksum and written before the study file that names it, and
    the study file is replaced by a rename. So a crash at any point leaves one whole revision.

    A deleted study's folder moves to the running app's own bin, `.deleted/ID`. The app holds
    `.deleted/ID.lock` until it ends, however that is, so a bin whose lock is free can be erased.
    """

    def __init__(self, root: Path) -> None:
        self.folder = root / "studies"
        self._pointer = root / "latest"
        self._bin = self.folder / ".deleted" / _THIS_APP

    def entries(self) -> list[Entry]:
        return _entries(self.folder)

    def revision(self, name: str) -> str | None:
        try:
            return _revision(_read(self.folder / name / SETTINGS_NAME))
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise self._unusable(error) from error

    def read(self, name: str) -> Kept:
        with self._locked(needed=False):
            file = self.folder / name / SETTINGS_NAME
            content = _read(file)
            settings = whole_settings(content, str(file))
            table_file = file.with_name(Path(settings.data.path or "").name or "table.csv")
            table = _stored_table(table_file, table_file.stat().st_mtime_ns)
            table = numbered(table, settings.data.numbered)
            stored = {
                join.stored: file.with_name(Path(join.stored).name)
                for join in settings.other_tables
                if join.stored
            }
            table = with_joined(
                table, settings, lambda own: _read(stored[own]) if own in stored else None
            )
        return Kept(
            name, _revision(content), Study(unstored(settings), table), _family(file.parent)
        )

    def open(self, name: str) -> Kept:
        kept = self.read(name)
        with self._locked(needed=False):
            self._point_at(name)
        return kept

    def save(self, name: str, study: Study, over: str | None, family: str = "") -> Kept:
        content, folder = _settings_file(study), self.folder / name
        tables = {stored_name(study.table): study.table, **study.joined_tables()}
        with self._locked():
            if self.revision(name) != over:
                raise Stale
            folder.mkdir(exist_ok=True)
            like = next(folder.glob("table-*.csv"), None)
            try:
                for file, table in tables.items():
                    if not _is_whole(folder / file):
                        write_whole(folder / file, write_stored(table), like)
                if family and over is None:
                    write_whole(folder / _FAMILY_FILE, family.encode())
                write_whole(folder / SETTINGS_NAME, content)
            except OSError:
                self._sweep()
                raise
            self._point_at(name)
            for superseded in {*folder.glob("table-*.csv")} - {folder / file for file in tables}:
                with suppress(OSError):
                    superseded.unlink()
        return Kept(name, _revision(content), study, _family(folder))

    def delete(self, name: str) -> None:
        with self._locked(), suppress(FileNotFoundError):
            self._bin.mkdir(parents=True, exist_ok=True)
            if self._bin not in _bins_held:
                lock = FileLock(self._bin.with_suffix(".lock"), thread_local=False)
                lock.acquire(blocking=False)
                _bins_held[self._bin] = lock
            patiently(lambda: (self.folder / name).rename(self._bin / name))
            self._sweep()

    def deleted(self) -> list[Entry]:
        return _entries(self._bin)

    def restore(self, name: str) -> None:
        with self._locked():
            if (self._bin / name).exists():
                patiently(lambda: (self._bin / name).rename(self.folder / name))
            elif not self.revision(name):
                raise LagoError(_ERASED)

    def erase(self, name: str) -> None:
        """The tables go first, so that a crash leaves no rows that the list does not show."""
        with self._locked():
            for folder in filter(Path.exists, (self.folder / name, self._bin / name)):
                for table in [*folder.glob("*.csv"), *folder.glob(".*.partial")]:
                    patiently(table.unlink)
                patiently(partial(shutil.rmtree, folder))
            self._sweep()
        _stored_table.cache_clear()

    def empty_bins(self) -> None:
        """As an app starts or ends: erase what it deleted, and what apps that have ended left."""
        remove_drafts(self._pointer)
        with suppress(OSError, LagoError):
            if self._bin.parent.exists() or self._drafts() or self._unlisted():
                with self._locked():
                    if lock := _bins_held.pop(self._bin, None):
                        lock.release()
                    self._sweep()

    def latest(self) -> str | None:
        with suppress(OSError, ValueError):
            if (name := self._pointer.read_text("utf-8")) and self.revision(name):
                return name
        return next((entry.name for entry in self.entries()), None)

    def _sweep(self) -> None:
        """Remove what failed saves have left. Under the lock, no draft is still being written."""
        for folder in self._unlisted():
            shutil.rmtree(folder, ignore_errors=True)
        for draft in self._drafts():
            with suppress(OSError):
                draft.unlink()
        self._sweep_bins()

    def _drafts(self) -> list[Path]:
        return list(self.folder.glob("*/.*.partial"))

    def _unlisted(self) -> set[Path]:
        """The folders of studies whose first save failed, which no list would ever show.

        One with any other file, such as a study file that someone has renamed, is not among them.
        """
        ours = {*self.folder.glob("*/table-*.csv"), *self._drafts()}
        folders = {file.parent for file in ours}
        return {own for own in folders if {*own.iterdir()} - ours <= {own / _FAMILY_FILE}}

    def _sweep_bins(self) -> None:
        """What cannot be erased now is tried again the next time."""
        for folder in {path.with_suffix("") for path in self._bin.parent.glob("*")} - {*_bins_held}:
            with suppress(OSError):  # A lock that is held raises `TimeoutError`.
                with FileLock(lock := folder.with_suffix(".lock"), blocking=False):
                    shutil.rmtree(folder, ignore_errors=True)
                lock.unlink()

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
        self._deleted: dict[str, tuple[Kept, float]] = {}

    def entries(self) -> list[Entry]:
        return self._entries(self._kept)

    def revision(self, name: str) -> str | None:
        return self._kept[name][0].revision if name in self._kept else None

    def read(self, name: str) -> Kept:
        if name not in self._kept:
            raise LagoError("That study was deleted. Choose another.")
        return self._kept[name][0]

    def open(self, name: str) -> Kept:
        return self.read(name)

    def save(self, name: str, study: Study, over: str | None, family: str = "") -> Kept:
        if self.revision(name) != over:
            raise Stale
        family = self._kept.pop(name)[0].family if over else family or name
        self._kept[name] = Kept(name, _revision(_settings_file(study)), study, family), time.time()
        return self._kept[name][0]

    def delete(self, name: str) -> None:
        if name in self._kept:
            self._deleted[name] = self._kept.pop(name)

    def deleted(self) -> list[Entry]:
        return self._entries(self._deleted)

    def restore(self, name: str) -> None:
        if name in self._deleted:
            self._kept[name] = self._deleted.pop(name)
        elif name not in self._kept:
            raise LagoError(_ERASED)

    def erase(self, name: str) -> None:
        self._kept.pop(name, None)
        self._deleted.pop(name, None)

    def latest(self) -> str | None:
        return next(reversed(self._kept), None)

    @staticmethod
    def _entries(studies: dict[str, tuple[Kept, float]]) -> list[Entry]:
        return [
            Entry(name, s.title, _source(s), changed, kept.revision, kept.family)
            for name, (kept, changed) in reversed(studies.items())
            for s in [kept.study.settings]
        ]


def _read(file: Path) -> bytes:
    return patiently(file.read_bytes)


def _settings_file(study: Study) -> bytes:
    return study.settings_file(stored_name(study.table))


def _revision(settings_file: bytes) -> str:
    return hashlib.sha256(settings_file).hexdigest()


def _entries(folder: Path) -> list[Entry]:
    found = []
    for file in folder.glob(f"*/{SETTINGS_NAME}"):
        with suppress(OSError):
            found.append(_entry(file))
    return sorted(found, key=lambda entry: -entry.changed)


def _entry(file: Path) -> Entry:
    content = _read(file)
    try:
        settings = whole_settings(content, str(file))
        title, source = settings.title, _source(settings)
    except LagoError:
        title, source = file.parent.name, "cannot be read"
    changed, folder = file.stat().st_mtime, file.parent
    return Entry(folder.name, title, source, changed, _revision(content), _family(folder))


def _source(settings: Settings) -> str:
    return settings.data.source or "a what-if" * settings.stated.is_given


def _family(folder: Path) -> str:
    with suppress(OSError, ValueError):
        return (folder / _FAMILY_FILE).read_text("utf-8") or folder.name
    return folder.name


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
