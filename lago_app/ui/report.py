"""The parts of the Report page."""

from functools import partial

import streamlit as st

from lago_app.analysis.study import StudyAnalysis
from lago_app.charts import export
from lago_app.report import script, sheets, web
from lago_app.report.contents import report
from lago_app.report.document import Document
from lago_app.ui import display, text
from lago_core.errors import LagoError


def prepared(analysis: StudyAnalysis) -> tuple[Document, str]:
    """The report and its web page, made again only when the study has changed."""
    if st.session_state.get("report", [None])[0] is not analysis:
        with st.spinner("Writing the report"):
            written = report(analysis)
            st.session_state["report"] = analysis, written, web.html(written)
    return st.session_state["report"][1:]


def downloads(analysis: StudyAnalysis, written: Document, html: str) -> None:
    with st.container(horizontal=True):
        display.document("Report", written, sheets.file_name(analysis.settings, "-report"), html)
        display.download("Python script", partial(script.whole, analysis), "analysis.py")
        display.study_to_send(analysis.study, "Study for the script", script.STUDY_FILE)


def pieces(analysis: StudyAnalysis, written: Document) -> None:
    blocks, named = written.blocks(), partial(sheets.file_name, analysis.settings)
    tables = {block.table.name: block.table.rows for block in blocks if block.table}
    charts = {
        name: (spec, figure.width)
        for figure in filter(None, (block.figure for block in blocks))
        for name, spec in figure.panels.items()
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        table = st.selectbox("Table", list(tables), width=300)
        display.download("CSV", partial(sheets.as_shown, tables[table]), named(f"-{table}.csv"))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chart = st.selectbox("Chart", list(charts), width=300)
        if export.renderer.fault:
            raise LagoError(export.renderer.fault)
        boxes = export.lacks_font(charts[chart][0])
        display.download("SVG", partial(export.svg, *charts[chart]), named(f"-{chart}.svg"))
        draw = partial(export.png, *charts[chart])
        display.download("PNG", draw, named(f"-{chart}.png"), disabled=boxes)
    text.caption(export.NO_FONT * boxes)
