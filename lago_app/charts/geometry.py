"""Contours and regions of a slice, as datasets."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
from contourpy import ContourGenerator, contour_generator

from lago_app.analysis.slices import Slice
from lago_app.charts.building import (
    Columns,
    at,
)
from lago_core.arrays import Floats

Line = tuple[Floats, str]
"""Points along a line, and its label."""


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
    points = np.concatenate([np.empty((0, 2)), *(path for path, _ in lines)])
    path = np.repeat(np.arange(len(lines), dtype=float), [len(path) for path, _ in lines])
    return {**places(points), "path": path, "order": np.arange(len(points), dtype=float)}


def places(points: Floats) -> dict[str, Floats]:
    return {"x": points[:, 0], "y": points[:, 1]}


def along_paths(x: alt.X, y: alt.Y) -> list[Any]:
    """The channels that draw a dataset of `paths`."""
    return [x, y, alt.Detail("path:N"), alt.Order("order:Q")]


def cell_edges(x: alt.X, y: alt.Y) -> list[Any]:
    """The position of a rectangle from (x0, y0) to (x1, y1)."""
    return [at(x, "x0"), alt.X2("x1"), at(y, "y0"), alt.Y2("y1")]


def _tracer(view: Slice, values: Floats) -> ContourGenerator:
    """Lines are interpolated, so a quarter of the image's resolution is enough."""
    across, up = (doses[::4] for doses in view.doses)
    heights = values[::4, ::4].T
    return contour_generator(across, up, heights, line_type="Separate", fill_type="OuterOffset")
