"""In the place of an answer, while prices or the goal are placeholders: a request for them."""

from functools import partial

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.choices import DIRECTIONS
from lago_app.schema.study import Settings
from lago_app.study import what_if
from lago_app.ui import display, layout, text, widgets
from lago_app.views import numbers as say
from lago_app.views.fit import about_fit, about_model
from lago_app.views.fit.charts import forest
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
        st.markdown("**What the data say so far**")
        text.say(about_fit.overall(analysis))
        display.chart(forest(analysis))
        text.caption(answers.attainable(analysis))
        layout.cautions(notices(analysis, Results.EFFECTS))


def direction() -> None:
    widgets.field(
        st.segmented_control,
        "Direction",
        "goal.direction",
        "at-least",
        **widgets.named(DIRECTIONS),
        required=True,
        label_visibility="collapsed",
    )


def _boxes(analysis: StudyAnalysis) -> None:
    settings, goal = analysis.settings, analysis.settings.goal
    box = partial(widgets.setting, widgets.decimal, placeholder="enter")
    value = None if goal.placeholder else goal.value
    label, share = answers.goal_label(settings), settings.outcome.is_share
    widgets.outcome(label, "first goal", value, what_if.with_goal, share, placeholder="enter")
    places = layout.places(2 if len(settings.components) > 3 else 1)
    for index, component in enumerate(settings.components):
        if (price := what_if.unit_price(component)) is not None:
            label = Numbers.of(analysis).in_currency(f"Price of {say.priced(component)}")
            value = None if component.placeholder else price
            with next(places):
                box(label, f"first price {index}", value, partial(_with_price, index))


def _with_price(index: int, settings: Settings, price: float) -> Settings:
    return what_if.with_price(settings, index, price)


def offer_forecast(analysis: StudyAnalysis) -> None:
    """For a study that takes the response as known. It is never switched unasked."""
    if not analysis.fitted.fit.model.averaged:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(about_model.OFFER)
            widgets.edit_button(AVERAGE.label, AVERAGE.edit, key="offer")
