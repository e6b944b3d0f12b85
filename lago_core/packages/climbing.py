"""The search for a package whose merits are read off draws, and so have no formula to bound.

Each round judges every dose alone on a lattice. Whole packages are then built from those gains, one
component at a time, keeping the partial ones whose Lagrangian bound is best, and the lattice closes
in. No proof comes of that, unless the packages are few enough to try them all.
docs/reference/validation.md measures the gap.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.lazy import lazy
from lago_core.packages.menu import Menu
from lago_core.packages.optimum.polynomials import evaluate
from lago_core.packages.optimum.search import Solution
from lago_core.packages.optimum.space import Space

Merit = Callable[[Floats, Ints], Floats]
"""From packages, and in rising order the problem of each, to (packages, merits): more is better."""

# The lattice, in multiples of its radius, and the finer one on which gains are interpolated.
NODES, FINE = np.linspace(-1, 1, 7), np.linspace(-1, 1, 25)
# Up to so many packages are all judged: by all problems together, or by each for itself.
MOST_LISTED, MOST_LISTED_EACH = 5_000, 400
PROPOSED = 14
MOST_PRICES = 11
# A dose under this share of its range, and of the spending, is dropped.
CRUMB = 0.005
PRIMES = [n for n in range(2, 200) if all(n % m for m in range(2, n))]


@dataclass(frozen=True)
class Care:
    """radii: of each start's first lattice, in ranges. A narrow one keeps to its own hill.

    rounds: at most. kept: partial packages, while adding up.
    """

    radii: tuple[float, ...]
    rounds: int
    kept: int


CLOSE, QUICK = Care((1, 1, 0.5, 0.25, 0.25), rounds=16, kept=80), Care((1,), rounds=11, kept=27)
# Rules and set-up costs split the packages into hills, and one start may climb a poor one.
TWICE = Care((1, 0.5), rounds=11, kept=27)


@dataclass(frozen=True, eq=False)
class Climb:
    """A batch of problems: the least cost, or the most of one merit, with every merit at its need.

    shared: whether all problems have the same merit.
    need: (problems, merits); −∞ where a merit is free.
    costs: (degree + 1, problems, components). setups, low, high: (problems, components).
    Methods take packages (problems, starts, candidates, components).
    """

    merit: Merit
    shared: bool
    menu: Menu
    costs: Floats
    setups: Floats
    low: Floats
    high: Floats
    need: Floats
    budget: Floats | None = None
    maximised: int | None = None

    def run(self, care: Care, known: Floats) -> Solution:
        """`known` packages (candidates, components) are tried too."""
        space, count = self.menu.space, len(self.low)
        listed = every_package(space, MOST_LISTED if self.shared else MOST_LISTED_EACH)
        if listed is not None:
            return Solution(self._best_of(listed[self.menu.allows(listed)]), np.zeros(count))
        starts = space.nearest((self.low + self.high) / 2)[:, None]
        starts = np.hstack([starts, *self._far_apart(len(care.radii) - 1)])
        found = self._climbed(starts, care, known)
        return Solution(self._without_crumbs(found, care), np.full(count, np.inf))

    def _far_apart(self, count: int) -> Iterator[Floats]:
        """Good packages to start from, no two of them alike."""
        if not count:
            return
        space = self.menu.space
        pool = np.vstack([space.lower, scattered(space, 200)])
        packages = np.broadcast_to(pool, (len(self.low), 1, *pool.shape))
        merit, taken = self._judged(packages), np.zeros(packages.shape[:3], bool)
        for _ in range(count):
            start = self._ranked(packages, merit, taken)[0]
            taken |= (np.abs(packages - start) / space.span).max(axis=-1) <= 0.3
            yield start[:, 0]

    def _without_crumbs(self, found: Floats, care: Care) -> Floats:
        """A trace of a component is noise in the draws, and nobody would deliver it."""
        best, space = np.where(np.isnan(found), self.low, found), self.menu.space
        spent = np.abs(self._spent(best[:, None, None]) - self._spent(self.low[:, None, None]))
        crumbs = (best > self.low) & (best - self.low < CRUMB * space.span) & ~space.stepped
        crumbs &= (spent < CRUMB * spent.sum(axis=-1, keepdims=True))[:, 0, 0]
        if len(rows := np.flatnonzero(crumbs.any(axis=1))):
            swept = replace(
                self,
                merit=self.merit if self.shared else lambda p, owner: self.merit(p, rows[owner]),
                costs=self.costs[:, rows],
                setups=self.setups[rows],
                low=self.low[rows],
                high=np.where(crumbs, self.low, self.high)[rows],
                need=self.need[rows],
                budget=None if self.budget is None else self.budget[rows],
            )
            brief = replace(care, radii=(4 * CRUMB,), rounds=care.rounds - 6)
            again = swept._climbed(best[rows, None], brief, best[:0])
            found[rows] = np.where(np.isnan(again), found[rows], again)
        return found

    def _best_of(self, pool: Floats) -> Floats:
        """Of these packages (candidates, components), for each problem."""
        owner = np.arange(1 if self.shared else len(self.low))
        merit = self.merit(np.tile(pool, (len(owner), 1)), owner.repeat(len(pool)))
        return self._chosen(pool[None, None], merit.reshape(len(owner), 1, len(pool), -1))

    def _chosen(self, packages: Floats, merit: Floats) -> Floats:
        """The best candidate of a single start; NaN where none keeps everything."""
        best, _, short = self._ranked(packages, merit)
        return np.where(short == 0, best[:, 0, 0], np.nan)

    def _judged(self, packages: Floats) -> Floats:
        """The merits. Whole steps make many packages alike, and each is judged once."""
        flat = packages.reshape(-1, packages.shape[-1])
        owner = np.arange(len(flat)) // (len(flat) // len(packages)) * (not self.shared)
        order = np.lexsort([*flat.T, owner])
        flat, first = flat[order], np.ones(len(flat), bool)
        first[1:] = (flat[1:] != flat[:-1]).any(axis=1) | (owner[1:] != owner[:-1])
        merit = self.merit(flat[first], owner[first])[first.cumsum() - 1]
        return merit[order.argsort()].reshape(*packages.shape[:-1], -1)

    def _spent(self, packages: Floats) -> Floats:
        spent = evaluate(self.costs[:, :, None, None], packages)
        return spent + self.setups[:, None, None] * (packages > 0) if self.setups.any() else spent

    @lazy
    def _needed(self) -> Ints:
        return np.flatnonzero((self.need > -np.inf).any(axis=0))

    def _terms(self, cost: Floats, taken: Floats, merit: Floats) -> list[Floats]:
        """The objective, then what must not pass its bound. All are linear in the arguments."""
        own = cost if self.maximised is None else -merit[..., self.maximised]
        needs = [-merit[..., index] for index in self._needed]
        return [own, *needs, *np.moveaxis(taken, -1, 0), *[cost] * (self.budget is not None)]

    @lazy
    def _bounds(self) -> Floats:
        count = len(self.low)
        budget = [] if self.budget is None else [self.budget + 1e-13 * np.abs(self.budget)]
        most = np.outer(self.menu.most * (1 + 1e-10), np.ones(count))
        return np.array([np.zeros(count), *-self.need.T[self._needed], *most, *budget])

    def _excess(self, packages: Floats, merit: Floats) -> tuple[Floats, Floats]:
        """Each term beyond its bound, and the cost."""
        cost, taken = self._spent(packages).sum(axis=-1), packages @ self.menu.uses.T
        terms = zip(self._terms(cost, taken, merit), self._bounds[..., None, None], strict=True)
        return np.array([np.maximum(term - bound, -1e30) for term, bound in terms]), cost

    def _ranked(
        self, packages: Floats, merit: Floats, barred: Bools | bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """The best candidate and its merits, and how far it is from keeping everything."""
        (excess, cost), space = self._excess(packages, merit), self.menu.space
        beyond = np.maximum(excess[1:], 0)
        short = (beyond / (np.ptp(excess[1:], axis=-1, keepdims=True) + beyond + 1e-300)).sum(0)
        if (self.low > space.lower).any() or (self.high < space.upper).any():
            low, high = (self.low - 1e-9 * space.span), (self.high + 1e-9 * space.span)
            short += 100 * ((packages < low[:, None, None]) | (packages > high[:, None, None])).any(
                -1
            )
        if not self.menu.plain:
            used = packages > 0
            traces = used & (packages < self.menu.least_used * (1 - 1e-9))
            short += 100 * (self.menu.clashing(used, used) | traces).any(axis=-1)
        level, short = np.ones(short.shape, bool), short + 1000 * barred
        for key in (short, excess[0], -merit[..., 0] if self.maximised is None else cost):
            key = np.where(level, key, np.inf)
            level &= key == key.min(axis=-1, keepdims=True)
        best = level.argmax(axis=-1)[..., None, None]
        chosen, merit = (np.take_along_axis(own, best, axis=2) for own in (packages, merit))
        return chosen, merit, short.min(axis=-1)

    def _climbed(self, starts: Floats, care: Care, known: Floats) -> Floats:
        """The best packages. The lattice follows the proposals, even if they just fail."""
        space, own, shape = self.menu.space, np.eye(starts.shape[-1], dtype=bool), starts.shape[:2]
        low, high = self.low[:, None, None], self.high[:, None, None]
        anchor = best = np.clip(starts[:, :, None], low, high)
        merit, radius = self._judged(best), np.array(care.radii)[:, None, None]
        least, needed = space.step * (len(NODES) // 2), self.menu.needs.any(axis=0)
        ends = np.array([space.lower, np.where(needed, self.menu.least_used, space.lower)])
        ends, seen = np.tile(ends[: 1 + needed.any()], (*shape, 1, 1)), set[bytes]()

        def lattice(shares: Floats, reach: Floats) -> Floats:
            """With the least dose, and the least that counts as used, however far they are."""
            doses = np.concatenate([ends, space.nearest(anchor + shares[:, None] * reach)], axis=2)
            return np.sort(np.clip(doses, low, high), axis=2)

        for turn in range(care.rounds):
            reach = np.maximum(radius * space.span, least)
            nodes, fine = lattice(NODES, reach), lattice(FINE, reach)
            alone = np.where(own, nodes[..., None, :], anchor[:, :, None])
            alone = np.concatenate([anchor, alone.reshape(*shape, -1, len(own))], axis=2)
            each = self._judged(alone)
            gains = (each[:, :, 1:] - each[:, :, :1]).reshape(*nodes.shape, -1)
            gains = np.stack([_interpolated(nodes, g, fine) for g in np.moveaxis(gains, -1, 0)], -1)
            taken = (fine - anchor)[..., None] * self.menu.uses.T
            changes = np.array(self._terms(self._spent(fine) - self._spent(anchor), taken, gains))
            whole = self._proposed(
                fine, changes, self._excess(anchor, each[:, :, :1])[0], care.kept
            )
            best, merit, short = self._ranked(
                np.concatenate([best, whole, alone], axis=2),
                np.concatenate([merit, self._judged(whole), each], axis=2),
            )
            returns = (short == 0)[..., None, None] & (turn % 3 == 2)
            following = np.where(returns, best, whole[:, :, :1])
            moved = (np.abs(following - anchor) / reach).max(axis=-1, keepdims=True)
            anchor = following
            if (reach <= least).all() and anchor.tobytes() + best.tobytes() in seen:
                break
            seen.add(anchor.tobytes() + best.tobytes())
            # Close in, unless the lattice's edge was reached; and faster towards the end.
            left = care.rounds - turn
            radius = radius * np.where((moved > 0.9) & (left > 3), 0.8, 0.45 if left > 6 else 0.15)
        if self.shared:
            # Each problem may take what another found, so that their answers are consistent.
            return self._best_of(np.unique(np.vstack([*best[:, :, 0], known]), axis=0))
        return self._chosen(best.swapaxes(1, 2), merit.swapaxes(1, 2))

    def _proposed(self, doses: Floats, changes: Floats, here: Floats, kept: int) -> Floats:
        """The best packages if the `changes` (terms, ..., levels, components) simply add up."""
        shape, count, size = doses.shape[:2], doses.shape[-1], len(changes)
        # From here on, starts are problems of their own, and levels are the last axis.
        doses = doses.reshape(-1, *doses.shape[2:]).mT.copy()
        changes = changes.reshape(size, len(doses), -1, count).mT.copy()
        scale = np.ptp(changes, axis=3).sum(axis=2)
        scale = np.where(scale > 0, scale, 1)
        changes = (changes / scale[..., None, None]).astype(np.float32)
        state = np.clip(here.reshape(size, -1) / scale, -9, 9).astype(np.float32)
        state[0] = 0
        # The terms, and then their priced sums. Two components are paired in full, and need none.
        if count > 2:
            prices = _prices(changes, state)
            changes, state = (
                np.concatenate([own, _priced(prices, own)]) for own in (changes, state)
            )
        # Each component adds at least `least` to them, and `forgone` more if the rules keep it at
        # its first level, which is its least dose.
        least, needs, excludes = changes.min(axis=3), self.menu.needs, self.menu.excludes
        state, forgone = state[..., None], changes[..., 0] - least
        traces = (doses > 0) & (doses < self.menu.least_used[:, None] * (1 - 1e-9))
        useless = traces | (np.diff(doses, prepend=-np.inf) == 0)
        ranks, useful = useless.argsort(kind="stable"), (~useless).sum(axis=2).max(axis=0)
        rows, left = np.arange(len(doses))[:, None], np.ones(count, bool)
        packages, faults = np.zeros((len(doses), 1, count)), np.zeros((len(doses), 1), np.float32)
        # A component that others need comes first, so that they bear its cost.
        for index in np.argsort(-needs.sum(axis=0), kind="stable"):
            # Until the best are kept, arrays are (terms, problems, levels, partial packages).
            levels, settled, left[index] = ranks[:, index, : max(useful[index], 1)], ~left, False
            dose, change = doses[rows, index, levels], changes[:, rows, index, levels]
            faults = faults[:, None] + useless[rows, index, levels, None]
            hoped = (state + least[..., left].sum(axis=-1, keepdims=True))[:, :, None]
            if needs.any() or excludes.any():
                used, on = packages > 0, dose[..., None] > 0
                barred = used @ excludes | (~used & settled) @ needs.T
                faults += np.where(on, barred[:, None, :, index], (used @ needs[:, index])[:, None])
                if_on, if_off = (
                    hoped + forgone[:, :, None] @ ((barred | newly) & left).mT
                    for newly in (excludes[index], needs[:, index])
                )
                hoped = np.where(on, if_on, if_off)
            priced = len(changes) if left.any() else size
            hoped = hoped[:priced] + change[:priced, ..., None]
            beyond = np.maximum(hoped[1:size], 0).sum(axis=0)
            bound = hoped[size:].max(axis=0) if priced > size else hoped[0]
            score = bound + 1e3 * beyond + 10 * np.sign(beyond) + 1e6 * faults
            order = score.reshape(len(rows), -1).argsort()[:, : kept if left.any() else PROPOSED]
            level, earlier = np.divmod(order, packages.shape[1])
            state = state[:, rows, earlier] + change[:, rows, level]
            faults, packages = faults[rows, level, earlier], packages[rows, earlier]
            packages[..., index] = dose[rows, level]
        return packages.reshape(*shape, -1, count)


def _prices(changes: Floats, here: Floats) -> Floats:
    """Multipliers (problems, tried, terms) around those that give the best bound."""
    size, rows = len(here), np.arange(here.shape[1])
    shifts = np.vstack([np.zeros(size), spread_evenly(min(5 * size - 5, MOST_PRICES), size) - 0.5])
    shifts[:, 0], logs = 0, np.where(here.T < -1, -30.0, 0) * (np.arange(size) > 0)
    for turn, width in enumerate((6, 5, 3, 2, 1.2, 0.6)):
        tried = logs[:, None] + width * shifts * (-1) ** turn
        prices = np.exp(tried, dtype=np.float32)
        # The least over a leading axis is far quicker.
        least = np.moveaxis(_priced(prices, changes), 3, 0).copy().min(axis=0)
        logs = tried[rows, (least.sum(axis=2) + _priced(prices, here)).argmax(axis=0)]
    return np.asarray(np.exp(logs[:, None] + 2.5 * shifts, dtype=np.float32))


def _priced(prices: Floats, terms: Floats) -> Floats:
    """From (terms, problems, ...) to (tried, problems, ...)."""
    sums = prices @ terms.reshape(*terms.shape[:2], -1).swapaxes(0, 1)
    return sums.swapaxes(0, 1).reshape(-1, *terms.shape[1:])


def _interpolated(nodes: Floats, values: Floats, at: Floats) -> Floats:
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
