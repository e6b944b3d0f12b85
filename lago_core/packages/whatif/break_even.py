"""Break-even prices: how far each price can move before the mix changes."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.packages.optimum.polynomials import evaluate
from lago_core.packages.optimum.space import Space
from lago_core.packages.problem import Problem
from lago_core.packages.searches import cheapest

# No planner is wrong about a price by more than this.
WIDEST_FACTOR = 100.0
# A tenth of a dose's range is a change that a planner would notice.
CURVED_SHIFT = 0.1
# With a thousand steps a dose is as good as continuous.
FINE_STEP = 1e-3
# They narrow a hundredfold range to a twentieth of a percent.
BISECTIONS = 13
MOST_CROSSINGS = 30


@dataclass(frozen=True, eq=False)
class BreakEven:
    """When a component's price is multiplied by `factor`, `package` becomes the cheapest."""

    factor: float
    package: Floats


def break_evens(problem: Problem, optimum: Floats) -> list[tuple[BreakEven | None, ...]]:
    """For each component, the nearest fall and the nearest rise in price that change the mix.

    None where no factor up to `WIDEST_FACTOR` does. Where the optimum `drifts` with any change of
    price, the mix has changed once a continuous dose has moved `CURVED_SHIFT` of its range.
    """
    count, repricing = len(optimum), _Repricing(problem, optimum)
    component = np.repeat(np.arange(count), 2)
    factors = np.tile([1 / WIDEST_FACTOR, WIDEST_FACTOR], count)
    packages, changed = repricing.optima(component, factors)
    rows = np.flatnonzero(changed)
    if len(rows):
        narrow = repricing.bisect if drifts(problem) else repricing.cross
        factors[rows], packages[rows] = narrow(component[rows], factors[rows], packages[rows])
    found = {int(row): BreakEven(float(factors[row]), packages[row]) for row in rows}
    return [(found.get(2 * index), found.get(2 * index + 1)) for index in range(count)]


def drifts(problem: Problem) -> bool:
    """Whether the optimum can move by degrees as a price changes, and not only in jumps."""
    curved = len(problem.costs) > 2 or bool(problem.surface.products or problem.surface.shapes)
    return (curved or problem.response.learns_form) and bool(_gradual(problem.space).any())


def _gradual(space: Space) -> Bools:
    """The doses that are continuous, or as good as."""
    return (space.step < FINE_STEP * space.span) & (space.upper > space.lower)


@dataclass(frozen=True, eq=False)
class _Repricing:
    """Each row of a method's arrays is the problem with one component's cost times a factor."""

    problem: Problem
    optimum: Floats

    def optima(self, component: Ints, factors: Floats) -> tuple[Floats, Bools]:
        """Each row's optimum, and whether it is another mix and truly cheaper."""
        problem, space = self.problem, self.problem.space
        costs = self._costs(component, factors)
        packages = cheapest(problem, np.full(len(factors), problem.target), costs).packages
        shift = (CURVED_SHIFT if drifts(problem) else 1e-9) * space.span
        moved = np.abs(packages - self.optimum) > np.where(_gradual(space), shift, space.step / 2)
        rounding = 1e-10 * evaluate(np.abs(costs), np.abs(self.optimum)).sum(axis=1)
        return packages, moved.any(axis=1) & (self._saving(costs, packages) > rounding)

    def cross(self, component: Ints, factors: Floats, packages: Floats) -> tuple[Floats, Floats]:
        """Go to the price at which each rival ties with the optimum, until none does better there.

        A package's saving is linear in the factor, so this is exact (Dinkelbach 1967).
        """
        rows = np.arange(len(factors))
        for _ in range(MOST_CROSSINGS):
            costs = self._costs(component[rows], factors[rows])
            saving = self._saving(costs, packages[rows])
            extra = np.maximum(-self._saving(self.problem.costs, packages[rows]), 0)
            factors[rows] = 1 + (factors[rows] - 1) * extra / (extra + saving)
            if len(rows := rows[extra > 0]):
                tried, changed = self.optima(component[rows], factors[rows])
                rows = rows[changed]
                packages[rows] = tried[changed]
            if not len(rows):
                break
        return factors, packages

    def bisect(self, component: Ints, far: Floats, packages: Floats) -> tuple[Floats, Floats]:
        """Close in on the factor from both sides."""
        near = np.ones(len(far))
        for _ in range(BISECTIONS):
            middle = np.sqrt(near * far)
            tried, changed = self.optima(component, middle)
            near, far = np.where(changed, near, middle), np.where(changed, middle, far)
            packages[changed] = tried[changed]
        return far, packages

    def _costs(self, component: Ints, factors: Floats) -> Floats:
        """Without the fixed costs, which no choice of package changes."""
        own = np.eye(len(self.optimum), dtype=bool)[component]
        costs = self.problem.menu.priced(np.where(own, factors[:, None], 1))
        costs[0] = 0
        return costs

    def _saving(self, costs: Floats, packages: Floats) -> Floats:
        spent = self.problem.menu.spent
        return (spent(self.optimum, costs) - spent(packages, costs)).sum(axis=-1)
