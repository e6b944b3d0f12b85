"""What each center was given in each period, as it was logged."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.errors import LagoError, quoted
from lago_core.lazy import lazy
from lago_core.trial.calendar import positions
from lago_core.trial.columns import Columns
from lago_core.trial.labels import Labels, folded, natural_key
from lago_core.trial.memory import EACH_PERIOD, IN_TOTAL, ONCE, dose_at_work

# A longer break between two periods counts as so many. It is more likely a code than a date.
LONGEST_BREAK = 120


class UnknownDose(LagoError):
    """A gap in the log leaves a total unknown. `blank` if it is an empty cell, and not no row."""

    def __init__(self, component: str, center: str, period: str, blank: bool) -> None:
        self.component, self.center, self.period, self.blank = component, center, period, blank
        super().__init__(
            f"'{component}' is given once and adds up, but center '{center}' has "
            f"{'no value for it' if blank else 'no row'} in period '{period}', so its total is "
            "unknown from there on. Enter what was given then, or say that blanks are zero."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.component, self.center, self.period, self.blank)


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """`logged` has each component's doses (centers, periods); NaN where they are not known.

    Where the patients of a center and period differ, it is their mean. `steps` says where each of
    the `periods` lies, in whole periods from the first.
    """

    centers: tuple[str, ...]
    periods: tuple[str, ...]
    steps: Ints
    logged: Mapping[str, Floats]

    def rows(self, center: Labels) -> Ints:
        """The row of each of these centers' levels."""
        return _places(center.levels, self.centers)

    def places(self, center: Labels, time: Labels) -> tuple[Ints, Ints]:
        """The row and the column of each of these cells."""
        return self.rows(center)[center.codes], _places(time.levels, self.periods)[time.codes]

    @lazy
    def starts(self) -> Ints:
        """The step of each center's first dose; past the last step if it has had none."""
        dosed = np.logical_or.reduce([np.abs(doses) > 0 for doses in self.logged.values()])
        return np.where(dosed.any(axis=1), self.steps[dosed.argmax(axis=1)], self.steps[-1] + 1)

    def calendar(self, name: str, given: str) -> Floats:
        """(centers, steps), with no gaps: in one, nothing is given once, and all else goes on."""
        doses = np.full((len(self.centers), self.steps[-1] + 1), np.nan)
        doses[:, self.steps] = self.logged[name]
        if given != ONCE:
            latest = np.where(np.isnan(doses), 0, np.arange(doses.shape[1]))
            doses = np.take_along_axis(doses, np.maximum.accumulate(latest, axis=1), axis=1)
        return np.nan_to_num(doses)

    def totals(self, name: str, given: str) -> Floats:
        """(centers, periods): all that was given so far."""
        doses = self.calendar(name, given)
        # Rounding keeps totals that are equal on paper equal here.
        return (doses if given == IN_TOTAL else dose_at_work(doses).round(10))[:, self.steps]

    def rises_later(self, name: str) -> bool:
        """Whether some center's total so far went up after its first dose."""
        totals = self.calendar(name, IN_TOTAL)
        return bool(((totals[:, :-1] > 0) & (totals[:, 1:] > totals[:, :-1] * (1 + 1e-9))).any())

    def through(self, period: str) -> Self:
        end = self.periods.index(period) + 1
        logged = {name: doses[:, :end] for name, doses in self.logged.items()}
        return replace(self, periods=self.periods[:end], steps=self.steps[:end], logged=logged)


@dataclass(frozen=True, eq=False)
class Log:
    """Rows of doses, NaN where not known. Each stands for so many `people`."""

    center: Labels
    time: Labels
    doses: Mapping[str, Floats]
    people: Floats

    @classmethod
    def of(
        cls, columns: Columns, center: str, time: str, names: Sequence[str], size: str | None = None
    ) -> "Log":
        people = np.ones(columns.length)
        if size is not None and size in columns.data:
            people = np.fmax(columns.numbers(size, blanks=True), 1)
        doses = {name: columns.numbers(name, blanks=True) for name in names}
        return cls(columns.labels(center), columns.labels(time), doses, people)

    def table(self, name: str, centers: Sequence[str], periods: Sequence[str]) -> Floats:
        """The mean dose (centers, periods): NaN for blanks alone, and −∞ where there is no row."""
        rows = _places(self.center.levels, centers)[self.center.codes]
        cell = rows * len(periods) + _places(self.time.levels, periods)[self.time.codes]
        table, doses = np.full(len(centers) * len(periods), -np.inf), self.doses[name]
        table[cell[rows >= 0]] = np.nan
        known = (rows >= 0) & ~np.isnan(doses)
        sums, people = (np.bincount(cell[known], (x * self.people)[known]) for x in (doses, 1))
        seen = np.flatnonzero(people)
        table[seen] = (sums[seen] / people[seen]).round(10)
        return table.reshape(len(centers), len(periods))


