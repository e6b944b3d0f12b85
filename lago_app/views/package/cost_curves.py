"""What a component costs at each dose."""

from __future__ import annotations

import numpy as np

from lago_app.views import numbers as say
from lago_app.views.blocks import Picture, View
from lago_app.views.drawing import (
    ORANGE,
    Spec,
    across,
    alt,
    chart,
    drawing,
    layer,
    up,
)
from lago_app.views.marks import CURVE, NAMED
from lago_app.views.numbers import Numbers
from lago_core import Component
from lago_core.packages.whatif.cost_curves import marginal_cost
from lago_core.trial.memory import EACH_PERIOD


def picture(numbers: Numbers, component: Component) -> View:
    yield Picture("Costs", lambda: [total_cost(numbers, component), unit_cost(numbers, component)])


def total_cost(numbers: Numbers, component: Component) -> Spec:
    """With the quotes that the curve was drawn through, if any."""
    doses = np.linspace(component.lower, component.upper, 101)
    own = numbers.component(component.name)
    quotes = np.reshape(own.quotes, (-1, 2)).astype(float)
    datasets = {
        "curve": {"x": doses, "y": component.cost_of(doses)},
        "quotes": {"x": quotes[:, 0], "y": quotes[:, 1]},
    }
    cost = f"Cost in one {numbers.timing.noun}" if own.given == EACH_PERIOD else "Total cost"
    return _total_cost(datasets, numbers.dose_title(own), numbers.in_currency(cost))


@drawing
def _total_cost(dose: str, cost: str) -> alt.LayerChart:
    x, y = across("x", dose), up("y", cost, zero=True)
    layers = [
        layer("curve").mark_line(**CURVE).encode(x, y),
        layer("quotes").mark_point(**NAMED).encode(x, y),
    ]
    return chart("Total cost against the dose", layers, 240)


def unit_cost(numbers: Numbers, component: Component) -> Spec:
    doses = np.linspace(component.lower, component.upper, 101)
    datasets = {"curve": {"x": doses, "y": marginal_cost(component, doses)}}
    dose = say.axis_title(numbers.component(component.name))
    return _unit_cost(datasets, dose, numbers.in_currency("Cost of one more"))


@drawing
def _unit_cost(dose: str, cost: str) -> alt.LayerChart:
    line = layer("curve").mark_line(color=ORANGE, strokeWidth=3)
    layers = [line.encode(across("x", dose), up("y", cost, zero=True))]
    return chart("Marginal cost against the dose", layers, 240)
