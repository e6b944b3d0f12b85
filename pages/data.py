"""Data: what we took the table to be."""

import streamlit as st

from lago_app.ui import layout
from lago_app.ui.data import appending, overview, preparation, sources, typing

layout.heading("What did we take the table to be?")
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
