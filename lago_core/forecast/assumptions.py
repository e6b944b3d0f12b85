"""What the averaged forecast is unsure of: assumptions that hold in some of its draws."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.fitting.fit import Fit
from lago_core.forecast import prior
from lago_core.forecast.curves import ONWARD, SHAPES
from lago_core.forecast.learnt import ADDS_UP, LATE, WEARS_OFF, latest_gain
from lago_core.forecast.memories import Memory, possible
from lago_core.forecast.posterior import DRAWS, Posterior, posterior_of
from lago_core.trial.memory import ONCE

BENDS = np.array(
    [{"straight": "straight", "threshold": "slow", "late": "slow"}.get(s, "less") for s in SHAPES]
)
# Beyond the doses tried, a curve goes on if twice the most would add this share of its effect.
GOES_ON = 0.5


@dataclass(frozen=True, eq=False)
class Assumption:
    """One `answer` to a `question`, about a component if it is named.

    "shape": "straight", "less" for each further unit, or "slow" to start.
    "beyond" the `most` that was tried: "goes-on" or "stops".
    "memory": "as-given", "late", "adds-up" or "wears-off".
    "jump" from starting at all: "jump" or "no-jump".
    "time" since starting: "steady", "builds" or "fades".
    "together": the components act "apart", "strengthen" or "replace" each other.
    """

    question: str
    answer: str
    before: float
    holds: Bools
    component: str = ""
    most: float = np.nan

    @property
    def after(self) -> float:
        return float(self.holds.mean())


def assumptions(fit: Fit) -> list[Assumption]:
    """But for what the study states, or its layout rules out."""
    posterior = posterior_of(fit)
    found = [*_of_packages(posterior, np.sign(latest_gain(fit)))]
    for index, name in enumerate(fit.trial.doses):
        found += _of_component(posterior, index, name)
    return [own for own in found if 1e-9 < own.before < 1 - 1e-9]


def _of_packages(posterior: Posterior, sign: float) -> Iterator[Assumption]:
    evidence, curves = posterior.evidence, posterior.evidence.curves
    if curves.weakest:
        jumps = sign * posterior.jump > 0
        yield Assumption("jump", "jump", prior.JUMP_HELPS, jumps)
        yield Assumption("jump", "no-jump", 1 - prior.JUMP_HELPS, ~jumps)
    if len(evidence.half_lives):
        first = [1, *prior.FIRST]
        chances = [1 - prior.OVER_TIME, *(prior.OVER_TIME * c for c in prior.FIRST.values())]
        names = np.array(["steady", "fades", "builds"])
        before, after = (np.sign(np.subtract(f, 1)).astype(int) for f in (first, posterior.first))
        yield from _answers("time", names[before], np.array(chances), names[after])
    if curves.count > 1 and not curves.products:
        names = np.array(["apart", "strengthen", "replace"])
        drawn = names[np.sign(sign * posterior.product).astype(int)]
        shares = np.array([1 - prior.PRODUCT, prior.PRODUCT / 2, prior.PRODUCT / 2])
        yield from _answers("together", names, shares, drawn)


def _of_component(posterior: Posterior, index: int, name: str) -> Iterator[Assumption]:
    trial, curves = posterior.evidence.trial, posterior.evidence.curves
    place, chances = curves.order.argsort()[index], np.array(prior.SHAPE)
    if not curves.stated[place]:
        shapes, most = posterior.shapes[place], float(trial.doses[name].max())
        yield from _answers("shape", BENDS, chances, BENDS[shapes], name)
        goes_on = ONWARD[shapes] * posterior.onward[place] >= GOES_ON
        before = float((prior.onward(prior.Dice(DRAWS), 1) * ONWARD >= GOES_ON).mean(0) @ chances)
        yield Assumption("beyond", "goes-on", before, goes_on, name, most)
        yield Assumption("beyond", "stops", 1 - before, ~goes_on, name, most)
    memories = possible(trial, name)
    kinds, drawn = (np.array([*map(_kind, own)]) for own in (memories, posterior.memories(index)))
    yield from _answers("memory", kinds, np.array([*memories.values()]), drawn, name)


def _answers(
    question: str, answers: np.ndarray, chances: Floats, drawn: np.ndarray, component: str = ""
) -> Iterator[Assumption]:
    """`answers` and `chances` are those of the prior's choices, and `drawn` those of the draws."""
    for answer in dict.fromkeys(answers.tolist()):
        before = float(chances[answers == answer].sum())
        yield Assumption(question, answer, before, drawn == answer, component)


def _kind(memory: Memory) -> str:
    if not memory.given:
        return "as-given"
    return LATE if memory.delay else WEARS_OFF if memory.given == ONCE else ADDS_UP
