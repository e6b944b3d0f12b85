"""Pictures of the fit: effects, the response to each dose, and residuals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.choices import SHAPES
from lago_app.views import numbers as say
from lago_app.views.drawing import (
    BLUE,
    GREY,
    SERIES,
    Columns,
    Datasets,
    Spec,
    across,
    alt,
    at,
    chart,
    drawing,
    in_percent,
    layer,
    named_columns,
    named_rows,
    series,
    tips,
    up,
)
from lago_app.views.fit.about_fit import SCALES, changes
from lago_app.views.marks import CURVE, DASHED
from lago_app.views.numbers import Numbers, distinct
from lago_core import Fit
from lago_core.checks.residuals import Groups


def forest(analysis: StudyAnalysis) -> Spec:
    """What the whole intervention and each component do to the outcome, with intervals."""
    named = changes(analysis)
    title, share = analysis.settings.outcome.title, Numbers.of(analysis).is_share
    spans = [[100**share * limit for limit in found.difference] for _, found in named]
    return _forest([name for name, _ in named], spans, title + " (points)" * share)


def per_unit(fit: Fit, level: float, numbers: Numbers) -> Spec:
    """Each dose term's coefficient."""
    names, found = fit.terms.dose_names, fit.coefficients(level)
    spans = [(found[name].estimate, found[name].lower, found[name].upper) for name in names]
    terms = [say.capital(numbers.term(name)) for name in names]
    return _forest(terms, spans, f"{SCALES[fit.model.link]} per unit")


def _forest(terms: list[str], spans: Sequence[Sequence[float]], scale: str) -> Spec:
    estimate, lower, upper = np.array(spans).T
    data = {"term": distinct(terms), "estimate": estimate, "lower": lower, "upper": upper}
    title = f"Change in {scale}"
    return ranges(f"Forest plot. {title}", data, title, 66 + 32 * len(terms))


def ranges(description: str, data: Columns, title: str, height: int) -> Spec:
    """An `estimate` from `lower` to `upper` for each `term`, against a line at zero."""
    return _ranges({"ranges": data, "zero": {"estimate": [0.0]}}, description, title, height)


@drawing
def _ranges(description: str, title: str, height: int) -> alt.LayerChart:
    x, y = across("estimate", title, **_PADDED), named_rows("term")
    layers = [
        layer("zero").mark_rule(**DASHED).encode(x),
        layer("ranges").mark_rule(**CURVE).encode(at(x, "lower"), y, x2="upper"),
        layer("ranges").mark_circle(**_DOT).encode(x, y),
    ]
    return chart(description, layers, height)


def observed_against_fitted(analysis: StudyAnalysis) -> Spec:
    numbers, (names, found) = Numbers.of(analysis), analysis.fitted.center_means
    both = np.r_[found.observed, found.fitted]
    ends = [float(both.min()), float(both.max())]
    data = {
        "x": found.fitted,
        "y": found.observed,
        "patients": found.patients,
        "name": names,
        "fitted": [numbers.outcome(value) for value in found.fitted],
        "observed": [numbers.outcome(value) for value in found.observed],
    }
    datasets: Datasets = {"groups": data, "equal": {"x": ends, "y": ends}}
    spec = _observed_against_fitted(datasets, analysis.settings.outcome.title)
    return in_percent(spec, numbers.is_share, "XY")


@drawing
def _observed_against_fitted(outcome: str) -> alt.LayerChart:
    x, y = across("x", f"Fitted {outcome}"), up("y", f"Observed {outcome}")
    tooltip = tips(name="Group", observed="Observed", fitted="Fitted")
    layers = [
        layer("equal").mark_line(**DASHED).encode(x, y),
        layer("groups").mark_circle(color=BLUE).encode(x, y, _patients(), tooltip=tooltip),
    ]
    return chart("Observed against fitted means", layers, 360)


def residuals_by_dose(analysis: StudyAnalysis, column: str) -> Spec:
    doses, found = analysis.fitted.residuals_by_dose[column]
    title = say.axis_title(Numbers.of(analysis).component(column))
    return _residuals(_residual_data(found, doses), title, numeric=True)


def residuals_by_stage(analysis: StudyAnalysis) -> Spec:
    stages, found = analysis.fitted.residuals_by_stage
    return _residuals(_residual_data(found, list(stages)), "Stage", numeric=False)


_DOT: dict[str, Any] = {"color": BLUE, "size": 130, "opacity": 1}
_PADDED: dict[str, Any] = {"padding": 14, "nice": False}


def _patients() -> alt.Size:
    return alt.Size("patients:Q", legend=None).scale(range=[30, 420])


def _residual_data(found: Groups, places: object) -> Datasets:
    mean, spread = found.residual, found.spread
    data = {"x": places, "y": mean, "lower": mean - spread, "upper": mean + spread}
    return {"groups": data, "zero": {"y": [0.0]}}


@drawing
def _residuals(title: str, numeric: bool) -> alt.LayerChart:
    x = across("x", title, **_PADDED) if numeric else named_columns("x", title)
    y = up("y", "Observed − fitted")
    layers = [
        layer("zero").mark_rule(**DASHED).encode(y),
        layer("groups").mark_rule(**CURVE).encode(x, at(y, "lower"), y2="upper"),
        layer("groups").mark_circle(**_DOT).encode(x, y),
    ]
    return chart("The residuals' mean and standard deviation in groups", layers, 260)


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
