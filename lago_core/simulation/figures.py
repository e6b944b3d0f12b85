"""Averages over simulated trials, each with its Monte Carlo error."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats


@dataclass(frozen=True, repr=False)
class Figure:
    """An estimate and its Monte Carlo standard error. Both are NaN if too few trials give one."""

    value: float
    error: float

    def __repr__(self) -> str:
        return f"{self.value:.4g} ± {self.error:.2g}" if self.known else "unknown"

    @property
    def known(self) -> bool:
        return bool(np.isfinite(self.value))


UNKNOWN = Figure(np.nan, np.nan)


def share(hits: Bools) -> Figure:
    """Its error is Agresti and Coull's, which is not 0 when all or none of the trials are hits."""
    if not len(hits):
        return UNKNOWN
    # Two hits and two misses are added (Agresti and Coull 1998).
    adjusted = (hits.sum() + 2) / (len(hits) + 4)
    return Figure(float(hits.mean()), float(np.sqrt(adjusted * (1 - adjusted) / (len(hits) + 4))))


def mean(values: Floats) -> Figure:
    if len(values) < 2:
        return UNKNOWN
    return Figure(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


def root_mean_square(values: Floats) -> Figure:
    square = mean(values**2)
    root = square.value**0.5
    # The delta method: the error of √m is that of m, over 2√m.
    return Figure(root, square.error / (2 * root) if root else 0.0)


def sd(values: Floats) -> Figure:
    """Its error does not assume that the values are normal."""
    if len(values) < 2:
        return UNKNOWN
    return root_mean_square(_deviations(values))


def over_sd(se: Floats, estimates: Floats, power: int) -> Figure:
    """The mean (`power` 1) or root-mean-square (2) standard error over the estimates' SD."""
    if len(se) < 2 or not estimates.std() > 0:
        return UNKNOWN
    above, below = se**power, _deviations(estimates) ** 2
    ratio = float(above.mean() ** (1 / power) / below.mean() ** 0.5)
    # The log of the ratio is log(mean a)/power − log(mean b)/2. This is each trial's part in it.
    influence = above / above.mean() / power - below / below.mean() / 2
    return Figure(ratio, ratio * mean(influence).error)


def quantile(values: Floats, probability: float) -> Figure:
    """Its error is read from the order statistics two binomial standard errors to each side."""
    if len(values) < 2:
        return UNKNOWN
    # The share of trials below a quantile has the binomial error √(p(1 − p)/n).
    reach = 2 * np.sqrt(probability * (1 - probability) / len(values))
    levels = np.clip(probability + np.array([-reach, 0, reach]), 0, 1)
    low, value, high = np.quantile(values, levels)
    return Figure(float(value), float((high - low) / (levels[2] - levels[0]) * reach / 2))


def _deviations(values: Floats) -> Floats:
    """Distances from the mean, scaled so that their mean square is the sample variance."""
    return (values - values.mean()) * np.sqrt(len(values) / (len(values) - 1))
