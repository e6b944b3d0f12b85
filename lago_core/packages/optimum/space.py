"""The packages that can be chosen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.lazy import lazy
from lago_core.packages.component import Component


@dataclass(frozen=True, eq=False)
class Space:
    """Bounds and steps, each (components,). A step of 0 is a continuous dose.

    Where `rooted`, the search's polynomials are in the dose's square root. Boxes, steps and
    packages are always in the dose itself.
    """

    lower: Floats
    upper: Floats
    step: Floats
    rooted: Bools | None = None

    @classmethod
    def of(cls, components: Sequence[Component]) -> "Space":
        return cls(*np.array([[c.lower, c.upper, c.step or 0] for c in components], float).T)

    @lazy
    def key(self) -> bytes:
        """Equal for equal spaces."""
        return np.array([self.lower, self.upper, self.step]).tobytes()

    @lazy
    def stepped(self) -> Bools:
        return self.step > 0

    @lazy
    def has_steps(self) -> bool:
        return bool(self.stepped.any())

    @lazy
    def span(self) -> Floats:
        """Each component's range, or 1 where it has none."""
        return np.where(self.upper > self.lower, self.upper - self.lower, 1)

    def variable(self, doses: Floats) -> Floats:
        """What the polynomials take."""
        if self.rooted is None:
            return doses
        return np.where(self.rooted, np.sqrt(np.maximum(doses, 0)), doses)

    def dose(self, variable: Floats) -> Floats:
        if self.rooted is None:
            return variable
        return np.where(self.rooted, np.maximum(variable, 0) ** 2, variable)

    def down(self, doses: Floats) -> Floats:
        """The nearest allowed doses that are not larger."""
        if not self.has_steps:
            return doses
        steps = np.floor((doses - self.lower) / np.where(self.stepped, self.step, 1) + 1e-9)
        return np.where(self.stepped, self.lower + steps * self.step, doses)

    def up(self, doses: Floats) -> Floats:
        """The nearest allowed doses that are not smaller."""
        below = self.down(doses)
        return np.where(doses - below > 1e-9 * self.step, below + self.step, below)

    def nearest(self, doses: Floats) -> Floats:
        return np.clip(self.down(doses + self.step / 2), self.lower, self.upper)
