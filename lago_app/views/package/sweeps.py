"""The cheapest package, and what it costs, over a range of one price or of the goal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lago_app.analysis.package.sweeps import Swept
from lago_app.analysis.study import StudyAnalysis
from lago_app.rounding import tidy
from lago_app.views import numbers as say
from lago_app.views.drawing import (
    FAINT_INK,
    GREY,
    Datasets,
    Spec,
    across,
    alt,
    at,
    chart,
    drawing,
    layer,
    series,
    tips,
    up,
)
from lago_app.views.marks import CURVE, DASHED, Style
from lago_app.views.numbers import Numbers, distinct
from lago_app.views.package.about_what_if import swept_title

HEIGHT = 320
THICKNESS = 0.6
"""Of a band at the most dose, as a share of its row. The rest holds its name."""


def doses(analysis: StudyAnalysis, swept: Swept) -> Spec:
    """A band for each component, as thick as its dose is within its bounds."""
    swept, space, own = (
        _as_shown(analysis, swept),
        analysis.decision.any_problem.space,
        analysis.settings.components,
    )
    names = distinct([say.axis_title(c) for c in own])
    packages, count = swept.found.packages.T, len(swept.values)
    span = (space.upper - space.lower)[:, None]
    filled = np.divide(
        packages - space.lower[:, None], span, out=np.ones_like(packages), where=span > 0
    )
    floor = np.repeat(np.arange(len(own), 0, -1.0) - 1, count)
    bands = {
        "x": np.tile(swept.values, len(own)),
        "floor": floor,
        "ceiling": floor + THICKNESS,
        "y": floor + THICKNESS * filled.ravel(),
        "name": np.repeat(names, count).tolist(),
    }
    labels = [
        f"{name}: {say.dose_range(c, row[0], row[-1])}"
        for name, c, row in zip(names, own, packages, strict=True)
    ]
    headings = {"y": floor[::count] + THICKNESS, "text": labels}
    datasets = {"bands": bands, "headings": headings, **_shared(analysis, swept)}
    return _doses(datasets, swept_title(analysis, swept.component), tuple(names))


@drawing
def _doses(title: str, names: tuple[str, ...]) -> alt.LayerChart:
    x, y = _axis(title), up("y", domain=[0, len(names) - 0.1], nice=False).axis(None)
    bands = layer("bands").encode(x, y, series("name", names).legend(None))
    writing = layer("headings").mark_text(align="left", baseline="bottom", dy=-2, **_SMALL)
    layers = [
        layer("bands")
        .mark_area(color=GREY, opacity=0.14)
        .encode(x, at(y, "ceiling"), y2="floor", detail="name:N"),
        bands.mark_area(interpolate="step", opacity=0.45).encode(y2="floor"),
        bands.mark_line(interpolate="step"),
        writing.encode(y, x=alt.value(0), text="text:N"),
        *_now_and_pointer(x),
    ]
    return chart("Each dose of the cheapest package", layers, _height(len(names)))


def cost(analysis: StudyAnalysis, swept: Swept) -> Spec:
    titles = swept_title(analysis, swept.component), Numbers.of(analysis).in_currency("Cost")
    return _cost(
        _shared(analysis, _as_shown(analysis, swept)), *titles, len(analysis.settings.components)
    )


@drawing
def _cost(title: str, money: str, components: int) -> alt.LayerChart:
    x, y = _axis(title), up("y", money, zero=True)
    layers = [
        layer("costs").mark_line(**CURVE).encode(x, y),
        *_now_and_pointer(x),
    ]
    return chart("The cost of the cheapest package", layers, _height(components))


_SMALL: Style = {"color": FAINT_INK, "fontSize": 13}


def _as_shown(analysis: StudyAnalysis, swept: Swept) -> Swept:
    """A goal for a share is in percent."""
    own = analysis.further[swept.component] if isinstance(swept.component, str) else analysis
    if isinstance(swept.component, int) or not own.settings.outcome.is_share:
        return swept
    return replace(swept, values=[tidy(100 * value) for value in swept.values], now=100 * swept.now)


def _height(components: int) -> int:
    return max(HEIGHT, 70 + 56 * components)


def _axis(title: str) -> alt.X:
    return across("x", title, nice=False).axis(grid=False)


def _shared(analysis: StudyAnalysis, swept: Swept) -> Datasets:
    numbers, costs = Numbers.of(analysis), swept.found.spent.sum(axis=1)
    names = analysis.decision.surface.components
    packages = [dict(zip(names, doses, strict=True)) for doses in swept.found.packages]
    points = {
        "x": swept.values,
        "y": costs,
        "at": [say.exact(value) for value in swept.values],
        "package": [numbers.package(package) for package in packages],
        "cost": [numbers.money(cost) for cost in costs],
    }
    # A goal far out of reach would squeeze the sweep into a corner.
    margin = np.ptp(swept.values) / 4
    near = swept.values[0] - margin <= swept.now <= swept.values[-1] + margin
    return {"costs": points, "now": {"x": np.array([swept.now] * int(near), float)}}


def _now_and_pointer(x: alt.X) -> list[alt.Chart]:
    tooltip = tips(at="At", package="Package", cost="Cost")
    label = layer("now").mark_text(baseline="bottom", text="now", **_SMALL)
    return [
        layer("now").mark_rule(**DASHED).encode(x),
        label.encode(x, y=alt.value(-2)),
        layer("costs").mark_rule(strokeWidth=9, opacity=0.001).encode(x, tooltip=tooltip),
    ]
