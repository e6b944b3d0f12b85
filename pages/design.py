"""Design a trial: how a design would behave, and how large it must be."""

from functools import partial

import streamlit as st

from lago_app.designs.building import design_of
from lago_app.ui import layout, text
from lago_app.ui.design import desk, plan, results, sources, stages, truth
from lago_app.wording.design_labels import in_page_words
from lago_app.wording.designs import Words

layout.heading("How would this design behave, and how large must it be?")
sources.draw()

with st.container(border=True):
    settings = {
        "Outcome and goal": truth.outcome,
        "Components": truth.components,
        "Stages and layout": stages.draw,
        "First packages": plan.first_packages,
        "Adapting": plan.rule,
        "Analysis": plan.analysis,
        "Test and simulation": plan.simulation,
        "Curves and covariates": truth.refinements,
    }
    layout.tabs("design settings", settings)

with layout.guarded(), in_page_words():
    file = desk.file()
    words = Words(file, design_of(file))
    text.say(words.truth())
    parts = {
        "This design": results.this_design,
        "LAGO, factorial and MOST": results.side_by_side,
        "How large?": results.sizes,
        "Try one trial": results.send,
        "Planning document": results.document,
    }
    drawn = {name: in_page_words()(partial(draw, words)) for name, draw in parts.items()}
    layout.tabs("design results", drawn)
    if file.assumptions:
        layout.folded("What the starting point assumed", partial(text.bullets, file.assumptions))
    layout.folded("Python for this step", partial(results.python, words))
