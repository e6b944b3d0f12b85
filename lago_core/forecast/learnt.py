"""What the averaged forecast has learnt of the response."""

from dataclasses import dataclass

import numpy as np

from lago_core.fitting.fit import Fit
from lago_core.forecast.posterior import posterior_of

# The data point to something once so many of the draws have it. At most 0.4 do before the data.
POINTED = 0.75


@dataclass(frozen=True)
class Learnt:
    """Each is None unless the data point to it.

    jump: the share of the latest packages' effect that comes of getting any package at all.
    first: a center's effect in its first period, as a multiple of the settled one.
    together: above 0 if components strengthen each other, below 0 if they replace each other.
    """

    jump: float | None
    first: float | None
    together: float | None


def learnt(fit: Fit) -> Learnt:
    posterior, latest = posterior_of(fit), fit.trial.latest_doses()
    curves = posterior.evidence.curves
    gain = float(
        np.median(
            np.diff(curves.basis(np.array([0 * latest, latest])), axis=0) @ posterior.response
        )
    )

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
    )
