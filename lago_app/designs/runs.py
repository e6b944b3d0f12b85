"""Simulations that are remembered, and that can stop when time is up and go on later."""

import time
from collections.abc import Callable

from lago_core.simulation import Design, Replicates, Summary, summarise
from lago_core.simulation.running import batches
from lago_core.simulation.sizing import Runner

MOST_KEPT = 300

Key = tuple[Design, int, int]
Progress = Callable[[Design, int], None]


class Unfinished(Exception):
    """Time ran out. Asking again goes on from there."""


class Runs:
    """An interrupted thread may still be writing, so what is kept is replaced and never edited."""

    def __init__(self) -> None:
        self._summaries: dict[Key, Summary] = {}
        self._partial: dict[Key, tuple[Replicates, ...]] = {}

    def runner(self, trials: int, seed: int, seconds: float, progress: Progress) -> Runner:
        """It starts no batch once `seconds` have passed, and raises `Unfinished` instead."""
        deadline = time.monotonic() + seconds

        def run(design: Design) -> Summary:
            key = design, trials, seed
            summary = self._summaries.get(key) or self._simulate(key, deadline, progress)
            others = [item for item in self._summaries.items() if item[0] != key]
            self._summaries = dict([*others[-MOST_KEPT:], (key, summary)])
            return summary

        return run

    def _simulate(self, key: Key, deadline: float, progress: Progress) -> Summary:
        design, trials, seed = key
        done = self._partial.get(key, ())
        rest = batches(design, trials, seed, sum(map(len, done)))
        while (count := sum(map(len, done))) < trials:
            if time.monotonic() >= deadline:
                raise Unfinished
            progress(design, count)
            done = (*done, next(rest))
            self._partial = {key: done}
        return summarise(design, Replicates.joined(done))
