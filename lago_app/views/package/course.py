"""What does the package do as time goes on, and how long does each dose last?"""

from __future__ import annotations

import numpy as np

from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Paragraph, Picture, View
from lago_app.views.drawing import (
    BLUE,
    FAINT_INK,
    GREY,
    Datasets,
    Spec,
    across,
    alt,
    at,
    chart,
    drawing,
    in_percent,
    layer,
    ticks,
    tips,
    up,
)
from lago_app.views.marks import CURVE, DASHED, GOAL, key, key_layer
from lago_app.views.numbers import Numbers
from lago_core import outcome_by_period
from lago_core.forecast.learnt import ADDS_UP, BUILDS, LATE, WEARS_OFF

ENTRIES = ("Predicted", "Interval", "Goal", "No package")
LASTS = {
    LATE: "to start about {} late",
    BUILDS: "to build up over about {}",
    ADDS_UP: "to add up for all of the {} that were followed",
    WEARS_OFF: "to wear off, by half in about {}",
}


def suits(analysis: StudyAnalysis) -> bool:
    """Stated effects hold in every period alike, so there is nothing to draw."""
    timed = analysis.settings.ways and analysis.horizon > 1 and not analysis.is_what_if
    return bool(timed and analysis.decision.problem)


def picture(analysis: StudyAnalysis, height: int = 340) -> View:
    """Of the package that the study goes on with."""
    if suits(analysis):
        name = f"The outcome in each {Numbers.of(analysis).timing.noun}"
        yield Picture(name, lambda: _course(analysis, height), lambda: _caption(analysis))


def memories(analysis: StudyAnalysis) -> dict[str, str]:
    """A sentence for each dose of which the data say that it is not at work just as it is given."""
    numbers = Numbers.of(analysis)
    return {
        name: f"The effect of {numbers.component(name).title} seems "
        f"{LASTS[found.kind].format(say.counted(found.periods, numbers.timing.noun))}."
        for name, found in analysis.fitted.memories.items()
    }


def _caption(analysis: StudyAnalysis) -> str:
    decision, numbers = analysis.decision, Numbers.of(analysis)
    assert decision.planned
    learnt = [*memories(analysis).values()] if decision.response.learns_form else []
    return Paragraph(
        f"The outcome to expect with {numbers.package(decision.planned.package)}, and with no",
        f"package, each with its {say.level(decision.level)} interval.",
        "This study's model takes each dose to act in full at once, and not to wear off."
        * (not decision.response.learns_form),
        *learnt,
    ).text


def _course(analysis: StudyAnalysis, height: int) -> Spec:
    decision, numbers = analysis.decision, Numbers.of(analysis)
    assert decision.problem and decision.planned
    found = outcome_by_period(decision.problem, decision.planned.package)
    followed, horizon = analysis.observed.trial.follow_up, analysis.horizon
    none = dict(
        zip(("y", "lower", "upper"), (found.untreated, *found.untreated_interval), strict=True)
    )
    ends = np.array([followed] * (followed <= horizon), float)
    datasets: Datasets = {
        "course": {
            "x": found.periods,
            "y": found.mean,
            "lower": found.interval[0],
            "upper": found.interval[1],
            "mean": [numbers.outcome(mean) for mean in found.mean],
            "interval": [numbers.between(limits) for limits in found.interval.T],
        },
        "none": {"x": [1, horizon]} | {name: [value] * 2 for name, value in none.items()},
        "goal": {"y": [decision.problem.target]},
        "end": {"x": ends},
        **key(ENTRIES),
    }
    periods = say.capital(f"{numbers.timing.noun}s with the package")
    outcome = say.capital(analysis.settings.outcome.title)
    return in_percent(_drawn(datasets, periods, outcome, height), numbers.is_share)


@drawing
def _drawn(periods: str, outcome: str, height: int) -> alt.LayerChart:
    x, y = across("x", periods, nice=False).axis(ticks(True)), up("y", outcome)
    low, tooltip = at(y, "lower"), tips(x="After", mean="Predicted", interval="Interval")
    # The words stand on whichever side of the line has room.
    side = "datum.x > (domain('x')[0] + domain('x')[1]) / 2"
    words = layer("end").mark_text(
        text="The trial's follow-up ends",
        align=alt.ExprRef(f"{side} ? 'right' : 'left'"),
        dx=alt.ExprRef(f"{side} ? -6 : 6"),
        color=FAINT_INK,
        fontSize=13,
    )
    layers = [
        layer("none").mark_area(color=GREY, opacity=0.2).encode(x, low, y2="upper"),
        layer("course").mark_area(color=BLUE, opacity=0.27).encode(x, low, y2="upper"),
        layer("none").mark_line(color=GREY, strokeWidth=2).encode(x, y),
        layer("goal").mark_rule(**GOAL).encode(y),
        layer("end").mark_rule(**DASHED).encode(x),
        words.encode(x, y=alt.value(alt.ExprRef("height / 2"))),
        layer("course").mark_line(**CURVE).encode(x, y),
        layer("course").mark_circle(opacity=0, size=200).encode(x, y, tooltip=tooltip),
        key_layer(ENTRIES, orient="top", titleOrient="left"),
    ]
    return chart("The outcome in each period, with the package and with none", layers, height)
