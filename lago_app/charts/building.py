"""The parts that every chart is built from. The package's docstring shows how they fit together."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

import altair as alt
import numpy as np

Spec = dict[str, Any]
"""A Vega-Lite specification whose "datasets" are `Columns`. Its other parts are shared."""
Columns = Mapping[str, Any]
"""A dataset: a list or an array for each field."""
Datasets = Mapping[str, Columns]
Arguments = ParamSpec("Arguments")
Position = TypeVar("Position", alt.X, alt.Y)

MOST_KEPT = 128
_AXIS: dict[str, Any] = {
    "labelFontSize": 13,
    "titleFontSize": 14,
    "labelLimit": 260,
    "labelPadding": 7,
    "titlePadding": 8,
    "labelFlush": False,
}


def themed(light: str, dark: str) -> alt.ExprRef:
    """A colour that the browser chooses by the page behind the chart."""
    return alt.ExprRef(f"luminance(background) < 0.2 ? '{dark}' : '{light}'")


# After Okabe and Ito.
BLUE = "#1b82c4"
ORANGE = "#e69f00"
GREEN = "#009e73"
VERMILION = "#d55e00"
PURPLE = "#9046b0"
SKY = "#56b4e9"
PINK = "#cc79a7"
GREY = "#7f8791"
SERIES = [BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, PINK, GREY]
SERIES += ["#b5a900", "#8c5a2b", "#3fc7c0", "#5560d8"]

INK = themed("#1c2530", "#f4f6f8")
PAPER = alt.ExprRef("background")
FAINT_INK = themed("#6b7480", "#a3acb8")
PURPLE_INK = themed(PURPLE, "#d9a6f2")
"""For lines and dots that lie on a map's shading."""


def drawing(
    build: Callable[Arguments, alt.LayerChart],
) -> Callable[Concatenate[Datasets, Arguments], Spec]:
    """Make a function that takes datasets before `build`'s arguments, and builds only once."""

    @lru_cache(MOST_KEPT)
    def built(*arguments: Any, **named: Any) -> Spec:
        # Below the top level, Altair adds no theme of its own.
        spec = build(*arguments, **named).to_dict(validate=False, context={"top_level": False})
        # Altair moves a dataset that all layers share to the top.
        shared = spec.pop("data", None)
        return spec | {"layer": [_quiet({"data": shared} | part) for part in spec["layer"]]}

    @wraps(build)
    def filled(datasets: Datasets, /, *arguments: Any, **named: Any) -> Spec:
        return built(*arguments, **named) | {"datasets": dict(datasets)}

    return filled


def chart(description: str, layers: Sequence[alt.Chart], height: int = 300) -> alt.LayerChart:
    """`description` is read out in place of the picture."""
    return alt.LayerChart(
        layer=list(layers),
        description=description,
        height=height,
        padding={"top": 9, "right": 12, "bottom": 2, "left": 2},
        usermeta={"embedOptions": {"renderer": "canvas"}},
        config=alt.Config(
            aria=False,
            view=alt.ViewConfig(stroke=None),
            axis=_AXIS,
            axisX=_AXIS,
            axisY=_AXIS | {"titleLimit": 0.9 * height},
            axisQuantitative=alt.AxisConfig(tickCount=6),
            legend=alt.LegendConfig(labelFontSize=13, titleFontSize=13, labelLimit=200),
        ),
    )


def in_percent(spec: Spec, is_share: bool, axes: str = "Y") -> Spec:
    """With percentages along the axes, "X" or "Y" or both, if the outcome is a share."""
    marked = {f"axis{a}": spec["config"][f"axis{a}"] | {"format": "%"} for a in axes * is_share}
    return spec | {"config": spec["config"] | marked}


def titled(spec: Spec, title: str) -> Spec:
    return spec | {"title": {"text": title, "anchor": "start"}}


def layer(dataset: str) -> alt.Chart:
    return alt.Chart(alt.NamedData(dataset))


def across(field: str, title: str | None = None, zero: bool = False, **scale: Any) -> alt.X:
    """A numeric position. Its axis need not start at zero."""
    return alt.X(f"{field}:Q", title=title).scale(zero=zero, **scale)


def up(field: str, title: str | None = None, zero: bool = False, **scale: Any) -> alt.Y:
    return alt.Y(f"{field}:Q", title=title).scale(zero=zero, **scale)


def at(position: Position, field: str) -> Position:
    """Another field on the same axis."""
    moved = position.copy()
    moved.shorthand = f"{field}:Q"
    return moved


def named_rows(field: str) -> alt.Y:
    """A row for each name, in the order of the data."""
    return alt.Y(f"{field}:N", title=None, sort=None)


def named_columns(field: str, title: str | None = None) -> alt.X:
    return alt.X(f"{field}:N", title=title, sort=None).axis(labelAngle=0)


def series(
    field: str,
    names: Sequence[str],
    title: str | None = None,
    colours: Sequence[str] = SERIES,
    **legend: Any,
) -> alt.Color:
    """A colour for each name."""
    colour = alt.Color(f"{field}:N", title=title, sort=None)
    return colour.scale(domain=list(names), range=list(colours)).legend(
        orient="top", columns=4, **legend
    )


def tips(**titles: str) -> list[alt.Tooltip]:
    """A tooltip of fields that hold text. The titles are ours, never a user's."""
    return [alt.Tooltip(f"{field}:N", title=title) for field, title in titles.items()]


def are_whole(values: Any) -> bool:
    return bool(np.all(np.asarray(values) % 1 == 0))


def ticks(whole: bool) -> alt.Axis:
    """An axis, without fractions if `whole`."""
    return alt.Axis(tickMinStep=1, format=",d") if whole else alt.Axis()


def _quiet(part: Spec) -> Spec:
    """Streamlit's default tooltip would show field names, and put titles into an expression."""
    mark = {"type": part["mark"]} if isinstance(part["mark"], str) else part["mark"]
    return part | {"mark": mark if "tooltip" in part["encoding"] else mark | {"tooltip": None}}
