"""Optimal package: what to buy, and what if prices, goal or budget change."""

from functools import partial

import streamlit as st

from lago_app.ui import layout
from lago_app.ui.optimal import answer, curves, limits, questions, scenarios, sliders

layout.heading("What should we buy?")
analysis = layout.analysed("fitted")

controls, result = st.columns([2, 3], gap="large")
with controls:
    sliders.draw(analysis)
with result, layout.guarded("next_stage"):
    answer.draw(analysis)
    with controls if len(analysis.settings.components) <= 2 else result:
        answer.cautions(analysis)

parts = {
    "Doses and center": limits.draw,
    "Cost curves": curves.draw,
    "Budget": questions.budget,
    "Break-even prices": questions.break_even,
    "How sure?": questions.sureness,
    "My own package": questions.own_package,
    "Scenarios": scenarios.draw,
}
layout.tabs("what if", {name: partial(draw, analysis) for name, draw in parts.items()})

layout.link("map", "Next: which packages reach the goal?")
layout.python_step("optimal")
