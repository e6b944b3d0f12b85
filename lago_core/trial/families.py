"""The kinds of outcome. All that differs between them is here."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import LagoError
from lago_core.trial.columns import Columns
from lago_core.trial.links import BINOMIAL, LINKS, POISSON, Link, VarianceFunction


class Outcomes(NamedTuple):
    """For each row of a table: `size` observations, their mean and sum of squares about it.

    An observation is a patient, but for a count it is the row. `exposure` is per observation.
    """

    size: Floats
    mean: Floats
    scatter: Floats
    patients: Floats
    exposure: Floats


class Family(ABC):
    """A kind of outcome.

    links: those that it can take, the default first.
    limits: what its mean lies between, whatever the link.
    variance_function: `V(mean)`; None where the link chooses it.
    dispersed: whether patients scatter by more than their mean dictates.
    has_sd: whether a summary row, or a simulation, must be given a standard deviation.
    has_exposure: whether its means are rates.
    """

    name: str
    links: tuple[str, ...]
    limits: tuple[float, float] = (-np.inf, np.inf)
    variance_function: VarianceFunction | None = None
    dispersed = True
    has_sd = False
    has_exposure = False

    def __repr__(self) -> str:
        return f"Family({self.name})"

    def default_variance(self, weighted: bool) -> str:
        """The model variance needs a known dispersion, and takes weights for patients."""
        return "sandwich" if self.dispersed or weighted else "model"

    def limits_under(self, link: Link) -> tuple[float, float]:
        """What a mean must lie between under this link."""
        return max(self.limits[0], link.low), min(self.limits[1], link.high)

    def read(
        self, columns: Columns, size: str | None, sd: str | None, exposure: str | None
    ) -> Outcomes:
        """The outcome's column, with the others that are named."""
        if sd is not None and not (self.has_sd and size):
            raise LagoError(
                f"The SD column '{sd}' goes with a continuous outcome and a size column. "
                "Name the size column too, or leave the SD out."
            )
        if exposure is not None and not self.has_exposure:
            raise LagoError(
                f"The exposure column '{exposure}' goes with a count, but the outcome is "
                f'{self.name}. Set kind to "count", or leave the exposure out.'
            )
        y = columns.numbers(columns.outcome)
        n: Floats = np.ones(columns.length)
        if size is not None:
            n = columns.numbers(size)
            columns.refuse((n < 1) | (n % 1 != 0), size, n, "A size is a whole number of patients.")
        return self._read(columns, y, n, size, sd or exposure)

    @abstractmethod
    def _read(
        self, columns: Columns, y: Floats, n: Floats, size: str | None, third: str | None
    ) -> Outcomes:
        """`third` names the column of SDs or exposures."""

    @abstractmethod
    def patient_variance(self, mean: Floats, measured: Floats | float) -> Floats:
        """One patient's variance at this mean: `measured`, unless the mean dictates it."""

    @abstractmethod
    def draw(
        self, mean: Floats, size: Floats, variance: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The mean and sum of squares of `size` patients. `variance` counts if it `has_sd`."""

    @abstractmethod
    def quantile(self, mean: Floats, size: Floats, variance: float, z: Floats) -> Floats:
        """The mean of `size` patients that has the normal score `z`."""

    @abstractmethod
    def expand(self, size: int, mean: float, scatter: float, rng: np.random.Generator) -> Floats:
        """Patients' outcomes that have this mean and sum of squares."""


class _Continuous(Family):
    name = "continuous"
    links = ("identity", *(name for name in LINKS if name != "identity"))
    has_sd = True

    def _read(
        self, columns: Columns, y: Floats, n: Floats, size: str | None, third: str | None
    ) -> Outcomes:
        if size is None:
            return Outcomes(n, y, np.zeros_like(y), n, n)
        if third is None:
            raise LagoError(
                f"Summary rows of '{columns.outcome}' need their SD beside the mean and the size. "
                "Name the sd column. For a percentage of patients, give the events instead."
            )
        sd = columns.numbers(third)
        columns.refuse(sd < 0, third, sd, "An SD cannot be negative.")
        return Outcomes(n, y, (n - 1) * sd**2, n, np.ones_like(y))

    def patient_variance(self, mean: Floats, measured: Floats | float) -> Floats:
        return np.asarray(measured)

    def draw(
        self, mean: Floats, size: Floats, variance: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        # Normal patients have a normal mean and, apart from it, σ²·χ²(n − 1) as sum of squares.
        of_mean, of_scatter = rng.spawn(2)
        seen = mean + np.sqrt(variance / size) * of_mean.standard_normal(mean.shape)
        return seen, 2 * variance * of_scatter.standard_gamma((size - 1) / 2, mean.shape)

    def quantile(self, mean: Floats, size: Floats, variance: float, z: Floats) -> Floats:
        return mean + np.sqrt(variance / size) * z

    def expand(self, size: int, mean: float, scatter: float, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal(size)
        noise -= noise.mean()
        return mean + noise * np.sqrt(scatter / (noise @ noise or 1))


class _Binary(Family):
    name = "binary"
    links = ("logit", *(name for name in LINKS if name != "logit"))
    limits = (0, 1)
    variance_function = BINOMIAL
    dispersed = False

    def _read(
        self, columns: Columns, y: Floats, n: Floats, size: str | None, third: str | None
    ) -> Outcomes:
        remedy = "A binary outcome is 0 or 1. For counts of events, name the size column."
        if size is not None:
            remedy = f"Events are a whole number from 0 to the row's '{size}'."
        columns.refuse((y < 0) | (y > n) | (y % 1 != 0), columns.outcome, y, remedy)
        return Outcomes(n, y / n, y * (1 - y / n), n, np.ones_like(y))

    def patient_variance(self, mean: Floats, measured: Floats | float) -> Floats:
        return mean * (1 - mean)

    def draw(
        self, mean: Floats, size: Floats, variance: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        seen = rng.binomial(size.astype(int), np.clip(mean, 0, 1)) / size
        return seen, size * seen * (1 - seen)

    def quantile(self, mean: Floats, size: Floats, variance: float, z: Floats) -> Floats:
        from scipy import stats

        return np.asarray(stats.binom.ppf(stats.norm.cdf(z), size, np.clip(mean, 0, 1)) / size)

    def expand(self, size: int, mean: float, scatter: float, rng: np.random.Generator) -> Floats:
        return (rng.permutation(size) < round(size * mean)).astype(float)


class _Count(Family):
    name = "count"
    links = ("log",)
    limits = (0, np.inf)
    variance_function = POISSON
    has_exposure = True

    def _read(
        self, columns: Columns, y: Floats, n: Floats, size: str | None, third: str | None
    ) -> Outcomes:
        remedy = (
            "A count is a whole number, 0 or more. For a rate, give its events and their exposure."
        )
        columns.refuse((y < 0) | (y % 1 != 0), columns.outcome, y, remedy)
        exposure = ones = np.ones_like(y)
        if third is not None:
            exposure = columns.numbers(third)
            remedy = "An exposure must be above 0. Correct it, or drop a row with no time at risk."
            columns.refuse(exposure <= 0, third, exposure, remedy)
        return Outcomes(ones, y / exposure, np.zeros_like(y), n, exposure)

    def patient_variance(self, mean: Floats, measured: Floats | float) -> Floats:
        return np.asarray(measured)

    def draw(
        self, mean: Floats, size: Floats, variance: float, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        # A sum of squared Poisson counts has no simple law, so each patient is drawn.
        starts = np.r_[0, np.cumsum(size[:-1])].astype(int)
        counts = rng.poisson(np.repeat(mean, size.astype(int), axis=-1)).astype(float)
        seen = np.add.reduceat(counts, starts, axis=-1) / size
        return seen, np.add.reduceat(counts**2, starts, axis=-1) - size * seen**2

    def quantile(self, mean: Floats, size: Floats, variance: float, z: Floats) -> Floats:
        from scipy import stats

        return np.asarray(stats.poisson.ppf(stats.norm.cdf(z), mean * size) / size)

    def expand(self, size: int, mean: float, scatter: float, rng: np.random.Generator) -> Floats:
        """The mean is kept exactly. Given their sum, Poisson counts are multinomial."""
        return rng.multinomial(round(size * mean), np.full(size, 1 / size)).astype(float)


CONTINUOUS, BINARY, COUNT = _Continuous(), _Binary(), _Count()
FAMILIES: dict[str, Family] = {family.name: family for family in (CONTINUOUS, BINARY, COUNT)}


def family_of(binary: bool | Family) -> Family:
    """For the public arguments that take a flag."""
    return binary if isinstance(binary, Family) else BINARY if binary else CONTINUOUS
