"""Link functions, and the variance functions that go with them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lago_core.arrays import Floats

Curve = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Family:
    """A variance function `V(mean)` and the loss `(y, mean)` whose slope is `(mean − y) / V`."""

    variance: Curve
    loss: Callable[[Floats, Floats], Floats]
    floor: float = -np.inf
    ceiling: float = np.inf


CONSTANT = Family(np.ones_like, lambda y, mean: (y - mean) ** 2 / 2)
POISSON = Family(lambda mean: mean, lambda y, mean: mean - y * np.log(mean), floor=1e-300)
BINOMIAL = Family(
    lambda mean: mean * (1 - mean),
    lambda y, mean: -y * np.log(mean) - (1 - y) * np.log1p(-mean),
    floor=1e-15,
    ceiling=1 - 1e-15,
)


@dataclass(frozen=True, repr=False)
class Link:
    """An increasing map from means in `(low, high)` to the linear predictor η."""

    name: str
    forward: Curve
    inverse: Curve
    slope: Curve
    """The derivative of the mean with respect to η."""
    family: Family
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
        Link("identity", np.positive, np.positive, np.ones_like, CONSTANT),
        Link("logit", special.logit, special.expit, _logistic_density, BINOMIAL, 0, 1),
        Link("log", np.log, _exp, _exp, POISSON, 0),
        Link("probit", special.ndtri, special.ndtr, _normal_density, BINOMIAL, 0, 1),
        Link(
            "cloglog",
            lambda mean: np.log(-np.log1p(-mean)),
            lambda eta: -np.expm1(-_exp(eta)),
            lambda eta: np.exp(eta - _exp(eta)),
            BINOMIAL,
            0,
            1,
        ),
    )
}
