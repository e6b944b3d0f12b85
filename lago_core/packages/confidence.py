"""The confidence set: the packages whose interval contains the target."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import LagoError, are_numbers
from lago_core.fitting.shapes import squared
from lago_core.packages.climbing import spread_evenly
from lago_core.packages.component import Component
from lago_core.packages.optimum.polynomials import evaluate, lowest
from lago_core.packages.optimum.space import Space
from lago_core.packages.problem import Problem, require_problem

# Packages at a time: few enough to stay in the processor's cache.
BLOCK = 2**16
# About a second's work.
LARGEST_FULL_GRID = 200_000_000
# Gives a share to within 0.2 percentage points or better.
SAMPLE = 2**18
# 32 MB of costs. Beyond that, a million bins give the quartiles to six digits of their range.
MOST_COSTS_KEPT = 4_000_000
BINS = 2**20
# Among draws each package takes a microsecond or two, so both limits are lower: 0.4 points.
MOST_DRAWN = 2**14
DEFAULT_INTERVALS = {1: 1000, 2: 400, 3: 100, 4: 20, 5: 10}


@dataclass(frozen=True, repr=False)
class ConfidenceSet:
    """The packages on a grid that cannot be told apart from the goal; not those that meet it.

    `points` of the `grid_points` are in the set; `cost_quartiles` is None when there are none.
    `grid` holds each component's step. With `sampled`, the grid was too large to visit, and the
    figures are estimates from a seeded quasi-random sample of it.
    """

    points: int
    grid_points: int
    cost_quartiles: tuple[float, ...] | None
    grid: tuple[float, ...]
    sampled: bool

    @property
    def share(self) -> float:
        """The set's share of the grid, from 0 to 1."""
        return self.points / self.grid_points

    def __repr__(self) -> str:
        about = "about " if self.sampled else ""
        costs = ", ".join(f"{cost:,.6g}" for cost in self.cost_quartiles or ()) or "none"
        return (
            f"Confidence set: {about}{self.points:,} of {self.grid_points:,} packages "
            f"({self.share:.2%}); cost quartiles {costs}"
        )


def confidence_set(problem: Problem, grid: Sequence[float] | None = None) -> ConfidenceSet:
    """The size and costs of the confidence set for the optimal package, in bounded memory.

    `grid` gives a step for each component; by default its own `step`, or else a fine one.
    """
    require_problem(problem)
    lattice = Grid.for_problem(problem, grid)
    costs = _Quartiles(problem)
    for packages in members(problem, lattice):
        costs.add(problem.menu.cost(packages))
    points = costs.count * lattice.points // lattice.sample if lattice.sampled else costs.count
    return ConfidenceSet(points, lattice.points, costs.result(), lattice.steps, lattice.sampled)


@dataclass(frozen=True, eq=False)
class Grid:
    """Doses `lower + i·step` for `i` below `counts`."""

    lower: Floats
    steps: tuple[float, ...]
    counts: tuple[int, ...]
    drawn: bool = False
    """Whether its packages are to be judged by draws."""

    @classmethod
    def of(
        cls, components: Sequence[Component], steps: Sequence[float] | None, drawn: bool = False
    ) -> "Grid":
        if steps is None:
            intervals = DEFAULT_INTERVALS.get(len(components), 100)
            intervals = min(intervals, 50) if drawn and len(components) == 2 else intervals
            steps = [c.step or _round_step((c.upper - c.lower) / intervals) for c in components]
        if not (
            are_numbers(steps)
            and len(steps) == len(components)
            and all(s > 1e-12 * (c.upper - c.lower) for c, s in zip(components, steps, strict=True))
        ):
            raise LagoError(
                f"grid is {np.asarray(steps, object).tolist()!r}, but must list a step above 0 "
                f"for each of the {len(components)} components."
            )
        counts = tuple(c.count(step) for c, step in zip(components, steps, strict=True))
        return cls(np.array([c.lower for c in components]), tuple(map(float, steps)), counts, drawn)

    @classmethod
    def for_problem(cls, problem: Problem, steps: Sequence[float] | None) -> "Grid":
        """Further goals leave no shortcut, so their packages are judged one by one as well."""
        return cls.of(problem.components, steps, bool(problem.also) or not problem.response.exact)

    @property
    def points(self) -> int:
        return math.prod(self.counts)

    @property
    def sampled(self) -> bool:
        return self.points > (MOST_DRAWN if self.drawn else LARGEST_FULL_GRID)

    @property
    def sample(self) -> int:
        return MOST_DRAWN if self.drawn else SAMPLE

    def at(self, shares: Floats) -> Floats:
        """The grid's packages for points (..., components) of the unit cube."""
        return self.lower + np.floor(shares * self.counts) * self.steps


def members(problem: Problem, grid: Grid) -> Iterator[Floats]:
    """The set's packages, a block at a time; of a sampled grid, those in the sample."""
    if not np.isfinite(problem.surface.link(problem.target)):
        return iter(())
    if grid.drawn:
        if grid.sampled:
            packages = grid.at(spread_evenly(grid.sample, len(grid.counts)))
        else:
            packages = (
                grid.lower + np.indices(grid.counts).reshape(len(grid.counts), -1).T * grid.steps
            )
        return iter([packages[problem.in_set(packages)]])
    return _sampled_members(problem, grid) if grid.sampled else _all_members(problem, grid)


