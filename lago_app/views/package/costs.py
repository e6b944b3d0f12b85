"""What does a budget buy?"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Paragraph, Picture, Section, View
from lago_app.views.drawing import (
    BLUE,
    INK,
    Datasets,
    Spec,
    across,
    alt,
    at,
    chart,
    drawing,
    in_percent,
    layer,
    series,
    tips,
    up,
)
from lago_app.views.marks import CHOSEN, CURVE, GOAL, key, key_layer
from lago_app.views.numbers import Numbers, distinct
from lago_app.views.package import answers
from lago_core import Prediction, Problem
from lago_core.arrays import Floats


def answer(analysis: StudyAnalysis) -> View:
    if analysis.settings.goal.budget is None:
        return
    decision, numbers = analysis.decision, Numbers.of(analysis)
    best, limit = decision.within_budget, numbers.cost(analysis.settings.goal.budget)
    if best is None:
        least = numbers.money(decision.extremes[0].cost)
        yield f"No package costs as little as {limit}. The cheapest of all costs {least}."
        return
    yield Paragraph(
        f"The best package within {limit} is {numbers.package(best.package)}, for",
        f"{numbers.money(best.cost)}. {answers.outcome(analysis, best)}",
        "" if best.proven else answers.proof(best),
    )
    yield from answers.doubts(analysis, best)


def curves(analysis: StudyAnalysis) -> Callable[[Prediction | None], View]:
    """No budget changes them, so they are drawn once, for any package that is then marked."""
    has_goal = analysis.decision.problem is not None and not analysis.decision.response.known
    about = Paragraph(
        "The best predicted outcome in each budget"
        + ", and that package's chance of truly reaching the goal" * has_goal
        + ". The square marks the chosen budget.",
        "A safer mix can be surer for the same money." * has_goal,
        "A further goal is met as soon as the budget allows, even at a loss in this outcome."
        * bool(analysis.settings.also),
    )
    drawn = cache(lambda: [frontier(analysis, None), *([chance(analysis)] if has_goal else [])])
    spending = Picture("Spending on each component", lambda: make_up(analysis))

    def marked(chosen: Prediction | None) -> list[Spec]:
        if not chosen:
            return drawn()
        return [
            spec | {"datasets": spec["datasets"] | {"chosen": {"x": [chosen.cost], "y": [y]}}}
            for spec, y in zip(drawn(), (chosen.picked.mean, chosen.picked.chance), strict=False)
        ]

    return lambda chosen: [
        Picture("What each budget buys", partial(marked, chosen), about.text),
        Section("How each budget is spent", [spending], folded=True),
    ]


def frontier(analysis: StudyAnalysis, chosen: Prediction | None, label: str = "") -> Spec:
    """The best outcome within each budget, with its interval, the goal and the `chosen` package."""
    decision, numbers = analysis.decision, Numbers.of(analysis)
    has_goal = decision.problem is not None
    return frontier_of(decision.any_problem, decision.frontier, numbers, has_goal, chosen, label)


def frontier_of(
    problem: Problem,
    best: tuple[Floats, Floats],
    numbers: Numbers,
    has_goal: bool = True,
    chosen: Prediction | None = None,
    label: str = "",
) -> Spec:
    """`best` holds budgets, and the best package within each. `label` is for the `chosen`."""
    budgets, packages = best
    found, names = problem.forecasts(packages), problem.surface.components
    curve = {
        "x": budgets,
        "y": found.mean,
        "lower": found.interval[0],
        "upper": found.interval[1],
        "budget": [numbers.money(budget) for budget in budgets],
        "package": [numbers.package(dict(zip(names, doses, strict=True))) for doses in packages],
        "mean": [numbers.outcome(mean) for mean in found.mean],
    }
    entries = ("Predicted", "Interval", *["Goal"] * has_goal)
    datasets: Datasets = {
        "curve": curve,
        "goal": {"y": [problem.target] if has_goal else np.empty(0)},
        "chosen": {"x": [chosen.cost], "y": [chosen.picked.mean]} if chosen else _NO_POINT,
        "label": {"x": [chosen.cost], "y": [chosen.picked.mean], "name": [label]}
        if chosen
        else _NO_POINT | {"name": []},
        **key(entries),
    }
    outcome = say.capital(numbers.settings.outcome.title)
    spec = _frontier(datasets, numbers.spending("Budget"), outcome, entries)
    return in_percent(spec, numbers.is_share)


@drawing
def _frontier(budget: str, outcome: str, entries: tuple[str, ...]) -> alt.LayerChart:
    x, y = _budget_axis(budget), up("y", outcome)
    tooltip = tips(budget="Budget", package="Package", mean="Predicted")
    left = "datum.x > 0.3 * domain('x')[0] + 0.7 * domain('x')[1]"
    words = layer("label").mark_text(
        color=INK,
        fontSize=13,
        fontWeight="bold",
        align=alt.ExprRef(f"{left} ? 'right' : 'left'"),
        dy=22,
    )
    layers = [
        layer("curve").mark_area(color=BLUE, opacity=0.27).encode(x, at(y, "lower"), y2="upper"),
        layer("goal").mark_rule(**GOAL).encode(y),
        layer("curve").mark_line(**CURVE).encode(x, y),
        layer("curve").mark_circle(color=BLUE, size=45).encode(x, y, tooltip=tooltip),
        layer("chosen").mark_point(**CHOSEN).encode(x, y),
        words.encode(x, y, text="name:N"),
        key_layer(entries, orient="top", titleOrient="left"),
    ]
    return chart("The best outcome that each budget buys", layers, 330)


def chance(analysis: StudyAnalysis) -> Spec:
    """The chance that each budget's best package truly reaches the goal. Needs a goal."""
    decision, numbers = analysis.decision, Numbers.of(analysis)
    (budgets, packages), names = decision.frontier, decision.surface.components
    chances = decision.any_problem.chance(packages)
    curve = {
        "x": budgets,
        "y": chances,
        "budget": [numbers.money(budget) for budget in budgets],
        "package": [numbers.package(dict(zip(names, doses, strict=True))) for doses in packages],
        "chance": [say.chance(chance) for chance in chances],
    }
    return _chance({"curve": curve, "chosen": _NO_POINT}, numbers.spending("Budget"))


