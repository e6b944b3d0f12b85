"""The model that a simulation's outcomes come from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import LagoError, require_choice, require_share
from lago_core.families import FAMILIES
from lago_core.links import LINKS, Link
from lago_core.simulation.limits import (
    MAX_COVARIATES,
    require_count,
    require_fraction,
    require_ordinary,
)


@dataclass(frozen=True)
class Covariate:
    """A characteristic of centers, with its `effect` on the link scale.

    It is normal with `mean` and `sd`, or if `share` is given, 1 in that share of centers and 0 in
    the rest. Results are for a center that has the value `at`, by default the average.
    """

    name: str
    effect: float
    mean: float = 0.0
    sd: float = 1.0
    share: float | None = None
    at: float | None = None

    def __post_init__(self) -> None:
        require_ordinary(f"'{self.name}'", self.effect, self.mean, self.sd, self.at or 0)
        if self.share is not None:
            require_share(f"The share of '{self.name}'", self.share)
        if not self.sd > 0:
            raise LagoError(f"'{self.name}' has sd = {self.sd:g}. Give an SD above 0.")

    @property
    def profile(self) -> float:
        if self.at is not None:
            return self.at
        return self.mean if self.share is None else self.share

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        if self.share is None:
            return rng.normal(self.mean, self.sd, shape)
        return (rng.random(shape) < self.share).astype(float)


@dataclass(frozen=True, kw_only=True)
class Truth:
    """The true model. Coefficients are on the link scale.

    effects: one for each component, then one for each of the `interactions`.
    kind: "continuous", with normal errors, or "binary".
    link: by default identity for a continuous outcome and logit for a binary one.
    sd: of a continuous outcome among patients with the same doses and covariates, between and
        within centers together.
    icc: the share of that variance which lies between centers.
    """

    effects: Sequence[float]
    intercept: float = 0.0
    interactions: Sequence[Sequence[str]] = ()
    covariates: Sequence[Covariate] = ()
    kind: str = "continuous"
    link: str = ""
    sd: float | None = None
    icc: float = 0.0

    def __post_init__(self) -> None:
        require_choice("kind", self.kind, FAMILIES)
        if self.link:
            require_choice("link", self.link, LINKS)
        require_fraction("icc", self.icc)
        require_count("The number of covariates", len(self.covariates), 0, MAX_COVARIATES)
        require_ordinary("The true model", self.intercept, *self.effects, self.sd or 0)
        if self.binary and self.sd is not None:
            raise LagoError("A binary outcome has no sd of its own. Leave sd out.")
        if not self.binary and not (self.sd or 0) > 0:
            raise LagoError("A continuous outcome needs its standard deviation. Give sd, above 0.")

    @property
    def binary(self) -> bool:
        return self.kind == "binary"

    @property
    def curve(self) -> Link:
        """The link in force."""
        return LINKS[self.link or ("logit" if self.binary else "identity")]

    @property
    def limits(self) -> tuple[float, float]:
        """What a mean outcome must lie between."""
        return (0, 1) if self.binary else (self.curve.low, self.curve.high)

    @property
    def baseline_eta(self) -> float:
        """η with all doses zero, for the center that results are about."""
        return self.intercept + sum(c.effect * c.profile for c in self.covariates)

    @property
    def center_sd(self) -> float:
        """The SD of centers' effects on the link scale, which gives about `icc` under control."""
        if not self.icc:
            return 0.0
        eta = np.asarray(self.baseline_eta, float)
        mean = self.curve.inverse(eta)
        variance = mean * (1 - mean) if self.sd is None else self.sd**2
        return float(np.sqrt(self.icc * variance) / self.curve.slope(eta))

    def outcomes(
        self, eta: Floats, size: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Draw the mean and sum of squares of `size` patients, from their exact distribution."""
        expected = self.curve.inverse(eta)
        if self.sd is None:
            mean = rng.binomial(size.astype(int), np.clip(expected, 0, 1)) / size
            return mean, size * mean * (1 - mean)
        variance = self.sd**2 * (1 - self.icc)
        of_mean, of_scatter = rng.spawn(2)
        mean = expected + np.sqrt(variance / size) * of_mean.standard_normal(eta.shape)
        return mean, 2 * variance * of_scatter.standard_gamma((size - 1) / 2, eta.shape)
