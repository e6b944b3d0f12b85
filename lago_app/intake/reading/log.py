"""The doses as they were logged for each center and period, also where no row is analysed.

Training is often given in a month that has no outcome, and it still counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from lago_app.intake.preparing.joining import keys_of
from lago_app.intake.preparing.steps import Prepared, prepared
from lago_app.intake.reading import coding
from lago_app.schema.study import Prepare, Settings
from lago_app.tables import Table, table_of
from lago_app.tables.headers import matching
from lago_core import LagoError, seems_given
from lago_core.arrays import Floats
from lago_core.lazy import lazy
from lago_core.trial.history import History, Log, history_of
from lago_core.trial.labels import Labels
from lago_core.trial.memory import IN_TOTAL, ONCE


@dataclass(frozen=True, eq=False)
class DoseLog:
    """A row for each center and period, with its patients' mean doses; NaN where not known.

    `beyond` has the cells that it took from other rows than those of the prepared table.
    """

    center: Labels
    time: Labels
    doses: dict[str, Floats]
    beyond: Table

    @lazy
    def seems(self) -> dict[str, str | None]:
        """How each dose looks. None if that turns on whether its blanks are zeros."""
        readings = []
        for doses in (self.doses.values(), map(np.nan_to_num, self.doses.values())):
            named = {str(place): own for place, own in enumerate(doses)}
            log = {**named, "center": self.center, "period": self.time}
            readings.append(seems_given(log, [*named], center="center", period="period").values())
        return {n: a if a == b else None for n, a, b in zip(self.doses, *readings, strict=True)}

    @lazy
    def history(self) -> History:
        """Whatever the study says of how the doses are given."""
        rows = Log(self.center, self.time, self.doses, np.ones(len(self.center)))
        return history_of(rows, None, {}, ())

    def totals(self, name: str) -> Floats:
        """Each row's center's total so far."""
        return self.history.totals(name, ONCE)[self.history.places(self.center, self.time)]


def log_of(settings: Settings, done: Prepared) -> DoseLog | None:
    """None without centers and periods. Rows that the steps keep count before any others."""
    data, own = settings.data, done.table
    if not (data.center and (when := data.period or data.stage) and settings.components):
        return None
    center, time = own.labels(data.center), coding.times(own, settings, when)
    doses = {c.column: coding.dose(own, settings, c) for c in settings.components}
    sizes = [own.numbers(name) for name in (settings.outcome.size, data.frequency) if name]
    people = np.prod([np.ones(len(own)), *(np.fmax(size, 1) for size in sizes)], axis=0)
    complete = own.take(np.isfinite(sum(doses.values(), np.zeros(len(own)))))
    beyond = _with_zeros(settings, own, _beyond(settings, done, complete, when), when)
    later = np.arange(len(own) + len(beyond)) >= len(own)
    if len(beyond):
        both = _stacked([own, beyond], beyond.columns)
        center = _spelt(both.labels(data.center), center)
        time = _spelt(coding.times(both, settings, when), time)
        people = np.r_[people, np.ones(len(beyond))]
        for c in settings.components:
            try:
                doses[c.column] = coding.dose(both, settings, c)
            except LagoError:
                if c.given == ONCE:
                    raise
                doses[c.column] = np.r_[doses[c.column], np.full(len(beyond), np.nan)]
    known = (center.codes >= 0) & (time.codes >= 0)
    if not known.any():
        return None
    cell, cells = pd.factorize(center.codes * len(time.levels) + time.codes)
    first = np.empty(len(cells), np.intp)
    first[cell] = np.arange(len(cell))
    first = first[known[first]]

    def mean(dose: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            kept, other = (
                np.bincount(cell, weights * np.nan_to_num(dose)) / np.bincount(cell, weights)
                for weights in (people * (known & ~np.isnan(dose) & w) for w in (~later, later))
            )
        return np.where(np.isnan(kept), other, kept)[cell[first]]

    means = {name: mean(dose) for name, dose in doses.items()}
    return DoseLog(center.take(first), time.take(first), means, beyond)


def _beyond(settings: Settings, done: Prepared, complete: Table, when: str) -> Table:
    """Other rows of the trial's centers, for periods in which none of the `complete` lies."""
    center, own = settings.data.center or "", done.table
    names = [
        *dict.fromkeys(map(own.find, [center, when, *(c.column for c in settings.components)]))
    ]
    found = _stacked([*_other_rows(settings, done, (center, when))], names)
    if not len(found):
        return found
    ours, held = (
        np.isin(*keys_of(found, table, on))
        for table, on in ((own, (center,)), (complete, (center, when)))
    )
    found = found.take(ours & ~held & ~found.blank(when))
    try:
        coding.times(_stacked([own, found], [when]), settings, when)
    except LagoError:
        # Such as a row of totals. A dose that may lie before the outcomes cannot be passed over.
        placed = np.isin(*keys_of(found, own, (when,)))
        others = found.take(~placed)
        if any(
            (~others.blank(name) & ~others.holds(name, [0])).any()
            for name, way in settings.ways.items()
            if way == ONCE
        ):
            raise
        return found.take(placed)
    return found


