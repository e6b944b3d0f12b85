"""Solve the estimating equations by Fisher scoring, for a batch of trials at once."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.cells import Cells
from lago_core.fitting.design import DesignMatrix
from lago_core.fitting.equations import Equations
from lago_core.trial.links import BINOMIAL

# Away from a canonical link scoring converges only linearly, and can need hundreds of steps.
MAX_ITERATIONS = 500
# After 40 halvings a step is lost in rounding.
MAX_HALVINGS = 40
# A sound fit is nearly always done by now, so only from here is separation worth looking for.
USUAL_ITERATIONS = 12
# A relative change in η that is far below any digit shown, yet well above rounding.
STEP_TOLERANCE = 1e-9
# The share of the usual information that a logit keeps at about η = 25, which no real effect gives.
LEAST_INFORMATION = 1e-11


class Fault(IntEnum):
    """Why a trial has no estimate."""

    NONE = 0
    COLLINEAR = 1
    SEPARATED = 2
    OUT_OF_RANGE = 3
    UNCONVERGED = 4
    NO_VARIANCE = 5


@dataclass(frozen=True, eq=False)
class _Point:
    """Where each trial stands: its loss, and each cell's η, rate of descent and information."""

    loss: Floats
    eta: Floats
    descent: Floats
    information: Floats

    def __getitem__(self, rows: Bools) -> "_Point":
        return _Point(*(array[rows] for array in vars(self).values()))

    def __setitem__(self, rows: Ints, other: "_Point") -> None:
        for own, new in zip(vars(self).values(), vars(other).values(), strict=True):
            own[rows] = new


@dataclass(frozen=True, eq=False)
class _Trials:
    """The trials still being fitted. `level` is η for each one's overall mean."""

    equations: Equations
    share: Floats
    design: DesignMatrix
    y: Floats
    level: Floats

    @classmethod
    def of(cls, design: DesignMatrix, cells: Cells, equations: Equations) -> "_Trials":
        share = cells.mass / cells.mass.sum()
        level = _starting_level(cells.mean @ share, equations)
        return cls(equations, share, design, cells.mean, level)

    def __getitem__(self, rows: Bools) -> "_Trials":
        return _Trials(
            self.equations, self.share, self.design[rows], self.y[rows], self.level[rows]
        )

    @property
    def typical(self) -> Floats:
        """The information of a patient at the overall mean."""
        return self.equations.parts(self.level)[2]

    def at(self, eta: Floats, rows: Ints | slice = slice(None)) -> _Point:
        loss, descent, information = self.equations.terms(eta, self.y[rows])
        return _Point(loss @ self.share, eta, descent * self.share, information * self.share)


def solve(design: DesignMatrix, cells: Cells, equations: Equations) -> tuple[Floats, Ints]:
    """Coefficients and faults for a design that is orthonormal under the cells' weights."""
    trials = _Trials.of(design, cells, equations)
    coefficients = _start(trials)
    point = trials.at(trials.design.predict(coefficients))
    active, converged = np.arange(len(cells.mean)), np.zeros(len(cells.mean), bool)
    for iteration in range(MAX_ITERATIONS):
        step = _scoring_step(trials, point)
        change = trials.design.predict(step)
        size = _relative_size(trials, point.eta, change)
        converged[active] = done = size <= STEP_TOLERANCE
        if done.all():
            coefficients[active] += step
            break
        length, point = _advance(trials, point, change, size)
        coefficients[active] += length[:, None] * step
        going = ~done & (length > 0)
        if iteration >= USUAL_ITERATIONS:
            going &= ~_separated(trials, point.eta)
        if not going.any():
            break
        if not going.all():
            active, trials, point = active[going], trials[going], point[going]
    return coefficients, faults(design, cells, equations, coefficients, converged)


def _starting_level(mean: Floats, equations: Equations) -> Floats:
    """η for the overall mean, moved inside the range that the model allows."""
    if equations.variance is BINOMIAL or equations.link.high == 1:
        mean = np.clip(mean, 1e-9, 1 - 1e-9)
    elif equations.link.low == 0:
        mean = np.where(mean == 0, 1, np.abs(mean))
    return equations.link(mean)


def _start(trials: _Trials) -> Floats:
    """The overall mean everywhere, or as near as a model without an intercept can come."""
    design = trials.design
    if design.center is not None:
        centers = np.arange(design.columns + design.center.max() + 1) >= design.columns
        return trials.level[:, None] * centers
    coefficients = trials.level[:, None] * (trials.share @ design.dense)
    if trials.equations.link.name == "identity":
        return coefficients
    # Without an intercept, the cells with the largest doses would start far out in a tail.
    farthest = np.abs(trials.design.predict(coefficients)).max(axis=1)
    allowed = 1.001 * np.abs(trials.level)
    return coefficients * np.where(farthest > allowed, allowed / farthest, 1)[:, None]


