"""Branch and bound under several constraints, set-up costs, and rules on what may be used.

For prices λ ≥ 0, the least of `f + λ·g` over a box bounds `f` wherever `g ≤ 0`, and it splits by
component, set-up costs included. The best λ comes from the simplex method over the packages that
those prices choose (Dantzig and Wolfe 1960), run on all boxes at once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.packages.optimum.boxes import Boxes
from lago_core.packages.optimum.branching import splittable
from lago_core.packages.optimum.functions import Function
from lago_core.packages.optimum.polynomials import evaluate, lowest
from lago_core.packages.optimum.search import Effort, Solution
from lago_core.packages.optimum.space import Space

# Every function is scaled to at most 1. A constraint may be missed by this, which is rounding.
LEEWAY = 1e-11
# The price of breaking a constraint, in the simplex method.
PENALTY = 1e5
MOST_PIVOTS = 70
BOXES_PER_ROUND = 256
TOLERANCE = 2e-7
# Shares of the way from a relaxed optimum to safety, in case it just misses a curved constraint.
RETREATS = np.array([1e-9, 1e-7, 1e-5, 1e-3])


@dataclass(frozen=True, eq=False)
class Term:
    """`function + setups·used − value` for each problem. As a constraint, it is at most 0."""

    function: Function
    value: Floats
    setups: Floats | None = None


class RuledSearch:
    """Minimise the first term subject to the others, for a batch of problems.

    least_used: each component's least dose above zero.
    clashing: as `Menu.clashing`. ruled: the components that it is about.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        space: Space,
        least_used: Floats,
        clashing: Callable[[Bools, Bools], Bools],
        ruled: Bools,
    ) -> None:
        self.terms, self.space, self.least_used, self.clashing = terms, space, least_used, clashing
        count, none = len(terms[0].value), np.zeros((len(terms[0].value), len(space.lower)))
        owner, low, high = np.arange(count), none + space.lower, none + space.upper
        setups = np.stack([none if t.setups is None else t.setups for t in terms], axis=1)
        sizes = np.abs(_stacked([t.function.below(low, high, high, owner) for t in terms]))
        largest = np.maximum(np.abs(space.lower), np.abs(space.upper))
        self.scale = (evaluate(sizes, largest, space) + setups).sum(axis=-1) + 1e-300
        self.scale[self.scale < 1e-200] = 1
        self.setups = setups / self.scale[..., None]
        with np.errstate(over="ignore"):
            self.values = np.clip(np.column_stack([t.value for t in terms]) / self.scale, -50, 50)
        self.switched = ruled | setups.any(axis=(0, 1))
        self.coupled = np.any([term.function.coupled for term in terms], axis=0)
        self.most_unused = space.down(0 * space.lower)
        self.best, self.packages = np.full(count, np.inf), none + np.nan

    def run(self, low: Floats, high: Floats, effort: Effort) -> Solution:
        count = len(low)
        boxes = Boxes(np.arange(count), low, high, (low + high) / 2, np.full(count, -np.inf))
        spent, bound = np.zeros(count), np.full(count, np.inf)
        most = max(effort.each, effort.coupled // count)
        while len(boxes):
            now, later = boxes.best_first(BOXES_PER_ROUND)
            spent += np.bincount(now.owner, minlength=count) + 10
            boxes = self._children(now) + later
            closed = (boxes.bound >= self._cutoff(boxes.owner)) | (spent[boxes.owner] > most)
            np.minimum.at(bound, boxes.owner[closed], boxes.bound[closed])
            boxes = boxes[~closed]
        with np.errstate(invalid="ignore"):
            gap = np.maximum(self.best - bound, 0) / np.maximum(np.abs(self.best), 1e-3)
        return Solution(
            self.packages, np.where(np.isinf(self.best), np.where(bound < 3, np.inf, 0), gap)
        )

    def _cutoff(self, owner: Ints) -> Floats:
        """Without a package yet, no scaled objective is as high as 3."""
        best = np.minimum(self.best[owner], 3)
        return np.where(best < 3, best - TOLERANCE * np.maximum(np.abs(best), 1e-3), best)

    def _judged(self, packages: Floats, owner: Ints) -> Floats:
        """Every term, scaled: (packages, terms)."""
        own = np.column_stack([term.function.value(packages, owner) for term in self.terms])
        setups = np.vecdot(self.setups[owner], (packages > 0)[:, None])
        return own / self.scale[owner] + setups - self.values[owner]

    def _offer(self, candidates: Floats, owner: Ints) -> None:
        """`candidates` are (any, boxes, components)."""
        packages, owner = (
            candidates.reshape(-1, candidates.shape[-1]),
            np.tile(owner, len(candidates)),
        )
        values, used = self._judged(packages, owner), packages > 0
        kept = (values[:, 1:] <= LEEWAY).all(axis=1) & ~self._at_fault(packages).any(axis=1)
        better = np.flatnonzero(kept & (values[:, 0] < self.best[owner] - 1e-14))
        # Of equals, the one with the fewest components.
        better = better[np.lexsort([-used[better].sum(axis=1), -values[better, 0].round(13)])]
        self.best[owner[better]], self.packages[owner[better]] = values[better, 0], packages[better]

    def _at_fault(self, packages: Floats) -> Bools:
        used = packages > 0
        trace = self.switched & used & (packages < self.least_used * (1 - 1e-9))
        return self.clashing(used, used) | trace

    def _children(self, boxes: Boxes) -> Boxes:
        """Bound each box, try packages from it, and cut it in two if it may hold a better one."""
        boxes = boxes[np.flatnonzero(~self.clashing(boxes.low > 0, boxes.high > 0).any(axis=1))]
        if not len(boxes):
            return boxes
        owner, space, box = boxes.owner, self.space, (boxes.low, boxes.high)
        below = _stacked([t.function.below(*box, boxes.anchor, owner) for t in self.terms])
        below /= self.scale[owner][..., None]
        below[0, :, :, 0] -= self.values[owner]
        relaxed = _Relaxed(self, below, self.setups[owner], *box)
        bound, prices, columns, weights = relaxed.solve(self._cutoff(owner))
        point = np.clip((weights[..., None] * columns).sum(axis=1), *box)
        near = np.where(np.abs(point) < 1e-12 * space.span, 0, space.nearest(point))
        tried = [
            near,
            space.down(point),
            np.minimum(space.up(point), boxes.high),
            *columns.swapaxes(0, 1),
        ]
        if not space.stepped.all():
            safe, _ = relaxed.chosen(prices * (np.arange(prices.shape[1]) > 0), slice(None))
            tried += [near + share * (safe - near) * ~space.stepped for share in RETREATS]
        self._offer(np.clip(tried, *box), owner)

        # How far each component's true part at one package is from that of the relaxed mixture.
        mixed = sum(
            w[:, None, None] * relaxed.parts(x)
            for w, x in zip(weights.T, columns.swapaxes(0, 1), strict=True)
        )
        at_near = relaxed.parts(near)
        gaps = (np.abs(at_near - mixed) * (prices + 1e-3)[..., None]).sum(axis=1)
        width = (boxes.high - boxes.low) / space.span
        if self.coupled.any():
            planes = np.vecdot(self._judged(near, owner) - at_near.sum(axis=-1), prices + 1e-3)
            loose = self.coupled * width
            gaps += np.abs(planes)[:, None] * loose / (loose.max(axis=1, keepdims=True) + 1e-300)
        undecided = self.switched & (boxes.low <= 0) & (boxes.high > 0)
        gaps += 1e6 * (undecided & (self._at_fault(near) | self._at_fault(point)))
        possible = splittable(boxes, space)
        axis = np.where(possible, gaps + 1e-14 * width, -np.inf).argmax(axis=1)
        boxes = replace(boxes, anchor=point, bound=np.maximum(bound, boxes.bound))
        cut = possible.any(axis=1) & (boxes.bound < self._cutoff(owner))
        return self._halves(boxes[cut], axis[cut], undecided[cut])

    def _halves(self, boxes: Boxes, axis: Ints, undecided: Bools) -> Boxes:
        """First between used and unused, and then at the relaxed optimum."""
        space, own = self.space, np.arange(boxes.low.shape[1]) == axis[:, None]
        margin = 0.1 * (boxes.high - boxes.low) * ~space.stepped
        at = np.clip(boxes.anchor, boxes.low + margin, boxes.high - margin)
        top = np.where(
            undecided, self.most_unused, np.minimum(space.down(at), boxes.high - space.step)
        )
        start = np.where(undecided, self.least_used, top + space.step)
        lower = replace(boxes, high=np.where(own, np.maximum(top, boxes.low), boxes.high))
        both = lower + replace(boxes, low=np.where(own, np.minimum(start, boxes.high), boxes.low))
        return replace(both, anchor=np.clip(both.anchor, both.low, both.high))


@dataclass(frozen=True, eq=False)
class _Relaxed:
    """Polynomials (degree + 1, boxes, terms, components) and set-ups that lie below the terms."""

    search: RuledSearch
    below: Floats
    setups: Floats
    low: Floats
    high: Floats

    def parts(self, packages: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """(boxes, terms, components)"""
        doses = packages[:, None]
        return evaluate(self.below[:, rows], doses, self.search.space) + self.setups[rows] * (
            doses > 0
        )

    def chosen(self, prices: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
        """The package at which the terms times their prices are least, and its terms."""
        search, space, low, high = self.search, self.search.space, self.low[rows], self.high[rows]
        priced = (prices[:, None] @ self.below[:, rows])[:, :, 0]
        undecided = search.switched & (low <= 0) & (high > 0)
        best = lowest(
            priced, np.where(undecided, np.minimum(search.least_used, high), low), high, space
        )
        if undecided.any():
            unused = lowest(priced, low, np.clip(search.most_unused, low, high), space)
            saved = evaluate(priced, unused, space) - evaluate(priced, best, space)
            best = np.where(
                undecided & (saved <= (prices[:, None] @ self.setups[rows])[:, 0]), unused, best
            )
        return best, self.parts(best, rows).sum(axis=-1)

    def solve(self, cutoff: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each box's bound, its prices, and the packages and weights of the relaxed optimum.

        The linear programme's first row adds the weights up to 1, and the others keep the
        constraints. Beside packages, its columns are slacks, and breaches at the `PENALTY`.
        """
        count, size = self.setups.shape[:2]
        unit, rows = np.eye(size), np.arange(count)
        prices = np.tile(unit[0], (count, 1))
        first, terms = self.chosen(prices, rows)
        bound, signs = terms[:, 0].copy(), np.where(terms > 0, -1.0, 1.0)
        for constraint in range(1, size):
            least = self.chosen(np.tile(unit[constraint], (count, 1)), slice(None))[1][
                :, constraint
            ]
            bound[least > LEEWAY] = np.inf
        inverse = signs[..., None] * unit
        inverse[:, :, 0] = np.where(unit[0], 1, -signs * terms)
        costs = np.where(unit[0], terms, PENALTY * (signs < 0))
        columns, is_package = np.repeat(first[:, None], size, axis=1), prices > 0
        for _ in range(MOST_PIVOTS):
            if not len(rows := rows[bound[rows] < cutoff[rows]]):
                break
            duals = (costs[rows, None] @ inverse[rows])[:, 0]
            own = np.where(unit[0], 1, np.clip(-duals, 0, PENALTY))
            package, terms = self.chosen(own, rows)
            dual = np.vecdot(own, terms) - LEEWAY * (own.sum(axis=1) - 1)
            prices[rows[dual >= bound[rows]]] = own[dual >= bound[rows]]
            bound[rows] = np.maximum(bound[rows], dual)
            beyond = np.where(unit[0], 0, -duals - own)
            worst = np.abs(beyond).argmax(axis=1)
            off = beyond[np.arange(len(rows)), worst]
            plain = np.abs(off) > 1e-9
            column = np.where(
                plain[:, None], -np.sign(off)[:, None] * unit[worst], np.where(unit[0], 1, terms)
            )
            cost = np.where(plain, PENALTY * (off > 0), terms[:, 0])
            direction = (inverse[rows] @ column[..., None])[..., 0]
            ratios = np.maximum(inverse[rows, :, 0], 0) / np.maximum(direction, 1e-300)
            leaving = np.where(direction > 1e-9, ratios, np.inf).argmin(axis=1)
            pivot = direction[np.arange(len(rows)), leaving]
            go = (cost - np.vecdot(duals, column) < -1e-10) & (pivot > 1e-9)
            rows, leaving = rows[go], leaving[go]
            row = inverse[rows, leaving] / pivot[go, None]
            inverse[rows] -= direction[go, :, None] * row[:, None]
            inverse[rows, leaving], costs[rows, leaving] = row, cost[go]
            columns[rows, leaving], is_package[rows, leaving] = package[go], ~plain[go]
        weights = np.maximum(inverse[..., 0], 0) * is_package + 1e-300
        return bound, prices, columns, weights / weights.sum(axis=1, keepdims=True)


def _stacked(polynomials: Sequence[Floats]) -> Floats:
    """(degree + 1, rows, terms, components), from polynomials of different degrees."""
    rows, components = polynomials[0].shape[1:]
    stacked = np.zeros((max(map(len, polynomials)), rows, len(polynomials), components))
    for term, own in enumerate(polynomials):
        stacked[: len(own), :, term] = own
    return stacked
