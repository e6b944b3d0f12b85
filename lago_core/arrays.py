"""Array types and helpers used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def totals(group: Ints, values: Floats) -> Floats:
    """The sum of `values` in each group, for groups numbered from 0."""
    return np.bincount(group, values).astype(float)
