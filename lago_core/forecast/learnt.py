"""What the averaged forecast has learnt of the response."""

from dataclasses import dataclass, field

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.fit import Fit
from lago_core.forecast.memories import Memory, possible
from lago_core.forecast.posterior import Posterior, posterior_of
from lago_core.trial.memory import ONCE

# The data point to something once so many of the draws have it. At most 0.4 do before the data.
POINTED = 0.75
# A memory needs more of them, since every component is asked.
SPOKEN = 0.9
# The fit's figure misleads once it is off by this share of the larger of it and the forecast's.
MISLEADING = 0.25
LATE, BUILDS, ADDS_UP, WEARS_OFF = "late", "builds", "adds-up", "wears-off"


@dataclass(frozen=True)
class Lasting:
    """How a dose lasts, where the data say that it is not as the fit takes it.

    kind: "late" by so many `periods`; "builds", to nine tenths in so many; "adds-up" for all the
        `periods` of follow-up; or "wears-off", by half in so many.
    misleads: whether the fit's effect is far from that at the end of the follow-up.
    """

    kind: str
    periods: int
    misleads: bool


@dataclass(frozen=True)
class Learnt:
    """Each is None unless the data point to it.

    jump: the share of the latest packages' effect that comes of getting any package at all.
    first: a center's effect in its first period, as a multiple of the settled one.
    together: above 0 if components strengthen each other, below 0 if they replace each other.
    memories: as the function of that name gives them.
    """

    jump: float | None
    first: float | None
    together: float | None
    memories: dict[str, Lasting] = field(default_factory=dict)


def learnt(fit: Fit) -> Learnt:
    posterior, gain = posterior_of(fit), latest_gain(fit)
    curves = posterior.evidence.curves

    def pointed(draws: np.ndarray) -> float | None:
        return (
            float(np.median(draws))
            if max((draws > 0).mean(), (draws < 0).mean()) >= POINTED
            else None
        )

    jump, excess = pointed(posterior.jump / gain) if gain else None, pointed(posterior.first - 1)
    return Learnt(
        jump=min(jump, 1.0) if jump and jump > 0 else None,
        first=None if excess is None else 1 + excess,
        together=None if curves.products else pointed(posterior.product * np.sign(gain)),
        memories=memories(fit),
    )


def latest_gain(fit: Fit) -> float:
    """In η, of the latest stage's mean package over none."""
    latest = fit.trial.latest_doses()
    return _gain(posterior_of(fit), np.array([0 * latest, latest]))


def memories(fit: Fit) -> dict[str, Lasting]:
    """For the components of which the data speak, whichever forecast the fit's model asks for."""
    trial, found = fit.trial, dict[str, Lasting]()
    for index, name in enumerate(trial.doses):
        if len(possible(trial, name)) == 1:
            continue
        posterior, own = posterior_of(fit), np.arange(len(trial.doses)) == index
        if spoken := _spoken(posterior.memories(index), trial.follow_up):
            usual = trial.packages[trial.doses[name] > 0].mean(axis=0)
            ends = np.array([usual * ~own, usual])
            fitted, gain = np.diff(fit.surface().eta(ends)).item(), _gain(posterior, ends)
            misleads = abs(fitted - gain) > MISLEADING * max(abs(fitted), abs(gain))
            found[name] = Lasting(*spoken, misleads)
    return found


def _spoken(draws: list[Memory], follow_up: int) -> tuple[str, int] | None:
    late = sum(memory.delay for memory in draws)
    others = [memory for memory in draws if memory.given and not memory.delay]
    once = any(memory.given == ONCE for memory in draws)
    # To act late and to build up are alike enough to count together. To wear off is not.
    if (max(late, len(others)) if once else late + len(others)) < SPOKEN * len(draws):
        return None
    if late > len(others):
        return LATE, 1
    keeps = float(np.median([memory.keeps for memory in others]))
    if once:
        return WEARS_OFF, max(round(np.log(0.5) / np.log(keeps)), 1)
    if keeps**follow_up > 0.25:
        return ADDS_UP, follow_up
    return BUILDS, round(np.log(0.1) / np.log(keeps))


def _gain(posterior: Posterior, ends: Floats) -> float:
    """In η, from one package to another, at the end of the follow-up."""
    curves = posterior.evidence.curves
    rows = curves.basis(ends, curves.lasting(curves.follow_up)[-1])
    return float(np.median(np.diff(rows, axis=0) @ posterior.response))
