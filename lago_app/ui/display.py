"""Charts, tables and downloads on a page."""

from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa
import streamlit as st

from lago_app.charts.building import Spec
from lago_app.report import sheets
from lago_app.report.document import Document
from lago_app.report.web import html, html_table
from lago_app.study.files import Study, pack_study
from lago_app.study.privacy import to_send
from lago_app.ui import text
from lago_app.wording.numbers import Row

MOST_ROWS = 500


def chart(spec: Spec, **options: Any) -> Any:
    """The options are those of `st.vega_lite_chart`."""
    datasets = {name: _arrow(pa.table(dict(data))) for name, data in spec["datasets"].items()}
    sent: Spec = spec | {"datasets": datasets}
    alt = sent.pop("description")
    return st.vega_lite_chart(spec=sent, alt=alt, width="stretch", **options)


def charts(specs: Sequence[Spec], across: int) -> None:
    """Side by side, in rows."""
    across = min(across, len(specs))
    for first in range(0, len(specs), across or 1):
        for place, spec in zip(st.columns(across, gap="medium"), specs[first:], strict=False):
            with place:
                chart(spec)


def table(rows: Sequence[Row]) -> None:
    """A long table is cut short, and offered whole as a file."""
    if rows:
        st.html(f'<div class="lago-table" tabindex="0">{html_table(rows[:MOST_ROWS])}</div>')
    if len(rows) > MOST_ROWS:
        text.caption(f"The first {MOST_ROWS} of {len(rows):,} rows.")
        key = f"whole table {hash((*rows[0], *rows[-1].values()))}"
        download("The whole table (CSV)", lambda: sheets.as_shown(rows), "table.csv", key=key)


def download(label: str, make: Callable[[], bytes | str], name: str, **options: Any) -> None:
    """`make` runs on the click, in another thread: it must not use the session."""
    icon = ":material/download:"
    st.download_button(label, make, name, on_click="ignore", icon=icon, **options)


def document(label: str, written: Document, stem: str, made: str = "") -> None:
    """A button for each format. `made` is the web page, if it has been made already."""

    def for_word() -> bytes:
        from lago_app.report.word import word

        return word(written)

    with st.container(horizontal=True, width="content"):
        download(f"{label} (Word)", for_word, f"{stem}.docx", type="primary")
        download(f"{label} (HTML)", lambda: made or html(written), f"{stem}.html")


def _arrow(data: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, data.schema) as writer:
        writer.write_table(data)
    return sink.getvalue().to_pybytes()


def study_to_send(study: Study, label: str, name: str, **options: Any) -> None:
    about = (
        "Only the rows and columns that are analysed, with numbers in the place of patients' ids."
    )
    download(label, lambda: pack_study(to_send(study)), name, help=about, **options)
