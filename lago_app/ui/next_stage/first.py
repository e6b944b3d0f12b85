"""Before there are data: the first stage's packages, and where to take a what-if from here."""

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.ui import display, layout, learn, text
from lago_app.ui.design import draft
from lago_app.views.next_stage import first


def draw(analysis: StudyAnalysis) -> None:
    if not layout.has_goal(analysis):
        return
    display.show(first.packages(analysis))
    ways = {
        "design": ("Design a trial with these effects", draft.open_from_study),
        "learn": ("Play them as a hidden truth", learn.take_truth),
    }
    with st.container(horizontal=True):
        pressed = [page for page, (label, _) in ways.items() if st.button(label)]
    for page in pressed:
        with layout.guarded():
            ways[page][1]()
            st.switch_page(layout.page(page))
    text.caption("Each center's own package, power and the record of decisions need data.")
