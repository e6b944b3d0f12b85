"""Data: what was observed, and which column is what."""

import streamlit as st

from lago_app.ui import layout, session
from lago_app.ui.data import appending, columns, overview, preparation, sources, timing, typing

layout.heading("What was observed, and which column is what?")
layout.tabs(
    "source",
    {
        "Upload a file": sources.upload,
        "Type or paste": typing.draw,
        "Add the next stage": appending.draw,
        "Examples": sources.examples,
        "My studies": sources.studies,
    },
)

with st.container():
    ready = overview.draw()

with st.container(), layout.guarded():
    timing.draw(session.analysis() if ready else None)
    columns.draw()

st.header("The table", anchor=False)
preparation.contents(ready)
with st.container():
    preparation.steps()
    if ready:
        preparation.account()
layout.folded("See the rows", preparation.table)
layout.folded("Leave out rows, give an order, or join a table", preparation.by_hand)

if ready:
    layout.link("fit", "Next: what does each component do?")
    layout.python_step("data")
