"""The colours and contours of a map. A heatmap is a small PNG: rectangles draw far slower."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lago_app.analysis.package.slices import Slice
from lago_app.rounding import round_values
from lago_app.views import numbers as say
from lago_app.views.drawing import Columns, alt, at, layer
from lago_core.arrays import Floats

Line = tuple[Floats, str]
"""Points along a line, and its label."""
VIEWS = {  # and the title of each one's key
    "chance": "Chance of goal",
    "mean": "Outcome",
    "zones": "By the band",
    "lower": "Band's lower end",
    "upper": "Band's upper end",
    "width": "Band's width",
}
# Red, green, blue and opacity. The page shows through, so the map is as light or dark as the page.
# Each quantity has its own hue, and each grows steadily stronger, so that none relies on hue.
CHANCE = np.array([[120, 200, 240, 14], [60, 165, 235, 95], [20, 125, 220, 195]])
OUTCOME = np.array([[250, 230, 130, 14], [235, 195, 50, 95], [200, 150, 0, 185]])
BAND_END = np.array([[150, 230, 190, 14], [50, 195, 160, 85], [0, 150, 135, 175]])
WIDTH = np.array([[245, 190, 215, 14], [235, 130, 175, 85], [210, 70, 130, 160]])
ZONES = {
    "Surely misses": (245, 140, 30, 66),
    "Uncertain": (128, 128, 124, 36),
    "Surely reaches": (95, 95, 225, 104),
}
REACH = {"Falls short": OUTCOME[0], "Reaches the goal": OUTCOME[1]}
_LAST = 254


Layers = Callable[["alt.X", "alt.Y"], list["alt.Chart"]]


def contours(view: Slice, values: Floats, levels: Mapping[float, str]) -> list[Line]:
    """The lines at each level, with its label."""
    tracer = _tracer(view, values)
    return [(np.asarray(path), name) for at, name in levels.items() for path in tracer.lines(at)]


def above_zero(view: Slice, values: Floats) -> list[Line]:
    """The outline of each region where the values are.

    An outline runs round the region, then round each of its holes the other way, returning to its
    start each time. Filled, it leaves the holes empty.
    """
    outlines = []
    for points, starts in zip(*_tracer(view, values).filled(0, np.inf)[:2], strict=True):
        points, starts = np.asarray(points), np.asarray(starts, int)
        outlines.append((np.insert(points, starts[2:], points[0], axis=0), ""))
    return outlines


def paths(lines: list[Line]) -> Columns:
    each = [_corners(path) for path, _ in lines]
    points = np.concatenate([np.empty((0, 2)), *each])
    path = np.repeat(np.arange(len(each), dtype=float), [len(own) for own in each])
    return {**places(points), "path": path, "order": np.arange(len(points), dtype=float)}


def _corners(path: Floats) -> Floats:
    """Without the points at which it goes straight on: the browser takes its time over each."""
    steps, kept = np.diff(path, axis=0), np.ones(len(path), bool)
    left, right = (steps[:-1] * steps[1:, ::-1]).T
    turns_back = (steps[:-1] * steps[1:]).sum(axis=1) <= 0
    kept[1:-1] = turns_back | (np.abs(left - right) > 1e-6 * np.abs(left))
    return path[kept]


def places(points: Floats) -> dict[str, Floats]:
    return {"x": points[:, 0], "y": points[:, 1]}


def along_paths(x: alt.X, y: alt.Y) -> list[Any]:
    """The channels that draw a dataset of `paths`."""
    return [x, y, alt.Detail("path:N"), alt.Order("order:Q")]


def cell_edges(x: alt.X, y: alt.Y) -> list[Any]:
    """The position of a rectangle from (x0, y0) to (x1, y1)."""
    return [at(x, "x0"), alt.X2("x1"), at(y, "y0"), alt.Y2("y1")]


def _tracer(view: Slice, values: Floats) -> Any:
    """Lines are interpolated, so a quarter of the image's resolution is enough."""
    from contourpy import contour_generator

    across, up = (doses[::4] for doses in view.doses)
    heights = values[::4, ::4].T
    return contour_generator(across, up, heights, line_type="Separate", fill_type="OuterOffset")


@dataclass(frozen=True)
class Ground:
    """What lies under a map's lines. `keys` holds, for each view, the datasets that select it."""

    datasets: dict[str, Columns]
    layers: Layers
    keys: dict[str, dict[str, Columns]]


class _Shading(NamedTuple):
    """An image's address, and its key: a colour for each label, from the top down."""

    url: str
    key: dict[str, str]


def image(view: Slice, names: Sequence[str], is_share: bool = False) -> Ground:
    """The images of some of `VIEWS`, of which one shows."""
    found = {name: _shading(view, name, is_share) for name in names}
    images = {"name": list(found), "url": [url for url, _ in found.values()]}
    return Ground(
        {"images": images | _extent(view, len(names))},
        _chosen_image if len(names) > 1 else _one_image,
        {name: _key(name, VIEWS[name], key) for name, (_, key) in found.items()},
    )


def reach(view: Slice) -> Ground:
    """Where the predicted mean reaches the goal: as regions, which redraw without a flicker."""
    return Ground(
        {
            "short": paths(above_zero(view, -view.least_lead)),
            "reach": paths(above_zero(view, view.least_lead)),
        },
        _regions,
        {
            "reach": _key(
                "reach", VIEWS["mean"], {name: _hex(REACH[name]) for name in reversed(REACH)}
            )
        },
    )


