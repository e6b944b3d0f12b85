"""Give columns their roles, filling in what each role needs from the data.

A price and a goal cannot come from data, so they start as placeholders, which every answer
flags until the user has entered them. Each function takes the study's own table, and looks at it as
it is after the study's steps.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from msgspec.structs import asdict, replace

from lago_app.intake import names
from lago_app.intake.names import is_unknown
from lago_app.intake.offers import Edit, Offer
from lago_app.intake.preparing.keys import dates_unit
from lago_app.intake.preparing.steps import prepared
from lago_app.intake.reading import coding
from lago_app.intake.reading.log import DoseLog, log_of
from lago_app.rounding import tidy
from lago_app.schema.study import (
    NEW_GOAL,
    Also,
    Label,
    Settings,
    StudyComponent,
    StudyCovariate,
    StudyGoal,
)
from lago_app.tables import Table
from lago_app.tables.headers import matching
from lago_core.arrays import Floats
from lago_core.errors import LagoError
from lago_core.trial.memory import GIVEN, ONCE

PLACEHOLDER_PRICE = 100.0
MOST_DAYS = 60


def known_values(table: Table, column: str | None) -> Floats:
    """A column's numbers without the missing; none if it cannot be read as numbers."""
    try:
        values = table.numbers(column) if column else np.empty(0)
    except LagoError:
        return np.empty(0)
    return values[~np.isnan(values)]


def control_of(table: Table, arm: str) -> str | None:
    """The label of the arm column that reads as control."""
    return names.control_among(coding.answers(table, arm).levels)


def with_role(settings: Settings, table: Table, role: str, column: str | None) -> Settings:
    """Name one of the columns of `[data]`."""
    settings = settings.changed("data", **{role: column})
    if role == "period" and column and _has_many_days(_cells(settings, table), column):
        settings = settings.changed("prepare", dates=settings.prepare.dates | {column: "month"})
    if role == "arm":
        return settings.changed(
            "data", control=column and control_of(_cells(settings, table), column)
        )
    if role == "patient" and column is None:
        return settings.changed("model", cluster=None)
    if role == "center" and column is None:
        settings = settings.changed("data", population=None)
    if role in ("center", "period"):
        settings = settings.changed("goal", **{role: None})
        if column is None:
            settings = settings.changed("model", **{f"{role}_effects": None})
    if role in ("center", "period") or (role == "stage" and not settings.data.period):
        unpriced = {c.column: None for c in settings.components if c.placeholder}
        return with_given(settings, table, unpriced) if unpriced else settings
    return settings


def with_given(settings: Settings, table: Table, ways: Mapping[str, str | None]) -> Settings:
    """Say how these components are given."""
    components = tuple(replace(c, given=ways.get(c.column, c.given)) for c in settings.components)
    return refreshed(replace(settings, components=components), table)


def with_outcome(settings: Settings, table: Table, column: str | None) -> Settings:
    """Name the outcome. The goal starts anew, unless a further goal was on this column."""
    cells, outcome = _cells(settings, table), settings.outcome
    values = known_values(cells, column)
    count = bool(outcome.exposure) and len(values) > 0 and _are_events(cells, column, None)
    event = None if outcome.size or count or not column else _event(cells, column)
    counted = bool(outcome.size) and not outcome.sd and _are_events(cells, column, outcome.size)
    ones = len(values) > 0 and not outcome.size and np.isin(values, (0, 1)).all()
    # Beside yes and no, another word is refused later, with the offer to treat it as missing.
    words = coding.answers(cells, column).levels if column and not len(values) else ()
    binary = counted or ones or event is not None or sum(map(names.is_answer, words)) >= 2
    proportion = not binary and len(values) > 0 and 0 <= values.min() <= values.max() <= 1

    def held(own: Also) -> dict[str, Any]:
        """What a further goal took from the last outcome, it now holds itself."""
        return asdict(settings.outcome_of(own)) | ({"size": ""} if own.size == "" else {})

    also = [
        replace(own, direction=settings.direction_of(own), **held(own)) for own in settings.also
    ]
    settings = settings.changed(
        "outcome",
        column=column,
        label=None,
        kind="count" if count else "binary" if binary else "continuous",
        link="logit" if proportion and not count else None,
        exposure=outcome.exposure if count else None,
        per=outcome.per if count else None,
        event=event,
    )
    goal = NEW_GOAL
    if own := next((a for a in also if not a.whom and settings.is_on_outcome(a)), None):
        also.remove(own)
        rule = settings.goal.unreachable
        goal = StudyGoal(own.target, own.change, own.direction, unreachable=rule)
        settings = replace(settings, outcome=settings.outcome_of(own))
    return refreshed(replace(_not_covariate(settings, column), goal=goal, also=tuple(also)), table)


