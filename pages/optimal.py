"""Optimal package: what to buy, and what if prices, goal or budget change."""

from functools import partial

import streamlit as st

from lago_app.ui import layout
from lago_app.ui.package import answer, entries, goals, limits, questions, rules

layout.heading("What should we buy?")
analysis = layout.analysed("response")

parts = {"Doses and center": limits.draw, "Costs and rules": rules.draw, "Add a goal": goals.draw}
if analysis.settings.has_placeholders:
    entries.ask(analysis)
else:
    parts |= {
        "Budget": questions.budget,
        "Other prices and goals": questions.sweep,
        "How sure?": questions.how_sure,
        "Compare": questions.with_own_package,
    }
    # The first part shows nothing that a slider changes.
    still = st.session_state.get("what if") in (None, "Doses and center")
    answer.with_sliders(analysis, alone=still and not layout.is_open(layout.PYTHON))
if analysis.is_what_if:
    del parts["Add a goal"]
if analysis.response.known:
    parts.pop("How sure?", None)
layout.one_of(
    "what if",
    "Set the details, or ask more",
    {name: partial(draw, analysis) for name, draw in parts.items()},
    first=any(component.bounds_from_data for component in analysis.settings.components),
)

layout.link("map", "Next: which packages reach the goal?")
layout.python_step("optimal")
