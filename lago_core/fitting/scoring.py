"""Solve the estimating equations by Fisher scoring, for a batch of trials at once."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.cells import Cells, gram
from lago_core.fitting.model import Model
from lago_core.links import BINOMIAL, CONSTANT, LINKS, Family, Link

MAX_ITERATIONS = 300
MAX_HALVINGS = 40
STEP_TOLERANCE = 1e-9
LEAST_INFORMATION = 1e-11


class Fault(IntEnum):
    """Why a trial has no estimate."""

    NONE = 0
    COLLINEAR = 1
    SEPARATED = 2
    OUT_OF_RANGE = 3
    UNCONVERGED = 4
    NO_VARIANCE = 5


@dataclass(frozen=True)
class Equations:
    """`Σ w·k·v·(y − mean) = 0`, with `k = slope / V(mean)`."""

    link: Link
    family: Family

    @classmethod
    def of(cls, model: Model, binary: bool) -> "Equations":
        link = LINKS[model.link]
        if model.estimator == "least-squares":
            return cls(link, CONSTANT)
        return cls(link, BINOMIAL if binary else link.family)

    @property
    def can_overshoot(self) -> bool:
        """Whether the link can give a probability outside 0 to 1."""
        return self.family is BINOMIAL and self.link.high > 1

    def mean(self, eta: Floats) -> Floats:
        return np.clip(self.link.inverse(eta), self.family.floor, self.family.ceiling)

    def parts(self, eta: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean, `k`, and one patient's information `k·slope`."""
        mean, slope = self.mean(eta), self.link.slope(eta)
        k = slope / self.family.variance(mean)
        return mean, k, k * slope

    def loss(self, eta: Floats, y: Floats, share: Floats) -> Floats:
        mean = self.mean(eta)
        loss = self.family.loss(y, mean) @ share
        if self.can_overshoot:
            loss[(mean != self.link.inverse(eta)).any(axis=-1)] = np.inf
        return loss


def solve(cells: Cells, equations: Equations) -> tuple[Floats, Ints]:
    """Coefficients and faults for a design that is orthonormal under the cells' weights."""
    share = cells.mass / cells.mass.sum()
    level = _starting_level(cells.mean @ share, equations)
    coefficients = level[:, None] * (share @ cells.design)
    typical = equations.parts(level)[2]
    scale = np.abs(cells.mean).max(axis=1) if equations.link.name == "identity" else 1 + 0 * level
    converged = np.zeros(len(level), bool)
    active, design, y = np.arange(len(level)), cells.design, cells.mean
    for _ in range(MAX_ITERATIONS):
        eta = _predict(design, coefficients[active])
        step = _scoring_step(design, eta, y, share, typical[active], equations)
        change = _predict(design, step)
        length = _step_length(eta, change, y, share, equations)
        coefficients[active] += length[:, None] * step
        done = np.abs(change).max(axis=1) <= STEP_TOLERANCE * scale[active]
        converged[active] = done
        going = ~done & (length > 0)
        if not going.any():
            break
        if not going.all():
            active, design, y = active[going], design[going], y[going]
    return coefficients, _faults(cells, coefficients, converged, typical, equations)


def _predict(design: Floats, coefficients: Floats) -> Floats:
    return (design @ coefficients[..., None])[..., 0]


def _starting_level(mean: Floats, equations: Equations) -> Floats:
    """η for the overall mean, moved inside the range that the model allows."""
    if equations.family is BINOMIAL or equations.link.high == 1:
        mean = np.clip(mean, 1e-6, 1 - 1e-6)
    elif equations.link.low == 0:
        mean = np.where(mean == 0, 1, np.abs(mean))
    return equations.link(mean)


def _scoring_step(
    design: Floats, eta: Floats, y: Floats, share: Floats, typical: Floats, equations: Equations
) -> Floats:
    mean, k, information = equations.parts(eta)
    score = design.mT @ (share * k * (y - mean))[..., None]
    bread = gram(design, share * information)
    # The ridge keeps one diverging trial from stopping the batch. It does not move a solution.
    ridge = 1e-14 * (typical + np.trace(bread, axis1=1, axis2=2))
    bread += ridge[:, None, None] * np.eye(design.shape[-1])
    return np.nan_to_num(np.linalg.solve(bread, score)[..., 0])


def _step_length(
    eta: Floats, change: Floats, y: Floats, share: Floats, equations: Equations
) -> Floats:
    """Shorten each step until it does not raise the loss, nor overshoot along its own line."""
    before = equations.loss(eta, y, share)
    allowed = before + 1e-12 * np.abs(before)
    # A long first step can land on a plateau of the link, from which there is no way back.
    reach = np.inf if equations.link.name == "identity" else 4.0
    length = np.minimum(1, reach / np.maximum(np.abs(change).max(axis=1), 1e-300))
    descent = _descent(eta, change, y, share, equations)
    trying = np.arange(len(eta))
    for _ in range(MAX_HALVINGS):
        moved = eta[trying] + length[trying, None] * change[trying]
        lower = equations.loss(moved, y[trying], share) <= allowed[trying]
        rebound = -_descent(moved, change[trying], y[trying], share, equations)
        trying = trying[~(lower & (rebound <= 0.5 * np.abs(descent[trying])))]
        if not len(trying):
            return length
        length[trying] /= 2
    length[trying] = 0
    return length


def _descent(eta: Floats, change: Floats, y: Floats, share: Floats, equations: Equations) -> Floats:
    """How fast the loss falls along `change`; it stays exact where the loss is too flat to see."""
    mean, k, _ = equations.parts(eta)
    return (k * (y - mean) * change) @ share


def _faults(
    cells: Cells, coefficients: Floats, converged: Bools, typical: Floats, equations: Equations
) -> Ints:
    mean, _, information = equations.parts(_predict(cells.design, coefficients))
    bread = np.nan_to_num(gram(cells.design, information * cells.mass / cells.mass.sum()))
    faded = np.linalg.eigvalsh(bread)[:, 0] < LEAST_INFORMATION * typical
    at_edge = (mean > 1 - 1e-7) | ((mean < 1e-7) & (equations.link.low < 0))
    return np.select(
        [equations.can_overshoot & at_edge.any(axis=1), faded, ~converged],
        [Fault.OUT_OF_RANGE, Fault.SEPARATED, Fault.UNCONVERGED],
        Fault.NONE,
    )
