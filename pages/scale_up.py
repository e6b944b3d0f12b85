"""Scale up: who gets what under one budget, and what that buys."""

from lago_app.ui import layout, scale_up
from lago_app.views.scale_up import DECIDE

layout.heading("With one budget, who gets what, and what does it buy?")
analysis = layout.analysed("response")

scale_up.facilities(analysis)
if any(component.placeholder for component in analysis.settings.components):
    layout.has_goal(analysis)
else:
    with layout.guarded():
        scale_up.plan(analysis)

layout.link("next_stage", DECIDE, tab=DECIDE)
layout.link("report", "Next: the report")
if analysis.settings.scale_up.budget is not None:
    layout.python_step("scale_up")
