"""Replacing a file so that it is never half written, nor open to more people than it was."""

import glob
import os
import re
import secrets
import shutil
import stat
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)
_DRAFT = re.compile(r"\.lago-(\d{1,9})-[0-9a-f]{8}\.partial")
_LONGEST_WRITE = 3600
"""Seconds. By then the number of a draft's process may have gone to another."""
_Result = TypeVar("_Result")


def write_whole(path: Path, content: bytes, like: Path | None = None) -> None:
    """Write a file so that it holds its old content or the new, whatever happens meanwhile.

    It gets the permissions of `like`, or else keeps its own.
    """
    remove_drafts(path)
    # A name of its own each time, since an earlier one may still be held.
    draft = path.with_name(f".lago-{os.getpid()}-{secrets.token_hex(4)}.partial")
    like = like or path
    inherits = os.name == "posix" and like.is_file()
    try:
        with open(draft, "xb", opener=partial(os.open, mode=0o600 if inherits else 0o666)) as file:
            if inherits:
                _copy_permissions(like, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        patiently(lambda: draft.replace(path))
    finally:
        with suppress(OSError):
            draft.unlink()


def remove_drafts(path: Path) -> None:
    """Remove what writers that were killed have left in this file's folder."""
    # Earlier releases named a draft after its file.
    older = path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 8}.partial")
    with suppress(OSError):
        for draft in [*older, *filter(_is_abandoned, path.parent.glob(".lago-*.partial"))]:
            with suppress(OSError):
                draft.unlink()


def patiently(act: Callable[[], _Result]) -> _Result:
    """On Windows a file cannot be used while a virus scanner or a sync client holds it."""
    for pause in _PAUSES:
        try:
            return act()
        except PermissionError:
            time.sleep(pause)
    return act()


def _is_abandoned(draft: Path) -> bool:
    import psutil

    with suppress(OSError):
        if named := _DRAFT.fullmatch(draft.name):
            age = time.time() - draft.stat().st_ctime
            return age > _LONGEST_WRITE or not psutil.pid_exists(int(named[1]))
    return False


def _copy_permissions(source: Path, draft: Path) -> None:
    """Where that is refused, the draft stays its writer's alone."""
    with suppress(OSError):
        old = source.stat()
        with suppress(OSError):
            os.chown(draft, old.st_uid, -1)
        try:
            os.chown(draft, -1, old.st_gid)
        except OSError:
            # Another group must not get that one's rights.
            draft.chmod(stat.S_IMODE(old.st_mode) & ~stat.S_IRWXG)
        else:
            shutil.copystat(source, draft)  # With its access list, on Linux.
            os.utime(draft)
