"""A problem seen along one or two components, with the others held at fixed doses."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from lago_app.rounding import round_values
from lago_core import Component, Problem
from lago_core.arrays import Bools, Floats, Ints
from lago_core.lazy import lazy
from lago_core.packages.problem import Predictions

FINE = 161
# Of the fine grid. They lie closer near the least dose, where a response can bend sharply.
NODES = np.r_[0:8, 8:20:2, 20:FINE:4]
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
        """Each axis's range, widened where the dose is fixed, or is yes or no."""
        return [
            (c.lower, c.upper)
            if c.upper > c.lower and not _is_switch(c)
            else (c.lower - 0.5, c.upper + 0.5)
            for c in self._components
        ]

    @lazy
    def doses(self) -> list[Floats]:
        return [np.linspace(low, high, FINE) for low, high in self.limits]

    @lazy
    def mean(self) -> Floats:
        """What packages are chosen by."""
        problem = self.problem
        if problem.response.exact:
            return problem.surface.mean(self._packages)
        # A slice through all components outlives a change of prices or goal.
        kept = problem.forecast.kept if len(self.axes) == len(self.held) else {}
        if (key := (self.axes, *self.limits)) not in kept:
            kept[key] = self._filled_in(problem.forecast.mean(self._nodes))
        return kept[key]

    @lazy
    def chance(self) -> Floats:
        drawn = (
            self.problem.chance(self._nodes)
            if self.problem.response.exact
            else self._drawn.confidence
        )
        return np.asarray(special.ndtr(self._filled_in(special.ndtri(drawn.clip(1e-3, 1 - 1e-3)))))

    @lazy
    def cost(self) -> Floats:
        """Components' costs add up, so the grid's diagonal has all that is needed."""
        spent = self.problem.menu.spent(self._with(self.doses))
        own = np.meshgrid(*spent.T[list(self.axes)], indexing="ij", sparse=True)
        return np.asarray(sum(own) + np.delete(spent[0], self.axes).sum())

    @lazy
    def fine(self) -> Predictions:
        if self.problem.response.exact:
            return self.problem.predictions(self._packages)
        limits = map(self._filled_in, (self._drawn.interval, self._drawn.band))
        return Predictions(self.cost, self.mean, *limits, confidence=self.chance)  # type: ignore[misc]

    @property
    def lead(self) -> Floats:
        """Above zero where the predicted mean is beyond the goal."""
        return self.problem.goal.sign * (self.mean - self.problem.target)

    @lazy
    def further(self) -> dict[str, "Slice"]:
        """The same slice for each further goal's own outcome."""
        return {
            name: Slice(goal, self.axes, self.held) for name, goal in self.problem.further.items()
        }

    @property
    def least_lead(self) -> Floats:
        """Above zero where every goal is expected to be met."""
        return np.min([self.lead, *(own.lead for own in self.further.values())], axis=0)

    @lazy
    def allowed(self) -> Bools:
        """A stepped dose counts as the nearest step, so that a step of none has some width."""
        return self.problem.menu.allows(self.problem.space.nearest(self._packages))

    @property
    def band_lead(self) -> Floats:
        """`lead` for the band's weaker limit, then for its stronger one."""
        return np.min([own._leads(own.fine.band) for own in (self, *self.further.values())], axis=0)

    @property
    def set_edges(self) -> Floats:
        """Two arrays whose zeros outline the confidence set, even if thinner than the grid."""
        return np.min(
            [own._leads(own.fine.interval) for own in (self, *self.further.values())], axis=0
        )

    @property
    def in_set(self) -> Bools:
        weaker, stronger = self.set_edges
        return np.asarray((weaker <= 0) & (stronger >= 0))

    @lazy
    def coarse_doses(self) -> list[Floats]:
        return [_allowed(component) for component in self._components]

    @lazy
    def coarse_packages(self) -> Floats:
        """(packages, components)"""
        return self._spread(self.coarse_doses).reshape(-1, len(self.held))

    @lazy
    def coarse_in_set(self) -> Bools:
        return self.problem.in_set(self.coarse_packages)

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

    @lazy
    def _nodes(self) -> Floats:
        """Where draws are read. A picture is filled in between them."""
        return self._spread([doses[self._node_places] for doses in self.doses])

    @property
    def _node_places(self) -> Ints:
        return NODES if len(self.axes) > 1 else np.arange(FINE)

    @lazy
    def _drawn(self) -> Predictions:
        return self.problem.forecasts(self._nodes)

    def _leads(self, limits: Floats) -> Floats:
        sign = self.problem.goal.sign
        return sign * (limits - self.problem.target)[::sign]

    def _filled_in(self, values: Floats) -> Floats:
        if len(self.axes) == 1:
            return values
        weights = np.array([np.interp(np.arange(FINE), NODES, at) for at in np.eye(len(NODES))])
        return weights.T @ values @ weights

    def _spread(self, doses: list[Floats]) -> Floats:
        return self._with(np.meshgrid(*doses, indexing="ij"))

    def _with(self, doses: Sequence[Floats]) -> Floats:
        packages = np.tile(self.held.astype(float), (*doses[0].shape, 1))
        for axis, values in zip(self.axes, doses, strict=True):
            switch = _is_switch(self.problem.components[axis])
            packages[..., axis] = values > 0.5 if switch else values
        return packages


def telling_axes(problem: Problem, package: Floats) -> tuple[int, ...]:
    """The two components along which this package's outcome has most room to rise and to fall."""
    space, own = problem.space, np.eye(len(package), dtype=bool)
    varying = np.flatnonzero(space.upper > space.lower).tolist()
    if len(varying) <= 2:
        return tuple(varying) or (0,)
    # One dose at a time runs through its range: (doses, components, package).
    tried = np.where(own, np.linspace(space.lower, space.upper, 21)[:, None], package)
    changes = problem.response.eta(tried) - problem.response.eta(package)
    falls, rises = changes.min(axis=0), changes.max(axis=0)

    def room(axes: tuple[int, ...]) -> tuple[float, ...]:
        down, up = -falls[list(axes)].sum(), rises[list(axes)].sum()
        return -sum(_is_switch(problem.components[axis]) for axis in axes), down * up, down + up

    return max(combinations(varying, 2), key=room)


def _is_switch(component: Component) -> bool:
    return (component.lower, component.upper, component.step) == (0, 1, 1)


def _allowed(component: Component) -> Floats:
    if component.step is None:
        low, high = component.lower, component.upper
        return np.unique([low, *round_values(low, high, MOST_STEPS - 1), high])
    last = component.count(component.step) - 1
    steps = np.unique(np.linspace(0, last, min(last + 1, MOST_STEPS)).round())
    return component.lower + steps * component.step
