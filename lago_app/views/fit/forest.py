"""Estimates with their intervals, against a line at zero."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lago_app.views.drawing import (
    BLUE,
    Columns,
    Spec,
    across,
    alt,
    at,
    chart,
    drawing,
    layer,
    named_rows,
)
from lago_app.views.marks import CURVE, DASHED
from lago_app.views.numbers import distinct
from lago_core.arrays import Floats

DOT: dict[str, Any] = {"color": BLUE, "size": 130, "opacity": 1}


def forest(terms: list[str], spans: Sequence[Sequence[float]] | Floats, scale: str) -> Spec:
    estimate, lower, upper = np.array(spans).T
    data = {"term": distinct(terms), "estimate": estimate, "lower": lower, "upper": upper}
    title = f"Change in {scale}"
    return ranges(f"Forest plot. {title}", data, title, 66 + 32 * len(terms))


def ranges(description: str, data: Columns, title: str, height: int) -> Spec:
    """An `estimate` from `lower` to `upper` for each `term`, against a line at zero."""
    return _ranges({"ranges": data, "zero": {"estimate": [0.0]}}, description, title, height)


@drawing
def _ranges(description: str, title: str, height: int) -> alt.LayerChart:
    x, y = across("estimate", title, padding=14, nice=False), named_rows("term")
    layers = [
        layer("zero").mark_rule(**DASHED).encode(x),
        layer("ranges").mark_rule(**CURVE).encode(at(x, "lower"), y, x2="upper"),
        layer("ranges").mark_circle(**DOT).encode(x, y),
    ]
    return chart(description, layers, height)
