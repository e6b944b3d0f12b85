"""Model fit: what each component does, and whether the model can be trusted."""

from functools import partial

import streamlit as st

from lago_app.charts.fit import forest
from lago_app.ui import display, layout, text
from lago_app.ui.fit import checks, model
from lago_app.wording import about_fit, answers, tables
from lago_app.wording.notices import form

layout.heading("What does each component do, and can we trust the model?")
model.draw(layout.analysed("observed"))
analysis = layout.analysed()

text.bullets(about_fit.effects(analysis))
several = len(analysis.settings.components) > 1
text.caption(
    ("The other components are held at their latest average dose." if several else ""),
    answers.profile(analysis.decision),
)

st.header("Can it be trusted?", anchor=False)
checks.verdict(analysis)
tabs = dict(checks.TABS)
if any(form.shape(analysis)):
    st.header("The shape of the response", anchor=False)
    tabs.pop("Shapes")(analysis)

st.header("Effects", anchor=False)
picture, table = st.columns([2, 3], gap="large")
with picture:
    plot = st.container()
    over_range = st.toggle("Compare over the doses tried", key="range", persist_state="session")
    with plot:
        display.chart(forest(analysis, over_range))
with table:
    display.table(tables.effects(analysis, everything=False))
text.caption(
    f"An effect is the change in {about_fit.SCALES[analysis.fitted.fit.model.link]} for one more",
    "unit. An interval that includes 0 means that the effect cannot be told from none.",
)

st.header("Tests", anchor=False)
text.bullets(about_fit.tests(analysis.decision))
text.caption(
    "A p-value is how often chance alone would give so strong a result.",
    (
        "Prefer the adjusted test of the arms."
        if "arms_adjusted" in analysis.fitted.fit.tests
        else ""
    ),
    about_fit.INTERIM_CAUTION,
)

st.header("A closer look", anchor=False)
layout.tabs("checks", {name: partial(draw, analysis) for name, draw in tabs.items()})

layout.link("optimal", "Next: what should we buy?")
layout.python_step("fit")
