"""The palette, and the parts that every chart is built from."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Spec = dict[str, Any]
Columns = Mapping[str, Any]
"""A dataset: a list or an array for each field."""

# After Okabe and Ito, in tones that show on light and dark pages.
BLUE = "#1b82c4"
ORANGE = "#e69f00"
GREEN = "#009e73"
VERMILION = "#d55e00"
PURPLE = "#9046b0"
SKY = "#56b4e9"
PINK = "#cc79a7"
GREY = "#7f8791"
INK = "#1c2530"
SERIES = [BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, PINK, GREY]
SERIES += ["#b5a900", "#8c5a2b", "#3fc7c0", "#5560d8"]

_AXIS = {
    "labelFontSize": 13,
    "titleFontSize": 14,
    "labelLimit": 260,
    "labelPadding": 7,
    "titlePadding": 8,
    "labelFlush": False,
}


def chart(
    description: str, datasets: Mapping[str, Columns], layers: Sequence[Spec], height: int = 300
) -> Spec:
    """`description` is read out in place of the picture."""
    return {
        "description": description,
        "height": height,
        "padding": {"top": 9, "right": 12, "bottom": 2, "left": 2},
        "datasets": dict(datasets),
        "layer": list(layers),
        "usermeta": {"embedOptions": {"renderer": "canvas"}},
        "config": {
            "aria": False,
            "view": {"stroke": None},
            "axis": _AXIS,
            "axisX": _AXIS,
            "axisY": _AXIS,
            "axisQuantitative": {"tickCount": 6},
            "legend": {"labelFontSize": 13, "titleFontSize": 13, "labelLimit": 200},
        },
    }


def layer(dataset: str, mark: str, style: Spec | None = None, **encoding: Any) -> Spec:
    # Streamlit's default tooltip would show field names, and put titles into an expression.
    quiet = {} if "tooltip" in encoding else {"tooltip": None}
    drawn = {"type": mark, **quiet, **(style or {})}
    return {"data": {"name": dataset}, "mark": drawn, "encoding": encoding}


def number(field: str, title: str | None = None, **more: Any) -> Spec:
    """A numeric position. Its axis need not start at zero."""
    scale = {"zero": False, **more.pop("scale", {})}
    return {"field": field, "type": "quantitative", "title": title, "scale": scale, **more}


def label(field: str, title: str | None = None, **more: Any) -> Spec:
    """A field of text, in the order of the data."""
    return {"field": field, "type": "nominal", "title": title, "sort": None, **more}


def series(field: str, names: Sequence[str], title: str | None = None) -> Spec:
    """A colour for each name."""
    scale = {"domain": list(names), "range": SERIES}
    return label(field, title, scale=scale, legend={"orient": "top", "columns": 4})


def tips(**titles: str) -> list[Spec]:
    """A tooltip of fields that hold text. The titles are ours, never a user's."""
    return [{"field": field, "type": "nominal", "title": title} for field, title in titles.items()]


def whole_ticks(values: Any) -> Spec:
    """An axis without fractions, if the values have none."""
    whole = bool(np.all(np.asarray(values) % 1 == 0))
    return {"tickMinStep": 1, "format": ",d"} if whole else {}
