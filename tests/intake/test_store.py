"""The studies folder loses nothing."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pytest

from lago_app.intake import store
from lago_app.intake.disk import write_whole
from lago_app.intake.files import Study, load_study
from lago_app.tables import table_of
from lago_core import LagoError
from tests.app.studies import STUDIES, clinics, plain


@pytest.fixture(params=["folder", "memory"])
def shelf(request, tmp_path):
    return store.FolderStore(tmp_path) if request.param == "folder" else store.MemoryStore()


def same(a, b):
    return a.settings == b.settings and a.table.frame.equals(b.table.frame)


def test_studies_reopen_unchanged_and_are_not_kept_twice(shelf):
    studies = [make() for make in STUDIES.values()]
    names = [store.add(shelf, study).name for study in studies]
    assert shelf.latest() == names[-1]
    assert all(same(shelf.open(name).study, s) for name, s in zip(names, studies, strict=True))
    assert store.add(shelf, plain()).name == names[0]
    assert len(shelf.entries()) == len(studies)


def test_a_save_over_an_old_or_deleted_revision_is_refused(shelf):
    first = store.add(shelf, plain())
    second = shelf.save(first.name, plain(title="Newer"), first.revision)
    with pytest.raises(store.Stale):
        shelf.save(first.name, plain(title="Stale"), first.revision)
    assert shelf.open(first.name).study.settings.title == "Newer"
    shelf.delete(first.name)
    with pytest.raises(store.Stale):
        shelf.save(first.name, plain(), second.revision)


def test_of_simultaneous_saves_exactly_one_wins(tmp_path):
    first = store.add(store.FolderStore(tmp_path), plain())

    def save(title):
        try:
            store.FolderStore(tmp_path).save(first.name, plain(title=title), first.revision)
        except store.Stale:
            return None
        return title

    winners = list(filter(None, ThreadPoolExecutor(8).map(save, "abcdefgh")))
    assert winners == [store.FolderStore(tmp_path).open(first.name).study.settings.title]


def test_a_deleted_study_comes_back_as_it_was_unless_it_is_erased(shelf, tmp_path):
    study = load_study(Path(__file__).parent / "samples" / "wedge-1.lago")
    first = store.add(shelf, study, family="elder")
    shelf.delete(first.name)
    assert (shelf.entries(), shelf.latest()) == ([], None)
    assert [entry.title for entry in shelf.deleted()] == [study.settings.title]
    shelf.restore(first.name)
    again = shelf.open(first.name).study
    assert (
        same(again, study) and again.joined_tables().keys() == study.joined_tables().keys() != set()
    )
    assert shelf.save(first.name, again, first.revision).family == "elder"
    shelf.delete(first.name)
    shelf.erase(first.name)
    assert not shelf.deleted() and not list(tmp_path.rglob("*.csv"))
    with pytest.raises(LagoError, match="erased"):
        shelf.restore(first.name)


OTHER_APP = """
import sys
from pathlib import Path
from lago_app.intake.store import FolderStore
FolderStore(Path(sys.argv[1])).delete(sys.argv[2])
print(flush=True)
input()
"""


def test_what_an_app_deleted_lasts_as_long_as_that_app_and_no_longer(tmp_path):
    shelf = store.FolderStore(tmp_path)
    mine, theirs = (store.add(shelf, plain(title=title)).name for title in "ab")
    shelf.delete(mine)
    command, pipe = [sys.executable, "-c", OTHER_APP, tmp_path, theirs], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as other:
        other.stdout.readline()
        assert ([entry.name for entry in shelf.deleted()], shelf.entries()) == ([mine], [])
        shelf.empty_bins()
        assert [file.parent.name for file in tmp_path.rglob("*.csv")] == [theirs]
        other.kill()
    shelf.empty_bins()
    assert not list(tmp_path.rglob("*.csv")) and not list(shelf.folder.glob(".deleted/*"))


class Crash(BaseException):
    pass


@pytest.mark.parametrize("survived", range(4))
def test_a_crash_at_any_step_of_a_save_leaves_one_whole_revision(tmp_path, monkeypatch, survived):
    shelf = store.FolderStore(tmp_path)
    first = store.add(shelf, plain())
    newer = Study(plain(title="Newer").settings, table_of(clinics(seed=2)))
    steps = iter(range(survived))

    def crashing(step):
        def act(*given, **options):
            if next(steps, None) is None:
                raise Crash
            return step(*given, **options)

        return act

    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(os, "fsync", crashing(os.fsync))
        patch.setattr(Path, "replace", crashing(Path.replace))
        shelf.save(first.name, newer, first.revision)
    assert same(shelf.open(first.name).study, first.study)
    shelf.save(first.name, newer, first.revision)
    assert same(shelf.open(first.name).study, newer)
    assert len(list((shelf.folder / first.name).iterdir())) == 2


def test_a_kept_study_is_an_ordinary_study_file(tmp_path):
    kept = store.add(store.FolderStore(tmp_path), STUDIES["awkward names"]())
    assert same(load_study(tmp_path / "studies" / kept.name / "study.toml"), kept.study)


def test_the_frozen_folder_of_format_1_opens(tmp_path):
    shutil.copytree(Path(__file__).parent / "samples" / "folder-1", tmp_path / "home")
    shelf = store.FolderStore(tmp_path / "home")
    study = shelf.open(shelf.latest()).study
    assert (study.settings.title, len(study.table)) == ("Everything", 24)
    assert study.settings.scenarios[0].name == "First offer"


@pytest.mark.parametrize("refusals", [3, 1000])
def test_a_file_that_another_program_holds_is_waited_for_and_never_lost(
    tmp_path, monkeypatch, refusals
):
    file, rename, left = tmp_path / "study.toml", Path.replace, iter(range(refusals))
    file.write_bytes(b"old")

    def held(source, target):
        if next(left, None) is not None:
            raise PermissionError(13, "The file is being used by another process")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(PermissionError) if refusals > 3 else nullcontext():
        write_whole(file, b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [
        b"old" if refusals > 3 else b"new"
    ]


@pytest.mark.parametrize("pattern", ["table-*.csv", "study.toml"])
def test_a_file_that_was_cut_short_is_noticed_and_the_good_copy_opens_again(tmp_path, pattern):
    shelf = store.FolderStore(tmp_path)
    name = store.add(shelf, plain()).name
    (file,) = (shelf.folder / name).glob(pattern)
    lines = file.read_bytes().splitlines(keepends=True)
    file.write_bytes(b"".join(lines[:-4]))
    for opening in (lambda: shelf.open(name), lambda: load_study(file.with_name("study.toml"))):
        with pytest.raises(LagoError, match="cut short"):
            opening()
    assert same(shelf.open(store.add(shelf, plain()).name).study, plain())


def test_a_first_save_that_fails_leaves_no_table_behind(tmp_path, monkeypatch):
    def full(path, *given):
        if path.suffix == ".toml":
            raise OSError(28, "No space left on device")
        write_whole(path, *given)

    monkeypatch.setattr(store, "write_whole", full)
    with pytest.raises(LagoError, match="No space"):
        store.add(store.FolderStore(tmp_path), plain())
    assert not list(tmp_path.rglob("*.csv"))


def test_a_folder_that_cannot_be_written_can_be_read(tmp_path, monkeypatch):
    def refused(*_, **__):
        raise OSError(30, "Read-only file system")

    shelf = store.FolderStore(tmp_path)
    kept = store.add(shelf, plain())
    monkeypatch.setattr(store, "FileLock", refused)
    assert same(shelf.open(shelf.latest()).study, plain())
    with pytest.raises(LagoError, match="Read-only"):
        shelf.save(kept.name, plain(title="Newer"), kept.revision)
