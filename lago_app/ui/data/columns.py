"""Which column is what."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import streamlit as st

from lago_app.schema.shared import readable
from lago_app.schema.study import Outcome, Settings
from lago_app.study.preparing.steps import prepared
from lago_app.study.reading import coding, roles
from lago_app.tables import Table
from lago_app.ui import layout, session, widgets
from lago_app.views.numbers import exact
from lago_core.errors import LagoError
from lago_core.trial.trial import MAX_COMPONENTS

KINDS = {
    "A measurement": ("continuous", None),
    "A proportion, from 0 to 1": ("continuous", "logit"),
    "Yes or no": ("binary", None),
    "A count, such as of falls": ("count", None),
}
MOST_LEVELS = 50
RATES_PER = (1.0, 100.0, 1_000.0, 10_000.0, 100_000.0)


def draw() -> None:
    """Nothing, while the page asks its two questions."""
    settings, table = session.settings(), session.study().table
    if len(table) and not (settings.outcome.column and settings.components):
        return
    st.header("Which column is what?", anchor=False)
    with st.container(border=True):
        outcome, kind, size, sd = st.columns([3, 3, 3, 5] if settings.outcome.exposure else 4)
        with outcome:
            _one("Outcome", "outcome", settings.outcome.column, _with_outcome)
        with kind:
            chosen = _kind_of(settings.outcome)
            widgets.setting(st.selectbox, "It is", "kind", chosen, _with_kind, options=list(KINDS))
        with size:
            about = "Only if a row sums up several patients. The outcome is then events, or a mean."
            _one("Patients in the row", "size", settings.outcome.size, _with_size, help=about)
        with sd:
            if (event := settings.outcome.event) is not None:
                _level("The event to count", "event", settings.outcome.column, event, _with_event)
            elif settings.outcome.kind == "count":
                _time_at_risk(settings.outcome)
            elif settings.outcome.sd or (
                settings.outcome.size and settings.outcome.kind != "binary"
            ):
                _one("Their standard deviation", "sd", settings.outcome.sd, _with_sd)
        components, covariates = st.columns(2)
        with components:
            _many(
                "Components: the doses delivered",
                "components",
                [c.column for c in settings.components],
                lambda s, columns: roles.with_components(s, table, columns),
                max_selections=max(MAX_COMPONENTS, len(settings.components)),
            )
        with covariates:
            _many(
                "Covariates: what else predicts the outcome",
                "covariates",
                [c.column for c in settings.covariates],
                roles.with_covariates,
            )
        _switches(settings)
        _labels(settings)
    layout.folded("Names, units, periods and weights", _more)


def _time_at_risk(outcome: Outcome) -> None:
    places = st.columns([3, 2] if outcome.exposure else 1)
    with places[0]:
        about = "Such as person-years or bed-days. Outcomes and goals are then rates."
        _one("Time at risk", "exposure", outcome.exposure, _with_time, help=about)
    if outcome.exposure:
        with places[1]:
            now = outcome.per or 1.0
            shown = {"options": sorted({now, *RATES_PER}), "format_func": exact}
            widgets.setting(st.selectbox, "Rates per", "per", now, roles.with_rate_unit, **shown)


def _labels(settings: Settings) -> None:
    *places, control = st.columns(4)
    for place, role in zip(places, ("center", "stage", "arm"), strict=True):
        with place:
            _role(role.capitalize(), role)
    if settings.data.arm:
        with control:
            data = settings.data
            _level("The arm that is control", "control", data.arm, data.control, _with_control)


def _switches(settings: Settings) -> None:
    switches = [c for c in settings.components if c.on is not None]
    for c, place in zip(switches, layout.places(4), strict=False):
        with place:
            _level(
                f"'{c.column}' counts as given when it is",
                f"on {c.column}",
                c.column,
                c.on,
                lambda s, on, name=c.column: s if on is None else coding.switched(s, name, on),
            )


def _level(
    label: str, key: str, column: str | None, value: object, edit: Callable[..., Settings]
) -> None:
    with suppress(LagoError):
        table = _cells()
        known = coding.answers(table, column or "").levels[:MOST_LEVELS]
        value = value if value is None else table.label_of(column or "", value) or value
        widgets.level(label, key, known, value, edit)


def _cells() -> Table:
    """The table with the columns and labels that the study's steps give it."""
    return prepared(session.settings(), session.study().table).whole


