"""How sure the choice is: the optimum under each of the forecast's draws."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.packages.joint import Query
from lago_core.packages.optimum import solve
from lago_core.packages.optimum.search import BRIEF
from lago_core.packages.problem import Problem
from lago_core.packages.searches import cheapest_under


@dataclass(frozen=True, eq=False)
class Draws:
    """The optimum in each draw that can reach the goal, out of `count` draws in all."""

    count: int
    packages: Floats
    costs: Floats
    bought: Bools
    """Whether each dose is above its lower bound."""
    enough: Bools
    """Whether each package reaches the goal if what is expected, and not its draw, is the truth."""

    @property
    def unreachable(self) -> float:
        return 1 - len(self.packages) / self.count

    def middle(self, values: Floats, share: float = 0.9) -> Floats:
        """The range that holds the middle `share` of the draws' values."""
        return np.quantile(values, [(1 - share) / 2, (1 + share) / 2], axis=0, method="nearest")


def optima_under_draws(problem: Problem, count: int = 250) -> Draws:
    """Optimise under each of `count` of the forecast's draws, as if it were the truth."""
    forecast, sign = problem.forecast, problem.goal.sign
    rows, goals = problem.truths
    chosen = np.arange(count) * len(rows) // count
    drawn = rows[chosen]
    if not problem.plain:
        optima = replace(Query.of([problem], count), drawn=chosen).run()
    elif not problem.response.exact:
        optima = cheapest_under(problem, [*drawn[..., None]], goals[chosen])
    else:
        surfaces = replace(problem.surface[None][0 * chosen], effects=drawn[:, :-1])
        targets = forecast.link.inverse(goals[chosen])
        optima = solve.cheapest(surfaces, problem.costs, problem.space, targets, sign, effort=BRIEF)
    packages = optima.packages[optima.found]
    bought = packages > problem.space.lower + 1e-6 * problem.space.span
    enough = np.asarray(problem.meets(packages).all(axis=-1))
    return Draws(count, packages, problem.menu.cost(packages), bought, enough)
