"""Covariances of the coefficients: each variance is a function of the same scores and bread."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.fitting.cells import Cells, gram, sum_by
from lago_core.links import BINOMIAL, Family


@dataclass(frozen=True, eq=False)
class Scores:
    """The estimating equations at their solution. `basis` maps its coefficients to the user's."""

    cells: Cells
    basis: Floats
    family: Family
    fitted: Floats
    k: Floats
    information: Floats

    @cached_property
    def bread(self) -> Floats:
        return gram(self.cells.design, self.cells.mass * self.information)

    @cached_property
    def inverse(self) -> Floats:
        return np.linalg.pinv(self.bread, hermitian=True)

    @cached_property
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
        return sum_by(self.center, self.cells.design * factor[..., None])

    def around(self, meat: Floats) -> Floats:
        return self.inverse @ meat @ self.inverse


def _sandwich(s: Scores) -> Floats:
    return s.around(gram(s.cells.design, (s.cells.weight * s.k) ** 2 * s.squared_errors))


def _model(s: Scores) -> Floats:
    if s.cells.binary and s.family is BINOMIAL:
        return s.inverse
    if s.cells.binary:
        # Least squares does not weight by the binomial variance, so that goes in the meat.
        known = BINOMIAL.variance(np.clip(s.fitted, 0, 1))
        return s.around(gram(s.cells.design, s.cells.mass * s.k**2 * known))
    pearson = (s.squared_errors / s.family.variance(s.fitted)) @ s.cells.weight
    freedom = max(s.cells.size.sum() - s.cells.design.shape[-1], 1)
    return (pearson / freedom)[:, None, None] * s.inverse


def _cluster(s: Scores) -> Floats:
    scores = s.by_center()
    return s.around(scores.mT @ scores)


def _cluster_corrected(s: Scores) -> Floats:
    """Mancl and DeRouen: each center's score is scaled by the bread of the other centers."""
    shifts = s.by_center()
    weights = s.cells.mass * s.information
    order = np.argsort(s.center, kind="stable")
    for index, own in enumerate(np.split(order, np.flatnonzero(np.diff(s.center[order])) + 1)):
        others = s.bread - gram(s.cells.design[:, own], weights[:, own])
        shifts[:, index] = _shortest_solution(others, shifts[:, index, :, None], s.basis)[..., 0]
    return shifts.mT @ shifts


def _shortest_solution(matrix: Floats, right: Floats, basis: Floats) -> Floats:
    """The Moore-Penrose solution, where length is measured in the user's coefficients."""
    values, vectors = np.linalg.eigh(matrix)
    null = values <= 1e-11 * values[:, -1:]
    solution = vectors @ (vectors.mT @ right / np.where(null, np.inf, values)[..., None])
    if nullity := null.sum(axis=1).max():
        free = (vectors * null[:, None])[..., :nullity]
        solution -= free @ np.linalg.pinv(basis @ free) @ (basis @ solution)
    return solution


COVARIANCES: dict[str, Callable[[Scores], Floats]] = {
    "sandwich": _sandwich,
    "model": _model,
    "cluster": _cluster,
    "cluster-corrected": _cluster_corrected,
}
