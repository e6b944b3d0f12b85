"""How sure the choice is: the optimum under each of the forecast's draws."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.packages.problem import Problem
from lago_core.packages.searches import Query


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
    chosen = np.arange(count) * len(problem.truths[0]) // count
    optima = replace(Query.of([problem], count), drawn=chosen).run()
    packages = optima.packages[optima.found]
    bought = packages > problem.space.lower + 1e-6 * problem.space.span
    enough = np.asarray(problem.meets(packages).all(axis=-1))
    return Draws(count, packages, problem.menu.cost(packages), bought, enough)
