"""The search for a package whose merit is read off draws, and so has no formula to bound.

Each round tries every dose alone on a lattice around the best package so far. Adding up those gains
says which whole packages are worth judging in full, and the lattice then closes in. No proof comes
of that, unless the packages are few enough to try them all.
docs/reference/validation.md measures the gap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.packages.optimum.polynomials import evaluate
from lago_core.packages.optimum.search import Solution
from lago_core.packages.optimum.space import Space

Merit = Callable[[Floats], Floats]
"""From packages (problems, candidates, components) to how good each is: more is better."""

# The lattice, in multiples of its radius, and the finer one on which gains are interpolated.
NODES, FINE = np.linspace(-1, 1, 7), np.linspace(-1, 1, 25)
# Which of the efficient packages are judged, counted from the first that seems to qualify.
AROUND = np.array([-34, -13, -5, -2, -1, 0, 1, 2, 4, 8, 21, 55])
# Up to so many packages are all judged: by all problems together, or by each for itself.
MOST_LISTED, MOST_LISTED_EACH = 5_000, 400
# A dose under this share of its range, and of the spending, is dropped.
CRUMB = 0.005
PRIMES = [n for n in range(2, 200) if all(n % m for m in range(2, n))]


@dataclass(frozen=True)
class Care:
    """Further starting points, rounds at most, and efficient packages kept while adding up."""

    starts: int
    rounds: int
    kept: int


CLOSE, QUICK = Care(starts=4, rounds=16, kept=160), Care(starts=0, rounds=11, kept=48)


@dataclass(frozen=True, eq=False)
class Climb:
    """A batch of problems: the least cost for a merit of `need`, or the most merit for a `budget`.

    costs: (degree + 1, problems, components). low, high: (problems, components).
    shared: whether all problems have the same merit, which then takes any batch shape.
    """

    merit: Merit
    shared: bool
    costs: Floats
    space: Space
    low: Floats
    high: Floats
    need: Floats | None = None
    budget: Floats | None = None

    def run(self, care: Care, known: Floats | None = None) -> Solution:
        """`known` packages (candidates, components) are tried too."""
        if (
            listed := every_package(self.space, MOST_LISTED if self.shared else MOST_LISTED_EACH)
        ) is not None:
            return self._solution(*self._best_of(listed, 1), gap=0)
        starts = self.space.nearest((self.low + self.high) / 2)[:, None]
        if care.starts:
            starts = np.hstack([starts, self._far_apart(care.starts)])
        packages, merit = self._climbed(starts, np.full(starts.shape[:2], 0.5), care)
        if self.shared:
            # Each problem may take what another found, so that their answers are consistent.
            found = packages.reshape(-1, packages.shape[-1])
            pool = np.unique(found if known is None else np.vstack([found, known]), axis=0)
            best = self._best_of(pool, 1)
        else:
            best = self._ranked(packages, merit, 1)
        return self._without_crumbs(self._solution(*best, gap=np.inf), care)

    def _without_crumbs(self, solution: Solution, care: Care) -> Solution:
        """A trace of a component is noise in the draws, and nobody would deliver it."""
        best = np.where(solution.found[:, None], solution.packages, self.low)
        spent = np.abs(evaluate(self.costs, best) - evaluate(self.costs, self.low))
        crumbs = (best > self.low) & (best - self.low < CRUMB * self.space.span)
        crumbs &= (spent < CRUMB * spent.sum(axis=1, keepdims=True)) & ~self.space.stepped
        if not crumbs.any():
            return solution
        swept = replace(self, high=np.where(crumbs, self.low, self.high))
        radius = np.full((len(best), 1), 4 * CRUMB)
        climbed = swept._climbed(best[:, None], radius, replace(care, rounds=care.rounds - 6))
        again = swept._solution(*climbed, np.inf)
        taken = (again.found & crumbs.any(axis=1))[:, None]
        return Solution(np.where(taken, again.packages, solution.packages), solution.gap)

    def _solution(self, packages: Floats, merit: Floats, gap: float) -> Solution:
        short = self._shortfall(packages, self._cost(packages), merit)[:, 0] > 0
        return Solution(
            np.where(short[:, None], np.nan, packages[:, 0]), np.full(len(short), gap, float)
        )

    def _cost(self, packages: Floats) -> Floats:
        return evaluate(self.costs[:, :, None], packages).sum(axis=-1)

    def _shortfall(self, packages: Floats, cost: Floats, merit: Floats) -> Floats:
        """How far each package is from qualifying; 0 if it does."""
        slack = 1e-9 * self.space.span
        inside = (self.low[:, None] - slack <= packages) & (packages <= self.high[:, None] + slack)
        if self.need is not None:
            short = self.need[:, None] - merit
        else:
            assert self.budget is not None
            short = cost - (self.budget + 1e-13 * np.abs(self.budget))[:, None]
        return np.where(inside.all(axis=-1), np.maximum(short, 0), np.inf)

    def _order(self, packages: Floats, merit: Floats) -> Ints:
        """From best to worst, along the last axis of `merit`."""
        flat = packages.reshape(len(packages), -1, packages.shape[-1])
        cost = self._cost(flat)
        short = self._shortfall(flat, cost, merit.reshape(cost.shape)).reshape(merit.shape)
        cost = cost.reshape(merit.shape)
        return np.lexsort([-merit, cost, short] if self.budget is None else [cost, -merit, short])

    def _ranked(self, packages: Floats, merit: Floats, count: int) -> tuple[Floats, Floats]:
        best = self._order(packages, merit)[..., :count]
        return np.take_along_axis(packages, best[..., None], -2), np.take_along_axis(
            merit, best, -1
        )

    def _best_of(self, pool: Floats, count: int) -> tuple[Floats, Floats]:
        packages = np.broadcast_to(pool, (len(self.low), *pool.shape))
        merit = self.merit(pool[None] if self.shared else packages)
        return self._ranked(packages, np.broadcast_to(merit, packages.shape[:2]), count)

    def _far_apart(self, count: int) -> Floats:
        """Good packages to start from, no two of them alike."""
        pool = np.vstack([self.space.lower, scattered(self.space, 200)])
        ranked, rows = self._best_of(pool, len(pool))[0], np.arange(len(self.low))
        free, starts = np.ones(ranked.shape[:2], bool), []
        for _ in range(count):
            starts.append(ranked[rows, free.argmax(axis=1)])
            free &= (np.abs(ranked - starts[-1][:, None]) / self.space.span).max(axis=-1) > 0.3
        return np.stack(starts, axis=1)

    def _judged(self, packages: Floats) -> Floats:
        flat = packages.reshape(len(packages), -1, packages.shape[-1])
        return self.merit(flat).reshape(packages.shape[:-1])

    def _climbed(self, best: Floats, radius: Floats, care: Care) -> tuple[Floats, Floats]:
        """The best packages and their merits. Arrays are (problems, starts, ...)."""
        space, own = self.space, np.eye(best.shape[-1], dtype=bool)
        low, high = self.low[:, None, None], self.high[:, None, None]
        best = np.clip(best, low[:, 0], high[:, 0])
        least = space.step * (len(NODES) // 2)
        for turn in range(care.rounds):
            reach = np.maximum(radius[..., None] * space.span, least)
            # (problems, starts, nodes, components)
            nodes, fine = (
                np.clip(
                    space.nearest(best[:, :, None] + at[:, None] * reach[:, :, None]), low, high
                )
                for at in (NODES, FINE)
            )
            alone = np.where(own, nodes[..., None, :], best[:, :, None, None])
            merit = self._judged(alone)
            here = merit[:, :, len(NODES) // 2, 0]
            gains = interpolated(nodes, merit - here[..., None, None], fine)
            proposed = self._proposed(fine, gains, here, care.kept)
            tried = [best[:, :, None], proposed, alone.reshape(*best.shape[:2], -1, len(own))]
            merits = [here[..., None], self._judged(proposed), merit.reshape(tried[2].shape[:3])]
            found, merit = self._ranked(np.concatenate(tried, 2), np.concatenate(merits, 2), 1)
            moved, best = (np.abs(found[:, :, 0] - best) / reach).max(axis=-1), found[:, :, 0]
            if not moved.any() and (reach <= least).all():
                break
            # Close in, unless the lattice's edge was reached; and faster towards the end.
            left = care.rounds - turn
            radius = radius * np.where((moved > 0.9) & (left > 3), 0.8, 0.45 if left > 6 else 0.15)
        return best, merit[..., 0]

    def _proposed(self, doses: Floats, gains: Floats, here: Floats, kept: int) -> Floats:
        """The efficient packages that lie nearest to the limit, if gains simply add up."""
        shape, count = here.shape, doses.shape[-1]
        costs = evaluate(self.costs[:, :, None, None], doses)
        doses, costs, gains = (a.reshape(here.size, -1, count) for a in (doses, costs, gains))
        rows, cost, gain = np.arange(here.size)[:, None], costs[..., 0], gains[..., 0]
        chosen = np.broadcast_to(np.arange(len(FINE))[:, None], (*cost.shape, 1))
        for index in range(count):
            if index:
                cost = (cost[..., None] + costs[:, None, :, index]).reshape(here.size, -1)
                gain = (gain[..., None] + gains[:, None, :, index]).reshape(here.size, -1)
            order = cost.argsort(axis=-1)
            cost, gain = cost[rows, order], gain[rows, order]
            record = np.maximum.accumulate(gain, axis=-1)
            rank = (np.diff(record, prepend=-np.inf) > 0).cumsum(axis=-1)
            if index < count - 1:
                wanted = (
                    np.linspace(0, 1, kept if index else len(FINE)) * (rank[:, -1:] - 1)
                ).round() + 1
            else:
                if self.need is not None:
                    short = record < (self.need[:, None] - here).reshape(-1, 1)
                else:
                    assert self.budget is not None
                    short = cost <= np.repeat(self.budget, shape[1])[:, None]
                first = (rank * short).max(axis=-1, keepdims=True) + 1
                wanted = np.clip(
                    first + AROUND * (1 if self.budget is None else -1) - (self.budget is not None),
                    1,
                    rank[:, -1:],
                )
            # Each row's ranks are raised above those before it, so that one search serves all.
            raised = rows * (rank.shape[1] + 1)
            at = np.searchsorted((rank + raised).ravel(), wanted + raised) - rows * rank.shape[1]
            cost, gain, source = cost[rows, at], gain[rows, at], order[rows, at]
            if index:
                earlier, option = np.divmod(source, len(FINE))
                chosen = np.concatenate([chosen[rows, earlier], option[..., None]], axis=-1)
            else:
                chosen = source[..., None]
        return np.take_along_axis(doses, chosen, axis=1).reshape(*shape, -1, count)


def interpolated(nodes: Floats, values: Floats, at: Floats) -> Floats:
    """Along the last axis but one. Nodes rise, and may repeat."""
    right = (nodes[..., None, 1:-1, :] < at[..., None, :]).sum(axis=-2) + 1
    (x0, y0), (x1, y1) = (
        [np.take_along_axis(array, side, axis=-2) for array in (nodes, values)]
        for side in (right - 1, right)
    )
    return y0 + (y1 - y0) * (at - x0) / np.where(x1 > x0, x1 - x0, 1)


def every_package(space: Space, most: int) -> Floats | None:
    """All packages, unless there are more than `most`."""
    varies = space.upper > space.lower
    if (varies & ~space.stepped).any():
        return None
    counts = [round(n) + 1 for n in (space.upper - space.lower) / np.where(varies, space.step, 1)]
    if math.prod(counts) > most:
        return None
    return space.lower + np.indices(counts).reshape(len(counts), -1).T * space.step


def scattered(space: Space, count: int) -> Floats:
    """Packages spread over the bounds, with many of their doses on a bound."""
    shares = 1.5 * spread_evenly(count, len(space.lower)) - 0.25
    return space.nearest(space.lower + shares * (space.upper - space.lower))


def spread_evenly(count: int, dimensions: int) -> Floats:
    """Points of the unit cube: multiples of the roots of the primes (Richtmyer 1951)."""
    return (0.5 + np.arange(count)[:, None] * np.sqrt(PRIMES[:dimensions])) % 1
