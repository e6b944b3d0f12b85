"""The colours under a map's lines. A heatmap is a small PNG: rectangles draw far slower."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from lago_app.analysis.slices import Slice
from lago_app.charts.geometry import above_zero, cell_edges, paths
from lago_app.charts.style import Columns, Spec, label, layer
from lago_app.rounding import round_values
from lago_app.wording import numbers as say
from lago_core.arrays import Floats

VIEWS = {
    "mean": "Predicted outcome",
    "zones": "Three zones",
    "lower": "Lower band",
    "upper": "Upper band",
    "width": "Band width",
}
# Every shade is light, so the same dark lines show on it in either theme.
RAMP = np.array([[255, 253, 224], [214, 240, 190], [146, 212, 194], [92, 176, 214]])
ZONES = {
    "Surely misses": (250, 216, 176),
    "Uncertain": (236, 236, 232),
    "Surely reaches": (160, 208, 236),
}
REACH = {"Falls short": (236, 236, 232), "Reaches the goal": (190, 224, 243)}
_LAST = 254


@dataclass(frozen=True)
class Ground:
    """What lies under a map's lines. `keys` holds, for each view, the datasets that select it."""

    datasets: dict[str, Columns]
    layers: Callable[[Spec, Spec], list[Spec]]
    keys: dict[str, dict[str, Columns]]


class _Shading(NamedTuple):
    """An image's address, and its key: a colour for each label, from the top down."""

    url: str
    key: dict[str, str]


def image(view: Slice, names: Sequence[str]) -> Ground:
    """The images of some of `VIEWS`, of which one shows."""
    found = {name: _shading(view, name) for name in names}
    images = {"name": list(found), "url": [url for url, _ in found.values()]}
    chosen = {"expr": "indexof(pluck(data('colours'), 'view'), datum.name) < 0 ? 0 : 1"}
    style = {"aspect": False, "opacity": chosen if len(names) > 1 else 1}
    return Ground(
        {"images": images | _extent(view, len(names))},
        lambda x, y: [layer("images", "image", style, url=label("url"), **cell_edges(x, y))],
        {name: _key(name, key) for name, (_, key) in found.items()},
    )


def reach(view: Slice) -> Ground:
    """Where the predicted mean reaches the goal. Along any dose it is monotone, so has no hole."""
    short, enough = map(_hex, REACH.values())
    region = {"fill": enough, "stroke": None, "interpolate": "linear-closed"}
    order = {"detail": label("path"), "order": {"field": "order"}}
    return Ground(
        {"extent": _extent(view, 1), "reach": paths(above_zero(view, view.lead))},
        lambda x, y: [
            layer("extent", "rect", {"fill": short}, **cell_edges(x, y)),
            layer("reach", "line", region, x=x, y=y, **order),
        ],
        {"reach": _key("reach", {name: _hex(REACH[name]) for name in reversed(REACH)})},
    )


def key_layer() -> Spec:
    """The key's labels and colours are data, sorted by the rank that starts each label."""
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


def _key(view: str, colours: dict[str, str]) -> dict[str, Columns]:
    ranked = [f"{rank:02}{name}" for rank, name in enumerate(colours)]
    return {
        "colours": {"ranked": ranked, "colour": [*colours.values()], "view": [view] * len(ranked)}
    }


def _extent(view: Slice, rows: int) -> dict[str, list]:
    ends = [end for limits in view.limits for end in limits]
    return {name: [end] * rows for name, end in zip(("x0", "x1", "y0", "y1"), ends, strict=True)}


def _shading(view: Slice, name: str) -> _Shading:
    if name == "zones":
        weaker, stronger = view.band_lead
        return _classes(_softly_above_zero(weaker) + _softly_above_zero(stronger), ZONES)
    if name == "mean":
        return _scale(view.mean, view.problem.goal.sign)
    lower, upper = view.fine.band
    if name == "width":
        return _scale(upper - lower, 1)
    return _scale(lower if name == "lower" else upper, view.problem.goal.sign)


def _softly_above_zero(values: Floats) -> Floats:
    """1 where the values are, else 0, with an edge one pixel wide so that it looks smooth."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = 0.5 + values / np.hypot(*np.gradient(values))
    return np.where(np.isnan(share), values >= 0, np.clip(share, 0, 1))


def _classes(index: Floats, colours: dict[str, tuple[int, int, int]]) -> _Shading:
    shades = np.round(index * _LAST / (len(colours) - 1))
    url = _png(shades, _palette(np.array(list(colours.values()))))
    return _Shading(url, {name: _hex(colours[name]) for name in reversed(colours)})


def _palette(colours: NDArray) -> NDArray:
    stops, shades = np.linspace(0, _LAST, len(colours)), np.arange(_LAST + 1)
    return np.column_stack([np.interp(shades, stops, part) for part in colours.T])


def _scale(values: Floats, sign: int) -> _Shading:
    """The deeper colour is the better outcome."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    palette = _palette(RAMP[::sign])

    def shade(value: Floats | float) -> NDArray[np.int_]:
        share = np.nan_to_num(np.clip((value - low) / (high - low or 1), 0, 1))
        return np.asarray(np.round(_LAST * share), int)

    ticks = round_values(low, high, 9)
    decimals = say.decimals_for(ticks[1] - ticks[0], 1) if len(ticks) > 1 else say.decimals_for(low)
    key = {say.fixed(tick, decimals): _hex(palette[shade(tick)]) for tick in reversed(ticks)}
    return _Shading(_png(shade(values), palette), key)


def _png(index: NDArray, palette: NDArray) -> str:
    image = Image.fromarray(index.T[::-1].astype(np.uint8))
    image.putpalette(palette.astype(np.uint8).tobytes())
    buffer = io.BytesIO()
    image.save(buffer, "PNG", compress_level=3)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _hex(colour: NDArray | tuple[int, int, int]) -> str:
    return f"#{np.asarray(colour).astype(np.uint8).tobytes().hex()}"
