"""A trial as it was observed, with no model: what a report tabulates by arm and by wave."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints, totals
from lago_core.trial.labels import Labels
from lago_core.trial.progress import treated_cells
from lago_core.trial.trial import Trial, groups

MOST_ARMS = 12


@dataclass(frozen=True, eq=False)
class Group:
    """Some cells of a trial, without their sampling weights.

    `observations` counts a patient once for each row. `sizes` are those of its centers.
    A numeric covariate has its quartiles, and a category the observations at each level.
    """

    patients: int
    observations: int
    sizes: Floats
    mean: float
    sd: float
    volume: float
    doses: dict[str, float]
    quartiles: dict[str, Floats]
    levels: dict[str, dict[str, int]]

    @classmethod
    def of(cls, trial: Trial, cells: Bools) -> "Group":
        own = trial.take(cells)
        people, rows = own.people, own.volume.sum()

        def quartiles(values: Floats) -> Floats:
            return np.quantile(values, [0.25, 0.5, 0.75], weights=people, method="inverted_cdf")

        return cls(
            patients=own.patients,
            observations=round(people.sum()),
            sizes=totals(own.center.codes, people) if own.center else np.empty(0),
            mean=float(np.average(own.mean, weights=own.volume)),
            sd=own.outcome_sd * float(np.sqrt(rows / max(rows - 1, 1))),
            volume=float(rows),
            doses={
                name: float(np.average(doses, weights=people)) for name, doses in own.doses.items()
            },
            quartiles={
                n: quartiles(c) for n, c in own.covariates.items() if not isinstance(c, Labels)
            },
            levels={
                name: dict(zip(c.levels, map(round, totals(c.codes, people)), strict=True))
                for name, c in own.covariates.items()
                if isinstance(c, Labels)
            },
        )


def arms(trial: Trial) -> dict[str, Bools]:
    """The cells of control, then of intervention; or of each active arm, if there are several."""
    treated, arm = treated_cells(trial), trial.arm
    found = {"control": ~treated, "intervention": treated}
    if arm and 1 < len(active := np.unique(arm.codes[treated])) < MOST_ARMS:
        found = {"control": ~treated} | {f"arm {arm.levels[c]}": arm.codes == c for c in active}
    return {name: cells for name, cells in found.items() if cells.any()}


def waves(trial: Trial) -> dict[str | None, Bools]:
    """The cells of the centers that started in each period, then of those that have not."""
    if trial.center is None or trial.time is None:
        return {}
    treated, labels = treated_cells(trial), (*trial.time.levels, None)
    start = np.full(len(trial.center.levels), len(labels) - 1)
    np.minimum.at(start, trial.center.codes[treated], trial.time.codes[treated])
    return {labels[period]: start[trial.center.codes] == period for period in np.unique(start)}


@dataclass(frozen=True, eq=False)
class CenterPeriods:
    """A row for each center and period that has data, with the first centers to start on top.

    `center` and `period` index the labels. `strength` is the mean share of the largest doses.
    """

    centers: tuple[str, ...]
    periods: tuple[str, ...]
    center: Ints
    period: Ints
    mean: Floats
    doses: Floats
    strength: Floats


def by_center_and_period(trial: Trial) -> CenterPeriods:
    single = Labels(np.zeros(len(trial.size), int), ("1",))
    center, time = trial.center or single, trial.time or single
    cell, first = groups([center, time])
    mean, *each = (
        totals(cell, trial.volume * values) / totals(cell, trial.volume)
        for values in (trial.mean, *trial.doses.values())
    )
    doses, place, period = np.transpose(each), center.codes[first], time.codes[first]
    strength = (np.abs(doses) / np.maximum(np.abs(doses).max(axis=0), 1e-300)).mean(axis=1)
    starts = np.full(len(center.levels), len(time.levels))
    np.minimum.at(starts, place[strength > 0], period[strength > 0])
    order = np.lexsort([period, place, starts[place]])
    rows = place[order], period[order], mean[order], doses[order], strength[order]
    return CenterPeriods(center.levels, time.levels, *rows)
