"""The doses that can be given, the kind of center, and the kind of goal."""

from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.shared import DOSES, readable
from lago_app.schema.study import Settings
from lago_app.tables.cells import only_digits
from lago_app.ui import layout, session, text, widgets
from lago_app.ui.forms import study
from lago_app.views import numbers as say
from lago_app.views.fit.assumptions import unused_covariates
from lago_app.views.numbers import Numbers
from lago_core.fitting.profile import typical_covariates
from lago_core.trial.labels import Labels

FORMS = ("A level to reach", "A change from no intervention")
GIVEN = {(0.0, 1.0): "If it is worth its price", (1.0, 1.0): "Always", (0.0, 0.0): "Never"}


def draw(analysis: StudyAnalysis) -> None:
    components, seen = (
        analysis.settings.components,
        None if analysis.is_what_if else analysis.observed,
    )
    # Doses of 0 and 1 might go on to 2, but words cannot.
    switches = [
        index
        for index, c in enumerate(components)
        if seen and c.is_switch
        if c.on is not None or not only_digits(seen.rows.table.cells(c.column))
    ]
    for line, index in enumerate(i for i in range(len(components)) if i not in switches):
        c, keys = components[index], ("bounds.0", "bounds.1", "step")
        tried = seen.dose_ranges[c.column] if seen else (0.0, 0.0)
        study.row(
            "components",
            index,
            DOSES,
            title=c.title,
            headed=not line,
            note=f"The trial tried {' to '.join(say.significant(d, 4) for d in tried)}."
            * bool(seen),
            own={key: {"edit": partial(_set_by_hand, index, key)} for key in keys},
        )
        if c.bounds[0] < 0 <= tried[0]:
            text.warning(f"A negative dose of {c.title} would count as a saving. Is it meant?")
    places = layout.places(4)
    for index in switches:
        c, edit = components[index], partial(_given, index)
        with next(places):
            label, key = say.capital(c.title), f"given {index}"
            widgets.setting(st.selectbox, label, key, c.bounds, edit, **widgets.named(GIVEN))
    if seen:
        _profile(analysis, places)
    for index, covariate in enumerate(() if seen else analysis.settings.covariates):
        with next(places):
            label = f"For a center with {readable(covariate.column)}"
            own = {} if isinstance(covariate.at, str) else {"widget": widgets.decimal}
            study.control(f"covariates.{index}.at", label, optional=False, **own)  # type: ignore[arg-type]
    layout.folded("Kind of goal, and currency", _goal)


def _set_by_hand(index: int, key: str, settings: Settings, value: float | None) -> Settings:
    settings = settings.changed_item("components", index, bounds_from_data=False)
    return settings.put(f"components.{index}.{key}", value)


def _given(index: int, settings: Settings, bounds: tuple[float, float]) -> Settings:
    on = settings.components[index].on
    own = {"bounds": bounds, "bounds_from_data": False, "on": 1 if on is None else on}
    return settings.changed_item("components", index, **own)


def _profile(analysis: StudyAnalysis, places: Any) -> None:
    """For whom the predictions are. What is left empty is typical."""
    settings, trial, fit = analysis.settings, analysis.observed.trial, analysis.fitted.fit
    for index, covariate in enumerate(settings.covariates):
        if covariate.at is None and covariate.column in unused_covariates(fit):
            continue
        values, typical = trial.covariates[covariate.column], typical_covariates(trial)
        usual, own = typical[covariate.column], dict[str, Any](widget=widgets.decimal)
        if isinstance(values, Labels):
            own = {"among": values.levels, "empty": f"{usual} (commonest)"}
        else:
            own["empty"] = f"{say.significant(float(usual), 4)} (average)"
        own |= {"empty": "the patients' own mix"} if analysis.fitted.response.over_patients else {}
        with next(places):
            label = f"For a center with {readable(covariate.column)}"
            study.control(f"covariates.{index}.at", label, **own)
    for role, labels, used in (
        ("center", trial.center, fit.model.center_effects),
        ("period", trial.time, fit.model.period_effects or fit.model.trend),
    ):
        if labels and (used or getattr(settings.goal, role) is not None):
            with next(places):
                study.control(f"goal.{role}", among=labels.levels)


def _goal() -> None:
    places, now = layout.places(3), FORMS[session.settings().goal.change is not None]
    with next(places):
        widgets.setting(st.selectbox, "The goal is", "form", now, _with_form, options=FORMS)
    with next(places):
        study.control("currency")
    study.controls("goal", "unreachable", places=places)


def _with_form(settings: Settings, form: str) -> Settings:
    """The same goal in the other form, to the precision at which outcomes are shown."""
    analysis = session.analysis()
    (_, baseline), value = analysis.attainable, settings.goal.value
    if form == FORMS[0]:
        target = round(baseline + (value or 0), Numbers.of(analysis).decimals)
        return settings.changed("goal", target=target, change=None, reset_to=None)
    change = 0.0 if value is None else round(value - baseline, Numbers.of(analysis).decimals)
    return settings.changed("goal", target=None, change=change, reset_to=None, placeholder=False)
