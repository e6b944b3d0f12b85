"""A study's maps, centered on its recommendation."""

from typing import Any

import numpy as np

from lago_app.analysis.failure import Failure
from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.package.slices import Slice
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import Settings
from lago_app.views import numbers as say
from lago_app.views.blocks import Picture
from lago_app.views.drawing import Spec, titled
from lago_app.views.marks import Marks
from lago_app.views.numbers import Numbers
from lago_app.views.package.drawn_map import confidence_map, cost_map, small_map
from lago_core.arrays import Floats
from lago_core.errors import listed

MOST_STAGE_MAPS = 6
EXPLAINED = {
    "chance": "Colour shows each package's chance of truly reaching the goal.",
    "mean": "Colour shows the predicted {outcome}.",
    "zones": "A package surely reaches the goal when its whole {level} band does, and surely "
    "misses when none of its band does.",
    "lower": "Colour shows the lower limit of the {level} band, which holds for all packages at "
    "once.",
    "upper": "Colour shows the upper limit of the {level} band, which holds for all packages at "
    "once.",
    "width": "Colour shows the width of the {level} band: the stronger, the less is known.",
}


def study_marks(analysis: StudyAnalysis, view: Slice) -> Marks:
    """The recommendation, the doses tried, scenarios, and the sure package if it is in view."""
    named, decision = scenario_packages(analysis), analysis.decision
    if decision.sure and not np.delete(doses_of(decision.sure) - view.held, view.axes).any():
        named |= {f"{say.level(decision.assurance)} sure": doses_of(decision.sure)}
    assert decision.recommendation
    tried = None if analysis.is_what_if else analysis.observed.tried(view.axes)
    return Marks.around(decision.recommendation, tried=tried, named=named)


def scenario_packages(analysis: StudyAnalysis) -> dict[str, Floats]:
    return {
        name: doses_of(decision.recommendation)
        for name, decision in analysis.scenarios.items()
        if not isinstance(decision, Failure) and decision.recommendation
    }


def by_stage(analysis: StudyAnalysis) -> list[Spec]:
    """Small maps of the chance after the first stages that could be fitted, and after the last."""
    if analysis.decision.problem is None:
        return []
    last = analysis.decision.slice()
    fitted = [(stage, d) for stage, d in analysis.history.items() if not isinstance(d, Failure)]
    specs = []
    for stage, then in fitted[: MOST_STAGE_MAPS - 1] + fitted[MOST_STAGE_MAPS - 1 :][-1:]:
        assert then.problem and then.recommendation
        view = Slice(then.problem, last.axes, doses_of(then.recommendation))
        spec = small_map(view, Numbers.of(analysis), Marks.around(then.recommendation))
        specs.append(titled(spec, f"After {say.labelled(stage, analysis.fitted.step_noun)}"))
    return specs


def stage_caption(analysis: StudyAnalysis) -> str:
    view = analysis.decision.slice()
    shades = "The bluer a package, the better its chance of reaching it."
    if len(view.axes) == 1:
        shades = "The shading is the interval."
    start = "The diamond is the package recommended then, and the orange line is the goal."
    others = " The other doses are as in that package." * bool(held(analysis, view))
    return f"{start} {shades}{others}"


def caption(analysis: StudyAnalysis, view: Slice, shade: str, plain: bool = False) -> str:
    if len(view.axes) == 1:
        text = "The interval is for one dose; the wider band holds for all doses at once."
        text = "The shading is the interval." if plain else text
    else:
        outcome, level = analysis.settings.outcome.title, say.level(analysis.decision.level)
        text = EXPLAINED[shade].format(outcome=outcome, level=level)
    stepped = any(view.problem.components[axis].step for axis in view.axes)
    if stepped and not plain and view.dotted.any():
        text += " Purple dots are the confidence set's packages in whole steps."
    if analysis.settings.scenarios:
        text += " Squares only mark the scenarios' packages: the map is for the present settings."
    return f"{text} {held(analysis, view)}".strip()


def held(analysis: StudyAnalysis, view: Slice) -> str:
    return held_doses(analysis.settings, view)


def held_doses(settings: Settings, view: Slice) -> str:
    """Which doses the picture does not vary; empty if it varies all."""
    doses = zip(settings.components, view.held, strict=True)
    others = say.amounts(own for index, own in enumerate(doses) if index not in view.axes)
    return f"The rest is as in the marked package: {listed(others)}." if others else ""


def picture(analysis: StudyAnalysis, shade: str, plain: bool, height: int = 340) -> Picture:
    def draw() -> Spec:
        view = analysis.decision.slice()
        marks = study_marks(analysis, view)
        return confidence_map(view, Numbers.of(analysis), marks, shade, height, plain)

    name = "Each package's chance of the goal" if shade == "chance" else "Each package's outcome"
    return Picture(name, draw, lambda: caption(analysis, analysis.decision.slice(), shade, plain))


def of_costs(analysis: StudyAnalysis, name: str, about: str, height: int, **marked: Any) -> Picture:
    """The goal against lines of equal cost. `marked` is as in `Marks`."""
    best, view = analysis.decision.recommendation, analysis.decision.slice()
    assert best
    marks, about = Marks.around(best, **marked), f"{about} {held(analysis, view)}"
    return Picture(name, lambda: cost_map(view, Numbers.of(analysis), marks, height), about)


def why_cheapest(analysis: StudyAnalysis, view: Slice) -> str:
    best = analysis.decision.recommendation
    if len(view.axes) == 1 or best is None or best.status != "optimal":
        return ""
    stepped = any(view.problem.components[axis].step for axis in view.axes)
    allowed = " that is allowed" * view.problem.menu.has_rules
    return (
        "Every package on the dashed line costs the same as the cheapest, and no cheaper "
        f"one{' in whole steps' if stepped else ''}{allowed} "
        f"reaches {'every' if view.problem.also else 'the'} goal."
    )
