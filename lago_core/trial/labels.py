"""Columns of labels: centers, stages, periods and categorical covariates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lago_core.arrays import Bools, Floats, Ints
from lago_core.errors import LagoError, suggestion
from lago_core.lazy import lazy
from lago_core.trial.calendar import positions


def natural_key(label: str) -> tuple[object, ...]:
    """Sort key that puts numbers in numeric order, also inside text: S2 before S10."""
    if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]+)?", label):
        return (0, float(label), label)
    parts = re.split(r"([0-9]+)", label.casefold())
    return (1, [float(part) if i % 2 else part for i, part in enumerate(parts)], label)


def folded(label: str) -> str:
    """Equal for labels that are one, whatever their case and spaces; 0 and 0.0 are one too."""
    return " ".join(label.casefold().split()).removesuffix(".0")


def same_label(a: str, b: str) -> bool:
    return folded(a) == folded(b)


@dataclass(frozen=True, eq=False)
class Labels:
    """Row `i` has the label `levels[codes[i]]`. Levels are in order, first to last.

    `dates` has, for levels that are dates, each as year-month-day.
    """

    codes: Ints
    levels: tuple[str, ...]
    dates: Mapping[str, str] = field(default_factory=dict, kw_only=True)

    @classmethod
    def of(cls, values: "ArrayLike | Labels") -> "Labels":
        """Labels from any values, which are compared as text and sorted naturally."""
        if isinstance(values, Labels):
            return values.take(np.arange(len(values)))
        array = np.asarray(values)
        if array.dtype.kind in "OUT":
            seen: dict[str, int] = {}
            codes = np.array([seen.setdefault(str(v), len(seen)) for v in array.tolist()], np.intp)
            texts = list(seen)
        else:
            distinct, codes = np.unique(array, return_inverse=True)
            texts = distinct.astype(str).tolist()
        order = sorted(range(len(texts)), key=lambda i: natural_key(texts[i]))
        return cls(np.argsort(order)[codes], tuple(texts[i] for i in order))

    def __len__(self) -> int:
        return len(self.codes)

    @lazy
    def positions(self) -> Floats:
        """Where each level lies in time, if these are periods."""
        return positions([self.dates.get(level, level) for level in self.levels])

    @lazy
    def rows_of(self) -> list[Ints]:
        """The rows of each level."""
        ends = np.bincount(self.codes, minlength=len(self.levels)).cumsum()
        return np.split(np.argsort(self.codes, kind="stable"), ends[:-1])

    @lazy
    def _code_by_level(self) -> dict[str, int]:
        return {level: code for code, level in enumerate(self.levels)}

    def has(self, value: object) -> bool:
        exact = str(value) in self._code_by_level
        return exact or any(same_label(level, str(value)) for level in self.levels)

    def code_of(self, value: object, column: str) -> int:
        """The position of a level, spelt exactly or else in another letter case."""
        if str(value) in self._code_by_level:
            return self._code_by_level[str(value)]
        for code, level in enumerate(self.levels):
            if same_label(level, str(value)):
                return code
        advice = suggestion(str(value), self.levels)
        raise LagoError(
            f"'{value}' does not occur in the rows of '{column}' that are used. {advice}"
        )

    def take(self, rows: Ints | Bools) -> "Labels":
        """The chosen rows, without the levels that none of them has."""
        codes = self.codes[rows]
        present = np.bincount(codes, minlength=len(self.levels)) > 0
        levels = tuple(level for level, kept in zip(self.levels, present, strict=True) if kept)
        return Labels((np.cumsum(present) - 1)[codes], levels, dates=self.dates)
