"""Text for a terminal, a pipe or a file."""

import errno
import io
import os
from collections.abc import Callable
from typing import Any, TextIO

from lago_core.errors import LagoError


class Output:
    """A standard stream that writes UTF-8 unless it is told otherwise, and outlives its reader.

    When the reader has gone, as `head` does, the command goes on to write any file asked of it.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="replace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._try(lambda: self._stream.write(text))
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


def plain(text: str) -> str:
    """Text with a minus sign that every encoding has; a '?' in its place would hide the sign."""
    return text.replace("−", "-")
