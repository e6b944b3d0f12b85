"""What is drawn on top of a map or a curve, and the key that explains it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lago_app.analysis.slices import Slice
from lago_app.charts.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    Columns,
    Spec,
    label,
    layer,
    number,
    tips,
)
from lago_app.wording import numbers as say
from lago_app.wording.numbers import Numbers
from lago_core.arrays import Floats

PICK = "pick"
DASHES = "M-1,0H-0.25M0.25,0H1"
KEY = {  # shape, fill, outline
    "Recommended": ("diamond", INK, "#b9c0c9"),
    "Its cost": (DASHES, "transparent", GREY),
    "Goal": ("stroke", "transparent", VERMILION),
    "Confidence set": (DASHES, "transparent", PURPLE),
    "Cost lines": ("stroke", "transparent", GREY),
    "Doses tried": ("circle", "white", GREY),
    "Plausible optima": ("circle", PURPLE, "transparent"),
    "Predicted": ("stroke", "transparent", BLUE),
    "Interval": ("square", f"{BLUE}66", "transparent"),
    "Band": ("square", f"{BLUE}2b", "transparent"),
}
RECOMMENDED: Spec = {"shape": "diamond", "size": 260, "fill": INK, "stroke": "white", "opacity": 1}
NAMED: Spec = {"shape": "square", "size": 90, "fill": ORANGE, "stroke": INK, "opacity": 1}
TOOLTIP = tips(package="Package", mean="Predicted", interval="Interval", band="Band", cost="Cost")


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
            "Recommended": self.recommended,
            "Doses tried": self.tried,
            "Plausible optima": self.cloud,
        }
        return [name for name, part in parts.items() if part is not None]


def key(entries: Sequence[str]) -> tuple[Columns, Spec]:
    """The dataset "key" and an invisible layer whose legend explains the entries."""
    names = [name for name in KEY if name in entries]
    legend = {"symbolOpacity": 1, "symbolSize": 150, "symbolStrokeWidth": 2, "rowPadding": 3}
    channels = {
        channel: label("name", scale={"domain": names, "range": list(values)}, legend=legend)
        for channel, values in zip(
            ("shape", "fill", "stroke"),
            zip(*(KEY[name] for name in names), strict=True),
            strict=True,
        )
    }
    return {"name": names}, layer("key", "point", {"opacity": 0}, **channels)


def dose_axes(view: Slice, numbers: Numbers) -> list[Spec]:
    """The positions x and, for a map, y."""
    positions = []
    for name, axis, limits in zip("xy", view.axes, view.limits, strict=False):
        component = numbers.settings.components[axis]
        ticks = {"grid": False, "tickMinStep": component.step or 0, "format": ",.12~r"}
        scale = {"domain": list(limits), "nice": False}
        positions.append(number(name, say.axis_title(component), scale=scale, axis=ticks))
    return positions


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
        "band": [numbers.between(limits) for limits in found.band.T.tolist()],
        "cost": [numbers.money(cost) for cost in found.cost.tolist()],
    }


def pointer_layer(pickable: bool, fields: Sequence[str], **position: Spec) -> Spec:
    """Invisible cells that answer to the pointer. A click selects `PICK`."""
    cells = layer("cells", "rect", {"fill": "transparent"}, tooltip=TOOLTIP, **position)
    if pickable:
        cells["mark"]["cursor"] = "pointer"
        picked = {"param": PICK, "empty": False, "value": INK}
        cells["encoding"]["stroke"] = {"condition": picked, "value": "transparent"}
        select = {"type": "point", "fields": list(fields), "toggle": False}
        cells["params"] = [{"name": PICK, "select": select}]
    return cells
