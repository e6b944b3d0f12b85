"""The rows used beside their unused columns, thinned so that looking at them all is quick."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lago_app.intake import names
from lago_app.intake.preparing.keys import as_periods, dates_unit
from lago_app.intake.preparing.steps import columns_of, steps
from lago_app.intake.reading.rows import Column, Rows
from lago_app.tables import Table
from lago_app.tables.cells import MISSING, distinct, matches
from lago_app.tables.numerals import floats_of
from lago_core.arrays import Bools, Floats, Ints
from lago_core.checks.columns import Screen
from lago_core.errors import LagoError
from lago_core.lazy import lazy
from lago_core.trial.labels import Labels

FALSE_ALARMS = 0.01
"""For all of a table's unused columns together."""
MOST_ROWS = 20_000
MOST_CELLS = 1_000_000
MOST_COLUMNS = 600
MOST_DUMMIES = 60
LEAST_KNOWN = 0.8


@dataclass(frozen=True, eq=False)
class Unused:
    """A column without a role. `codes` index its `levels`, and `values` is None for text.

    A few blanks among numbers count as their median. A column of days counts by its months, and
    `unit` then says so.
    """

    name: str
    codes: Ints
    levels: list[str]
    values: Floats | None
    unit: str | None = None

    @property
    def whole(self) -> bool:
        """Whether every row has a whole number from 0 up."""
        return self.values is not None and bool(((self.values % 1 == 0) & (self.values >= 0)).all())

    def says(self, *patterns: str) -> bool:
        return names.says(self.name, *patterns)


