"""The model's settings."""

from functools import partial

import streamlit as st

from lago_app.analysis.model_choice import OWN, PAPER, RECOMMENDED, choice_of, chosen, model_for
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.choices import CLUSTERS, ESTIMATORS, FORECASTS, LINKS, SHAPES, VARIANCES
from lago_app.schema.study import Settings
from lago_app.schema.to_core import model_of
from lago_app.ui import layout, text, widgets
from lago_app.ui.package import entries
from lago_app.views.fit import about_model
from lago_core.errors import LagoError

FOLD = "Model settings"
RANDOMIZED = "The overall effect can then also compare centers with each other, for more power."
TIMES = {
    "none": "No effect",
    "period_effects": "An effect for each period",
    "trend": "A steady trend",
}


def draw(analysis: StudyAnalysis) -> None:
    """The choice of model, and its settings. They are folded, unless it cannot be fitted."""
    try:
        refused = not analysis.fitted
    except LagoError:
        refused = True
    if refused:
        st.session_state[layout.fold_key(FOLD)] = True
    else:
        entries.offer_forecast(analysis)
        _ask_randomised(analysis)

    def inside() -> None:
        with layout.guarded():
            _choice(analysis, refused)
        _settings(analysis)

    layout.folded(FOLD, inside)


def _choice(analysis: StudyAnalysis, refused: bool) -> None:
    """The two models, each with its answer."""
    try:
        now = choice_of(analysis)
    except LagoError:
        return  # The page says what is wrong with the settings.
    options = list(dict.fromkeys([RECOMMENDED, PAPER, now]))
    widgets.setting(
        st.radio,
        "Model",
        "model choice",
        now,
        lambda s, choice: s if choice == OWN else chosen(analysis.under(s), choice),
        options=options,
        format_func=about_model.CHOICES.get,
        captions=None if refused else [text.escape(_answer(analysis, c)) for c in options],
        horizontal=True,
        label_visibility="collapsed",
    )
    if not refused:
        text.caption(about_model.PAPER_NAMED)


def _ask_randomised(analysis: StudyAnalysis) -> None:
    """Once, and only if the answer matters."""
    if analysis.settings.data.randomized is not None or not analysis.could_use_randomisation:
        return
    wedge = analysis.progress and analysis.progress.is_wedge
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{'Was the order of starting' if wedge else 'Were the arms'} drawn at random?**",
            help=RANDOMIZED,
            width="content",
        )
        for label, answer in (("Yes", True), ("No", False)):
            edit = partial(Settings.changed, section="data", randomized=answer)
            widgets.edit_button(label, edit, key=f"randomized {label}")


def _answer(analysis: StudyAnalysis, choice: str) -> str:
    model = (
        analysis.fitted.requested if choice == choice_of(analysis) else model_for(analysis, choice)
    )
    try:
        return about_model.answer(analysis, analysis.under_model(model))
    except LagoError:
        return ""  # The page says what is wrong with the goal.


def _settings(analysis: StudyAnalysis) -> None:
    settings = analysis.settings
    trial = analysis.observed.trial
    family, given = trial.family, settings.model
    links = {name: LINKS[name] for name in LINKS if name in (*family.links, settings.outcome.link)}
    link, estimator, variance = st.columns(3)
    with link:
        about = "The scale on which the components' effects add up."
        widgets.choice("Link", "outcome.link", links, family.links[0], help=about)
    with estimator:
        about = (
            "Quasi-likelihood weighs each patient by the outcome's expected variance. Least "
            "squares weighs all alike, and accepts outcomes outside the link's range."
        )
        widgets.choice("Estimator", "model.estimator", ESTIMATORS, "quasi-likelihood", help=about)
    with variance:
        about = "Cluster variances allow for patients of one center being alike."
        widgets.choice(
            "Variance",
            "model.variance",
            VARIANCES,
            "jackknife" if given.random_centers else family.default_variance(trial.weighted),
            help=about,
        )
    places = layout.places(3)
    with next(places):
        lacking = not (trial.center or given.center_effects)
        about = "Name the center column on the Data page first." if lacking else ""
        label = "An effect for each center"
        widgets.field(
            st.checkbox, label, "model.center_effects", False, disabled=lacking, help=about or None
        )
    with next(places):
        about = "In the place of an effect for each. Sound if doses do not follow a center's needs."
        widgets.field(st.checkbox, "Random centers", "model.random_centers", False, help=about)
    with next(places):
        widgets.field(st.checkbox, "Allocated at random", "data.randomized", False, help=RANDOMIZED)
    with next(places):
        widgets.field(st.checkbox, "An intercept", "model.intercept", True)
    with next(places):
        _time(analysis)
    if trial.patient or trial.rows_are_clusters or given.cluster:
        with next(places):
            widgets.choice("Clusters", "model.cluster", CLUSTERS, "center")
    with next(places):
        about = "How packages are judged. It changes no coefficient and no test."
        widgets.choice("Forecast", "model.forecast", FORECASTS, "fitted", help=about)
    unstated = "" if given.forecast == "averaged" else "linear"
    for index, component in enumerate(settings.components):
        with next(places):
            widgets.setting(
                st.selectbox,
                f"Shape of {component.title}",
                f"shape {index}",
                component.shape or unstated,
                _with_shape(index, unstated),
                **widgets.named({unstated: "Not known", **SHAPES}),
            )
    if len(settings.components) > 1 or given.interactions:
        _interactions(analysis, [tuple(names) for names in model_of(settings).interactions])


def _with_shape(index: int, unstated: str) -> widgets.Edit:
    return lambda s, shape: s.changed_item(
        "components", index, shape=None if shape == unstated else shape
    )


def _time(analysis: StudyAnalysis) -> None:
    given = analysis.settings.model
    now = "period_effects" if given.period_effects else "trend" if given.trend else "none"
    lacking = analysis.observed.trial.time is None and now == "none"
    widgets.setting(
        st.selectbox,
        "Time",
        "time",
        now,
        lambda s, new: s.changed(
            "model", **{key: key == new or None for key in ("period_effects", "trend")}
        ),
        **widgets.named(TIMES),
        disabled=lacking,
        help="Name the period column on the Data page first." if lacking else None,
    )


def _interactions(analysis: StudyAnalysis, chosen: list[tuple[str, ...]]) -> None:
    widgets.setting(
        st.multiselect,
        key="interactions",
        value=chosen,
        edit=lambda s, new: s.changed("model", interactions=tuple(new)),
        **widgets.interactions([c.column for c in analysis.settings.components], chosen),
    )
