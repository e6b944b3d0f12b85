"""The frontier: the best outcome that each budget can buy."""

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages.component import LARGEST
from lago_core.packages.optimum.polynomials import lowest
from lago_core.packages.problem import Problem
from lago_core.packages.searches import Query, most_effective, strongest


def extreme_packages(problem: Problem) -> Floats:
    """The cheapest package of all, and the one with the best mean: (2, components)."""
    space, best = problem.space, strongest(problem, problem.goal.sign)
    if problem.menu.plain:
        return np.array([lowest(problem.costs, space.lower, space.upper, space), best])
    return np.array([Query.free([problem], None).run().packages[0], best])


def mean_range(problem: Problem) -> Floats:
    """The least and the greatest mean within the bounds."""
    ends = np.array([strongest(problem, sign) for sign in (-1, 1)])
    return np.clip(problem.response.mean(ends), -LARGEST, LARGEST)


def frontier(problem: Problem, points: int = 41) -> tuple[Floats, Floats]:
    """Budgets from the least to the most that is worth spending, and the best package for each."""
    least, most = problem.menu.cost(extreme_packages(problem))
    budgets = np.linspace(least, most, points)
    best = most_effective(problem, budgets)
    return budgets[best.found], best.packages[best.found]
