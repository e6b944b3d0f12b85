"""Report: what to hand to the committee."""

import streamlit as st

from lago_app.ui import layout, report
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results

layout.heading("What do we hand to the committee?")
analysis = layout.analysed()
if analysis.settings.has_placeholders:
    layout.link("optimal", "Set the goal and prices on Optimal package")
else:
    layout.cautions(notices(analysis, Results.ENTRIES))
contents, html = report.prepared(analysis)

report.downloads(analysis, contents, html)
st.caption(
    "The report opens offline and holds no patient rows. The script reproduces its numbers from "
    f"the study file{', which does hold the rows' * (not analysis.is_what_if)}."
)
layout.folded("Single tables and charts", lambda: report.pieces(analysis, contents))
if not analysis.is_what_if:
    layout.folded("Save as a what-if, for others to explore", lambda: report.what_if(analysis))
with st.container(border=True):
    st.iframe(html, height=620)

layout.python_step("report")
