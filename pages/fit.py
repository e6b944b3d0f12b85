"""Model fit: what each component does, and whether the model can be trusted."""

from functools import partial

import streamlit as st

from lago_app.ui import display, layout, text
from lago_app.ui.fit import checks, model
from lago_app.views.fit import about_fit, about_model
from lago_app.views.fit.charts import forest
from lago_app.views.notices import form

layout.heading("What does each component do, and can we trust the model?")
model.draw(layout.analysed("observed"))
analysis = layout.analysed()

if overall := about_fit.overall(analysis):
    text.answer(overall)
picture, table = st.columns([5, 7], gap="medium")
with picture:
    display.chart(forest(analysis))
with table:
    display.table(about_fit.effects(analysis, brief=True))
    text.caption(about_fit.effects_basis(analysis))

for name, further in analysis.further.items():
    st.header(text.escape(f"For the goal '{name}'"), anchor=False)
    picture, table = st.columns([5, 7], gap="medium")
    with picture:
        display.chart(forest(further))
    with table:
        text.say(about_fit.overall(further))
        display.table(about_fit.effects(further, brief=True))

if analysis.fitted.fit.model.averaged:
    st.header("What each dose does", anchor=False)
    checks.learnt(analysis)

st.header("Can it be trusted?", anchor=False)
text.say(about_model.chosen(analysis))
checks.verdict(analysis)
tabs = checks.tabs(analysis)
if any(form.shape(analysis)):
    st.header("The shape of the response", anchor=False)
    tabs.pop("Shapes")(analysis)

parts = {name: partial(draw, analysis) for name, draw in tabs.items()}
layout.one_of("checks", "Take a closer look", parts, first=False)

layout.link("optimal", "Next: what should we buy?")
layout.python_step("fit")
