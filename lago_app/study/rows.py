"""From a study's table to the columns of its trial, leaving out rows that lack a value."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lago_app.study.files import Study
from lago_app.study.settings import Covariate, Settings
from lago_app.tables import Table
from lago_core import LagoError, Trial
from lago_core.arrays import Bools, Floats
from lago_core.errors import quoted
from lago_core.labels import Labels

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
        columns, arguments = _read(study)
        if outcome.size and outcome.sd:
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
        return why.join(self.table.frame.iloc[rows], rsuffix=" (data)")


def is_categorical(table: Table, covariate: Covariate) -> bool:
    if covariate.categorical is None:
        return not table.is_numeric(covariate.column)
    return covariate.categorical


def _require_roles(settings: Settings) -> None:
    if not settings.outcome.column:
        raise LagoError("No outcome column is chosen. Name the column that holds the outcome.")
    if not settings.outcome.kind:
        raise LagoError('The outcome has no kind. Set kind to "continuous" or "binary".')
    if not settings.components:
        raise LagoError("No component is chosen. Name at least one column that holds a dose.")


def _read(study: Study) -> tuple[dict[str, Column], dict[str, Any]]:
    table, settings = study.table, study.settings
    data, outcome = settings.data, settings.outcome
    components = [component.column for component in settings.components]
    numeric = {
        "outcome": outcome.column,
        "size": outcome.size,
        "sd": outcome.sd,
        "weights": data.weights,
    }
    arguments: dict[str, Any] = {role: name for role, name in numeric.items() if name}
    columns: dict[str, Column] = {n: table.numbers(n) for n in [*arguments.values(), *components]}
    arguments |= {"kind": outcome.kind, "components": components}
    if settings.covariates:
        arguments["covariates"] = [covariate.column for covariate in settings.covariates]
    for covariate in settings.covariates:
        read = table.labels if is_categorical(table, covariate) else table.numbers
        columns.setdefault(covariate.column, read(covariate.column))
    for role in ("center", "stage", "period", "arm"):
        if name := getattr(data, role):
            # One column may be a number in the model and a label here, as a 0/1 dose and the arm.
            key = name if isinstance(columns.get(name), Labels | None) else f"{name} ({role})"
            arguments[role], columns[key] = key, role_labels(table, role, name)
    if data.arm:
        arguments["control"] = data.control
    return columns, arguments


def role_labels(table: Table, role: str, name: str) -> Labels:
    """A center, stage, period or arm column. Only a center may be called NA."""
    if role in ("stage", "period"):
        return table.times(name)
    return table.labels(name, missing_markers=role == "arm")


def _missing(column: Column) -> Bools:
    return column.codes < 0 if isinstance(column, Labels) else np.isnan(column)
