"""The response to each dose: as forecast, or as observed against the fitted shapes."""

import altair as alt
import numpy as np

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.charts.building import (
    Datasets,
    Spec,
    across,
    at,
    chart,
    drawing,
    in_percent,
    layer,
    series,
    tips,
    up,
)
from lago_app.charts.style import BLUE, GREY, SERIES
from lago_app.wording import numbers as say
from lago_app.wording.choices import SHAPES
from lago_app.wording.numbers import Numbers


def learnt_curves(analysis: StudyAnalysis) -> dict[str, Spec]:
    """The forecast along each dose that is more than yes or no, by title. All share one scale."""
    numbers, curves, pictures = Numbers.of(analysis), analysis.decision.curves, {}
    limits = np.concatenate([curve.interval.ravel() for curve in curves])
    for component, curve in zip(analysis.settings.components, curves, strict=True):
        if component.is_switch:
            continue
        datasets: Datasets = {
            "curve": {
                "x": curve.doses,
                "y": curve.mean,
                "lower": curve.interval[0],
                "upper": curve.interval[1],
                "dose": [say.dose_text(component, dose) for dose in curve.doses],
                "mean": [numbers.outcome(mean) for mean in curve.mean],
                "interval": [numbers.between(ends) for ends in curve.interval.T],
            },
            "untried": {"x": curve.doses[[0, -1]], "x2": curve.tried},
            "scale": {"y": [limits.min(), limits.max()]},
        }
        titles = say.axis_title(component), say.capital(analysis.settings.outcome.title)
        pictures[component.title] = in_percent(_learnt_curve(datasets, *titles), numbers.is_share)
    return pictures


@drawing
def _learnt_curve(dose: str, outcome: str) -> alt.LayerChart:
    x, y = across("x", dose, nice=False), up("y", outcome)
    tooltip = tips(dose="Dose", mean="Predicted", interval="Interval")
    layers = [
        layer("untried").mark_rect(color=GREY, opacity=0.16).encode(x, x2="x2"),
        layer("scale").mark_point(opacity=0).encode(y),
        layer("curve").mark_area(color=BLUE, opacity=0.25).encode(x, at(y, "lower"), y2="upper"),
        layer("curve").mark_line(color=BLUE, strokeWidth=3).encode(x, y),
        layer("curve").mark_circle(opacity=0, size=200).encode(x, y, tooltip=tooltip),
    ]
    return chart("The expected outcome against the dose, with its interval", layers, 250)


def against_observed(analysis: StudyAnalysis) -> dict[str, Spec]:
    """A picture for each component that could show a curve, by its title."""
    numbers, pictures = Numbers.of(analysis), {}
    for column, (shapes, found) in analysis.dose_responses.items():
        component, names = numbers.component(column), [SHAPES[shape] for shape in shapes]
        datasets: Datasets = {
            "groups": {
                "x": found.doses,
                "y": found.observed,
                "patients": found.patients,
                "dose": [say.dose_text(component, dose) for dose in found.doses],
                "mean": [numbers.outcome(mean) for mean in found.observed],
                "count": [f"{patients:,.0f}" for patients in found.patients],
            },
            "curves": {
                "x": np.tile(found.grid, len(names)),
                "y": found.curves.ravel(),
                "shape": np.repeat(names, len(found.grid)).tolist(),
            },
        }
        titles = say.axis_title(component), say.capital(analysis.settings.outcome.title)
        pictures[component.title] = in_percent(
            _against_observed(datasets, *titles), numbers.is_share
        )
    return pictures


@drawing
def _against_observed(dose: str, outcome: str) -> alt.LayerChart:
    x, y = across("x", dose, padding=10, nice=False), up("y", outcome, padding=10)
    names = list(SHAPES.values())
    size = alt.Size("patients:Q", legend=None).scale(range=[40, 300])
    tooltip = tips(dose="Dose", mean="Adjusted mean", count="Patients")
    dashes = alt.StrokeDash("shape:N", legend=None).scale(
        domain=names, range=[[1, 0], [8, 3], [2, 3]]
    )
    colours = series("shape", names, colours=SERIES[: len(names)])
    layers = [
        layer("curves").mark_line(strokeWidth=2.5).encode(x, y, colours, dashes),
        layer("groups")
        .mark_circle(color="#7f8791", opacity=0.85)
        .encode(x, y, size, tooltip=tooltip),
    ]
    return chart("Observed means against each fitted shape", layers, 280)
