"""Confidence map: which packages reach the goal, and how sure that is."""

import streamlit as st

from lago_app.report import sheets
from lago_app.ui import confidence, display, layout, text
from lago_app.wording import answers, notices

layout.heading("Which packages reach the goal, and how sure is that?")
analysis = layout.analysed("goal")
confidence.explorer(analysis)

st.header("The confidence set", anchor=False)
with layout.guarded():
    text.say(answers.confidence_set(analysis), answers.profile(analysis.decision))
    st.caption(
        "A package is in the set when its interval contains the goal. Packages that clearly "
        "overshoot the goal are outside it, as are those that clearly fall short."
    )
    display.notices(notices.answer_notices(analysis))
    found = analysis.decision.confidence_set
    if found and found.points:
        name = sheets.file_name(analysis.settings, "-confidence-set.csv")
        display.download("Confidence set (CSV)", lambda: sheets.confidence_set(analysis), name)
        if found.sampled:
            st.caption("The file holds the sampled packages that are in the set.")
        elif found.points > sheets.MOST_ROWS:
            st.caption(f"The file holds the cheapest {sheets.MOST_ROWS:,} packages of the set.")

layout.folded("Level, band and grid", confidence.settings)
layout.link("next_stage", "Next: what does each center get?")
layout.python_step("map")
