"""Sentences on how the recommendation responds to prices, chance and method."""

import numpy as np

from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.package.sweeps import Swept
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import StudyComponent
from lago_app.study.what_if import unit_price
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers, Row
from lago_app.views.package import answers
from lago_core import Prediction
from lago_core.packages.whatif.break_even import CURVED_SHIFT, WIDEST_FACTOR, BreakEven, drifts

BUDGET_GOALS = "A further goal is met as soon as the budget allows, even at a loss in this outcome."
BUDGET_CHANCE = (
    "For the package with the best predicted outcome in each budget: that outcome, and its chance "
    "of truly reaching the goal. The square is your budget. A safer mix can be surer for the same "
    "money: see 'How sure?'."
)


def break_even(analysis: StudyAnalysis, index: int) -> str:
    """How far a component's price can move before the mix changes."""
    found = analysis.decision.break_evens[index]
    return _break_even(analysis, analysis.settings.components[index], *found)


def swept_title(analysis: StudyAnalysis, index: int | str | None) -> str:
    """What a sweep varies: a component's price, a further goal, or with None the first."""
    if isinstance(index, str):
        return answers.goal_label(analysis.further[index].settings)
    if index is None:
        return answers.goal_label(analysis.settings)
    component = analysis.settings.components[index]
    if unit_price(component) is None:
        return f"Price of {component.title} (% of its present curve)"
    return Numbers.of(analysis).in_currency(f"Price of {say.priced(component)}")


def goal_sweep(analysis: StudyAnalysis, swept: Swept) -> str:
    """The hardest goal of a sweep, and its cost."""
    numbers, end = Numbers.of(analysis), -1 if analysis.decision.direction == "at-least" else 0
    shown = numbers.outcome if analysis.settings.goal.change is None else numbers.change
    goal = shown(swept.values[end], trim=True)
    cost = numbers.money(swept.found.spent[end].sum())
    return f"The hardest goal that any package is predicted to reach is about {goal}, for {cost}."


def break_even_basis(analysis: StudyAnalysis) -> str:
    text = "One price moves at a time, and the others stay as they are."
    if drifts(analysis.decision.any_problem):
        text += (
            " Here a continuous dose drifts with any change of price, so the mix "
            f"counts as changed once a dose moves by {say.percent(CURVED_SHIFT)} of its range."
        )
    return text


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


def draws(analysis: StudyAnalysis) -> str:
    found, money = analysis.decision.draws, Numbers.of(analysis).money
    start = f"In {found.count} plausible versions of the truth"
    if not len(found.costs):
        return f"{start}, no package within the bounds ever reaches the goal."
    low, high = found.middle(found.costs)
    cost = f"the cheapest package costs {money(low)} to {money(high)} nine times out of ten"
    if not found.unreachable:
        return f"{start}, {cost}."
    return (
        f"{start}, the goal is out of reach in {say.percent(found.unreachable)}. "
        f"In the rest, {cost}."
    )


def purchases(analysis: StudyAnalysis) -> list[Row]:
    """How often each component is bought, among the draws that can reach the goal."""
    found = analysis.decision.draws
    if not len(found.costs):
        return []
    low, high = found.middle(found.packages)
    return [
        {
            "Component": say.axis_title(c),
            "Bought above its minimum": say.percent(float(found.bought[:, i].mean())),
            "Dose, nine times in ten": say.dose_range(c, low[i], high[i]),
        }
        for i, c in enumerate(analysis.settings.components)
    ]


def own_package(analysis: StudyAnalysis, own: Prediction) -> str:
    """A package's cost beside the recommendation's."""
    best, money = analysis.decision.recommendation, Numbers.of(analysis).money
    text = f"{say.capital(Numbers.of(analysis).package(own.package))}: {money(own.cost)}"
    if best is None:
        return f"{text}."
    if np.array_equal(doses_of(own), doses_of(best)):
        return f"{text}. This is the cheapest package."
    extra = own.cost - best.cost
    return f"{text}, {money(abs(extra))} {'more' if extra > 0 else 'less'} than the cheapest."