def key_layer() -> alt.Chart:
    """The key is data, so that a change of view draws nothing anew. Its first row is its title.

    The rows are sorted by the rank that starts each label.
    """
    first = "slice(datum.label, 0, 2) == '00'"
    legend = alt.Legend(
        symbolType="square",
        symbolSize=260,
        symbolOpacity=1,
        symbolStrokeWidth=0,
        rowPadding=0,
        labelExpr="slice(datum.label, 2)",
        labelFontWeight=alt.ExprRef(f"{first} ? 'bold' : 'normal'"),
        labelOffset=alt.ExprRef(f"{first} ? -16 : 4"),
    )
    colour = alt.Color("ranked:N", title=None, legend=legend).scale(range=alt.FieldRange("colour"))
    return layer("colours").mark_square(opacity=0).encode(colour)


def _one_image(x: alt.X, y: alt.Y, opacity: Any = 1) -> list[alt.Chart]:
    images = layer("images").mark_image(aspect=False, opacity=opacity)
    return [images.encode(*cell_edges(x, y), url="url:N")]


def _chosen_image(x: alt.X, y: alt.Y) -> list[alt.Chart]:
    shown = "indexof(pluck(data('colours'), 'view'), datum.name) < 0 ? 0 : 1"
    return _one_image(x, y, alt.ExprRef(shown))


def _regions(x: alt.X, y: alt.Y) -> list[alt.Chart]:
    return [
        layer(name)
        .mark_line(fill=_hex(colour), stroke=None, interpolate="linear-closed")
        .encode(*along_paths(x, y))
        for name, colour in zip(("short", "reach"), REACH.values(), strict=True)
    ]


def _key(view: str, title: str, colours: dict[str, str]) -> dict[str, Columns]:
    colours = {title: "transparent"} | colours
    ranked = [f"{rank:02}{name}" for rank, name in enumerate(colours)]
    return {
        "colours": {"ranked": ranked, "colour": [*colours.values()], "view": [view] * len(ranked)}
    }


def _extent(view: Slice, rows: int) -> dict[str, list]:
    ends = [end for limits in view.limits for end in limits]
    return {name: [end] * rows for name, end in zip(("x0", "x1", "y0", "y1"), ends, strict=True)}


def _shading(view: Slice, name: str, is_share: bool) -> _Shading:
    if name == "zones":
        weaker, stronger = view.band_lead
        return _classes(_softly_above_zero(weaker) + _softly_above_zero(stronger), ZONES)
    if name == "chance":
        shades = np.round(_LAST * view.chance)
        palette = _palette(CHANCE)
        key = {f"{n / 10:.0%}": _hex(palette[round(_LAST * n / 10)]) for n in range(9, 0, -2)}
        return _Shading(_png(shades, palette), key)
    sign = view.problem.goal.sign
    if name == "mean":
        return _scale(view.mean, OUTCOME[::sign], is_share)
    lower, upper = view.fine.band
    if name == "width":
        return _scale(upper - lower, WIDTH, is_share, " points")
    return _scale(lower if name == "lower" else upper, BAND_END[::sign], is_share)


def _softly_above_zero(values: Floats) -> Floats:
    """1 where the values are, else 0, with an edge one pixel wide so that it looks smooth."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = 0.5 + values / np.hypot(*np.gradient(values))
    return np.where(np.isnan(share), values >= 0, np.clip(share, 0, 1))


def _classes(index: Floats, colours: dict[str, tuple[int, int, int, int]]) -> _Shading:
    shades = np.round(index * _LAST / (len(colours) - 1))
    url = _png(shades, _palette(np.array(list(colours.values()))))
    return _Shading(url, {name: _hex(colours[name]) for name in reversed(colours)})


def _palette(colours: NDArray) -> NDArray:
    stops, shades = np.linspace(0, _LAST, len(colours)), np.arange(_LAST + 1)
    return np.column_stack([np.interp(shades, stops, part) for part in colours.T])


def _scale(values: Floats, ramp: NDArray, is_share: bool, unit: str = "%") -> _Shading:
    values, unit = values * 100**is_share, unit * is_share
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    palette = _palette(ramp)

    def shade(value: Floats | float) -> NDArray[np.int_]:
        share = np.nan_to_num(np.clip((value - low) / (high - low or 1), 0, 1))
        return np.asarray(np.round(_LAST * share), int)

    levels = round_values(low, high, 9)
    gap = levels[1] - levels[0] if len(levels) > 1 else None
    decimals = say.decimals_for(low) if gap is None else say.decimals_for(gap, 1)
    key = {
        say.fixed(level, decimals) + unit: _hex(palette[shade(level)]) for level in reversed(levels)
    }
    return _Shading(_png(shade(values), palette), key)


def _png(index: NDArray, palette: NDArray) -> str:
    from PIL import Image

    image = Image.fromarray(index.T[::-1].astype(np.uint8))
    image.putpalette(palette.astype(np.uint8).tobytes(), "RGBA")
    buffer = io.BytesIO()
    image.save(buffer, "PNG", compress_level=3)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _hex(colour: NDArray | tuple[int, ...]) -> str:
    return f"#{np.asarray(colour).astype(np.uint8).tobytes().hex()}"
