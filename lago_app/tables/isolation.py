"""Run a parser of a binary format in a process of its own.

A corrupt file can crash a native library or make it ask for all memory. Here that costs only
the child process, and the libraries are never imported into the app.
"""

import os
import pickle
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from lago_app.tables.cells import shown
from lago_app.tables.limits import damaged
from lago_app.tables.parsers.runner import DAMAGED
from lago_core.errors import LagoError

_PARSERS = Path(__file__).with_name("parsers")
_MEMORY = 2 * 2**30
# From a memory stick, or past a virus scanner, loading a library can take minutes.
_SECONDS_TO_START = 900
_SECONDS = 45
_SECONDS_PER_MEGABYTE = 5


class ReaderStopped(LagoError):
    """A parser failed without saying that the file is at fault."""


def parse(parser: str, name: str, kind: str, data: bytes, **options: object) -> dict[str, Any]:
    """The result of `parse` in `parsers/<parser>.py`. `kind` names the format in messages."""
    command: list[str | Path] = [
        sys.executable,
        "-P",
        _PARSERS / "runner.py",
        _PARSERS / f"{parser}.py",
        str(_MEMORY),
        str(seconds := _SECONDS + _SECONDS_PER_MEGABYTE * len(data) / 2**20),
    ]
    too_slow = LagoError(f"'{name}' takes too long to read as {kind}. Save it as CSV.")
    try:
        child = subprocess.run(
            command,
            input=pickle.dumps({"data": data, **options}),
            capture_output=True,
            timeout=_SECONDS_TO_START + seconds,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "RUST_BACKTRACE": "0"},
            check=False,
        )
    except subprocess.TimeoutExpired as error:
        raise too_slow from error
    if child.returncode == 0:
        return pickle.loads(child.stdout)
    if child.returncode == DAMAGED:
        raise damaged(name, kind)
    complaint = child.stderr.decode(errors="replace")
    if re.search(r"^Timeout \(", complaint, re.MULTILINE):
        raise too_slow
    if "MemoryError" in complaint or "memory allocation" in complaint:
        raise LagoError(
            f"'{name}' is too large to read as {kind}, or damaged. Delete stray cells far from "
            "the data and whatever else the analysis does not need, or save it as CSV."
        )
    if "ModuleNotFoundError" in complaint:
        raise LagoError(
            f"Reading {kind} needs a library that is not installed "
            f"({complaint.splitlines()[-1]}). Install LAGO Workbench again, or use CSV."
        )
    cause = shown(complaint.strip().rpartition("\n")[2] or f"exit status {child.returncode}")
    plainer = "the data frame alone with saveRDS, or " if parser == "r_objects" else "it "
    raise ReaderStopped(
        f"The reader for {kind} stopped at '{name}' with {cause}. If the file opens in the program "
        f"that made it, the fault is ours or a library's: save {plainer}as CSV, or upgrade LAGO "
        "Workbench."
    ) from RuntimeError(complaint)
