"""What is drawn on top of a map or a curve, and the key that explains it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.package.slices import Slice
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
    Datasets,
    across,
    alt,
    layer,
    up,
)
from lago_app.views.numbers import Numbers
from lago_core import Recommendation
from lago_core.arrays import Floats

PICK = "pick"
CALLED = {"optimal": "Cheapest", "unreachable": "Recommended", "shrunk": "Recommended"}
"""A recommendation, by its status. Only one that reaches the goal is the cheapest."""
DASHES = "M-1,0H-0.25M0.25,0H1"
KEY: dict[str, tuple[Any, Any, Any]] = {  # shape, fill, outline
    **dict.fromkeys(CALLED.values(), ("diamond", INK, "transparent")),
    "Its cost": (DASHES, "transparent", INK),
    "Goal": ("stroke", "transparent", VERMILION),
    "Further goal": ("stroke", "transparent", GREEN),
    "Not allowed": ("square", f"{GREY}cc", "transparent"),
    "Confidence set": (DASHES, "transparent", PURPLE_INK),
    "Cost lines": ("stroke", "transparent", GREY),
    "Doses tried": ("circle", PAPER, FAINT_INK),
    "Plausible optima": ("circle", PURPLE_INK, "transparent"),
    "Predicted": ("stroke", "transparent", BLUE),
    "No package": ("stroke", "transparent", GREY),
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
    status: str = "optimal"

    @classmethod
    def around(cls, best: Recommendation, **others: Any) -> Marks:
        return cls(doses_of(best), status=best.status, **others)

    def shown(self) -> list[str]:
        """The entries that these marks need in the key."""
        parts = {
            CALLED[self.status]: self.recommended,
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
        channel("name:N", title="Key", sort=None, legend=legend).scale(
            domain=names, range=[KEY[name][part] for name in names]
        )
        for part, channel in enumerate((alt.Shape, alt.Fill, alt.Stroke))
    ]
    return layer("key").mark_point(opacity=0).encode(*channels)


def dose_axes(view: Slice, numbers: Numbers) -> tuple[DoseAxis, ...]:
    components = [numbers.settings.components[axis] for axis in view.axes]
    return tuple(
        DoseAxis(numbers.dose_title(component), limits, component.step or 0, component.is_switch)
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
