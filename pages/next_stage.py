"""Next stage: what each center gets next, and whether it is worth going on."""

from functools import partial

from lago_app.ui import layout
from lago_app.ui.next_stage import centers, power, records, wedge

layout.heading("What does each center get next, and is it worth going on?")
analysis = layout.analysed("fitted")

parts = {
    "A package for each center": centers.draw,
    **({wedge.TAB: wedge.draw} if wedge.applies(analysis) else {"Power and futility": power.draw}),
    "Record of decisions": records.draw,
    "What the trial has learnt": records.history,
}
layout.tabs("next", {name: partial(draw, analysis) for name, draw in parts.items()})

layout.link("report", "Next: the report")
layout.python_step("next_stage")
