"""The parts of the Report page."""

from functools import partial

import streamlit as st

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.charts import export
from lago_app.report import document, script, sheets
from lago_app.report.contents import Section, sections
from lago_app.ui import display


def prepared(analysis: StudyAnalysis) -> tuple[list[Section], str]:
    """The report's contents and its HTML, made again only when the study has changed."""
    if st.session_state.get("report", [None])[0] is not analysis:
        with st.spinner("Writing the report"):
            contents = sections(analysis)
            st.session_state["report"] = analysis, contents, document.html(analysis, contents)
    return st.session_state["report"][1:]


def downloads(analysis: StudyAnalysis, html: str) -> None:
    with st.container(horizontal=True):
        name = sheets.file_name(analysis.settings, "-report.html")
        display.download("Report (HTML)", lambda: html, name, type="primary")
        display.download("Python script", partial(script.whole, analysis), "analysis.py")
        display.study_to_send(analysis.study, "Study for the script", script.STUDY_FILE)


def pieces(analysis: StudyAnalysis, contents: list[Section]) -> None:
    tables = {
        name: rows
        for section in contents
        for name, rows in (section.tables | section.folded).items()
    }
    figures = {figure.name: figure for section in contents for figure in section.figures}
    named = partial(sheets.file_name, analysis.settings)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        table = st.selectbox("Table", list(tables), width=300)
        display.download("CSV", partial(sheets.as_shown, tables[table]), named(f"-{table}.csv"))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        figure = figures[st.selectbox("Chart", list(figures), width=300)]
        for kind, draw in (("svg", export.svg), ("png", export.png)):
            make = partial(draw, figure.spec, document.width_of(figure))
            display.download(kind.upper(), make, named(f"-{figure.name}.{kind}"))
