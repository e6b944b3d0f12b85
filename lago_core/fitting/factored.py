"""A design that is mostly indicators, such as those of hundreds of periods, kept sparse.

Rescaling its columns would fill it in, and each product of it would then take time in proportion
to the cells times the square of the columns. So it is kept as sparse rows times a small matrix.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from lago_core.arrays import Bools, Floats, Ints

# Indicators depend on each other exactly or not at all, so a smaller eigenvalue is rounding.
NULL = 1e-12

Part = tuple[Any, Floats]


class Factored:
    """Stands in for one trial's columns (1, cells, columns): the sum of each part's `rows @ mix`.

    Whatever is not defined here, numpy does with the full array: as rightly, but slowly.
    """

    def __init__(self, *parts: Part) -> None:
        merged: dict[int, Part] = {}
        for rows, mix in parts:
            merged[id(mix)] = (merged[id(mix)][0] + rows if id(mix) in merged else rows, mix)
        self.parts = [*merged.values()]
        self.shape = (1, parts[0][0].shape[0], parts[0][1].shape[1])

    @classmethod
    def of(cls, design: Floats, marking: Bools, center: Ints | None, weights: Floats) -> Factored:
        """For a design (cells, columns), whose columns that are `marking` are indicators.

        What the indicators leave of the other columns is made orthonormal, so that no product of
        the rows loses digits. Any absorbed centers get indicators too, which come last.
        """
        cells, columns = np.nonzero((design != 0) & marking)
        entries = np.ones(len(cells)), (cells, marking.cumsum()[columns] - 1)
        marks, unit = sparse.csr_array(entries, (len(design), marking.sum())), np.eye(len(marking))
        marks = marks if center is None else sparse.hstack([marks, _marks(center)], format="csr")
        values, vectors, scale = _spectrum(marks, weights)
        inverse_root = vectors / np.sqrt(values) / scale[:, None]
        left, taken = design[:, ~marking], np.zeros((marks.shape[1], (~marking).sum()))
        for _ in range(2):  # The second round mends the rounding of the first.
            more = inverse_root @ (inverse_root.T @ (marks.T @ (weights[:, None] * left)))
            left, taken = left - marks @ more, taken + more
        q, r = np.linalg.qr(np.sqrt(weights)[:, None] * left)
        of_marks = taken @ unit[~marking]
        of_marks[: marking.sum()] += unit[marking]
        rows = sparse.hstack([sparse.csr_array(q / np.sqrt(weights)[:, None]), marks], format="csr")
        return cls((rows, np.vstack([r @ unit[~marking], of_marks])))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        rows, mix = self._joined()
        return np.asarray(rows @ mix)[None]

    def __getitem__(self, at: Any) -> Any:
        """The one trial `[trials]`, some cells `[:, cells]`, or some columns `[..., columns]`.

        A table of cells, or a single column, is an array.
        """
        if not isinstance(at, tuple):
            return self if not isinstance(at, int) else np.asarray(self)[at]
        if at[0] is not ...:
            found = Factored(*((rows[at[1].ravel()], mix) for rows, mix in self.parts))
            return found if at[1].ndim == 1 else np.asarray(found).reshape(1, *at[1].shape, -1)
        if isinstance(at[1], int):
            return np.asarray(self[..., [at[1]]])[..., 0]
        return Factored(*((rows, mix[:, at[1]]) for rows, mix in self.parts))

    def __mul__(self, factors: Floats) -> Factored:
        """By a number for each cell: (1, cells, 1)."""
        return self._after(sparse.diags_array(factors.ravel()))

    def __truediv__(self, divisors: Floats) -> Factored:
        return self * (1 / divisors)

    def __add__(self, other: Factored) -> Factored:
        return Factored(*self.parts, *other.parts)

    def __sub__(self, other: Factored) -> Factored:
        return Factored(*self.parts, *((-rows, mix) for rows, mix in other.parts))

    def __matmul__(self, matrix: Floats) -> Any:
        """A single column is an array."""
        found = Factored(*((rows, mix @ matrix[0]) for rows, mix in self.parts))
        return found if found.shape[-1] > 1 else np.asarray(found)

    def finite(self) -> Factored:
        """With 0 in the place of what is not a number."""
        for rows, mix in self.parts:
            for values in (rows.data, mix):
                np.nan_to_num(values, copy=False, posinf=0, neginf=0)
        return self

    def beside(self, column: Floats) -> Factored:
        """With one more column (1, cells)."""
        parts = ((rows, np.pad(mix, [(0, 0), (0, 1)])) for rows, mix in self.parts)
        last = np.eye(1, self.shape[-1] + 1, self.shape[-1])
        return Factored(*parts, (sparse.csr_array(column.T), last))

    def less(self, group: Ints, values: Floats) -> Factored:
        """Less each group's row of `values` (1, groups, columns)."""
        return Factored(*self.parts, (_marks(group), -values[0]))

    def lower_centers(self, means: Floats) -> None:
        """The same in place, for the absorbed centers."""
        self.parts[0][1][-means.shape[1] :] -= means[0]

    def sum_by(self, group: Ints, weights: Floats) -> Factored:
        return self._after(_marks(group, np.broadcast_to(weights, self.shape[:2])[0]).T.tocsr())

    def inner(self, other: Factored | Floats) -> Floats:
        """`self'·other`."""
        rows, mix = self._joined()
        if not isinstance(other, Factored):
            return np.asarray(mix.T @ (rows.T @ other[0]))[None]
        others, other_mix = other._joined()
        return np.asarray(mix.T @ ((rows.T @ others) @ other_mix))[None]

    def quadratic(self, form: Floats) -> Floats:
        """`v'·form·v` for each cell."""
        rows, mix = self._joined()
        return np.asarray(rows.multiply(rows @ (mix @ form[0] @ mix.T)).sum(axis=1))[None]

    def root(self, weights: Floats) -> Floats:
        """A few rows `R` with `R'R = Σ weight·vv'`."""
        rows, mix = self._joined()
        values, vectors, scale = _spectrum(rows, weights)
        return np.asarray((vectors * np.sqrt(values)).T * scale @ mix)[None]

    def _after(self, operator: Any) -> Factored:
        return Factored(*((operator @ rows, mix) for rows, mix in self.parts))

    def _joined(self) -> Part:
        rows, mixes = zip(*self.parts, strict=True)
        return sparse.hstack(rows, format="csr"), np.vstack(mixes)


def _marks(group: Ints, values: Floats | None = None) -> Any:
    """(cells, groups), with each cell's value or 1 in its group's column."""
    values = np.ones(len(group)) if values is None else values
    return sparse.csr_array((values, group, np.arange(len(group) + 1)))


def _spectrum(rows: Any, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Of `Σ weight·vv'` with a unit diagonal: the eigenpairs that are not null, and the scale."""
    product = (rows.T @ (sparse.diags_array(weights) @ rows)).toarray()
    scale = np.sqrt(np.diag(product))
    values, vectors = np.linalg.eigh(product / scale / scale[:, None])
    return values[values > NULL], vectors[:, values > NULL], scale
