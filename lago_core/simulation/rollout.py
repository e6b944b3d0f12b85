"""Centers that are seen in every period: a stepped wedge, or parallel arms with a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.errors import LagoError, are_numbers
from lago_core.lazy import lazy
from lago_core.simulation.layout import (
    MAX_SIZE_CV,
    Dosed,
    Layout,
    count_controls,
    scattered,
    spread_sizes,
    whole,
)
from lago_core.simulation.limits import (
    MAX_CELLS,
    MAX_CENTERS,
    MAX_PATIENTS,
    MAX_PERIODS,
    require_between,
    require_count,
    require_fraction,
)


class State(IntEnum):
    """What a center does in a period. Only the first two give data."""

    CONTROL = 0
    TREATED = 1
    TRANSITION = 2
    GONE = 3


@dataclass(frozen=True, kw_only=True)
class Rollout:
    """The same centers in every period, each with `patients` patients a period on average.

    starts: the period in which each wave starts, counting from 1. The waves share the centers
        evenly, so a list as long as the centers gives each its own.
    refit_after: the periods after which the model is refitted. They end the stages.
    control_share: the share of the centers that never start.
    transition: how many periods of each center are left out of the data when it starts.
    size_cv: the SD of the centers' sizes over their mean. Or give
    sizes: their relative sizes, in the order of the waves and then the controls.
    dropout: the share of the centers that leave, at times spread evenly over the trial.
    stray: the SD of a period's delivered dose around the planned one, as a share of its range.
    cohort: the share of a period's patients who are followed through all periods. The rest are new.
    """

    centers: int
    periods: int
    patients: int
    starts: Sequence[int]
    refit_after: Sequence[int] = ()
    control_share: float = 0.0
    transition: int = 0
    size_cv: float = 0.0
    sizes: Sequence[float] = ()
    dropout: float = 0.0
    stray: float = 0.0
    cohort: float = 0.0

    def __post_init__(self) -> None:
        require_count("centers", self.centers, 2, MAX_CENTERS)
        require_count("periods", self.periods, 2, MAX_PERIODS)
        require_count("centers times periods", self.centers * self.periods, 1, MAX_CELLS)
        require_count("patients_per_period", self.patients, 1, MAX_PATIENTS)
        require_count("transition", self.transition, 0, self.periods - 1)
        require_between("size_cv", self.size_cv, 0, MAX_SIZE_CV)
        require_between("cohort", self.cohort, 0, 1)
        for name in ("control_share", "dropout", "stray"):
            require_fraction(name, getattr(self, name))
        if len(self.sizes) and (
            self.size_cv or not are_numbers(self.sizes) or not 0 < min(self.sizes) < 1e12
        ):
            raise LagoError(
                "The centers' sizes are a list of numbers above 0, which takes the place of "
                "size_cv. Correct the list, or give only one of the two."
            )
        self._check_starts()
        self._check_stages()

    @property
    def controls(self) -> int:
        """How many centers never start."""
        return count_controls(self.centers, self.control_share)

    @property
    def stage_ends(self) -> list[int]:
        """The last period of each stage."""
        return [*self.refit_after, self.periods]

    @lazy
    def center_sizes(self) -> Floats:
        """Each center's patients in a period."""
        relative = spread_sizes(self.centers, self.size_cv)
        if len(self.sizes):
            relative = _shared(np.array(self.sizes, float), self.centers)
        return whole(relative, self.patients)

    @lazy
    def center_starts(self) -> Ints:
        """The period in which each center starts; for a control, one after the last."""
        start = _shared(np.array(self.starts), self.centers - self.controls)
        return np.concatenate([start, np.full(self.controls, self.periods + 1)])

    @lazy
    def grid(self) -> Ints:
        """The `State` of each center in each period: (centers, periods)."""
        start, period = self.center_starts[:, None], np.arange(1, self.periods + 1)
        grid = np.where(period < start + self.transition, State.TRANSITION, State.TREATED)
        grid[period < start] = State.CONTROL
        # Another number than the sizes use, so that leaving goes with neither size nor wave.
        order, leavers = scattered(self.centers, 2**0.5), int(self.dropout * self.centers + 0.5)
        # The k-th of n leavers is last seen in period 1 + ⌊(k − ½)/n · (periods − 1)⌋.
        last = 1 + np.floor((order + 0.5) / max(leavers, 1) * (self.periods - 1))
        grid[(order < leavers)[:, None] & (period > last[:, None])] = State.GONE
        return grid

    def layouts(self, packages: Floats, adapts: bool, logged: bool = False) -> list[Layout]:
        """The centers get `packages` in turn; after the first stage, only unless it `adapts`.

        If doses are `logged`, those given in a transition count too.
        """
        # The grid says who is control, so a package of nothing has no place here.
        packages, layouts = packages[packages.any(axis=1)], []
        for first, end in pairwise([0, *self.stage_ends]):
            center, period = np.nonzero(self.grid[:, first:end] <= State.TREATED)
            treated = self.grid[center, first + period] == State.TREATED
            moving, when = np.nonzero((self.grid[:, first:end] == State.TRANSITION) & logged)
            recipients = np.union1d(center[treated], moving)
            layouts.append(
                Layout(
                    size=self.center_sizes[center],
                    center=center,
                    period=first + period,
                    treated=treated,
                    recipients=recipients,
                    planned=None if first and adapts else packages[recipients % len(packages)],
                    newcomers=0 if first else self.centers,
                    stray=self.stray,
                    ages=np.maximum(first + period + 1 - self.center_starts[center], 0),
                    unseen=Dosed(moving, first + when, self.center_sizes[moving]),
                )
            )
        return layouts

    def _check_starts(self) -> None:
        starting = self.centers - self.controls
        if not are_numbers(self.starts) or not 1 <= len(self.starts) <= starting:
            waves = len(self.starts) if are_numbers(self.starts) else "no"
            raise LagoError(
                f"There are {waves} waves for {starting} centers that start. Give the period in "
                "which each wave starts, as in 2, 3, 4, with at least one center for each."
            )
        for start in self.starts:
            require_count("A wave's first period", start, 1, 10**9)
            if start > self.periods:
                raise LagoError(
                    f"A wave starts in period {start}, after the last period, {self.periods}. "
                    "Start it earlier, or add periods."
                )
            if start + self.transition > self.periods:
                raise LagoError(
                    f"The wave that starts in period {start} is still in transition when the trial "
                    f"ends with period {self.periods}, so it is never seen under its package. "
                    "Start it earlier, shorten the transition, or add periods."
                )

    def _check_stages(self) -> None:
        if not are_numbers(self.refit_after) or any(p % 1 for p in self.refit_after):
            raise LagoError("The periods to refit after are a list of whole numbers. Correct it.")
        for period in self.refit_after:
            if not 1 <= period < self.periods:
                raise LagoError(
                    f"A refit is to follow period {period:g}, but the trial has {self.periods} "
                    "periods, and the last one ends with the final analysis. Refit after a period "
                    f"from 1 to {self.periods - 1}, or not at all, or add periods."
                )
        for before, period in pairwise(self.refit_after):
            if period <= before:
                raise LagoError(
                    f"The periods to refit after must rise, but {period:g} follows {before:g}. "
                    "Give each once, in order."
                )
        for number, (first, end) in enumerate(pairwise([0, *self.stage_ends]), 1):
            if not (self.grid[:, first:end] == State.TREATED).any():
                raise LagoError(
                    f"No center is seen under a package in stage {number}, which ends with period "
                    f"{end}. Refit later, or start a wave earlier."
                )


def _shared(values: np.ndarray, centers: int) -> np.ndarray:
    """A value for each center. Neighbours share one if there are fewer values than centers."""
    return values[np.arange(centers) * len(values) // centers]
