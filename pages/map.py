"""Confidence map: which packages reach the goal, and how sure that is."""

from lago_app.ui import layout
from lago_app.ui.package import confidence, entries
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results

layout.heading("Which packages reach the goal, and how sure is that?")
analysis = layout.analysed("fitted")

with layout.guarded():
    if analysis.settings.has_placeholders:
        entries.ask(analysis)
    elif layout.has_goal(analysis):
        confidence.explorer(analysis)
        layout.cautions(notices(analysis, Results.PACKAGE))
        confidence.the_set(analysis)

layout.folded("Level, band and grid", confidence.settings)
layout.link("next_stage", "Next: what does each center get?")
layout.python_step("map")
