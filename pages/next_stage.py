"""Next stage: what each center gets next, and whether it is worth going on."""

from functools import partial

import streamlit as st

from lago_app.ui import layout, session
from lago_app.ui.next_stage import centers, first, power, records

layout.heading("What does each center get next, and is it worth going on?")
if session.study().is_what_if:
    first.draw(layout.analysed())
    st.stop()
analysis = layout.analysed("fitted")
is_wedge = power.is_wedge(analysis)

parts = {
    "A package for each center": centers.draw,
    **({power.WEDGE: power.wedge} if is_wedge else {"Power and futility": power.parallel}),
    "Record of decisions": records.draw,
    "What the trial has learnt": records.learnt,
}
layout.tabs("next", {name: partial(draw, analysis) for name, draw in parts.items()})

layout.link("report", "Next: the report")
layout.python_step("next_stage")
