"""Ways in: the keyboard and the clipboard."""

import pandas as pd
import streamlit as st

from lago_app.intake import intake
from lago_app.intake.examples import TEMPLATES, blank_study
from lago_app.intake.typed import edited_part, typed_table
from lago_app.tables import export_csv, read_table
from lago_app.ui import display, grid, layout, session, text, widgets

MOST_CELLS = 200_000
BLANK_ROWS = 8


def draw() -> None:
    name = session.current().kept.name  # In the keys, it closes a popover once that has worked.
    with st.container(horizontal=True):
        with st.popover("Start a blank table", key=f"blank {name}"):
            _template()
        with st.popover("Paste a whole table", key=f"paste {name}"):
            st.text_area("Copy it from a spreadsheet, with its header row", key="pasted", width=420)
            st.button("Read it as a new study", type="primary", on_click=widgets.action(_pasted))
    table = session.study().table
    if table.rows.max(initial=0) * len(table.columns) > MOST_CELLS:
        text.info("This table is too large to edit here. Correct it in its file, and upload that.")
    elif table.columns:
        st.caption(
            "The open study's table. Type, or paste cells from a spreadsheet. Each edit is saved, "
            "and 'Undo last change' takes it back. The last line adds a row. Write the control arm "
            "as it is named below, with doses of 0."
        )
        grid.editor(
            "table",
            table.frame.set_axis(table.rows),
            (name, table.checksum),
            _save,
            [st.column_config.TextColumn(column) for column in table.columns],
            blank_rows=max(BLANK_ROWS - len(table), 0),
            numbered=True,
        )


def _template() -> None:
    template = st.radio("What does a row hold?", list(TEMPLATES))
    names = st.text_input("The components, with commas between", "training days, coaching visits")
    with layout.guarded():
        blank = blank_study(template, [name.strip() for name in names.split(",") if name.strip()])
        st.button("Start as a new study", type="primary", on_click=session.open_new, args=[blank])
        display.download("Template (CSV)", lambda: export_csv(blank.table.frame), "template.csv")


def _pasted() -> None:
    table = read_table(st.session_state["pasted"].encode(errors="replace"), "the pasted text")
    study, message = intake.from_table(session.study(), table, "the pasted text")
    session.open_new(study, session.study())
    session.tell(text.success, message or f"Read {len(table):,} rows.")


def _save(frame: pd.DataFrame) -> bool:
    before = session.study().table
    table = typed_table(before, frame)
    if len(table) < len(frame):
        session.tell(text.info, "The pasted header was used to match the columns, and left out.")
    session.change_table(table, part=edited_part(before, table))
    return len(table) == len(frame)