def _all_members(problem: Problem, grid: Grid) -> Iterator[Floats]:
    """Along the longest axis, membership is the sign of a quadratic form: no design is built."""
    axis = int(np.argmax(grid.counts))
    length, step = grid.counts[axis], grid.steps[axis]
    across = tuple(1 if i == axis else count for i, count in enumerate(grid.counts))
    lines, at_once = math.prod(across), max(BLOCK // length, 1)
    for begin in range(0, length, BLOCK):
        x = np.arange(begin, min(begin + BLOCK, length)) * step
        features = _features(problem, axis, x)
        pairs = (features[:, None] * features).reshape(-1, len(x))
        for first in range(0, lines, at_once):
            indices = np.unravel_index(np.arange(first, min(first + at_once, lines)), across)
            starts = grid.lower + np.column_stack(indices) * grid.steps
            forms = _forms_along(problem, starts, axis).reshape(len(starts), -1)
            line, position = np.divmod(np.flatnonzero(forms @ pairs <= 0), len(x))
            packages = starts[line]
            packages[:, axis] += x[position]
            yield packages[problem.menu.allows(packages)] if problem.menu.has_rules else packages


def _curve(problem: Problem, axis: int) -> tuple[int, float] | None:
    """Where the basis holds a curve in this dose, and the curve's power."""
    shapes = problem.surface.shapes
    if axis in (squares := squared(shapes)):
        return squares.index(axis) - len(squares), 2
    return (1 + axis, 0.5) if shapes and shapes[axis].rooted else None


def _features(problem: Problem, axis: int, x: Floats) -> Floats:
    """What the basis is linear in as `x` is added to the least dose: 1, x and any curve's rise."""
    features, lower = [np.ones_like(x), x], problem.space.lower[axis]
    if curve := _curve(problem, axis):
        features.append((lower + x) ** curve[1] - lower ** curve[1])
    return np.array(features)


def _forms_along(problem: Problem, starts: Floats, axis: int) -> Floats:
    """`(η − target)² − (z·se)²` as a quadratic form in the `_features`, for each start."""
    surface = problem.surface
    offset = surface.effects.copy()
    offset[0] -= surface.link(problem.target)
    z = surface.reference.two_sided(problem.level)
    form = np.outer(offset, offset) - z**2 * surface.covariance
    base, span = surface.basis(starts), problem.space.span[axis]
    parts = [base, (surface.basis(starts + span * np.eye(starts.shape[1])[axis]) - base) / span]
    if curve := _curve(problem, axis):
        parts.append(np.zeros_like(base))
        parts[1][:, curve[0]], parts[2][:, curve[0]] = 0, 1
    rows = np.stack(parts, axis=1)
    return (rows.reshape(-1, len(form)) @ form).reshape(rows.shape) @ rows.mT


def _sampled_members(problem: Problem, grid: Grid) -> Iterator[Floats]:
    from scipy.stats import qmc

    sampler = qmc.Sobol(len(grid.counts), rng=0)
    for _ in range(SAMPLE // BLOCK):
        packages = grid.at(sampler.random(BLOCK))
        yield packages[problem.in_set(packages)]


def _round_step(step: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is not above `step`."""
    if step <= 0:
        return 1.0
    power = math.floor(math.log10(step) + 1e-9)
    return max(s for s in (float(f"{m}e{power}") for m in (1, 2, 5)) if s <= step * (1 + 1e-8))


class _Quartiles:
    """Exact quartiles of up to `MOST_COSTS_KEPT` costs; of more, from a fine histogram."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.count = 0
        self.kept: list[Floats] = []
        self.histogram: Floats | None = None

    def add(self, costs: Floats) -> None:
        self.count += len(costs)
        self.kept.append(costs)
        if self.count > MOST_COSTS_KEPT and sum(map(len, self.kept)) > BINS:
            self._flush()

    def result(self) -> tuple[float, ...] | None:
        if not self.count:
            return None
        quarters = np.array([0.25, 0.5, 0.75])
        if self.histogram is None:
            return tuple(np.quantile(np.concatenate(self.kept), quarters).tolist())
        low, high = self._range()
        bins = np.searchsorted(self._flush().cumsum(), quarters * self.count)
        return tuple((low + (bins + 0.5) / BINS * (high - low)).tolist())

    def _flush(self) -> Floats:
        low, high = self._range()
        costs = np.clip(np.concatenate([np.empty(0), *self.kept]), low, high)
        counts = np.histogram(costs, BINS, (low, high))[0].astype(float)
        self.histogram = counts if self.histogram is None else self.histogram + counts
        self.kept = []
        return self.histogram

    def _range(self) -> tuple[float, float]:
        problem = self.problem
        lower, upper = np.array([c.bounds for c in problem.components], float).T
        anywhere = Space(lower, upper, np.zeros_like(lower))
        ends = [lowest(sign * problem.costs, lower, upper, anywhere) for sign in (1, -1)]
        low, high = evaluate(problem.costs, np.array(ends)).sum(axis=1)
        return float(low), float(high + problem.menu.setups.sum())
