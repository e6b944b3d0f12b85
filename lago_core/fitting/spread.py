"""How much centers differ, and how far to believe each one's own record, on the link scale."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.cells import Cells
from lago_core.fitting.design import sum_by, totals_by
from lago_core.fitting.estimate import Estimate, scores_at
from lago_core.fitting.levels import center_levels
from lago_core.fitting.model import Model
from lago_core.fitting.terms import Terms


@dataclass(frozen=True, eq=False)
class CenterSpread:
    """`between` is τ², the variance between centers' true levels. The rest are by center.

    A center's level is predicted as `weight·residual`, with `weight = τ²/(τ² + s²)` for its own
    noise s², and the variance `remaining`. `rows` are the centers' mean rows of the design.
    """

    between: float
    residual: Floats
    weight: Floats
    remaining: Floats
    rows: Floats


def center_spread(terms: Terms, cells: Cells, model: Model, fit: Estimate) -> CenterSpread:
    """For one trial. τ is poorly known from few centers, so all is averaged over its posterior."""
    assert cells.center is not None
    s = scores_at(cells, model, fit)
    levels, information = center_levels(s), s.cells.mass * s.information
    total = totals_by(cells.center, information)[0]
    residual, noise = levels.residual[0], np.maximum(levels.noise[0], 1e-300)
    if block := terms.block("center"):
        residual = block.by_level(fit.coefficients[0])
        residual, free = residual - residual.mean(), np.full(len(total), 1 - 1 / len(total))
    else:
        leverage = (sum_by(cells.center, s.design.dense, information)[0] ** 2).sum(axis=1) / total
        free = np.clip(1 - leverage, 0, 1)
    # The likelihood of residuals that have lost their leverage, under a flat prior on τ.
    largest = 4 * np.sqrt((residual**2 + noise).sum() / max(free.sum(), 1))
    between = (largest * (np.arange(200)[:, None] + 0.5) / 200) ** 2
    log_likelihood = (
        -(free * np.log(between + noise) + residual**2 / (between + noise)).sum(axis=1) / 2
    )
    posterior = np.exp(log_likelihood - log_likelihood.max())
    posterior /= posterior.sum()
    weights = between / (between + noise)
    weight = posterior @ weights
    remaining = weight * noise + residual**2 * (posterior @ (weights - weight) ** 2)
    rows = sum_by(cells.center, cells.design, information)[0] / total[:, None]
    return CenterSpread(float(posterior @ between[:, 0]), residual, weight, remaining, rows)
