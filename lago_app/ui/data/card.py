"""What we took the table to be. Each phrase opens the controls that change it."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.preparing.steps import prepared
from lago_app.intake.reading import coding, roles
from lago_app.schema.study import Settings
from lago_app.tables import Table
from lago_app.ui import forms, layout, session, text, widgets
from lago_app.ui.data import timing
from lago_app.ui.forms import Form, study
from lago_app.views.blocks import Phrase
from lago_app.views.data import doses, reading
from lago_app.views.numbers import exact
from lago_app.views.package import answers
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


def draw(analysis: StudyAnalysis) -> None:
    with st.container(border=True):
        for number, paragraph in enumerate(reading.understood(analysis)):
            with st.container(key=f"phrases {number}"):
                for part in paragraph.parts:
                    _phrase(part) if isinstance(part, Phrase) else text.inline(part)
        size = ""
        with suppress(LagoError):
            size = f"In all, {answers.data_summary(analysis)}"
        text.caption(size, "Click a phrase in bold to change it.")


def _phrase(phrase: Phrase) -> None:
    about, _, index = phrase.about.partition(" ")
    key = f"{'lacking' if phrase.lacking else 'phrase'} {phrase.about}"
    with st.container(key=key).popover(text.escape(phrase.text), type="tertiary"):
        _CONTROLS[about](*map(int, index.split()))


def outcome(
    form: Form, with_column: Callable[[Settings, Table, Any], Settings], across: int = 4
) -> None:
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
    for key in ("column", "size", "exposure"):
        keys[key]["among"] = _columns(key, getattr(own, key))
    asked = ["column", "kind", "size"]
    if own.kind == "count":
        asked += ["exposure", "per"] if own.exposure else ["exposure"]
    elif own.sd or (own.size and own.kind != "binary"):
        asked.append("sd")
    places = layout.places(max(len(asked), across) if across > 1 else 1)
    form.controls("outcome", *asked, places=places, own=keys)
    if own.event is not None:
        with next(places):
            _level(
                form,
                "outcome.event",
                own.column,
                edit=lambda s, new: roles.refreshed(coding.with_event(s, new), table),
            )


def _columns(role: str, *chosen: str | None) -> list[str]:
    """All of them, but first those that the data suggest for this role."""
    held, likely = [name for name in chosen if name], list[str]()
    with suppress(LagoError):
        likely = session.analysis().observed.questions.likely.get(role, [])
    first = {name: place for place, name in enumerate([*held, *likely])}
    return sorted(forms.columns(held), key=lambda name: first.get(name, len(first)))


def _roles(*names: str) -> None:
    table, data = session.study().table, session.settings().data
    for role in names:
        edit = partial(lambda role, s, new: roles.with_role(s, table, role, new), role)
        study.control(f"data.{role}", edit=edit, among=_columns(role, getattr(data, role)))


def _row() -> None:
    table, size = session.study().table, session.settings().outcome.size
    study.control(
        "outcome.size",
        key="size of a row",
        edit=lambda s, new: roles.with_summary(s, table, new, s.outcome.sd),
        among=_columns("size", size),
    )
    _roles("frequency", "patient", "weights")


def _center() -> None:
    _roles("center", *["population"] * bool(session.settings().data.center))


def _time() -> None:
    _roles("period", "stage")
    settings, table = session.settings(), session.study().table
    if (name := settings.data.period or "") in (dates := settings.prepare.dates):
        widgets.setting(
            st.selectbox,
            "Count its dates by",
            "unit of dates",
            dates[name],
            lambda s, new: roles.refreshed(s.changed("prepare", dates=dates | {name: new}), table),
            options=("week", "month", "quarter", "year"),
        )
    st.caption("To put the periods in another order, see the foot of this page.")


def _outcome() -> None:
    outcome(study, roles.with_outcome, across=1)
    study.control("outcome.label", empty=session.settings().outcome.title)


def _arm() -> None:
    _roles("arm")
    if arm := session.settings().data.arm:
        _level(study, "data.control", arm)


def _components() -> None:
    table, count = session.study().table, len(session.settings().components)
    _several(
        "components",
        "Components: the doses delivered",
        lambda s, new: roles.with_components(s, table, new),
        max_selections=max(MAX_COMPONENTS, count),
    )


def _component(index: int) -> None:
    settings, path = session.settings(), f"components.{index}"
    c, timed = settings.components[index], bool(settings.ways)
    with suppress(LagoError):
        timed = doses.over_time(session.analysis())
    if timed:
        study.control(f"{path}.given", **timing.edited(index))
    if c.on is not None:
        label = f"'{c.column}' counts as given when it is"
        edit = partial(lambda name, s, on: coding.switched(s, name, on), c.column)
        _level(study, f"{path}.on", c.column, label=label, edit=edit)
    study.control(f"{path}.label", empty=c.title)
    study.control(f"{path}.unit", empty="such as days")


def _covariates() -> None:
    _several("covariates", "What else predicts the outcome", roles.with_covariates)
    settings = session.settings()
    table = prepared(settings, session.study().table).whole
    for index, covariate in enumerate(settings.covariates):
        study.control(
            f"covariates.{index}.categorical",
            f"'{covariate.column}' holds categories, not amounts",
            default=coding.is_categorical(table, covariate),
            edit=lambda s, on, i=index: s.changed_item("covariates", i, categorical=on, at=None),  # type: ignore[misc]
        )


def _several(path: str, label: str, edit: forms.Edit, **options: Any) -> None:
    chosen = tuple(item.column for item in getattr(session.settings(), path))
    options |= {"value": chosen, "among": _columns(path, *chosen), "wrap": True}
    study.control(path, label, edit=edit, **options)


def _level(form: Form, path: str, column: str | None, **options: Any) -> None:
    """One of a column's labels. A code is shown as its label."""
    with suppress(LagoError):
        table, value = prepared(form.file(), session.study().table).whole, form.file().find(path)[1]
        shown = value if value is None else table.label_of(column or "", value) or value
        levels = coding.answers(table, column or "").levels[:MOST_LEVELS]
        form.control(path, among=levels, value=shown, optional=value is None, **options)


_CONTROLS: dict[str, Callable[..., None]] = {
    "row": _row,
    "center": _center,
    "time": _time,
    "outcome": _outcome,
    "covariates": _covariates,
    "components": _components,
    "component": _component,
    "arm": _arm,
}
