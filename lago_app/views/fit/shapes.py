"""Would another shape fit better? Only for a response that takes its shapes as known."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lago_app.analysis.failure import Failure
from lago_app.analysis.package.decision import Decision
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.choices import SHAPES
from lago_app.views import numbers as say
from lago_app.views.blocks import Note, Picture, View
from lago_app.views.drawing import (
    SERIES,
    Datasets,
    Spec,
    across,
    alt,
    chart,
    drawing,
    in_percent,
    layer,
    series,
    tips,
    up,
)
from lago_app.views.numbers import Numbers
from lago_app.views.table import Column, Figure, Row, Table
from lago_core.errors import listed


def compared(analysis: StudyAnalysis) -> View:
    """Each choice of shapes: how it fits, what it makes of today's package, and its own."""
    if len(analysis.shapes) < 2:
        yield Note(
            "A curve can be told from a line only with three doses or more, and enough data."
        )
        return
    yield Picture(
        "Shapes against the data",
        lambda: _against_observed(analysis),
        "The dots are observed means, adjusted for all else in the model, with other doses at "
        "their latest average.",
    )
    numbers, rows = Numbers.of(analysis), list[Row]()
    best = None if analysis.settings.has_placeholders else analysis.decision.recommendation
    estimate = Column("Its estimate for today's package", numbers.outcome)
    for other, then in analysis.shapes:
        row: Row = {
            "Shapes": say.capital(in_words(analysis, other.fit.model.shapes)),
            Column("Fit", _verdict): other.misfit if rows else Figure(other.misfit, "In use"),
        }
        if best and isinstance(then, Failure):
            row["It recommends"] = then.reason
        elif best and isinstance(then, Decision):
            row[estimate] = then.any_problem.predict(best.package).mean
            row["It recommends"] = "The goal is out of reach"
            if (own := then.recommendation) and own.status == "optimal":
                offer = numbers.offer(own.package, own.cost)
                row["It recommends"] = say.capital(offer)
        rows.append(row)
    about = "Fit is the change in Akaike's criterion, allowing for clustering: below 0 is better."
    yield Table("Shapes compared", rows, about)


def in_words(analysis: StudyAnalysis, chosen: Mapping[str, str]) -> str:
    """A choice of shapes in words: "a square root for visits"."""
    title, parts = Numbers.of(analysis).term, []
    for shape, words in SHAPES.items():
        if shape != "linear" and (names := [title(n) for n, s in chosen.items() if s == shape]):
            parts.append(f"a {words.lower()} for {listed(names)}")
    return listed(parts) or "straight lines"


def _verdict(misfit: float) -> str:
    """By the usual reading of Akaike's criterion, a difference within 2 is no evidence."""
    words = "Better" if misfit < -2 else "About as good" if misfit <= 2 else "Worse"
    return f"{words} ({misfit:+z.1f})".replace("-", "−")


def _against_observed(analysis: StudyAnalysis) -> list[Spec]:
    """A picture for each component that could show a curve."""
    numbers, pictures = Numbers.of(analysis), []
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
        pictures.append(in_percent(_shapes(datasets, *titles), numbers.is_share))
    return pictures


@drawing
def _shapes(dose: str, outcome: str) -> alt.LayerChart:
    x, y = across("x", dose, padding=10, nice=False), up("y", outcome, padding=10)
    names = list(SHAPES.values())
    size = alt.Size("patients:Q", legend=None).scale(range=[40, 300])
    tooltip = tips(dose="Dose", mean="Adjusted mean", count="Patients")
    dashes = alt.StrokeDash("shape:N", legend=None).scale(
        domain=names, range=[[1, 0], [8, 3], [2, 3]]
    )
    colours = series("shape", names, "Shape", colours=SERIES[: len(names)])
    layers = [
        layer("curves").mark_line(strokeWidth=2.5).encode(x, y, colours, dashes),
        layer("groups")
        .mark_circle(color="#7f8791", opacity=0.85)
        .encode(x, y, size, tooltip=tooltip),
    ]
    return chart("Observed means against each fitted shape", layers, 280)
