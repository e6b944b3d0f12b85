"""The Start page's answer: the recommendation and its picture."""

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.study.examples import is_example
from lago_app.ui import display, layout, text
from lago_app.ui.package import entries
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.numbers import Numbers
from lago_app.views.package import about_bars, about_rules, answers, bars, maps
from lago_app.views.package.drawn_map import confidence_map


def draw(analysis: StudyAnalysis) -> None:
    """Needs a goal."""
    best, settings = analysis.decision.recommendation, analysis.settings
    assert best
    words, picture = st.columns([2, 3], gap="large")
    with words:
        text.caption(f"{settings.title or 'This study'}:", answers.size(analysis) + ".")
        text.answer(answers.headline(analysis))
        text.say(answers.outcome(analysis, best), answers.goal_origin(analysis))
        text.say(
            about_rules.driving_goal(analysis), answers.assurance(analysis), answers.plan(analysis)
        )
        layout.cautions(notices(analysis, Results.PACKAGE))
        entries.offer_forecast(analysis)
        if is_example(settings):
            st.caption("This example is simulated.")
        layout.link("optimal", "Change the prices or the goal")
        layout.link("data", "Use your own data")
    with picture:
        if bars.suits(analysis):
            display.chart(bars.package(analysis))
            text.caption(about_bars.caption(analysis))
        else:
            _map(analysis)


def _map(analysis: StudyAnalysis) -> None:
    view = analysis.decision.slice()
    marks = maps.study_marks(analysis, view)
    display.chart(confidence_map(view, Numbers.of(analysis), marks, "chance", plain=True))
    text.caption(maps.caption(analysis, view, "chance", plain=True))
