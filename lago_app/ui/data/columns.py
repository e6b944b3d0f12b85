"""Which column is what."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import streamlit as st

from lago_app.study import roles
from lago_app.study.rows import is_categorical
from lago_app.study.settings import Outcome, Settings, readable
from lago_app.ui import layout, session, widgets
from lago_core.errors import LagoError
from lago_core.labels import same_label
from lago_core.trial import MAX_COMPONENTS

KINDS = {
    "A measurement": ("continuous", None),
    "A proportion, from 0 to 1": ("continuous", "logit"),
    "Yes or no": ("binary", None),
    "A count, such as of falls": ("count", None),
}
MOST_ARMS = 50


def draw() -> None:
    settings, table = session.settings(), session.study().table
    with st.container(border=True):
        outcome, kind, size, sd = st.columns(4)
        with outcome:
            _one("Outcome", "outcome", settings.outcome.column, _with_outcome)
        with kind:
            chosen = _kind_of(settings.outcome)
            widgets.setting(st.selectbox, "It is", "kind", chosen, _with_kind, options=list(KINDS))
        with size:
            about = "Only if a row sums up several patients. The outcome is then events, or a mean."
            _one("Patients in the row", "size", settings.outcome.size, _with_size, help=about)
        with sd:
            if settings.outcome.kind == "count":
                about = "Such as person-years or bed-days. Goals are then rates per unit of it."
                _one("Time at risk", "exposure", settings.outcome.exposure, _with_time, help=about)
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
        _labels(settings)
    layout.folded("Names, units, periods and weights", _more)


def _labels(settings: Settings) -> None:
    *places, control = st.columns(4)
    for place, role in zip(places, ("center", "stage", "arm"), strict=True):
        with place:
            _role(role.capitalize(), role)
    if settings.data.arm:
        with control, suppress(LagoError):
            levels = session.study().table.labels(settings.data.arm, missing_markers=True).levels
            given = None if settings.data.control is None else str(settings.data.control)
            value = next((v for v in levels if given and same_label(v, given)), given)
            widgets.setting(
                st.selectbox,
                "The arm that is control",
                "control",
                value,
                lambda s, level: s.changed("data", control=level),
                options=list(dict.fromkeys([*levels[:MOST_ARMS], *filter(None, [value])])),
                index=None,
            )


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
            is_categorical(session.study().table, covariate),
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
    widgets.setting(st.selectbox, label, f"{key} column", column, edit, index=None, **options)


def _many(
    label: str, key: str, columns: list[str], edit: Callable[..., Settings], **options: Any
) -> None:
    options |= {"options": _columns(columns), "placeholder": "None", "select_all": False}
    widgets.setting(st.multiselect, label, f"{key} columns", columns, edit, wrap=True, **options)


def _columns(chosen: Sequence[str]) -> list[str]:
    """The table's columns, with the chosen ones as the study spells them, even if absent."""
    table, spelling = session.study().table, {}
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
    settings = settings.changed("outcome", kind=kind, link=link, sd=sd, exposure=exposure)
    return roles.refreshed(settings, session.study().table)


def _with_time(settings: Settings, column: str | None) -> Settings:
    return roles.with_exposure(settings, session.study().table, column)


def _with_size(settings: Settings, column: str | None) -> Settings:
    return roles.with_summary(settings, session.study().table, column, settings.outcome.sd)


def _with_sd(settings: Settings, column: str | None) -> Settings:
    return roles.with_summary(settings, session.study().table, settings.outcome.size, column)
