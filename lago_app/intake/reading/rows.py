"""From a study's table to the columns of its trial, leaving out rows that lack a value."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lago_app.intake import offers
from lago_app.intake.files import Study
from lago_app.intake.offers import Mendable
from lago_app.intake.preparing.joining import keys_named, renamed
from lago_app.intake.preparing.keys import coarser_unit
from lago_app.intake.preparing.steps import Prepared, control_rows, patients_of, prepared
from lago_app.intake.reading import coding
from lago_app.intake.reading.gaps import Gaps, repeated_id
from lago_app.intake.reading.log import DoseLog, log_of
from lago_app.schema.study import Join, Settings
from lago_app.tables import Table
from lago_app.tables.headers import matching
from lago_app.tables.numeric import require_calculated
from lago_core import LagoError, Trial
from lago_core.arrays import Bools, Floats, Ints
from lago_core.errors import quoted
from lago_core.lazy import lazy
from lago_core.trial.history import UnknownDose
from lago_core.trial.labels import Labels

ROLES = ("center", "stage", "period", "arm", "patient")

MOST_REPEATED = 5_000_000

Column = Floats | Labels


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows used, as `Trial.from_columns` takes them, and why the others were left out.

    `lacking` and `kept` run over the rows of `table`: those that the study's steps leave.
    The rows of a subgroup go by the log of those that they are `among`.
    """

    settings: Settings
    prepared: Prepared
    columns: dict[str, Column]
    arguments: dict[str, Any]
    lacking: dict[str, Bools]
    kept: Bools
    gaps: Gaps
    among: "Rows | None" = None

    @classmethod
    def of(cls, study: Study, among: "Rows | None" = None) -> "Rows":
        settings, done = study.settings, prepared(study.settings, study.table)
        table, outcome, data = done.table, settings.outcome, settings.data
        if done.fault:
            raise done.fault
        _require_roles(settings)
        _require_own_columns(settings, table)
        _require_sound_cells(settings, done)
        try:
            columns, arguments = _read(settings, table)
        except LagoError as error:
            raise _traced(error, done) from None
        if outcome.size and outcome.sd:
            # One patient has no SD, and that is no missing value.
            alone = table.numbers(outcome.size) == 1
            columns[outcome.sd] = np.where(alone, 0, table.numbers(outcome.sd))
        lacking = {
            name: column.codes < 0 if isinstance(column, Labels) else np.isnan(column)
            for name, column in columns.items()
        }
        for name in filter(None, (outcome.size, data.weights, data.frequency)):
            lacking[name] |= columns[name] == 0
        kept = ~np.any(list(lacking.values()), axis=0)
        lacking = {name: rows for name, rows in lacking.items() if rows.any()}
        gaps = Gaps(settings, done, columns, lacking, kept)
        _require_rows(gaps)
        used = {n: c.take(kept) if isinstance(c, Labels) else c[kept] for n, c in columns.items()}
        return cls(settings, done, used, arguments, lacking, kept, gaps, among)

    @property
    def table(self) -> Table:
        return self.prepared.table

    @property
    def read(self) -> int:
        return len(self.prepared.whole)

    @property
    def used(self) -> int:
        return int(self.kept.sum())

    @property
    def left_out(self) -> list[int]:
        """The numbers in the file of the rows that are left out for lack of a value."""
        return self.table.rows[~self.kept].tolist()

    @lazy
    def unnamed_patient(self) -> str | None:
        """A column in which patients repeat among the rows used, if the study names none."""
        if self.settings.data.patient or self.settings.outcome.size:
            return None
        return repeated_id(self.table, self.settings.data.center, self.kept)

    @lazy
    def log(self) -> DoseLog | None:
        try:
            return self.among.log if self.among else log_of(self.settings, self.prepared)
        except LagoError as error:
            raise _traced(error, self.prepared) from None

    @lazy
    def timing(self) -> dict[str, Any]:
        """The arguments of `Trial.from_columns` that say how the doses are given."""
        if not (ways := self.settings.ways) or (log := self.log) is None:
            return {"given": ways} if ways else {}
        roles = self.arguments
        keys = {roles["center"]: log.center, roles.get("period") or roles["stage"]: log.time}
        return {"given": ways, "log": log.doses | keys}

    def repeated(self) -> tuple[dict[str, Column], Ints]:
        """The columns and the rows' numbers, with each row as often as its frequency says."""
        name, numbers = self.settings.data.frequency, self.table.rows[self.kept]
        if not name:
            return self.columns, numbers
        times = np.asarray(self.columns[name])
        if (odd := (times < 0) | (times % 1 != 0)).any() or times.sum() > MOST_REPEATED:
            raise LagoError(
                f"'{name}' says how many patients a row stands for, so it needs whole numbers that "
                f"add up to {MOST_REPEATED:,} at most. "
                + (f"Correct row {numbers[odd.argmax()]}." if odd.any() else "Give summary rows.")
            )
        rows = np.repeat(np.arange(len(times)), times.astype(int))
        return {key: column.take(rows) for key, column in self.columns.items()}, numbers[rows]

    def trial(self) -> Trial:
        columns, numbers = self.repeated()
        try:
            return Trial.from_columns(columns, **self.arguments, **self.timing, row_numbers=numbers)
        except UnknownDose as error:
            if matching(error.component, self.settings.prepare.blank_is_zero):
                raise LagoError(
                    f"'{error.component}' is given once and adds up, but is marked as missing for "
                    f"center '{error.center}' in '{error.period}', so its total is unknown from "
                    "there on. Enter what was given then, or leave that center out."
                ) from None
            none = offers.step("None was given then", "blank_is_zero", [error.component])
            raise Mendable(str(error), none) from None
        except LagoError as error:
            raise _if_logged(error, self) from None

    def excluded(self) -> pd.DataFrame:
        """The rows left out, each with its number in the file and the columns that it lacks."""
        rows = np.flatnonzero(~self.kept)
        lacks = pd.Series("", index=rows)
        for name, lacking in self.lacking.items():
            lacks[lacking[rows]] += f"{name}, "
        why = pd.DataFrame({"Row in file": self.table.rows[rows], "Lacks": lacks.str[:-2]})
        cells = self.table.frame.iloc[rows].rename(columns={n: f"{n} (data)" for n in why.columns})
        return pd.concat([why, cells], axis=1)


