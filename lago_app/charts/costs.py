"""Pictures of money: cost curves, and what each budget buys."""

import numpy as np

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.charts.fit import distinct
from lago_app.charts.marks import NAMED, key
from lago_app.charts.style import (
    BLUE,
    ORANGE,
    VERMILION,
    Spec,
    chart,
    layer,
    number,
    series,
    tips,
)
from lago_app.wording import numbers as say
from lago_app.wording.numbers import Numbers
from lago_core import Component
from lago_core.whatif.cost_curves import marginal_cost


def total_cost(numbers: Numbers, component: Component) -> Spec:
    """With the quotes that the curve was drawn through, if any."""
    doses = np.linspace(component.lower, component.upper, 101)
    own = numbers.component(component.name)
    quotes = np.reshape(own.quotes, (-1, 2)).astype(float)
    x = number("x", say.axis_title(own))
    y = number("y", numbers.in_currency("Total cost"), scale={"zero": True})
    datasets = {
        "curve": {"x": doses, "y": component.cost_of(doses)},
        "quotes": {"x": quotes[:, 0], "y": quotes[:, 1]},
    }
    layers = [layer("curve", "line", _CURVE, x=x, y=y), layer("quotes", "point", NAMED, x=x, y=y)]
    return chart("Total cost against the dose", datasets, layers, 240)


def unit_cost(numbers: Numbers, component: Component) -> Spec:
    doses = np.linspace(component.lower, component.upper, 101)
    x = number("x", say.axis_title(numbers.component(component.name)))
    y = number("y", numbers.in_currency("Cost of one more"), scale={"zero": True})
    datasets = {"curve": {"x": doses, "y": marginal_cost(component, doses)}}
    layers = [layer("curve", "line", _CURVE | {"color": ORANGE}, x=x, y=y)]
    return chart("Marginal cost against the dose", datasets, layers, 240)


def frontier(analysis: StudyAnalysis) -> Spec:
    """The best outcome within each budget, with its band, the goal and the chosen budget."""
    decision, numbers = analysis.decision, Numbers.of(analysis)
    budgets, packages = decision.frontier
    found, chosen = decision.any_problem.predictions(packages), decision.within_budget
    names = decision.surface.components
    curve = {
        "x": budgets,
        "y": found.mean,
        "lower": found.band[0],
        "upper": found.band[1],
        "budget": [numbers.money(budget) for budget in budgets],
        "package": [numbers.package(dict(zip(names, doses, strict=True))) for doses in packages],
        "mean": [numbers.outcome(mean) for mean in found.mean],
    }
    entries, key_layer = key(["Predicted", "Band", *(["Goal"] if decision.problem else [])])
    datasets = {
        "curve": curve,
        "goal": {"y": [decision.problem.target] if decision.problem else np.empty(0)},
        "chosen": {"x": [chosen.cost], "y": [chosen.mean]} if chosen else _NO_POINT,
        "key": entries,
    }
    x, y = _budget_axis(numbers), number("y", say.capital(analysis.settings.outcome.title))
    tooltip = tips(budget="Budget", package="Package", mean="Predicted")
    shade = {"color": BLUE, "opacity": 0.17}
    layers = [
        layer("curve", "area", shade, x=x, y=y | {"field": "lower"}, y2={"field": "upper"}),
        layer("goal", "rule", {"color": VERMILION, "strokeWidth": 2}, y=y),
        layer("curve", "line", _CURVE, x=x, y=y),
        layer("curve", "circle", {"color": BLUE, "size": 45}, x=x, y=y, tooltip=tooltip),
        layer("chosen", "point", NAMED | {"size": 150}, x=x, y=y),
        key_layer,
    ]
    for channel in key_layer["encoding"].values():
        channel["legend"] = channel["legend"] | {"orient": "top"}
    return chart("The best outcome that each budget buys", datasets, layers, 330)


def make_up(analysis: StudyAnalysis) -> Spec:
    """How the best package within each budget spends it."""
    decision, numbers = analysis.decision, Numbers.of(analysis)
    budgets, packages = decision.frontier
    titles = distinct([say.capital(c.title) for c in analysis.settings.components])
    spent = [c.cost_of(doses) for c, doses in zip(decision.components, packages.T, strict=True)]
    data = {
        "x": np.tile(budgets, len(titles)),
        "y": np.concatenate(spent),
        "name": np.repeat(titles, len(budgets)).tolist(),
    }
    y = number("y", numbers.in_currency("Spent"), stack="zero", scale={"zero": True})
    x, style = _budget_axis(numbers), {"width": {"expr": f"0.8 * width / {len(budgets)}"}}
    bars = layer("spent", "bar", style, x=x, y=y, color=series("name", titles))
    return chart("Spending on each component within each budget", {"spent": data}, [bars], 330)


_CURVE = {"color": BLUE, "strokeWidth": 3}
_NO_POINT = {"x": np.empty(0), "y": np.empty(0)}


def _budget_axis(numbers: Numbers) -> Spec:
    return number("x", numbers.in_currency("Budget"), scale={"nice": False}, axis={"tickCount": 6})
