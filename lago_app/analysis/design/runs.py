"""Simulations that are remembered, and that can stop when time is up and go on later."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from lago_app.analysis.design.building import truth_of
from lago_app.schema.design import DesignFile
from lago_app.schema.keys import check
from lago_core.simulation import Design, Replicates, Summary, summarise
from lago_core.simulation.honesty import USUAL_TRIALS, Chances, verdicts
from lago_core.simulation.running import batches
from lago_core.simulation.variants import with_fitted_forecast

MOST_KEPT = 300

Key = tuple[str, Design, int, int]
_Step = TypeVar("_Step")
_Result = TypeVar("_Result")


class Progress(NamedTuple):
    """`done` of the `trials` of a job's simulation `number`, out of `of`; 0 if that is unknown."""

    design: Design
    done: int
    trials: int
    number: int
    of: int


class Unfinished(Exception):
    """Time ran out. Asking again goes on from there."""


class Runs:
    """An interrupted thread may still be writing, so what is kept is replaced and never edited."""

    def __init__(self) -> None:
        self.results: dict[Key, Any] = {}
        self.partial: dict[Key, tuple[Any, ...]] = {}

    def runner(
        self, file: DesignFile, seconds: float, progress: Callable[[Progress], None]
    ) -> "Runner":
        """It starts no batch once `seconds` have passed, and raises `Unfinished` instead."""
        return Runner(self, file, time.monotonic() + seconds, progress)


def is_slow(design: Design) -> bool:
    return design.model.averaged


def as_run(file: DesignFile, design: Design) -> tuple[Design, int]:
    """What is simulated for one version of the file's design, and on how many trials."""
    wanted = file.simulation
    check(wanted, "averaged_trials")
    if not (wanted.averaged_trials and is_slow(design)):
        return design, wanted.trials
    # Without an effect no package changes an outcome, so the arms compare alike whichever forecast
    # chose. The packages do bear on the test of the components, and on stopping.
    by_arms = design.controlled and wanted.test != "components" and not design.may_stop
    if by_arms and not design.truth.has_effect and truth_of(file).has_effect:
        return with_fitted_forecast(design), wanted.trials
    return design, min(wanted.averaged_trials, wanted.trials)


@dataclass
class Tally:
    """The simulations that a job has asked for, and how many it says that there will be."""

    asked: int = 0
    expected: int = 0


@dataclass(frozen=True)
class Runner:
    runs: Runs
    file: DesignFile
    deadline: float
    progress: Callable[[Progress], None]
    tally: Tally = field(default_factory=Tally)
    tests_only: bool = False

    @property
    def for_power(self) -> "Runner":
        """One whose summaries may lack the figures on packages, if that saves time."""
        return replace(self, tests_only=True)

    def __call__(self, design: Design) -> Summary:
        whole = self._key(design)
        _, design, trials, seed = whole
        brief = self.tests_only and is_slow(design) and whole not in self.runs.results
        return self._result(
            ("tests", design, trials, seed) if brief else whole,
            partial(batches, design, trials, seed, tests_only=brief),
            lambda done: sum(map(len, done)),
            lambda done: summarise(design, Replicates.joined(done)),
        )

    def chances(self, design: Design, trials: int, averaged: bool = False) -> Chances:
        """On so many of the trials; 0 stands for the usual number."""
        trials = min(trials or USUAL_TRIALS, as_run(self.file, design)[1])
        steps = partial(verdicts, design, trials, self.file.simulation.seed, averaged=averaged)
        kind = "averaged chances" if averaged else "chances"
        key = kind, design, trials, self.file.simulation.seed
        return self._result(key, steps, len, Chances.of)

    def remember(self, summaries: Mapping[Design, Summary]) -> None:
        """Take over what was simulated elsewhere, as this runner would have."""
        known = {self._key(design): summary for design, summary in summaries.items()}
        self.runs.results = self.runs.results | known

    def _key(self, design: Design) -> Key:
        return "summary", *as_run(self.file, design), self.file.simulation.seed

    def _result(
        self,
        key: Key,
        steps_after: Callable[[int], Iterator[_Step]],
        count: Callable[[Sequence[_Step]], int],
        finish: Callable[[Sequence[_Step]], _Result],
    ) -> _Result:
        (_, design, trials, _), tally = key, self.tally
        tally.asked += 1
        if (result := self.runs.results.get(key)) is None:
            done = self.runs.partial.get(key, ())
            rest = steps_after(count(done))
            while count(done) < trials:
                if time.monotonic() >= self.deadline:
                    raise Unfinished
                self.progress(Progress(design, count(done), trials, tally.asked, tally.expected))
                done = (*done, next(rest))
                self.runs.partial = {key: done}
            result = finish(done)
        others = [item for item in self.runs.results.items() if item[0] != key]
        self.runs.results = dict([*others[-MOST_KEPT:], (key, result)])
        return result
