"""The sliders' answer: the recommendation, and the picture of why it is the cheapest."""

from contextlib import nullcontext
from functools import partial
from itertools import chain

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lago_app.analysis.study import StudyAnalysis
from lago_app.ui import display, layout, session, text, widgets
from lago_app.ui.package import entries, plan, reach, sliders
from lago_app.views.notices.listing import by_check
from lago_app.views.notices.notice import Results
from lago_app.views.numbers import Numbers
from lago_app.views.package import cheapest, course, resting


def with_sliders(analysis: StudyAnalysis, alone: bool) -> None:
    """When `alone`, a slider redraws only this part of the page, which is quicker."""
    controls, result = st.columns([2, 3], gap="large")
    below = st.container()
    with controls:
        entries.direction()
        _moving(analysis, alone, result, below)


@st.fragment
def _moving(
    drawn: StudyAnalysis, alone: bool, result: DeltaGenerator, below: DeltaGenerator
) -> None:
    analysis, state = session.analysis(), session.current()
    # While a slider is held, the rest of the page waits.
    behind = analysis is not drawn and (not alone or state.showing or state.unsaved)
    if (behind or state.messages) and not state.trying:
        st.rerun()
    # The answer goes out before the sliders, so that the browser paints it meanwhile.
    answered, held = False, bool(state.trying)
    with result, layout.guarded():
        _answer(analysis)
        answered = True
    sliders.draw(analysis)
    if answered:
        with result if len(analysis.settings.components) > 2 else nullcontext():
            _cautions(analysis, held)
    # A search for each assumption: it comes last, and waits for a held slider.
    with below, layout.guarded():
        st.empty()
        if answered and not held:
            display.show([*cheapest.further_picture(analysis), resting.section(analysis)])


def _answer(analysis: StudyAnalysis) -> None:
    if analysis.decision.recommendation is None:
        text.info("Set a goal, on the left, to see the cheapest package that reaches it.")
        return
    # The browser renders the whole page for whatever has come, so it is all worked out first.
    picture = course.picture if _over_time(analysis) else cheapest.picture
    words = [*cheapest.recommendation(analysis)]
    drawn = [*filter(None, picture(analysis)), *cheapest.basis(analysis)]
    display.show(words)
    sure = st.container()
    if course.suits(analysis):
        _choice_of_picture(analysis)
    display.show(drawn)
    # This takes a search of its own, so it follows the picture, and waits for a held slider.
    with sure:
        if session.current().trying:
            text.say("Let go to see what it costs to be sure.")
        else:
            display.show(cheapest.drivers(analysis))
            reach.buttons(analysis)
            plan.draw(analysis)


def _over_time(analysis: StudyAnalysis) -> bool:
    """Which of two pictures is shown. Both would halve the answers that a drag gives."""
    if not course.suits(analysis):
        return False
    state = st.session_state
    if state.setdefault("horizon shown", analysis.horizon) != analysis.horizon:
        state.update({"horizon shown": analysis.horizon, "over time": True})
    return bool(state.get("over time"))


def _choice_of_picture(analysis: StudyAnalysis) -> None:
    noun, state = Numbers.of(analysis).timing.noun, st.session_state
    names = {False: "Why this package", True: f"{noun.capitalize()} by {noun}"}
    shown, options = state.get("over time", False), widgets.named(names)
    options |= {"required": True, "label_visibility": "collapsed"}
    keep = partial(state.__setitem__, "over time")
    widgets.bound(st.segmented_control, "Picture", "picture", shown, keep, **options)


def _cautions(analysis: StudyAnalysis, held: bool) -> None:
    # The sliders themselves show when they are moved. Warnings on the model can take searches of
    # their own, so they stand as they were while one is held.
    held = held and "cautions" in st.session_state
    but = Results.ENTRIES | Results.EFFECTS if held else Results.ENTRIES
    found = by_check(analysis, Results.PACKAGE, but)
    st.session_state["cautions"] = found = st.session_state["cautions"] | found if held else found
    layout.cautions(chain(*found.values()))
    if any(component.bounds_from_data for component in analysis.settings.components):
        text.caption(
            "Doses are limited to those tried. Widen them under 'Doses and center', below."
        )
