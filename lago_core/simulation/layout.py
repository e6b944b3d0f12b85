"""The cells of each stage: what all simulated trials of a design have in common."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from lago_core.arrays import Bools, Floats, Ints
from lago_core.errors import LagoError
from lago_core.simulation.limits import (
    MAX_CENTERS,
    MAX_PATIENTS,
    require_between,
    require_count,
    require_fraction,
)

# Beyond this, the gamma curve leaves most centers with next to no patients.
MAX_SIZE_CV = 2.0


@dataclass(frozen=True, kw_only=True)
class Stage:
    """New centers, each with `patients` patients on average.

    control_share: the share of the centers that get nothing.
    before_share: the share of each other center's patients seen before its package starts.
    stray: the SD of a delivered dose around the planned one, as a share of the dose's range.
    size_cv: the SD of the centers' sizes over their mean.
    """

    centers: int
    patients: int
    control_share: float = 0.0
    before_share: float = 0.0
    stray: float = 0.0
    size_cv: float = 0.0

    def __post_init__(self) -> None:
        require_count("centers", self.centers, 1, MAX_CENTERS)
        require_count("patients", self.patients, 1, MAX_PATIENTS)
        require_between("size_cv", self.size_cv, 0, MAX_SIZE_CV)
        for name in ("control_share", "before_share", "stray"):
            require_fraction(name, getattr(self, name))
        count_controls(self.centers, self.control_share)
        if self.before_share and not 0 < self.before < self.patients:
            raise LagoError(
                f"A before share of {self.before_share:g} cannot split {self.patients} patients "
                "into before and after. Add patients, or move the share towards 0.5."
            )

    @property
    def controls(self) -> int:
        return count_controls(self.centers, self.control_share)

    @property
    def before(self) -> int:
        return int(self.patients * self.before_share + 0.5)


class Dosed(NamedTuple):
    """Each time that a center is under its package, with or without an outcome."""

    center: Ints
    period: Ints
    size: Floats


@dataclass(frozen=True, eq=False)
class Layout:
    """One stage. `size`, `center`, `period`, `treated` and `ages` are (cells,), and count from 0.

    An age is the number of periods since the center started.
    `recipients` are the centers that get a package. `planned` holds their packages, or is None
    where the rule chooses them. `newcomers` is how many centers join the trial with this stage.
    `unseen` are periods of transition, where the doses given in them count.
    """

    size: Floats
    center: Ints
    period: Ints
    treated: Bools
    recipients: Ints
    planned: Floats | None
    newcomers: int
    stray: float
    ages: Ints
    unseen: Dosed | None = None

    @property
    def dosed(self) -> Dosed:
        """The treated cells, then the `unseen`."""
        seen = Dosed(self.center[self.treated], self.period[self.treated], self.size[self.treated])
        return Dosed._make(map(np.append, seen, self.unseen)) if self.unseen else seen

    @property
    def recipient_of_dose(self) -> Ints:
        """For each of the `dosed`, its center's position among the recipients."""
        return np.searchsorted(self.recipients, self.dosed.center)


def layout_of(stage: Stage, packages: Floats | None, index: int, earlier: int) -> Layout:
    """Stage `index`, after `earlier` centers. `packages` go in turn; None leaves it to the rule."""
    recipients, planned = np.arange(stage.controls, stage.centers), None
    if packages is not None:
        dealt = packages[np.arange(len(recipients)) % len(packages)]
        recipients, planned = recipients[dealt.any(axis=1)], dealt[dealt.any(axis=1)]
    # A center with a before share needs a patient on each side of its start.
    split = int(stage.before > 0)
    sizes = np.maximum(whole(spread_sizes(stage.centers, stage.size_cv), stage.patients), 1 + split)
    untreated, own = sizes.copy(), sizes[recipients]
    untreated[recipients] = np.clip(np.floor(own * stage.before_share + 0.5), split, own - 1)
    seen = np.flatnonzero(untreated)
    cells = len(seen) + len(recipients)
    return Layout(
        size=np.concatenate([untreated[seen], own - untreated[recipients]]),
        center=np.concatenate([seen, recipients]) + earlier,
        period=np.full(cells, index),
        treated=np.arange(cells) >= len(seen),
        recipients=recipients + earlier,
        planned=planned,
        newcomers=stage.centers,
        stray=stage.stray,
        ages=np.zeros(cells, np.intp),
    )


def count_controls(centers: int, share: float) -> int:
    controls = int(centers * share + 0.5)
    if controls == centers:
        raise LagoError(
            f"A control share of {share:g} leaves none of {centers} centers "
            "for the intervention. Add centers, or lower the share."
        )
    return controls


def spread_sizes(centers: int, cv: float) -> Floats:
    """Relative sizes: evenly spaced quantiles of the gamma curve with this SD over its mean.

    Large and small alternate, as after a randomisation that is stratified by size. One fixed
    allocation keeps the simulated trials independent, and so their Monte Carlo errors right.
    """
    if cv < 1e-3:
        return np.ones(centers)
    # A gamma curve of shape k has the coefficient of variation 1/√k.
    return special.gammaincinv(cv**-2, (scattered(centers, (5**0.5 - 1) / 2) + 0.5) / centers)


def scattered(count: int, irrational: float) -> Ints:
    """The numbers below `count`, in an order in which every run has small and large ones."""
    # The fractional parts of an irrational number's multiples fill (0, 1) evenly (Weyl).
    return (np.arange(1, count + 1) * irrational % 1).argsort().argsort()


def whole(relative: Floats, mean: int) -> Floats:
    """Whole numbers of patients in these proportions, with this mean, but none below 1."""
    # Rounding the running total, and not each size, keeps the total exact.
    running = np.floor(np.cumsum(relative) * mean / relative.mean() + 0.5)
    return np.maximum(np.diff(running, prepend=0), 1)
