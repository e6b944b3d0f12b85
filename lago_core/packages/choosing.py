"""The package that estimates lead to, for a batch of simulated trials or for a real one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.fitting.shapes import squared
from lago_core.fitting.surface import Surface
from lago_core.forecast.draws import Forecast
from lago_core.packages.menu import Menu
from lago_core.packages.optimum.functions import shortfall
from lago_core.packages.optimum.ruled import RuledSearch, Term
from lago_core.packages.optimum.search import THOROUGH, Effort, Solution
from lago_core.packages.optimum.solve import FAR, Box, cheapest, per_problem, space_for, strongest


@dataclass(frozen=True, eq=False)
class Choice:
    """Per surface: the package, whether it reaches the target, and its optimality gap."""

    packages: Floats
    reached: Bools
    gap: Floats


def choose(surface: Surface, menu: Menu, target: Floats, sign: int, unreachable: str) -> Choice:
    """The cheapest package that reaches each target, or else what the `unreachable` rule gives.

    The surface has one batch axis, and `target` its length.
    """
    if menu.plain:
        solution = cheapest(surface, menu.costs, menu.space, target, sign)
    else:
        solution = _under_rules(surface, menu, target, sign, None)
    if solution.found.all():
        return Choice(solution.packages, solution.found, solution.gap)
    best = strongest_of(surface, menu, sign)
    # A search that ran out of effort may have missed that the strongest package would do.
    reached = solution.found | (sign * (surface.mean(best) - target) > 0)
    fallback = best
    if unreachable == "shrink":
        fallback = np.where(reached[:, None], best, shrunk(surface, menu, best, target, sign))
    packages = np.where(solution.found[:, None], solution.packages, fallback)
    return Choice(packages, reached, np.where(reached, solution.gap, 0))


def strongest_of(surface: Surface, menu: Menu, sign: int) -> Floats:
    """The allowed packages with the best mean, at any cost."""
    if not menu.has_rules:
        return strongest(surface, menu.costs, menu.space, sign)
    return _under_rules(surface, menu, np.full(len(surface.effects), np.nan), sign, (0, 1)).packages


def under_rules(
    surfaces: Sequence[Surface],
    signs: Sequence[int],
    targets: Floats,
    menu: Menu,
    costs: Floats,
    setups: Floats,
    box: Box,
    best: tuple[int, int] | None = None,
    budget: Floats | None = None,
    margin: float = 0.0,
    effort: Effort = THOROUGH,
) -> Solution:
    """The cheapest allowed packages that reach `targets` (problems, surfaces), but for NaNs.

    With `best`, a surface's number and 1 or −1, the ones that do best or worst on it instead.
    """
    count, space = len(targets), space_for(surfaces[0], menu.space)
    cost, zero = per_problem(costs, count, space), np.zeros(count)
    terms = [Term(cost, zero, setups)]
    if best:
        terms = [Term(shortfall(surfaces[best[0]], space, best[1] * signs[best[0]]), zero)]
    for surface, sign, target in zip(surfaces, signs, targets.T, strict=True):
        if not np.isnan(target).all():
            need = sign * (surface.link(np.nan_to_num(target)) - surface.effects[:, 0])
            allowed = np.where(np.isnan(target), FAR, -np.clip(need, -FAR, FAR))
            terms.append(Term(shortfall(surface, space, sign, margin), allowed))
    for uses, most in zip(menu.uses, menu.most, strict=True):
        terms.append(Term(per_problem(np.array([0 * uses, uses]), count, space), zero + most))
    terms += [] if budget is None else [Term(cost, budget, setups)]
    ruled = np.asarray((menu.needs | menu.needs.T | menu.excludes).any(axis=0))
    return RuledSearch(terms, space, menu.least_used, menu.clashing, ruled).run(*box, effort)


def _under_rules(
    surface: Surface, menu: Menu, target: Floats, sign: int, best: tuple[int, int] | None
) -> Solution:
    rows = (menu.setups, menu.space.lower, menu.space.upper)
    setups, low, high = (np.tile(row, (len(target), 1)) for row in rows)
    # A trial whose fit failed has no numbers, and its answer is not used.
    known = replace(surface, effects=np.nan_to_num(surface.effects))
    return under_rules(
        [known], [sign], target[:, None], menu, menu.costs, setups, (low, high), best
    )


def shrunk(
    surface: Surface | Forecast,
    menu: Menu,
    best: Floats,
    target: Floats,
    sign: int,
) -> Floats:
    """Move each dose from `previous` towards its upper bound, the further the more it helps.

    The share of the way is `clip(2β/b* − 1, 0, 1)`, where b* is the effect that would reach the
    target (Nevo, Lok and Spiegelman 2021). A curve that can turn down heads for its peak instead.
    """
    given = np.array([np.nan if c.previous is None else c.previous for c in menu.components], float)
    previous, space = np.where(np.isnan(given), surface.previous, given), menu.space
    turning = squared(surface.shapes) if isinstance(surface, Surface) else []
    top = np.where(np.isin(np.arange(best.shape[-1]), turning), best, space.upper)
    own = np.eye(best.shape[-1], dtype=bool)[:, None]
    without = surface.eta(np.where(own, 0, best)).T
    at_upper = surface.eta(np.where(own, top, best)).T
    needed = sign * (surface.link(target)[:, None] - without)
    possible = (needed > 0) & (space.upper > 0)
    share = np.clip(2 * sign * (at_upper - without) / np.where(possible, needed, np.inf) - 1, 0, 1)
    previous = np.clip(previous, space.lower, space.upper)
    moved = space.nearest(previous + share * (top - previous))
    return np.array(list(map(menu.nearest_allowed, moved))) if menu.has_rules else moved
