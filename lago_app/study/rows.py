"""From a study's table to the columns of its trial, leaving out rows that lack a value."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lago_app.study.files import Study
from lago_app.study.settings import Covariate, Settings
from lago_app.tables import Table
from lago_app.tables.cells import NO, YES
from lago_app.tables.numerals import PLAIN
from lago_core import LagoError, Trial
from lago_core.arrays import Bools, Floats
from lago_core.errors import quoted
from lago_core.labels import Labels

ROLES = ("center", "stage", "period", "arm", "patient")

Column = Floats | Labels


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows used, as `Trial.from_columns` takes them, and why the others were left out."""

    table: Table
    columns: dict[str, Column]
    arguments: dict[str, Any]
    lacking: dict[str, Bools]
    kept: Bools

    @classmethod
    def of(cls, study: Study) -> "Rows":
        table, outcome, data = study.table, study.settings.outcome, study.settings.data
        _require_roles(study.settings)
        _require_own_columns(study)
        columns, arguments = _read(study)
        if outcome.size and outcome.sd:
            # One patient has no SD, and that is no missing value.
            alone = table.numbers(outcome.size) == 1
            columns[outcome.sd] = np.where(alone, 0, table.numbers(outcome.sd))
        lacking = {name: _missing(column) for name, column in columns.items()}
        for name in filter(None, (outcome.size, data.weights)):
            lacking[name] |= columns[name] == 0
        kept = ~np.any(list(lacking.values()), axis=0)
        lacking = {name: rows for name, rows in lacking.items() if rows.any()}
        if len(table) and not kept.any():
            worst = max(rows.sum() for rows in lacking.values())
            names = quoted(name for name, rows in lacking.items() if rows.sum() == worst)
            raise LagoError(f"No row is complete: values are missing in {names}. Fill them in.")
        used = {n: c.take(kept) if isinstance(c, Labels) else c[kept] for n, c in columns.items()}
        return cls(table, used, arguments, lacking, kept)

    @property
    def read(self) -> int:
        return len(self.table)

    @property
    def used(self) -> int:
        return int(self.kept.sum())

    @property
    def left_out(self) -> list[int]:
        """The numbers in the file of the rows that are not used."""
        return self.table.rows[~self.kept].tolist()

    def trial(self) -> Trial:
        numbers = self.table.rows[self.kept]
        return Trial.from_columns(self.columns, **self.arguments, row_numbers=numbers)

    def excluded(self) -> pd.DataFrame:
        """The rows left out, each with its number in the file and the columns that it lacks."""
        rows = np.flatnonzero(~self.kept)
        lacks = pd.Series("", index=rows)
        for name, lacking in self.lacking.items():
            lacks[lacking[rows]] += f"{name}, "
        why = pd.DataFrame({"Row in file": self.table.rows[rows], "Lacks": lacks.str[:-2]})
        cells = self.table.frame.iloc[rows].rename(columns={n: f"{n} (data)" for n in why.columns})
        return pd.concat([why, cells], axis=1)


def is_categorical(table: Table, covariate: Covariate) -> bool:
    if covariate.categorical is None:
        return not table.is_numeric(covariate.column)
    return covariate.categorical


def _require_roles(settings: Settings) -> None:
    if not settings.outcome.column:
        raise LagoError("No outcome column is chosen. Name the column that holds the outcome.")
    if not settings.outcome.kind:
        raise LagoError('The outcome has no kind. Set kind to "continuous", "binary" or "count".')
    if not settings.components:
        raise LagoError("No component is chosen. Name at least one column that holds a dose.")


def _require_own_columns(study: Study) -> None:
    """Refuse a column in two roles that exclude each other, however the study spells it."""
    settings, outcome = study.settings, study.settings.outcome
    terms = [(c.column, "a component") for c in settings.components]
    terms += [(c.column, "a covariate") for c in settings.covariates]
    summary = [(outcome.size, "the size"), (outcome.sd, "the SD")]
    for others in (terms, summary, [(settings.data.weights, "the weights")]):
        taken: dict[str, str] = {}
        for name, role in [(outcome.column, "the outcome"), *others]:
            if not name:
                continue
            if (header := study.table.find(name)) in taken:
                raise LagoError(
                    f"Column '{name}' is used twice, as {taken[header]} and as {role}. "
                    "Give it one role."
                )
            taken[header] = role


def _read(study: Study) -> tuple[dict[str, Column], dict[str, Any]]:
    table, settings = study.table, study.settings
    data, outcome = settings.data, settings.outcome
    components = [component.column for component in settings.components]
    numeric = {
        "outcome": outcome.column,
        "size": outcome.size,
        "sd": outcome.sd,
        "exposure": outcome.exposure,
        "weights": data.weights,
        "population": data.population,
    }
    arguments: dict[str, Any] = {role: name for role, name in numeric.items() if name}
    columns: dict[str, Column] = {n: table.numbers(n) for n in [*arguments.values(), *components]}
    arguments |= {"kind": outcome.kind, "components": components}
    if settings.covariates:
        arguments["covariates"] = [covariate.column for covariate in settings.covariates]
    for covariate in settings.covariates:
        columns[covariate.column] = _covariate(table, covariate)
    for role in ROLES:
        if name := getattr(data, role):
            # One column may be a number in the model and a label here, as a 0/1 dose and the arm.
            key = name if isinstance(columns.get(name), Labels | None) else f"{name} ({role})"
            arguments[role], columns[key] = key, role_labels(table, role, name)
    if data.arm:
        label = None if data.control is None else table.label_of(data.arm, data.control)
        arguments["control"] = label or data.control
    return columns, arguments


def _covariate(table: Table, covariate: Covariate) -> Column:
    if is_categorical(table, covariate):
        # Among words NA may be a category, such as a region. Among codes or answers it is not.
        known = table.labels(covariate.column, missing_markers=True)
        coded = all(re.fullmatch(f"{PLAIN}|{YES}|{NO}", level) for level in known.levels)
        return known if coded else table.labels(covariate.column)
    try:
        return table.numbers(covariate.column)
    except LagoError as error:
        raise LagoError(f"{error} If it holds categories, set it to categorical.") from error


def role_labels(table: Table, role: str, name: str) -> Labels:
    """A column that has one of the `ROLES`. Only a center may be called NA."""
    if role in ("stage", "period"):
        return table.times(name)
    return table.labels(name, missing_markers=role != "center")


def _missing(column: Column) -> Bools:
    return column.codes < 0 if isinstance(column, Labels) else np.isnan(column)
