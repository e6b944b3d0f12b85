"""What a long piece of work is doing, for whoever waits for it.

Slow work names its steps with `doing` or `each`, which cost next to nothing. The terminal and the
pages are `watching`, and say nothing unless the wait is long.
"""

import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

PATIENCE, EVERY = 2.0, 0.25
"""Seconds before anything is said, and between looks."""
UNNAMED = "Working"

Item = TypeVar("Item")
Result = TypeVar("Result")
_steps: ContextVar[list[str] | None] = ContextVar("steps", default=None)


@contextmanager
def doing(what: str) -> Iterator[None]:
    """The innermost step is the one that is shown. An empty one shows nothing."""
    steps = _steps.get() or []
    steps.append(what)
    try:
        yield
    finally:
        steps.pop()


def each(what: str, work: Callable[[Item], Result], items: Collection[Item]) -> list[Result]:
    """The work's result for each item, with a count of those that are done."""
    results: list[Result] = []
    for item in items:
        with doing(counted(what, len(results), len(items))):
            results.append(work(item))
    return results


def counted(what: str, done: int, total: int) -> str:
    return f"{what}: {done:,} of {total:,} done" if done else what


@contextmanager
def watching(show: Callable[[str], object]) -> Iterator[None]:
    """`show` gets the step and the seconds so far, in words, and at the end no words.

    It runs in a thread of its own, so even one long computation is reported.
    Within another watch, this does nothing.
    """
    if _steps.get():
        yield
        return
    steps, over, start = [UNNAMED], threading.Event(), time.monotonic()

    def watch() -> None:
        shown, wait = "", PATIENCE
        while not over.wait(wait):
            step, wait = steps[-1], EVERY
            if (words := step and f"{step} ({time.monotonic() - start:.0f} s)") != shown:
                show(shown := words)
        if shown:
            show("")

    token, thread = _steps.set(steps), threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        _steps.reset(token)
        thread.join()
