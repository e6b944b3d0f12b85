"""Branch and bound: minimise `objective` subject to `constraint ≤ limit`, with proof."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.optimum.boxes import Boxes
from lago_core.optimum.candidates import Limit, feasible_near, polished
from lago_core.optimum.functions import Function
from lago_core.optimum.polynomials import combine, evaluate
from lago_core.optimum.relaxation import Relaxation, relax
from lago_core.optimum.space import Space

PROVEN_GAP = 1e-6
BOXES_PER_ROUND = 1024
MOST_POLISHED = 64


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
        self, objective: Function, limit: Limit, space: Space, low: Floats, high: Floats
    ) -> None:
        self.objective, self.limit, self.space = objective, limit, space
        self.entangled = objective.entangled | limit.function.entangled
        self.separable = not self.entangled.any()
        self.tolerance = 1e-11 if self.separable else 2e-7
        count = len(low)
        self.roots = Boxes(np.arange(count), low, high, (low + high) / 2, np.full(count, -np.inf))
        self.packages = np.full(low.shape, np.nan)
        self.best = np.full(count, np.inf)
        self.floor = np.full(count, np.inf)
        self.bound = np.full(count, np.inf)
        self.polished = np.full(count, np.inf)

    def run(self) -> Solution:
        """Search until every box is closed, or a problem has had its share of the effort."""
        count = len(self.best)
        effort = max((400_000 if self.separable else 40_000) // count, 2_000)
        boxes, spent = self.roots, np.zeros(count)
        while len(boxes):
            now, later = boxes.best_first(BOXES_PER_ROUND)
            spent += np.bincount(now.owner, minlength=count) + 20
            boxes = self._round(now)
            if len(later):
                boxes += later
            boxes = boxes[self._close(boxes, spent[boxes.owner] > effort)]
        with np.errstate(invalid="ignore"):
            scale = np.maximum(np.abs(self.best), self.best - self.floor)
            gap = np.maximum(self.best - self.bound, 0) / np.where(scale > 0, scale, 1)
        unknown = np.where(np.isinf(self.bound), 0, np.inf)
        return Solution(self.packages, np.where(np.isinf(self.best), unknown, gap))

    def _cutoff(self, owner: Ints) -> Floats:
        """A box whose bound reaches this cannot improve on the best package."""
        best = self.best[owner]
        slack = self.tolerance * (best - self.floor[owner]).clip(0) if best.min() < np.inf else 0
        return best - np.where(np.isinf(best), 0, slack + 1e-13 * np.abs(best))

    def _close(self, boxes: Boxes, regardless: Bools) -> Bools:
        """Record the bounds of the boxes that are finished, and say which stay open."""
        if not len(boxes):
            return regardless
        closed = regardless | (boxes.bound >= self._cutoff(boxes.owner))
        np.minimum.at(self.bound, boxes.owner[closed], boxes.bound[closed])
        return ~closed

    def _round(self, boxes: Boxes) -> Boxes:
        f, g, relaxed = self._relax(boxes, boxes.anchor)
        np.minimum.at(self.floor, boxes.owner, relaxed.floor)
        rounded = np.where(
            relaxed.safe > relaxed.point,
            self.space.up(relaxed.point),
            self.space.down(relaxed.point),
        )
        self._offer(
            boxes.owner, feasible_near(rounded, relaxed, self.limit, boxes.owner, self.space)
        )
        bound = np.maximum(relaxed.bound, boxes.bound)
        if not self.separable:
            self._polish()
            best = self.packages[boxes.owner]
            at_best = self._relax(boxes, np.where(np.isnan(best), relaxed.point, best))[2]
            bound = np.maximum(bound, at_best.bound)
        solved = replace(boxes, anchor=relaxed.point, bound=bound)
        width = (boxes.high - boxes.low) / self.space.span
        splittable = width > np.where(
            self.space.stepped, self.space.step / self.space.span / 2, 1e-10
        )
        still_open = self._close(solved, splittable.sum(axis=1) == 0)
        if not still_open.any():
            return solved[still_open]
        blame = self._blame(f, g, relaxed, rounded, boxes)
        axis = np.where(splittable, blame + 1e-300 * width, -np.inf).argmax(axis=1)
        # A small round costs the same whatever its size, so it may as well cut finely.
        halves = (
            8 if still_open.sum() <= 8 and self.separable else 2 if still_open.sum() <= 64 else 1
        )
        return solved[still_open].split(
            axis[still_open], self.space, halves if self.separable else 2
        )

    def _relax(self, boxes: Boxes, anchor: Floats) -> tuple[Floats, Floats, Relaxation]:
        owner, box = boxes.owner, (boxes.low, boxes.high)
        f = self.objective.below(*box, anchor, owner)
        g = self.limit.function.below(*box, anchor, owner)
        limit, leeway = self.limit.value[owner], self.limit.leeway[owner]
        return (
            f,
            g,
            relax(f, g, limit, leeway, box, self.space, self._cutoff(owner), self.tolerance),
        )

    def _offer(self, owner: Ints, packages: Floats) -> None:
        """Keep each problem's best feasible package. Rows of NaN are passed over."""
        values = self.objective.value(packages, owner)
        better = np.flatnonzero(values < self.best[owner])
        np.minimum.at(self.best, owner[better], values[better])
        winners = better[values[better] == self.best[owner[better]]]
        self.packages[owner[winners]] = packages[winners]

    def _polish(self) -> None:
        if len(self.best) > MOST_POLISHED:
            return
        for problem in np.flatnonzero(self.best < self.polished):
            owner, box = np.array([problem]), (self.roots.low[problem], self.roots.high[problem])
            scale = self.best[problem] - self.floor[problem]
            if scale > 0:
                start = self.packages[problem]
                self._offer(
                    owner,
                    polished(start, self.objective, scale, self.limit, owner, box, self.space),
                )
            self.polished[problem] = self.best[problem] - 1e-9 * scale

    def _blame(
        self, f: Floats, g: Floats, relaxed: Relaxation, rounded: Floats, boxes: Boxes
    ) -> Floats:
        """How much of each box's gap is due to each component."""
        point = relaxed.point
        priced = combine(f, g, relaxed.price[:, None])
        ends = np.minimum(evaluate(priced, relaxed.safe), evaluate(priced, relaxed.tempting))
        blame = np.maximum(evaluate(priced, point) - ends, 0)
        blame += np.abs(evaluate(f, rounded) - evaluate(f, point))
        blame *= relaxed.safe != relaxed.tempting
        if self.separable:
            return blame
        gap = np.minimum(self.best[boxes.owner] - np.minimum(relaxed.bound, 1e300), 1e300)
        inside = np.minimum(point - boxes.low, boxes.high - point) + np.abs(point - boxes.anchor)
        share = self.entangled * (0.1 * (boxes.high - boxes.low) + inside) / self.space.span
        share /= share.max(axis=1, keepdims=True) + 1e-300
        return blame + 0.3 * np.maximum(gap - blame.sum(axis=1), 0)[:, None] * share
