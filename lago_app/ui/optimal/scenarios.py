"""Named scenarios: pinned, compared, and brought back."""

from functools import partial

import streamlit as st

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.study import what_if
from lago_app.ui import display, layout, session, widgets
from lago_app.ui.optimal import questions
from lago_app.wording import tables


def draw(analysis: StudyAnalysis) -> None:
    name, pin = st.columns([3, 1], vertical_alignment="bottom")
    name.text_input("Name the present prices, goal, doses and center", key="scenario name")
    pin.button("Pin as a scenario", on_click=widgets.action(_pin), width="stretch")
    scenarios = {scenario.name: scenario for scenario in analysis.settings.scenarios}
    if not scenarios:
        st.caption("Pinned scenarios are compared here, marked on the maps, and put in the report.")
        return
    display.table(tables.scenarios(analysis))
    which, restore, remove = st.columns([2, 1, 1], vertical_alignment="bottom")
    chosen = which.selectbox("Scenario", list(scenarios))
    with restore:
        widgets.edit_button(
            "Bring it back",
            partial(what_if.brought_back, scenario=scenarios[chosen]),
            help="The present settings are pinned first, so nothing is lost.",
            disabled=isinstance(analysis.scenarios[chosen], str),
            width="stretch",
        )
    with remove:
        widgets.edit_button("Remove it", partial(what_if.unpinned, name=chosen), width="stretch")


def _pin() -> None:
    if session.change(partial(what_if.pinned, name=st.session_state["scenario name"])):
        st.session_state["scenario name"] = ""


def with_own_package(analysis: StudyAnalysis) -> None:
    st.markdown("**A package of my own**")
    with layout.guarded():
        questions.own_package(analysis)
    st.markdown("**Scenarios**")
    draw(analysis)
