"""A design whose parts fit together."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

from lago_core.arrays import Floats
from lago_core.errors import require_choice
from lago_core.lazy import lazy
from lago_core.simulation.blueprint import KINDS, Blueprint
from lago_core.simulation.checks import check
from lago_core.simulation.formula import arm_weights
from lago_core.simulation.limits import MAX_CENTERS, require_count


@dataclass(frozen=True, kw_only=True)
class Design(Blueprint):
    """All that a simulation depends on, but for its seed.

    stages: each has new centers. For centers that return, give `stages=[]` and a `rollout`.
    packages: the first stage's, dealt in turn to its centers. All doses zero is control.
    kind: "lago" refits after each stage and adapts the next. "factorial" keeps to `packages`.
        "most" chooses once, after the first stage, and tests that choice on the later stages alone.
    goal: its `unreachable` rule holds between stages; the final package follows "best".
    limits: shared resources that every package keeps within, as in `Problem`.
    horizon: the periods that the recommended package runs, as in `Problem`; by default the longest
        follow-up. With it, or with any component's `given`, the others are given in each period.
        Without either, costs are for one period and the goal is for the trial's last.
    """

    def __post_init__(self) -> None:
        require_choice("design", self.kind, KINDS)
        check(self)

    @lazy
    def arm_weights(self) -> Floats:
        return arm_weights(self)


def factorial(levels: Sequence[Sequence[float]]) -> tuple[tuple[float, ...], ...]:
    """Every combination of one dose from each component's `levels`."""
    require_count("The number of factorial packages", prod(map(len, levels)), 1, MAX_CENTERS)
    return tuple(product(*levels))
