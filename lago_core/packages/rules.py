"""The recommendation rule, over a batch: real analyses and simulated trials both use it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.fitting.shapes import squared
from lago_core.fitting.surface import Surface
from lago_core.forecast.draws import Forecast
from lago_core.packages.component import Component
from lago_core.packages.optimum.polynomials import cost_coefficients
from lago_core.packages.optimum.solve import cheapest, strongest
from lago_core.packages.optimum.space import Space


@dataclass(frozen=True, eq=False)
class Choice:
    """Per surface: the package, whether it reaches the target, and its optimality gap."""

    packages: Floats
    reached: Bools
    gap: Floats


def choose(
    surface: Surface, components: Sequence[Component], target: Floats, sign: int, unreachable: str
) -> Choice:
    """The cheapest package that reaches each target, or else what the `unreachable` rule gives.

    The surface has one batch axis, and `target` its length.
    """
    space, costs = Space.of(components), cost_coefficients(components)
    solution = cheapest(surface, costs, space, target, sign)
    if solution.found.all():
        return Choice(solution.packages, solution.found, solution.gap)
    best = strongest(surface, costs, space, sign)
    # A search that ran out of effort may have missed that the strongest package would do.
    reached = solution.found | (sign * (surface.mean(best) - target) > 0)
    fallback = best
    if unreachable == "shrink":
        fallback = np.where(reached[:, None], best, shrunk(surface, components, best, target, sign))
    packages = np.where(solution.found[:, None], solution.packages, fallback)
    return Choice(packages, reached, np.where(reached, solution.gap, 0))


def shrunk(
    surface: Surface | Forecast,
    components: Sequence[Component],
    best: Floats,
    target: Floats,
    sign: int,
) -> Floats:
    """Move each dose from `previous` towards its upper bound, the further the more it helps.

    The share of the way is `clip(2β/b* − 1, 0, 1)`, where b* is the effect that would reach the
    target (Nevo, Lok and Spiegelman 2021). A curve that can turn down heads for its peak instead.
    """
    given = np.array([np.nan if c.previous is None else c.previous for c in components], float)
    previous, space = np.where(np.isnan(given), surface.previous, given), Space.of(components)
    turning = squared(surface.shapes) if isinstance(surface, Surface) else []
    top = np.where(np.isin(np.arange(best.shape[-1]), turning), best, space.upper)
    own = np.eye(best.shape[-1], dtype=bool)[:, None]
    without = surface.eta(np.where(own, 0, best)).T
    at_upper = surface.eta(np.where(own, top, best)).T
    needed = sign * (surface.link(target)[:, None] - without)
    possible = (needed > 0) & (space.upper > 0)
    share = np.clip(2 * sign * (at_upper - without) / np.where(possible, needed, np.inf) - 1, 0, 1)
    previous = np.clip(previous, space.lower, space.upper)
    return space.nearest(previous + share * (top - previous))
