"""How centers vary: a level, a slope for each dose, and a part that passes from period to period.

On the link scale a center's cells are `z = Xβ + Uu + e`, with `u ~ N(0, Σ)` and e of variance 1/w.
All that any Σ needs of the data is `U'WU` and `U'WX` for each center, and `X'WX`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.fitting.design import gram, inner, sum_by

# Entries of a block of columns that are made at a time: 8 MB.
BLOCK = 1_000_000


class Spread(NamedTuple):
    """The SDs of centers' levels, of their passing parts, and of their slopes over the effects.

    `memory` is the correlation of the passing part from one period to the next.
    """

    level: float
    passing: float
    memory: float
    slopes: float


@dataclass(frozen=True, eq=False)
class Sums:
    """`X'WX`, and by cluster `U'WU` and `U'WX`. The last column of X is the outcome.

    U is a level, then as many slopes as there are `effects` to scale them, then the periods.
    """

    whole: Floats
    own: Floats
    cross: Floats
    effects: Floats

    @classmethod
    def of(
        cls,
        columns: Callable[[Ints], Floats],
        weight: Floats,
        cluster: Ints | None,
        period: Ints | None,
        doses: Floats,
        first: Floats | None = None,
    ) -> "Sums":
        """`columns` gives X for some cells. `doses` are those with slopes: (cells, slopes).

        X starts with any `first` columns (1, cells, columns), which may be `Factored`.
        """
        first = np.zeros((1, len(weight), 0)) if first is None else first
        width, slopes = columns(np.arange(1)).shape[1], doses.shape[1]
        periods = 0 if period is None else int(period.max()) + 1
        count, size = 0 if cluster is None else int(cluster.max()) + 1, 1 + slopes + periods
        whole, both = np.zeros((width, width)), np.zeros((count, size, size + width))
        order, border = np.arange(len(weight)), np.zeros((first.shape[-1], width))
        if cluster is not None:
            order = np.lexsort([cluster] if period is None else [period, cluster])
        for cells in np.array_split(order, len(order) * width // BLOCK + 1):
            x = columns(cells)
            weighted = weight[cells, None] * x
            whole += x.T @ weighted
            border += inner(first[:, cells], weighted[None])[0]
            if cluster is None:
                continue
            turn = np.zeros(len(cells), np.intp) if period is None else period[cells]
            u = np.column_stack([np.ones(len(x)), doses[cells], turn[:, None] == range(periods)])
            weighted, unit = np.hstack([weight[cells, None] * u, weighted]), cluster[cells]
            starts = np.flatnonzero(np.diff(unit, prepend=-1))
            for index in range(1 + slopes):
                both[unit[starts], index] += np.add.reduceat(u[:, index, None] * weighted, starts)
            if periods:
                starts = np.flatnonzero(np.diff(unit * periods + turn, prepend=-1))
                both[unit[starts], 1 + slopes + turn[starts]] += np.add.reduceat(weighted, starts)
        cross = np.zeros((count, size, first.shape[-1]))
        if first.shape[-1]:
            whole = np.block([[gram(first, weight[None])[0], border], [border.T, whole]])
        if first.shape[-1] and cluster is not None:
            for index, factor in enumerate([1, *doses.T]):
                cross[:, index] = sum_by(cluster, first, weight * factor)[0]
            if period is not None:
                visits = sum_by(cluster * periods + period, first, weight)[0]
                center, turn = np.divmod(np.arange(len(visits)), periods)
                cross[center, 1 + slopes + turn] = visits
        cross = np.concatenate([cross, both[..., size:]], axis=-1)
        return cls(whole, both[..., :size], cross, np.zeros(slopes))

    def through(self, matrix: Floats) -> "Sums":
        """The sums for the columns `X @ matrix`."""
        return replace(self, whole=matrix.T @ self.whole @ matrix, cross=self.cross @ matrix)

    def root(self, spread: Spread) -> Floats:
        """R with `RR' = Σ`. Half of a slope's variance is shared by all components of a center."""
        slopes, size = len(self.effects), self.own.shape[-1]
        lags = np.abs(np.subtract.outer(*[np.arange(size - 1 - slopes)] * 2))
        root = np.zeros((size, size))
        root[0, 0] = spread.level
        # The symmetric root of (I + 11')/2, which treats all components alike.
        shared = (np.eye(slopes) + 1 / (1 + np.sqrt(1 + slopes))) / np.sqrt(2)
        root[1 : 1 + slopes, 1 : 1 + slopes] = spread.slopes * self.effects[:, None] * shared
        root[1 + slopes :, 1 + slopes :] = spread.passing * np.linalg.cholesky(spread.memory**lags)
        return root

    def covariance(self, spread: Spread, clusters: Ints | slice = slice(None)) -> Floats:
        """`(U'WU + Σ⁻¹)⁻¹`: the covariance of each cluster's u, given the coefficients."""
        root = self.root(spread)
        return root @ np.linalg.inv(np.eye(len(root)) + root.T @ self.own[clusters] @ root) @ root.T

    def gram(self, spread: Spread, levels: Floats) -> tuple[Floats, Floats]:
        """`X'V⁻¹X` and `log |V|` for each of these SDs of the levels, in the spread's own place."""
        root = self.root(spread._replace(level=0))
        middle = np.eye(len(root)) + root.T @ self.own @ root
        covariance, width = root @ np.linalg.inv(middle) @ root.T, len(self.whole)
        taken = covariance @ self.cross
        rest = self.whole - self.cross.reshape(-1, width).T @ taken.reshape(-1, width)
        # The level adds a matrix of rank one to each cluster's V (Sherman and Morrison).
        first = self.own[:, :1]
        sums = self.cross[:, 0] - (first @ taken)[:, 0]
        information = first[:, 0, 0] - (first @ covariance @ first.mT)[:, 0, 0]
        ratio = 1 + np.multiply.outer(levels**2, information)
        lost = [(sums.T * share) @ sums for share in levels[:, None] ** 2 / ratio]
        return rest - lost, np.linalg.slogdet(middle)[1].sum() + np.log(ratio).sum(axis=1)
