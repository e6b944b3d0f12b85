"""The open boxes of a branch-and-bound search."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.packages.optimum.space import Space


@dataclass(frozen=True, eq=False)
class Boxes:
    """One row per box: its problem, corners, a promising point, and a bound on its objective."""

    owner: Ints
    low: Floats
    high: Floats
    anchor: Floats
    bound: Floats

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, rows: Bools | Ints) -> "Boxes":
        return Boxes(*(array[rows] for array in vars(self).values()))

    def __add__(self, other: "Boxes") -> "Boxes":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Boxes(*(np.concatenate(pair) for pair in pairs))

    def best_first(self, most: int) -> tuple["Boxes", "Boxes"]:
        """Each problem's `most` boxes of lowest bound, and the rest."""
        if len(self) <= most or np.bincount(self.owner).max() <= most:
            return self, self[np.arange(0)]
        order = np.lexsort((self.bound, self.owner))
        owners = self.owner[order]
        rank = np.arange(len(self)) - np.searchsorted(owners, owners)
        return self[order[rank < most]], self[order[rank >= most]]

    def split(self, axis: Ints, space: Space, halves: int) -> "Boxes":
        """Cut each box along `axis` at its anchor, and each side into `halves` equal parts."""
        rows = np.arange(len(self))
        low, high, at = (array[rows, axis] for array in (self.low, self.high, self.anchor))
        parts = np.arange(halves + 1)[:, None] / halves
        cuts = np.concatenate([low + parts[:-1] * (at - low), at + parts * (high - at)])
        cuts[-1] = high
        step = space.step[axis]
        ends = Space(space.lower[axis], space.upper[axis], step).down(cuts[1:])
        ends[:-1] = np.minimum(ends[:-1], high - step)
        starts = np.concatenate([low[None], ends[:-1] + step])
        piece, parent = np.nonzero(np.where(step > 0, ends - starts > -step / 2, ends > starts))
        children, along = self[parent], (np.arange(len(parent)), axis[parent])
        children.low[along] = starts[piece, parent]
        children.high[along] = np.maximum(ends[piece, parent], starts[piece, parent])
        np.clip(children.anchor, children.low, children.high, out=children.anchor)
        return children
