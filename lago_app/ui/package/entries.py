"""In the place of an answer, while prices or the goal are placeholders: a request for them."""

from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import what_if
from lago_app.schema.study import Settings
from lago_app.ui import display, layout, text
from lago_app.ui.data import timing
from lago_app.ui.forms import study
from lago_app.views import stated
from lago_app.views.fit import assumptions
from lago_app.views.fit.effects import at_a_glance
from lago_app.views.notices.form import AVERAGE
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.numbers import Numbers
from lago_app.views.package import answers


def ask(analysis: StudyAnalysis) -> None:
    """The boxes to fill in, beside what the data say without them."""
    boxes, effects = st.columns([2, 3], gap="large")
    with boxes:
        text.answer(answers.still_to_enter(analysis))
        direction()
        _boxes(analysis)
    with effects, layout.guarded():
        st.markdown(
            "**What we suppose**" if analysis.is_what_if else "**What the data say so far**"
        )
        display.show((stated.supposed if analysis.is_what_if else at_a_glance)(analysis))
        text.caption(answers.attainable(analysis))
        layout.cautions(notices(analysis, Results.EFFECTS))


def direction() -> None:
    options: dict[str, Any] = {"required": True, "label_visibility": "collapsed"}
    study.control("goal.direction", widget=st.segmented_control, **options)


def _boxes(analysis: StudyAnalysis) -> None:
    settings, goal = analysis.settings, analysis.settings.goal
    box: dict[str, Any] = {"optional": False, "placeholder": "enter", "help": None}
    study.control(
        "goal.target",
        answers.goal_label(settings),
        key="first goal",
        value=None if goal.placeholder else goal.value,
        edit=what_if.with_goal,
        percent=settings.outcome.is_share,
        **box,
    )
    places = layout.places(2 if len(settings.components) > 3 else 1)
    for index, component in enumerate(settings.components):
        if (price := what_if.unit_price(component)) is not None:
            with next(places):
                study.control(
                    f"components.{index}.cost.1",
                    Numbers.of(analysis).price_title(component),
                    key=f"first price {index}",
                    value=None if component.placeholder else price,
                    edit=partial(_with_price, index),
                    **box,
                )
                timing.ask(analysis, index)


def _with_price(index: int, settings: Settings, price: float) -> Settings:
    return what_if.with_price(settings, index, price)


def offer_forecast(analysis: StudyAnalysis) -> None:
    """For a study that takes the response as known. It is never switched unasked."""
    if not (analysis.is_what_if or analysis.response.learns_form):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(assumptions.OFFER)
            study.button(AVERAGE.label, AVERAGE.edit, key="offer")
