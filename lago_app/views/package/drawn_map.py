"""The map over two components: shading, the goal contour, the confidence set and equal costs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from lago_app.analysis.package.slices import Slice
from lago_app.rounding import round_values
from lago_app.views import marks as on_top
from lago_app.views.drawing import (
    FAINT_INK,
    GREEN,
    GREY,
    INK,
    PURPLE_INK,
    VERMILION,
    Columns,
    Spec,
    alt,
    chart,
    drawing,
    fit_for_phones,
    layer,
)
from lago_app.views.marks import DoseAxis, Marks
from lago_app.views.numbers import Numbers
from lago_app.views.package import cells, shading
from lago_app.views.package.dose_curve import dose_curve
from lago_app.views.package.shading import (
    Ground,
    Line,
    above_zero,
    along_paths,
    cell_edges,
    contours,
    paths,
    places,
)

LINES: dict[str, tuple[Any, int, list[int]]] = {  # colour, width, dashes
    "cost": (FAINT_INK, 1, [1, 0]),
    "same": (INK, 2, [7, 4]),
    "set": (PURPLE_INK, 2, [6, 4]),
    "further": (GREEN, 3, [1, 0]),
    "goal": (VERMILION, 3, [1, 0]),
}
POINTS = {"tried": on_top.TRIED, "cloud": on_top.CLOUD, "best": on_top.RECOMMENDED}
DESCRIPTION = "Map of packages over two components, with the goal contour and equal costs"


class MapStyle(NamedTuple):
    """How a map is drawn. `parts` names its lines and points; without `key`, it has no legend."""

    axes: tuple[DoseAxis, ...]
    ground: shading.Layers
    parts: tuple[str, ...]
    key: tuple[str, ...]

    def position(self) -> tuple[alt.X, alt.Y]:
        return self.axes[0].x(), self.axes[1].y()

    def layers(self) -> list[alt.Chart]:
        x, y = self.position()
        prices = layer("prices").mark_text(color=INK, fontSize=12, align="left", dx=5, dy=-7)
        barred = layer("barred").mark_line(
            fill=f"{GREY}cc", stroke=None, interpolate="linear-closed"
        )
        layers = [
            *self.ground(x, y),
            *([barred.encode(*along_paths(x, y))] if "barred" in self.parts else []),
            *(_line_layer(kind, x, y) for kind in self.parts if kind in LINES),
            prices.encode(x, y, text="name:N"),
            *(layer(n).mark_point(**POINTS[n]).encode(x, y) for n in self.parts if n in POINTS),
        ]
        if "named" in self.parts:
            right, high = (sum(axis.limits) / 2 for axis in self.axes)
            names = layer("named").mark_text(
                color=INK,
                fontSize=13,
                fontWeight="bold",
                align=alt.ExprRef(f"datum.x > {right} ? 'right' : 'left'"),
                dy=alt.ExprRef(f"datum.y > {high} ? 17 : -15"),
            )
            layers.append(layer("named").mark_point(**on_top.NAMED).encode(x, y))
            layers.append(names.encode(x, y, text="name:N"))
        return layers + ([shading.key_layer(), on_top.key_layer(self.key)] if self.key else [])


def confidence_map(
    view: Slice,
    numbers: Numbers,
    marks: Marks,
    shade: str = "mean",
    height: int = 420,
    plain: bool = False,
) -> Spec:
    """`shade` is one of `shading.VIEWS`. A slice along one component gives a curve.

    A `plain` one has no confidence set and no band.
    """
    if len(view.axes) == 1:
        return dose_curve(view, numbers, marks, height, pickable=False, plain=plain)
    ground = shading.image(view, [shade], numbers.is_share)
    return _confidence_map(view, numbers, marks, ground, height, False, plain)


def pickable_maps(view: Slice, numbers: Numbers, marks: Marks, height: int) -> dict[str, Spec]:
    """The map in each of its views. Each holds every image, so a switch has nothing to load."""
    if len(view.axes) == 1:
        return {"mean": fit_for_phones(dose_curve(view, numbers, marks, height, pickable=True))}
    ground = shading.image(view, list(shading.VIEWS), numbers.is_share)
    spec = fit_for_phones(_confidence_map(view, numbers, marks, ground, height, True))
    return {name: spec | {"datasets": spec["datasets"] | key} for name, key in ground.keys.items()}


def _confidence_map(
    view: Slice,
    numbers: Numbers,
    marks: Marks,
    ground: Ground,
    height: int,
    pickable: bool,
    plain: bool = False,
) -> Spec:
    edges = () if plain else view.set_edges
    lines = {
        "cost": _cost_lines(view, numbers),
        "set": [line for edge in edges for line in contours(view, edge, _ZERO)],
        "goal": contours(view, view.lead, _ZERO),
    }
    key = ["Goal", *["Confidence set"] * (not plain), "Cost lines", *marks.shown()]
    datasets, style = _contents(view, numbers, marks, ground, lines, key)
    # The recommended package keeps its diamond.
    others = (view.coarse_packages != view.held).any(axis=1)
    members = view.coarse_packages[view.dotted & others & (not plain)][:, view.axes]
    datasets |= {"members": places(members), "cells": cells.pointer_cells(view, numbers)}
    return _map_with_cells(datasets, style, cells.tooltip_of(datasets["cells"]), height, pickable)


@drawing
def _map_with_cells(
    style: MapStyle, tooltip: tuple[str, ...], height: int, pickable: bool
) -> alt.LayerChart:
    x, y = style.position()
    dots = layer("members").mark_circle(size=18, color=PURPLE_INK, opacity=0.75).encode(x, y)
    pointer = cells.pointer_layer(tooltip, pickable, "xy", *cell_edges(x, y))
    return chart(DESCRIPTION, [*style.layers(), dots, pointer], height)


def cost_map(view: Slice, numbers: Numbers, marks: Marks, height: int = 380) -> Spec:
    """Why a package is the cheapest: the line of its cost only just meets the goal contour."""
    if len(view.axes) == 1:
        return dose_curve(view, numbers, marks, height, pickable=False, plain=True)
    return _map(*cost_contents(view, numbers, marks), height)


def cost_contents(
    view: Slice, numbers: Numbers, marks: Marks
) -> tuple[dict[str, Columns], MapStyle]:
    cost = float(view.problem.menu.cost(view.held))
    lines = {
        "cost": _cost_lines(view, numbers, away_from=cost),
        "same": contours(view, view.cost, {cost: numbers.money(cost)}),
        "goal": contours(view, view.lead, _ZERO),
    }
    key = ["Goal", "Its cost", "Cost lines", *marks.shown()]
    return _contents(view, numbers, marks, shading.reach(view), lines, key)


def small_map(view: Slice, numbers: Numbers, marks: Marks, height: int = 270) -> Spec:
    """The chance and the goal, without a key: for a row of maps that share one caption."""
    if len(view.axes) == 1:
        return dose_curve(view, numbers, marks, height, pickable=False, keyed=False, plain=True)
    lines = {"goal": contours(view, view.lead, _ZERO)}
    return _map(
        *_contents(view, numbers, marks, shading.image(view, ["chance"]), lines, []), height
    )


@drawing
def _map(style: MapStyle, height: int) -> alt.LayerChart:
    return chart(DESCRIPTION, style.layers(), height)


def _contents(
    view: Slice,
    numbers: Numbers,
    marks: Marks,
    ground: Ground,
    lines: dict[str, list[Line]],
    key: Sequence[str],
) -> tuple[dict[str, Columns], MapStyle]:
    if view.further:
        each = (contours(view, own.lead, {0.0: name}) for name, own in view.further.items())
        lines, key = lines | {"further": [*chain(*each)]}, [*key, "Further goal"] if key else key
    axes = on_top.dose_axes(view, numbers)
    lines = {kind: _within_choices(found, axes) for kind, found in lines.items()}
    parts = {kind: paths(found) for kind, found in lines.items()} | _points(view, marks)
    if view.problem.menu.has_rules:
        parts["barred"] = paths(above_zero(view, 0.5 - view.allowed))
        key = [*key, "Not allowed"] if key else key
    datasets = {
        **ground.datasets,
        **parts,
        "prices": _labels(view, axes, marks, [line for kind in lines.values() for line in kind]),
    }
    if key:
        datasets |= {**next(iter(ground.keys.values())), **on_top.key(key)}
    return datasets, MapStyle(axes, ground.layers, tuple(parts), tuple(key))


_ZERO = {0.0: ""}


def _within_choices(lines: list[Line], axes: Sequence[DoseAxis]) -> list[Line]:
    """Nothing lies between no and yes, so lines are cut there."""
    switches, pieces = [axis.switch for axis in axes], []
    for path, name in lines:
        between = np.asarray(((path > 0.49) & (path < 0.56) & switches).any(axis=1))
        runs = np.split(np.arange(len(path)), np.flatnonzero(np.diff(between)) + 1)
        pieces += [(path[run], name) for run in runs if len(run) > 1 and not between[run[0]]]
    return pieces


def _points(view: Slice, marks: Marks) -> dict[str, Columns]:
    found: dict[str, Columns] = {}
    if marks.tried is not None:
        found["tried"] = places(on_top.within(view, marks.tried))
    if marks.cloud is not None:
        found["cloud"] = places(marks.cloud[:, view.axes])
    if marks.recommended is not None:
        found["best"] = places(marks.recommended[None, view.axes])
    if marks.named:
        named, names = on_top.named_points(view, marks)
        found["named"] = {**places(named[:, view.axes]), "name": names}
    return found


def _line_layer(kind: str, x: alt.X, y: alt.Y) -> alt.Chart:
    colour, width, dashes = LINES[kind]
    line = layer(kind).mark_line(color=colour, strokeWidth=width, strokeDash=dashes)
    return line.encode(*along_paths(x, y))


def _cost_lines(view: Slice, numbers: Numbers, away_from: float = np.inf) -> list[Line]:
    low, high = float(view.cost.min()), float(view.cost.max())
    margin = 0.05 * (high - low)
    costs = [c for c in round_values(low + margin, high - margin, 6) if abs(c - away_from) > margin]
    return contours(view, view.cost, {cost: numbers.money(cost) for cost in costs})


def _labels(view: Slice, axes: Sequence[DoseAxis], marks: Marks, lines: list[Line]) -> Columns:
    """Each label sits on its line, near the rising diagonal, clear of the edges and the marks."""
    low, high = np.array(view.limits).T
    marked = np.vstack([view.held, on_top.named_points(view, marks)[0]])[:, view.axes]
    spots, names, held = [], [], (marked - low) / (high - low)
    for path, name in lines:
        share = (path - low) / (high - low)
        clear = (share[:, 0] < 0.86) & (share[:, 1] < 0.93)
        if axes[0].switch:
            clear &= share[:, 0] % 0.5 < 0.36
        clear &= (np.abs(share[:, None] - held).max(axis=2) > 0.14).all(axis=1)
        if name and clear.any():
            spots.append(path[np.argmin(np.where(clear, np.abs(np.diff(share)[:, 0]), np.inf))])
            names.append(name)
    return {**places(np.reshape(spots, (-1, 2))), "name": names}
