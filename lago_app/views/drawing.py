"""The parts that every chart is built from.

Building a chart costs more than the analysis that it shows, so each is written in two parts. A
public function works out the numbers, as named datasets. A private one, marked `@drawing`, says in
Altair how they look, and runs only once for each set of arguments:

    def power_curve(analysis: StudyAnalysis) -> Spec:
        datasets = {"curve": {"x": sizes, "y": power}}
        return _power_curve(datasets, "Centers")

    @drawing
    def _power_curve(title: str) -> alt.LayerChart:
        x, y = across("x", title), up("y", "Power", zero=True)
        line = layer("curve").mark_line(color=BLUE).encode(x, y)
        return chart("Power against the number of centers", [line])

- A drawing's arguments are hashable: titles, bounds and flags. Whatever a slider can change goes in
  a dataset, so that nothing is built again and the browser redraws in place.
- Field names are fixed. Users' text is a title or a value, never a field or part of an expression.
- A colour must show on a light page and on a dark one: see `themed`.
- Altair is slow to import, and text needs none of it. So take `alt` from here, and use it only
  inside functions.
- Whole charts are validated in the tests, not at run time: see `tests/app/conftest.py`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from lago_app.characters import one_line


class _Altair:
    def __getattr__(self, name: str) -> Any:
        import altair

        return getattr(altair, name)


if TYPE_CHECKING:
    import altair as alt
else:
    alt = _Altair()

Spec = dict[str, Any]
"""A Vega-Lite specification whose "datasets" are `Columns`. Its other parts are shared."""
Columns = Mapping[str, Any]
"""A dataset: a list or an array for each field."""
Datasets = Mapping[str, Columns]
Arguments = ParamSpec("Arguments")
Position = TypeVar("Position", "alt.X", "alt.Y")

MOST_KEPT = 128
NARROW = 500
_AXIS: dict[str, Any] = {
    "labelFontSize": 13,
    "titleFontSize": 14,
    "labelLimit": 260,
    "labelPadding": 7,
    "titlePadding": 8,
    "labelFlush": False,
}


def themed(light: str, dark: str) -> Any:
    """A colour that the browser chooses by the page behind the chart."""
    return {"expr": f"luminance(background) < 0.2 ? '{dark}' : '{light}'"}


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
PAPER: Any = {"expr": "background"}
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
        spec["layer"] = [_quiet({"data": shared} | part) for part in spec["layer"]]
        return cleaned(spec)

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
            legend=alt.LegendConfig(
                labelFontSize=13, titleFontSize=13, titleFontWeight="bold", labelLimit=200
            ),
        ),
    )


def in_percent(spec: Spec, is_share: bool, axes: str = "Y") -> Spec:
    """With percentages along the axes, "X" or "Y" or both, if the outcome is a share."""
    marked = {f"axis{a}": spec["config"][f"axis{a}"] | {"format": "%"} for a in axes * is_share}
    return spec | {"config": spec["config"] | marked}


def fit_for_phones(spec: Spec) -> Spec:
    """Where the keys would leave the plot no room, they go under it and add to its height.

    Vega takes an expression for a legend's side, though Vega-Lite's schema does not list it.
    """
    narrow = f"containerSize()[0] < {NARROW}"
    side = {"orient": {"expr": f"{narrow} ? 'bottom' : 'right'"}}
    sizing = f"{{type: {narrow} ? 'fit-x' : 'fit', contains: 'padding'}}"
    return spec | {
        "config": spec["config"] | {"legend": spec["config"]["legend"] | side},
        "params": [*spec.get("params", ()), {"name": "autosize", "expr": sizing}],
    }


def titled(spec: Spec, title: str) -> Spec:
    return spec | {"title": {"text": one_line(title), "anchor": "start"}}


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
    title: str,
    colours: Sequence[str] = SERIES,
    **legend: Any,
) -> alt.Color:
    """A colour for each name."""
    colour = alt.Color(f"{field}:N", title=title, sort=None)
    return colour.scale(domain=list(names), range=list(colours)).legend(
        orient="top", titleOrient="left", columns=4, **legend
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


def cleaned(part: Any) -> Any:
    """With each text in it on one line."""
    if isinstance(part, dict):
        return {key: cleaned(own) for key, own in part.items()}
    if isinstance(part, list | tuple):
        return [*map(cleaned, part)]
    return one_line(part) if isinstance(part, str) else part


def records(columns: Columns) -> list[dict[str, object]]:
    rows = zip(*(np.asarray(column, object).tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, map(_finite, row), strict=True)) for row in rows]


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
