"""The cheapest package, and what it costs, over a range of one price or of the goal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lago_app.analysis.package.sweeps import Swept, has_price
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.what_if import unit_price
from lago_app.rounding import tidy
from lago_app.schema.study import StudyComponent
from lago_app.views import numbers as say
from lago_app.views.blocks import Note, Picture, View
from lago_app.views.drawing import (
    FAINT_INK,
    GREY,
    Datasets,
    Spec,
    across,
    alt,
    at,
    chart,
    drawing,
    layer,
    series,
    tips,
    up,
)
from lago_app.views.marks import CURVE, DASHED, Style
from lago_app.views.numbers import Numbers, distinct
from lago_app.views.package import answers, tables
from lago_app.views.table import Column, Table
from lago_core.packages.whatif.break_even import CURVED_SHIFT, WIDEST_FACTOR, BreakEven, drifts

Varied = int | str | None
DRIFT = (
    "Here a continuous dose drifts with any change of price, so the mix counts as changed once a "
    f"dose moves by {say.percent(CURVED_SHIFT)} of its range."
)
HEIGHT = 320
THICKNESS = 0.6
"""Of a band at the most dose, as a share of its row. The rest holds its name."""


def choices(analysis: StudyAnalysis) -> dict[str, Varied]:
    """What can be varied. While the goal is out of reach, prices do not decide the package."""
    decision, best = analysis.decision, analysis.decision.recommendation
    names = distinct([f"The price of {c.title}" for c in analysis.settings.components])
    reached = best is not None and best.status == "optimal"
    prices = {name: i for i, name in enumerate(names) if reached and has_price(decision, i)}
    goals = {"The goal": None, **{f"The goal '{n}'": n for n in decision.any_problem.further}}
    # A lone component's dose does not depend on its price.
    return {**prices, **goals} if len(names) > 1 else {**goals, **prices}


def answer(analysis: StudyAnalysis, swept: Swept) -> View:
    decision, numbers, varied = analysis.decision, Numbers.of(analysis), swept.component
    if len(swept.values) < 2:
        yield Note("No package does better than the cheapest, so there is nothing to compare.")
        return
    about = ["Left: each dose of the cheapest package, within its bounds. Right: its cost."]
    if varied is None:
        end = -1 if decision.direction == "at-least" else 0
        shown = numbers.outcome if analysis.settings.goal.change is None else numbers.change
        goal, price = shown(swept.values[end], True), numbers.cost(swept.found.spent[end].sum())
        yield f"The hardest goal that a package is predicted to reach is about {goal}, for {price}."
    elif isinstance(varied, str):
        about.append(f"It meets every goal, as '{varied}' is relaxed or tightened.")
    else:
        component = analysis.settings.components[varied]
        yield _break_even(analysis, component, *decision.break_evens[varied])
        about.append("One price moves at a time, and the others stay as they are.")
        about += [DRIFT] * drifts(decision.any_problem)
    if any(answers.untried_doses(analysis, package) for package in _packages(analysis, swept)):
        about.append("Some have doses that the trial never tried.")
    about += ["Some of these packages are not proven to be the cheapest."] * (
        not swept.found.proven
    )
    yield Picture("Sweep", lambda: [doses(analysis, swept), cost(analysis, swept)], " ".join(about))


def table(analysis: StudyAnalysis, swept: Swept) -> Table:
    """For each price or goal: the cheapest package, and its cost."""
    numbers, title = Numbers.of(analysis), swept_title(analysis, swept.component)
    at, money = Column(title.removesuffix(" (%)"), say.exact), tables.cost_column(numbers)
    found = zip(
        swept.values, _packages(analysis, swept), swept.found.spent.sum(axis=1), strict=True
    )
    return Table("Sweep", ({at: x, **tables.doses(numbers, own), money: y} for x, own, y in found))


def _packages(analysis: StudyAnalysis, swept: Swept) -> list[dict[str, float]]:
    names = analysis.decision.surface.components
    return [dict(zip(names, doses, strict=True)) for doses in swept.found.packages.tolist()]


def swept_title(analysis: StudyAnalysis, index: Varied) -> str:
    """What a sweep varies: a component's price, a further goal, or with None the first."""
    if isinstance(index, str):
        return answers.goal_label(analysis.further[index].settings)
    if index is None:
        return answers.goal_label(analysis.settings)
    component = analysis.settings.components[index]
    if unit_price(component) is None:
        return f"Price of {component.title} (% of its present curve)"
    return Numbers.of(analysis).price_title(component)


def _break_even(
    analysis: StudyAnalysis,
    component: StudyComponent,
    fall: BreakEven | None,
    rise: BreakEven | None,
) -> str:
    numbers, cost = Numbers.of(analysis), component.priced_cost
    parts = []
    for found, side in ((rise, "more"), (fall, "less")):
        if found is None:
            continue
        price = f"{say.percent(found.factor)} of its present curve"
        if not any(cost[2:]):
            price = numbers.money(found.factor * [*cost, 0][1])
        then = numbers.package(analysis.decision.any_problem.prediction(found.package).package)
        parts.append(f"{side} than {price} (then buy {then})")
    if not parts:
        return (
            f"No price of {component.title}, up to {WIDEST_FACTOR:.0f} times higher or lower, "
            "changes the mix."
        )
    subject = component.title if any(cost[2:]) else say.priced(component)
    return f"The mix holds until {subject} costs {', or '.join(parts)}."


