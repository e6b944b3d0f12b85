"""Questions beside the optimum: a budget, break-even prices, certainty, one's own package."""

import numpy as np
import streamlit as st

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.decision import doses_of
from lago_app.charts import costs, maps
from lago_app.charts.marks import Marks
from lago_app.charts.package_map import cost_map
from lago_app.rounding import round_step
from lago_app.ui import display, layout, session, text, widgets
from lago_app.wording import answers, tables, what_if
from lago_app.wording import numbers as say
from lago_app.wording.notices.package import untried_doses
from lago_app.wording.numbers import Numbers
from lago_core import Prediction

USUAL_ASSURANCE = 0.9


def budget(analysis: StudyAnalysis) -> None:
    decision, given = analysis.decision, analysis.settings.goal.budget
    least, most = (package.cost for package in decision.extremes)
    amount = (decision.recommendation or decision.extremes[1]).cost if given is None else given
    step = round_step(max(most - least, abs(most) / 100, 1e-6) / 300)
    low, high = np.floor(min(least, amount) / step), np.floor(max(most, amount) / step) + 1
    slider, box = st.columns([5, 1], vertical_alignment="bottom")
    with slider:
        label = Numbers.of(analysis).in_currency("Budget for one center")
        ends = {"min_value": min(float(low * step), amount), "max_value": float(high * step)}
        widgets.field(st.slider, label, "goal.budget", amount, step=step, format="%g", **ends)
    with box:
        widgets.setting(
            widgets.decimal,
            "Exact budget",
            "budget",
            given,
            lambda s, new: s.changed("goal", budget=new),
            step=step,
            optional=True,
            placeholder="none set",
            label_visibility="collapsed",
        )
    shown = analysis.under(analysis.settings.changed("goal", budget=amount))
    text.say(answers.budget(shown))
    _untried(analysis, shown.decision.within_budget)
    display.charts([costs.frontier(shown), costs.make_up(shown)], across=2)
    st.caption("Left: the best outcome that each budget buys. Right: how that package spends it.")


def break_even(analysis: StudyAnalysis) -> None:
    if not layout.has_goal(analysis):
        return
    best = analysis.decision.recommendation
    if best and best.status == "optimal":
        text.bullets(what_if.break_evens(analysis))
        text.caption(what_if.break_even_basis(analysis))
    else:
        text.info("The goal is out of reach, so prices do not decide the package. Ease the goal.")


def sureness(analysis: StudyAnalysis) -> None:
    if not layout.has_goal(analysis):
        return
    decision, wanted = analysis.decision, analysis.settings.goal.assurance
    words, picture = st.columns(2, gap="large")
    with words:
        st.markdown("**Would other data give another choice?**")
        text.say(what_if.draws(analysis), what_if.repeated(analysis))
        display.table(what_if.purchases(analysis))
        st.markdown("**What does more certainty cost?**")
        widgets.field(
            widgets.decimal,
            "Confidence wanted of reaching the goal",
            "goal.assurance",
            step=0.05,
            optional=True,
            placeholder=f"{USUAL_ASSURANCE} (not set)",
        )
        wanted = USUAL_ASSURANCE if wanted is None else wanted
        shown = analysis.under(analysis.settings.changed("goal", assurance=wanted))
        sure = shown.decision.assured
        text.say(answers.assurance(shown))
        _untried(analysis, sure)
    with picture:
        view = decision.slice()
        named = {f"{say.level(wanted)} sure": doses_of(sure)} if sure else {}
        marks = Marks(view.held, named=named, cloud=decision.draws.packages)
        display.chart(cost_map(view, Numbers.of(analysis), marks))
        text.caption(
            "Each purple dot is the cheapest package under one version of the truth that fits the",
            "data. Darker dots came up more often.",
            "Marks show only the doses on the axes: their packages may differ in the others."
            if len(view.held) > len(view.axes)
            else "",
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
    text.say(what_if.own_package(analysis, own))
    display.table(
        tables.packages(analysis, {"Mine": own} | ({"Recommended": best} if best else {}))
    )
    _untried(analysis, own)


def _untried(analysis: StudyAnalysis, package: Prediction | None) -> None:
    if package and (warning := untried_doses(analysis, package.package)):
        text.warning(warning)
