"""The doses that can be given, the kind of center, and the kind of goal."""

import streamlit as st
from msgspec.structs import replace

from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.choices import RULES
from lago_app.schema.shared import readable
from lago_app.schema.study import Settings, StudyComponent
from lago_app.tables.cells import only_digits
from lago_app.ui import layout, session, text, widgets
from lago_app.views import numbers as say
from lago_app.views.fit.about_model import unused_covariates
from lago_app.views.numbers import Numbers
from lago_core.fitting.profile import typical_covariates
from lago_core.trial.labels import Labels

FORMS = ("A level to reach", "A change from no intervention")

GIVEN = {(0.0, 1.0): "If it is worth its price", (1.0, 1.0): "Always", (0.0, 0.0): "Never"}


def draw(analysis: StudyAnalysis) -> None:
    for index, component in enumerate(analysis.settings.components):
        _doses(analysis, index, component)
    _profile(analysis)
    layout.folded("Kind of goal, and currency", lambda: _goal(analysis))


def _covariate(
    analysis: StudyAnalysis, column: str, key: str, value: object, edit: widgets.Edit
) -> None:
    """A covariate's value: one of its levels, or a number. Empty means the typical one."""
    trial = analysis.observed.trial
    values, typical = trial.covariates[column], typical_covariates(trial)[column]
    label = f"For a center with {readable(column)}"
    mixed = "the patients' own mix" * analysis.fitted.fit.model.averaged
    if isinstance(values, Labels):
        empty = mixed or f"{typical} (commonest)"
        widgets.level(label, key, values.levels, value, edit, placeholder=empty)
    else:
        widgets.setting(
            widgets.decimal,
            label,
            key,
            float(value) if isinstance(value, int | float) else None,
            edit,
            optional=True,
            placeholder=mixed or f"{say.significant(float(typical), 4)} (average)",
        )


def _doses(analysis: StudyAnalysis, index: int, component: StudyComponent) -> None:
    low, high = component.bounds

    def edited(settings: Settings, **values: object) -> Settings:
        return settings.changed_item("components", index, bounds_from_data=False, **values)

    def with_bound(settings: Settings, end: int, dose: float) -> Settings:
        bounds = list(settings.components[index].bounds)
        bounds[end] = dose
        return edited(settings, bounds=tuple(bounds))

    least, most, step, tried = st.columns(4, vertical_alignment="bottom")
    # Doses of 0 and 1 might go on to 2, but words cannot.
    cells = analysis.observed.rows.table.cells(component.column)
    if component.is_switch and (component.on is not None or not only_digits(cells)):
        with least:
            widgets.setting(
                st.selectbox,
                say.capital(component.title),
                f"given {index}",
                (low, high),
                lambda s, bounds: edited(
                    s, bounds=bounds, on=1 if component.on is None else component.on
                ),
                options=list(GIVEN),
                format_func=GIVEN.get,
            )
        return
    with least:
        label, key = f"Least {component.title}", f"least {index}"
        widgets.setting(widgets.decimal, label, key, float(low), lambda s, v: with_bound(s, 0, v))
    with most:
        label, key = f"Most {component.title}", f"most {index}"
        widgets.setting(widgets.decimal, label, key, float(high), lambda s, v: with_bound(s, 1, v))
    with step:
        widgets.setting(
            widgets.decimal,
            f"Steps of {component.title}",
            f"step {index}",
            component.step,
            lambda s, new: edited(s, step=new or None),
            optional=True,
            placeholder="any amount",
        )
    with tried:
        ends = (say.significant(d, 4) for d in analysis.observed.dose_ranges[component.column])
        text.caption(f"The trial tried {' to '.join(ends)}.")
    if low < 0 <= analysis.observed.dose_ranges[component.column][0]:
        text.warning(f"A negative dose of {component.title} would count as a saving. Is it meant?")


def _profile(analysis: StudyAnalysis) -> None:
    settings, trial, model = analysis.settings, analysis.observed.trial, analysis.fitted.fit.model
    places = layout.places(4)
    for index, covariate in enumerate(settings.covariates):
        if covariate.at is not None or covariate.column not in unused_covariates(
            analysis.fitted.fit
        ):
            with next(places):
                _covariate(analysis, covariate.column, f"at {index}", covariate.at, _at(index))
    for role, default in (("center", "the average center"), ("period", "the last period")):
        value = getattr(settings.goal, role)
        labels, used = (
            (trial.center, model.center_effects)
            if role == "center"
            else (trial.time, model.period_effects or model.trend)
        )
        if labels and (used or value is not None):
            with next(places):
                label, key, edit = f"For {role}", f"goal {role}", _in_goal(role)
                widgets.level(label, key, labels.levels, value, edit, placeholder=default)


def _at(index: int) -> widgets.Edit:
    return lambda s, value: s.changed_item("covariates", index, at=value)


def _in_goal(role: str) -> widgets.Edit:
    return lambda s, value: s.changed("goal", **{role: value})


def _goal(analysis: StudyAnalysis) -> None:
    settings = analysis.settings
    form, rule, currency = st.columns([2, 2, 1])
    with form:
        chosen = FORMS[settings.goal.change is not None]
        widgets.setting(st.selectbox, "The goal is", "form", chosen, _with_form, options=FORMS)
    with rule:
        about = (
            "Shrinking moves from the last stage's package towards the strongest, further for "
            "components that come closer to being enough. It avoids jumps on early, weak evidence."
        )
        widgets.choice("If it is out of reach", "goal.unreachable", RULES, "best", help=about)
    with currency:
        widgets.setting(
            st.text_input,
            "Currency",
            "currency",
            Numbers.of(analysis).currency,
            lambda s, symbol: replace(s, currency=symbol.strip()),
        )


def _with_form(settings: Settings, form: str) -> Settings:
    """The same goal in the other form, to the precision at which outcomes are shown."""
    analysis = session.analysis()
    (_, baseline), value = analysis.attainable, settings.goal.value
    if form == FORMS[0]:
        target = round(baseline + (value or 0), Numbers.of(analysis).decimals)
        return settings.changed("goal", target=target, change=None, reset_to=None)
    change = 0.0 if value is None else round(value - baseline, Numbers.of(analysis).decimals)
    return settings.changed("goal", target=None, change=change, reset_to=None, placeholder=False)
