"""The observed response to each dose, against the fitted shapes."""

import altair as alt
import numpy as np

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.charts.building import Datasets, Spec, across, chart, drawing, layer, series, tips, up
from lago_app.charts.style import SERIES
from lago_app.wording import numbers as say
from lago_app.wording.choices import SHAPES
from lago_app.wording.numbers import Numbers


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
        pictures[component.title] = _against_observed(datasets, *titles)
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
