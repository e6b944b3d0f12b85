"""Usage: runner.py PARSER MEMORY SECONDS, with pickled arguments in and the pickled result out."""

import contextlib
import faulthandler
import pickle
import runpy
import sys
from pathlib import Path

# The exit status when the parser raised one of its `DAMAGE`, the errors that blame the file.
DAMAGED = 3


def limit_memory(size: int) -> None:
    """Make a huge allocation fail at once and without a core dump, where the system allows."""
    if sys.platform != "win32":
        import resource

        for kind, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, size)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(kind, (most, most))


def main(parser: str, memory: str, seconds: str) -> None:
    limit_memory(int(memory))
    sys.path.append(str(Path(parser).parent))
    sys.setrecursionlimit(20_000)  # R saves a workspace as a chain, one link per object.
    with contextlib.redirect_stdout(sys.stderr):
        module = runpy.run_path(parser)
        # The time runs from here, after the imports. This watchdog needs no interpreter lock.
        faulthandler.dump_traceback_later(float(seconds), exit=True)
        try:
            result = module["parse"](**pickle.load(sys.stdin.buffer))
        except module["DAMAGE"]:
            sys.exit(DAMAGED)
    pickle.dump(result, sys.stdout.buffer)


if __name__ == "__main__":
    main(*sys.argv[1:])
