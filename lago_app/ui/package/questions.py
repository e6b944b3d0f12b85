"""Questions beside the optimum: a budget, break-even prices, certainty, one's own package."""

from functools import partial

import streamlit as st

from lago_app.analysis.failure import Failure
from lago_app.analysis.package.sweeps import Swept
from lago_app.analysis.package.sweeps import of as sweep_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.what_if import brought_back, pinned, unpinned
from lago_app.ui import display, forms, layout, session, widgets
from lago_app.ui.package import sliders
from lago_app.views.package import compare, costs, sureness, sweeps


def budget(analysis: StudyAnalysis) -> None:
    curves = costs.curves(analysis)

    def answer(shown: StudyAnalysis) -> None:
        display.show(costs.answer(shown))
        display.show(curves(shown.decision.within_budget))

    sliders.with_budget(answer)


def sweep(analysis: StudyAnalysis) -> None:
    if not layout.has_goal(analysis):
        return
    controls = st.container(horizontal=True, vertical_alignment="bottom")
    choices = sweeps.choices(analysis)
    varied = choices[controls.selectbox("Vary", list(choices), key="swept", width=380)]
    found = swept(analysis, varied)
    with controls:
        display.csv("These packages", sweeps.table(analysis, found), analysis.settings)


def swept(analysis: StudyAnalysis, varied: sweeps.Varied) -> Swept:
    display.show(sweeps.answer(analysis, found := sweep_of(analysis.decision, varied)))
    return found


def how_sure(analysis: StudyAnalysis) -> None:
    if layout.has_goal(analysis):
        forms.study.control("goal.assurance", percent=True, width=300)
        display.show(sureness.answer(analysis))


def own_package(analysis: StudyAnalysis) -> None:
    decision, components = analysis.decision, analysis.settings.components
    start = decision.recommendation or decision.extremes[0]
    typed = st.session_state.setdefault(f"own package {session.current().kept.name}", {})
    doses = {c.column: typed.get(c.column, start.package[c.column]) for c in components}

    def keep(column: str, dose: float) -> None:
        typed.update(doses | {column: dose})

    for c, place in zip(components, layout.places(4), strict=False):
        with place:
            forms.dose(c, f"own {c.column}", doses[c.column], partial(keep, c.column))
    for c in components:
        c.check_dose(doses[c.column])  # Its bounds may have changed since it was typed.
    display.show(compare.own_package(analysis, decision.any_problem.predict(doses)))


def scenarios(analysis: StudyAnalysis) -> None:
    name, pin = st.columns([3, 1], vertical_alignment="bottom")
    name.text_input(
        "Name the present prices, goal and limits",
        key="scenario name",
    )
    pin.button("Pin as a scenario", on_click=widgets.action(_pin), width="stretch")
    scenarios = {scenario.name: scenario for scenario in analysis.settings.scenarios}
    if not scenarios:
        st.caption("Pinned scenarios are compared here, marked on the maps, and put in the report.")
        return
    display.show(compare.scenarios(analysis))
    which, restore, remove = st.columns([2, 1, 1], vertical_alignment="bottom")
    chosen = which.selectbox("Scenario", list(scenarios))
    with restore:
        forms.study.button(
            "Bring it back",
            partial(brought_back, scenario=scenarios[chosen]),
            help="The present settings are pinned first, so nothing is lost.",
            disabled=isinstance(analysis.scenarios[chosen], Failure),
            width="stretch",
        )
    with remove:
        forms.study.button("Remove it", partial(unpinned, name=chosen), width="stretch")


def _pin() -> None:
    if session.change(partial(pinned, name=st.session_state["scenario name"])):
        st.session_state["scenario name"] = ""


def with_own_package(analysis: StudyAnalysis) -> None:
    st.markdown("**A package of my own**")
    with layout.guarded():
        own_package(analysis)
    st.markdown("**Scenarios**")
    scenarios(analysis)