def _with_zeros(settings: Settings, own: Table, beyond: Table, when: str) -> Table:
    """Where a blank is 0, so is a period that a center skips. A total so far just stays."""
    components, zeroed = settings.components, settings.prepare.blank_is_zero
    names = [c.column for c in components if c.given != IN_TOTAL and matching(c.column, zeroed)]
    if not names:
        return beyond
    keys = [settings.data.center or "", when]
    both = _stacked([own, beyond], keys)
    center, time = both.labels(keys[0]), coding.times(both, settings, when)
    # The last row and column take the blanks.
    has = np.zeros((len(center.levels) + 1, len(time.levels) + 1), bool)
    has[center.codes, time.codes] = True
    has = has[:-1, :-1]
    within = (has.cumsum(axis=1) > 0) & (has[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    cells = {}
    for key, labels, codes in zip(keys, (center, time), np.nonzero(within & ~has), strict=True):
        row = np.zeros(len(labels.levels) + 1, np.intp)
        row[labels.codes] = np.arange(len(labels))
        cells[key] = both.frame[key].to_numpy()[row[codes]]
    zeros = table_of(pd.DataFrame(cells).assign(**dict.fromkeys(names, "0")))
    return _stacked([beyond, zeros], beyond.columns)


def _other_rows(settings: Settings, done: Prepared, keys: tuple[str, str]) -> Iterator[Table]:
    """Those that a step left out, but for copies; and those of a joined table that none took."""
    copies = [rows for (key, _), rows in done.touched.items() if key == "once"]
    yield done.whole.take(~np.any([done.kept, *copies], axis=0))
    steps = ("fill_from", "relabel", "blank_is_zero", "missing", "add_up")
    cleaning = Prepare(**{key: getattr(settings.prepare, key) for key in steps})
    for unused in (made.unused for made in done.joins):
        if all(matching(key, unused.columns) for key in keys):
            absent = [n for n in cleaning.blank_is_zero if not matching(n, unused.columns)]
            whole = _stacked([unused], [*unused.columns, *absent])
            yield prepared(settings.put("prepare", cleaning), whole).whole


def _stacked(tables: list[Table], names: list[str]) -> Table:
    """These columns of all, blank where a table lacks one. Rows keep their numbers."""

    def part(table: Table) -> dict[str, Any]:
        own = {name: matching(name, table.columns) for name in names}
        return {n: table.frame[at] if at else [""] * len(table) for n, at in own.items()}

    frame = pd.concat([pd.DataFrame(part(table), dtype="str") for table in tables])
    return replace(table_of(frame), rows=np.concatenate([table.rows for table in tables]))


def _spelt(labels: Labels, first: Labels) -> Labels:
    """As the `first` rows spell them, on their own."""
    codes, rows = np.unique(labels.codes[: len(first)], return_index=True)
    own = {code: first.levels[first.codes[row]] for code, row in zip(codes, rows, strict=True)}
    levels = tuple(own.get(code, level) for code, level in enumerate(labels.levels))
    return Labels(labels.codes, levels, dates={**labels.dates, **first.dates})
