"""The map over two components: shading, the goal contour, the confidence set and equal costs."""

from collections.abc import Mapping, Sequence

import numpy as np
from contourpy import contour_generator

from lago_app.analysis.slices import Slice
from lago_app.charts import marks as on_top
from lago_app.charts.dose_curve import dose_curve
from lago_app.charts.marks import Marks
from lago_app.charts.shading import shading
from lago_app.charts.style import (
    INK,
    PURPLE,
    VERMILION,
    Columns,
    Spec,
    chart,
    label,
    layer,
)
from lago_app.wording import numbers as say
from lago_app.wording.numbers import Numbers
from lago_core.arrays import Floats
from lago_core.component import total_cost

LINES = {  # colour, width, dashes
    "cost": ("#6b7480", 1, [1, 0]),
    "same": (INK, 2, [7, 4]),
    "set": (PURPLE, 2, [6, 4]),
    "goal": (VERMILION, 3, [1, 0]),
}


def confidence_map(
    view: Slice,
    numbers: Numbers,
    marks: Marks,
    shade: str = "mean",
    height: int = 420,
    pickable: bool = False,
) -> Spec:
    """`shade` is one of `shading.VIEWS`. A slice along one component gives a curve."""
    if len(view.axes) == 1:
        return dose_curve(view, numbers, marks, height, pickable)
    lines = {
        "cost": _cost_lines(view, numbers),
        "set": _contours(view, view.depth_in_set, _ZERO),
        "goal": _contours(view, view.lead, _ZERO),
    }
    spec = _map(view, numbers, marks, shade, lines, ["Confidence set", "Cost lines"], height)
    members = view.coarse_packages[view.coarse_in_set][:, view.axes]
    spec["datasets"] |= {"members": _places(members), "cells": on_top.pointer_cells(view, numbers)}
    x, y = on_top.dose_axes(view, numbers)
    dots = layer("members", "circle", {"size": 14, "color": PURPLE, "opacity": 0.75}, x=x, y=y)
    spec["layer"].insert(1, dots)
    spec["layer"].append(on_top.pointer_layer(pickable, "xy", **_cell_edges(x, y)))
    return spec


def cost_map(view: Slice, numbers: Numbers, marks: Marks, height: int = 380) -> Spec:
    """Why a package is the cheapest: the line of its cost only just meets the goal contour."""
    if len(view.axes) == 1:
        return dose_curve(view, numbers, marks, height, pickable=False)
    cost = float(total_cost(view.problem.components, view.held))
    lines = {
        "cost": _cost_lines(view, numbers, away_from=cost),
        "same": _contours(view, view.cost, {cost: numbers.money(cost)}),
        "goal": _contours(view, view.lead, _ZERO),
    }
    return _map(view, numbers, marks, "reach", lines, ["Its cost", "Cost lines"], height)


def small_map(view: Slice, numbers: Numbers, marks: Marks, height: int = 270) -> Spec:
    """Three zones and the goal, without a key: for a row of maps that share one caption."""
    if len(view.axes) == 1:
        spec = dose_curve(view, numbers, marks, height, pickable=False)
    else:
        lines = {"goal": _contours(view, view.lead, _ZERO)}
        spec = _map(view, numbers, marks, "zones", lines, [], height)
    kept = [part for part in spec["layer"] if part["data"]["name"] not in ("key", "colours")]
    return spec | {"layer": kept}


Line = tuple[Floats, str]
"""Points along a line, and its label."""


def _map(
    view: Slice,
    numbers: Numbers,
    marks: Marks,
    shade: str,
    lines: dict[str, list[Line]],
    entries: Sequence[str],
    height: int,
) -> Spec:
    (left, right), (bottom, top) = view.limits
    colours, (x, y) = shading(view, shade), on_top.dose_axes(view, numbers)
    key, key_layer = on_top.key(["Goal", *entries, *marks.shown()])
    named, names = on_top.named_points(view, marks)
    datasets: dict[str, Columns] = {
        "image": {"x0": [left], "x1": [right], "y0": [bottom], "y1": [top], "url": [colours.url]},
        "colours": {
            "ranked": [f"{rank:02}{name}" for rank, name in enumerate(colours.key)],
            "colour": list(colours.key.values()),
        },
        "key": key,
        "prices": _labels(view, [line for kind in lines.values() for line in kind]),
        **{kind: _paths(found) for kind, found in lines.items()},
    }
    layers = [
        layer("image", "image", {"aspect": False}, url=label("url"), **_cell_edges(x, y)),
        *(_line_layer(kind, x, y) for kind in lines),
        layer("prices", "text", {"color": INK, "fontSize": 12, **_LABEL}, x=x, y=y, text=_NAME),
    ]
    for name, places, style in _points(view, marks):
        datasets[name] = _places(places)
        layers.append(layer(name, "point", style, x=x, y=y))
    if marks.named:
        inward = {"expr": f"datum.x > {(left + right) / 2} ? 'right' : 'left'"}
        style = {"color": INK, "fontSize": 13, "fontWeight": "bold", "align": inward}
        style["dy"] = {"expr": f"datum.y > {(bottom + top) / 2} ? 17 : -15"}
        datasets["named"] = {**_places(named[:, view.axes]), "name": names}
        layers.append(layer("named", "point", on_top.NAMED, x=x, y=y))
        layers.append(layer("named", "text", style, x=x, y=y, text=_NAME))
    description = "Map of packages over two components, with the goal contour and equal costs"
    return chart(description, datasets, [*layers, _colour_key(), key_layer], height)


