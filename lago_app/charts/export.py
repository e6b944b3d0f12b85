"""Charts as files. They are drawn locally, and may load nothing from elsewhere."""

import math
import re

import numpy as np
import vl_convert

from lago_app.charts.building import (
    Columns,
    Spec,
)

WIDTH = 760
_NOT_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"


def svg(spec: Spec, width: int = WIDTH) -> str:
    drawn = vl_convert.vegalite_to_svg(_standalone(spec, width), allowed_base_urls=[])
    return re.sub(_NOT_XML, " ", drawn)


def png(spec: Spec, width: int = WIDTH) -> bytes:
    return vl_convert.svg_to_png(svg(spec, width), scale=2)


def _standalone(spec: Spec, width: int) -> Spec:
    """Without the cells that only serve a pointer."""
    quiet = {"gridColor": "#e8eaee", "titleFontWeight": "normal", "titlePadding": 8}
    return spec | {
        "width": width,
        "autosize": {"type": "fit", "contains": "padding"},
        "datasets": {name: records(c) for name, c in spec["datasets"].items() if name != "cells"},
        "layer": [layer for layer in spec["layer"] if layer["data"]["name"] != "cells"],
        "config": spec["config"] | {"axis": spec["config"]["axis"] | quiet},
    }


def records(columns: Columns) -> list[dict[str, object]]:
    rows = zip(*(np.asarray(column, object).tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, map(_finite, row), strict=True)) for row in rows]


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
