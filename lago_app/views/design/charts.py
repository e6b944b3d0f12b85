"""Pictures of how a design behaves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from lago_app.views.design.planning import Varied
from lago_app.views.design.results import AXIS_TITLES, Words, positions, share
from lago_app.views.drawing import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PAPER,
    SERIES,
    Columns,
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
from lago_app.views.marks import CHOSEN, DASHED, GOAL, Style
from lago_app.views.numbers import capital, significant
from lago_core.simulation import Design, Rollout
from lago_core.simulation.rollout import State
from lago_core.simulation.sizing import Performance

_NOW: Style = CHOSEN | {"fill": BLUE}
RATES = ("Power", "Type I error")
CONTROL, FIRST, ADAPTED = "Control", "First packages", "Adapted packages"
TRANSITION = "Transition, left out"
COLOURS = {CONTROL: f"{GREY}55", TRANSITION: f"{ORANGE}88", FIRST: f"{BLUE}88", ADAPTED: BLUE}
MOST_LABELLED = 30
"""With more centers than this, a row is too thin for its number of patients."""


def true_means(words: Words, found: Performance) -> Spec:
    """What the recommended package truly achieves: the average, and 95% of trials."""
    points = {"After stage 1": found.summary.first_stage, "At the end": found.summary.final}
    points = {when: packages for when, packages in points.items() if packages.true_mean.known}
    design = found.design
    datasets: dict[str, Columns] = {
        "ranges": {
            "when": list(points),
            "x": np.array([p.true_mean.value for p in points.values()]),
            "low": np.array([p.quantiles[0].value for p in points.values()]),
            "high": np.array([p.quantiles[1].value for p in points.values()]),
        },
        "goal": {"x": [design.target], "name": ["Goal"]},
        "none": {"x": [design.baseline], "name": ["No intervention"]},
    }
    spec = _true_means(datasets, f"True mean {words.outcome} under the recommended package")
    return in_percent(spec, words.numbers.is_share, "X")


@drawing
def _true_means(title: str) -> alt.LayerChart:
    x, y = across("x", title, padding=50), named_rows("when")
    bars = layer("ranges").mark_rule(color=BLUE, strokeWidth=14, opacity=0.4)
    layers = [
        bars.encode(at(x, "low"), y, x2="high"),
        layer("ranges").mark_circle(color=BLUE, size=200, opacity=1).encode(x, y),
    ]
    for name, style in (("goal", GOAL), ("none", DASHED)):
        writing = layer(name).mark_text(color=style["color"], fontSize=13, dy=-9)
        layers.append(layer(name).mark_rule(**style).encode(x))
        layers.append(writing.encode(x, y=alt.value(0), text="name:N"))
    return chart("The true mean under the recommended package", layers, 220)


def power_bars(found: Mapping[str, Performance], test: str) -> Spec:
    return _power_bars({"rates": _rates(list(found), list(found.values()), test)})


@drawing
def _power_bars() -> alt.LayerChart:
    rates = layer("rates").encode(named_columns("x"), _share(), alt.XOffset("rate:N", sort=None))
    layers = [
        rates.mark_bar().encode(series("rate", RATES)),
        rates.mark_text(dy=-8, fontSize=13, color=GREY).encode(text="short:N"),
    ]
    return chart("Power and type I error of each design", layers, 320)


def power_by_size(found: Mapping[int, Performance], axis: str, test: str, now: int) -> Spec:
    """With two Monte Carlo errors to each side, and a square at the present size."""
    sizes, present = positions(found, axis), found[now]
    datasets: dict[str, Columns] = {
        "rates": _rates(sizes, list(found.values()), test),
        "level": {"y": [1 - present.design.analysis.level]},
        "now": {"x": positions({now: present}, axis), "y": [present.summary.rejection[test].value]},
    }
    return _power_by_size(datasets, tuple(sizes), axis)


@drawing
def _power_by_size(sizes: tuple[int, ...], axis: str) -> alt.LayerChart:
    x, y = _sizes(sizes, axis), _share()
    rates = layer("rates").encode(x, series("rate", RATES, symbolOpacity=1))
    layers = [
        layer("level").mark_rule(**DASHED).encode(y),
        rates.mark_area(opacity=0.2).encode(at(y, "low"), y2="high"),
        rates.mark_line(strokeWidth=3).encode(y),
        rates.mark_circle(size=70, opacity=1).encode(y, tooltip=tips(text="Share")),
        layer("now").mark_point(**_NOW).encode(x, y),
    ]
    return chart("Power and type I error against the trial's size", layers)


def precision(words: Words, found: Mapping[int, Performance], axis: str) -> Spec:
    """Effects are taken over each dose's whole range, which puts them in one unit."""
    sizes, components = positions(found, axis), words.design.components
    names = [capital(words.numbers.term(c.name)) for c in components]
    spread = [
        point.summary.coefficients[c.name].sd.value * (c.upper - c.lower)
        for c in components
        for point in found.values()
    ]
    data = {"x": sizes * len(names), "y": spread, "name": np.repeat(names, len(sizes)).tolist()}
    scale = words.design.truth.curve.name
    title = "SD of the estimated effect" + (f" ({scale})" if scale != "identity" else "")
    return _precision({"spread": data}, tuple(sizes), axis, title, tuple(names))


