"""Random centers: weigh the cells as a mixed model would, for a batch of trials.

On the link scale a cell's residual is `(y − mean)/slope`, with the information `w`. Its variance is
`φ/w`, plus `ω²` that it shares with its center's period, plus `τ²` that it shares with its center.
The three are estimated by restricted maximum likelihood, in turn with the coefficients (Goldstein
1989). Under the identity link that is the linear mixed model; under another, estimating equations
for the mean over centers with that working covariance.
"""

from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.cells import Cells
from lago_core.fitting.design import (
    DesignMatrix,
    beside,
    finite,
    gram,
    inner,
    less,
    mean_by,
    quadratic,
    sum_by,
    totals_by,
)
from lago_core.fitting.equations import Equations

# Any weights give a valid estimate, so variances that have not settled by then stay as they are.
VARIANCE_STEPS, STEPS = 40, 120
TOLERANCE = 1e-7
NUDGE = 1e-6
# Of the whole variance. With one row for each center, φ may otherwise sink into rounding error.
LEAST_DISPERSION = 1e-4


class Mixed(NamedTuple):
    """`variances` (trials, 3) are φ, ω² and τ², and `information` (trials, 3, 3) is on them."""

    coefficients: Floats
    variances: Floats
    information: Floats
    converged: Bools


