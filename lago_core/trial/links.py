"""Link functions, and the variance functions that go with them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lago_core.arrays import Floats

Curve = Callable[[Floats], Floats]


@dataclass(frozen=True)
class VarianceFunction:
    """A variance function `V(mean)`, and the least mean at which it is used."""

    variance: Curve
    floor: float = -np.inf


# Near the least positive float: it keeps a logarithm or a quotient finite.
TINY = 1e-300
CONSTANT = VarianceFunction(np.ones_like)
POISSON = VarianceFunction(lambda mean: mean, floor=TINY)
BINOMIAL = VarianceFunction(lambda mean: mean * (1 - mean), floor=TINY)


@dataclass(frozen=True, repr=False)
class Link:
    """An increasing map from means in `(low, high)` to the linear predictor η."""

    name: str
    forward: Curve
    inverse: Curve
    complement: Curve
    """One minus the mean, accurate where the mean rounds to 1."""
    slope: Curve
    """The derivative of the mean with respect to η."""
    variance_function: VarianceFunction
    """The one that goes with it for a continuous outcome."""
    low: float = -np.inf
    high: float = np.inf

    def __repr__(self) -> str:
        return f"Link({self.name})"

    def __call__(self, mean: ArrayLike) -> Floats:
        """η for a mean; infinite for one that the link cannot produce."""
        with np.errstate(divide="ignore"):
            return self.forward(np.clip(np.asarray(mean, float), self.low, self.high))


def _exp(eta: Floats) -> Floats:
    return np.exp(np.minimum(eta, 300.0))


def _logistic_density(eta: Floats) -> Floats:
    tail = np.exp(-np.abs(eta))
    return tail / (1 + tail) ** 2


def _normal_density(eta: Floats) -> Floats:
    return np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi)


LINKS = {
    link.name: link
    for link in (
        Link("identity", np.positive, np.positive, lambda eta: 1 - eta, np.ones_like, CONSTANT),
        Link(
            "logit",
            special.logit,
            special.expit,
            lambda eta: special.expit(-eta),
            _logistic_density,
            BINOMIAL,
            low=0,
            high=1,
        ),
        Link("log", np.log, _exp, lambda eta: 1 - _exp(eta), _exp, POISSON, low=0),
        Link(
            "probit",
            special.ndtri,
            special.ndtr,
            lambda eta: special.ndtr(-eta),
            _normal_density,
            BINOMIAL,
            low=0,
            high=1,
        ),
        Link(
            "cloglog",
            lambda mean: np.log(-np.log1p(-mean)),
            lambda eta: -np.expm1(-_exp(eta)),
            lambda eta: np.exp(-_exp(eta)),
            lambda eta: np.exp(eta - _exp(eta)),
            BINOMIAL,
            low=0,
            high=1,
        ),
    )
}
