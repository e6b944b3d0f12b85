"""Which columns add nothing to a model, because those before them already span them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats, Ints

# A column is spanned when under this share of its sum of squares is its own.
TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Columns:
    """So many columns, of which each cell has its `value` in one `place`, and 0 in the others."""

    count: int
    place: Ints
    value: Floats | float = 1.0

    def times(self, other: "Columns") -> Floats:
        place, size = self.place * other.count + other.place, self.count * other.count
        products = np.broadcast_to(self.value * other.value, place.shape)
        return np.bincount(place, products, size).astype(float).reshape(self.count, other.count)


def spanned(groups: Columns, each: Sequence[Columns]) -> list[tuple[int, ...]]:
    """The places in each that the indicators of the `groups` and the earlier columns span."""
    gram = np.block([[own.times(other) for other in each] for own in each])
    whole = np.diag(gram).copy()
    sums = np.hstack([groups.times(own) for own in each])
    gram -= sums.T / np.bincount(groups.place) @ sums
    found = np.zeros(len(gram), bool)
    # Gaussian elimination: a pivot is what the earlier columns leave of its own.
    for column in range(len(gram)):
        found[column] = (pivot := gram[column, column]) <= TOLERANCE * whole[column]
        if not found[column]:
            gram -= np.outer(gram[column], gram[column] / pivot)
    parts = np.split(found, np.cumsum([own.count for own in each])[:-1])
    return [tuple(np.flatnonzero(part).tolist()) for part in parts]