class SampledRows:
    """Arrays run over the sampled rows."""

    def __init__(self, rows: Rows, columns: int = MOST_COLUMNS) -> None:
        self.rows, self.settings = rows, rows.settings
        taken = {name.strip().casefold() for name in self.settings.columns}
        for step in steps(self.settings):
            if step[0] in ("combine", "add_up", "fill_from", "join"):
                taken |= {name.strip().casefold() for name in columns_of(self.settings, step)}
        self.free = [n for n in rows.table.columns if n.casefold() not in taken][:columns]
        most = min(MOST_ROWS, MOST_CELLS // max(len(self.free), 1))
        self.chosen = np.random.default_rng(0).random(rows.used) < most / rows.used
        self.count = int(self.chosen.sum())

    @lazy
    def table(self) -> Table:
        marked = self.rows.kept.copy()
        marked[marked] = self.chosen
        return self.rows.table.take(marked)

    @lazy
    def unused(self) -> list[Unused]:
        return [_unused(self.table, name) for name in self.free]

    def column(self, name: str) -> Unused:
        return _unused(self.table, name)

    def numbers(self, name: str) -> Floats:
        return np.asarray(self.rows.columns[name], float)[self.chosen]

    def role(self, role: str) -> Ints | None:
        """The codes of the center, stage, period, arm or patient."""
        labels = self.rows.columns.get(self.rows.arguments.get(role, ""))
        return labels.codes[self.chosen] if isinstance(labels, Labels) else None

    @lazy
    def center(self) -> Ints | None:
        return self.role("center")

    @lazy
    def time(self) -> Ints | None:
        return self.role("period" if self.settings.data.period else "stage")

    @lazy
    def outcome(self) -> Floats:
        return self.numbers(self.rows.arguments["outcome"])

    @lazy
    def doses(self) -> Floats:
        return np.column_stack([self.numbers(name) for name in self.rows.arguments["components"]])

    @lazy
    def treated(self) -> Bools:
        return np.asarray(self.doses.any(axis=1))

    @lazy
    def given(self) -> Floats:
        """The doses, and whether there were any."""
        return np.column_stack([self.doses, self.treated])

    @lazy
    def unexplained(self) -> Floats:
        """What the doses leave of the outcome; of a count, on the log scale."""
        y, terms = self.outcome, np.c_[np.ones(self.count), self.doses]
        y = np.log1p(y) if y.min() >= 0 and not (y % 1).any() else y
        return np.asarray(y - terms @ np.linalg.lstsq(terms, y)[0])

    @lazy
    def one_each(self) -> Ints:
        """Every row, or one at random of each patient's."""
        order, patient = np.random.default_rng(0).permutation(self.count), self.role("patient")
        return order if patient is None else order[np.unique(patient[order], return_index=True)[1]]

    @property
    def summaries(self) -> bool:
        return bool(self.settings.outcome.size or self.settings.outcome.exposure)

    @lazy
    def packages(self) -> Ints:
        return self.groups(*self.doses.T)

    def groups(self, *columns: Floats | Ints | None) -> Ints:
        """A number for each combination of the columns that there are."""
        found = np.zeros(self.count, np.int64)
        for column in (column for column in columns if column is not None):
            found = pd.factorize(found * (self.count + 1) + pd.factorize(column)[0] + 1)[0]
        return found

    def screen(self, by_center: bool = False, by_period: bool = True) -> Screen:
        """The study's model in rough, with or without effects of centers and of periods."""
        arguments, ones = self.rows.arguments, np.ones(self.count)
        volume = arguments.get("size") or arguments.get("exposure")
        weights = np.maximum(self.numbers(volume), 1e-12) if volume else ones
        outcome = self.outcome if arguments["kind"] == "continuous" else self.outcome / weights
        if frequency := self.settings.data.frequency:
            weights = weights * self.numbers(frequency)
        others = [self._terms(self.rows.columns[name]) for name in arguments.get("covariates", ())]
        center = self.center if by_center else None
        time = self.time if by_period else None
        others += [dummies(time)] if center is not None and time is not None else []
        clusters = (self.center, self.role("patient"), np.arange(self.count))
        return Screen(
            outcome,
            self.doses,
            np.column_stack([np.empty((self.count, 0)), *others]),
            self.groups(time if center is None else center),
            self.groups(next(codes for codes in clusters if codes is not None)),
            weights / weights.mean(),
        )

    @lazy
    def even(self) -> Screen:
        """With period effects, and every row counting alike."""
        return replace(self.screen(), weights=np.ones(self.count))

    @lazy
    def even_within(self) -> Screen:
        """The same, with center effects."""
        return replace(self.screen(by_center=True), weights=np.ones(self.count))

    def _terms(self, column: Column) -> Floats:
        if isinstance(column, Labels):
            return dummies(column.codes[self.chosen])
        return column[self.chosen, None]


def dummies(codes: Ints) -> Floats:
    """A column for each label but the first; of very many, for the commonest."""
    present, counts = np.unique(codes, return_counts=True)
    return (codes[:, None] == present[np.argsort(-counts)[1 : MOST_DUMMIES + 1]]).astype(float)


def is_fixed(codes: Ints | Bools, groups: Ints, exceptions: float = 0.0) -> bool:
    """Whether each group has one value, but for a share of the rows."""
    return mixed(codes, groups) <= exceptions


def mixed(codes: Ints | Bools, groups: Ints) -> float:
    """The share of rows that differ from the last of their group."""
    own = np.zeros(groups.max() + 1, codes.dtype)
    own[groups] = codes
    return float((own[groups] != codes).mean())


def _unused(table: Table, name: str) -> Unused:
    cells, unit = table.cells(name), None
    texts, codes = distinct(cells)
    values = floats_of(texts)
    if (unread := np.isnan(values)).any() and not matches(texts.filter(unread), MISSING).all():
        if len(texts) > MOST_DUMMIES and dates_unit(table, name) == "day":
            try:
                (texts, codes), unit = distinct(as_periods(table, name, "month")), "month"
            except LagoError:
                unit = None
        return Unused(name, codes, texts.to_pylist(), None, unit)
    values = values[codes]
    if LEAST_KNOWN <= (known := np.isfinite(values)).mean() < 1:
        values = np.where(known, values, np.quantile(values[known], 0.5, method="higher"))
    return Unused(name, codes, texts.to_pylist(), values)
