"""Confidence map: which packages reach the goal, and how sure that is."""

from lago_app.ui import display, layout
from lago_app.ui.package import confidence, entries, reach
from lago_app.views.blocks import Section
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.package import cheapest
from lago_app.views.package.confidence import the_set

layout.heading("Which packages reach the goal, and how sure is that?")
analysis = layout.analysed("response")

with layout.guarded():
    if analysis.settings.has_placeholders:
        entries.ask(analysis)
    elif layout.has_goal(analysis):
        confidence.explorer(analysis)
        display.show(cheapest.recommendation(analysis))
        reach.buttons(analysis)
        display.show(cheapest.basis(analysis))
        layout.cautions(notices(analysis, Results.PACKAGE))
        display.show([Section("The confidence set", the_set(analysis))])
        confidence.download(analysis)

if not analysis.response.known:
    layout.folded("Level and grid", confidence.settings)
layout.link("next_stage", "Next: what does each center get?")
layout.python_step("map")
