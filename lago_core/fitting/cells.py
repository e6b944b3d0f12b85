"""The arrays that a fit works on."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.trial.families import Family


@dataclass(frozen=True, eq=False)
class CenterEffects:
    """Center effects that have no columns in the design, because the fit absorbs them.

    start: where their coefficients stand among the design's.
    constant: the design's columns that add up to 1. If there are any, they hold the first center's
        effect, and the other centers' coefficients are differences from it.
    shares: each center's weight in the average center.
    """

    start: int
    constant: Ints
    shares: Floats

    def kept(self, columns: int) -> Ints:
        """The design's columns without one that the centers' own levels make redundant."""
        return np.delete(np.arange(columns), self.constant[:1])

    def on_levels(self, contrasts: Floats) -> Floats:
        """What contrasts (..., terms) of the coefficients take of each center's level."""
        own = contrasts[..., self.start : self.start + len(self.shares) - bool(len(self.constant))]
        if not len(self.constant):
            return own
        first = contrasts[..., self.constant].sum(axis=-1) - own.sum(axis=-1)
        return np.concatenate([first[..., None], own], axis=-1)

    def coefficients(self, kept: Floats, levels: Floats) -> Floats:
        """All coefficients from the kept columns' and the centers' levels, each along axis 1."""
        if len(self.constant):
            kept = np.insert(kept, self.constant[0], 0, axis=1)
            kept[:, self.constant] += levels[:, :1]
            levels = levels[:, 1:] - levels[:, :1]
        return np.concatenate([kept[:, : self.start], levels, kept[:, self.start :]], axis=1)


@dataclass(frozen=True, eq=False)
class Cells:
    """A batch of trials that share all about their cells but the design and the outcomes.

    design: (trials, cells, columns). mean, scatter: (trials, cells). The rest are (cells,).
    center, cluster, occasion: numbered from 0 without gaps. `cluster` is the unit of a cluster
        variance, if that is not the center. An occasion is one arm of a center in one period.
    cohort: whether patients return in later periods.
    """

    design: Floats
    mean: Floats
    scatter: Floats
    size: Floats
    weight: Floats
    center: Ints | None
    family: Family
    exposure: Floats | float = 1.0
    cluster: Ints | None = None
    occasion: Ints | None = None
    absorbed: CenterEffects | None = None
    period: Ints | None = None
    cohort: bool = False

    @property
    def mass(self) -> Floats:
        """Each cell's total weight."""
        return self.size * self.weight

    @property
    def clusters(self) -> Ints:
        clusters = self.center if self.cluster is None else self.cluster
        assert clusters is not None
        return clusters

    @property
    def free_clusters(self) -> int:
        """Their degrees of freedom: each column that is constant within every cluster costs one."""
        clusters = self.clusters
        first = np.zeros(clusters.max() + 1, np.intp)
        first[clusters] = np.arange(len(clusters))
        columns = np.moveaxis(self.design, -1, 0)
        constant = sum(bool((column == column[:, first[clusters]]).all()) for column in columns)
        return max(len(first) - max(constant, 1), 1)

    def smaller_arm(self, column: int) -> int | None:
        """Its clusters, if a column of 0 and 1 splits them in two by when they first have a 1."""
        given, clusters = self.design[0, :, column], self.clusters
        if not (np.isin(given, (0, 1)).all() and (self.design[..., column] == given).all()):
            return None
        start = np.full(clusters.max() + 1, np.inf)
        period = np.zeros(len(given)) if self.period is None else self.period
        np.minimum.at(start, clusters[given > 0], period[given > 0])
        # Centers that are each seen once differ only in whether they start at all.
        once = len(np.unique([clusters, period], axis=1).T) == len(start)
        counts = np.unique(np.isinf(start) if once else start, return_counts=True)[1]
        return int(counts.min()) if len(counts) == 2 else None
