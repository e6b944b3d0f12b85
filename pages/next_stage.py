"""Next stage: what each center gets next, and whether it is worth going on."""

from functools import partial

import streamlit as st

from lago_app.ui import layout, scale_up, session
from lago_app.ui.next_stage import centers, first, power, records
from lago_app.views.scale_up import DECIDE

layout.heading("What does each center get next, and is it worth going on?")
if session.study().is_what_if:
    ways = {"The first stage": first.draw, DECIDE: scale_up.worth}
    layout.tabs("first", {name: partial(draw, layout.analysed()) for name, draw in ways.items()})
    st.stop()
analysis = layout.analysed("fitted")
is_wedge = power.is_wedge(analysis)

parts = {
    "A package for each center": centers.draw,
    **({power.WEDGE: power.wedge} if is_wedge else {"Power and futility": power.parallel}),
    DECIDE: scale_up.worth,
    "Record of decisions": records.draw,
    "What the trial has learnt": records.learnt,
}
layout.tabs("next", {name: partial(draw, analysis) for name, draw in parts.items()})

layout.link("scale_up", "Next: one budget for many facilities")
layout.python_step("next_stage")
