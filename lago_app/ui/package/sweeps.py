"""How the cheapest package would change with one price, or with the goal."""

from functools import partial

import streamlit as st

from lago_app.analysis.package import sweeps
from lago_app.analysis.study import StudyAnalysis
from lago_app.render import sheets
from lago_app.ui import display, layout, text
from lago_app.views.notices.package import untried_doses
from lago_app.views.numbers import distinct
from lago_app.views.package import about_what_if
from lago_app.views.package import sweeps as charts


def draw(analysis: StudyAnalysis) -> None:
    if not layout.has_goal(analysis):
        return
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    choices = _choices(analysis)
    index = choices[controls.selectbox("Vary", list(choices), key="swept", width=380)]
    if isinstance(index, str):
        further_goal(analysis, index)
        return
    swept = (
        sweeps.of_goal(analysis.decision)
        if index is None
        else sweeps.of_price(analysis.decision, index)
    )
    if len(swept.values) < 2:
        text.info("No package does better than the cheapest, so there is nothing to compare.")
        return
    text.say(
        about_what_if.goal_sweep(analysis, swept)
        if index is None
        else about_what_if.break_even(analysis, index)
    )
    display.charts([charts.doses(analysis, swept), charts.cost(analysis, swept)], across=2)
    text.caption(
        "Left: each dose of the cheapest package, within its bounds. Right: its cost.",
        "" if index is None else about_what_if.break_even_basis(analysis),
        "Some have doses that the trial never tried." if _untried(analysis, swept) else "",
        "" if swept.found.proven else "Some of these packages are not proven to be the cheapest.",
    )
    with controls:
        name = sheets.file_name(analysis.settings, "-sweep.csv")
        display.download("These packages (CSV)", partial(sheets.sweep, analysis, swept), name)


def further_goal(analysis: StudyAnalysis, name: str) -> None:
    """What relaxing it would save."""
    swept = sweeps.of_further_goal(analysis.decision, name)
    if len(swept.values) > 1:
        display.charts([charts.doses(analysis, swept), charts.cost(analysis, swept)], across=2)
        text.caption(
            f"The cheapest package that meets every goal, as '{name}' is relaxed or tightened."
        )


def _untried(analysis: StudyAnalysis, swept: sweeps.Swept) -> bool:
    packages = map(analysis.decision.any_problem.prediction, swept.found.packages)
    return any(untried_doses(analysis, found.package) for found in packages)


def _choices(analysis: StudyAnalysis) -> dict[str, int | str | None]:
    """While the goal is out of reach, prices do not decide the package."""
    best = analysis.decision.recommendation
    names = distinct([f"The price of {c.title}" for c in analysis.settings.components])
    reached = best is not None and best.status == "optimal"
    prices = {
        name: i
        for i, name in enumerate(names)
        if reached and sweeps.has_price(analysis.decision, i)
    }
    goal = {
        "The goal": None,
        **{f"The goal '{name}'": name for name in analysis.decision.any_problem.further},
    }
    # A lone component's dose does not depend on its price.
    return {**prices, **goal} if len(names) > 1 else {**goal, **prices}
