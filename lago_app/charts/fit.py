"""Pictures of the data and of the model's fit."""

import numpy as np

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.charts.style import (
    BLUE,
    GREY,
    Columns,
    Spec,
    chart,
    label,
    layer,
    number,
    series,
    tips,
    whole_ticks,
)
from lago_app.wording import numbers as say
from lago_app.wording.about_fit import SCALES
from lago_app.wording.numbers import Numbers
from lago_core.checks.residuals import Groups

PATIENTS = {
    "field": "patients",
    "type": "quantitative",
    "legend": None,
    "scale": {"range": [30, 420]},
}
MOST_STAGE_COLOURS = 12


def outcome_by_dose(analysis: StudyAnalysis, column: str) -> Spec:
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
    coloured = stages is not None and len(stages.levels) <= MOST_STAGE_COLOURS
    ticks = whole_ticks(analysis.observed.dose_ranges[column]) if component.step else {}
    dots = layer(
        "groups",
        "circle",
        {"opacity": 0.8, "color": BLUE},
        x=number("x", say.axis_title(component), axis=ticks, scale={"padding": 14, "nice": False}),
        y=number(
            "y", say.capital(analysis.settings.outcome.title), scale={"padding": 14, "nice": False}
        ),
        size=PATIENTS,
        tooltip=tips(stage="Stage", dose="Dose", mean="Mean outcome", count="Patients"),
        **({"color": series("stage", stages.levels, "Stage")} if stages and coloured else {}),
    )
    return chart("The mean outcome against the dose, by stage", {"groups": data}, [dots], 320)


def forest(analysis: StudyAnalysis, over_range: bool = False) -> Spec:
    """Each dose term's effect with its interval: per unit, or from its least dose to its most."""
    decision = analysis.decision
    effects, names = decision.fit.coefficients(decision.level), decision.fit.terms.dose_names
    spans = analysis.fitted.term_spans if over_range else np.ones(len(names))
    found = np.array([[effects[n].estimate, effects[n].lower, effects[n].upper] for n in names])
    estimate, lower, upper = found.T * spans
    data = {
        "term": distinct([say.capital(Numbers.of(analysis).term(name)) for name in names]),
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
    }
    per = "over the doses tried" if over_range else "per unit"
    title = f"Change in {SCALES[decision.fit.model.link]} {per}"
    return ranges(f"Forest plot. {title}", data, title, 70 + 38 * len(names))


def ranges(description: str, data: Columns, title: str, height: int) -> Spec:
    """An `estimate` from `lower` to `upper` for each `term`, against a line at zero."""
    x, y = number("estimate", title, scale={"padding": 14, "nice": False}), label("term")
    layers = [
        layer("zero", "rule", {"color": GREY, "strokeDash": [4, 3]}, x=x),
        layer("ranges", "rule", _STEM, x=x | {"field": "lower"}, x2={"field": "upper"}, y=y),
        layer("ranges", "circle", _DOT, x=x, y=y),
    ]
    return chart(description, {"ranges": data, "zero": {"estimate": [0.0]}}, layers, height)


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
    outcome = analysis.settings.outcome.title
    x, y = number("x", f"Fitted {outcome}"), number("y", f"Observed {outcome}")
    tooltip = tips(name="Group", observed="Observed", fitted="Fitted")
    layers = [
        layer("equal", "line", {"color": GREY, "strokeDash": [4, 3]}, x=x, y=y),
        layer("groups", "circle", {"color": BLUE}, x=x, y=y, size=PATIENTS, tooltip=tooltip),
    ]
    datasets: dict[str, Columns] = {"groups": data, "equal": {"x": ends, "y": ends}}
    return chart("Observed against fitted means", datasets, layers, 360)


def residuals_by_dose(analysis: StudyAnalysis, column: str) -> Spec:
    doses, found = analysis.fitted.residuals_by_dose[column]
    title = say.axis_title(Numbers.of(analysis).component(column))
    return _residuals(found, doses, number("x", title, scale={"padding": 14, "nice": False}))


def residuals_by_stage(analysis: StudyAnalysis) -> Spec:
    stages, found = analysis.fitted.residuals_by_stage
    return _residuals(found, list(stages), label("x", "Stage", axis={"labelAngle": 0}))


def distinct(names: list[str]) -> list[str]:
    """Names that repeat are numbered, so that each keeps its own place on an axis."""
    return [n if names.count(n) == 1 else f"{n} ({i})" for i, n in enumerate(names, 1)]


_STEM = {"color": BLUE, "strokeWidth": 3}
_DOT = {"color": BLUE, "size": 130, "opacity": 1}


def _residuals(found: Groups, places: object, x: Spec) -> Spec:
    mean, spread = found.residual, found.spread
    data = {"x": places, "y": mean, "lower": mean - spread, "upper": mean + spread}
    y = number("y", "Observed − fitted")
    layers = [
        layer("zero", "rule", {"color": GREY, "strokeDash": [4, 3]}, y=y),
        layer("groups", "rule", _STEM, x=x, y=y | {"field": "lower"}, y2={"field": "upper"}),
        layer("groups", "circle", _DOT, x=x, y=y),
    ]
    datasets: dict[str, Columns] = {"groups": data, "zero": {"y": [0.0]}}
    return chart("The residuals' mean and standard deviation in groups", datasets, layers, 260)