def with_kind(settings: Settings, table: Table, kind: str, link: str | None) -> Settings:
    """What only another kind of outcome has is dropped."""
    own = {"continuous": ["sd"], "count": ["exposure", "per"], "binary": ["event"]}
    dropped = {key: None for other, keys in own.items() if other != kind for key in keys}
    return refreshed(settings.changed("outcome", kind=kind, link=link, **dropped), table)


def with_summary(settings: Settings, table: Table, size: str | None, sd: str | None) -> Settings:
    """Name the columns of summary rows: the number of patients, and their SD."""
    settings = settings.changed("outcome", size=size, sd=size and sd)
    return refreshed(_not_covariate(settings, size, sd), table)


def with_exposure(settings: Settings, table: Table, column: str | None) -> Settings:
    """Name a count's time at risk. The goal was in another unit, so it starts anew."""
    settings = _not_covariate(settings.changed("outcome", exposure=column, per=None), column)
    return refreshed(replace(settings, goal=NEW_GOAL), table)


def with_rate_unit(settings: Settings, per: float) -> Settings:
    """State rates for this much exposure. Every goal keeps its meaning."""
    factor = per / (settings.outcome.per or 1)

    def restated(goal: Any) -> Any:
        rates = {key: getattr(goal, key, None) for key in ("target", "change", "reset_to")}
        return replace(goal, **{key: tidy(factor * rate) for key, rate in rates.items() if rate})

    def with_goals(own: Any) -> Any:
        also = (restated(a) if settings.is_on_outcome(a) and not a.per else a for a in own.also)
        return replace(own, goal=restated(own.goal), also=tuple(also))

    settings = replace(with_goals(settings), scenarios=tuple(map(with_goals, settings.scenarios)))
    return settings.changed("outcome", per=None if per == 1 else per)


