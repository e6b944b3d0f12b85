"""Design a trial: how a design would behave, and how large it must be."""

from functools import partial

import streamlit as st

from lago_app.analysis.design.building import design_of
from lago_app.ui import layout, text
from lago_app.ui.design import draft, essentials, results, settings
from lago_app.views.design.words import Words

SETTINGS = {
    "Outcome": settings.outcome,
    "Components": settings.components,
    "Doses over time": settings.over_time,
    "Costs and rules": settings.rules,
    "Stages and layout": settings.stages,
    "First packages": settings.first_packages,
    "Adapting": settings.adapting,
    "Analysis": settings.analysis,
    "Test and simulation": settings.simulation,
    "Curves and covariates": settings.curves,
}
RESULTS = {
    "How large?": results.sizes,
    "In detail": results.this_design,
    "Could it tell?": results.could_it_tell,
    "Other designs": results.side_by_side,
    "Try one trial": results.send,
    "Planning document": results.document,
}

layout.heading("How large must the trial be?")
draft.sources()

questions, answer = st.columns(2, gap="large")
with questions, layout.guarded():
    essentials.draw()
layout.folded("All other settings", partial(layout.tabs, "design settings", SETTINGS))

words = None
with answer, layout.guarded():
    words = Words(draft.file(), design_of(draft.file()))
    results.power(words)

if words:
    drawn = {name: partial(draw, words) for name, draw in RESULTS.items()}
    if not words.design.memories:
        del drawn["Could it tell?"]
    layout.one_of("design results", "Take a closer look", drawn, first=False)
    if assumed := words.file.assumptions:
        layout.folded("What the starting point assumed", partial(text.bullets, assumed))
    layout.folded("Python for this step", partial(results.python, words))
