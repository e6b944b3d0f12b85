"""Linear algebra over a batch of designs, with center effects absorbed.

A center's indicator is never formed. Its part in each product is a sum over the center's cells, and
it drops out of the other columns' equations once those are centered within centers (Frisch, Waugh
and Lovell).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeGuard, cast

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.cells import Cells

if TYPE_CHECKING:
    from lago_core.fitting.factored import Factored

# Entries of a temporary copy of the design: 16 MB.
BLOCK = 2_000_000
# Below this singular value, a solution would keep under half of its digits.
RANK_TOLERANCE = 1e-7
# Sparse rows pay from so many indicators, and so many multiplications in one product of the design.
MANY_INDICATORS, MUCH_WORK = 40, 20_000_000


@dataclass(frozen=True, eq=False)
class DesignMatrix:
    """The `dense` columns (trials, cells, columns), then an indicator for each `center`, if any.

    `dense` may be `Factored`, which the functions of this module take in an array's place.
    """

    dense: Floats
    center: Ints | None = None

    @classmethod
    def of(cls, cells: Cells) -> DesignMatrix:
        """A copy of the cells' design, which can be changed in place."""
        if cells.absorbed is None:
            return cls(cells.design.copy())
        kept = cells.absorbed.kept(cells.design.shape[-1])
        return cls(cells.design.take(kept, axis=-1), cells.center)

    def factored(self, weights: Floats) -> DesignMatrix:
        """The same, but `Factored` if it is one trial's and mostly indicators."""
        (trials, count, columns), center = self.dense.shape, self.center
        size = columns + (0 if center is None else int(center.max()) + 1)
        if trials > 1 or columns < MANY_INDICATORS or count * columns**2 < max(MUCH_WORK, size**3):
            return self
        marks = self.dense[0] == 1
        ones = marks.sum(axis=0)
        marking = (marks | (self.dense[0] == 0)).all(axis=0) & (ones > 0) & (4 * ones <= count)
        if marking.sum() < max(MANY_INDICATORS, 2 * (~marking).sum()) or weights.min() <= 0:
            return self
        from lago_core.fitting.factored import Factored

        dense = Factored.of(self.dense[0], marking, center, weights / weights.sum())
        return DesignMatrix(cast(Floats, dense), center)

    def __getitem__(self, trials: Bools | slice) -> DesignMatrix:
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
        if _is_factored(self.dense):
            dense = self.dense.inner(values[..., None])[..., 0]
        else:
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
            return np.zeros((self.dense.shape[0], 0, self.columns))
        weights = np.broadcast_to(weights, self.dense.shape[:2])
        total = totals_by(self.center, weights)
        means = sum_by(self.center, self.dense, weights) / np.where(total > 0, total, 1)[..., None]
        self.lower(means)
        return means

    def lower(self, rows: Floats) -> None:
        """Subtract a row for each center, in place."""
        assert self.center is not None
        if _is_factored(self.dense):
            self.dense.lower_centers(rows)
            return
        for block in _blocks(self.dense):
            self.dense[:, block] -= rows[:, self.center[block]]

    def transform(self, basis: Floats) -> None:
        """Replace the dense columns by `dense @ basis`, without a second copy of them."""
        if _is_factored(self.dense):
            self.dense.parts = [(rows, mix @ basis[0]) for rows, mix in self.dense.parts]
            return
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


def _is_factored(dense: object) -> TypeGuard[Factored]:
    """Its module imports scipy's sparse arrays, which most analyses can do without."""
    return not isinstance(dense, np.ndarray)


def _blocks(dense: Floats) -> list[slice]:
    length = max(BLOCK // max(dense.shape[-1], 1), dense.shape[-1])
    return [slice(start, start + length) for start in range(0, dense.shape[1], length)]


def gram(dense: Floats, weights: Floats) -> Floats:
    """`Σ weight·vv'` for each trial: (trials, columns, columns)."""
    if _is_factored(dense):
        return dense.inner(dense * weights[..., None])
    parts = ((dense[:, b] * weights[:, b, None]).mT @ dense[:, b] for b in _blocks(dense))
    return np.asarray(sum(parts))


def triangle(dense: Floats, weights: Floats) -> Floats:
    """The square triangular `R` with `R'R = Σ weight·vv'`, from QR so as not to square errors."""
    if _is_factored(dense):
        dense = dense.root(weights)
        weights = np.ones(dense.shape[1])
    trials, _, columns = dense.shape
    factor = np.zeros((trials, columns, columns))
    for block in _blocks(dense):
        stacked = np.concatenate([dense[:, block] * np.sqrt(weights[block, None]), factor], axis=1)
        factor[:] = np.linalg.qr(stacked, mode="r")
    return factor


def inner(left: Floats, right: Floats) -> Floats:
    """`Σ left·right'` over cells."""
    return left.inner(right) if _is_factored(left) else left.mT @ right


def quadratic(dense: Floats, form: Floats) -> Floats:
    """`v'·form·v` for each cell."""
    return dense.quadratic(form) if _is_factored(dense) else np.vecdot(dense @ form, dense)


def beside(dense: Floats, column: Floats) -> Floats:
    if _is_factored(dense):
        return cast(Floats, dense.beside(column))
    return np.concatenate([dense, column[..., None]], axis=-1)


def less(dense: Floats, group: Ints, values: Floats) -> Floats:
    """Each row, less its group's row of `values` (trials, groups, columns)."""
    if _is_factored(dense):
        return cast(Floats, dense.less(group, values))
    return np.asarray(dense - values[:, group])


def finite(dense: Floats) -> Floats:
    """With 0 in the place of what is not a number."""
    if _is_factored(dense):
        return cast(Floats, dense.finite())
    return np.nan_to_num(dense, posinf=0, neginf=0)


def mean_by(group: Ints, dense: Floats, weights: Floats, totals: Floats) -> Floats:
    """For groups that are nearly as many as the cells. `totals` are those of their weights."""
    if _is_factored(dense):
        return cast(Floats, dense.sum_by(group, weights) / totals[..., None])
    return sum_by(group, dense, weights) / totals[..., None]


def totals_by(group: Ints, values: Floats) -> Floats:
    """The sum of values (trials, cells) within each group: (trials, groups)."""
    return sum_by(group, values[..., None], np.ones(1))[..., 0]


def sum_by(group: Ints, dense: Floats, weights: Floats) -> Floats:
    """`Σ weight·v` within each group: (trials, groups, columns)."""
    if _is_factored(dense):
        return np.asarray(dense.sum_by(group, weights))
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