@drawing
def _precision(
    sizes: tuple[int, ...], axis: str, title: str, names: tuple[str, ...]
) -> alt.LayerChart:
    colour = series("name", names, colours=SERIES[len(RATES) :])
    spread = layer("spread").encode(_sizes(sizes, axis), up("y", title, zero=True), colour)
    layers = [spread.mark_line(strokeWidth=3), spread.mark_circle(size=70, opacity=1)]
    return chart("Precision of each effect against the trial's size", layers)


def _sizes(sizes: tuple[int, ...], axis: str) -> alt.X:
    return across("x", AXIS_TITLES[axis], nice=False, padding=14).axis(values=sizes, format=",d")


def _share() -> alt.Y:
    return up("y", "Trials that find an effect", domain=[0, 1]).axis(format=".0%")


def _rates(places: list[str] | list[int], found: list[Performance], test: str) -> Columns:
    figures = [p.summary.rejection[test] for p in found] + [p.null.rejection[test] for p in found]
    values, errors = np.array([[figure.value, figure.error] for figure in figures]).T
    return {
        "x": [*places, *places],
        "rate": np.repeat(RATES, len(found)).tolist(),
        "y": values,
        "low": np.clip(values - 2 * errors, 0, 1),
        "high": np.clip(values + 2 * errors, 0, 1),
        "text": [share(figure) for figure in figures],
        "short": [f"{figure.value:.1%}" if figure.known else "" for figure in figures],
    }


def grid(rollout: Rollout, adapts: bool) -> Spec:
    """The usual grid of centers by periods. A center that has left has no cell."""
    center, period = np.nonzero(rollout.grid != State.GONE)
    states, refits = rollout.grid[center, period], rollout.refit_after if adapts else ()
    first = period < (refits[0] if refits else rollout.periods)
    names = np.select(
        [states == State.CONTROL, states == State.TRANSITION, first],
        [CONTROL, TRANSITION, FIRST],
        ADAPTED,
    )
    return _drawn(center, period + 0.5, period + 1.5, names, rollout.center_sizes, refits, "Period")


def layout(design: Design) -> Spec:
    """The grid of any design. Patients seen before a package starts fill the left of their cell."""
    if design.rollout:
        return grid(design.rollout, design.adapts)
    center, stage, size, treated = (
        np.concatenate([getattr(part, name) for part in design.layouts])
        for name in ("center", "period", "size", "treated")
    )
    sizes = np.bincount(center, size)
    part = size / sizes[center]
    left = stage + 0.5 + np.where(treated, 1 - part, 0)
    names = np.where(treated, np.where((stage > 0) & design.adapts, ADAPTED, FIRST), CONTROL)
    refits = range(1, 2 if design.kind == "most" else len(design.layouts)) if design.adapts else ()
    return _drawn(center, left, left + part, names, sizes, refits, "Stage")


