"""The cheapest package over a range of one price, or of the goal."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages.optimum.polynomials import evaluate
from lago_core.packages.optimum.search import PROVEN_GAP
from lago_core.packages.problem import Problem
from lago_core.packages.searches import cheapest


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
    costs = np.repeat(problem.costs[:, None], len(factors), axis=1)
    costs[1:, :, component] *= factors
    return _swept(problem, factors, costs, np.full(len(factors), problem.target))


def over_goal(problem: Problem, targets: Floats) -> Sweep:
    costs = np.repeat(problem.costs[:, None], len(targets), axis=1)
    return _swept(problem, targets, costs, targets)


def _swept(problem: Problem, values: Floats, costs: Floats, targets: Floats) -> Sweep:
    best, space = cheapest(problem, targets, costs), problem.space
    packages = np.clip(best.packages[best.found], space.lower, space.upper)
    spent = evaluate(costs[:, best.found], packages)
    proven = bool((best.gap[best.found] <= PROVEN_GAP).all())
    return Sweep(values[best.found], packages, spent, proven)