@drawing
def _chance(budget: str) -> alt.LayerChart:
    x = _budget_axis(budget)
    y = up("y", "Chance of reaching the goal", domain=[0, 1]).axis(format=".0%")
    tooltip = tips(budget="Budget", package="Package", chance="Chance")
    layers = [
        layer("curve").mark_line(**CURVE).encode(x, y),
        layer("curve").mark_circle(color=BLUE, size=45).encode(x, y, tooltip=tooltip),
        layer("chosen").mark_point(**CHOSEN).encode(x, y),
    ]
    return chart("The chance of reaching the goal against the budget", layers, 330)


def make_up(analysis: StudyAnalysis) -> Spec:
    """How the best package within each budget spends it."""
    decision, numbers = analysis.decision, Numbers.of(analysis)
    budgets, packages = decision.frontier
    titles = distinct([say.capital(c.title) for c in analysis.settings.components])
    spent = decision.any_problem.menu.spent(packages).T
    data = {
        "x": np.tile(budgets, len(titles)),
        "y": spent.ravel(),
        "name": np.repeat(titles, len(budgets)).tolist(),
    }
    budget, spending = numbers.spending("Budget"), numbers.in_currency("Spent")
    return _make_up({"spent": data}, budget, spending, tuple(titles))


@drawing
def _make_up(budget: str, spending: str, names: tuple[str, ...]) -> alt.LayerChart:
    width = alt.ExprRef(f"0.8 * width * {len(names)} / length(data('spent'))")
    y = up("y", spending, zero=True).stack("zero")
    bars = (
        layer("spent")
        .mark_bar(width=width)
        .encode(_budget_axis(budget), y, series("name", names, "Component"))
    )
    return chart("Spending on each component within each budget", [bars], 330)


_NO_POINT = {"x": np.empty(0), "y": np.empty(0)}


def _budget_axis(title: str) -> alt.X:
    return across("x", title, nice=False).axis(tickCount=6)
