"""The model's settings."""

from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.model_choice import OWN, PAPER, RECOMMENDED, choice_of, chosen, model_for
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.shared import MODEL, RANDOMIZED
from lago_app.schema.study import Settings
from lago_app.schema.to_core import model_of
from lago_app.ui import layout, text, widgets
from lago_app.ui.forms import study
from lago_app.ui.package import entries
from lago_app.views.fit import assumptions
from lago_core.errors import LagoError
from lago_core.packages.response import RESPONSES

FOLD = "Model settings"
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
        format_func=assumptions.CHOICES.get,
        captions=None if refused else [text.escape(_answer(analysis, c)) for c in options],
        horizontal=True,
        label_visibility="collapsed",
    )
    if not refused:
        text.caption(assumptions.PAPER_NAMED)


def _ask_randomised(analysis: StudyAnalysis) -> None:
    """Once, and only if the answer matters."""
    if analysis.settings.data.randomized is not None or not analysis.could_use_randomisation:
        return
    wedge = analysis.progress and analysis.progress.is_wedge
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(
            f"**{'Was the order of starting' if wedge else 'Were the arms'} drawn at random?**",
            help=RANDOMIZED.about,
            width="content",
        )
        for label, answer in (("Yes", True), ("No", False)):
            edit = partial(Settings.changed, section="data", randomized=answer)
            study.button(label, edit, key=f"randomized {label}")


def _answer(analysis: StudyAnalysis, choice: str) -> str:
    model = (
        analysis.fitted.requested if choice == choice_of(analysis) else model_for(analysis, choice)
    )
    try:
        return assumptions.answer(analysis, analysis.under_model(model))
    except LagoError:
        return ""  # The page says what is wrong with the goal.


def _settings(analysis: StudyAnalysis) -> None:
    settings, trial = analysis.settings, analysis.observed.trial
    family, given, places = trial.family, settings.model, layout.places(4)
    with next(places):
        study.control("outcome.link", among=family.links, default=family.links[0])
    usual = "jackknife" if given.random_centers else family.default_variance(trial.weighted)
    time = next((key for key in TIMES if getattr(given, key, None)), "none")
    own: dict[str, Any] = {"variance": {"default": usual}, "trend": None}
    own["period_effects"] = {"label": "Time", "among": TIMES, "value": time, "edit": _with_time}
    for key, role, lacking in (
        ("center_effects", "center", not (trial.center or given.center_effects)),
        ("period_effects", "period", trial.time is None and time == "none"),
    ):
        about = f"Name the {role} column on the Data page first."
        own[key] = own.get(key, {}) | ({"disabled": True, "help": about} if lacking else {})
    if not (trial.patient or trial.rows_are_clusters or given.cluster):
        own["cluster"] = None
    lists = ("period_effects", "cluster")
    study.controls("model", MODEL, places=places, own=own | dict.fromkeys(lists))
    study.controls("data", "randomized", places=places)
    study.controls("model", *lists, places=places, own=own)
    learnt = RESPONSES[model_of(settings).forecast].learns_form
    shape = {"shape": {"default": None if learnt else "linear"}}
    for index, component in enumerate(settings.components):
        study.controls(f"components.{index}", MODEL, places=places, own=shape, of=component.title)
    if len(settings.components) > 1 or given.interactions:
        label = "Interactions: components that strengthen or weaken each other"
        study.control("model.interactions", label, value=model_of(settings).interactions, help=None)


def _with_time(settings: Settings, time: str) -> Settings:
    return settings.changed("model", **{key: key == time or None for key in [*TIMES][1:]})