def doses(analysis: StudyAnalysis, swept: Swept) -> Spec:
    """A band for each component, as thick as its dose is within its bounds."""
    swept, space, own = (
        _as_shown(analysis, swept),
        analysis.decision.any_problem.space,
        analysis.settings.components,
    )
    names = distinct([Numbers.of(analysis).dose_title(c) for c in own])
    packages, count = swept.found.packages.T, len(swept.values)
    span = (space.upper - space.lower)[:, None]
    filled = np.divide(
        packages - space.lower[:, None], span, out=np.ones_like(packages), where=span > 0
    )
    floor = np.repeat(np.arange(len(own), 0, -1.0) - 1, count)
    bands = {
        "x": np.tile(swept.values, len(own)),
        "floor": floor,
        "ceiling": floor + THICKNESS,
        "y": floor + THICKNESS * filled.ravel(),
        "name": np.repeat(names, count).tolist(),
    }
    labels = [
        f"{name}: {say.dose_range(c, row[0], row[-1])}"
        for name, c, row in zip(names, own, packages, strict=True)
    ]
    headings = {"y": floor[::count] + THICKNESS, "text": labels}
    datasets = {"bands": bands, "headings": headings, **_shared(analysis, swept)}
    return _doses(datasets, swept_title(analysis, swept.component), tuple(names))


@drawing
def _doses(title: str, names: tuple[str, ...]) -> alt.LayerChart:
    x, y = _axis(title), up("y", domain=[0, len(names) - 0.1], nice=False).axis(None)
    bands = layer("bands").encode(x, y, series("name", names, "Component").legend(None))
    writing = layer("headings").mark_text(align="left", baseline="bottom", dy=-2, **_SMALL)
    layers = [
        layer("bands")
        .mark_area(color=GREY, opacity=0.14)
        .encode(x, at(y, "ceiling"), y2="floor", detail="name:N"),
        bands.mark_area(interpolate="step", opacity=0.45).encode(y2="floor"),
        bands.mark_line(interpolate="step"),
        writing.encode(y, x=alt.value(0), text="text:N"),
        *_now_and_pointer(x),
    ]
    return chart("Each dose of the cheapest package", layers, _height(len(names)))


def cost(analysis: StudyAnalysis, swept: Swept) -> Spec:
    titles = swept_title(analysis, swept.component), Numbers.of(analysis).spending("Cost")
    return _cost(
        _shared(analysis, _as_shown(analysis, swept)), *titles, len(analysis.settings.components)
    )


@drawing
def _cost(title: str, money: str, components: int) -> alt.LayerChart:
    x, y = _axis(title), up("y", money, zero=True)
    layers = [
        layer("costs").mark_line(**CURVE).encode(x, y),
        *_now_and_pointer(x),
    ]
    return chart("The cost of the cheapest package", layers, _height(components))


_SMALL: Style = {"color": FAINT_INK, "fontSize": 13}


def _as_shown(analysis: StudyAnalysis, swept: Swept) -> Swept:
    """A goal for a share is in percent."""
    own = analysis.further[swept.component] if isinstance(swept.component, str) else analysis
    if isinstance(swept.component, int) or not own.settings.outcome.is_share:
        return swept
    return replace(swept, values=[tidy(100 * value) for value in swept.values], now=100 * swept.now)


def _height(components: int) -> int:
    return max(HEIGHT, 70 + 56 * components)


def _axis(title: str) -> alt.X:
    return across("x", title, nice=False).axis(grid=False)


def _shared(analysis: StudyAnalysis, swept: Swept) -> Datasets:
    numbers, costs = Numbers.of(analysis), swept.found.spent.sum(axis=1)
    points = {
        "x": swept.values,
        "y": costs,
        "at": [say.exact(value) for value in swept.values],
        "package": [numbers.package(package) for package in _packages(analysis, swept)],
        "cost": [numbers.money(cost) for cost in costs],
    }
    # A goal far out of reach would squeeze the sweep into a corner.
    margin = np.ptp(swept.values) / 4
    near = swept.values[0] - margin <= swept.now <= swept.values[-1] + margin
    return {"costs": points, "now": {"x": np.array([swept.now] * int(near), float)}}


def _now_and_pointer(x: alt.X) -> list[alt.Chart]:
    tooltip = tips(at="At", package="Package", cost="Cost")
    label = layer("now").mark_text(baseline="bottom", text="now", **_SMALL)
    return [
        layer("now").mark_rule(**DASHED).encode(x),
        label.encode(x, y=alt.value(-2)),
        layer("costs").mark_rule(strokeWidth=9, opacity=0.001).encode(x, tooltip=tooltip),
    ]