@dataclass(frozen=True, eq=False)
class Nesting:
    """Each cell's `visit`, which is one center in one period, and each visit's `center`."""

    visit: Ints
    center: Ints

    @classmethod
    def of(cls, cells: Cells) -> "Nesting":
        assert cells.center is not None
        periods = 1 if cells.period is None else cells.period.max() + 1
        keys = cells.center * periods + (0 if cells.period is None else cells.period)
        distinct, visit = np.unique(keys, return_inverse=True)
        return cls(visit, distinct // periods)

    def whiten(self, columns: Floats, w: Floats, variances: Floats) -> Floats:
        """Columns (trials, cells, k) whose errors are independent, with the variances `φ/w`.

        A part of each visit's mean is taken off, then of each center's (Fuller and Battese 1973).
        """
        passing, lasting = (variances[:, 1:] / variances[:, :1]).T[..., None]
        total = totals_by(self.visit, w)
        means, kept = mean_by(self.visit, columns, w, total), 1 + passing * total
        weight = totals_by(self.center, total / kept)
        of_centers = sum_by(self.center, means, total / kept) / weight[..., None]
        of_centers *= 1 - (1 + lasting * weight)[..., None] ** -0.5
        left = less(means, self.center, of_centers) * kept[..., None] ** -0.5
        return finite(columns + (left - means)[:, self.visit])


def solve_mixed(design: DesignMatrix, cells: Cells, equations: Equations, start: Floats) -> Mixed:
    """From the coefficients that take the patients as independent."""
    trials, nesting = len(start), Nesting.of(cells)
    unsettled = np.zeros(trials, bool)
    found = Mixed(start.copy(), np.zeros((trials, 3)), np.zeros((trials, 3, 3)), unsettled)
    active = np.arange(trials)
    for iteration in range(STEPS):
        dense, variances = design.dense[active], found.variances[active]
        eta = (dense @ found.coefficients[active, :, None])[..., 0]
        own = replace(cells, mean=cells.mean[active], scatter=cells.scatter[active])
        w, residual, scatter = _linearised(own, equations, eta)
        if not iteration:
            variances[:, 0] = (scatter + (w * residual**2).sum(axis=1)) / cells.size.sum() + 1e-300
            floor = LEAST_DISPERSION * variances[:, 0]
        columns = beside(dense, residual)
        step, improved, information = _step(
            nesting, columns, w, scatter, variances, floor[active], cells
        )
        if iteration >= VARIANCE_STEPS:
            improved = variances
        # Each variance is judged by what it adds to that of a typical visit's mean.
        shares = np.stack([len(nesting.center) / w.sum(axis=1), *np.ones((2, len(w)))], axis=1)
        scale = (shares * improved).sum(axis=1)
        moved = np.abs(dense @ step[..., None]).max(axis=(1, 2))
        change = np.maximum(
            moved / np.sqrt(scale), np.abs(shares * (improved - variances)).sum(axis=1) / scale
        )
        if equations.link.name != "identity":
            step /= np.maximum(moved, 1)[:, None]
        found.coefficients[active] += np.nan_to_num(step)
        found.variances[active], found.information[active] = improved, information
        found.converged[active] = change <= TOLERANCE
        if not len(active := active[change > TOLERANCE]):
            break
    return found


def whitened(
    design: DesignMatrix, cells: Cells, equations: Equations, eta: Floats, variances: Floats
) -> tuple[DesignMatrix, Cells]:
    """A design and outcomes whose ordinary scores at `eta` are those of the mixed model."""
    w, residual, _ = _linearised(cells, equations, eta)
    white = Nesting.of(cells).whiten(beside(design.dense, residual), w, variances)
    mean = equations.moments(eta)[0] + equations.link.slope(eta) * white[..., -1]
    return DesignMatrix(copy(white[..., :-1])), replace(cells, mean=mean)


def observed_design(
    design: DesignMatrix, cells: Cells, equations: Equations, eta: Floats, variances: Floats
) -> Floats:
    """The whitened design as the residuals truly respond to it.

    Off the identity link, a center whose rare outcome is several times the mean responds that many
    times as much. A jackknife that missed this would understate the leverage of those centers.
    """
    nesting = Nesting.of(cells)
    w, residual, _ = _linearised(cells, equations, eta)
    dispersion, passing, lasting = variances.T[..., None]
    total = totals_by(nesting.visit, w)
    means, u = totals_by(nesting.visit, w * residual) / total, 1 / (dispersion / total + passing)
    level = lasting * totals_by(nesting.center, u * means)
    level = (level / (1 + lasting * totals_by(nesting.center, u)))[:, nesting.center]
    predicted = (level + passing * u * (means - level))[:, nesting.visit]
    # The score is X'V⁻¹r, and η moves both r and the part φ/w of V.
    later_w, later_residual, _ = _linearised(cells, equations, eta + NUDGE)
    rate = (residual - later_residual - (residual - predicted) * np.log(later_w / w)) / NUDGE
    columns = design.dense * np.maximum(rate, 0)[..., None]
    return nesting.whiten(columns, w, variances)


def _linearised(cells: Cells, equations: Equations, eta: Floats) -> tuple[Floats, Floats, Floats]:
    """Each cell's information and residual, and the weighted sum of squares within all cells."""
    (mean, variance), slope = equations.moments(eta), equations.link.slope(eta)
    scatter = (cells.scatter / variance) @ cells.weight
    return cells.mass * slope**2 / variance, (cells.mean - mean) / slope, scatter


def _step(
    nesting: Nesting,
    columns: Floats,
    w: Floats,
    scatter: Floats,
    variances: Floats,
    floor: Floats,
    cells: Cells,
) -> tuple[Floats, Floats, Floats]:
    """One scoring step: the coefficients' change, the next variances, and their information.

    The last of the `columns` is the residual. Visits' means have, within a center, the precision
    `Q = diag(u) − g·uu'`, where `u = 1/(φ/W + ω²)` for a visit's information W.
    """
    visit, center = nesting.visit, nesting.center
    dispersion, passing, lasting = variances.T[..., None]
    total = totals_by(visit, w)
    means = mean_by(visit, columns, w, total)
    within = gram(columns - means[:, visit], w)
    within[:, -1, -1] += scatter
    u = 1 / (dispersion / total + passing)
    left = 1 / (1 + lasting * totals_by(center, u))
    g, v, sums = lasting * left, u * left[:, center], sum_by(center, means, u)
    q = less(means, center, g[..., None] * sums) * u[..., None]
    normal = np.nan_to_num(within / dispersion[..., None] + inner(means, q), posinf=0, neginf=0)
    bread = normal[:, :-1, :-1]
    ridge = 1e-13 * np.trace(bread, axis1=1, axis2=2)[:, None, None] + 1e-300
    covariance = np.linalg.inv(bread + ridge * np.eye(bread.shape[-1]))
    step = (covariance @ normal[:, :-1, -1:])[..., 0]

    # A row's expected square: that of its residual, and what the coefficients' error adds.
    ends = np.concatenate([-step, np.ones((len(step), 1))], axis=1)
    form = ends[:, :, None] * ends[:, None]
    form[:, :-1, :-1] += covariance
    excess = quadratic(q, form) - u + g[:, center] * u**2
    of_centers, reach = left[..., None] * sums, totals_by(center, v)
    loads = np.stack([1 / total, np.ones_like(total)], axis=-1)  # of φ and ω² on a visit's variance
    score = np.column_stack(
        [(excess[:, None] @ loads)[:, 0], (np.vecdot(of_centers @ form, of_centers) - reach).sum(1)]
    )
    information = np.empty((len(step), 3, 3))
    shared = g[..., None] * sum_by(center, loads, u**2)
    information[:, :2, :2] = gram(loads, u**2 * (1 - 2 * g[:, center] * u)) + shared.mT @ shared
    information[:, 2, :2] = information[:, :2, 2] = ((v**2)[:, None] @ loads)[:, 0]
    information[:, 2, 2] = (reach**2).sum(axis=1)
    freedom, phi = cells.size.sum() - len(center), dispersion[:, 0]
    score[:, 0] += (within * form).sum(axis=(1, 2)) / phi**2 - freedom / phi
    information[:, 0, 0] += freedom / phi**2

    # Patients who return make a center's periods more alike than new ones would, as a negative ω².
    least = np.column_stack(
        [np.maximum(phi / 4, floor), -0.9 * phi / total.max(axis=1) * cells.cohort, 0 * phi]
    )
    once = len(center) == center.max() + 1
    least[:, 1] *= not once
    improved = _bounded(variances, score, information, least, once)
    improved[:, 1] = np.maximum(improved[:, 1], -0.9 * improved[:, 0] / total.max(axis=1))
    return step, improved, information / 2


def _bounded(now: Floats, score: Floats, information: Floats, least: Floats, once: bool) -> Floats:
    """The scoring step, with a variance held where it presses on its bound.

    With each center seen `once`, a passing effect cannot be told from a lasting one, and stays 0.
    """
    free = (now > least + 1e-3 * np.abs(least)) | (score > 0)
    free[:, 1] &= not once
    unit = np.nan_to_num(free / np.sqrt(np.diagonal(information, 0, 1, 2)), posinf=0)
    scaled = np.nan_to_num(information * unit[:, None] * unit[..., None], posinf=0, neginf=0)
    # The ridge shares a step among variances that the layout cannot tell apart.
    step = np.linalg.solve(scaled + 1e-6 * np.eye(3), np.nan_to_num(unit * score)[..., None])
    return np.asarray(np.maximum(now + unit * step[..., 0], least))
