"""Data: what was observed, and which column is what."""

import streamlit as st

from lago_app.charts.fit import outcome_by_dose
from lago_app.ui import display, layout, session, text
from lago_app.ui.data import appending, columns, contents, sources, studies, typing
from lago_app.wording import answers
from lago_app.wording.notices.listing import notices
from lago_app.wording.notices.notice import Results

layout.heading("What was observed, and which column is what?")
layout.tabs(
    "source",
    {
        "Upload a file": sources.upload,
        "Type or paste": typing.draw,
        "Add the next stage": appending.draw,
        "Examples": sources.examples,
        "My studies": studies.draw,
    },
)

st.header("The table", anchor=False)
contents.draw()

st.header("Which column is what?", anchor=False)
columns.draw()

if not len(session.study().table):
    text.info("The table has no rows yet. Enter them under 'Type or paste', above.")
    st.stop()
analysis = layout.analysed("observed")
text.answer(answers.data_summary(analysis))
layout.cautions(notices(analysis, Results.DATA))
contents.excluded(analysis)

display.charts(
    [outcome_by_dose(analysis, c.column) for c in analysis.settings.components], across=2
)
st.caption(
    "Each dot is the mean outcome of patients with about the same dose; larger dots hold more "
    "patients. Nothing is adjusted for the other components."
)

layout.link("fit", "Next: what does each component do?")
layout.python_step("data")
