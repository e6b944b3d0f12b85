"""The one place for what components cost beyond their price, and for what may go together."""

from functools import partial

from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.shared import RULES
from lago_app.ui import layout
from lago_app.ui.data import timing
from lago_app.ui.forms import study
from lago_app.ui.package import curves


def draw(analysis: StudyAnalysis) -> None:
    settings = analysis.settings
    for index, component in enumerate(settings.components):
        own = {"given": timing.edited(index)}
        study.row("components", index, RULES, title=component.title, own=own)
    if any(component.per_patient for component in settings.components):
        usual = "enter"
        if not analysis.is_what_if:
            usual = f"{analysis.observed.trial.center_sizes.mean():,.0f}, as in the average center"
        study.control("goal.patients", empty=usual, width=300)
    study.limits()
    layout.folded("Cost curves", partial(curves.draw, analysis))
