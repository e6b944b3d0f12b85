"""Dynamic programming over the stepped doses of one separable problem.

When many combinations of steps are nearly as good as each other, bounds alone cannot tell them
apart. Here the doses are fixed one component at a time, and a partial package is dropped as soon
as another is no worse in both `f` and `g` (Nemhauser and Ullmann 1969).
"""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.packages.optimum.boxes import Boxes
from lago_core.packages.optimum.polynomials import combine, evaluate, lowest
from lago_core.packages.optimum.space import Space

# A dose with more steps is as good as continuous, and is left to the bounds.
MOST_LEVELS = 2_000
MOST_KEPT = 100_000
# Prices at which the free components are bounded: dense near the best one, where most are needed.
_NEARBY = np.geomspace(1e-7, 1, 50)
PRICE_RATIOS = np.r_[1 - _NEARBY[::-1], 1, 1 + _NEARBY, np.geomspace(2.5, 1e3, 20)]


@dataclass(frozen=True, eq=False)
class Knapsack:
    """Minimise `f` with `g ≤ limit` in the one box `root`; both are (degree + 1, 1, components).

    `price` is the best Lagrange multiplier for the whole box.
    """

    f: Floats
    g: Floats
    limit: float
    price: float
    root: Boxes
    space: Space

    def fix_steps(self, cutoff: float, work: int) -> tuple[Boxes, float]:
        """Boxes with their stepped doses fixed, and a bound on all that they leave out.

        At most `work` partial packages are formed per component; the least promising give way.
        """
        low, high = self.root.low[0], self.root.high[0]
        counts = np.rint((high - low) / np.where(self.space.stepped, self.space.step, np.inf)) + 1
        order = np.flatnonzero((counts > 1) & (counts <= MOST_LEVELS))
        free, left_out = np.ones(len(low), bool), cutoff
        doses, f, g, bound = np.empty((1, 0)), np.zeros(1), np.zeros(1), self.root.bound
        for axis in order:
            levels = low[axis] + self.space.step[axis] * np.arange(counts[axis])
            variable = self.space.variable(levels[:, None] + 0 * low)[:, axis]
            f = (f + evaluate(self.f[:, 0, axis], variable)[:, None]).ravel()
            g = (g + evaluate(self.g[:, 0, axis], variable)[:, None]).ravel()
            free[axis] = False
            bound = f + self._least_rest(free, self.limit - g)
            kept = _undominated(f, g, np.flatnonzero(bound < cutoff))
            kept, dropped = _most_promising(bound, kept, min(work // int(counts.max()), MOST_KEPT))
            left_out = min(left_out, dropped)
            level, parent = np.divmod(kept, max(len(doses), 1))
            doses = np.column_stack([doses[parent], levels[level]])
            f, g, bound = f[kept], g[kept], bound[kept]
        boxes = self.root[np.zeros(len(doses), np.intp)]
        boxes.low[:, order] = boxes.high[:, order] = boxes.anchor[:, order] = doses
        boxes.bound[:] = bound
        return boxes, left_out

    def _least_rest(self, free: Bools, room: Floats) -> Floats:
        """A bound on the `f` that the free components add when their `g` must fit in `room`."""
        prices = self.price * PRICE_RATIOS
        box = self.root.low, self.root.high
        chosen = lowest(
            combine(self.f + 0 * prices[:, None], self.g, prices[:, None]), *box, self.space
        )
        fs, gs = (evaluate(c, chosen, self.space)[:, free].sum(axis=1) for c in (self.f, self.g))
        after = np.searchsorted(-gs, -room).clip(1, len(prices) - 1)
        bound = np.maximum(*(fs[i] + prices[i] * (gs[i] - room) for i in (after - 1, after)))
        least = evaluate(self.g, lowest(self.g, *box, self.space), self.space)[0, free].sum()
        return np.where(room < least, np.inf, bound)


def _undominated(f: Floats, g: Floats, rows: Ints) -> Ints:
    """The rows whose `f` is below that of all rows of smaller `g`, by more than rounding."""
    rows = rows[np.argsort(g[rows], kind="stable")]
    record = np.minimum.accumulate(np.r_[np.inf, f[rows]])[:-1]
    # Comparing rounded values, and not differences, keeps the error from adding up along a run.
    unit = 1e-13 * np.abs(f[rows]).max(initial=0) + 1e-300
    return rows[np.rint(f[rows] / unit) < np.rint(record / unit)]


def _most_promising(bound: Floats, rows: Ints, most: int) -> tuple[Ints, float]:
    """The `most` rows of lowest bound, with ties broken at random, and the others' least bound."""
    if len(rows) <= most:
        return rows, np.inf
    jitter = 1e-9 * np.abs(bound[rows]).min() * np.random.default_rng(0).random(len(rows))
    order = np.argpartition(bound[rows] + jitter, most)
    return rows[np.sort(order[:most])], float(bound[rows[order[most:]]].min())
