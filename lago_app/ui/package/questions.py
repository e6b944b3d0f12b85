"""Questions beside the optimum: a budget, break-even prices, certainty, one's own package."""

from contextlib import nullcontext
from functools import partial

import streamlit as st

from lago_app.analysis.failure import Failure
from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import Settings
from lago_app.study.what_if import brought_back, pinned, unpinned
from lago_app.ui import display, layout, session, text, widgets
from lago_app.ui.package import sliders
from lago_app.views import numbers as say
from lago_app.views.marks import Marks
from lago_app.views.notices.package import untried_doses
from lago_app.views.numbers import Numbers
from lago_app.views.package import about_what_if, answers, bars, costs, maps, tables
from lago_app.views.package.drawn_map import cost_map
from lago_core import LagoError, Prediction
from lago_core.errors import listed
from lago_core.packages.recommendation import USUAL_ASSURANCE


def budget(analysis: StudyAnalysis) -> None:
    sliders.with_budget(partial(_within_budget, analysis))


def _within_budget(saved: StudyAnalysis, shown: StudyAnalysis) -> None:
    """No budget changes the curves, so they come from the `saved` study, which keeps them."""
    chosen = shown.decision.within_budget
    text.say(answers.budget(shown))
    _untried(shown, chosen)
    frontier, make_up = costs.frontier(saved, chosen), costs.make_up(saved)
    if saved.decision.problem is None:
        display.charts([frontier, make_up], across=2)
        st.caption("Left: the best outcome that each budget buys. Right: how it is spent.")
        return
    display.charts([frontier, costs.chance(saved, chosen)], across=2)
    text.caption(
        about_what_if.BUDGET_CHANCE, about_what_if.BUDGET_GOALS * bool(saved.settings.also)
    )
    layout.folded("How each budget is spent", partial(display.chart, make_up))


def _with_assurance(settings: Settings, share: float | None) -> Settings:
    if share is not None and not 0.5 <= share < 1:
        raise LagoError("The chance wanted must be from 50% to under 100%. Type it again.")
    return settings.changed("goal", assurance=share)


def sureness(analysis: StudyAnalysis) -> None:
    if not layout.has_goal(analysis):
        return
    decision = analysis.decision
    words, picture = st.columns(2, gap="large")
    with words:
        st.markdown("**Would other data give another choice?**")
        text.say(about_what_if.draws(analysis))
        with picture if bars.suits(analysis) else nullcontext():
            display.table(about_what_if.purchases(analysis))
        st.markdown("**What does more certainty cost?**")
        widgets.outcome(
            "Chance wanted of reaching the goal (%)",
            "goal.assurance",
            analysis.settings.goal.assurance,
            _with_assurance,
            is_share=True,
            step=5,
            optional=True,
            placeholder=f"{100 * USUAL_ASSURANCE:.0f} (not set)",
        )
        sure = decision.sure
        text.say(answers.assurance(analysis) or answers.headline(analysis))
        _untried(analysis, sure)
    if bars.suits(analysis):
        return
    with picture:
        view = decision.slice()
        named = {f"{say.level(decision.assurance)} sure": doses_of(sure)} if sure else {}
        marks = Marks(view.held, named=named, cloud=decision.draws.packages)
        display.chart(cost_map(view, Numbers.of(analysis), marks))
        text.caption(
            "Each purple dot is the cheapest package under one version of the truth that fits the",
            "data. Stronger dots came up more often.",
            maps.held(analysis, view),
        )


def own_package(analysis: StudyAnalysis) -> None:
    decision, components = analysis.decision, analysis.settings.components
    best = decision.recommendation
    start = best or decision.extremes[0]
    typed = st.session_state.setdefault(f"own package {session.current().kept.name}", {})
    doses = {c.column: typed.get(c.column, start.package[c.column]) for c in components}
    for component, place in zip(components, layout.places(4), strict=False):
        with place:
            widgets.bound(
                widgets.decimal,
                say.axis_title(component),
                f"own {component.column}",
                doses[component.column],
                lambda dose, c=component.column: typed.update(doses | {c: dose}),  # type: ignore[misc]
                step=component.step or 1,
            )
    own = decision.any_problem.predict(doses)
    text.say(about_what_if.own_package(analysis, own))
    display.table(tables.packages(analysis, {"Mine": own} | ({"Cheapest": best} if best else {})))
    if broken := decision.any_problem.menu.broken(doses_of(own)):
        text.warning(f"The rules do not allow this package: {listed(broken)}.")
    _untried(analysis, own)


def _untried(analysis: StudyAnalysis, shown: Prediction | None) -> None:
    if shown and (warning := untried_doses(analysis, shown.package)):
        text.warning(warning)


def scenarios(analysis: StudyAnalysis) -> None:
    name, pin = st.columns([3, 1], vertical_alignment="bottom")
    name.text_input(
        "Name the present prices, goal and limits, with the cheapest package for them",
        key="scenario name",
    )
    pin.button("Pin as a scenario", on_click=widgets.action(_pin), width="stretch")
    scenarios = {scenario.name: scenario for scenario in analysis.settings.scenarios}
    if not scenarios:
        st.caption("Pinned scenarios are compared here, marked on the maps, and put in the report.")
        return
    display.table(tables.scenarios(analysis))
    which, restore, remove = st.columns([2, 1, 1], vertical_alignment="bottom")
    chosen = which.selectbox("Scenario", list(scenarios))
    with restore:
        widgets.edit_button(
            "Bring it back",
            partial(brought_back, scenario=scenarios[chosen]),
            help="The present settings are pinned first, so nothing is lost.",
            disabled=isinstance(analysis.scenarios[chosen], Failure),
            width="stretch",
        )
    with remove:
        widgets.edit_button("Remove it", partial(unpinned, name=chosen), width="stretch")


def _pin() -> None:
    if session.change(partial(pinned, name=st.session_state["scenario name"])):
        st.session_state["scenario name"] = ""


def with_own_package(analysis: StudyAnalysis) -> None:
    st.markdown("**A package of my own**")
    with layout.guarded():
        own_package(analysis)
    st.markdown("**Scenarios**")
    scenarios(analysis)
