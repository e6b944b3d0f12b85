"""The estimating equations at their solution: what every variance is made from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.cells import Cells
from lago_core.fitting.design import DesignMatrix, totals_by
from lago_core.lazy import lazy
from lago_core.trial.links import VarianceFunction


class Bordered(NamedTuple):
    """A symmetric matrix over the dense columns and the absorbed centers, for each trial.

    The centers' own block is `diag(diagonal) + shared·shared'`, so that memory grows only in
    proportion to their number. `cross` is (trials, centers, columns).
    """

    dense: Floats
    cross: Floats
    diagonal: Floats
    shared: Floats

    @classmethod
    def plain(cls, dense: Floats) -> "Bordered":
        """Without centers."""
        return cls(dense, dense[:, :0], dense[:, :0, 0], dense[:, :0, 0])

    def between(self, rows: Floats) -> Floats:
        """`rows·M·rows'` for rows (trials, rows, coordinates), or with the dense ones alone."""
        dense, centers = np.split(rows, [self.dense.shape[-1]], axis=-1)
        found = dense @ self.dense @ dense.mT
        if not centers.shape[-1]:
            return found
        mixed, shared = centers @ self.cross @ dense.mT, centers @ self.shared[..., None]
        own = (centers * self.diagonal[:, None]) @ centers.mT + shared @ shared.mT
        return np.asarray(found + mixed + mixed.mT + own)


@dataclass(frozen=True, eq=False)
class Scores:
    """In working coordinates, in which the bread `A = Σ w·k·d·vv'` is the identity.

    They are the dense columns of `design`, then each absorbed center's indicator divided by the
    root of its information. `tested` (trials, terms, columns) gives the doses' effects from
    them, and `center_effects` are (trials, absorbed centers). The rest are (trials, cells):
    `variance` is `V(fitted)`, and `information` is `k·d`.
    """

    cells: Cells
    design: DesignMatrix
    tested: Floats
    variance_function: VarianceFunction
    center_effects: Floats
    fitted: Floats
    variance: Floats
    k: Floats
    information: Floats
    observed: Floats | None = None
    """Where the scores' true derivative is not the bread: it is `Σ w·k·d·v·observed'`."""

    @lazy
    def squared_errors(self) -> Floats:
        """Each cell's sum over patients of `(y − fitted)²`."""
        return self.cells.scatter + self.cells.size * (self.cells.mean - self.fitted) ** 2

    @property
    def factor(self) -> Floats:
        """What multiplies `v` in each cell's score."""
        return self.cells.mass * self.k * (self.cells.mean - self.fitted)

    @lazy
    def roots(self) -> Floats:
        """The root of each absorbed center's information: (trials, centers)."""
        if self.design.center is None:
            return self.information[:, :0]
        information = totals_by(self.design.center, self.cells.mass * self.information)
        return np.sqrt(np.where(information > 0, information, 1))

    @property
    def coordinates(self) -> int:
        return self.design.columns + self.roots.shape[1]

    def sums(self, values: Floats) -> Floats:
        """`Σ value·v` for values (cells,)."""
        sums = self.design.sums(np.broadcast_to(values, self.fitted.shape))
        sums[:, self.design.columns :] /= self.roots
        return sums

    def gram(self, weights: Floats) -> Bordered:
        """`Σ weight·vv'` for weights (trials, cells)."""
        dense, cross, diagonal = self.design.blocks(weights)
        return Bordered(
            dense, cross / self.roots[..., None], diagonal / self.roots**2, 0 * diagonal
        )
