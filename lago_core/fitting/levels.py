"""How precisely each center's own level is known, on the link scale."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.design import sum_by, totals_by
from lago_core.fitting.scores import Scores


@dataclass(frozen=True, eq=False)
class Levels:
    """(trials, centers): the mean residual, and its variance about the center's lasting level."""

    residual: Floats
    noise: Floats


def center_levels(s: Scores) -> Levels:
    """The noise is `σ²/n + ω²/T` for n patients in T periods, and likewise when they are unequal.

    σ² is between patients and ω² between a center's occasions. Both are pooled over the centers,
    by the method of moments, since one center cannot tell its own.
    """
    cells = s.cells
    assert cells.center is not None
    occasion = np.arange(len(cells.size)) if cells.occasion is None else cells.occasion
    center = np.zeros(occasion.max() + 1, np.intp)
    center[occasion] = cells.center

    # From here on, arrays are (trials, occasions) or (trials, centers).
    information = cells.mass * s.information
    weight = np.maximum(totals_by(occasion, information), 1e-150)
    residual = totals_by(occasion, s.factor) / weight
    of_cells = cells.size * (cells.weight * s.k) ** 2 * s.variance / cells.exposure
    sampling = totals_by(occasion, of_cells) / weight**2
    sampling *= _dispersion(s, residual[:, occasion], len(center))[:, None]
    share = weight / totals_by(center, weight)[:, center]
    level = totals_by(center, share * residual)

    # An occasion's residual lacks what its center's level and the other terms have taken up.
    rows = sum_by(occasion, s.design.dense, information) / weight[..., None]
    rows -= sum_by(center, rows, share)[:, center]
    free = np.maximum(1 - share - weight * (rows**2).sum(axis=-1), 0)
    excess = (weight * ((residual - level[:, center]) ** 2 - sampling * free)).sum(axis=1)
    between = np.maximum(excess, 0) / np.where(
        free.sum(axis=1) > 0.5, (weight * free).sum(axis=1), np.inf
    )
    return Levels(level, totals_by(center, share**2 * (sampling + between[:, None])))


def _dispersion(s: Scores, shift: Floats, occasions: int) -> Floats:
    """Pearson's φ about the occasions' own means; about the fit if each has a single row."""
    cells = s.cells
    if not cells.family.dispersed:
        return np.ones(len(s.fitted))
    squares, freedom = s.squared_errors, cells.size.sum() - s.coordinates
    if cells.size.sum() >= 2 * occasions:
        # k·V is the slope of the mean, which carries a shift of η to the mean's scale.
        own = s.fitted + shift * s.k * s.variance
        squares = cells.scatter + cells.size * (cells.mean - own) ** 2
        freedom = cells.size.sum() - occasions
    return (squares * cells.exposure / s.variance).sum(axis=1) / max(freedom, 1)
