"""A lower bound for each box, from the Lagrangian dual.

For any price λ ≥ 0, the least of `f + λ·(g − limit)` over a box bounds `f` wherever `g ≤ limit`.
It splits into one polynomial per component. The best λ gives the bound of the convex envelopes.
"""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages.optimum.polynomials import combine, evaluate, lowest
from lago_core.packages.optimum.space import Space

# Each new price at least halves a smooth problem's gap, so 60 reach rounding.
MAX_PRICES = 60


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Per box: the `bound` (infinite if nothing is feasible) and the `price` that gives it.

    The relaxed optimum `point` lies between `tempting`, which breaks the limit, and `safe`, which
    keeps it. `safest` minimises `g`, and `floor` is the least `f` without the limit.
    """

    f: Floats
    g: Floats
    bound: Floats
    price: Floats
    point: Floats
    tempting: Floats
    safe: Floats
    safest: Floats
    floor: Floats


def relax(
    f: Floats,
    g: Floats,
    limit: Floats,
    leeway: Floats,
    box: tuple[Floats, Floats],
    space: Space,
    cutoff: Floats,
    tolerance: float,
) -> Relaxation:
    """Raise each bound by cutting planes in λ, until it is the best or reaches `cutoff`."""
    safest = lowest(g, *box, space)
    # Side 0 breaks the limit and side 1 keeps it. Each holds a package, its f and its g.
    packages = np.stack([lowest(f, *box, space), safest])
    fs, gs = evaluate(f, packages, space).sum(axis=-1), evaluate(g, packages, space).sum(axis=-1)
    floor = fs[0].copy()
    bound = np.where(gs[1] > limit + leeway, np.inf, floor)
    free = gs[0] <= limit + leeway
    packages[1, free] = packages[0, free]
    limit = np.maximum(limit, gs[1])
    prices = np.zeros(len(limit))
    rows = np.flatnonzero(~free & (bound < cutoff))
    for _ in range(MAX_PRICES):
        if not len(rows):
            break
        (f0, f1), (g0, g1), room = fs[:, rows], gs[:, rows], limit[rows]
        # The price at which the two sides' lines f + λ·(g − limit) cross.
        price = np.maximum(f1 - f0, 0) / (g0 - g1)
        own_f, own_g = f[:, rows], g[:, rows]
        x = lowest(combine(own_f, own_g, price[:, None]), box[0][rows], box[1][rows], space)
        fx, gx = evaluate(own_f, x, space).sum(axis=-1), evaluate(own_g, x, space).sum(axis=-1)
        dual = np.maximum(fx + price * (gx - room), bound[rows])
        bound[rows], prices[rows] = dual, price
        side = (gx <= room).astype(np.intp)
        packages[side, rows], fs[side, rows], gs[side, rows] = x, fx, gx
        # The dual is concave and lies below both lines, so no price can beat their crossing.
        possible = f0 + price * (g0 - room)
        slack = 0.2 * tolerance * (dual - floor[rows]) + 1e-14 * np.abs(dual)
        rows = rows[(possible - dual > slack) & (dual < cutoff[rows])]
    share = (gs[0] - limit) / np.where(gs[0] > gs[1], gs[0] - gs[1], np.inf)
    point = packages[0] + np.clip(share, 0, 1)[:, None] * (packages[1] - packages[0])
    return Relaxation(f, g, bound, prices, point, packages[0], packages[1], safest, floor)
