"""The fit over a batch axis. A real analysis is a batch of one; a simulation is thousands."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.cells import Cells, full_rank, gram, predict, transform, triangle
from lago_core.fitting.equations import Equations
from lago_core.fitting.model import Model
from lago_core.fitting.scoring import Fault, solve
from lago_core.fitting.variance import COVARIANCES, Scores
from lago_core.reference import NORMAL, Reference

WORST_CONDITION = 1e13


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
    cells = replace(cells, design=cells.design @ basis)
    with np.errstate(all="ignore"):
        solution, fault = solve(cells, equations)
        fault[~independent] = Fault.COLLINEAR
        scores = _scores(cells, basis, equations, solution, fault)
        covariance = _covariance(scores, model, tested, fault)
    coefficients = predict(basis, solution)
    reference = _reference(cells, model)
    return Estimate(coefficients, scores.basis, covariance, scores.fitted, fault, reference)


def _scores(
    cells: Cells, basis: Floats, equations: Equations, solution: Floats, fault: Ints
) -> Scores:
    """Rescale the design, in place, to a bread of one, and mark the faults where that fails."""
    eta = predict(cells.design, solution)
    fitted, k, information = equations.parts(eta)
    bread = np.nan_to_num(gram(cells.design, cells.mass * information), posinf=0, neginf=0)
    values, vectors = np.linalg.eigh(bread)
    _mark(fault, ~(values[:, 0] * WORST_CONDITION > values[:, -1]), Fault.UNCONVERGED)
    usable = (fault == Fault.NONE)[:, None]
    rescale = vectors / np.sqrt(np.where(usable, values, 1))[:, None]
    transform(cells.design, rescale)
    k, information = np.where(usable, k, 0), np.where(usable, information, 0)
    variance = equations.moments(eta)[1]
    return Scores(cells, basis @ rescale, equations.family, fitted, variance, k, information)


def _covariance(scores: Scores, model: Model, tested: slice, fault: Ints) -> Floats:
    """The covariance in the scores' coordinates. Marks the faults where it is of no use."""
    covariance = COVARIANCES[model.variance](scores)
    _mark(fault, ~np.isfinite(covariance.sum(axis=(1, 2))), Fault.UNCONVERGED)
    covariance[fault != Fault.NONE] = 0
    plain = np.nan_to_num(COVARIANCES["model"](scores), posinf=0, neginf=0)
    flat = _exact(scores) | _flat_together(_must_vary(scores, model, tested), covariance, plain)
    # A center's own effect absorbs its score, so there a cluster variance can rightly be zero.
    if not (model.clustered and model.center_effects):
        flat |= _flat_alone(scores.basis, covariance, plain)
    _mark(fault, flat, Fault.NO_VARIANCE)
    return covariance


def _mark(fault: Ints, trials: Bools, cause: Fault) -> None:
    """Record a fault for those of the trials that have none yet."""
    fault[trials & (fault == Fault.NONE)] = cause


def _reference(cells: Cells, model: Model) -> Reference:
    if model.variance == "cluster-corrected" and cells.center is not None:
        return Reference(len(np.unique(cells.center)) - 1)
    return NORMAL


def reproduces(fitted: Floats, mean: Floats, scatter: Floats, size: Floats) -> Bools:
    """Whether fitted values (..., cells) equal every patient's outcome, to within rounding."""
    return scatter.sum(axis=-1) + (mean - fitted) ** 2 @ size <= 1e-24 * (mean**2 @ size)


def _exact(scores: Scores) -> Bools:
    cells = scores.cells
    exact = reproduces(scores.fitted, cells.mean, cells.scatter, cells.size)
    return exact | (cells.size.sum() <= cells.design.shape[-1])


def _must_vary(scores: Scores, model: Model, tested: slice) -> Floats:
    """Rows that span the tested terms and, where the variance can cover it, the average mean."""
    cells, rows = scores.cells, scores.basis[:, tested]
    freedom = np.inf if cells.center is None else len(np.unique(cells.center)) - 1
    if model.clustered and (model.center_effects or freedom <= rows.shape[1]):
        return rows
    return np.concatenate([rows, (cells.size @ cells.design)[:, None]], axis=1)


def _flat_together(rows: Floats, covariance: Floats, plain: Floats) -> Bools:
    """Whether some combination of the rows would get an interval of no width."""
    directions = np.linalg.qr(rows.mT)[0]
    own, usual = (np.linalg.eigvalsh(directions.mT @ c @ directions) for c in (covariance, plain))
    return own[:, 0] <= 1e-13 * np.maximum(usual[:, 0], own[:, -1])


def _flat_alone(rows: Floats, covariance: Floats, plain: Floats) -> Bools:
    """Whether one of the rows would get an interval of no width."""
    own, usual = (np.vecdot(rows @ c, rows) for c in (covariance, plain))
    return (own <= 1e-14 * usual).any(axis=1)
