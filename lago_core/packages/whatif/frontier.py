"""The frontier: the best outcome that each budget can buy."""

from collections.abc import Sequence

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.surface import Surface
from lago_core.packages.component import LARGEST, Component, total_cost
from lago_core.packages.optimum.polynomials import cost_coefficients, lowest
from lago_core.packages.optimum.search import BRIEF
from lago_core.packages.optimum.solve import most_effective, strongest
from lago_core.packages.optimum.space import Space
from lago_core.packages.picking import picked
from lago_core.packages.problem import Problem
from lago_core.packages.recommendation import described
from lago_core.packages.whatif.batches import copies


def extreme_packages(problem: Problem) -> Floats:
    """The cheapest package of all, and the one with the best mean: (2, components)."""
    space, costs = problem.space, problem.costs
    best = strongest(problem.surface[None], costs, space, problem.goal.sign)[0]
    return np.array([lowest(costs, space.lower, space.upper, space), best])


def mean_range(surface: Surface, components: Sequence[Component]) -> Floats:
    """The least and the greatest mean within the bounds."""
    space, costs = Space.of(components), cost_coefficients(components)
    ends = np.concatenate([strongest(surface[None], costs, space, sign) for sign in (-1, 1)])
    return np.clip(surface.mean(ends), -LARGEST, LARGEST)


def frontier(problem: Problem, points: int = 41) -> tuple[Floats, Floats]:
    """Budgets from the least to the most that is worth spending, and the best package for each."""
    least, most = total_cost(problem.components, extreme_packages(problem))
    budgets = np.linspace(least, most, points)
    best = most_effective(
        copies(problem, points), problem.costs, problem.space, budgets, problem.goal.sign, BRIEF
    )
    return budgets[best.found], best.packages[best.found]


def chances(problem: Problem, packages: Floats) -> Floats:
    """The chance of reaching the goal, for each of the frontier's packages."""
    distinct, place = np.unique(packages, axis=0, return_inverse=True)
    best = (described(problem, doses, "optimal", 0) for doses in distinct)
    return np.array([picked(problem, package).chance for package in best])[place.ravel()]
