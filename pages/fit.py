"""Model fit: whether it worked, what each dose does, and whether the model can be trusted."""

from functools import partial

from lago_app.ui import display, layout, text
from lago_app.ui.fit import model
from lago_app.views import stated
from lago_app.views.blocks import Section
from lago_app.views.fit import assumptions, checks, effects, shapes
from lago_app.views.notices import form
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results

layout.heading("Did it work, and what does each dose do?")
model.draw(layout.analysed("observed"))
analysis = layout.analysed()

with layout.guarded():
    display.show(effects.overall(analysis))
    display.show(effects.in_detail(analysis, everything=True))

display.show([Section("What was stated, and what was found", stated.supposed(analysis))])
display.show([Section("Can it be trusted?", [assumptions.chosen(analysis)])])
layout.cautions(found := notices(analysis, Results.EFFECTS))
if not found:
    text.success("None of the checks found a problem.")
if not (analysis.fitted.fit.model.by_group or any(n.code == "clustering" for n in found)):
    display.show(checks.clustering(analysis))


def without_centers() -> None:
    if layout.has_goal(analysis):
        display.show(checks.each_center_left_out(analysis))


closer = {"Observed against fitted": checks.means, "Residuals": checks.residuals}
if any(form.shape(analysis)):
    display.show([Section("The shape of the response", shapes.compared(analysis))])
elif not analysis.fitted.response.learns_form:
    closer["Shapes"] = shapes.compared
parts = {name: partial(display.show, view(analysis)) for name, view in closer.items()}
several = (center := analysis.observed.trial.center) and len(center.levels) > 1
more = {"Each center left out": without_centers} if several else {}
layout.one_of("checks", "Take a closer look", {**parts, **more}, first=False)

layout.link("optimal", "Next: what should we buy?")
layout.python_step("fit")
