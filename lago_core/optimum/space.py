"""The packages that can be chosen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.component import Component
from lago_core.lazy import lazy


@dataclass(frozen=True, eq=False)
class Space:
    """Bounds and steps, each (components,). A step of 0 is a continuous dose."""

    lower: Floats
    upper: Floats
    step: Floats

    @classmethod
    def of(cls, components: Sequence[Component]) -> "Space":
        return cls(*np.array([[c.lower, c.upper, c.step or 0] for c in components], float).T)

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
