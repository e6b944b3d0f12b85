"""How well a grouping of rows accounts for their values, and when centers start and stop."""

from typing import NamedTuple

import numpy as np
from scipy import special

from lago_core.arrays import Bools, Floats, Ints, totals


class Scatter(NamedTuple):
    """The variance within groups as a `share` of the whole, and its degrees of `freedom`.

    It is one minus the intraclass correlation: 0 if each group has one value, 1 for random groups.
    """

    share: float
    freedom: int

    def is_below(self, other: "Scatter", factor: float, chance: float) -> bool:
        """Whether it is under `factor` times the other, beyond `chance`."""
        if self.share >= factor * other.share or not self.freedom:
            return False
        ratio = other.share / max(self.share, 1e-12)
        return bool(special.fdtrc(other.freedom, self.freedom, ratio) < chance)


def scatter(values: Floats, groups: Ints) -> Scatter:
    """`values` is (rows, any). A row that is alone in its group shows nothing, and is left out."""
    sizes = np.bincount(groups)
    shared = sizes[groups] > 1
    values, groups, count = values[shared], groups[shared], np.count_nonzero(sizes > 1)
    shares = [
        ((own - (totals(groups, own)[groups] / sizes[groups])) ** 2).sum() / own.var(ddof=1)
        for own in values.T
        if len(own) and np.ptp(own)
    ]
    freedom = len(groups) - int(count)
    return Scatter(float(np.mean(shares)) / freedom, freedom) if shares else Scatter(1.0, 0)


def chance_alike(values: Floats, groups: Ints) -> float:
    """The p-value of the F test that all groups have the same mean."""
    sizes = np.bincount(groups)
    count, centered = np.count_nonzero(sizes), values - values.mean()
    between = (totals(groups, centered) ** 2 / np.maximum(sizes, 1)).sum()
    within, freedom = max(centered @ centered - between, 1e-12 * between), len(values) - count
    if count < 2 or freedom < 1 or not between:
        return 1.0
    return float(special.fdtrc(count - 1, freedom, between / (count - 1) / within * freedom))


def means(values: Floats, groups: Ints) -> Floats:
    return totals(groups, values) / np.maximum(np.bincount(groups), 1)


def tell_apart(cells: Ints, parts: list[Ints], chance: float) -> bool:
    """Whether `cells`, the combinations of the `parts`, hardly repeat, which is beyond `chance`."""

    def alike(codes: Ints) -> float:
        sizes = np.bincount(codes)
        return float(sizes @ (sizes - 1) / len(codes) / (len(codes) - 1))

    pairs, expected = len(cells) * (len(cells) - 1) / 2, float(np.prod([*map(alike, parts)]))
    return np.exp(-pairs * expected) < chance and alike(cells) <= expected / 10


def switches(center: Ints, time: Ints, treated: Bools) -> tuple[int, int]:
    """How often a center starts, and how often one stops, from a period to its next."""
    cells, cell = np.unique(center * (time.max() + 1) + time, return_inverse=True)
    steps = np.diff((means(treated * 1.0, cell) > 0.25) * 1)[
        np.diff(cells // (time.max() + 1)) == 0
    ]
    return int((steps > 0).sum()), int((steps < 0).sum())
