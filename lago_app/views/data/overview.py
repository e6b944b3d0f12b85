"""What do the rows look like, before any model?"""

from __future__ import annotations

from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Picture, View
from lago_app.views.data.doses import noun
from lago_app.views.data.rollout import MOST_CENTERS, MOST_PERIODS
from lago_app.views.drawing import (
    BLUE,
    GREY,
    PAPER,
    Spec,
    across,
    alt,
    are_whole,
    chart,
    drawing,
    in_percent,
    layer,
    named_rows,
    series,
    ticks,
    tips,
    up,
)
from lago_app.views.numbers import Numbers, capital
from lago_core.trial.description import CenterPeriods, by_center_and_period

MOST_STAGE_COLOURS = 12
STATES = ("No package", "A package")


def pictures(analysis: StudyAnalysis) -> View:
    """Centers by periods, and the outcome over time; without periods, the outcome by dose."""
    trial = analysis.observed.trial
    found = by_center_and_period(trial)
    fits = len(found.centers) <= MOST_CENTERS and len(found.periods) <= MOST_PERIODS
    if trial.center and fits:
        about = (
            "A row for each center. Grey is no package, and 100% the largest dose of everything."
        )
        yield Picture("Who got how much, and when", lambda: _doses(analysis, found), about)
    if len(found.periods) > 1 and fits and len(found.mean) > len(found.centers):
        about = f"The outcome{', with a line for each center' * bool(trial.center)}. "
        yield Picture("The outcome over time", lambda: _outcomes(analysis, found), about + RAW)
    else:
        yield Picture(
            "The outcome at each dose",
            lambda: [_by_dose(analysis, c.column) for c in analysis.settings.components],
            f"Each dot is the mean outcome at about one dose; larger dots rest on more data. {RAW}",
        )


RAW = "Nothing is adjusted for."


def _cells(analysis: StudyAnalysis, found: CenterPeriods) -> dict[str, object]:
    when = [capital(say.labelled(label, noun(analysis))) for label in found.periods]
    return {
        "center": [found.centers[code] for code in found.center],
        "x": found.period + 1.0,
        "when": [when[code] for code in found.period],
    }


def _doses(analysis: StudyAnalysis, found: CenterPeriods) -> Spec:
    numbers, names = Numbers.of(analysis), list(analysis.observed.trial.doses)
    said = [
        ", ".join(say.amounts(zip(map(numbers.component, names), own, strict=True)))
        for own in found.doses.round(10)
    ]
    edges = {"left": found.period + 0.5, "right": found.period + 1.5}
    data = _cells(analysis, found) | edges | {"share": found.strength, "doses": said}
    return _grid({"cells": data}, len(found.periods), len(found.centers), noun(analysis))


def _along(periods: int, noun: str, field: str) -> alt.X:
    x = across(field, f"{capital(noun)}, counted from the first" if periods > 1 else None)
    x = x.scale(domain=[0.5, periods + 0.5], nice=False, zero=False)
    values = list(range(1, periods + 1, 1 + periods // 16)) * (periods > 1)
    return x.axis(values=values, tickCount=2 * len(values), format="d", grid=False, ticks=False)


@drawing
def _grid(periods: int, rows: int, noun: str) -> alt.LayerChart:
    y = named_rows("center").axis(
        labelFontSize=10, labelLimit=110, labelOverlap=True, labelSeparation=0, ticks=False
    )
    colour = alt.Color("share:Q", title="Size of package").scale(
        domain=[0, 0.001, 1], range=[f"{GREY}33", "#b9dcf3", "#0f62a0"], interpolate="rgb"
    )
    colour = colour.legend(orient="top", titleOrient="left", format="%", gradientLength=130)
    cells = layer("cells").mark_rect(stroke=PAPER, strokeWidth=1 if rows <= 60 else 0)
    about = tips(center="Center", when="When", doses="Had")
    cells = cells.encode(_along(periods, noun, "left"), y, colour, x2="right", tooltip=about)
    height = min(max(110 + 10 * rows, 240), 380)
    return chart(f"The doses of each center in each {noun}", [cells], height)


def _outcomes(analysis: StudyAnalysis, found: CenterPeriods) -> Spec:
    numbers = Numbers.of(analysis)
    data = _cells(analysis, found) | {"y": found.mean}
    data["mean"] = [numbers.outcome(mean) for mean in found.mean]
    data["state"] = [STATES[int(share > 0)] for share in found.strength]
    title = capital(analysis.settings.outcome.title)
    spec = _lines({"cells": data}, len(found.periods), noun(analysis), title)
    return in_percent(spec, numbers.is_share)


@drawing
def _lines(periods: int, noun: str, outcome: str) -> alt.LayerChart:
    x, y = _along(periods, noun, "x"), up("y", outcome)
    lines = layer("cells").mark_line(color=GREY, strokeWidth=1, opacity=0.45)
    dots = layer("cells").mark_circle(size=26, opacity=0.9)
    state = series("state", STATES, "Had", colours=[GREY, BLUE])
    about = tips(center="Center", when="When", mean="Outcome")
    layers = [lines.encode(x, y, detail="center:N"), dots.encode(x, y, state, tooltip=about)]
    return chart(f"The outcome of each center in each {noun}", layers, 290)


def _by_dose(analysis: StudyAnalysis, column: str) -> Spec:
    """The observed mean outcome in groups of like doses, for each stage."""
    numbers, found = Numbers.of(analysis), analysis.observed.by_dose(column)
    component, stages = numbers.component(column), analysis.observed.trial.stage
    data = {
        "x": found.dose,
        "y": found.mean,
        "patients": found.patients,
        "stage": found.stage,
        "dose": [say.dose_text(component, dose) for dose in found.dose],
        "mean": [numbers.outcome(mean) for mean in found.mean],
        "count": [f"{patients:,.0f}" for patients in found.patients],
    }
    coloured = stages.levels if stages and len(stages.levels) <= MOST_STAGE_COLOURS else ()
    whole = bool(component.step) and are_whole(analysis.observed.dose_ranges[column])
    dose, outcome = say.axis_title(component), say.capital(analysis.settings.outcome.title)
    spec = _dots({"groups": data}, dose, whole, outcome, tuple(coloured))
    return in_percent(spec, numbers.is_share)


@drawing
def _dots(dose: str, whole: bool, outcome: str, stages: tuple[str, ...]) -> alt.LayerChart:
    dots = (
        layer("groups")
        .mark_circle(opacity=0.8, color=BLUE)
        .encode(
            across("x", dose, padding=14, nice=False).axis(ticks(whole)),
            up("y", outcome, padding=14, nice=False),
            alt.Size("patients:Q", legend=None).scale(range=[30, 420]),
            *([series("stage", stages, "Stage")] if stages else []),
            tooltip=tips(stage="Stage", dose="Dose", mean="Mean outcome", count="Patients"),
        )
    )
    return chart("The mean outcome against the dose, by stage", [dots], 320)
