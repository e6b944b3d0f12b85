"""`climbing` for packages that must keep several constraints and the rules.

Each round judges every dose alone on a lattice. Whole packages are then built from those gains, one
component at a time, keeping the partial ones whose Lagrangian bound is best (a beam search).
"""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages.climbing import (
    FINE,
    MOST_LISTED,
    MOST_LISTED_EACH,
    NODES,
    Care,
    Merit,
    every_package,
    interpolated,
    scattered,
    spread_evenly,
)
from lago_core.packages.menu import Menu
from lago_core.packages.optimum.polynomials import evaluate
from lago_core.packages.optimum.search import Solution

PROPOSED = 14
PRICES_TRIED = 12


@dataclass(frozen=True, eq=False)
class Beam:
    """A batch of problems: the least cost, or the most of one merit, with every merit at its need.

    merit: gives (problems, candidates, merits). If `shared`, it takes any number of problems.
    need: (problems, merits); −∞ where a merit is free.
    costs: (degree + 1, problems, components). setups, low, high: (problems, components).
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

    def run(self, care: Care) -> Solution:
        space, count = self.menu.space, len(self.low)
        listed = every_package(space, MOST_LISTED if self.shared else MOST_LISTED_EACH)
        if listed is not None:
            return self._best_of(listed[self.menu.allows(listed)], gap=0)
        middle = (self.low + self.high)[:, None] / 2
        others = np.vstack([space.lower, space.upper, scattered(space, 8)])[: care.starts]
        starts = np.hstack([middle, np.broadcast_to(others, (count, *others.shape))])
        found = self._climbed(
            np.clip(space.nearest(starts), self.low[:, None], self.high[:, None]), care
        )
        if self.shared and count > 1:
            # Each problem may take what another found, so that their answers are consistent.
            return self._best_of(np.unique(found.reshape(-1, found.shape[-1]), axis=0), np.inf)
        return self._solution(found, self.merit(found), np.inf)

    def _best_of(self, pool: Floats, gap: float) -> Solution:
        packages = np.broadcast_to(pool, (len(self.low), *pool.shape))
        merit = self.merit(pool[None] if self.shared else packages)
        return self._solution(
            packages, np.broadcast_to(merit, (*packages.shape[:2], merit.shape[-1])), gap
        )

    def _solution(self, packages: Floats, merit: Floats, gap: float) -> Solution:
        best, kept = self._ranked(packages[:, None], merit[:, None])
        return Solution(
            np.where(kept[:, :1] == 0, best[:, 0], np.nan), np.full(len(best), gap, float)
        )

    def _spent(self, packages: Floats) -> Floats:
        """For packages (problems, starts, candidates, components)."""
        setups = self.setups[:, None, None] * (packages > 0)
        return evaluate(self.costs[:, :, None, None], packages) + setups

    def _terms(self, cost: Floats, taken: Floats, merit: Floats) -> Floats:
        """The objective, then what must not pass its bound. All are linear in the arguments."""
        own = cost[..., None] if self.maximised is None else -merit[..., [self.maximised]]
        return np.concatenate(
            [own, -merit, taken, *[cost[..., None]] * (self.budget is not None)], -1
        )

    @property
    def _bounds(self) -> Floats:
        count = len(self.low)
        budget = [] if self.budget is None else [self.budget + 1e-13 * np.abs(self.budget)]
        most = np.tile(self.menu.most * (1 + 1e-10), (count, 1))
        return np.column_stack([np.zeros(count), -self.need, most, *budget])[:, None, None]

    def _excess(self, packages: Floats, merit: Floats) -> Floats:
        cost, taken = self._spent(packages).sum(axis=-1), packages @ self.menu.uses.T
        return np.maximum(self._terms(cost, taken, merit) - self._bounds, -1e30)

    def _ranked(self, packages: Floats, merit: Floats) -> tuple[Floats, Floats]:
        """The best of the candidates, and how far it is from keeping everything."""
        excess, used, slack = (
            self._excess(packages, merit),
            packages > 0,
            1e-9 * self.menu.space.span,
        )
        beyond = np.maximum(excess[..., 1:], 0)
        short = (beyond / (np.ptp(excess[..., 1:], axis=2, keepdims=True) + beyond + 1e-300)).sum(
            -1
        )
        outside = (packages < self.low[:, None, None] - slack) | (
            packages > self.high[:, None, None] + slack
        )
        outside |= used & (packages < self.menu.least_used * (1 - 1e-9))
        short += 100 * (self.menu.clashing(used, used) | outside).any(axis=-1)
        tie = -merit[..., 0] if self.maximised is None else self._spent(packages).sum(axis=-1)
        best = np.lexsort([tie, excess[..., 0], short])[..., :1]
        return np.take_along_axis(packages, best[..., None], 2)[:, :, 0], np.take_along_axis(
            short, best, 2
        )[..., 0]

    def _judged(self, packages: Floats) -> Floats:
        merit = self.merit(packages.reshape(len(packages), -1, packages.shape[-1]))
        return merit.reshape(*packages.shape[:-1], -1)

    def _climbed(self, anchor: Floats, care: Care) -> Floats:
        """Each start's best package. The lattice follows the proposals, even if they just fail."""
        space, own = self.menu.space, np.eye(anchor.shape[-1], dtype=bool)
        low, high = self.low[:, None, None], self.high[:, None, None]
        best, radius, seen = anchor, np.ones((*anchor.shape[:2], 1)), set[bytes]()
        least = space.step * (len(NODES) // 2)

        def lattice(shares: Floats, reach: Floats) -> Floats:
            """With the least dose, and the least that counts as used, however far they are."""
            doses = space.nearest(anchor[:, :, None] + shares[:, None] * reach[:, :, None])
            ends = np.broadcast_to(
                [space.lower, self.menu.least_used], (*doses.shape[:2], 2, len(own))
            )
            ends = np.where(self.menu.needs.any(axis=0), ends, ends[:, :, :1])
            return np.sort(np.clip(np.concatenate([ends, doses], axis=2), low, high), axis=2)

        for turn in range(care.rounds):
            reach = np.maximum(radius * space.span, least)
            nodes, fine = lattice(NODES, reach), lattice(FINE, reach)
            alone = np.where(own, nodes[..., None, :], anchor[:, :, None, None])
            merit, here = self._judged(alone), self._judged(anchor[:, :, None])
            gains = [
                interpolated(nodes, m, fine) for m in np.moveaxis(merit - here[:, :, None], -1, 0)
            ]
            spent = self._spent(fine) - self._spent(anchor[:, :, None])
            taken = (fine - anchor[:, :, None])[..., None] * self.menu.uses.T
            changes = self._terms(spent, taken, np.stack(gains, axis=-1))
            proposed = self._proposed(
                fine, changes, self._excess(anchor[:, :, None], here), care.kept // 2
            )
            whole = np.concatenate([best[:, :, None], proposed], axis=2)
            tried = np.concatenate([whole, alone.reshape(*best.shape[:2], -1, len(own))], axis=2)
            merits = [self._judged(whole), merit.reshape(*best.shape[:2], -1, merit.shape[-1])]
            best, short = self._ranked(tried, np.concatenate(merits, axis=2))
            following = np.where((short == 0)[..., None] & (turn % 3 == 2), best, proposed[:, :, 0])
            moved = (np.abs(following - anchor) / reach).max(axis=-1, keepdims=True)
            anchor = following
            if (reach <= least).all() and anchor.tobytes() + best.tobytes() in seen:
                break
            seen.add(anchor.tobytes() + best.tobytes())
            left = care.rounds - turn
            radius = radius * np.where((moved > 0.9) & (left > 3), 0.8, 0.45 if left > 5 else 0.2)
        return best

    def _proposed(self, doses: Floats, changes: Floats, here: Floats, kept: int) -> Floats:
        """The best packages if the `changes` (..., levels, components, terms) simply add up."""
        shape, (levels, count) = doses.shape[:2], doses.shape[2:]
        doses, changes = doses.reshape(-1, levels, count), changes.reshape(-1, *changes.shape[2:])
        scale = np.ptp(changes, axis=1).sum(axis=1)[:, None]
        scale = np.where(scale > 0, scale, 1)
        changes, state = (
            changes / scale[:, None],
            np.clip(here.reshape(len(doses), 1, -1) / scale, -9, 9),
        )
        state[..., 0] = 0
        prices = _prices(changes, state[:, 0])
        # The terms, and then their priced sums. Each component adds at least `least` to them, and
        # `forgone` more if the rules keep it at its first level, which is its least dose.
        size, needs, excludes = state.shape[-1], self.menu.needs, self.menu.excludes
        changes = np.concatenate([changes, changes @ prices[:, None]], axis=-1)
        state, least = np.concatenate([state, state @ prices], axis=-1), changes.min(axis=1)
        forgone = changes[:, 0] - least
        useless = (np.diff(doses, axis=1, prepend=-np.inf) == 0) | (
            (doses > 0) & (doses < self.menu.least_used * (1 - 1e-9))
        )
        rows, left = np.arange(len(doses))[:, None], np.ones(count, bool)
        packages, faults = np.zeros((len(doses), 1, count)), np.zeros((len(doses), 1))
        # A component that others need comes first, so that they bear its cost.
        for index in np.argsort(-needs.sum(axis=0), kind="stable"):
            # Until the best are kept, arrays are (problems, partial packages, levels, ...).
            used, on = packages > 0, doses[:, None, :, index] > 0
            barred = used @ excludes | (~used & ~left) @ needs.T
            left[index] = False
            broken = np.where(on, barred[..., index, None], (used @ needs[:, index])[..., None])
            faults = faults[..., None] + broken + useless[:, None, :, index]
            state = state[:, :, None] + changes[:, None, :, index]
            if_on, if_off = (
                least[:, None, left].sum(axis=2) + ((barred | newly) & left) @ forgone
                for newly in (excludes[index], needs[:, index])
            )
            hoped = state + np.where(on[..., None], if_on[:, :, None], if_off[:, :, None])
            beyond = np.maximum(hoped[..., 1:size], 0).sum(axis=-1)
            bound = hoped[..., size:].max(axis=-1) if left.any() else state[..., 0]
            score = (bound + 1e3 * beyond + 10 * (beyond > 0) + 1e6 * faults).reshape(len(rows), -1)
            order = score.argsort(axis=1)[:, : kept if left.any() else PROPOSED]
            earlier, level = np.divmod(order, levels)
            state, faults = state[rows, earlier, level], faults[rows, earlier, level]
            packages = packages[rows, earlier]
            packages[..., index] = doses[rows, level, index]
        return packages.reshape(*shape, -1, count)


def _prices(changes: Floats, here: Floats) -> Floats:
    """Multipliers (problems, terms, tried) around those that give the best bound."""
    rows, size = np.arange(len(here)), here.shape[1]
    shifts = np.vstack([np.zeros(size), spread_evenly(PRICES_TRIED - 1, size) - 0.5])
    shifts[:, 0], logs = 0, np.where(here < -1, -30.0, 0) * (np.arange(size) > 0)
    for turn, width in enumerate((6, 5, 3, 2, 1.2, 0.6)):
        tried = logs[:, None] + width * shifts * (-1) ** turn
        prices = np.exp(tried).mT
        duals = (changes @ prices[:, None]).min(axis=1).sum(axis=1) + (here[:, None] @ prices)[:, 0]
        logs = tried[rows, duals.argmax(axis=1)]
    return np.asarray(np.exp(logs[:, None] + 2.5 * shifts).mT)
