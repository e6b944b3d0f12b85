"""The map over two components: shading, the goal contour, the confidence set and equal costs."""

from collections.abc import Sequence

import numpy as np

from lago_app.analysis.slices import Slice
from lago_app.charts import marks as on_top
from lago_app.charts import shading
from lago_app.charts.dose_curve import dose_curve
from lago_app.charts.geometry import Line, cell_edges, contours, paths, places
from lago_app.charts.marks import Marks
from lago_app.charts.shading import Ground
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
from lago_app.rounding import round_values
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
    view: Slice, numbers: Numbers, marks: Marks, shade: str = "mean", height: int = 420
) -> Spec:
    """`shade` is one of `shading.VIEWS`. A slice along one component gives a curve."""
    if len(view.axes) == 1:
        return dose_curve(view, numbers, marks, height, pickable=False)
    return _confidence_map(view, numbers, marks, shading.image(view, [shade]), height, False)


def pickable_maps(view: Slice, numbers: Numbers, marks: Marks, height: int) -> dict[str, Spec]:
    """The map in each of its views. Each holds every image, so a switch has nothing to load."""
    if len(view.axes) == 1:
        return {"mean": dose_curve(view, numbers, marks, height, pickable=True)}
    ground = shading.image(view, list(shading.VIEWS))
    spec = _confidence_map(view, numbers, marks, ground, height, True)
    return {name: spec | {"datasets": spec["datasets"] | key} for name, key in ground.keys.items()}


def _confidence_map(
    view: Slice, numbers: Numbers, marks: Marks, ground: Ground, height: int, pickable: bool
) -> Spec:
    # Traced limit by limit, a set that is narrower than the grid still has its two edges.
    target = {view.problem.target: ""}
    lines = {
        "cost": _cost_lines(view, numbers),
        "set": [line for limit in view.fine.interval for line in contours(view, limit, target)],
        "goal": contours(view, view.lead, _ZERO),
    }
    spec = _map(view, numbers, marks, ground, lines, ["Confidence set", "Cost lines"], height)
    # The recommended package keeps its diamond.
    others = (view.coarse_packages != view.held).any(axis=1)
    members = view.coarse_packages[view.coarse_in_set & others][:, view.axes]
    spec["datasets"] |= {"members": places(members), "cells": on_top.pointer_cells(view, numbers)}
    x, y = on_top.dose_axes(view, numbers)
    dots = layer("members", "circle", {"size": 18, "color": PURPLE, "opacity": 0.75}, x=x, y=y)
    spec["layer"].append(dots)
    spec["layer"].append(on_top.pointer_layer(pickable, "xy", **cell_edges(x, y)))
    return spec


def cost_map(view: Slice, numbers: Numbers, marks: Marks, height: int = 380) -> Spec:
    """Why a package is the cheapest: the line of its cost only just meets the goal contour."""
    if len(view.axes) == 1:
        return dose_curve(view, numbers, marks, height, pickable=False)
    cost = float(total_cost(view.problem.components, view.held))
    lines = {
        "cost": _cost_lines(view, numbers, away_from=cost),
        "same": contours(view, view.cost, {cost: numbers.money(cost)}),
        "goal": contours(view, view.lead, _ZERO),
    }
    return _map(
        view, numbers, marks, shading.reach(view), lines, ["Its cost", "Cost lines"], height
    )


def small_map(view: Slice, numbers: Numbers, marks: Marks, height: int = 270) -> Spec:
    """Three zones and the goal, without a key: for a row of maps that share one caption."""
    if len(view.axes) == 1:
        spec = dose_curve(view, numbers, marks, height, pickable=False)
    else:
        lines = {"goal": contours(view, view.lead, _ZERO)}
        spec = _map(view, numbers, marks, shading.image(view, ["zones"]), lines, [], height)
    kept = [part for part in spec["layer"] if part["data"]["name"] not in ("key", "colours")]
    used = {part["data"]["name"] for part in kept}
    return spec | {
        "layer": kept,
        "datasets": {name: spec["datasets"][name] for name in sorted(used)},
    }


def _map(
    view: Slice,
    numbers: Numbers,
    marks: Marks,
    ground: Ground,
    lines: dict[str, list[Line]],
    entries: Sequence[str],
    height: int,
) -> Spec:
    (left, right), (bottom, top) = view.limits
    x, y = on_top.dose_axes(view, numbers)
    key, key_layer = on_top.key(["Goal", *entries, *marks.shown()])
    named, names = on_top.named_points(view, marks)
    datasets: dict[str, Columns] = {
        **ground.datasets,
        **next(iter(ground.keys.values())),
        "key": key,
        "prices": _labels(view, [line for kind in lines.values() for line in kind]),
        **{kind: paths(found) for kind, found in lines.items()},
    }
    layers = [
        *ground.layers(x, y),
        *(_line_layer(kind, x, y) for kind in lines),
        layer("prices", "text", {"color": INK, "fontSize": 12, **_LABEL}, x=x, y=y, text=_NAME),
    ]
    for name, points, style in _points(view, marks):
        datasets[name] = places(points)
        layers.append(layer(name, "point", style, x=x, y=y))
    if marks.named:
        inward = {"expr": f"datum.x > {(left + right) / 2} ? 'right' : 'left'"}
        style = {"color": INK, "fontSize": 13, "fontWeight": "bold", "align": inward}
        style["dy"] = {"expr": f"datum.y > {(bottom + top) / 2} ? 17 : -15"}
        datasets["named"] = {**places(named[:, view.axes]), "name": names}
        layers.append(layer("named", "point", on_top.NAMED, x=x, y=y))
        layers.append(layer("named", "text", style, x=x, y=y, text=_NAME))
    description = "Map of packages over two components, with the goal contour and equal costs"
    return chart(description, datasets, [*layers, shading.key_layer(), key_layer], height)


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


def _line_layer(kind: str, x: Spec, y: Spec) -> Spec:
    colour, width, dashes = LINES[kind]
    style = {"color": colour, "strokeWidth": width, "strokeDash": dashes}
    return layer(kind, "line", style, x=x, y=y, detail=label("path"), order={"field": "order"})


def _cost_lines(view: Slice, numbers: Numbers, away_from: float = np.inf) -> list[Line]:
    low, high = float(view.cost.min()), float(view.cost.max())
    margin = 0.05 * (high - low)
    costs = [c for c in round_values(low + margin, high - margin, 6) if abs(c - away_from) > margin]
    return contours(view, view.cost, {cost: numbers.money(cost) for cost in costs})


def _labels(view: Slice, lines: list[Line]) -> Columns:
    """Each label sits on its line, as near the rising diagonal as it can, clear of the edges."""
    low, high = np.array(view.limits).T
    spots, names = [], []
    for path, name in lines:
        share = (path - low) / (high - low)
        clear = (share[:, 0] < 0.86) & (share[:, 1] < 0.93)
        if name and clear.any():
            spots.append(path[np.argmin(np.where(clear, np.abs(np.diff(share)[:, 0]), np.inf))])
            names.append(name)
    return {**places(np.reshape(spots, (-1, 2))), "name": names}
