"""Sweeps over a price or the goal, at round values."""

from dataclasses import dataclass, replace

import numpy as np

from lago_app.analysis.package.decision import Decision
from lago_app.intake.what_if import unit_price
from lago_app.rounding import round_values
from lago_core.packages.whatif.frontier import mean_range
from lago_core.packages.whatif.sweeps import Sweep, over_further_goal, over_goal, over_price

MOST_VALUES = 120
WIDEST = 3
"""Prices run up to this many times the present one."""


@dataclass(frozen=True, eq=False)
class Swept:
    """`values` and `now` are prices, percentages of a cost curve, or the goal as it is stated."""

    component: int | str | None
    """Whose price is swept; or the name of a further goal; or None for the first goal."""
    values: list[float]
    now: float
    found: Sweep


def of_price(decision: Decision, index: int) -> Swept:
    """Needs a goal, and a component that `has_price`."""
    problem, component = decision.problem, decision.settings.components[index]
    assert problem
    now = 100.0 if unit_price(component) is None else component.priced_cost[1]
    prices = np.array([v for v in round_values(0, WIDEST * now, MOST_VALUES) if v > 0])
    found = over_price(problem, index, prices / now)
    return Swept(index, prices[np.isin(prices / now, found.values)].tolist(), now, found)


def of_goal(decision: Decision) -> Swept:
    """From the cheapest package's outcome to the best there is. Needs a goal."""
    assert decision.problem
    origin = 0.0 if decision.settings.goal.change is None else decision.baseline
    low, high = sorted(package.mean - origin for package in decision.extremes)
    goals = np.array(round_values(low, high, MOST_VALUES))
    found = over_goal(decision.problem, goals + origin)
    reached = goals[np.isin(goals + origin, found.values)]
    return Swept(None, reached.tolist(), decision.problem.target - origin, found)


def of_further_goal(decision: Decision, name: str) -> Swept:
    """Over all that the packages can give it. Needs a goal."""
    problem = decision.problem
    assert problem
    place = 1 + list(problem.also).index(name)
    own = problem.goals[place]
    origin = 0.0 if own.goal.change is None else float(own.response.baseline)
    low, high = mean_range(replace(own, components=problem.components, limits=problem.limits))
    goals = np.array(round_values(low - origin, high - origin, MOST_VALUES // 2))
    found = over_further_goal(problem, place, goals + origin)
    reached = goals[np.isin(goals + origin, found.values)]
    return Swept(name, reached.tolist(), own.target - origin, found)


def has_price(decision: Decision, index: int) -> bool:
    """Whether a component's price can be scaled: it is a curve, or above zero."""
    _, price, *higher = [*decision.settings.components[index].priced_cost, 0.0]
    return any(higher) or price > 0


def of(decision: Decision, varied: int | str | None) -> Swept:
    """`varied` is as `Swept.component`."""
    if varied is None:
        return of_goal(decision)
    return (
        of_further_goal(decision, varied) if isinstance(varied, str) else of_price(decision, varied)
    )
