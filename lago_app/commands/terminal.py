"""Text for a terminal, a pipe or a file."""

import errno
import io
import os
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any, TextIO

from lago_app.characters import printable
from lago_app.waiting import watching
from lago_core.errors import LagoError

LOGGED_EVERY = 3.0


class Output:
    """A standard stream that writes UTF-8 unless it is told otherwise, and outlives its reader.

    A terminal would obey a control character in a label, so those pass only while it is `raw`.
    When the reader has gone, as `head` does, the command goes on to write any file asked of it.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream, self.raw = stream, False
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="replace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        # A return on its own is how a line of progress ends.
        shown = text if self.raw or text == "\r" else printable(text)
        self._try(lambda: self._stream.write(shown))
        return len(text)

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, act: Callable[[], object]) -> None:
        try:
            act()
        except OSError as error:
            # Otherwise Python would complain again on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            # Windows calls a closed pipe an invalid argument.
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                raise LagoError(
                    f"The output cannot be written: {error.strerror}. Send it elsewhere."
                ) from error


def progress() -> AbstractContextManager[None]:
    """On standard error, once the wait is long: a line that a terminal redraws, and then clears.

    A log gets a line now and then, by the work done, so a busy machine adds none to a short job.
    """
    stream, due = sys.stderr, time.process_time() + LOGGED_EVERY

    def show(words: str) -> None:
        nonlocal due
        with suppress(LagoError):
            if stream.isatty():
                width = shutil.get_terminal_size().columns - 1
                print(f"{plain(words):{width}.{width}}", end="\r", file=stream, flush=True)
            elif words and time.process_time() >= due:
                print(plain(words), file=stream, flush=True)
                due = time.process_time() + LOGGED_EVERY

    return watching(show)


def plain(text: str) -> str:
    """Text with a minus sign that every encoding has; a '?' in its place would hide the sign."""
    return text.replace("−", "-")
