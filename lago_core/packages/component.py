"""A component of the package: the doses it can take, and what they cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from lago_core.arrays import Floats
from lago_core.errors import LagoError, are_numbers, is_number, require_choice
from lago_core.trial.memory import GIVEN

# Higher powers of a dose lose too many digits for an optimum to be proven.
MAX_DEGREE = 8
# Its eighth power is still a finite number.
LARGEST = 1e30


@dataclass(frozen=True)
class Component:
    """One part of the package.

    name: the column that holds its dose.
    bounds: the least and the most that can be given.
    cost: polynomial coefficients, constant first. `(0, 800)` is 800 per unit.
    step: if given, the dose takes only `lower + i·step`.
    previous: where the `shrink` rule starts from; by default the latest stage's mean dose.
    setup: paid only if the component is used, which is when its dose is above zero.
    per_patient: paid for each unit of dose and each of the center's patients, beside `cost`.
    needs, excludes: the components that it may be used only with, and never with.
    given: "once", "each-period" or "in-total"; by default as the trial has it. "each-period" pays
        `cost` and `per_patient` in every period of the horizon, and any other pays them once.
    """

    name: str
    bounds: Sequence[float]
    cost: Sequence[float]
    step: float | None = None
    previous: float | None = None
    setup: float = 0.0
    per_patient: float = 0.0
    needs: Sequence[str] = ()
    excludes: Sequence[str] = ()
    given: str | None = None

    def __post_init__(self) -> None:
        if not are_numbers(self.bounds) or len(self.bounds) != 2 or self.lower > self.bounds[1]:
            raise self._error("bounds", "Give the lower bound, then the upper, as in [1, 5].")
        if not are_numbers(self.cost) or not 1 <= len(self.cost) <= MAX_DEGREE + 1:
            raise self._error(
                "cost", f"Give 1 to {MAX_DEGREE + 1} coefficients, constant first, as in [0, 800]."
            )
        for field in ("bounds", "cost", "step", "previous"):
            value = getattr(self, field)
            numbers = value if field in ("bounds", "cost") else [] if value is None else [value]
            if not all(is_number(number) and abs(number) < LARGEST for number in numbers):
                raise self._error(field, f"Give ordinary numbers, below {LARGEST:g}.")
        for field in ("setup", "per_patient"):
            if not (is_number(value := getattr(self, field)) and 0 <= value < LARGEST):
                raise self._error(field, "Give a cost of 0 or more.")
        for field in ("needs", "excludes"):
            if isinstance(names := getattr(self, field), str) or self.name in names:
                raise self._error(field, "Give a list of other components' names.")
        if self.step is not None and not self.step > 1e-12 * (self.bounds[1] - self.lower):
            raise self._error("step", "Give a step above 0, or none for a continuous dose.")
        if self.given is not None:
            require_choice(f"For '{self.name}', given", self.given, GIVEN)

    @property
    def lower(self) -> float:
        """The smallest dose that can be given."""
        return float(self.bounds[0])

    @property
    def upper(self) -> float:
        """The largest dose that can be given: with a step, the last one within the bounds."""
        if self.step is None:
            return float(self.bounds[1])
        return self.lower + (self.count(self.step) - 1) * self.step

    def count(self, step: float) -> int:
        """How many of the doses `lower + i·step` lie within the bounds."""
        return int((self.bounds[1] - self.lower) / step * (1 + 1e-13) + 1e-9) + 1

    def cost_of(self, doses: Floats) -> Floats:
        """What each of these doses costs each time, without the set-up and the cost per patient."""
        return polyval(doses, np.asarray(self.cost, float))

    def _error(self, field: str, remedy: str) -> LagoError:
        value = np.asarray(getattr(self, field), object).tolist()
        return LagoError(f"'{self.name}' cannot have {field} = {value!r}. {remedy}")
