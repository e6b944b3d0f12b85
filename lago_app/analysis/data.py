"""The rows that a study uses, and their trial: all that depends on the data alone."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from lago_app.intake.asking import Questions
from lago_app.intake.files import Study
from lago_app.intake.reading.log import DoseLog
from lago_app.intake.reading.rows import Rows
from lago_app.schema.keys import reread
from lago_app.schema.study import Also, NextStage, Prepare, Settings
from lago_app.tables import Table
from lago_app.tables.cells import text_of
from lago_app.tables.headers import matching
from lago_app.waiting import doing
from lago_core import LagoError, Model
from lago_core.arrays import Floats, totals
from lago_core.checks.residuals import dose_groups, mean_by
from lago_core.errors import quoted
from lago_core.fitting.recommended import chosen_anew, paper_model
from lago_core.lazy import lazy
from lago_core.trial.history import History
from lago_core.trial.memory import IN_TOTAL
from lago_core.trial.trial import groups

MOST_POINTS = 2000


def data_key(study: Study) -> tuple[object, ...]:
    """What the trial's arrays depend on."""
    return study.table, reread(study.settings)


@dataclass(frozen=True, eq=False)
class DoseMeans:
    dose: Floats
    mean: Floats
    patients: Floats
    stage: list[str]


class Observed:
    """The rows used and their trial."""

    def __init__(self, study: Study, among: Rows | None = None) -> None:
        self.key = data_key(study)
        with doing("Reading the rows"):
            self.rows = Rows.of(study, among)
            self.trial = self.rows.trial()
        self._tried: dict[tuple[int, ...], Floats] = {}
        self._recommended: dict[str, Model] = {}
        self.further: dict[str, Any] = {}
        """The latest analysis of each further outcome or subgroup of these rows."""

    @lazy
    def questions(self) -> Questions:
        return Questions(self.rows, self.trial)

    @lazy
    def log(self) -> DoseLog | None:
        """None also if it cannot be read, which is a fault only where the trial needs it."""
        with suppress(LagoError):
            return self.rows.log if self.rows.log and self.rows.log.history else None
        return None

    @property
    def history(self) -> History | None:
        return self.trial.history or (self.log.history if self.log else None)

    @lazy
    def gradual(self) -> tuple[str, ...]:
        """The totals so far that went on rising after a center's start."""
        history, ways = self.trial.history, self.trial.given.items()
        return tuple(n for n, way in ways if way == IN_TOTAL and history and history.rises_later(n))

    @lazy
    def dose_ranges(self) -> dict[str, tuple[float, float]]:
        return {name: (float(d.min()), float(d.max())) for name, d in self.trial.doses.items()}

    @lazy
    def outcome_sd(self) -> float:
        return self.trial.outcome_sd

    @lazy
    def one_row_each(self) -> bool:
        """Whether no center has two patients in one stage and period. Needs centers."""
        trial = self.trial
        labels = [part for part in (trial.center, trial.stage, trial.period) if part]
        return len(trial.size) == trial.patients == len(groups(labels)[1])

    @lazy
    def row_for_each_center(self) -> bool:
        """Whether no center has two rows at one time. Needs centers."""
        labels = [part for part in (self.trial.center, self.trial.time) if part]
        return self.rows.used == len(groups(labels)[1])

    @property
    def patients_unknown(self) -> bool:
        """Whether each row counts the events of a whole center, without its size."""
        trial = self.trial
        return bool(trial.family.has_exposure and trial.center and self.one_row_each)

    def recommended(self, model: Model) -> Model:
        """The model for this layout, with the link, terms and forecast of the given one."""
        kept = model.forecast, model.randomized, model.random_centers, model.drop_redundant
        if (key := repr((paper_model(model), kept))) not in self._recommended:
            self._recommended[key] = chosen_anew(self.trial, model)
        return self._recommended[key]

    @property
    def periods(self) -> tuple[str, ...]:
        return self.trial.period.levels if self.trial.period else ()

    def tried(self, axes: tuple[int, ...], most: int = 300) -> Floats:
        """The distinct doses tried of these components, evenly thinned."""
        if axes not in self._tried:
            doses = self.trial.packages[:, axes]
            _, first = groups(list(doses.T))
            shown = np.unique(np.linspace(0, len(first) - 1, most).round().astype(int))
            self._tried[axes] = doses[first[shown]]
        return self._tried[axes]

    def by_dose(self, component: str) -> DoseMeans:
        """Mean outcomes in groups of like doses within each stage."""
        trial, stage = self.trial, self.trial.stage
        by_dose = dose_groups(trial, component, most=20)[0].astype(float)
        staged = stage is not None and len(stage.levels) <= MOST_POINTS // 20
        group, first = groups([by_dose, stage] if stage and staged else [by_dose])
        return DoseMeans(
            dose=mean_by(trial, group, trial.doses[component]),
            mean=mean_by(trial, group, trial.mean),
            patients=totals(group, trial.people),
            stage=[stage.levels[stage.codes[i]] if stage and staged else "all" for i in first],
        )


def subgroup(table: Table, also: Also) -> Table:
    among = np.ones(len(table), bool)
    for column, values in also.where.items():
        if not (among := among & table.holds(column, values)).any():
            raise LagoError(
                f"No patient has {quoted(map(text_of, values), 'or')} in '{column}', which holds "
                f"{quoted(table.labels(column).levels, most=6)}."
            )
    for column, ends in also.within.items():
        numbers = table.numbers(column)
        low = -np.inf if ends.least is None else ends.least
        high = np.inf if ends.most is None else ends.most
        if not (among := among & (low <= numbers) & (numbers <= high)).any():
            raise LagoError(f"There is no patient where {also.whom}.")
    return table.take(among)


def study_of(settings: Settings, also: Also, table: Table) -> Study:
    """`table` has the subgroup's rows, prepared."""
    own = settings.for_goal(also)
    # What is the same throughout the subgroup, or is this outcome, cannot be adjusted for.
    covariates = tuple(
        c
        for c in settings.covariates
        if not matching(c.column, [own.outcome.column or ""])
        and len(table.cells(c.column).unique()) > 1
    )
    orders = Prepare(order=settings.prepare.order, file_order=settings.prepare.file_order)
    own = replace(own, covariates=covariates, prepare=orders, next_stage=NextStage())
    return Study(replace(own, scenarios=(), decisions=()), table)
