"""The parts of the Report page."""

from functools import partial

import streamlit as st

from lago_app.analysis.saving import as_what_if
from lago_app.analysis.study import StudyAnalysis
from lago_app.render import export, script, sheets, web
from lago_app.schema.files import write_settings
from lago_app.ui import display, text
from lago_app.views import stated
from lago_app.views.blocks import Document
from lago_app.views.report import report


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
    named, tables = (
        partial(sheets.file_name, analysis.settings),
        {t.name: t for t in written.tables},
    )
    charts = {
        f"{own.name}, {number}" if own.panels[1:] else own.name: (spec, export.panel_width(own))
        for own in written.pictures
        for number, spec in enumerate(own.panels, 1)
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        table = st.selectbox("Table", list(tables), width=300)
        display.download("CSV", partial(sheets.csv, tables[table]), named(f"-{table}.csv"))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chart = st.selectbox("Chart", list(charts), width=300)
        drawn = export.svg(*charts[chart])
        boxes = export.lacks_font(charts[chart][0])
        display.download("SVG", lambda: drawn, named(f"-{chart}.svg"))
        draw = partial(export.png, *charts[chart])
        display.download("PNG", draw, named(f"-{chart}.png"), disabled=boxes)
    text.caption(export.NO_FONT * boxes)


def what_if(analysis: StudyAnalysis) -> None:
    own = as_what_if(analysis)
    text.say(stated.saved(analysis, own))
    name = sheets.file_name(analysis.settings, "-what-if.toml")
    display.download("What-if (.toml)", partial(write_settings, own.settings), name)
