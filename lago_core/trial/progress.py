"""How far a running trial has come: who has started, and what was delivered against a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Ints
from lago_core.trial.trial import Trial

NEAR = 0.1


@dataclass(frozen=True)
class Progress:
    """Centers over the `periods` so far.

    waiting: the centers that were never treated. absent: those without data in the last period.
    steps: in how many different periods centers have crossed from control to a package.
    """

    periods: tuple[str, ...]
    waiting: tuple[str, ...]
    absent: tuple[str, ...]
    steps: int
    returning: bool

    @property
    def is_wedge(self) -> bool:
        """After one step, a wedge looks just like a parallel trial with a baseline period."""
        return self.returning and self.steps >= 2 - bool(self.waiting)


def progress_of(trial: Trial) -> Progress | None:
    """None without centers, or without periods or stages."""
    if trial.center is None or trial.time is None:
        return None
    names, center, period = trial.center.levels, trial.center.codes, trial.time.codes
    count, treated = len(trial.time.levels), treated_cells(trial)
    first, start, last = (np.full(len(names), value) for value in (count, count, 0))
    np.minimum.at(first, center, period)
    np.minimum.at(start, center[treated], period[treated])
    np.maximum.at(last, center, period)
    return Progress(
        periods=trial.time.levels,
        waiting=tuple(names[code] for code in np.flatnonzero(start == count)),
        absent=tuple(names[code] for code in np.flatnonzero(last < count - 1)),
        steps=len(np.unique(start[(first < start) & (start < count)])),
        returning=bool(np.median(last > first) > 0.5),
    )


def treated_cells(trial: Trial) -> Bools:
    """The intervention arm; without an arm column, the cells with any dose."""
    return np.asarray(trial.packages.any(axis=1)) if trial.treated is None else trial.treated


@dataclass(frozen=True)
class Delivery:
    """What some patients got on average, and their mean outcome or rate.

    `weight` is what that mean is over: patients or exposure, times the sampling weights.
    """

    patients: int
    package: dict[str, float]
    mean: float
    weight: float


def delivery(trial: Trial, cells: Ints) -> Delivery:
    people, weights = trial.people[cells], trial.volume[cells] * trial.weight[cells]
    patient = trial.patient
    return Delivery(
        patients=int(people.sum()) if patient is None else len(np.unique(patient.codes[cells])),
        package={n: float(np.average(d[cells], weights=people)) for n, d in trial.doses.items()},
        mean=float(np.average(trial.mean[cells], weights=weights)),
        weight=float(weights.sum()),
    )


def shares_delivered(pairs: Sequence[tuple[Mapping[str, float], Delivery]]) -> dict[str, float]:
    """How much of each planned component arrived. One center's excess makes up for no other."""
    shares = {}
    for name in pairs[0][0] if pairs else ():
        if name in pairs[0][1].package:
            planned, got = np.array([(p[name], d.package[name]) for p, d in pairs]).clip(0).T
            if planned.any():
                shares[name] = float(np.minimum(planned, got).sum() / planned.sum())
    return shares


def kept_to(planned: Mapping[str, float], got: Delivery, ranges: Mapping[str, float]) -> bool:
    """Whether every dose is off its plan by no more than `NEAR` of its range."""
    gaps = {name: abs(got.package[name] - planned[name]) for name in planned if name in got.package}
    return all(gap <= NEAR * ranges[name] + 1e-9 for name, gap in gaps.items())


def pooled_means(pairs: Sequence[tuple[float, Delivery]]) -> tuple[float, float]:
    """The predicted and the observed mean, over the same patients."""
    means = np.array([(predicted, got.mean) for predicted, got in pairs])
    predicted, observed = np.average(means, axis=0, weights=[got.weight for _, got in pairs])
    return float(predicted), float(observed)
