"""The two questions, for a batch of surfaces: least cost for a goal, most effect for a budget.

Surfaces have one batch axis. `sign` is 1 when a higher outcome is better, and −1 otherwise.
`costs` are polynomial coefficients (degree + 1, components), or with a batch axis between.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.surface import Surface
from lago_core.packages.optimum.candidates import Ceiling
from lago_core.packages.optimum.functions import Function, Separable, Shortfall, shortfall
from lago_core.packages.optimum.pair import cheapest_pair
from lago_core.packages.optimum.polynomials import evaluate, in_variable, lowest
from lago_core.packages.optimum.search import BRIEF, PROVEN_GAP, THOROUGH, Effort, Search, Solution
from lago_core.packages.optimum.space import Space

# A package may miss its limit by this share of the terms that were added, which is their rounding.
ROUNDING = 1e-12
# Stands for a target that the link cannot produce, and keeps the arithmetic finite.
FAR = 1e100

Box = tuple[Floats, Floats]


def cheapest(
    surface: Surface,
    costs: Floats,
    space: Space,
    target: Floats,
    sign: int,
    margin: float = 0.0,
    box: Box | None = None,
    effort: Effort = THOROUGH,
) -> Solution:
    """The cheapest packages whose η, made worse by `margin` standard errors, reaches the target.

    `box` narrows the bounds for each problem.
    """
    count, plain, space = len(surface.effects), space, space_for(surface, space)
    need = np.clip(sign * (surface.link(target) - surface.effects[:, 0]), -FAR, FAR)
    largest = surface.basis(np.maximum(np.abs(space.lower), np.abs(space.upper)))
    leeway = ROUNDING * (np.abs(surface.effects[:, 1:]) @ largest[1:]) + 1 / FAR
    leeway += 1e-15 * np.abs(surface.effects[:, 0])
    limit = Ceiling(shortfall(surface, space, sign, margin), -need, leeway)
    cost, box = per_problem(costs, count, space), box or _whole(space, count)
    if isinstance(limit.function, Separable) and not (space.has_steps or surface.shapes):
        effects = sign * surface.effects[:, 1:]
        if len(costs) == 2:
            return _fill_greedily(cost.coefficients[1], effects, limit, *box)
        if len(space.lower) == 2:
            packages = cheapest_pair(cost.coefficients, effects, need, leeway, *box)
            return Solution(packages, np.zeros(count))
    search = Search(cost, limit, space, *box)
    if margin:
        # Few packages may qualify, and a search led by cost could end without meeting one.
        best = strongest(surface, costs, plain, sign).packages
        surest = Solution(np.clip(best, *box), np.zeros(count))
        if not (qualifies := limit.excess(surest.packages, np.arange(count)) <= 1).all():
            surest = _least(limit.function, space, box)
            qualifies = limit.excess(surest.packages, np.arange(count)) <= 1
        if not qualifies.any() and (surest.gap <= PROVEN_GAP).all():
            return Solution(np.full_like(surest.packages, np.nan), np.zeros(count))
        search.known.offer(np.flatnonzero(qualifies), surest.packages[qualifies])
    return search.run(effort)


def most_effective(
    surface: Surface,
    costs: Floats,
    space: Space,
    budget: Floats,
    sign: int,
    effort: Effort = THOROUGH,
) -> Solution:
    """The packages with the best mean among those that cost no more than the budget."""
    count, space = len(surface.effects), space_for(surface, space)
    largest = np.maximum(np.abs(space.lower), np.abs(space.upper))
    leeway = 0.01 * ROUNDING * evaluate(np.abs(costs), largest).sum() + 1 / FAR
    limit = Ceiling(per_problem(costs, count, space), budget, np.full(count, leeway))
    objective = shortfall(surface, space, sign)
    return Search(objective, limit, space, *_whole(space, count)).run(effort)


def strongest(surface: Surface, costs: Floats, space: Space, sign: int) -> Solution:
    """The packages with the best mean at any cost. A dose without effect is the cheapest."""
    if surface.shapes:
        return _strongest_curved(surface, costs, space, sign)
    count = len(space.lower)
    slopes = sign * surface.effects[:, 1 : 1 + count]
    best = np.where(slopes > 0, space.upper, space.lower)
    best = np.where(slopes == 0, lowest(costs, space.lower, space.upper, space), best)
    # η is linear in each dose, so with interactions its maximum is still at a corner.
    multiplied = sorted({index for factors in surface.products for index in factors})
    if multiplied:
        corners = np.tile(space.lower, (2 ** len(multiplied), 1))
        corners[:, multiplied] = [*product(*((space.lower[i], space.upper[i]) for i in multiplied))]
        winner = (sign * surface.effects @ surface.basis(corners).T).argmax(axis=1)
        best[:, multiplied] = corners[winner][:, multiplied]
    return Solution(best, np.zeros(len(best)))


def _strongest_curved(surface: Surface, costs: Floats, space: Space, sign: int) -> Solution:
    cheapest_doses = lowest(costs, space.lower, space.upper, space)
    space, box = space_for(surface, space), _whole(space, len(surface.effects))
    function = shortfall(surface, space, sign)
    if isinstance(function, Shortfall):
        return _least(function, space, box)
    best = lowest(function.coefficients, *box, space)
    best = np.where(function.coefficients.any(axis=0), best, cheapest_doses)
    return Solution(best, np.zeros(len(best)))


def space_for(surface: Surface, space: Space) -> Space:
    rooted = np.array([shape.rooted for shape in surface.shapes], bool)
    return replace(space, rooted=rooted) if rooted.any() else space


def _least(function: Function, space: Space, box: Box) -> Solution:
    """The packages at which the function is least, at any cost."""
    ones = np.ones(len(box[0]))
    no_limit = Ceiling(Separable(np.zeros((2, *box[0].shape))), ones, ones)
    return Search(function, no_limit, space, *box).run(BRIEF)


def per_problem(costs: Floats, count: int, space: Space) -> Separable:
    stacked = in_variable(costs if costs.ndim == 3 else costs[:, None], space)
    return Separable(np.broadcast_to(stacked, (len(stacked), count, costs.shape[-1])), space)


def _whole(space: Space, count: int) -> Box:
    return np.tile(space.lower, (count, 1)), np.tile(space.upper, (count, 1))


def _fill_greedily(
    prices: Floats, effects: Floats, limit: Ceiling, low: Floats, high: Floats
) -> Solution:
    """Exact for linear costs: start from the cheapest package and buy the best value first."""
    best = np.where(effects > 0, high, low)
    start = np.where(prices < 0, high, low)
    gain = np.maximum(effects * (best - start), 0)
    missing = -limit.value - (effects * start).sum(axis=1)
    safe_gain = np.where(gain > 0, gain, 1)
    # Cost per unit of η: the continuous knapsack problem (Dantzig 1957).
    order = np.argsort(prices * (best - start) / safe_gain, axis=1, kind="stable")
    ordered = np.take_along_axis(gain, order, axis=1)
    before = np.empty_like(gain)
    np.put_along_axis(before, order, ordered.cumsum(axis=1) - ordered, axis=1)
    share = np.clip((missing[:, None] - before) / safe_gain, 0, 1) * (gain > 0)
    packages = start + share * (best - start)
    packages[missing > gain.sum(axis=1) + limit.leeway] = np.nan
    return Solution(packages, np.zeros(len(packages)))
