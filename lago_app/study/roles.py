"""Give columns their roles, filling in what each role needs from the data.

A price and a goal cannot come from data, so they start as placeholders, which every answer
flags until the user has entered them.
"""

import re
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from lago_app.study.settings import Component, Covariate, Goal, Settings
from lago_app.tables import Table
from lago_core.arrays import Floats
from lago_core.errors import LagoError

CONTROL = (
    r"(?i:controls?|ctrl|usual.*|standard.*|soc|placebo|comparison|pre|before|none|no|false|0)"
)
AVERAGE = r"\b(mean|average|avg|median|rate|percent|percentage|pct|proportion|share|prevalence)\b"
PLACEHOLDER_PRICE = 100.0


def words(column: str) -> str:
    """A column's name in small letters, without punctuation."""
    return re.sub(r"[\W_]+", " ", column.casefold()).strip()


def reads_as_average(column: str) -> bool:
    return "%" in column or bool(re.search(AVERAGE, words(column)))


def named_columns(settings: Settings) -> list[str]:
    data, outcome = settings.data, settings.outcome
    names = [data.center, data.stage, data.period, data.arm, data.weights, data.population]
    names += [data.patient, outcome.column, outcome.size, outcome.sd, outcome.exposure]
    names += [c.column for c in settings.components] + [c.column for c in settings.covariates]
    return [name for name in names if name]


def known_values(table: Table, column: str | None) -> Floats:
    """A column's numbers without the missing; none if it cannot be read as numbers."""
    try:
        values = table.numbers(column) if column else np.empty(0)
    except LagoError:
        return np.empty(0)
    return values[~np.isnan(values)]


def control_of(table: Table, arm: str) -> str | None:
    """The one label of the arm column that reads as control."""
    levels = table.labels(arm, missing_markers=True).levels
    found = [level for level in levels if re.fullmatch(CONTROL, level)]
    return found[0] if len(found) == 1 else None


def with_role(settings: Settings, table: Table, role: str, column: str | None) -> Settings:
    """Name one of the columns of `[data]`."""
    settings = settings.changed("data", **{role: column})
    if role == "arm":
        return settings.changed("data", control=column and control_of(table, column))
    if role == "patient" and column is None:
        return settings.changed("model", cluster=None)
    if role == "center" and column is None:
        settings = settings.changed("data", population=None)
    if role in ("center", "period"):
        settings = settings.changed("goal", **{role: None})
        if column is None:
            return settings.changed("model", **{f"{role}_effects": None})
    return settings


def with_outcome(settings: Settings, table: Table, column: str | None) -> Settings:
    """Name the outcome. The goal belonged to the last one, so it starts anew."""
    values, outcome = known_values(table, column), settings.outcome
    counted = bool(outcome.size) and not outcome.sd and _are_events(table, column, outcome.size)
    binary = counted or (len(values) > 0 and not outcome.size and np.isin(values, (0, 1)).all())
    proportion = not binary and len(values) > 0 and 0 <= values.min() <= values.max() <= 1
    count = bool(outcome.exposure) and _are_events(table, column, None)
    settings = settings.changed(
        "outcome",
        column=column,
        label=None,
        kind="count" if count else "binary" if binary else "continuous",
        link="logit" if proportion and not count else None,
        exposure=outcome.exposure if count else None,
    )
    return refreshed(replace(_not_covariate(settings, column), goal=Goal(placeholder=True)), table)


def with_summary(settings: Settings, table: Table, size: str | None, sd: str | None) -> Settings:
    """Name the columns of summary rows: the number of patients, and their SD."""
    settings = settings.changed("outcome", size=size, sd=size and sd)
    return refreshed(_not_covariate(settings, size, sd), table)


def with_exposure(settings: Settings, table: Table, column: str | None) -> Settings:
    """Name a count's time at risk. The goal was in another unit, so it starts anew."""
    settings = _not_covariate(settings.changed("outcome", exposure=column), column)
    return refreshed(replace(settings, goal=Goal(placeholder=True)), table)


def with_components(settings: Settings, table: Table, columns: Sequence[str]) -> Settings:
    """Name the components. Those that stay keep their prices and bounds."""
    known = {c.column: c for c in settings.components}
    components = tuple(
        known.get(column)
        or Component(
            column, (0, 1), (0, PLACEHOLDER_PRICE), placeholder=True, bounds_from_data=True
        )
        for column in columns
    )
    kept = {column.strip().casefold() for column in columns}
    products = tuple(
        names
        for names in settings.model.interactions
        if kept >= {name.strip().casefold() for name in names}
    )
    settings = replace(settings, components=components).changed("model", interactions=products)
    settings = _not_covariate(settings, *columns)
    return refreshed(settings.changed("confidence", grid=None), table)


def with_covariates(settings: Settings, columns: Sequence[str]) -> Settings:
    known = {c.column: c for c in settings.covariates}
    centers = tuple(
        replace(center, covariates={k: v for k, v in center.covariates.items() if k in columns})
        for center in settings.next_stage.new_centers
    )
    covariates = tuple(known.get(column) or Covariate(column) for column in columns)
    return replace(settings, covariates=covariates).changed("next_stage", new_centers=centers)


def refreshed(settings: Settings, table: Table) -> Settings:
    """Bring what was taken from the data, and not yet set by the user, up to date."""
    components = tuple(_ranged(c, table) if c.bounds_from_data else c for c in settings.components)
    settings = replace(settings, components=components)
    if settings.data.arm and settings.data.control is None and settings.data.arm in table.columns:
        settings = settings.changed("data", control=control_of(table, settings.data.arm))
    if settings.goal.placeholder:
        return settings.changed("goal", target=_typical_outcome(settings, table), change=None)
    return settings


def _not_covariate(settings: Settings, *columns: str | None) -> Settings:
    """Columns that take another role leave the covariates."""
    kept = [c.column for c in settings.covariates if c.column not in columns]
    return with_covariates(settings, kept)


def _are_events(table: Table, column: str | None, size: str | None) -> bool:
    values, sizes = known_values(table, column), known_values(table, size)
    fit = np.all(values % 1 == 0) and (len(values) != len(sizes) or np.all(values <= sizes))
    return bool(fit) and not reads_as_average(column or "")


def _ranged(component: Component, table: Table) -> Component:
    doses = known_values(table, component.column)
    if not len(doses):
        return component
    bounds = float(doses.min()), float(doses.max())
    return replace(component, bounds=bounds, step=1.0 if np.all(doses % 1 == 0) else None)


def _typical_outcome(settings: Settings, table: Table) -> float | None:
    outcome = settings.outcome
    values = known_values(table, outcome.column)
    if not len(values):
        return None
    if (exposure := known_values(table, outcome.exposure)).sum() > 0:
        return float(f"{values.mean() / exposure.mean():.2g}")
    patients = known_values(table, outcome.size).sum() if outcome.kind == "binary" else 0
    mean = values.sum() / max(patients, len(values))
    return float(f"{min(mean, 1) if outcome.kind == 'binary' else mean:.2g}")
