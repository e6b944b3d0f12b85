"""The doses' shapes: as the forecast has learnt them, or compared for the user to adopt one."""

import streamlit as st

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.charts.shapes import against_observed, learnt_curves
from lago_app.ui import display, text, widgets
from lago_app.wording import about_forecast, about_model
from lago_app.wording import numbers as say


def learnt(analysis: StudyAnalysis) -> None:
    """Under the averaged forecast."""
    text.say(*about_forecast.learnt(analysis))
    pictures = list(learnt_curves(analysis).values())
    display.charts(pictures, across=4 if len(pictures) > 6 or len(pictures) == 4 else 3)
    text.caption(about_forecast.curves_basis(analysis))


def draw(analysis: StudyAnalysis) -> None:
    if len(analysis.shapes) < 2:
        text.info("A curve can be told from a line only with three doses or more, and enough data.")
        return
    display.charts(list(against_observed(analysis).values()), across=3)
    display.table(about_model.shape_table(analysis))
    text.caption(about_model.SHAPES_BASIS)
    choices = {
        say.capital(about_model.shapes(analysis, other.fit.model.shapes)): other.fit.model.shapes
        for other, _ in analysis.shapes
    }
    widgets.setting(
        st.selectbox,
        "Shapes in use",
        "shapes",
        next(iter(choices)),
        lambda s, name: about_model.with_shapes(s, choices[name]),
        options=sorted(choices),
        width=420,
    )
