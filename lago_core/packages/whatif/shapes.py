"""What a stated shape means for the decision, and whether another would change it."""

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.shapes import squared
from lago_core.packages.problem import Problem
from lago_core.packages.recommendation import Recommendation, recommend

# A fifth of the benefit, or of the cost, is what a committee would want to have been told.
MATERIAL = 0.2


def overturns(problem: Problem, best: Recommendation, rival: Problem, solve: bool) -> bool:
    """Whether the same problem under other shapes would change the decision on this package.

    It does if the package's result moves by `MATERIAL` of its gain over no doses.
    With `solve`, it also does if another package would reach the goal for that much less.
    """
    doses, surface, other = np.array([*best.package.values()]), problem.surface, rival.surface
    gain = abs(best.mean - float(surface.baseline))
    moved = other.mean(doses) - best.mean
    if problem.goal.is_relative(surface):
        moved -= other.baseline - surface.baseline
    if abs(moved) > MATERIAL * gain > 0:
        return True
    if not solve or best.status != "optimal":
        return False
    found = recommend(rival)
    return found.status == "optimal" and best.cost - found.cost > MATERIAL * abs(best.cost)


def turning_doses(problem: Problem, package: Floats) -> dict[str, float]:
    """The doses within the bounds beyond which a quadratic turns for the worse, at this package."""
    surface, space, found = problem.surface, problem.space, {}
    for index in squared(surface.shapes):
        own = np.arange(len(package)) == index
        # A parabola's vertex is at −slope / curvature, with its slope at 0 taken from doses ±1.
        down, up = surface.eta(np.where(own, np.array([[-1.0], [1.0]]), package))
        curvature = (
            2 * surface.effects[squared(surface.shapes).index(index) - len(squared(surface.shapes))]
        )
        if problem.goal.sign * curvature < 0:
            vertex = float((down - up) / 2 / curvature)
            if space.lower[index] < vertex < space.upper[index]:
                found[surface.components[index]] = vertex
    return found
