"""Contours and regions of a slice, as datasets."""

from collections.abc import Mapping

import numpy as np
from contourpy import ContourGenerator, contour_generator

from lago_app.analysis.slices import Slice
from lago_app.charts.style import Columns, Spec
from lago_core.arrays import Floats

Line = tuple[Floats, str]
"""Points along a line, and its label."""


def contours(view: Slice, values: Floats, levels: Mapping[float, str]) -> list[Line]:
    """The lines at each level, with its label."""
    tracer = _tracer(view, values)
    return [(np.asarray(path), name) for at, name in levels.items() for path in tracer.lines(at)]


def above_zero(view: Slice, values: Floats) -> list[Line]:
    """The outlines of the regions where the values are, which must have no holes."""
    outlines, _ = _tracer(view, values).filled(0, np.inf)[:2]
    return [(np.asarray(outline), "") for outline in outlines]


def paths(lines: list[Line]) -> Columns:
    points = np.concatenate([np.empty((0, 2)), *(path for path, _ in lines)])
    path = np.repeat(np.arange(len(lines), dtype=float), [len(path) for path, _ in lines])
    return {**places(points), "path": path, "order": np.arange(len(points), dtype=float)}


def places(points: Floats) -> dict[str, Floats]:
    return {"x": points[:, 0], "y": points[:, 1]}


def cell_edges(x: Spec, y: Spec) -> dict[str, Spec]:
    """The position of a rectangle from (x0, y0) to (x1, y1)."""
    return {
        "x": x | {"field": "x0"},
        "x2": {"field": "x1"},
        "y": y | {"field": "y0"},
        "y2": {"field": "y1"},
    }


def _tracer(view: Slice, values: Floats) -> ContourGenerator:
    """Lines are interpolated, so a quarter of the image's resolution is enough."""
    across, up = (doses[::4] for doses in view.doses)
    heights = values[::4, ::4].T
    return contour_generator(across, up, heights, line_type="Separate", fill_type="OuterOffset")
