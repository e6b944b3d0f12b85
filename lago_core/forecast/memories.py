"""The ways in which a dose may last, and what each leaves at work in a trial and in a plan."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats
from lago_core.trial.memory import EACH_PERIOD, ONCE, dose_at_work
from lago_core.trial.trial import Trial

# The chance of each share that a period keeps, and of acting a period late. The first is the fit's.
KEEPS = {
    EACH_PERIOD: {0.0: 0.55, 1.0: 0.14, 0.4: 0.12, 0.7: 0.12},
    ONCE: {1.0: 0.45, 0.6: 0.1, 0.8: 0.12, 0.9: 0.13, 0.96: 0.1},
}
LATE = {EACH_PERIOD: 0.07, ONCE: 0.1}
# A long trial also gets slower memories, each with this many times the half-life of the last.
SLOWER = 2.5
# Those chances are for up to so many doses in each period. With more, the chance that none has a
# memory stays the same. It would else be 2% among seven.
FEW = 2


class Memory(NamedTuple):
    """Of a component that is `given` so. The default takes its column as the fit does."""

    given: str = ""
    keeps: float = 1.0
    delay: int = 0

    def in_trial(self, trial: Trial, name: str, follow_up: int) -> Floats:
        """The dose at work in each cell."""
        if not self.given:
            return trial.doses[name]
        assert trial.history
        doses, at = trial.history.calendar(name, self.given), trial.in_history
        work = dose_at_work(doses, self.keeps, self.delay)[at]
        if self.given == ONCE:
            return work
        # Of this period's dose a patient has their own, and of earlier ones their center's.
        work += 0 if self.delay else trial.doses[name] - doses[at]
        return work / dose_at_work(np.ones(follow_up), self.keeps, self.delay)[-1]


@lru_cache(maxsize=256)
def in_plan(memory: Memory, periods: int, follow_up: int) -> Floats:
    """The share of a package's dose that is at work in each of its periods.

    A dose in each period acts as itself once it has run as long as in the trial's first centers,
    and gains no more after that.
    """
    if memory.given == ONCE:
        return dose_at_work(np.arange(periods) == 0, memory.keeps, memory.delay)
    if not memory.given:
        return np.ones(periods)
    work = dose_at_work(np.ones(follow_up), memory.keeps, memory.delay)
    return work[np.minimum(np.arange(periods), follow_up - 1)] / work[-1]


def possible(trial: Trial, name: str) -> dict[Memory, float]:
    """A component's memories, with their prior chances. The fit's own comes first."""
    given = trial.given.get(name, "")
    if given not in KEEPS or not trial.history or trial.follow_up < 2:
        return {Memory(): 1.0}
    if (trial.history.logged[name] < 0).any():
        return {Memory(): 1.0}
    (plain, chance), *others = KEEPS[given].items()
    # A slower loss than this, or a slower build-up, could not be told from none.
    slowest = trial.follow_up * (1 if given == ONCE else 1 / 8)
    whole = sum(own for _, own in others)
    while np.log(0.5) / np.log(others[-1][0]) < slowest:
        others.append((others[-1][0] ** (1 / SLOWER), others[-1][1]))
    share = whole / sum(own for _, own in others)
    found = {Memory(given, keeps): share * own for keeps, own in others}
    found[Memory(given, plain, 1)] = LATE[given]
    if given == ONCE or (count := [*trial.given.values()].count(given)) <= FEW:
        return {Memory(): chance, **found}
    none = chance ** (FEW / count)
    return {Memory(): none} | {m: own * (1 - none) / (1 - chance) for m, own in found.items()}


class Version(NamedTuple):
    """A component, by its place in the curves' order, under one memory.

    chance: before the data. proposed: the share of the choices that are to try it.
    """

    place: int
    memory: Memory
    chance: float = 1.0
    proposed: float = 1.0