def _drawn(
    center: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    names: np.ndarray,
    sizes: np.ndarray,
    refits: Sequence[int],
    unit: str,
) -> Spec:
    columns, rows = round(right.max() - 0.5), len(sizes)
    labelled = np.arange(rows if rows <= MOST_LABELLED else 0)
    datasets = {
        "grid": {
            "x": left,
            "right": right,
            "y": center + 0.5,
            "bottom": center + 1.5,
            "state": names.tolist(),
            "center": [f"{row + 1}" for row in center],
            "patients": [f"{sizes[row]:,.0f}" for row in center],
        },
        "refits": {"x": np.array(refits, float) + 0.5},
        "sizes": {
            "x": np.full(len(labelled), columns + 0.5),
            "y": labelled + 1.0,
            "patients": [f"{sizes[row]:,.0f}" for row in labelled],
        },
    }
    return _grid(datasets, columns, rows, unit, tuple(n for n in COLOURS if n in names))


@drawing
def _grid(columns: int, rows: int, unit: str, states: tuple[str, ...]) -> alt.LayerChart:
    ticks = list(range(1, columns + 1, 1 + columns // 16))
    x = across("x", unit, domain=[0.5, columns + 0.5], nice=False)
    x = x.axis(
        values=ticks, tickCount=2 * len(ticks), format="d", grid=False, ticks=False, domain=False
    )
    y = up("y", "Center", domain=[0.5, rows + 0.5], nice=False, reverse=True)
    y = y.axis(values=sorted({1, rows}), format=",d", grid=False, ticks=False, domain=False)
    colour = series("state", states, colours=[COLOURS[state] for state in states])
    cells = layer("grid").mark_rect(stroke=PAPER, strokeWidth=1 if rows <= 60 else 0)
    about = tips(center="Center", state="Gets", patients="Patients")
    layers = [
        cells.encode(x, y, colour, x2="right", y2="bottom", tooltip=about),
        layer("refits").mark_rule(color=INK, strokeWidth=2).encode(x),
        layer("refits")
        .mark_text(text="Refit", color=INK, fontSize=12, dy=-8)
        .encode(x, y=alt.value(0)),
        layer("sizes")
        .mark_text(color=GREY, fontSize=10, align="left", dx=5)
        .encode(x, y, text="patients:N"),
    ]
    height = int(np.clip(130 + 10 * rows, 260, 400))
    return chart(f"The layout: what each center gets in each {unit.lower()}", layers, height)


def sensitivity(found: Varied, test: str, level: float) -> Spec:
    """The share of trials that find an effect, by the effects' size, for each correlation."""
    assumed = next(iter(found))[0].autocorrelation
    found = {key: summary for key, summary in found.items() if key[0].autocorrelation == assumed}
    figures = [summary.rejection[test] for summary in found.values()]
    names = [significant(guess.icc) for guess, _ in found]
    rates = {
        "x": [factor for _, factor in found],
        "y": [figure.value for figure in figures],
        "icc": names,
        "text": [share(figure) for figure in figures],
    }
    return _sensitivity({"rates": rates, "level": {"y": [1 - level]}}, tuple(dict.fromkeys(names)))


@drawing
def _sensitivity(names: tuple[str, ...]) -> alt.LayerChart:
    x = across("x", "True effects, as a share of those assumed", nice=False, padding=14)
    y = up("y", "Trials that find an effect", domain=[0, 1]).axis(format=".0%")
    colour = series("icc", names, "Intraclass correlation")
    rates = layer("rates").encode(x.axis(format=".0%", values=[0, 0.5, 0.75, 1, 1.25]), y, colour)
    layers = [
        layer("level").mark_rule(**DASHED).encode(y),
        rates.mark_line(strokeWidth=2.5),
        rates.mark_circle(size=60, opacity=1).encode(tooltip=tips(text="Share")),
    ]
    return chart("Power against the size of the effects and the intraclass correlation", layers)
