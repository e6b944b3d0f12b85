"""The colours under a map's lines: one small PNG, which draws far faster than rectangles."""

import base64
import io
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from lago_app.analysis.slices import Slice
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
class Shading:
    """An image's address, and its key: a colour for each label, from the top down."""

    url: str
    key: dict[str, str]


def shading(view: Slice, name: str) -> Shading:
    """One of `VIEWS`, or "reach": whether the predicted mean reaches the goal."""
    if name == "reach":
        return _classes(_above_zero(view.lead), REACH)
    if name == "zones":
        weaker, stronger = view.band_lead
        return _classes(_above_zero(weaker) + _above_zero(stronger), ZONES)
    if name == "mean":
        return _scale(view.mean, view.problem.goal.sign)
    lower, upper = view.fine.band
    if name == "width":
        return _scale(upper - lower, 1)
    return _scale(lower if name == "lower" else upper, view.problem.goal.sign)


def _above_zero(values: Floats) -> Floats:
    """1 where the values are, else 0, with an edge one pixel wide so that it looks smooth."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = 0.5 + values / np.hypot(*np.gradient(values))
    return np.where(np.isnan(share), values >= 0, np.clip(share, 0, 1))


def _classes(index: Floats, colours: dict[str, tuple[int, int, int]]) -> Shading:
    shades = np.round(index * _LAST / (len(colours) - 1))
    url = _png(shades, _palette(np.array(list(colours.values()))))
    return Shading(url, {name: _hex(colours[name]) for name in reversed(colours)})


def _palette(colours: NDArray) -> NDArray:
    stops, shades = np.linspace(0, _LAST, len(colours)), np.arange(_LAST + 1)
    return np.column_stack([np.interp(shades, stops, part) for part in colours.T])


def _scale(values: Floats, sign: int) -> Shading:
    """The deeper colour is the better outcome."""
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    palette = _palette(RAMP[::sign])

    def shade(value: Floats | float) -> NDArray[np.int_]:
        share = np.nan_to_num(np.clip((value - low) / (high - low or 1), 0, 1))
        return np.asarray(np.round(_LAST * share), int)

    ticks = say.round_values(low, high, 9)
    decimals = say.decimals_for(ticks[1] - ticks[0], 1) if len(ticks) > 1 else say.decimals_for(low)
    key = {say.fixed(tick, decimals): _hex(palette[shade(tick)]) for tick in reversed(ticks)}
    return Shading(_png(shade(values), palette), key)


def _png(index: NDArray, palette: NDArray) -> str:
    image = Image.fromarray(index.T[::-1].astype(np.uint8))
    image.putpalette(palette.astype(np.uint8).tobytes())
    buffer = io.BytesIO()
    image.save(buffer, "PNG", compress_level=3)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _hex(colour: NDArray | tuple[int, int, int]) -> str:
    return f"#{np.asarray(colour).astype(np.uint8).tobytes().hex()}"
