"""A file that is replaced stays as private as it was, and a kill leaves nothing for good."""

import os
import stat
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from lago_app.cli import main
from lago_app.intake import store
from lago_app.intake.disk import write_whole
from lago_app.intake.files import Study
from lago_app.tables import table_of
from tests.app.studies import clinics, plain

posix = pytest.mark.skipif(os.name != "posix", reason="Needs Unix permissions.")


def mode(file):
    return stat.S_IMODE(file.stat().st_mode)


@pytest.fixture(autouse=True)
def usual_mask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@posix
@pytest.mark.parametrize("allowed", [0o600, 0o664])
def test_a_replaced_study_and_its_earlier_copy_keep_its_permissions(tmp_path, allowed):
    clinics().to_csv(table := tmp_path / "t.csv", index=False)
    (output := tmp_path / "s.lago").write_bytes(b"old")
    output.chmod(allowed)
    os.utime(output, (0, 0))
    roles = ["--outcome", "score", "--components", "days"]
    assert main(["new", str(table), "-o", str(output), *roles]) == 0
    assert (mode(output), mode(tmp_path / "s-earlier.lago")) == (allowed, allowed)
    assert output.stat().st_mtime > 0


@posix
def test_a_new_file_is_an_ordinary_one_and_a_draft_is_never_more_open(tmp_path, monkeypatch):
    write_whole(file := tmp_path / "r.html", b"old")
    assert mode(file) == 0o644
    file.chmod(0o660)
    seen = []

    def refused(draft, *_):
        seen.append(mode(draft))
        raise PermissionError

    monkeypatch.setattr(os, "chown", refused)
    write_whole(file, b"new")
    assert {*seen} == {mode(file)} == {0o600}


@posix
def test_a_stored_table_stays_private_under_its_new_name(tmp_path):
    shelf = store.FolderStore(tmp_path)
    first = store.add(shelf, plain())
    for file in (folder := shelf.folder / first.name).iterdir():
        file.chmod(0o600)
    shelf.save(first.name, Study(plain().settings, table_of(clinics(2))), first.revision)
    assert [mode(file) for file in folder.iterdir()] == [0o600] * 2


STALLED = """
import os, sys, pathlib
from lago_app.intake.disk import write_whole
os.fsync = lambda _: (print(flush=True), input())
write_whole(pathlib.Path(sys.argv[1]), b"rows")
"""


@contextmanager
def in_mid_write(file):
    """Another process is writing the file, and is killed at the end."""
    command, pipe = [sys.executable, "-c", STALLED, file], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as writer:
        writer.stdout.readline()
        try:
            yield
        finally:
            writer.kill()


def test_the_next_write_removes_a_killed_writers_draft_and_no_other_file(tmp_path):
    (foreign := tmp_path / ".film.0123abcd.partial").touch()
    (tmp_path / ".b[1].html.0123abcd.partial").touch()
    with in_mid_write(tmp_path / "a.lago"):
        write_whole(other := tmp_path / "b[1].html", b"")
        (draft,) = {*tmp_path.iterdir()} - {foreign, other}
        assert draft.read_bytes() == b"rows"
    write_whole(other, b"")
    assert {*tmp_path.iterdir()} == {foreign, other}


def test_an_old_draft_goes_even_if_its_process_number_is_in_use_again(tmp_path, monkeypatch):
    (draft := tmp_path / f".lago-{os.getpid()}-0123abcd.partial").touch()
    tomorrow = time.time() + 86_400
    monkeypatch.setattr(time, "time", lambda: tomorrow)
    write_whole(tmp_path / "a", b"")
    assert not draft.exists()


def test_the_app_starts_by_removing_what_killed_saves_left(tmp_path):
    shelf = store.FolderStore(tmp_path)
    name = store.add(shelf, plain()).name
    renamed = shelf.folder / store.add(shelf, plain(title="Other")).name / "study.toml"
    renamed.rename(renamed.with_suffix(".bak"))
    before = {*tmp_path.rglob("*")}
    (first_save := shelf.folder / "never listed").mkdir()
    with in_mid_write(first_save / "table.csv"), in_mid_write(tmp_path / "design.toml"):
        (shelf.folder / name / ".table-1.csv.0123abcd.partial").touch()
    shelf.empty_bins()
    assert {*tmp_path.rglob("*")} == before
