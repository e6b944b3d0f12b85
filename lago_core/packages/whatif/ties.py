"""Quite different packages that cost nearly the same."""

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages.problem import Problem
from lago_core.packages.searches import cheapest

# Half a percent is within the error of any price, and a quarter of a range is another plan.
DIFFERENT = 0.25
NEARLY_EQUAL = 0.005


def rival(problem: Problem, optimum: Floats) -> Floats | None:
    """The cheapest package that reaches the goal and is quite different, if it nearly ties.

    Quite different: some dose is `DIFFERENT` of its range away. Nearly ties: it costs at most
    `NEARLY_EQUAL` more, as a share of the optimum's cost without its fixed part.
    """
    space, own = problem.space, np.eye(len(optimum), dtype=bool)
    less, more = (
        space.down(optimum - DIFFERENT * space.span),
        space.up(optimum + DIFFERENT * space.span),
    )
    low = np.concatenate([np.where(own, more, space.lower), np.tile(space.lower, (len(own), 1))])
    high = np.concatenate([np.tile(space.upper, (len(own), 1)), np.where(own, less, space.upper)])
    possible = (low <= high + 1e-9 * space.span).all(axis=1)
    if not possible.any():
        return None
    low, high = np.minimum(low, space.upper)[possible], np.maximum(high, space.lower)[possible]
    solution = cheapest(problem, np.full(len(low), problem.target), box=(low, high))
    costs = np.nan_to_num(problem.menu.cost(solution.packages), nan=np.inf)
    least = problem.menu.cost(optimum)
    ties = costs.min() - least <= NEARLY_EQUAL * abs(least - problem.costs[0].sum())
    return solution.packages[costs.argmin()] if ties else None
