"""Usage: runner.py PARSER MEMORY, with pickled arguments in and the pickled result out."""

import contextlib
import pickle
import runpy
import sys


def limit_memory(size: int) -> None:
    """Make a huge allocation fail at once and without a core dump, where the system allows."""
    if sys.platform != "win32":
        import resource

        for kind, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, size)):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(kind, (most, most))


def main(parser: str, memory: str) -> None:
    limit_memory(int(memory))
    with contextlib.redirect_stdout(sys.stderr):
        result = runpy.run_path(parser)["parse"](**pickle.load(sys.stdin.buffer))
    pickle.dump(result, sys.stdout.buffer)


if __name__ == "__main__":
    main(*sys.argv[1:])
