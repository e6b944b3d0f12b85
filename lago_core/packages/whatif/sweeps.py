"""The cheapest package over a range of one price, or of the goal."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages.optimum.search import PROVEN_GAP, Solution
from lago_core.packages.problem import Problem
from lago_core.packages.searches import Query, cheapest


@dataclass(frozen=True, eq=False)
class Sweep:
    """The `values` at which the goal can be reached, with each one's cheapest package.

    `packages` and `spent` are (values, components). `proven` says that all are global optima.
    """

    values: Floats
    packages: Floats
    spent: Floats
    proven: bool


def over_price(problem: Problem, component: int, factors: Floats) -> Sweep:
    """The component's cost, apart from its fixed part, is multiplied by each factor."""
    own = np.arange(len(problem.components)) == component
    costs = problem.menu.priced(np.where(own, factors[:, None], 1))
    return _swept(
        problem, factors, costs, cheapest(problem, np.full(len(factors), problem.target), costs)
    )


def over_goal(problem: Problem, targets: Floats) -> Sweep:
    costs = np.repeat(problem.costs[:, None], len(targets), axis=1)
    return _swept(problem, targets, costs, cheapest(problem, targets, costs))


def over_further_goal(problem: Problem, goal: int, targets: Floats) -> Sweep:
    """`goal` is its place among all of the problem's goals."""
    query = Query.of([problem], len(targets))
    query.targets[:, goal] = targets
    return _swept(problem, targets, problem.costs[:, None].repeat(len(targets), 1), query.run())


def _swept(problem: Problem, values: Floats, costs: Floats, best: Solution) -> Sweep:
    space = problem.space
    packages = np.clip(best.packages[best.found], space.lower, space.upper)
    spent = problem.menu.spent(packages, costs[:, best.found])
    proven = bool((best.gap[best.found] <= PROVEN_GAP).all())
    return Sweep(values[best.found], packages, spent, proven)
