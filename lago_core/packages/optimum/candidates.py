"""Turn a relaxed optimum into a package that truly keeps the limit."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.packages.optimum.functions import Function
from lago_core.packages.optimum.relaxation import Relaxation
from lago_core.packages.optimum.space import Space

# The Illinois method gains about half as many digits again with each step.
MAX_SECANTS = 12


@dataclass(frozen=True, eq=False)
class Ceiling:
    """`function ≤ value` for each problem, give or take the rounding error `leeway`."""

    function: Function
    value: Floats
    leeway: Floats

    def excess(self, packages: Floats, owner: Ints) -> Floats:
        """By how much each package breaks the limit, in leeways: up to 1 is feasible."""
        return (self.function.value(packages, owner) - self.value[owner]) / self.leeway[owner]


def feasible_near(
    packages: Floats, relaxed: Relaxation, limit: Ceiling, owner: Ints, space: Space
) -> Floats:
    """Move continuous doses towards safety until the limit holds. NaN where that fails."""
    excess = limit.excess(packages, owner)
    result = np.where(excess[:, None] <= 1, packages, np.nan)
    rows = np.flatnonzero((excess > 1) & np.isfinite(relaxed.bound))
    for refuge in (relaxed.safe, relaxed.safest):
        if not len(rows):
            break
        safe = np.where(space.stepped, packages[rows], refuge[rows])
        works = limit.excess(safe, owner[rows]) <= 1
        fixed, rows = rows[works], rows[~works]
        result[fixed] = _boundary(packages[fixed], safe[works], limit, owner[fixed])
    return result


def _boundary(outside: Floats, inside: Floats, limit: Ceiling, owner: Ints) -> Floats:
    """The feasible package nearest the limit on each segment, by the Illinois method."""
    over, under = limit.excess(outside, owner), np.minimum(limit.excess(inside, owner), 0)
    last = np.zeros(len(owner))
    for _ in range(MAX_SECANTS):
        point = outside + (over / (over - under))[:, None] * (inside - outside)
        excess = limit.excess(point, owner)
        keeps = excess <= 1
        inside = np.where(keeps[:, None], point, inside)
        outside = np.where(keeps[:, None], outside, point)
        if (np.abs(excess) <= 1).all():
            break
        # Halving the value at an end that stayed twice keeps the secant from stalling.
        over = np.where(keeps, np.where(last > 0, over / 2, over), excess)
        under = np.where(keeps, np.minimum(excess, 0), np.where(last < 0, under / 2, under))
        last = np.where(keeps, 1, -1)
    return inside


def polished(
    start: Floats,
    objective: Function,
    scale: float,
    limit: Ceiling,
    owner: Ints,
    box: tuple[Floats, Floats],
    space: Space,
) -> Floats:
    """One problem's local optimum near `start`, as a row; NaN if it breaks the limit.

    A precise incumbent lets a single tangent close most boxes when the functions do not separate.
    """
    from scipy.optimize import minimize

    free = ~space.stepped & (box[1] > box[0])
    if not free.any():
        return start[None]
    low, span = box[0][free], (box[1] - box[0])[free]
    nudges = 1e-6 * np.concatenate([np.eye(len(low)), -np.eye(len(low))])

    def packages(shares: Floats) -> Floats:
        rows = np.tile(start, (len(shares), 1))
        rows[:, free] = low + span * shares
        return rows

    def both(shares: Floats) -> Floats:
        rows, owners = packages(shares), owner.repeat(len(shares))
        room = -1e-12 * (limit.excess(rows, owners) + 1)
        return np.stack([objective.value(rows, owners) / scale, room])

    @cache
    def around(point: bytes) -> tuple[Floats, Floats]:
        """Both values and their slopes, in one pass, since SLSQP asks for each in turn."""
        shares = np.frombuffer(point)
        values = both(np.concatenate([shares + nudges, shares[None]]))
        return values[:, -1], (values[:, : len(low)] - values[:, len(low) : -1]) / 2e-6

    result = minimize(
        lambda shares: around(shares.tobytes())[0][0],
        (start[free] - low) / span,
        jac=lambda shares: around(shares.tobytes())[1][0].copy(),
        method="SLSQP",
        bounds=[(0, 1)] * len(low),
        constraints={
            "type": "ineq",
            "fun": lambda shares: around(shares.tobytes())[0][1],
            "jac": lambda shares: around(shares.tobytes())[1][1].copy(),
        },
        options={"ftol": 1e-13, "maxiter": 60},
    )
    best = packages(np.clip(result.x, 0, 1)[None])
    return np.where(limit.excess(best, owner) <= 1, best, np.nan)
