"""Optimal package: what to buy, and what if prices, goal or budget change."""

from functools import partial

import streamlit as st

from lago_app.ui import layout
from lago_app.ui.optimal import answer, curves, limits, questions, scenarios

layout.heading("What should we buy?")
analysis = layout.analysed("fitted")

parts = {
    "Doses and center": limits.draw,
    "Cost curves": curves.draw,
    "Budget": questions.budget,
    "Break-even prices": questions.break_even,
    "How sure?": questions.sureness,
    "My own package": questions.own_package,
    "Scenarios": scenarios.draw,
}
# The first tab shows nothing that a slider changes.
still = st.session_state.get("what if", "Doses and center") == "Doses and center"
answer.with_sliders(analysis, alone=still and not layout.is_open(layout.PYTHON))
layout.tabs("what if", {name: partial(draw, analysis) for name, draw in parts.items()})

layout.link("map", "Next: which packages reach the goal?")
layout.python_step("optimal")
