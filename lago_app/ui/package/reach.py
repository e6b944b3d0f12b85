"""The ways on from a goal that is out of reach."""

from functools import partial

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.what_if import with_goal
from lago_app.ui.forms import study
from lago_app.views.numbers import Numbers
from lago_app.views.package import reach


def buttons(analysis: StudyAnalysis) -> None:
    decision, numbers = analysis.decision, Numbers.of(analysis)
    if not (decision.recommendation and decision.out_of_reach):
        return
    with st.container(horizontal=True):
        for words, value in reach.goals(analysis).items():
            study.button(
                f"Aim for {reach.called(analysis, value)}{words}",
                partial(with_goal, value=value),
            )
        if (near := decision.near_and_best[0]).cost < decision.recommendation.cost:
            study.button(
                f"Keep the goal, and spend {numbers.money(near.cost)}",
                lambda s: s.changed("goal", unreachable="near-best"),
            )