def history_of(
    rows: Log, log: Log | None, given: Mapping[str, str], gaps_are_zero: Collection[str]
) -> History:
    """For the centers of the analysed `rows`, which also fill in whatever the `log` lacks."""
    centers, time = rows.center.levels, rows.time
    periods = time.levels if log is None else _all_periods(time, log.time)
    dates = {**(log.time.dates if log else {}), **time.dates}
    gaps = np.diff(positions([dates.get(period, period) for period in periods]))
    steps = np.r_[0, np.clip(gaps.round(), 1, LONGEST_BREAK).cumsum()].astype(np.intp)
    last = np.zeros(len(centers), np.intp)
    np.maximum.at(last, rows.center.codes, _places(time.levels, periods)[time.codes])
    logged = {}
    for name in (log or rows).doses:
        doses, *others = (
            own.table(name, centers, periods) for own in (log, rows) if own and name in own.doses
        )
        for other in others:
            doses = np.where(np.isfinite(doses) | np.isinf(other), doses, other)
        begun = np.logical_or.accumulate(~np.isinf(doses), axis=1)
        gap = begun & ~np.isfinite(doses) & (np.arange(len(periods)) <= last[:, None])
        if name in gaps_are_zero:
            doses[gap & (np.isnan(doses) | (given.get(name) != IN_TOTAL))] = 0
        elif given.get(name) == ONCE and gap.any():
            center, period = np.argwhere(gap)[0]
            blank = bool(np.isnan(doses[center, period]))
            raise UnknownDose(name, centers[center], periods[period], blank)
        logged[name] = np.where(np.isinf(doses), np.nan, doses)
    history = History(centers, periods, steps, logged)
    for name in (name for name, way in given.items() if way != EACH_PERIOD):
        _refuse_a_fall(history, name, given[name])
    return history


def _refuse_a_fall(history: History, name: str, given: str) -> None:
    totals = history.totals(name, given)
    before = np.pad(totals[:, :-1], ((0, 0), (1, 0)))
    if (falls := totals < before - 1e-9 * np.abs(before)).any():
        center, period = at = tuple(np.argwhere(falls)[0])
        raise LagoError(
            f"The total so far of '{name}' cannot fall, but in center '{history.centers[center]}' "
            f"it goes from {before[at]:g} to {totals[at]:g} in period '{history.periods[period]}'. "
            f"Correct that dose, or say that '{name}' is given "
            f"{'in each period' if given == ONCE else 'once or in each period'}."
        )


def _all_periods(time: Labels, logged: Labels) -> tuple[str, ...]:
    """Those of both, spelt as in the first, in an order that keeps the first's."""
    places = _places(logged.levels, time.levels)
    theirs = [n if at < 0 else time.levels[at] for n, at in zip(logged.levels, places, strict=True)]
    both, dates = {*time.levels, *theirs}, {**logged.dates, **time.dates}
    natural = sorted(both, key=lambda label: natural_key(dates.get(label) or label))
    for order in (time.levels, tuple(dict.fromkeys(theirs)), natural):
        if len(order) == len(both) and (np.diff(_places(time.levels, order)) > 0).all():
            return tuple(order)
    raise LagoError(
        f"The log has {quoted(sorted(both - {*time.levels}))}, whose place among the trial's "
        "periods is not known. Give the periods the same order in both tables."
    )


def _places(labels: Sequence[str], among: Sequence[str]) -> Ints:
    """Of each, spelt exactly or else in another letter case; −1 if it is not there."""
    exact = {label: place for place, label in enumerate(among)}
    loose = {folded(label): place for label, place in exact.items()}
    return np.array([exact.get(n, loose.get(folded(n), -1)) for n in labels], np.intp)
