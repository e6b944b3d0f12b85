"""Start: what LAGO is, and this study's answer."""

import streamlit as st

from lago_app.intake.examples import is_example
from lago_app.ui import display, layout, text
from lago_app.ui.package import entries
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.package import answers, cheapest

layout.heading("What is the cheapest package that reaches our goal?")
st.markdown(
    "A **Learn-As-you-GO (LAGO)** trial tests a package of components, such as training and "
    "visits. It learns from each stage which package to give next."
)

analysis = layout.analysed()
if analysis.settings.has_placeholders:
    entries.ask(analysis)
elif layout.has_goal(analysis):
    words, picture = st.columns([2, 3], gap="large")
    with words:
        size = "no data yet" if analysis.is_what_if else answers.size(analysis)
        text.caption(f"{analysis.settings.title or 'This study'}: {size}.")
        display.show(cheapest.answer(analysis))
        layout.cautions(notices(analysis, Results.PACKAGE))
        entries.offer_forecast(analysis)
        text.caption("This example is simulated." * is_example(analysis.settings))
        layout.link("optimal", "Change the prices or the goal")
        with st.container(horizontal=True, vertical_alignment="center"):
            layout.link("data", "Use your own data")
            layout.link("data", "Start from guesses or a paper", start="guesses")
    with picture:
        display.show([*cheapest.picture(analysis, "chance", 420), *cheapest.basis(analysis)])

st.header("Three ways to use this app", anchor=False)
run, plan, teach = st.columns(3, border=True)
with run:
    st.markdown(
        "**Run a trial.** Bring the data so far, check the model, choose each center's package, "
        "and write the report."
    )
    layout.link("data", "Data")
with plan:
    st.markdown(
        "**Plan a trial.** Simulate a design before spending on it: its power, its precision, "
        "and how large it must be."
    )
    layout.link("design", "Design a trial")
with teach:
    st.markdown(
        "**Teach the method.** Play a trial against a hidden truth, and see why learning as you "
        "go works."
    )
    layout.link("learn", "Learn")
