"""What a batch of searches knows so far: the best packages, and how much better any could be."""

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.packages.optimum.functions import Function


class Incumbents:
    """Per problem: the `best` objective and its package, and a `bound` that none can beat.

    `floor` is the least objective without the limit. It sets the scale of tolerances and gaps.
    """

    def __init__(self, objective: Function, shape: tuple[int, ...], tolerance: float) -> None:
        self.objective, self.tolerance = objective, tolerance
        self.packages = np.full(shape, np.nan)
        self.best = np.full(shape[0], np.inf)
        self.floor = np.full(shape[0], np.inf)
        self.bound = np.full(shape[0], -np.inf)

    def offer(self, owner: Ints, packages: Floats) -> None:
        """Keep each problem's best feasible package. Rows of NaN are passed over."""
        values = self.objective.value(packages, owner)
        better = np.flatnonzero(values < self.best[owner])
        np.minimum.at(self.best, owner[better], values[better])
        winners = better[values[better] == self.best[owner[better]]]
        self.packages[owner[winners]] = packages[winners]

    def cutoff(self, owner: Ints) -> Floats:
        """A box whose bound reaches this cannot improve on the best package."""
        best = self.best[owner]
        finite = np.where(np.isinf(best), 0, best)
        rise = np.maximum(finite - self.floor[owner], 0)
        return best - self.tolerance * rise - 1e-13 * np.abs(finite)

    @property
    def gap(self) -> Floats:
        """The share by which `best` could be beaten. With no package, infinite if one may exist."""
        with np.errstate(invalid="ignore"):
            scale = np.maximum(np.abs(self.best), self.best - self.floor)
            gap = np.maximum(self.best - self.bound, 0) / np.where(scale > 0, scale, 1)
        return np.where(np.isinf(self.best), np.where(self.bound == np.inf, 0, np.inf), gap)
