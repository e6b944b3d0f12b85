"""The estimating equations of a link and an estimator, cell by cell."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.fitting.model import Model
from lago_core.trial.families import Family
from lago_core.trial.links import BINOMIAL, CONSTANT, LINKS, POISSON, TINY, Link, VarianceFunction


@dataclass(frozen=True)
class Equations:
    """`Σ w·k·v·(y − mean) = 0`, with `k = slope / V(mean)`."""

    link: Link
    variance: VarianceFunction

    @property
    def exposure_power(self) -> int:
        """A count with the offset log(t) has the score of its rate, weighted by t to this power."""
        return 2 if self.variance is CONSTANT else 1

    @classmethod
    def of(cls, model: Model, family: Family) -> "Equations":
        link = LINKS[model.link]
        if model.estimator == "least-squares":
            return cls(link, CONSTANT)
        return cls(link, family.variance_function or link.variance_function)

    @property
    def linear(self) -> bool:
        """Whether one scoring step solves the equations."""
        return self.link.name == "identity" and self.variance is CONSTANT

    @property
    def can_overshoot(self) -> bool:
        """Whether the link can give a probability outside 0 to 1."""
        return self.variance is BINOMIAL and self.link.high > 1

    def parts(self, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, `k`, and one patient's information `k·slope`."""
        mean, variance = self.moments(eta)
        slope = self.link.slope(eta)
        k = slope / variance
        return mean, k, k * slope

    def moments(self, eta: Floats) -> tuple[Floats, Floats]:
        """The mean and `V(mean)`, which stays above zero."""
        mean = np.maximum(self.link.inverse(eta), self.variance.floor)
        if self.variance is BINOMIAL:
            return mean, mean * np.maximum(self.link.complement(eta), TINY)
        return mean, self.variance.variance(mean)

    def terms(self, eta: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """One patient's loss, its rate of descent `k·(y − mean)`, and the information."""
        mean, variance = self.moments(eta)
        slope = self.link.slope(eta)
        k = slope / variance
        return self._loss(y, mean, variance), k * (y - mean), k * slope

    def pinned(self, mean: Floats, y: Floats) -> Bools:
        """The cells whose outcome keeps their mean from running to an end of the link's range."""
        fitted, seen = (np.minimum(m - self.link.low, self.link.high - m) for m in (mean, y))
        # A fitted mean that runs away is soon a thousand times nearer the end than its outcome.
        return (seen > 0) & (fitted >= 1e-3 * seen)

    def _loss(self, y: Floats, mean: Floats, variance: Floats) -> Floats:
        """Minus the quasi-likelihood; infinite for a mean that cannot go with the outcome."""
        if self.variance is CONSTANT:
            return (y - mean) ** 2 / 2
        if self.variance is POISSON:
            return mean - y * np.log(mean)
        # V/mean is 1 − mean, without the rounding of the subtraction.
        rest = variance / mean
        loss = -y * np.log(mean) - (1 - y) * np.log(rest)
        for chance, seen in ((mean, y > 0), (rest, y < 1)):
            if chance.min() <= 2 * TINY:
                loss[(chance <= 2 * TINY) & (seen | self.can_overshoot)] = np.inf
        return loss
