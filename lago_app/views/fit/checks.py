"""Can the model be trusted? A closer look than the warnings give."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lago_app.analysis.package.decision import Decision
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Caption, Paragraph, Picture, View
from lago_app.views.drawing import (
    BLUE,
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
    tips,
    up,
)
from lago_app.views.fit.forest import DOT
from lago_app.views.marks import CURVE, DASHED
from lago_app.views.numbers import Numbers
from lago_app.views.package import tables
from lago_app.views.table import Table
from lago_core.checks.residuals import Groups

ICC = (
    "The intraclass correlation says how alike the patients of one center are, from 0 to 1. "
    "Even 0.02 can make intervals much too narrow."
)


def clustering(analysis: StudyAnalysis) -> View:
    """How alike a center's patients are, for when that is no cause for a warning."""
    fitted = analysis.fitted
    if fitted.trial.center is None and not fitted.trial.rows_are_clusters:
        yield "Without a center column, it cannot be checked whether centers differ."
    elif fitted.clustering is None:
        yield "These data cannot tell whether centers differ more than the model allows."
    else:
        start = "Beyond the center effects, the" if fitted.fit.model.center_effects else "The"
        finding = "The chosen variance allows for it."
        if not fitted.fit.model.by_group:
            finding = "There is no clear sign that centers differ more than the model allows."
            if fitted.widening is not None and fitted.widening >= 1.05:
                finding += (
                    f" Clustered intervals would be up to {fitted.widening:.1f} times as wide."
                )
        yield f"{start} intraclass correlation is {say.fixed(fitted.clustering.icc, 3)}. {finding}"
        yield Caption(ICC)


def means(analysis: StudyAnalysis) -> View:
    dot = "a center, in one arm" if analysis.observed.trial.center else "a group of like patients"
    about = f"Each dot is {dot}. Large dots far from the line are badly predicted."
    yield Picture("Observed against fitted", lambda: _observed_against_fitted(analysis), about)
    if analysis.fitted.fit.model.by_group:
        yield from clustering(analysis)


def residuals(analysis: StudyAnalysis) -> View:
    def panels() -> Iterator[Spec]:
        for component in analysis.settings.components:
            doses, found = analysis.fitted.residuals_by_dose[component.column]
            yield _residuals(_residual_data(found, doses), say.axis_title(component), numeric=True)
        if analysis.observed.trial.stage:
            stages, found = analysis.fitted.residuals_by_stage
            yield _residuals(_residual_data(found, list(stages)), "Stage", numeric=False)

    yield Picture(
        "Residuals",
        lambda: [*panels()],
        "A residual is what the model failed to predict. Dots are means and bars span one standard "
        "deviation. LAGO theory expects dots near 0, and bars of like length.",
    )


def each_center_left_out(analysis: StudyAnalysis) -> View:
    """How far the cheapest package rests on any one center. Needs a goal and prices."""
    refits, center = analysis.without_center, analysis.observed.trial.center
    numbers, best = Numbers.of(analysis), analysis.decision.recommendation
    decided = (d.recommendation for d in refits.values() if isinstance(d, Decision))
    if best and (found := [*filter(None, decided)]):
        same = sum(numbers.package(own.package) == numbers.package(best.package) for own in found)
        low, high = (numbers.money(end(own.cost for own in found)) for end in (min, max))
        missed = sum(own.status != "optimal" for own in found)
        yield Paragraph(
            f"{same} of {len(refits)} fits, each without one center, give the same package.",
            f"Costs run from {low} to {high}{numbers.timing.span}." * (low != high),
            f"In {missed}, the goal is out of reach." * bool(missed),
        )
    if center and len(refits) < len(center.levels):
        yield Caption(f"Only the {len(refits)} centers furthest from the fit are tried.")
    rows = [{"Without center": n, **tables.decision_row(analysis, d)} for n, d in refits.items()]
    yield Table("Each center left out", rows)


def _observed_against_fitted(analysis: StudyAnalysis) -> Spec:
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
    spec = _means(datasets, analysis.settings.outcome.title)
    return in_percent(spec, numbers.is_share, "XY")


@drawing
def _means(outcome: str) -> alt.LayerChart:
    x, y = across("x", f"Fitted {outcome}"), up("y", f"Observed {outcome}")
    tooltip = tips(name="Group", observed="Observed", fitted="Fitted")
    size = alt.Size("patients:Q", legend=None).scale(range=[30, 420])
    layers = [
        layer("equal").mark_line(**DASHED).encode(x, y),
        layer("groups").mark_circle(color=BLUE).encode(x, y, size, tooltip=tooltip),
    ]
    return chart("Observed against fitted means", layers, 360)


def _residual_data(found: Groups, places: object) -> Datasets:
    mean, spread = found.residual, found.spread
    data = {"x": places, "y": mean, "lower": mean - spread, "upper": mean + spread}
    return {"groups": data, "zero": {"y": [0.0]}}


@drawing
def _residuals(title: str, numeric: bool) -> alt.LayerChart:
    x = across("x", title, padding=14, nice=False) if numeric else named_columns("x", title)
    y = up("y", "Observed − fitted")
    layers = [
        layer("zero").mark_rule(**DASHED).encode(y),
        layer("groups").mark_rule(**CURVE).encode(x, at(y, "lower"), y2="upper"),
        layer("groups").mark_circle(**DOT).encode(x, y),
    ]
    return chart("The residuals' mean and standard deviation in groups", layers, 260)
