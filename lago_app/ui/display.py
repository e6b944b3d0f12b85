"""A view on the screen, and downloads."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import pyarrow as pa
import streamlit as st

from lago_app.analysis.recording import for_sending
from lago_app.intake.files import Study, pack_study
from lago_app.render import sheets
from lago_app.render.web import html, html_table
from lago_app.schema.study import Settings
from lago_app.ui import text
from lago_app.views.blocks import Beside, Document, Paragraph, Picture, Section, View
from lago_app.views.drawing import Columns, Spec, cleaned
from lago_app.views.table import Table

MOST_ROWS = 500
WRITTEN_BY: dict[str, Callable[[str], object]] = {
    "paragraph": text.say,
    "lead": text.answer,
    "small": text.caption,
    "note": text.info,
    "warning": text.warning,
    "code": st.code,
    "bullets": lambda lines: text.bullets(lines.split("\n")),
}


def show(view: View, level: int = 1) -> None:
    """Each block goes to the browser as soon as it is worked out."""
    for block in view:
        if isinstance(block, Section) and block.folded:
            fold = st.expander(
                text.escape(block.title), key=f"fold {block.title}", on_change="rerun"
            )
            if fold.open:
                with fold:
                    show(block.view, level + 1)
        elif isinstance(block, Section):
            within = filter(None, block.view)
            if first := next(within, None):
                text.heading(block.title, level)
                show(chain([first], within), level + 1)
        elif isinstance(block, Beside):
            places = st.columns(block.widths, gap="medium")
            for place, own in zip(places, (block.left, block.right), strict=True):
                with place:
                    show(own, level)
        elif isinstance(block, Table):
            _table(block)
        elif isinstance(block, Picture) and block:
            if len(block.panels) == 1:
                chart(block.panels[0])
            else:
                charts(block.panels, 4 if len(block.panels) > 6 else block.across)
            text.caption(block.caption)
        elif isinstance(block, Paragraph) and block:
            WRITTEN_BY[block.kind](block.text)
        elif isinstance(block, str):
            text.say(block)


def chart(spec: Spec, **options: Any) -> Any:
    """The options are those of `st.vega_lite_chart`."""
    sent = packed(spec)
    alt = sent.pop("description")
    return st.vega_lite_chart(spec=sent, alt=alt, width="stretch", **options)


def packed(spec: Spec) -> Spec:
    """With its datasets as the browser gets them: for a chart that is shown many times."""
    return spec | {"datasets": {name: _arrow(data) for name, data in spec["datasets"].items()}}


def charts(specs: Sequence[Spec], across: int) -> None:
    """Side by side, in rows."""
    across = min(across, len(specs))
    for first in range(0, len(specs), across or 1):
        for place, spec in zip(st.columns(across, gap="medium"), specs[first:], strict=False):
            with place:
                chart(spec)


def _table(shown: Table) -> None:
    """A long table is cut short, and offered whole as a file."""
    if not shown:
        return
    st.html(f'<div class="lago-table" tabindex="0">{html_table(shown, MOST_ROWS)}</div>')
    text.caption(shown.note)
    if len(shown.rows) > MOST_ROWS:
        text.caption(f"The first {MOST_ROWS} of {len(shown.rows):,} rows.")
        key = f"whole table {shown.name}"
        download("The whole table (CSV)", partial(sheets.csv, shown), "table.csv", key=key)


def download(label: str, make: Callable[[], bytes | str], name: str, **options: Any) -> None:
    """`make` runs on the click, in another thread: it must not use the session."""
    icon = ":material/download:"
    st.download_button(label, make, name, on_click="ignore", icon=icon, **options)


def csv(label: str, shown: Table, settings: Settings) -> None:
    name = sheets.file_name(settings, f"-{shown.name}.csv")
    download(f"{label} (CSV)", partial(sheets.csv, shown), name)


def document(label: str, written: Document, stem: str, made: str = "") -> None:
    """A button for each format. `made` is the web page, if it has been made already."""

    def for_word() -> bytes:
        from lago_app.render.word import word

        return word(written)

    with st.container(horizontal=True, width="content"):
        download(f"{label} (Word)", for_word, f"{stem}.docx", type="primary")
        download(f"{label} (HTML)", lambda: made or html(written), f"{stem}.html")


def _arrow(columns: Columns | bytes) -> bytes:
    if isinstance(columns, bytes):
        return columns
    arrays = {name: _printable(pa.array(column)) for name, column in columns.items()}
    data, sink = pa.table(arrays), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, data.schema) as writer:
        writer.write_table(data)
    return sink.getvalue().to_pybytes()


def _printable(column: pa.Array) -> pa.Array:
    """As `cleaned` leaves a chart's own text, so that the names in its key still match."""
    if not pa.types.is_string(column.type):
        return column
    if all(map(str.isprintable, column.drop_null().unique().to_pylist())):
        return column
    return pa.array(cleaned(column.to_pylist()))


def study_to_send(study: Study, label: str, name: str, **options: Any) -> None:
    about = (
        "Only the rows and columns that are analysed, with numbers in the place of patients' ids."
    )
    download(label, lambda: pack_study(for_sending(study)), name, help=about, **options)
