"""A problem seen along one or two components, with the others held at fixed doses."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lago_app.rounding import round_values
from lago_core import Component, Problem
from lago_core.arrays import Bools, Floats
from lago_core.lazy import lazy
from lago_core.packages.component import total_cost
from lago_core.packages.confidence import contains
from lago_core.packages.problem import Predictions

FINE = 161
MOST_STEPS = 41
MOST_DOTS = 30


@dataclass(frozen=True, eq=False)
class Slice:
    """Arrays are indexed by the doses of `axes`, in order. `held` is a whole package.

    The fine grid is for smooth pictures. The coarse one holds only packages that can be given.
    """

    problem: Problem
    axes: tuple[int, ...]
    held: Floats

    @lazy
    def limits(self) -> list[tuple[float, float]]:
        """Each axis's range, widened where the dose is fixed."""
        return [
            (c.lower, c.upper) if c.upper > c.lower else (c.lower - 0.5, c.lower + 0.5)
            for c in self._components
        ]

    @lazy
    def doses(self) -> list[Floats]:
        return [np.linspace(low, high, FINE) for low, high in self.limits]

    @lazy
    def mean(self) -> Floats:
        return self.problem.surface.mean(self._packages)

    @lazy
    def cost(self) -> Floats:
        return total_cost(self.problem.components, self._packages)

    @lazy
    def fine(self) -> Predictions:
        return self.problem.predictions(self._packages)

    @property
    def lead(self) -> Floats:
        """Above zero where the predicted mean is beyond the goal."""
        return self.problem.goal.sign * (self.mean - self.problem.target)

    @property
    def band_lead(self) -> Floats:
        """`lead` for the band's weaker limit, then for its stronger one."""
        sign = self.problem.goal.sign
        return sign * (self.fine.band - self.problem.target)[::sign]

    @property
    def in_set(self) -> Bools:
        return contains(
            self.problem.surface, self._packages, self.problem.target, self.problem.level
        )

    @lazy
    def coarse_doses(self) -> list[Floats]:
        return [_allowed(component) for component in self._components]

    @lazy
    def coarse_packages(self) -> Floats:
        """(packages, components)"""
        return self._spread(self.coarse_doses).reshape(-1, len(self.held))

    @lazy
    def coarse(self) -> Predictions:
        return self.problem.predictions(self.coarse_packages)

    @property
    def coarse_in_set(self) -> Bools:
        problem = self.problem
        return contains(problem.surface, self.coarse_packages, problem.target, problem.level)

    @property
    def dotted(self) -> Bools:
        """The set's coarse packages, if they are few enough to mark. Else its outline serves."""
        members = self.coarse_in_set
        return members & (members.sum() <= MOST_DOTS)

    @property
    def _components(self) -> list[Component]:
        return [self.problem.components[axis] for axis in self.axes]

    @lazy
    def _packages(self) -> Floats:
        return self._spread(self.doses)

    def _spread(self, doses: list[Floats]) -> Floats:
        packages = np.tile(self.held.astype(float), (*map(len, doses), 1))
        for axis, values in zip(self.axes, np.meshgrid(*doses, indexing="ij"), strict=True):
            packages[..., axis] = values
        return packages


def telling_axes(problem: Problem, package: Floats) -> tuple[int, ...]:
    """The two components along which this package's outcome has most room to rise and to fall."""
    space, own = problem.space, np.eye(len(package), dtype=bool)
    # One dose at a time runs through its range: (doses, components, package).
    tried = np.where(own, np.linspace(space.lower, space.upper, 21)[:, None], package)
    changes = problem.surface.eta(tried) - problem.surface.eta(package)
    falls, rises = changes.min(axis=0), changes.max(axis=0)
    varying = np.flatnonzero(space.upper > space.lower).tolist()

    def room(axes: tuple[int, ...]) -> tuple[float, float]:
        down, up = -falls[list(axes)].sum(), rises[list(axes)].sum()
        return down * up, down + up

    return max(combinations(varying, min(len(varying), 2)), key=room) or (0,)


def _allowed(component: Component) -> Floats:
    if component.step is None:
        low, high = component.lower, component.upper
        return np.unique([low, *round_values(low, high, MOST_STEPS - 1), high])
    last = component.count(component.step) - 1
    steps = np.unique(np.linspace(0, last, min(last + 1, MOST_STEPS)).round())
    return component.lower + steps * component.step
