"""Covariances of the coefficients, in coordinates in which the bread is the identity."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.fitting.cells import Cells, gram, sum_by
from lago_core.lazy import lazy
from lago_core.links import BINOMIAL, VarianceFunction


@dataclass(frozen=True, eq=False)
class Scores:
    """The estimating equations at their solution, for a design orthonormal under the information.

    `basis` maps that design's coefficients to the user's. `variance` is `V(fitted)`.
    """

    cells: Cells
    basis: Floats
    family: VarianceFunction
    fitted: Floats
    variance: Floats
    k: Floats
    information: Floats

    @lazy
    def squared_errors(self) -> Floats:
        """Each cell's sum over patients of `(y − fitted)²`."""
        return self.cells.scatter + self.cells.size * (self.cells.mean - self.fitted) ** 2

    @property
    def center(self) -> Ints:
        assert self.cells.center is not None
        return self.cells.center

    def by_center(self) -> Floats:
        """Scores summed within centers: (trials, centers, terms)."""
        factor = self.cells.mass * self.k * (self.cells.mean - self.fitted)
        return sum_by(self.center, self.cells.design, factor)


def _sandwich(s: Scores) -> Floats:
    return gram(s.cells.design, (s.cells.weight * s.k) ** 2 * s.squared_errors)


def _model(s: Scores) -> Floats:
    trials, _, terms = s.cells.design.shape
    if s.cells.binary and s.family is BINOMIAL:
        return np.tile(np.eye(terms), (trials, 1, 1))
    if s.cells.binary:
        # Least squares does not weight by the binomial variance, so that goes in the meat.
        known = BINOMIAL.variance(np.clip(s.fitted, 0, 1))
        return gram(s.cells.design, s.cells.mass * s.k**2 * known)
    pearson = (s.squared_errors / s.variance) @ s.cells.weight
    return (pearson / max(s.cells.size.sum() - terms, 1))[:, None, None] * np.eye(terms)


def _cluster(s: Scores) -> Floats:
    scores = s.by_center()
    return scores.mT @ scores


def _cluster_corrected(s: Scores) -> Floats:
    """Mancl and DeRouen: each center's score is scaled by the bread of the other centers."""
    shifts = s.by_center()
    weights = s.cells.mass * s.information
    bread = gram(s.cells.design, weights)
    bread[~weights.any(axis=1)] = np.eye(bread.shape[-1])
    order = np.argsort(s.center, kind="stable")
    for index, cells in enumerate(np.split(order, np.flatnonzero(np.diff(s.center[order])) + 1)):
        own, score = gram(s.cells.design[:, cells], weights[:, cells]), shifts[:, index, :, None]
        # A center whose leverages add up to less than 1 cannot be a term's only source.
        if np.trace(own, axis1=1, axis2=2).max() < 0.999:
            score[:] = np.linalg.solve(bread - own, score)
        else:
            score[:] = _shortest_solution(bread - own, score)
    return shifts.mT @ shifts


def _shortest_solution(matrix: Floats, right: Floats) -> Floats:
    """The Moore-Penrose solution. In these coordinates no unit, origin or label can change it."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors @ (vectors.mT @ right / np.where(values > 1e-11, values, np.inf)[..., None])


COVARIANCES: dict[str, Callable[[Scores], Floats]] = {
    "sandwich": _sandwich,
    "model": _model,
    "cluster": _cluster,
    "cluster-corrected": _cluster_corrected,
}
