"""What the package should achieve."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import LagoError, is_number, require_choice
from lago_core.surface import Surface

DIRECTIONS = ("at-least", "at-most")
UNREACHABLE_RULES = ("best", "shrink")


@dataclass(frozen=True, kw_only=True)
class Goal:
    """A mean outcome to reach.

    target: the mean itself. Or give
    change: what to add to the mean with all doses zero; negative for a reduction.
    direction: "at-least", or "at-most" when lower is better.
    unreachable: when no package reaches the goal, recommend the "best" one, or "shrink" towards
        the previous package (Nevo, Lok and Spiegelman 2021).
    """

    target: float | None = None
    change: float | None = None
    direction: str = "at-least"
    unreachable: str = "best"

    def __post_init__(self) -> None:
        given = [value for value in (self.target, self.change) if value is not None]
        if len(given) != 1 or not is_number(given[0]):
            raise LagoError(
                "A goal has either a target or a change. Give one of them, as a number."
            )
        require_choice("direction", self.direction, DIRECTIONS)
        require_choice("unreachable", self.unreachable, UNREACHABLE_RULES)

    @property
    def sign(self) -> int:
        return sign_of(self.direction)

    def target_for(self, surface: Surface) -> Floats:
        """The mean to reach, with the surface's batch shape."""
        if self.change is not None:
            return surface.baseline + self.change
        return np.full(surface.effects.shape[:-1], self.target, float)


def sign_of(direction: str) -> int:
    """1 when higher is better, and −1 when lower is."""
    return 1 if direction == "at-least" else -1


def more_demanding(a: Floats, b: Floats, sign: int) -> Floats:
    return sign * np.maximum(sign * a, sign * b)
