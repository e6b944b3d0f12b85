"""What is drawn on top of a map or a curve, and the key that explains it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lago_app.analysis.package.slices import Slice
from lago_app.views import numbers as say
from lago_app.views.drawing import (
    BLUE,
    FAINT_INK,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PAPER,
    PURPLE_INK,
    VERMILION,
    Columns,
    Datasets,
    across,
    alt,
    layer,
    tips,
    up,
)
from lago_app.views.numbers import Numbers
from lago_core.arrays import Floats

PICK = "pick"
DASHES = "M-1,0H-0.25M0.25,0H1"
KEY: dict[str, tuple[Any, Any, Any]] = {  # shape, fill, outline
    "Cheapest": ("diamond", INK, "transparent"),
    "Its cost": (DASHES, "transparent", INK),
    "Goal": ("stroke", "transparent", VERMILION),
    "Further goal": ("stroke", "transparent", GREEN),
    "Not allowed": ("square", f"{GREY}cc", "transparent"),
    "Confidence set": (DASHES, "transparent", PURPLE_INK),
    "Cost lines": ("stroke", "transparent", GREY),
    "Doses tried": ("circle", PAPER, FAINT_INK),
    "Plausible optima": ("circle", PURPLE_INK, "transparent"),
    "Predicted": ("stroke", "transparent", BLUE),
    "Interval": ("square", f"{BLUE}66", "transparent"),
    "Band": ("square", f"{BLUE}2b", "transparent"),
}
Style = dict[str, Any]
RECOMMENDED: Style = {"shape": "diamond", "size": 260, "fill": INK, "stroke": PAPER, "opacity": 1}
NAMED: Style = {"shape": "square", "size": 90, "fill": ORANGE, "stroke": INK, "opacity": 1}
CHOSEN: Style = NAMED | {"size": 150}
TRIED: Style = {"size": 34, "fill": PAPER, "stroke": FAINT_INK, "strokeWidth": 1, "opacity": 0.9}
CLOUD: Style = {"size": 110, "fill": PURPLE_INK, "stroke": None, "opacity": 0.14}
GOAL: Style = {"color": VERMILION, "strokeWidth": 2}
CURVE: Style = {"color": BLUE, "strokeWidth": 3}
DASHED: Style = {"color": GREY, "strokeDash": [5, 4]}


class DoseAxis(NamedTuple):
    title: str
    limits: tuple[float, float]
    step: float
    switch: bool = False

    def x(self) -> alt.X:
        return across("x", self.title, domain=list(self.limits), nice=False).axis(self._ticks())

    def y(self) -> alt.Y:
        return up("y", self.title, domain=list(self.limits), nice=False).axis(self._ticks())

    def _ticks(self) -> alt.Axis:
        if self.switch:
            return alt.Axis(grid=False, values=[0, 1], labelExpr="datum.value ? 'Yes' : 'No'")
        return alt.Axis(grid=False, tickMinStep=self.step, format=",.12~r")


@dataclass(frozen=True, eq=False)
class Marks:
    """`recommended`, `named` and `cloud` hold whole packages; `tried` holds the axes' doses."""

    recommended: Floats | None = None
    tried: Floats | None = None
    named: Mapping[str, Floats] = field(default_factory=dict)
    cloud: Floats | None = None

    def shown(self) -> list[str]:
        """The entries that these marks need in the key."""
        parts = {
            "Cheapest": self.recommended,
            "Doses tried": self.tried,
            "Plausible optima": self.cloud,
        }
        return [name for name, part in parts.items() if part is not None]


def key(entries: Sequence[str]) -> Datasets:
    """The dataset of `key_layer`."""
    return {"key": {"name": list(entries)}}


def key_layer(entries: Sequence[str], **placed: Any) -> alt.Chart:
    """An invisible layer whose legend explains the entries."""
    names = [name for name in KEY if name in entries]
    legend = alt.Legend(
        symbolOpacity=1, symbolSize=150, symbolStrokeWidth=2, rowPadding=3, **placed
    )
    channels = [
        channel("name:N", title=None, sort=None, legend=legend).scale(
            domain=names, range=[KEY[name][part] for name in names]
        )
        for part, channel in enumerate((alt.Shape, alt.Fill, alt.Stroke))
    ]
    return layer("key").mark_point(opacity=0).encode(*channels)


def dose_axes(view: Slice, numbers: Numbers) -> tuple[DoseAxis, ...]:
    components = [numbers.settings.components[axis] for axis in view.axes]
    return tuple(
        DoseAxis(say.axis_title(component), limits, component.step or 0, component.is_switch)
        for component, limits in zip(components, view.limits, strict=True)
    )


def named_points(view: Slice, marks: Marks) -> tuple[Floats, list[str]]:
    """The named packages that lie on the picture. Those that coincide share one label."""
    names: dict[tuple[float, ...], list[str]] = {}
    packages = {}
    for name, package in marks.named.items():
        place = package[list(view.axes)]
        if within(view, place[None]).size:
            names.setdefault(tuple(place), []).append(name)
            packages[tuple(place)] = package
    rows = np.array(list(packages.values())).reshape(-1, len(view.held))
    return rows, [", ".join(together) for together in names.values()]


def within(view: Slice, places: Floats) -> Floats:
    """The rows of the axes' doses that lie on the picture."""
    low, high = np.array(view.limits).T
    slack = 1e-9 * (high - low)
    return places[((places >= low - slack) & (places <= high + slack)).all(axis=1)]


def pointer_cells(view: Slice, numbers: Numbers) -> Columns:
    """For each coarse package, its doses (x, y), its cell's edges, and its tooltip."""
    grids = np.meshgrid(*(np.arange(len(doses)) for doses in view.coarse_doses), indexing="ij")
    cells: dict[str, object] = {}
    amounts = []
    for name, axis, doses, limits, grid in zip(
        "xy", view.axes, view.coarse_doses, view.limits, grids, strict=False
    ):
        edges, at = np.r_[limits[0], (doses[1:] + doses[:-1]) / 2, limits[1]], grid.ravel()
        cells |= {name: doses[at], f"{name}0": edges[at], f"{name}1": edges[at + 1]}
        words = [say.amount(numbers.settings.components[axis], dose) for dose in doses]
        amounts.append([words[index] for index in at])
    found = view.coarse
    return cells | {
        "package": [", ".join(parts) for parts in zip(*amounts, strict=True)],
        "mean": [numbers.outcome(mean) for mean in found.mean.tolist()],
        "interval": [numbers.between(limits) for limits in found.interval.T.tolist()],
        "chance": [say.chance(chance) for chance in found.confidence.tolist()],
        "cost": [numbers.money(cost) for cost in found.cost.tolist()],
    }


def pointer_layer(pickable: bool, fields: Sequence[str], *position: Any) -> alt.Chart:
    """Invisible cells that answer to the pointer. A click selects `PICK`."""
    tooltip = tips(
        package="Package",
        mean="Predicted",
        interval="Interval",
        chance="Chance of goal",
        cost="Cost",
    )
    cells = layer("cells").encode(*position, tooltip=tooltip)
    if not pickable:
        return cells.mark_rect(fill="transparent")
    pick = alt.selection_point(PICK, fields=list(fields), toggle=False, empty=False)
    outline = alt.when(pick).then(alt.value(INK)).otherwise(alt.value("transparent"))
    return (
        cells.mark_rect(fill="transparent", cursor="pointer")
        .encode(stroke=outline)
        .add_params(pick)
    )