def _require_roles(settings: Settings) -> None:
    if not settings.outcome.column:
        raise LagoError("No outcome column is chosen. Name the column that holds the outcome.")
    if not settings.outcome.kind:
        raise LagoError('The outcome has no kind. Set kind to "continuous", "binary" or "count".')
    if not settings.components:
        raise LagoError("No component is chosen. Name at least one column that holds a dose.")


def _require_own_columns(settings: Settings, table: Table) -> None:
    """Refuse a column in two roles that exclude each other, however the study spells it."""
    outcome = settings.outcome
    terms = [(c.column, "a component") for c in settings.components]
    terms += [(c.column, "a covariate") for c in settings.covariates]
    summary = [(outcome.size, "the size"), (outcome.sd, "the SD")]
    for others in (terms, summary, [(settings.data.weights, "the weights")]):
        taken: dict[str, str] = {}
        for name, role in [(outcome.column, "the outcome"), *others]:
            if not name:
                continue
            if (header := table.find(name)) in taken:
                raise LagoError(
                    f"Column '{name}' is used twice, as {taken[header]} and as {role}. "
                    "Give it one role."
                )
            taken[header] = role


def _require_sound_cells(settings: Settings, done: Prepared) -> None:
    """Refuse what is wrong in the columns that are used: formulas, clashes, unmatched rows."""
    table = done.table
    used = list(dict.fromkeys(map(table.find, settings.columns)))
    for name in used:
        require_calculated(table.cells(name), name, table.rows)
    for made in done.joins:
        if clashes := [made.clashes[name] for name in used if name in made.clashes]:
            raise Mendable(clashes[0], offers.undo("join", made.join), join=made.join)
        if (unmatched := made.unmatched[done.kept]).any():
            empty = {name: unmatched & table.blank(name) for name in used if name in made.columns}
            if empty := {name: rows for name, rows in empty.items() if rows.any()}:
                raise _unmatched(settings, table, made.join, empty)


