"""Simulations that are remembered, and that can stop when time is up and go on later."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from lago_core.simulation import Design, Replicates, Summary, summarise
from lago_core.simulation.honesty import USUAL_TRIALS, Chances, verdicts
from lago_core.simulation.running import batches

MOST_KEPT = 300

Key = tuple[str, Design, int, int]
Progress = Callable[[Design, int, int], None]
"""It is told the design, the trials done, and the trials wanted."""
_Step = TypeVar("_Step")
_Result = TypeVar("_Result")


class Unfinished(Exception):
    """Time ran out. Asking again goes on from there."""


class Runs:
    """An interrupted thread may still be writing, so what is kept is replaced and never edited."""

    def __init__(self) -> None:
        self.results: dict[Key, Any] = {}
        self.partial: dict[Key, tuple[Any, ...]] = {}

    def runner(self, trials: int, seed: int, seconds: float, progress: Progress) -> "Runner":
        """It starts no batch once `seconds` have passed, and raises `Unfinished` instead."""
        return Runner(self, trials, seed, time.monotonic() + seconds, progress)


@dataclass(frozen=True)
class Runner:
    runs: Runs
    trials: int
    seed: int
    deadline: float
    progress: Progress

    def __call__(self, design: Design) -> Summary:
        return self._result(
            ("summary", design, self.trials, self.seed),
            partial(batches, design, self.trials, self.seed),
            lambda done: sum(map(len, done)),
            lambda done: summarise(design, Replicates.joined(done)),
        )

    def chances(self, design: Design, trials: int, averaged: bool = False) -> Chances:
        """On so many of the trials; 0 stands for the usual number."""
        trials = min(trials or USUAL_TRIALS, self.trials)
        steps = partial(verdicts, design, trials, self.seed, averaged=averaged)
        kind = "averaged chances" if averaged else "chances"
        return self._result((kind, design, trials, self.seed), steps, len, Chances.of)

    def remember(self, summaries: Mapping[Design, Summary]) -> None:
        """Take over what was simulated elsewhere, with this number of trials and this seed."""
        known = {
            ("summary", d, self.trials, self.seed): summary for d, summary in summaries.items()
        }
        self.runs.results = self.runs.results | known

    def _result(
        self,
        key: Key,
        steps_after: Callable[[int], Iterator[_Step]],
        count: Callable[[Sequence[_Step]], int],
        finish: Callable[[Sequence[_Step]], _Result],
    ) -> _Result:
        _, design, trials, _ = key
        if (result := self.runs.results.get(key)) is None:
            done = self.runs.partial.get(key, ())
            rest = steps_after(count(done))
            while count(done) < trials:
                if time.monotonic() >= self.deadline:
                    raise Unfinished
                self.progress(design, count(done), trials)
                done = (*done, next(rest))
                self.runs.partial = {key: done}
            result = finish(done)
        others = [item for item in self.runs.results.items() if item[0] != key]
        self.runs.results = dict([*others[-MOST_KEPT:], (key, result)])
        return result
