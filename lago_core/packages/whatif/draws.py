"""How sure the choice is: the optimum under seeded draws of the coefficients."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.packages.component import total_cost
from lago_core.packages.optimum.search import BRIEF
from lago_core.packages.optimum.solve import cheapest
from lago_core.packages.problem import Problem
from lago_core.packages.whatif.batches import copies


@dataclass(frozen=True, eq=False)
class Draws:
    """The optimum in each draw that can reach the goal, out of `count` draws in all."""

    count: int
    packages: Floats
    costs: Floats
    bought: Bools
    """Whether each dose is above its lower bound."""
    enough: Bools
    """Whether each package reaches the goal if the estimates, and not its draw, are the truth."""

    @property
    def unreachable(self) -> float:
        return 1 - len(self.packages) / self.count

    def middle(self, values: Floats, share: float = 0.9) -> Floats:
        """The range that holds the middle `share` of the draws' values."""
        return np.quantile(values, [(1 - share) / 2, (1 + share) / 2], axis=0, method="nearest")


def optima_under_draws(problem: Problem, count: int = 400, seed: int = 0) -> Draws:
    """Draw coefficients from their estimated distribution, and optimise under each."""
    surface, rng = problem.surface, np.random.default_rng(seed)
    se = np.sqrt(np.diag(surface.covariance))
    unit = np.where(se > 0, se, 1)
    correlation = surface.covariance / np.outer(unit, unit)
    noise = se * rng.multivariate_normal(0 * se, correlation, count, check_valid="ignore")
    if freedom := surface.reference.freedom:
        # Dividing by sqrt(χ²(f)/f) makes the draws multivariate t.
        noise *= np.sqrt(freedom / rng.chisquare(freedom, (count, 1)))
    drawn = replace(copies(problem, count), effects=surface.effects + noise)
    targets = problem.goal.target_for(drawn)
    optima = cheapest(drawn, problem.costs, problem.space, targets, problem.goal.sign, effort=BRIEF)
    packages = optima.packages[optima.found]
    bought = packages > problem.space.lower + 1e-6 * problem.space.span
    enough = problem.goal.sign * (surface.mean(packages) - problem.target) >= 0
    return Draws(count, packages, total_cost(problem.components, packages), bought, enough)
