"""The map's counterpart for one component: the predicted outcome against its dose."""

from __future__ import annotations

import numpy as np

from lago_app.analysis.package.slices import Slice
from lago_app.views import marks as on_top
from lago_app.views import numbers as say
from lago_app.views.drawing import (
    BLUE,
    GREY,
    PURPLE_INK,
    Columns,
    Spec,
    alt,
    at,
    chart,
    drawing,
    in_percent,
    layer,
    up,
)
from lago_app.views.marks import DoseAxis, Marks
from lago_app.views.numbers import Numbers
from lago_app.views.package import cells
from lago_core.arrays import Floats


def dose_curve(
    view: Slice,
    numbers: Numbers,
    marks: Marks,
    height: int,
    pickable: bool,
    keyed: bool = True,
    plain: bool = False,
) -> Spec:
    (axis,), target = on_top.dose_axes(view, numbers), view.problem.target
    key = ("Predicted", "Interval", "Band", "Goal", "Confidence set", *marks.shown()) * keyed
    key = tuple(entry for entry in key if not (plain and entry in ("Band", "Confidence set")))
    named, names = on_top.named_points(view, marks)
    nowhere = np.empty((0, len(view.held)))
    best = nowhere if marks.recommended is None else marks.recommended[None]
    cloud = nowhere if marks.cloud is None else marks.cloud
    tried = np.empty((0, 1)) if marks.tried is None else on_top.within(view, marks.tried)
    stepped = bool(view.problem.components[view.axes[0]].step)
    members = view.coarse_doses[0][view.dotted & stepped]
    doses, fine = view.doses[0], view.fine
    datasets: dict[str, Columns] = {
        "curve": {"x": doses, "y": fine.mean},
        "interval": {"x": doses, "y": fine.interval[0], "y2": fine.interval[1]},
        "band": {"x": doses, "y": fine.band[0], "y2": fine.band[1]},
        "goal": {"y": [target]},
        "set": {"x": doses, "y": np.where(view.in_set, target, np.nan)},
        "members": {"x": members, "y": np.full(len(members), target)},
        "tried": {"x": tried[:, 0]},
        "cloud": {"x": cloud[:, view.axes[0]], "y": np.full(len(cloud), target)},
        "best": _on_curve(view, best),
        "named": {**_on_curve(view, named), "name": names},
        "cells": cells.pointer_cells(view, numbers),
        **(on_top.key(key) if key else {}),
    }
    for name in ("band", "set", "members") * plain:
        datasets[name] = {field: np.empty(0) for field in datasets[name]}
    outcome = say.capital(numbers.settings.outcome.title)
    tooltip = cells.tooltip_of(datasets["cells"])
    spec = _dose_curve(datasets, axis, outcome, key, tooltip, height, pickable)
    return in_percent(spec, numbers.is_share)


@drawing
def _dose_curve(
    axis: DoseAxis,
    outcome: str,
    key: tuple[str, ...],
    tooltip: tuple[str, ...],
    height: int,
    pickable: bool,
) -> alt.LayerChart:
    x, y = axis.x(), up("y", outcome)
    names = layer("named").mark_text(color=GREY, fontSize=13, fontWeight="bold", dy=-16)
    layers = [
        layer("band").mark_area(color=BLUE, opacity=0.17).encode(x, y, y2="y2"),
        layer("interval").mark_area(color=BLUE, opacity=0.27).encode(x, y, y2="y2"),
        layer("goal").mark_rule(**on_top.GOAL).encode(y),
        layer("set").mark_line(color=PURPLE_INK, strokeWidth=5, strokeDash=[6, 3]).encode(x, y),
        layer("members").mark_circle(color=PURPLE_INK, size=90, opacity=1).encode(x, y),
        layer("curve").mark_line(**on_top.CURVE).encode(x, y),
        layer("tried").mark_point(**on_top.TRIED).encode(x, y=alt.value("height")),
        layer("cloud").mark_point(**on_top.CLOUD).encode(x, y),
        layer("best").mark_point(**on_top.RECOMMENDED).encode(x, y),
        layer("named").mark_point(**on_top.NAMED).encode(x, y),
        names.encode(x, y, text="name:N"),
        *([on_top.key_layer(key)] if key else []),
        cells.pointer_layer(tooltip, pickable, "x", at(x, "x0"), alt.X2("x1")),
    ]
    return chart("The predicted outcome against the dose, with its bands", layers, height)


def _on_curve(view: Slice, packages: Floats) -> Columns:
    return {"x": packages[:, view.axes[0]], "y": view.problem.response.mean(packages)}
