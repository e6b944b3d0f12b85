"""The estimating equations at their solution: what every variance is made from."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.cells import Cells
from lago_core.fitting.design import Design, totals_by
from lago_core.lazy import lazy
from lago_core.trial.links import VarianceFunction


@dataclass(frozen=True, eq=False)
class Scores:
    """In working coordinates, in which the bread `A = Σ w·k·d·vv'` is the identity.

    They are the dense columns of `design`, then each absorbed center's indicator divided by the
    root of its information. `tested` (trials, terms, coordinates) gives the doses' effects from
    them, and `center_effects` are (trials, absorbed centers). The rest are (trials, cells):
    `variance` is `V(fitted)`, and `information` is `k·d`.
    """

    cells: Cells
    design: Design
    tested: Floats
    variance_function: VarianceFunction
    center_effects: Floats
    fitted: Floats
    variance: Floats
    k: Floats
    information: Floats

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

    def gram(self, weights: Floats) -> Floats:
        """`Σ weight·vv'` for weights (trials, cells)."""
        dense, cross, diagonal = self.design.blocks(weights)
        return joined(dense, cross / self.roots[..., None], diagonals(diagonal / self.roots**2))


def joined(dense: Floats, cross: Floats, centers: Floats) -> Floats:
    """The symmetric matrix of these blocks."""
    return np.block([[dense, cross.mT], [cross, centers]]) if cross.size else dense


def diagonals(values: Floats) -> Floats:
    return values[..., None] * np.eye(values.shape[-1])
