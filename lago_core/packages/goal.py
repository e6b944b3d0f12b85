"""What the package should achieve."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import LagoError, is_number, require_choice, require_number
from lago_core.fitting.surface import Surface
from lago_core.packages.response import Response

DIRECTIONS = ("at-least", "at-most")
UNREACHABLE_RULES = ("best", "near-best", "shrink")
# The share of the best package's gain that a near-best one has.
NEAR = 0.9


@dataclass(frozen=True, kw_only=True)
class Goal:
    """A mean outcome to reach.

    target: the mean itself. Or give
    change: what to add to the mean with all doses zero; negative for a reduction.
    direction: "at-least", or "at-most" when lower is better.
    unreachable: when no package reaches the goal, recommend the "best" one; the "near-best", which
        is the cheapest with nine tenths of the best one's gain over none; or "shrink" towards the
        previous package (Nevo, Lok and Spiegelman 2021).
    gain: the change that a power goal needs, from `needed_gain`. The more demanding of it and the
        outcome's goal is then the target. It may also be given alone.
    """

    target: float | None = None
    change: float | None = None
    direction: str = "at-least"
    unreachable: str = "best"
    gain: float | None = None

    def __post_init__(self) -> None:
        given = [value for value in (self.target, self.change) if value is not None]
        if self.gain is not None:
            require_number("gain", self.gain)
        if (given or self.gain is None) and (len(given) != 1 or not is_number(given[0])):
            raise LagoError(
                "A goal has either a target or a change. Give one of them, as a number."
            )
        require_choice("direction", self.direction, DIRECTIONS)
        require_choice("unreachable", self.unreachable, UNREACHABLE_RULES)

    @property
    def sign(self) -> int:
        return sign_of(self.direction)

    def target_for(self, surface: Surface | Response, gain: Floats | None = None) -> Floats:
        """The mean to reach, with the surface's batch shape. `gain` replaces the goal's own.

        This is the one rule for a next stage. Power needs a gain over all intervention patients,
        so each center or profile is asked for that gain over its own mean with no doses.
        """
        needed = self.gain if gain is None else gain
        if needed is None:
            return self._outcome_target(surface)
        for_power = np.clip(surface.baseline + needed, surface.link.low, surface.link.high)
        return more_demanding(self._outcome_target(surface), for_power, self.sign)

    def power_binds(self, surface: Surface | Response) -> bool:
        """Whether the gain, and not the outcome's goal, sets one surface's target."""
        return bool(self.target_for(surface) != self._outcome_target(surface))

    def is_relative(self, surface: Surface | Response) -> bool:
        """Whether one surface's target is a change from its mean with no doses."""
        return self.change is not None or self.power_binds(surface)

    def _outcome_target(self, surface: Surface | Response) -> Floats:
        if self.change is not None:
            return surface.baseline + self.change
        target = -self.sign * np.inf if self.target is None else self.target
        return np.full(np.shape(surface.baseline), target, float)


def sign_of(direction: str) -> int:
    """1 when higher is better, and −1 when lower is."""
    return 1 if direction == "at-least" else -1


def near(best: Floats, none: Floats, sign: Floats | int) -> Floats:
    """The mean that is near the best. Where the best is no gain, nothing less will do."""
    return best - sign * (1 - NEAR) * np.maximum(sign * (best - none), 0)


def more_demanding(a: Floats, b: Floats, sign: int) -> Floats:
    return sign * np.maximum(sign * a, sign * b)
