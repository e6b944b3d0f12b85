"""Which column is what."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import streamlit as st

from lago_app.intake.preparing.steps import prepared
from lago_app.intake.reading import coding, roles
from lago_app.schema.shared import NAMES, readable
from lago_app.schema.study import Settings
from lago_app.tables import Table
from lago_app.ui import forms, layout, session
from lago_app.ui.forms import Form, study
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
        outcome(study, roles.with_outcome)
        components, covariates = st.columns(2)
        with components:
            _several(
                "components",
                "Components: the doses delivered",
                lambda s, new: roles.with_components(s, table, new),
                max_selections=max(MAX_COMPONENTS, len(settings.components)),
            )
        with covariates:
            label = "Covariates: what else predicts the outcome"
            _several("covariates", label, roles.with_covariates)
        places = layout.places(4)
        study.controls("data", "center", "stage", "arm", places=places, own=_roles(table))
        if settings.data.arm:
            with next(places):
                _level(study, "data.control", settings.data.arm)
        for index, c in enumerate(settings.components):
            if c.on is not None:
                with next(places):
                    _level(
                        study,
                        f"components.{index}.on",
                        c.column,
                        label=f"'{c.column}' counts as given when it is",
                        edit=lambda s, on, name=c.column: coding.switched(s, name, on),
                    )
    layout.folded("Names, units, periods and weights", _more)


def outcome(form: Form, with_column: Callable[[Settings, Table, Any], Settings]) -> None:
    """How an outcome is read: the study's, or a further goal's."""
    own, table = form.file().outcome, session.study().table
    alike = [name for name, (kind, _) in KINDS.items() if kind == (own.kind or "continuous")]
    kind = alike[-1] if own.is_share else alike[0]
    edits: dict[str, forms.Edit] = {
        "column": lambda s, new: with_column(s, table, new),
        "kind": lambda s, new: roles.with_kind(s, table, *KINDS[new]),
        "size": lambda s, new: roles.with_summary(s, table, new, s.outcome.sd),
        "sd": lambda s, new: roles.with_summary(s, table, s.outcome.size, new),
        "exposure": lambda s, new: roles.with_exposure(s, table, new),
        "per": roles.with_rate_unit,
    }
    keys = {key: dict[str, Any](edit=edit) for key, edit in edits.items()}
    keys["kind"].update(label="It is", among=list(KINDS), value=kind, optional=False)
    keys["per"]["among"] = {per: exact(per) for per in sorted({own.per or 1.0, *RATES_PER})}
    asked = ["column", "kind", "size"]
    if own.kind == "count":
        asked += ["exposure", "per"] if own.exposure else ["exposure"]
    elif own.sd or (own.size and own.kind != "binary"):
        asked.append("sd")
    places = layout.places(max(len(asked), 4))
    form.controls("outcome", *asked, places=places, own=keys)
    if own.event is not None:
        with next(places):
            _level(
                form,
                "outcome.event",
                own.column,
                edit=lambda s, new: roles.refreshed(coding.with_event(s, new), table),
            )


def _more() -> None:
    settings, table = session.settings(), session.study().table
    places = layout.places(3)
    with next(places):
        study.control("outcome.label", empty=settings.outcome.title)
    asked = ["period", "weights", "patient", *["population"] * bool(settings.data.center)]
    study.controls("data", *asked, places=places, own=_roles(table))
    for index, c in enumerate(settings.components):
        hints = {"label": {"empty": c.title}, "unit": {"empty": "such as days"}}
        study.row("components", index, NAMES, title=readable(c.column), own=hints)
    for index, covariate in enumerate(settings.covariates):
        study.control(
            f"covariates.{index}.categorical",
            f"{readable(covariate.column)} holds categories, not amounts",
            default=coding.is_categorical(prepared(settings, table).whole, covariate),
            edit=lambda s, on, i=index: s.changed_item("covariates", i, categorical=on, at=None),  # type: ignore[misc]
        )


def _roles(table: Table) -> forms.Own:
    names = ("center", "stage", "arm", "period", "weights", "patient", "population")
    return {r: {"edit": lambda s, new, r=r: roles.with_role(s, table, r, new)} for r in names}


def _several(path: str, label: str, edit: forms.Edit, **options: Any) -> None:
    chosen = tuple(item.column for item in getattr(session.settings(), path))
    options |= {"value": chosen, "among": forms.columns(chosen), "wrap": True}
    study.control(path, label, edit=edit, **options)


def _level(form: Form, path: str, column: str | None, **options: Any) -> None:
    """One of a column's labels. A code is shown as its label."""
    with suppress(LagoError):
        table, value = prepared(form.file(), session.study().table).whole, form.file().find(path)[1]
        shown = value if value is None else table.label_of(column or "", value) or value
        levels = coding.answers(table, column or "").levels[:MOST_LEVELS]
        form.control(path, among=levels, value=shown, optional=value is None, **options)
