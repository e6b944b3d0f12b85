"""Branch and bound: minimise `objective` subject to `constraint ≤ limit`, with proof."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.packages.optimum.boxes import Boxes
from lago_core.packages.optimum.branching import cost_gaps, plane_gaps, splittable, worst_axis
from lago_core.packages.optimum.candidates import Ceiling, feasible_near, polished
from lago_core.packages.optimum.functions import Function
from lago_core.packages.optimum.incumbents import Incumbents
from lago_core.packages.optimum.knapsack import Knapsack
from lago_core.packages.optimum.relaxation import Relaxation, relax
from lago_core.packages.optimum.space import Space

# One part in a million is a cent in $10,000.
PROVEN_GAP = 1e-6
# Enough boxes at once to hide numpy's overhead, and few enough that the best still come first.
BOXES_PER_ROUND = 1024
# A round of a single box takes about as long as 20 more boxes would add.
ROUND_OVERHEAD = 20
# Polishing goes one problem at a time, so in a larger batch it costs more than it saves.
MOST_POLISHED = 64
# Rising by about tenfold, so that an easy problem never pays for the largest table.
KNAPSACK_WORK = (20_000, 300_000, 3_000_000)


@dataclass(frozen=True)
class Effort:
    """When to give up, counted in boxes so that an answer does not depend on the machine.

    Each problem may take `each` boxes. The unsolved ones of a batch then share `separable` or
    `coupled` boxes, and `knapsack` partial packages per component.
    """

    each: int
    separable: int
    coupled: int
    knapsack: int


# A few seconds at worst for the answer itself, and a fraction of one for each what-if.
THOROUGH = Effort(each=2_000, separable=400_000, coupled=40_000, knapsack=10_000_000)
BRIEF = Effort(each=400, separable=10_000, coupled=10_000, knapsack=500_000)


@dataclass(frozen=True, eq=False)
class Solution:
    """Per problem: the best package (NaN if none was found) and the relative optimality gap.

    With no package, a gap of 0 means that none exists, and an infinite gap that one still might.
    """

    packages: Floats
    gap: Floats

    @property
    def found(self) -> Bools:
        return ~np.isnan(self.packages[:, 0])


class Search:
    """The state of a batch of searches. `low` and `high` are (problems, components)."""

    def __init__(
        self, objective: Function, limit: Ceiling, space: Space, low: Floats, high: Floats
    ) -> None:
        self.objective, self.limit, self.space = objective, limit, space
        self.coupled = objective.coupled | limit.function.coupled
        # Separable bounds are exact in the limit. Planes close a gap slowly, so they stop at a
        # fifth of `PROVEN_GAP`.
        self.separable = not self.coupled.any()
        self.known = Incumbents(objective, low.shape, 1e-11 if self.separable else 2e-7)
        count = len(low)
        self.roots = Boxes(np.arange(count), low, high, (low + high) / 2, np.full(count, -np.inf))
        self.polished = np.full(count, np.inf)

    def run(self, effort: Effort) -> Solution:
        """Search until every problem is solved, or has had its share of the effort."""
        unsolved = self.roots
        if self.separable and self.space.has_steps:
            unsolved = unsolved[self._explore(unsolved, effort.each)]
            for work in KNAPSACK_WORK:
                if 0 < len(unsolved) * work <= effort.knapsack:
                    boxes = max(effort.separable // 10 // len(unsolved), effort.each)
                    unsolved = self._fix_steps(unsolved, work, boxes)
        if len(unsolved):
            shared = effort.separable if self.separable else effort.coupled
            self._explore(unsolved, max(shared // len(unsolved), effort.each))
        return Solution(self.known.packages, self.known.gap)

    def _explore(self, boxes: Boxes, effort: int, elsewhere: float = np.inf) -> Bools:
        """Search the boxes best first, and say for each problem whether its effort ran out.

        `elsewhere` bounds the packages that are in none of the boxes.
        """
        count, owners = len(self.roots), boxes.owner
        spent, bound, gave_up = np.zeros(count), np.full(count, elsewhere), np.zeros(count, bool)
        while len(boxes):
            now, later = boxes.best_first(BOXES_PER_ROUND)
            spent += np.bincount(now.owner, minlength=count) + ROUND_OVERHEAD
            now, gaps = self._bound(now)
            cut = self._promising(now) & splittable(now, self.space).any(axis=1)
            np.minimum.at(bound, now.owner[~cut], now.bound[~cut])
            boxes = self._split(now[cut], gaps[cut]) + later if cut.any() else later
            promising, tired = self._promising(boxes), spent[boxes.owner] > effort
            gave_up[boxes.owner[promising & tired]] = True
            closed = tired | ~promising
            np.minimum.at(bound, boxes.owner[closed], boxes.bound[closed])
            boxes = boxes[~closed]
        self.known.bound[owners] = np.maximum(self.known.bound[owners], bound[owners])
        return gave_up

    def _fix_steps(self, roots: Boxes, work: int, effort: int) -> Boxes:
        """Settle the stepped doses by dynamic programming. Returns the roots still unproven."""
        for root in (roots[np.array([row])] for row in range(len(roots))):
            owner, relaxed = root.owner, self._relax(root, root.anchor)
            limit = (self.limit.value + self.limit.leeway)[owner].item()
            knapsack = Knapsack(relaxed.f, relaxed.g, limit, relaxed.price.item(), root, self.space)
            boxes, elsewhere = knapsack.fix_steps(self.known.cutoff(owner).item(), work)
            if len(boxes):
                self._explore(boxes, effort, elsewhere)
            else:
                self.known.bound[owner] = np.maximum(self.known.bound[owner], elsewhere)
        return roots[self.known.gap[roots.owner] > PROVEN_GAP]

    def _promising(self, boxes: Boxes) -> Bools:
        return boxes.bound < self.known.cutoff(boxes.owner)

    def _bound(self, boxes: Boxes) -> tuple[Boxes, Floats]:
        """Raise the boxes' bounds and try a package from each; also each component's gap."""
        owner, space = boxes.owner, self.space
        relaxed = self._relax(boxes, boxes.anchor)
        point, bound = relaxed.point, np.maximum(relaxed.bound, boxes.bound)
        np.minimum.at(self.known.floor, owner, relaxed.floor)
        rounded = np.where(relaxed.safe > point, space.up(point), space.down(point))
        self.known.offer(owner, feasible_near(rounded, relaxed, self.limit, owner, space))
        gaps = cost_gaps(relaxed, rounded, space)
        if not self.separable:
            # A best package at a corner is often exact already, and its tangent then proves it.
            if self._at_corner():
                bound = np.maximum(bound, self._tangent_bound(boxes, point))
            if (bound < self.known.cutoff(owner)).any():
                self._polish()
                bound = np.maximum(bound, self._tangent_bound(boxes, point))
            gap = np.minimum(self.known.best[owner] - np.minimum(relaxed.bound, 1e300), 1e300)
            unexplained = np.maximum(gap - gaps.sum(axis=1), 0)[:, None]
            # The planes' part of the gap is only a guess, so it counts for less.
            gaps += 0.3 * unexplained * plane_gaps(boxes, point, self.coupled, space)
        return replace(boxes, anchor=point, bound=bound), gaps

    def _split(self, boxes: Boxes, gaps: Floats) -> Boxes:
        # A small round costs the same whatever its size, so it may as well cut finely.
        parts = 8 if len(boxes) <= 8 else 2 if len(boxes) <= 64 else 1
        axis = worst_axis(boxes, gaps, self.space)
        return boxes.split(axis, self.space, parts if self.separable else 2)

    def _relax(self, boxes: Boxes, anchor: Floats) -> Relaxation:
        owner, box = boxes.owner, (boxes.low, boxes.high)
        f = self.objective.below(*box, anchor, owner)
        g = self.limit.function.below(*box, anchor, owner)
        limit, leeway = self.limit.value[owner], self.limit.leeway[owner]
        cutoff, tolerance = self.known.cutoff(owner), self.known.tolerance
        return relax(f, g, limit, leeway, box, self.space, cutoff, tolerance)

    def _at_corner(self) -> bool:
        """Whether each best package is new, and has at most one dose between its bounds."""
        best = self.known.packages
        inside = (self.roots.low < best) & (best < self.roots.high)
        return bool(((self.known.best < self.polished) & (inside.sum(axis=1) <= 1)).all())

    def _tangent_bound(self, boxes: Boxes, otherwise: Floats) -> Floats:
        best = self.known.packages[boxes.owner]
        return self._relax(boxes, np.where(np.isnan(best), otherwise, best)).bound

    def _polish(self) -> None:
        """Take each new best package to its local optimum."""
        known = self.known
        if len(self.roots) > MOST_POLISHED:
            return
        for problem in np.flatnonzero(known.best < self.polished):
            owner: Ints = np.array([problem])
            box = self.roots.low[problem], self.roots.high[problem]
            start, scale = known.packages[problem], known.best[problem] - known.floor[problem]
            if scale > 0:
                local = polished(start, self.objective, scale, self.limit, owner, box, self.space)
                known.offer(owner, local)
            self.polished[problem] = known.best[problem] - 1e-9 * scale
