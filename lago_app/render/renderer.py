"""A program that draws charts: pickled requests in, pickled pictures out, until its input ends.

vl-convert holds the interpreter lock while it draws. In the server's own process, one report would
stop every other visitor's page. `export.py` starts this file, which imports nothing of ours.
"""

import os
import pickle
import signal
import sys
from contextlib import suppress

import vl_convert


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.nice(5)
    while True:
        name, picture, options = pickle.load(sys.stdin.buffer)
        try:
            result = getattr(vl_convert, name)(picture, **options)
        except ValueError as error:
            result = error
        sys.stdout.buffer.write(pickle.dumps(result))
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError):
        main()