_ZERO = {0.0: ""}
_NAME = label("name")
_LABEL = {"align": "left", "dx": 5, "dy": -5}


def _points(view: Slice, marks: Marks) -> list[tuple[str, Floats, Spec]]:
    found: list[tuple[str, Floats, Spec]] = []
    if marks.tried is not None:
        style = {"size": 34, "fill": "white", "stroke": "#55606c", "strokeWidth": 1, "opacity": 0.9}
        found.append(("tried", on_top.within(view, marks.tried), style))
    if marks.cloud is not None:
        style = {"size": 110, "fill": PURPLE, "stroke": None, "opacity": 0.14}
        found.append(("cloud", marks.cloud[:, view.axes], style))
    if marks.recommended is not None:
        found.append(("best", marks.recommended[None, view.axes], on_top.RECOMMENDED))
    return found


def _cell_edges(x: Spec, y: Spec) -> dict[str, Spec]:
    return {
        "x": x | {"field": "x0"},
        "x2": {"field": "x1"},
        "y": y | {"field": "y0"},
        "y2": {"field": "y1"},
    }


def _line_layer(kind: str, x: Spec, y: Spec) -> Spec:
    colour, width, dashes = LINES[kind]
    style = {"color": colour, "strokeWidth": width, "strokeDash": dashes}
    return layer(kind, "line", style, x=x, y=y, detail=label("path"), order={"field": "order"})


def _colour_key() -> Spec:
    """Its labels and colours are data, sorted by the rank that starts each name."""
    legend = {
        "symbolType": "square",
        "symbolSize": 260,
        "symbolOpacity": 1,
        "symbolStrokeWidth": 0,
        "rowPadding": 0,
        "labelExpr": "slice(datum.label, 2)",
    }
    colour = {"field": "ranked", "type": "nominal", "title": None, "legend": legend}
    scale = {"range": {"field": "colour"}}
    return layer("colours", "square", {"opacity": 0}, color=colour | {"scale": scale})


def _contours(view: Slice, values: Floats, levels: Mapping[float, str]) -> list[Line]:
    """The lines at each level, with its label. Every other point of the grid is fine enough."""
    across, up = (doses[::2] for doses in view.doses)
    generator = contour_generator(across, up, values[::2, ::2].T, line_type="Separate")
    return [
        (np.asarray(path), name)
        for level, name in levels.items()
        for path in generator.lines(level)
    ]


def _cost_lines(view: Slice, numbers: Numbers, away_from: float = np.inf) -> list[Line]:
    low, high = float(view.cost.min()), float(view.cost.max())
    margin = 0.05 * (high - low)
    costs = [
        c for c in say.round_values(low + margin, high - margin, 6) if abs(c - away_from) > margin
    ]
    return _contours(view, view.cost, {cost: numbers.money(cost) for cost in costs})


def _paths(lines: list[Line]) -> Columns:
    lines = [(path[np.unique(np.r_[: len(path) : 3, len(path) - 1])], name) for path, name in lines]
    points = np.concatenate([np.empty((0, 2)), *(path for path, _ in lines)])
    path = np.repeat(np.arange(len(lines), dtype=float), [len(path) for path, _ in lines])
    return {**_places(points), "path": path, "order": np.arange(len(points), dtype=float)}


def _labels(view: Slice, lines: list[Line]) -> Columns:
    """Each label sits on its line, as near the rising diagonal as it can, clear of the edges."""
    low, high = np.array(view.limits).T
    places, names = [], []
    for path, name in lines:
        share = (path - low) / (high - low)
        clear = (share[:, 0] < 0.86) & (share[:, 1] < 0.93)
        if name and clear.any():
            places.append(path[np.argmin(np.where(clear, np.abs(np.diff(share)[:, 0]), np.inf))])
            names.append(name)
    return {**_places(np.reshape(places, (-1, 2))), "name": names}


def _places(points: Floats) -> dict[str, Floats]:
    return {"x": points[:, 0], "y": points[:, 1]}
