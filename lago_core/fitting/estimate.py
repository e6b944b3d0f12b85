"""The fit over a batch axis. A real analysis is a batch of one; a simulation is thousands."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.cells import Cells, full_rank, triangle
from lago_core.fitting.model import Model
from lago_core.fitting.scoring import Equations, Fault, solve
from lago_core.fitting.variance import COVARIANCES, Scores
from lago_core.reference import NORMAL, Reference


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients (trials, terms), meaningful only where `fault` is `Fault.NONE`.

    The covariance is kept in well-scaled coordinates, as `basis @ working @ basis'`, so that a
    column with a large offset costs no accuracy. `fitted` is (trials, cells).
    """

    coefficients: Floats
    basis: Floats
    working: Floats
    fitted: Floats
    fault: Ints
    reference: Reference

    @property
    def ok(self) -> Bools:
        return self.fault == Fault.NONE

    @property
    def se(self) -> Floats:
        return np.sqrt(np.maximum(((self.basis @ self.working) * self.basis).sum(axis=-1), 0))

    def covariance(self, contrasts: Floats) -> Floats:
        """The covariance of `contrasts @ coefficients`, for contrasts (..., rows, terms)."""
        rows = contrasts @ self.basis
        return rows @ self.working @ rows.mT


def estimate(cells: Cells, model: Model, tested: slice) -> Estimate:
    """Fit every trial. The `tested` terms must have a covariance that can be inverted."""
    model = model.resolved(cells.binary)
    equations = Equations.of(model, cells.binary)
    factor = triangle(cells)
    independent = full_rank(factor)
    basis = np.linalg.inv(np.where(independent[:, None, None], factor, np.eye(factor.shape[-1])))
    basis[~independent] = 0
    working = replace(cells, design=cells.design @ basis)
    with np.errstate(all="ignore"):
        solution, fault = solve(working, equations)
        fault[~independent] = Fault.COLLINEAR
        fitted, k, information = equations.parts((working.design @ solution[..., None])[..., 0])
        usable = (fault == Fault.NONE)[:, None]
        k, information = np.where(usable, k, 0), np.where(usable, information, 0)
        scores = Scores(working, basis, equations.family, fitted, k, information)
        covariance = np.nan_to_num(COVARIANCES[model.variance](scores))
        fault[usable[:, 0] & _without_variance(scores, covariance, tested)] = Fault.NO_VARIANCE
    coefficients = (basis @ solution[..., None])[..., 0]
    return Estimate(coefficients, basis, covariance, fitted, fault, _reference(cells, model))


def _reference(cells: Cells, model: Model) -> Reference:
    if model.variance == "cluster-corrected" and cells.center is not None:
        return Reference(len(np.unique(cells.center)) - 1)
    return NORMAL


def _without_variance(scores: Scores, covariance: Floats, tested: slice) -> Bools:
    """Whether some combination of the tested terms would get an interval of no width."""
    cells = scores.cells
    errors = scores.squared_errors.sum(axis=1)
    exact = errors <= 1e-22 * (cells.mean**2 @ cells.size)
    rows = np.linalg.qr(scores.basis[:, tested].mT)[0]
    least = np.linalg.eigvalsh(rows.mT @ covariance @ rows)[:, 0]
    plain = np.linalg.eigvalsh(rows.mT @ np.nan_to_num(COVARIANCES["model"](scores)) @ rows)[:, 0]
    return exact | (least <= 1e-10 * plain) | (cells.size.sum() <= cells.design.shape[-1])