def _more() -> None:
    settings = session.settings()
    outcome, period, weights = st.columns(3)
    with outcome:
        usual = settings.outcome.title
        widgets.field(st.text_input, "Call the outcome", "outcome.label", "", placeholder=usual)
    with period:
        _role("Period, such as the month", "period")
    with weights:
        _role("Sampling weight", "weights")
    patient, population, _ = st.columns(3)
    with patient:
        _role("Patient, if each has several rows", "patient")
    if settings.data.center:
        with population:
            _role("Weight the average center by", "population")
    for index, component in enumerate(settings.components):
        name, unit, _ = st.columns(3)
        with name:
            _name(f"Call {component.column}", index, "label", readable(component.column))
        with unit:
            _name(f"Unit of {component.title}", index, "unit", "such as days")
    for index, covariate in enumerate(settings.covariates):
        widgets.setting(
            st.checkbox,
            f"{covariate.column} holds categories, not amounts",
            f"categorical {index}",
            coding.is_categorical(_cells(), covariate),
            lambda s, on, i=index: s.changed_item("covariates", i, categorical=on, at=None),  # type: ignore[misc]
        )


def _name(label: str, index: int, field: str, placeholder: str) -> None:
    widgets.setting(
        st.text_input,
        label,
        f"{field} {index}",
        getattr(session.settings().components[index], field) or "",
        lambda s, new: s.changed_item("components", index, **{field: new.strip() or None}),
        placeholder=placeholder,
    )


def _role(label: str, role: str) -> None:
    table, column = session.study().table, getattr(session.settings().data, role)
    _one(label, role, column, lambda s, new: roles.with_role(s, table, role, new))


def _one(
    label: str, key: str, column: str | None, edit: Callable[..., Settings], **options: Any
) -> None:
    options |= {"options": _columns([column] if column else []), "placeholder": "None"}
    widgets.setting(st.selectbox, label, f"{key} column", column, edit, optional=True, **options)


def _many(
    label: str, key: str, columns: list[str], edit: Callable[..., Settings], **options: Any
) -> None:
    options |= {"options": _columns(columns), "placeholder": "None", "select_all": False}
    widgets.setting(st.multiselect, label, f"{key} columns", columns, edit, wrap=True, **options)


def _columns(chosen: Sequence[str]) -> list[str]:
    """The table's columns, with the chosen ones as the study spells them, even if absent."""
    table, spelling = _cells(), {}
    for name in chosen:
        with suppress(LagoError):
            spelling[table.find(name)] = name
    return list(dict.fromkeys([*(spelling.get(name, name) for name in table.columns), *chosen]))


def _kind_of(outcome: Outcome) -> str:
    measurement, proportion, binary, count = KINDS
    if outcome.kind in ("binary", "count"):
        return binary if outcome.kind == "binary" else count
    return proportion if outcome.link in ("logit", "probit", "cloglog") else measurement


def _with_outcome(settings: Settings, column: str | None) -> Settings:
    return roles.with_outcome(settings, session.study().table, column)


def _with_kind(settings: Settings, name: str) -> Settings:
    kind, link = KINDS[name]
    sd = settings.outcome.sd if kind == "continuous" else None
    exposure = settings.outcome.exposure if kind == "count" else None
    per = settings.outcome.per if exposure else None
    event = settings.outcome.event if kind == "binary" else None
    settings = settings.changed(
        "outcome", kind=kind, link=link, sd=sd, exposure=exposure, per=per, event=event
    )
    return roles.refreshed(settings, session.study().table)


def _with_event(settings: Settings, event: str | None) -> Settings:
    changed = settings if event is None else coding.with_event(settings, event)
    return roles.refreshed(changed, session.study().table)


def _with_control(settings: Settings, control: str | None) -> Settings:
    return settings.changed("data", control=control)


def _with_time(settings: Settings, column: str | None) -> Settings:
    return roles.with_exposure(settings, session.study().table, column)


def _with_size(settings: Settings, column: str | None) -> Settings:
    return roles.with_summary(settings, session.study().table, column, settings.outcome.sd)


def _with_sd(settings: Settings, column: str | None) -> Settings:
    return roles.with_summary(settings, session.study().table, settings.outcome.size, column)