def _unmatched(settings: Settings, table: Table, join: Join, empty: dict[str, Bools]) -> Mendable:
    """`empty` marks, for each column that is used, the rows that the join left without it."""
    rows, choices = np.any(list(empty.values()), axis=0), []
    other = renamed(table.beside[join.origin], join)
    for name in (name for name in join.on if matching(name, other.columns)):
        if unit := coarser_unit(table, name, other, name):
            return Mendable(
                f"'{name}' holds single days, but {join.title} has a row for each {unit}.",
                offers.step(f"Match each day with its {unit}", "dates", {name: unit}),
                join=join,
            )
    all_control = control_rows(settings, table)[rows].all()
    if set(empty) <= {table.find(c.column) for c in settings.components}:
        key = "blank_is_zero_in_control" if all_control else "blank_is_zero"
        choices.append(offers.step("They got none: treat as 0", key, list(empty)))
    if len(join.on) == 1:
        absent = {join.on[0]: table.take(rows).labels(join.on[0]).levels}
        choices.append(offers.step("Leave them out", "leave_out", absent))
    advice = "Add them there, spelt the same, unless they got none or do not count."
    return Mendable(
        f"There is no row in {join.title} for {keys_named(table, join.on, rows)}, so "
        f"{rows.sum():,} rows have no {quoted(empty, 'or')}. "
        + ("All of them are control. Did they get none?" if all_control and choices else advice),
        *choices,
        join=join,
    )


def _traced(error: LagoError, done: Prepared) -> LagoError:
    """A bad cell that came with a join is reported by its row in that table."""
    for made in done.joins:
        for name in (name for name in made.columns if f"of column '{name}'" in str(error)):
            try:
                done.whole.beside[made.join.origin].numbers(name)
            except LagoError as own:
                choices = error.offers if isinstance(error, Mendable) else ()
                return Mendable(f"In {made.join.title}: {own}", *choices, join=made.join)
    return error


def _if_logged(error: LagoError, rows: Rows) -> LagoError:
    name = rows.settings.outcome.exposure
    if name and f"'{name}'" in str(error) and np.asarray(rows.columns[name]).min() < 0:
        return Mendable(f"{error} Does it hold logarithms?", offers.unlogged(name))
    return error


def _require_rows(gaps: Gaps) -> None:
    """Refuse a table of which no row is complete, or no control row."""
    if (kept := gaps.kept).all():
        return
    control = control_rows(gaps.settings, gaps.table)
    enough = kept.any() and (not control.any() or (kept & control).any())
    # A first row of each block is no trial, though it may be fitted.
    if (need := gaps.need) and need.offer and (not enough or need.code == "written-once"):
        raise Mendable(need.message, need.offer)
    if enough:
        return
    among = {
        name: rows[control if kept.any() else ~kept].sum() for name, rows in gaps.lacking.items()
    }
    names = quoted(name for name, count in among.items() if count == max(among.values()))
    which = "control row" if kept.any() else "row"
    raise LagoError(f"No {which} is complete: values are missing in {names}. Fill them in.")


def _read(settings: Settings, table: Table) -> tuple[dict[str, Column], dict[str, Any]]:
    data, outcome = settings.data, settings.outcome
    numeric = {
        "size": outcome.size,
        "sd": outcome.sd,
        "exposure": outcome.exposure,
        "weights": data.weights,
        "population": data.population,
    }
    arguments: dict[str, Any] = {role: name for role, name in numeric.items() if name}
    columns: dict[str, Column] = {outcome.column or "": coding.outcome(table, settings)}
    numbers = [*arguments.values(), *filter(None, [data.frequency])]
    columns |= {name: coding.numbers(table, name) for name in numbers}
    columns |= {c.column: coding.dose(table, settings, c) for c in settings.components}
    arguments = {"outcome": outcome.column, **arguments, "kind": outcome.kind}
    if outcome.per is not None:
        arguments["per"] = outcome.per
    arguments["components"] = [component.column for component in settings.components]
    if settings.covariates:
        arguments["covariates"] = [covariate.column for covariate in settings.covariates]
    columns |= {c.column: coding.covariate(table, settings, c) for c in settings.covariates}
    for role in ROLES:
        if name := getattr(data, role):
            # One column may be a number in the model and a label here, as a 0/1 dose and the arm.
            key = name if isinstance(columns.get(name), Labels | None) else f"{name} ({role})"
            arguments[role], columns[key] = key, _role_labels(settings, table, role, name)
    if data.arm:
        label = None if data.control is None else table.label_of(data.arm, data.control)
        arguments["control"] = label or data.control
    return columns, arguments


def _role_labels(settings: Settings, table: Table, role: str, name: str) -> Labels:
    """A column that has one of the `ROLES`. Only a center may be called NA."""
    if role in ("stage", "period"):
        return coding.times(table, settings, name)
    if role == "patient":
        return patients_of(table, name, settings.data.center)
    return coding.answers(table, name) if role == "arm" else table.labels(name)
