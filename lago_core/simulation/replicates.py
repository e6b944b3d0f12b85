"""What is kept of every simulated trial."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lago_core.arrays import Bools, Floats, Ints

TESTS = ("components", "arms", "arms_adjusted")


@dataclass(frozen=True, eq=False, repr=False)
class Replicates:
    """One row per trial, as it stood at its end. Estimates are meaningful only where `fitted`.

    fault: why the last fit failed, or 0.
    stopped: whether it gave up early. stages: how many it ran.
    unadapted: whether a fit between stages failed, so that a stage repeated the one before.
    coefficients, se, covered: (trials, terms), in the order of `design.terms.names`.
    p: (trials, 3), for the tests components, arms and arms_adjusted; NaN for one that was not made.
    first_package, final_package: (trials, components), recommended after the first stage and at
        the end; NaN where there was no fit. proven: whether the latter is a proven optimum.
    set_covers: 1 or 0; NaN if no package truly reaches the goal.
    set_share: the share of a random sample of the grid that is in the confidence set.
    spent: the cost of all packages that the trial delivered.
    waste: what the final package costs beyond the least that truly buys the same mean.
    learning_loss, learning_cost: how much worse the true mean is, and how much higher the cost,
        under a learning package than under the rule's own; NaN where none was dealt.
    fell_back: whether its last fit had to make do with a simpler model.
    difference, plain_difference: what its packages truly added to the mean, averaged over centers
        and periods as the adjusted and the plain comparison of arms do. NaN without that test.
    """

    fault: Ints
    stopped: Bools
    stages: Ints
    unadapted: Bools
    coefficients: Floats
    se: Floats
    covered: Bools
    p: Floats
    first_package: Floats
    final_package: Floats
    proven: Bools
    set_covers: Floats
    set_share: Floats
    band_covers: Bools
    spent: Floats
    waste: Floats = field(default_factory=lambda: np.empty(0))
    learning_loss: Floats = field(default_factory=lambda: np.empty(0))
    learning_cost: Floats = field(default_factory=lambda: np.empty(0))
    fell_back: Bools = field(default_factory=lambda: np.empty(0, bool))
    difference: Floats = field(default_factory=lambda: np.empty(0))
    plain_difference: Floats = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if not len(self.fell_back):
            object.__setattr__(self, "fell_back", np.zeros(len(self), bool))
        for name in ("waste", "learning_loss", "learning_cost", "difference", "plain_difference"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.full(len(self), np.nan))

    def __len__(self) -> int:
        return len(self.fault)

    def __repr__(self) -> str:
        return f"{len(self):,} simulated trials, {np.count_nonzero(self.fault):,} not fitted"

    @property
    def fitted(self) -> Bools:
        return self.fault == 0

    @classmethod
    def joined(cls, batches: Sequence["Replicates"]) -> "Replicates":
        columns = zip(*(vars(batch).values() for batch in batches), strict=True)
        return cls(*map(np.concatenate, columns))

    def unless(self, chosen: Bools, other: "Replicates") -> "Replicates":
        """These rows, but those of `other` where `chosen`."""
        pairs = zip(vars(other).values(), vars(self).values(), strict=True)
        return Replicates(*(np.where(chosen, theirs.T, ours.T).T for theirs, ours in pairs))
