"""The map's counterpart for one component: the predicted outcome against its dose."""

import numpy as np

from lago_app.analysis.slices import Slice
from lago_app.charts import marks as on_top
from lago_app.charts.marks import Marks
from lago_app.charts.style import (
    BLUE,
    GREY,
    PURPLE,
    VERMILION,
    Columns,
    Spec,
    chart,
    label,
    layer,
    number,
)
from lago_app.wording import numbers as say
from lago_app.wording.numbers import Numbers
from lago_core.arrays import Floats


def dose_curve(view: Slice, numbers: Numbers, marks: Marks, height: int, pickable: bool) -> Spec:
    (x,), target = on_top.dose_axes(view, numbers), view.problem.target
    y = number("y", say.capital(numbers.settings.outcome.title))
    entries = ["Predicted", "Interval", "Band", "Goal", "Confidence set", *marks.shown()]
    key, key_layer = on_top.key(entries)
    named, names = on_top.named_points(view, marks)
    nowhere = np.empty((0, len(view.held)))
    best = nowhere if marks.recommended is None else marks.recommended[None]
    cloud = nowhere if marks.cloud is None else marks.cloud
    tried = np.empty((0, 1)) if marks.tried is None else on_top.within(view, marks.tried)
    stepped = bool(view.problem.components[view.axes[0]].step)
    members = view.coarse_doses[0][view.coarse_in_set & stepped]
    doses, fine = view.doses[0], view.fine
    datasets = {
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
        "cells": on_top.pointer_cells(view, numbers),
        "key": key,
    }
    up_to, text = {"field": "y2"}, {"color": GREY, "fontSize": 13, "fontWeight": "bold", "dy": -16}
    layers = [
        layer("band", "area", {"color": BLUE, "opacity": 0.17}, x=x, y=y, y2=up_to),
        layer("interval", "area", {"color": BLUE, "opacity": 0.27}, x=x, y=y, y2=up_to),
        layer("goal", "rule", {"color": VERMILION, "strokeWidth": 2}, y=y),
        layer("set", "line", {"color": PURPLE, "strokeWidth": 5, "strokeDash": [6, 3]}, x=x, y=y),
        layer("members", "circle", {"color": PURPLE, "size": 90, "opacity": 1}, x=x, y=y),
        layer("curve", "line", {"color": BLUE, "strokeWidth": 3}, x=x, y=y),
        layer("tried", "point", {"fill": "white", "stroke": GREY}, x=x, y={"value": "height"}),
        layer("cloud", "circle", {"color": PURPLE, "size": 110, "opacity": 0.14}, x=x, y=y),
        layer("best", "point", on_top.RECOMMENDED, x=x, y=y),
        layer("named", "point", on_top.NAMED, x=x, y=y),
        layer("named", "text", text, x=x, y=y, text=label("name")),
        key_layer,
        on_top.pointer_layer(pickable, "x", x=x | {"field": "x0"}, x2={"field": "x1"}),
    ]
    return chart("The predicted outcome against the dose, with its bands", datasets, layers, height)


def _on_curve(view: Slice, packages: Floats) -> Columns:
    return {"x": packages[:, view.axes[0]], "y": view.problem.surface.mean(packages)}
