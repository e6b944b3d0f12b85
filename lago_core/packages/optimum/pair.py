"""The cheapest package of two continuous doses with additive effects, without a search.

Either the goal binds, and along that segment the cost is one polynomial, or it does not, and each
dose sits at a bound or a turning point of its own cost.
"""

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages.optimum.polynomials import along, evaluate, lowest, turning_points
from lago_core.packages.optimum.space import Space

_SEGMENT = Space(np.zeros(1), np.ones(1), np.zeros(1))


def cheapest_pair(
    costs: Floats, effects: Floats, need: Floats, leeway: Floats, low: Floats, high: Floats
) -> Floats:
    """Packages with `effects·doses ≥ need`; NaN where there is none.

    `costs` are (degree + 1, problems, 2); `effects`, `low` and `high` are (problems, 2).
    """
    turns = [np.fmin(np.fmax(point, low), high) for point in turning_points(costs)]
    doses = np.stack([low, high, *turns])
    best = _best_on_boundary(costs, effects, need, low, high)
    reaches = np.vecdot(effects, best) >= need - leeway
    least = np.where(reaches, evaluate(costs, best).sum(axis=-1), np.inf)
    spent, gained = evaluate(costs, doses), effects * doses
    for first, second in np.ndindex(len(doses), len(doses)):
        cost = spent[first, :, 0] + spent[second, :, 1]
        reaches = gained[first, :, 0] + gained[second, :, 1] >= need - leeway
        rows = np.flatnonzero(reaches & (cost < least))
        best[rows, 0], best[rows, 1] = doses[first, rows, 0], doses[second, rows, 1]
        least[rows] = cost[rows]
    return np.where(np.isinf(least)[:, None], np.nan, best)


def _best_on_boundary(
    costs: Floats, effects: Floats, need: Floats, low: Floats, high: Floats
) -> Floats:
    """The cheapest package that just meets the need; a corner where the bounds allow none."""
    weak, strong = np.where(effects < 0, high, low), np.where(effects < 0, low, high)
    gain = effects * (strong - weak)
    missing = (need - np.vecdot(effects, weak))[:, None]

    def doses(wanted: Floats) -> Floats:
        return weak + np.clip(wanted, 0, gain) / np.where(gain > 0, gain, 1) * (strong - weak)

    alone, topping_up = doses(missing), doses(missing - gain[:, ::-1])
    start = np.column_stack([alone[:, 0], topping_up[:, 1]])
    direction = np.column_stack([topping_up[:, 0], alone[:, 1]]) - start
    cost = along(costs, start, direction).sum(axis=-1, keepdims=True)
    return start + lowest(cost, np.zeros_like(missing), np.ones_like(missing), _SEGMENT) * direction
