"""The forecast: draws of the response, and the figures that are read off them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.lazy import lazy
from lago_core.trial.links import Link

# Packages at a time: their draws then stay in the processor's cache.
BLOCK = 128
# A quantile is the mean of the draws that lie within this share of the way to the nearer end.
# A single draw would make a package's figures a jagged function of its doses.
SMOOTHING = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """What any package will do at one profile. `basis(packages) @ coefficients` is η in each draw.

    The basis starts with a column of ones, and ends with one that lifts the guard against ties
    near no package. `previous` is the latest stage's mean package. `truths` are the coefficients
    with no guard anywhere.
    """

    basis: Callable[[Floats], Floats]
    coefficients: Floats
    link: Link
    previous: Floats
    truths: Floats
    kept: dict[object, Any] = field(default_factory=dict)
    """What has been worked out for some bounds, and outlives a change of prices or goal."""

    @property
    def unguarded(self) -> "Forecast":
        """For whatever takes a draw as the truth."""
        return replace(self, coefficients=self.truths, kept={})

    @property
    def for_gains(self) -> "Forecast":
        """For differences between packages: the guard then widens them, and adds nothing else."""
        return replace(
            self, coefficients=np.vstack([self.coefficients[:-1], self.truths[-1]]), kept={}
        )

    def among(self, draws: Bools) -> "Forecast":
        """With only these draws."""
        coefficients, truths = self.coefficients[:, draws], self.truths[:, draws]
        return replace(self, coefficients=coefficients, truths=truths, kept={})

    def draws(self, packages: Floats) -> Floats:
        """η in each draw: (..., draws)."""
        return self.basis(packages) @ self.coefficients

    def quantiles(self, packages: Floats, *shares: float) -> Floats:
        """Of η: (shares, ...)."""
        parts = [quantiles(draws, *shares) for draws in self._blocks(packages)]
        return np.concatenate(parts).T.reshape(len(shares), *packages.shape[:-1])

    def eta(self, packages: Floats) -> Floats:
        """The median."""
        return np.asarray(self.quantiles(packages, 0.5)[0])

    def mean(self, packages: Floats) -> Floats:
        """The outcome to expect."""
        return self.link.inverse(self.eta(packages))

    def chance(self, packages: Floats, goal: Floats, sign: int) -> Floats:
        """The share of draws in which η is at or beyond the goal's: one for all, or for each."""
        parts = [share_above_zero(sign * (draws - goal)) for draws in self._blocks(packages)]
        return np.concatenate(parts).reshape(packages.shape[:-1])

    def covers(self, packages: Floats, eta: Floats, level: float) -> Bools:
        """Whether each package's interval holds this η."""
        tail, parts = (1 - level) / 2, []
        for draws in self._blocks(packages):
            # A count settles all but the packages near the edge, and is far quicker than a sort.
            below = np.count_nonzero(draws < eta, axis=1) / draws.shape[1]
            lead = np.minimum(below, 1 - below) - tail
            near = np.abs(lead) <= SMOOTHING * tail + 2 / draws.shape[1]
            low, high = quantiles(draws[near], tail, 1 - tail).T
            parts.append(lead > 0)
            parts[-1][near] = (low <= eta) & (eta <= high)
        return np.concatenate(parts).reshape(packages.shape[:-1])

    @lazy
    def untreated(self) -> Floats:
        """The mean with all doses zero, in each draw."""
        return self.link.inverse(self.draws(np.zeros(len(self.previous))))

    @lazy
    def baseline(self) -> Floats:
        """The mean to expect with all doses zero."""
        return self.mean(np.zeros(len(self.previous)))

    def band_stretch(self, packages: Floats, level: float) -> float:
        """By how much to stretch these packages' intervals, for all of them to hold at once."""
        draws = self.draws(packages)
        low, middle, high = quantiles(draws, (1 - level) / 2, 0.5, (1 + level) / 2).T[..., None]
        reach = np.where(draws > middle, high - middle, low - middle)
        furthest = ((draws - middle) / np.where(reach != 0, reach, np.inf)).max(axis=0)
        return max(float(np.quantile(furthest, level)), 1.0)

    def _blocks(self, packages: Floats) -> Iterator[Floats]:
        flat = packages.reshape(-1, packages.shape[-1])
        for part in np.array_split(flat, len(flat) // (32 * BLOCK) + 1):
            for basis in np.array_split(self.basis(part), len(part) // BLOCK + 1):
                yield basis @ self.coefficients


def quantiles(draws: Floats, *shares: float) -> Floats:
    """Along the last axis, which the shares replace."""
    return np.sort(draws) @ _weights(draws.shape[-1], shares).astype(draws.dtype, copy=False)


def share_above_zero(draws: Floats) -> Floats:
    """For draws (packages, draws): the inverse of `quantiles`, so that the two always agree."""
    count, (low, high) = draws.shape[-1], _windows(draws.shape[-1])
    sums = np.zeros((len(draws), count + 1))
    np.cumsum(np.sort(draws), axis=-1, out=sums[:, 1:])
    below = (sums[:, high] < sums[:, low]).sum(axis=-1)
    rows, at = np.arange(len(draws)), np.clip([below - 1, below], 0, count - 1)
    before, after = (sums[rows, high[at]] - sums[rows, low[at]]) / (high - low)[at]
    place = below - 0.5 - before / np.where(after > before, after - before, np.inf)
    return np.where(below == 0, 1.0, np.where(below == count, 0.0, 1 - place / count))


@cache
def _windows(count: int) -> tuple[Ints, Ints]:
    rank = np.arange(count)
    reach = (SMOOTHING * np.minimum(rank, rank[::-1])).astype(int)
    return rank - reach, rank + reach + 1


@lru_cache(maxsize=64)
def _weights(count: int, shares: tuple[float, ...]) -> Floats:
    """(draws, shares): what each quantile takes of the sorted draws."""
    (low, high), weights = _windows(count), np.zeros((count, len(shares)))
    for column, share in enumerate(shares):
        whole, part = divmod(min(max(share * count - 0.5, 0), count - 1), 1)
        for rank, weight in ((int(whole), 1 - part), (min(int(whole) + 1, count - 1), part)):
            weights[low[rank] : high[rank], column] += weight / (high[rank] - low[rank])
    return weights
