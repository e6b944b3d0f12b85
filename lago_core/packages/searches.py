"""The searches that a problem can ask for. Estimates have proofs; draws are climbed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.surface import Surface
from lago_core.forecast.draws import Forecast, quantiles
from lago_core.packages.climbing import CLOSE, QUICK, Climb, Merit
from lago_core.packages.joint import Query
from lago_core.packages.optimum import solve
from lago_core.packages.optimum.search import BRIEF, THOROUGH, Solution
from lago_core.packages.optimum.space import Space
from lago_core.packages.problem import Problem

# A package must clear its goal by this much of η, which outlasts the rounding of its doses.
CLEARANCE = 1e-11


def cheapest(
    problem: Problem, targets: Floats, costs: Floats | None = None, box: solve.Box | None = None
) -> Solution:
    """For each target, the cheapest package that is expected to reach it.

    `costs` (degree + 1, targets, components) and the `box` replace the problem's own.
    """
    if not problem.plain:
        query = Query.of([problem], len(targets))
        query.targets[:, 0] = targets
        return replace(query, costs=costs, box=box).run()
    costs, sign = problem.costs if costs is None else costs, problem.goal.sign
    if problem.response.exact:
        surfaces = _copies(problem.surface, len(targets))
        return solve.cheapest(surfaces, costs, problem.space, targets, sign, box=box, effort=BRIEF)
    forecast = problem.forecast
    need = _need(sign * forecast.link(targets), forecast)
    climb = _climb(_median(forecast, sign), True, costs, problem.space, len(need), box, need=need)
    return climb.run(QUICK, optimum(problem).packages[optimum(problem).found])


def optimum(problem: Problem) -> Solution:
    """The cheapest package that the forecast expects to reach the problem's own goal."""
    if "optimum" not in problem.kept:
        forecast, sign = problem.forecast, problem.goal.sign
        need = _need(sign * forecast.link([problem.target]), forecast)
        climb = _climb(_median(forecast, sign), True, problem.costs, problem.space, 1, need=need)
        problem.kept["optimum"] = climb.run(CLOSE)
    return problem.kept["optimum"]


def optima(problems: Sequence[Problem]) -> Solution:
    """`optimum` for problems that differ only in their profile."""
    need = np.array([p.forecast.link(p.target) for p in problems])
    return cheapest_under(problems[0], [p.forecast.coefficients for p in problems], need)


def strongest_each(problems: Sequence[Problem]) -> Floats:
    """`strongest`, in the goal's direction, for problems that differ only in their profile."""
    first, sets = problems[0], [p.forecast.coefficients for p in problems]
    merit = _medians(first, sets, np.array([own[0].mean() for own in sets]))
    climb = _climb(
        merit, False, first.costs, first.space, len(sets), budget=np.full(len(sets), 1e300)
    )
    return climb.run(QUICK).packages


def cheapest_under(problem: Problem, sets: Sequence[Floats], need: Floats) -> Solution:
    """For each of several sets of draws, the cheapest package whose median reaches its η."""
    need = np.clip(need, -1e30, 1e30)
    # The leads are added up in single precision.
    clearance = 1e-6 * np.array(
        [
            np.abs(own[0] - eta).mean() + np.abs(own[1:]).mean(axis=1).sum()
            for own, eta in zip(sets, need, strict=True)
        ]
    )
    merit = _medians(problem, sets, need)
    return _climb(merit, False, problem.costs, problem.space, len(need), need=clearance).run(QUICK)


def _medians(problem: Problem, sets: Sequence[Floats], origins: Floats) -> Merit:
    """How far each set's median lies beyond its origin, in the goal's direction."""
    forecast, single = problem.forecast, np.array(sets, np.float32)
    single[:, 0] = np.array([own[0] for own in sets]) - origins[:, None]
    single *= problem.goal.sign

    def merit(packages: Floats) -> Floats:
        rows = forecast.basis(packages).astype(np.float32)
        if single.shape[-1] == 1:
            return (rows @ single)[..., 0].astype(float)
        each = zip(rows, single, strict=True)
        return np.array([quantiles(own @ draws, 0.5)[:, 0] for own, draws in each], float)

    return merit