def _scoring_step(trials: _Trials, point: _Point) -> Floats:
    """Solve `A·step = score`: the dense columns first, by the Schur complement of the centers."""
    design = trials.design
    score, own = np.split(design.sums(point.descent)[..., None], [design.columns], axis=1)
    if trials.equations.linear and design.center is None:
        return score[..., 0]
    bread, cross, diagonal = design.blocks(point.information)
    # The ridge keeps one diverging trial from stopping the batch. It does not move a solution.
    ridge = (1e-14 * (trials.typical + np.trace(bread, axis1=1, axis2=2)) + 1e-300)[:, None, None]
    bread += ridge * np.eye(design.columns)
    if design.center is None:
        return np.nan_to_num(np.linalg.solve(bread, score)[..., 0])
    means = cross / (diagonal[..., None] + ridge)
    step = np.linalg.solve(np.nan_to_num(bread - cross.mT @ means), score - means.mT @ own)
    levels = own / (diagonal[..., None] + ridge) - means @ step
    return np.nan_to_num(np.concatenate([step, levels], axis=1)[..., 0])


def _relative_size(trials: _Trials, eta: Floats, change: Floats) -> Floats:
    """Each step's largest change in η, free of the outcome's unit."""
    if trials.equations.link.name == "identity":
        return np.abs(change).max(axis=1) / (np.abs(trials.y).max(axis=1) + 1e-300)
    return (np.abs(change) / (1 + np.abs(eta))).max(axis=1)


def _advance(trials: _Trials, start: _Point, change: Floats, size: Floats) -> tuple[Floats, _Point]:
    """Shorten each step until it does not raise the loss, nor overshoot along its own line."""
    # The effect of a very short step on the loss is lost in rounding; its slope is not.
    allowed = np.where(size < 1e-6, np.finfo(float).max, start.loss + 1e-12 * np.abs(start.loss))
    steepest = -0.5 * np.abs(np.vecdot(start.descent, change))

    def refused(point: _Point, rows: Ints | slice) -> Bools:
        return ~(
            (point.loss <= allowed[rows])
            & (np.vecdot(point.descent, change[rows]) >= steepest[rows])
        )

    length = _longest_step(trials, start.eta, change)
    end = trials.at(start.eta + length[:, None] * change)
    rows = np.flatnonzero(refused(end, slice(None)) & (size > STEP_TOLERANCE))
    for _ in range(MAX_HALVINGS):
        if not len(rows):
            break
        length[rows] /= 2
        end[rows] = shorter = trials.at(start.eta[rows] + length[rows, None] * change[rows], rows)
        rows = rows[refused(shorter, rows)]
    length[rows] = 0
    return length, end


def _longest_step(trials: _Trials, eta: Floats, change: Floats) -> Floats:
    """A long step can land on a plateau of the link, so only cells already far out may move far."""
    if trials.equations.link.name == "identity" or np.abs(change).max() <= 4:
        return np.ones(len(eta))
    # Four units of η take a probability from one half to 98%.
    reach = np.maximum(4, np.abs(eta - trials.level[:, None]))
    return 1 / np.maximum((np.abs(change) / reach).max(axis=1), 1)


def _separated(trials: _Trials, eta: Floats) -> Bools:
    """Whether some direction is informed only by cells at an end of the link's range."""
    mean, _, information = trials.equations.parts(eta)
    relative = np.minimum(information / trials.typical[:, None], 1)
    relative[trials.equations.pinned(mean, trials.y)] = 1
    doubtful = ~(relative.min(axis=1) >= LEAST_INFORMATION)
    if doubtful.any():
        rows = slice(None) if doubtful.all() else doubtful.copy()
        design = trials.design[rows]
        bread, cross, diagonal = design.blocks(np.nan_to_num(relative[rows]) * trials.share)
        least = np.linalg.eigvalsh(bread - cross.mT @ (cross / (diagonal[..., None] + 1e-300)))[
            :, 0
        ]
        if design.center is not None:
            of_centers = diagonal / np.bincount(design.center, trials.share)
            least = np.minimum(least, of_centers.min(axis=1))
        doubtful[rows] = least < LEAST_INFORMATION
    return doubtful


def faults(
    design: DesignMatrix, cells: Cells, equations: Equations, coefficients: Floats, converged: Bools
) -> Ints:
    trials, eta = _Trials.of(design, cells, equations), design.predict(coefficients)
    fault = np.where(converged, Fault.NONE, Fault.UNCONVERGED)
    if equations.link.name != "identity":
        fault[_separated(trials, eta)] = Fault.SEPARATED
    if equations.can_overshoot:
        mean = equations.link.inverse(eta)
        at_edge = (mean > 1 - 1e-7) | (
            (mean < 1e-7 * trials.level[:, None]) & (equations.link.low < 0)
        )
        fault[at_edge.any(axis=1)] = Fault.OUT_OF_RANGE
    return fault
