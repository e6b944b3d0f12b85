"""The arrays that a fit works on, and the linear algebra over them."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints

BLOCK = 2_000_000
RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Cells:
    """A batch of trials that share their cells' centers, sizes and weights.

    design: (trials, cells, terms). mean, scatter: (trials, cells). size, weight, center: (cells,).
    """

    design: Floats
    mean: Floats
    scatter: Floats
    size: Floats
    weight: Floats
    center: Ints | None
    binary: bool

    @property
    def mass(self) -> Floats:
        """Each cell's total sampling weight."""
        return self.size * self.weight


def _blocks(design: Floats) -> list[slice]:
    """Ranges of cells small enough that a weighted copy of one costs little memory."""
    length = max(BLOCK // design.shape[-1], design.shape[-1])
    return [slice(start, start + length) for start in range(0, design.shape[1], length)]


def gram(design: Floats, weights: Floats) -> Floats:
    """`Σ weight·vv'` for each trial: (trials, terms, terms)."""
    parts = ((design[:, b] * weights[:, b, None]).mT @ design[:, b] for b in _blocks(design))
    return np.asarray(sum(parts))


def triangle(cells: Cells) -> Floats:
    """The square triangular factor `R` of the design under each cell's share of the weight."""
    trials, _, terms = cells.design.shape
    roots = np.sqrt(cells.mass / cells.mass.sum())
    factor = np.zeros((trials, terms, terms))
    for block in _blocks(cells.design):
        stacked = np.concatenate([cells.design[:, block] * roots[block, None], factor], axis=1)
        factor[:] = np.linalg.qr(stacked, mode="r")
    return factor


def full_rank(factor: Floats) -> Bools:
    """Whether each trial's columns are independent, whatever their units and offsets."""
    whole = np.linalg.norm(factor, axis=-2)
    centered = np.linalg.norm(factor[:, 1:, 1:], axis=-2)
    independent = (whole[:, 0] > 0) & (centered > 1e-11 * whole[:, 1:]).all(axis=-1)
    if factor.shape[-1] == 1:
        return independent
    scaled = factor[:, 1:, 1:] / np.where(centered > 0, centered, 1)[:, None]
    return independent & (np.linalg.svd(scaled, compute_uv=False)[:, -1] > RANK_TOLERANCE)


def predict(design: Floats, coefficients: Floats) -> Floats:
    """η for each trial and cell."""
    return (design @ coefficients[..., None])[..., 0]


def transform(design: Floats, basis: Floats) -> None:
    """Replace the design by `design @ basis`, without a second copy of it."""
    for block in _blocks(design):
        design[:, block] = design[:, block] @ basis


def sum_by(group: Ints, design: Floats, weights: Floats) -> Floats:
    """`Σ weight·v` within each group that occurs: (trials, groups, terms)."""
    order = np.argsort(group, kind="stable")
    starts = np.flatnonzero(np.diff(group[order], prepend=-1))
    columns = ((column * weights)[:, order] for column in np.moveaxis(design, -1, 0))
    return np.stack([np.add.reduceat(column, starts, axis=1) for column in columns], axis=-1)
