"""How far a running trial has come: who has started, and what was delivered against a plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lago_core.arrays import Bools, Ints
from lago_core.trial.history import History
from lago_core.trial.memory import IN_TOTAL, ONCE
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
    `times` says in how many periods each dose was given, where that is more than one.
    """

    patients: int
    package: dict[str, float]
    mean: float
    weight: float
    times: dict[str, int] = field(default_factory=dict)


def delivery(trial: Trial, cells: Ints) -> Delivery:
    people, weights = trial.people[cells], trial.volume[cells] * trial.weight[cells]
    patient = trial.patient
    return Delivery(
        patients=int(people.sum()) if patient is None else len(np.unique(patient.codes[cells])),
        package={n: float(np.average(d[cells], weights=people)) for n, d in trial.doses.items()},
        mean=float(np.average(trial.mean[cells], weights=weights)),
        weight=float(weights.sum()),
    )


def as_logged(trial: Trial, history: History, cells: Ints, since: int, due: slice) -> Delivery:
    """One center's `delivery`, in which each period counts once, with or without patients.

    A dose given once or in total is all that came from the period `since` on. Any other is its mean
    over the periods in which it was `due`. Both are places in the history.
    """
    assert trial.center and trial.time
    rows, places = history.places(trial.center.take(cells), trial.time.take(cells))
    package, times, people = {}, {}, trial.people[cells]
    for name, doses in trial.doses.items():
        logged, way = history.logged[name][rows[0], : due.stop].copy(), trial.given.get(name)
        if way == ONCE:
            package[name] = float(np.nansum(logged[since:]))
        elif way == IN_TOTAL:
            package[name] = float(
                np.ptp([np.nanmax([0, *own]) for own in (logged[:since], logged)])
            )
        else:
            # In a period with both arms, only these patients' doses count.
            sums, counts = (np.bincount(places, x * people) for x in (doses[cells], 1))
            logged[places] = sums[places] / counts[places]
            known = logged[due][~np.isnan(logged[due])]
            package[name], times[name] = float(known.mean()), len(known)
    return replace(delivery(trial, cells), package=package, times=times)


def totals_delivered(
    pairs: Sequence[tuple[Mapping[str, float], Delivery]],
) -> dict[str, tuple[float, float]]:
    """How much of each component arrived, and was planned. No center's excess counts."""
    found = {}
    for name in pairs[0][0] if pairs else ():
        if name in pairs[0][1].package:
            each = [d.times.get(name, 1) * np.array([p[name], d.package[name]]) for p, d in pairs]
            planned, got = np.clip(each, 0, None).T
            if planned.any():
                found[name] = float(np.minimum(planned, got).sum()), float(planned.sum())
    return found


def kept_to(planned: Mapping[str, float], got: Delivery, ranges: Mapping[str, float]) -> bool:
    """Whether every dose is off its plan by no more than `NEAR` of its range."""
    gaps = {name: abs(got.package[name] - planned[name]) for name in planned if name in got.package}
    return all(gap <= NEAR * ranges[name] + 1e-9 for name, gap in gaps.items())


def pooled_means(pairs: Sequence[tuple[float, Delivery]]) -> tuple[float, float]:
    """The predicted and the observed mean, over the same patients."""
    means = np.array([(predicted, got.mean) for predicted, got in pairs])
    predicted, observed = np.average(means, axis=0, weights=[got.weight for _, got in pairs])
    return float(predicted), float(observed)
