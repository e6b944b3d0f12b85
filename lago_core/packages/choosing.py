"""The package that a formula leads to, for a batch of simulated trials or for a real one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.fitting.shapes import squared
from lago_core.fitting.surface import Surface
from lago_core.forecast.draws import Forecast
from lago_core.packages.goal import near
from lago_core.packages.menu import Menu
from lago_core.packages.optimum import solve
from lago_core.packages.optimum.functions import shortfall
from lago_core.packages.optimum.ruled import RuledSearch, Term
from lago_core.packages.optimum.search import THOROUGH, Effort, Solution
from lago_core.packages.optimum.solve import FAR, Box, per_problem, space_for

Prices = tuple[Floats, Floats] | None
"""Each row's own costs (degree + 1, rows, components) and set-ups, in the place of the menu's."""


@dataclass(frozen=True, eq=False)
class Choice:
    """Per problem: the package, whether it reaches the target, and its optimality gap."""

    packages: Floats
    reached: Bools
    gap: Floats

    @classmethod
    def of(cls, cheapest: Solution, closest: Solution, enough: Bools) -> "Choice":
        """With the `closest` packages in the rows where no cheapest was found.

        A search that is not exhaustive may have missed that the closest is `enough`. If it is not,
        the answer is proven only if both searches are.
        """
        packages, reached, gap = cheapest.packages.copy(), cheapest.found, cheapest.gap.copy()
        short = ~reached
        packages[short], reached[short] = closest.packages, enough
        gap[short] = np.maximum(gap[short], closest.gap)
        return cls(packages, reached, gap)


def choose(
    surface: Surface, menu: Menu, target: Floats, sign: int, unreachable: str, prices: Prices = None
) -> Choice:
    """`recommend` for a batch of surfaces, such as those of simulated trials, and their targets."""
    solution = _proved_for(surface, menu, target, sign, None, prices)
    short = ~solution.found
    if not short.any():
        return Choice(solution.packages, solution.found, solution.gap)
    previous = np.broadcast_to(surface.previous, solution.packages.shape)[short]
    surface, target = replace(surface[short], previous=previous), target[short]
    best = strongest_of(surface, menu, sign)
    enough = sign * (surface.mean(best.packages) - target) > 0
    if unreachable == "shrink":
        less = shrunk(surface, menu, best.packages, target, sign)
        best = Solution(np.where(enough[:, None], best.packages, less), best.gap)
    if unreachable == "near-best":
        wanted = near(surface.mean(best.packages), surface.baseline, sign)
        own = prices and (prices[0][:, short], prices[1][short])
        cheaper = _proved_for(surface, menu, np.nan_to_num(wanted), sign, None, own)
        packages = np.where((cheaper.found & ~enough)[:, None], cheaper.packages, best.packages)
        best = Solution(packages, np.maximum(best.gap, cheaper.gap))
    return Choice.of(solution, best, enough)


def strongest_of(surface: Surface, menu: Menu, sign: int) -> Solution:
    """The allowed packages with the best mean, at any cost."""
    return _proved_for(surface, menu, np.full(len(surface.effects), np.nan), sign, (0, 1))


def proved(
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
    first, space, free = surfaces[0], menu.space, np.isnan(targets).all()
    # The quicker searches for the best outcome take no box.
    whole = not best or bool((box[0] == space.lower).all() and (box[1] == space.upper).all())
    if best and free and whole and budget is None and not menu.has_rules:
        return solve.strongest(surfaces[best[0]], menu.costs, space, best[1] * signs[best[0]])
    # One constraint and a polynomial's cost have quicker searches.
    if menu.plain and whole and len(surfaces) == 1 and (best or not free):
        if budget is not None:
            return solve.most_effective(first, menu.costs, space, budget, signs[0], effort)
        return solve.cheapest(first, costs, space, targets[:, 0], signs[0], margin, box, effort)
    count, space = len(targets), space_for(first, space)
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


def _proved_for(
    surface: Surface,
    menu: Menu,
    target: Floats,
    sign: int,
    best: tuple[int, int] | None,
    prices: Prices = None,
) -> Solution:
    costs, setups = prices or (menu.costs, np.tile(menu.setups, (len(target), 1)))
    low, high = (np.tile(row, (len(target), 1)) for row in (menu.space.lower, menu.space.upper))
    # A trial whose fit failed has no numbers, and its answer is not used.
    known = replace(surface, effects=np.nan_to_num(surface.effects))
    return proved([known], [sign], target[:, None], menu, costs, setups, (low, high), best)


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
