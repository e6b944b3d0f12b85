"""Columns of labels: centers, stages, periods and categorical covariates."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lago_core.arrays import Bools, Ints


def natural_key(label: str) -> tuple[object, ...]:
    """Sort key that puts numbers in numeric order, also inside text: S2 before S10."""
    if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]+)?", label):
        return (0, float(label), label)
    parts = re.split(r"([0-9]+)", label.casefold())
    return (1, [float(part) if i % 2 else part for i, part in enumerate(parts)], label)


@dataclass(frozen=True, eq=False)
class Labels:
    """Row `i` has the label `levels[codes[i]]`. Levels are in their natural order."""

    codes: Ints
    levels: tuple[str, ...]

    @classmethod
    def of(cls, values: "ArrayLike | Labels") -> "Labels":
        """Labels from any values, which are compared as text."""
        if isinstance(values, Labels):
            return values.take(np.arange(len(values)))
        texts, codes = np.unique(np.asarray(values).astype(str), return_inverse=True)
        order = sorted(range(len(texts)), key=lambda i: natural_key(texts[i]))
        return cls(np.argsort(order)[codes], tuple(str(texts[i]) for i in order))

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: Ints | Bools) -> "Labels":
        """The chosen rows, without the levels that none of them has."""
        codes = self.codes[rows]
        present = np.bincount(codes, minlength=len(self.levels)) > 0
        levels = tuple(level for level, kept in zip(self.levels, present, strict=True) if kept)
        return Labels((np.cumsum(present) - 1)[codes], levels)
