"""Pictures of how a design behaves."""

from collections.abc import Mapping

import numpy as np

from lago_app.charts.marks import NAMED
from lago_app.charts.style import (
    BLUE,
    GREY,
    VERMILION,
    Columns,
    Spec,
    chart,
    label,
    layer,
    number,
    series,
    tips,
)
from lago_app.wording.designs import AXIS_TITLES, Words, positions, share
from lago_app.wording.numbers import capital
from lago_core.simulation.sizing import Performance

RATES = ("Power", "Type I error")
_PERCENT: Spec = {"scale": {"domain": [0, 1]}, "axis": {"format": ".0%"}}
_DASHED = {"color": GREY, "strokeDash": [5, 4], "strokeWidth": 1.5}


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
        "none": {"x": [float(design.surface.baseline)], "name": ["No intervention"]},
    }
    title = f"True mean {words.outcome} under the recommended package"
    x, y = number("x", title, scale={"padding": 50}), label("when")
    bar = {"color": BLUE, "strokeWidth": 14, "opacity": 0.4}
    layers = [
        layer("ranges", "rule", bar, x=x | {"field": "low"}, x2={"field": "high"}, y=y),
        layer("ranges", "circle", {"color": BLUE, "size": 200, "opacity": 1}, x=x, y=y),
    ]
    for name, style in (("goal", {"color": VERMILION, "strokeWidth": 2}), ("none", _DASHED)):
        writing = {"color": style["color"], "fontSize": 13, "dy": -9}
        layers.append(layer(name, "rule", style, x=x))
        layers.append(layer(name, "text", writing, x=x, y={"value": 0}, text=label("name")))
    return chart("The true mean under the recommended package", datasets, layers, 220)


def power_bars(found: Mapping[str, Performance], test: str) -> Spec:
    rates = _rates(list(found), list(found.values()), test)
    x, y = label("x", axis={"labelAngle": 0}), number("y", "Trials that find an effect", **_PERCENT)
    place = {"x": x, "y": y, "xOffset": label("rate")}
    layers = [
        layer("rates", "bar", color=series("rate", RATES), **place),
        layer(
            "rates", "text", {"dy": -8, "fontSize": 13, "color": GREY}, text=label("short"), **place
        ),
    ]
    return chart("Power and type I error of each design", {"rates": rates}, layers, 320)


def power_by_size(found: Mapping[int, Performance], axis: str, test: str, now: int) -> Spec:
    """With two Monte Carlo errors to each side, and a square at the present size."""
    sizes, present = positions(found, axis), found[now]
    datasets: dict[str, Columns] = {
        "rates": _rates(sizes, list(found.values()), test),
        "level": {"y": [1 - present.design.analysis.level]},
        "now": {"x": positions({now: present}, axis), "y": [present.summary.rejection[test].value]},
    }
    x, y = _sizes(sizes, axis), number("y", "Trials that find an effect", **_PERCENT)
    colour = series("rate", RATES)
    colour["legend"] |= {"symbolOpacity": 1}
    place = {"x": x, "y": y, "color": colour}
    layers = [
        layer("level", "rule", _DASHED, y=y),
        layer(
            "rates",
            "area",
            {"opacity": 0.2},
            **place | {"y": y | {"field": "low"}},
            y2={"field": "high"},
        ),
        layer("rates", "line", {"strokeWidth": 3}, **place),
        layer("rates", "circle", {"size": 70, "opacity": 1}, **place, tooltip=tips(text="Share")),
        layer("now", "point", NAMED | {"size": 130, "fill": BLUE}, x=x, y=y),
    ]
    return chart("Power and type I error against the trial's size", datasets, layers)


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
    colour = series("name", names)
    colour["scale"] |= {"range": colour["scale"]["range"][2:]}
    place = {
        "x": _sizes(sizes, axis),
        "y": number("y", title, scale={"zero": True}),
        "color": colour,
    }
    layers = [
        layer("spread", "line", {"strokeWidth": 3}, **place),
        layer("spread", "circle", {"size": 70, "opacity": 1}, **place),
    ]
    return chart("Precision of each effect against the trial's size", {"spread": data}, layers)


def _sizes(sizes: list[int], axis: str) -> Spec:
    ticks = {"values": sizes, "format": ",d"}
    return number("x", AXIS_TITLES[axis], axis=ticks, scale={"nice": False, "padding": 14})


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
