"""One visitor's answers while another builds reports, against the same answers in an idle class.

Run `python -m benchmarks.classroom` on an otherwise idle machine: these are wall-clock times.
"""

import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count

import numpy as np
import psutil

from benchmarks.timing import machine
from tests.app import driving
from tests.app.visitor import visiting

VISITORS = 20
ROUNDS = 9
MOST = 3
PRICES = count(100)


def answer(visitor):
    """The milliseconds from a new price to the end of its answer."""
    start = time.perf_counter()
    assert any("package" in heading for heading in visitor.type("price slider 0", next(PRICES)))
    taken = 1000 * (time.perf_counter() - start)
    time.sleep(0.02)
    return taken


def one_round(asker, writer, pool):
    """The answers during one report, and as many with no report."""
    writer.open("optimal")
    writer.type("price slider 0", next(PRICES))
    start, report, busy = time.perf_counter(), pool.submit(writer.open, "report"), []
    while not report.done():
        busy.append(answer(asker))
    report.result()
    return time.perf_counter() - start, busy, [answer(asker) for _ in busy]


def server_megabytes():
    return sum(child.memory_info().rss for child in psutil.Process().children(True)) / 2**20


def main():
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        address = stack.enter_context(driving.serving(folder, "--classroom", "--local-only"))
        visitors = [stack.enter_context(visiting(address)) for _ in range(VISITORS)]
        for visitor in visitors:
            visitor.open("map")
            visitor.open("optimal")
            answer(visitor)
        pool = stack.enter_context(ThreadPoolExecutor(1))
        rounds = [one_round(*visitors[2 * n : 2 * n + 2], pool) for n in range(ROUNDS)]
        memory = server_megabytes()
    seconds, busy, idle = zip(*rounds, strict=True)
    usual = np.median(np.concatenate(idle))
    print(machine())
    print(f"{VISITORS} visitors: {memory:.0f} MB. A report: {np.median(seconds):.2f} s")
    print(f"An answer in an idle class: {usual:.0f} ms")
    figures = {
        "The median answer during a report": np.median(np.concatenate(busy)),
        "The slowest answer during a report, in the median report": np.median([*map(max, busy)]),
    }
    for name, taken in figures.items():
        print(f"{name}: {taken:.0f} ms, {taken / usual:.2f} times (at most {MOST} wanted)")
    print(f"The slowest of all: {max(map(max, busy)):.0f} ms, idle {max(map(max, idle)):.0f} ms")
    return 0 if max(figures.values()) <= MOST * usual else 1


if __name__ == "__main__":
    sys.exit(main())
