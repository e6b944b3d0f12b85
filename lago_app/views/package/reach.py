"""The goal is out of reach: what can be had instead, and for how much?"""

import math

from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Picture, View
from lago_app.views.numbers import Numbers
from lago_app.views.package import costs

# Spending stops paying if the last tenth of the gain takes more than this share of the cost.
STEEP = 0.25


def spending(analysis: StudyAnalysis) -> str:
    if not analysis.decision.out_of_reach:
        return ""
    (near, best), numbers = analysis.decision.near_and_best, Numbers.of(analysis)
    if near.package == best.package:
        return ""
    start, only = ("Spending stops paying: ", " only") if _levels_off(analysis) else ("", " buys")
    return (
        f"{start}{numbers.cost(near.cost)} buys {numbers.outcome(near.picked.mean)}, and "
        f"{numbers.money(best.cost)}{only} {numbers.outcome(best.picked.mean)}."
    )


def goals(analysis: StudyAnalysis) -> dict[str, float]:
    """The most demanding goals, by their chance in words, and rounded so as to keep it."""
    decision, numbers, found = analysis.decision, Numbers.of(analysis), dict[float, str]()
    scale = decision.any_problem.goal.sign * 10 ** max(numbers.decimals, 3 * numbers.is_share)
    for chance, value in decision.highest_goals.items():
        odds = "an even chance" if chance == 0.5 else f"a chance of {say.level(chance)}"
        words = "" if decision.response.known else f" with {odds}"
        found[math.floor(value * scale) / scale] = words
    return {words: value for value, words in found.items()}


def called(analysis: StudyAnalysis, value: float) -> str:
    change = "a change of " * (analysis.settings.goal.change is not None)
    return change + Numbers.of(analysis).goal(value)


def instead(analysis: StudyAnalysis) -> str:
    parts = [f"{called(analysis, value)}{words}" for words, value in goals(analysis).items()]
    return f"The best goal within reach is {', or '.join(parts)}." if parts else ""


def picture(analysis: StudyAnalysis, height: int = 330) -> View:
    if not analysis.decision.out_of_reach:
        return
    near, numbers = analysis.decision.near_and_best[0], Numbers.of(analysis)
    label = "Spending stops paying" if _levels_off(analysis) else "Near the best"
    yield Picture(
        "The outcome against the cost",
        lambda: costs.frontier(analysis, near, label) | {"height": height},
        "The best outcome that each budget buys. The square is the cheapest package with nine "
        f"tenths of the best one's gain: {numbers.package(near.package)}.",
    )


def _levels_off(analysis: StudyAnalysis) -> bool:
    near, best = analysis.decision.near_and_best
    return best.cost - near.cost > STEEP * abs(best.cost)
