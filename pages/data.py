"""Data: what we took the table to be."""

import streamlit as st

from lago_app.ui import layout, session
from lago_app.ui.data import appending, overview, preparation, sources, supposing, typing

GUESSES = "Guesses or a paper"
if st.query_params.pop("start", None):
    st.session_state["source"] = GUESSES
what_if, guessing = session.study().is_what_if, st.session_state.get("source") == GUESSES
layout.heading(
    "What do we start from?" if what_if or guessing else "What did we take the table to be?"
)
layout.tabs(
    "source",
    {
        "Upload a file": sources.upload,
        "Type or paste": typing.draw,
        GUESSES: supposing.begin,
        **({} if what_if else {"Add the next stage": appending.draw}),
        "Examples": sources.examples,
        "My studies": sources.studies,
    },
)

if what_if and not guessing:
    supposing.draw()
    preparation.contents(ready=True)
if what_if or guessing:
    st.stop()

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
