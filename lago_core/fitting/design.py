"""Linear algebra over a batch of designs, with center effects absorbed.

A center's indicator is never formed. Its part in each product is a sum over the center's cells, and
it drops out of the other columns' equations once those are centered within centers (Frisch, Waugh
and Lovell).
"""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.cells import Cells

# Entries of a temporary copy of the design: 16 MB.
BLOCK = 2_000_000
# Below this singular value, a solution would keep under half of its digits.
RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """The `dense` columns (trials, cells, columns), then an indicator for each `center`, if any."""

    dense: Floats
    center: Ints | None = None

    @classmethod
    def of(cls, cells: Cells) -> "DesignMatrix":
        """A copy of the cells' design, which can be changed in place."""
        if cells.absorbed is None:
            return cls(cells.design.copy())
        kept = cells.absorbed.kept(cells.design.shape[-1])
        return cls(cells.design.take(kept, axis=-1), cells.center)

    def __getitem__(self, trials: Bools | slice) -> "DesignMatrix":
        return DesignMatrix(self.dense[trials], self.center)

    @property
    def columns(self) -> int:
        return self.dense.shape[-1]

    def predict(self, coefficients: Floats) -> Floats:
        """η for each trial and cell."""
        eta = (self.dense @ coefficients[:, : self.columns, None])[..., 0]
        return eta if self.center is None else eta + coefficients[:, self.columns + self.center]

    def sums(self, values: Floats) -> Floats:
        """`Σ value·v` for values (trials, cells)."""
        dense = (values[:, None] @ self.dense)[:, 0]
        if self.center is None:
            return dense
        return np.concatenate([dense, totals_by(self.center, values)], axis=1)

    def blocks(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """`Σ weight·vv'` in parts: dense by dense, centers by dense, and the centers' diagonal."""
        dense = gram(self.dense, weights)
        if self.center is None:
            return dense, dense[:, :0], dense[:, :0, 0]
        return dense, sum_by(self.center, self.dense, weights), totals_by(self.center, weights)

    def center_within(self, weights: Floats) -> Floats:
        """Subtract each center's weighted mean row, in place: (trials, centers, columns)."""
        if self.center is None:
            return self.dense[:, :0]
        weights = np.broadcast_to(weights, self.dense.shape[:2])
        total = totals_by(self.center, weights)
        means = sum_by(self.center, self.dense, weights) / np.where(total > 0, total, 1)[..., None]
        for block in _blocks(self.dense):
            self.dense[:, block] -= means[:, self.center[block]]
        return means

    def transform(self, basis: Floats) -> None:
        """Replace the dense columns by `dense @ basis`, without a second copy of them."""
        for block in _blocks(self.dense):
            self.dense[:, block] = self.dense[:, block] @ basis

    def make_orthonormal(self, weights: Floats) -> tuple[Floats, Floats, Bools]:
        """Center and rescale in place, under weights that add up to 1.

        Returns the centers' means, the matrix that then multiplied the columns, and whether each
        trial's columns are independent, whatever their units and offsets. If not, they become 0.
        """
        means = self.center_within(weights)
        factor = triangle(self.dense, weights)
        whole = np.linalg.norm(factor, axis=-2)
        if self.center is None:
            # The first column is usually the constant, and what is left of the rest is centered.
            varying, independent, whole = factor[:, 1:, 1:], whole[:, 0] > 0, whole[:, 1:]
        else:
            varying, independent = factor, np.ones(len(factor), bool)
            whole = np.sqrt(whole**2 + np.bincount(self.center, weights) @ means**2)
        left = np.linalg.norm(varying, axis=-2)
        independent &= (left > 1e-11 * whole).all(axis=-1)
        if varying.shape[-1]:
            scaled = varying / np.where(left > 0, left, 1)[:, None]
            independent &= np.linalg.svd(scaled, compute_uv=False)[:, -1] > RANK_TOLERANCE
        basis = np.linalg.inv(np.where(independent[:, None, None], factor, np.eye(self.columns)))
        basis[~independent] = 0
        self.transform(basis)
        return means, basis, independent


def _blocks(dense: Floats) -> list[slice]:
    length = max(BLOCK // dense.shape[-1], dense.shape[-1])
    return [slice(start, start + length) for start in range(0, dense.shape[1], length)]


def gram(dense: Floats, weights: Floats) -> Floats:
    """`Σ weight·vv'` for each trial: (trials, columns, columns)."""
    parts = ((dense[:, b] * weights[:, b, None]).mT @ dense[:, b] for b in _blocks(dense))
    return np.asarray(sum(parts))


def triangle(dense: Floats, weights: Floats) -> Floats:
    """The square triangular `R` with `R'R = Σ weight·vv'`, from QR so as not to square errors."""
    trials, _, columns = dense.shape
    factor = np.zeros((trials, columns, columns))
    for block in _blocks(dense):
        stacked = np.concatenate([dense[:, block] * np.sqrt(weights[block, None]), factor], axis=1)
        factor[:] = np.linalg.qr(stacked, mode="r")
    return factor


def totals_by(group: Ints, values: Floats) -> Floats:
    """The sum of values (trials, cells) within each group: (trials, groups)."""
    return sum_by(group, values[..., None], np.ones(1))[..., 0]


def sum_by(group: Ints, dense: Floats, weights: Floats) -> Floats:
    """`Σ weight·v` within each group: (trials, groups, columns)."""
    trials, count = len(dense), int(group.max()) + 1
    flat = (group + count * np.arange(trials)[:, None]).ravel()
    if dense.size > BLOCK and dense.shape[-1] > 1:
        # One pass over a large table repays the import.
        from scipy import sparse

        each = np.broadcast_to(weights, dense.shape[:2]).ravel()
        adding = sparse.csc_array((each, flat, np.arange(len(flat) + 1)), dtype=float)
        return np.asarray(adding @ dense.reshape(len(flat), -1)).reshape(trials, count, -1)
    sums = [np.bincount(flat, (column * weights).ravel()) for column in np.moveaxis(dense, -1, 0)]
    return np.stack(sums, axis=-1).astype(float).reshape(trials, count, -1)