def with_components(settings: Settings, table: Table, columns: Sequence[str]) -> Settings:
    """Name the components. Those that stay keep their prices and bounds."""
    known = {c.column: c for c in settings.components}
    components = tuple(
        known.get(column) or _new_component(settings, _cells(settings, table), column)
        for column in columns
    )
    kept = {column.strip().casefold() for column in columns}

    def staying(others: Iterable[str]) -> tuple[str, ...]:
        return tuple(name for name in others if name.strip().casefold() in kept)

    components = tuple(
        replace(c, needs=staying(c.needs), excludes=staying(c.excludes)) for c in components
    )
    limits = (replace(n, uses={k: n.uses[k] for k in staying(n.uses)}) for n in settings.limits)
    settings = replace(settings, limits=tuple(limits)).changed("next_stage", chosen={})
    products = tuple(
        product
        for product in settings.model.interactions
        if kept >= {name.strip().casefold() for name in product}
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
    covariates = tuple(known.get(column) or StudyCovariate(column) for column in columns)
    return replace(settings, covariates=covariates).changed("next_stage", new_centers=centers)


def refreshed(settings: Settings, table: Table) -> Settings:
    """Bring what was taken from the data, and not yet set by the user, up to date."""
    arm, cells = settings.data.arm, _cells(settings, table)
    if arm and settings.data.control is None and arm in cells.columns:
        settings = settings.changed("data", control=control_of(cells, arm))
        cells = _cells(settings, table)
    log = None
    if any(c.placeholder or c.bounds_from_data for c in settings.components):
        with suppress(LagoError):
            log = log_of(settings, prepared(settings, table))
    components = tuple(_ranged(_timed(c, log), cells, log) for c in settings.components)
    settings = replace(settings, components=components)
    if settings.goal.placeholder:
        return settings.changed("goal", target=_typical_outcome(settings, cells), change=None)
    return settings


def accepting(offer: Offer, table: Table) -> Edit:
    """The offer's change, with what follows from it for bounds and a placeholder goal."""
    return lambda settings: refreshed(offer.edit(settings), table)


def _cells(settings: Settings, table: Table) -> Table:
    return prepared(settings, table).table


def _has_many_days(table: Table, column: str) -> bool:
    """Whether these are the dates of single visits, and not of periods."""
    many = len(table.cells(column).unique()) > MOST_DAYS
    return many and dates_unit(table, column) == "day"


def _two_labels(table: Table, column: str) -> tuple[str, ...]:
    """A column's two values, apart from words and codes for no answer; none if they are 0 and 1."""
    if (
        not matching(column, table.columns)
        or len(table.cells(column).unique()) > coding.MOST_LABELS
    ):
        return ()
    levels = coding.answers(table, column).levels
    levels = tuple(v for v in levels if not is_unknown(v)) if len(levels) > 2 else levels
    values = known_values(table, column)
    return (
        levels if len(levels) == 2 and not (len(values) and np.isin(values, (0, 1)).all()) else ()
    )


def _event(table: Table, column: str) -> Label | None:
    levels = _two_labels(table, column)
    return (
        names.event_among(levels)
        if levels and (not table.is_numeric(column) or set(levels) == {"1", "2"})
        else None
    )


def _new_component(settings: Settings, table: Table, column: str) -> StudyComponent:
    """Two labels are off and on, and so are -1 and 1."""
    levels, on = _two_labels(table, column), None
    if levels == ("-1", "1"):
        on = "1"
    elif levels and (names.is_called(column, names.ROLES["arm"]) or not table.is_numeric(column)):
        given = settings.data.control if column == settings.data.arm else None
        off = (
            names.control_among(levels) if given is None else table.label_of(column, given) or given
        )
        on = levels[0] if off == levels[1] else levels[1]
    cost = (0, PLACEHOLDER_PRICE)
    return StudyComponent(column, (0, 1), cost, placeholder=True, bounds_from_data=True, on=on)


def _not_covariate(settings: Settings, *columns: str | None) -> Settings:
    """Columns that take another role leave the covariates."""
    kept = [c.column for c in settings.covariates if c.column not in columns]
    return with_covariates(settings, kept)


def _are_events(table: Table, column: str | None, size: str | None) -> bool:
    values, sizes = known_values(table, column), known_values(table, size)
    # A few rows with more events than patients are mistakes, to be reported as such.
    within = len(values) != len(sizes) or (values > sizes).sum() <= len(values) / 8
    fit = np.all(values % 1 == 0) and within
    return bool(fit) and not names.reads_as_average(column or "")


def _timed(component: StudyComponent, log: DoseLog | None) -> StudyComponent:
    """Once it has a price, the user is asked instead: the answer would change what that buys."""
    if log is None or component.given or not component.placeholder:
        return component
    way = log.seems[component.column]
    return replace(component, given=way) if way in GIVEN else component


def _ranged(component: StudyComponent, table: Table, log: DoseLog | None) -> StudyComponent:
    if not component.bounds_from_data:
        return component
    if component.on is not None:
        return replace(component, bounds=(0.0, 1.0), step=1.0)
    doses = known_values(table, component.column)
    if log and component.given == ONCE and len(doses):
        with suppress(LagoError):
            doses = log.totals(component.column)
    if not len(doses):
        return component
    bounds = float(doses.min()), float(doses.max())
    return replace(component, bounds=bounds, step=1.0 if np.all(doses % 1 == 0) else None)


def _typical_outcome(settings: Settings, table: Table) -> float | None:
    outcome = settings.outcome
    values = known_values(table, outcome.column)
    if outcome.event is not None:
        with suppress(LagoError):
            events = coding.outcome(table, settings)
            values = events[~np.isnan(events)]
    if not len(values):
        return None
    if (exposure := known_values(table, outcome.exposure)).sum() > 0:
        return float(f"{(outcome.per or 1) * values.mean() / exposure.mean():.2g}")
    patients = known_values(table, outcome.size).sum() if outcome.kind == "binary" else 0
    mean = values.sum() / max(patients, len(values))
    return float(f"{min(mean, 1) if outcome.kind == 'binary' else mean:.2g}")
