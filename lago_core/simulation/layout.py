"""The cells of each stage: what all simulated trials of a design have in common."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.errors import LagoError
from lago_core.simulation.limits import MAX_CENTERS, MAX_PATIENTS, require_count, require_fraction


@dataclass(frozen=True, kw_only=True)
class Stage:
    """New centers, each with `patients` patients.

    control_share: the share of the centers that get nothing.
    before_share: the share of each other center's patients seen before its package starts.
    stray: the SD of a delivered dose around the planned one, as a share of the dose's range.
    """

    centers: int
    patients: int
    control_share: float = 0.0
    before_share: float = 0.0
    stray: float = 0.0

    def __post_init__(self) -> None:
        require_count("centers", self.centers, 1, MAX_CENTERS)
        require_count("patients", self.patients, 1, MAX_PATIENTS)
        for name in ("control_share", "before_share", "stray"):
            require_fraction(name, getattr(self, name))
        if self.controls == self.centers:
            raise LagoError(
                f"A control_share of {self.control_share:g} leaves none of {self.centers} centers "
                "for the intervention. Add centers, or lower the share."
            )
        if self.before_share and not 0 < self.before < self.patients:
            raise LagoError(
                f"A before_share of {self.before_share:g} cannot split {self.patients} patients "
                "into before and after. Add patients, or move the share towards 0.5."
            )

    @property
    def controls(self) -> int:
        return int(self.centers * self.control_share + 0.5)

    @property
    def before(self) -> int:
        return int(self.patients * self.before_share + 0.5)


@dataclass(frozen=True, eq=False)
class Layout:
    """One stage. `size`, `center` and `treated` are (cells,); centers count from 0 in each stage.

    `recipients` are the centers that get a package, in the order of the treated cells. `planned`
    holds their packages, or is None where the rule chooses them.
    """

    size: Floats
    center: Ints
    treated: Bools
    recipients: Ints
    planned: Floats | None


def layout_of(stage: Stage, packages: Floats | None) -> Layout:
    """`packages` are dealt in turn; None leaves them to the rule."""
    recipients, planned = np.arange(stage.controls, stage.centers), None
    if packages is not None:
        dealt = packages[np.arange(len(recipients)) % len(packages)]
        recipients, planned = recipients[dealt.any(axis=1)], dealt[dealt.any(axis=1)]
    untreated = np.full(stage.centers, float(stage.patients))
    untreated[recipients] = stage.before
    seen = np.flatnonzero(untreated)
    return Layout(
        size=np.concatenate([untreated[seen], stage.patients - untreated[recipients]]),
        center=np.concatenate([seen, recipients]),
        treated=np.arange(len(seen) + len(recipients)) >= len(seen),
        recipients=recipients,
        planned=planned,
    )
