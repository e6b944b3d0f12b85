"""Design a trial: how a design would behave, and how large it must be."""

from functools import partial

import streamlit as st

from lago_app.designs.building import design_of
from lago_app.ui import layout, text
from lago_app.ui.design import draft, essentials, plan, results, sources, stages, truth
from lago_app.views.design.labels import in_page_words
from lago_app.views.design.words import Words

SETTINGS = {
    "Outcome": truth.outcome,
    "Components": truth.components,
    "Stages and layout": stages.draw,
    "First packages": plan.first_packages,
    "Adapting": plan.rule,
    "Analysis": plan.analysis,
    "Test and simulation": plan.simulation,
    "Curves and covariates": truth.refinements,
}
RESULTS = {
    "How large?": results.sizes,
    "In detail": results.this_design,
    "Other designs": results.side_by_side,
    "Try one trial": results.send,
    "Planning document": results.document,
}

layout.heading("How large must the trial be?")
sources.draw()

questions, answer = st.columns(2, gap="large")
with questions, layout.guarded():
    essentials.draw()
layout.folded("All other settings", partial(layout.tabs, "design settings", SETTINGS))

words = None
with answer, layout.guarded(), in_page_words():
    words = Words(draft.file(), design_of(draft.file()))
    results.power(words)

if words:
    drawn = {name: in_page_words()(partial(draw, words)) for name, draw in RESULTS.items()}
    layout.one_of("design results", "Take a closer look", drawn, first=False)
    if assumed := words.file.assumptions:
        layout.folded("What the starting point assumed", partial(text.bullets, assumed))
    layout.folded("Python for this step", partial(results.python, words))