def most_effective(problem: Problem, budgets: Floats) -> Solution:
    """For each budget, the package with the best expected outcome.

    It meets the further goals; or if the budget cannot, each in turn that it still can.
    """
    sign, alone = problem.goal.sign, len(budgets) == 1
    if not problem.plain:
        query = replace(Query.of([problem], len(budgets)), maximised=0, budget=budgets)
        query.targets[:, 0] = np.nan
        best = query.run()
        if problem.also and len(rows := np.flatnonzero(~best.found)):
            # One goal that is beyond the budget must not take the others with it.
            kept = np.full((len(rows), len(problem.goals)), np.nan)
            for goal in range(len(problem.goals) if len(problem.also) > 1 else 1):
                tried = np.where(np.arange(kept.shape[1]) == goal, query.targets[rows], kept)
                own = replace(query, targets=tried, budget=budgets[rows]).run()
                at = own.found
                kept[at] = tried[at]
                best.packages[rows[at]], best.gap[rows[at]] = own.packages[at], own.gap[at]
        return best
    if problem.response.exact:
        surfaces, effort = _copies(problem.surface, len(budgets)), THOROUGH if alone else BRIEF
        return solve.most_effective(surfaces, problem.costs, problem.space, budgets, sign, effort)
    merit, known = _median(problem.forecast, sign), optimum(problem)
    climb = _climb(merit, True, problem.costs, problem.space, len(budgets), budget=budgets)
    return climb.run(CLOSE if alone else QUICK, known.packages[known.found])


def strongest(problem: Problem, sign: int) -> Floats:
    """The package with the highest (1) or lowest (−1) expected outcome, at any cost."""
    if problem.menu.has_rules:
        return _strongest_allowed(problem, sign)
    if problem.response.exact:
        return np.asarray(
            solve.strongest(problem.surface[None], problem.costs, problem.space, sign)[0]
        )
    forecast, space = problem.forecast, problem.space
    if (key := (space.key, sign)) not in forecast.kept:
        forecast.kept[key] = _at_any_cost(_median(forecast, sign), space)
    return forecast.kept[key]


def _strongest_allowed(problem: Problem, sign: int) -> Floats:
    """No price or goal changes it, so it is kept with the forecast."""
    menu, kept = problem.menu, {} if problem.response.exact else problem.forecast.kept
    rules = (menu.needs, menu.excludes, menu.uses, menu.most)
    if (key := (menu.space.key, sign, *(rule.tobytes() for rule in rules))) not in kept:
        alone = replace(problem, also={})
        best = Query([alone], np.array([[np.nan]]), 0, sign * problem.goal.sign).run()
        kept[key] = best.packages[0] if best.found[0] else menu.least
    return kept[key]


def cheapest_with_chance(problem: Problem, chance: float) -> Solution:
    if not problem.plain:
        return replace(Query.of([problem]), chance=chance).run()
    merit = _lead(problem, chance)
    need = _need(np.zeros(1), problem.forecast)
    return _climb(merit, True, problem.costs, problem.space, 1, need=need).run(CLOSE)


def likeliest(problem: Problem, chance: float) -> Floats:
    """The package that would have this chance of the most demanding goal, at any cost."""
    if problem.plain:
        return _at_any_cost(_lead(problem, chance), problem.space)
    return np.asarray(likeliest_each([problem], chance)[0])


def likeliest_each(problems: Sequence[Problem], chance: float) -> Floats:
    first = problems[0]
    free = np.full((len(problems), len(first.goals)), np.nan)
    # With further goals, the last merit is the chance of them all.
    best = Query(problems, free, len(first.also) + bool(first.also), chance=chance).run()
    return np.where(best.found[:, None], best.packages, first.menu.least)


def _at_any_cost(merit: Merit, space: Space) -> Floats:
    # Without prices, so that the answer does not depend on them: of equals, the least doses.
    costs = np.array([np.zeros(len(space.span)), 1 / space.span])
    return np.asarray(
        _climb(merit, True, costs, space, 1, budget=np.array([1e300])).run(CLOSE).packages[0]
    )


def _median(forecast: Forecast, sign: int) -> Merit:
    return lambda packages: sign * forecast.eta(packages)


def _lead(problem: Problem, chance: float) -> Merit:
    """By how much η is beyond the goal in all but the worst `1 − chance` of the draws."""
    coefficients = problem.judged.coefficients.copy()
    coefficients[0] -= problem.goal_in_draws
    leads = replace(problem.judged, coefficients=problem.goal.sign * coefficients, kept={})
    return lambda packages: np.asarray(leads.quantiles(packages, 1 - chance)[0])


def _need(eta: Floats, forecast: Forecast) -> Floats:
    return eta + CLEARANCE * np.abs(forecast.coefficients).mean(axis=1).sum()


def _climb(
    merit: Merit,
    shared: bool,
    costs: Floats,
    space: Space,
    count: int,
    box: solve.Box | None = None,
    **limit: Floats,
) -> Climb:
    costs = costs if costs.ndim == 3 else np.repeat(costs[:, None], count, axis=1)
    low, high = box or (np.tile(space.lower, (count, 1)), np.tile(space.upper, (count, 1)))
    return Climb(merit, shared, costs, space, low, high, **limit)


def _copies(surface: Surface, count: int) -> Surface:
    return surface[None][np.zeros(count, int)]
