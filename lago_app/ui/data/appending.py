"""Ways in: the next stage's file, added below the rows already there."""

from collections.abc import Sequence
from functools import partial

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from lago_app.intake import adding, lookups
from lago_app.intake.files import Study
from lago_app.tables import EXTENSIONS, Table
from lago_app.tables.headers import matching
from lago_app.ui import display, session, text, widgets
from lago_app.views.data import appending
from lago_app.views.numbers import counted


def draw() -> None:
    files = st.file_uploader(
        "The file of new rows, with any table of doses that goes with it",
        list(EXTENSIONS),
        accept_multiple_files=True,
        key=f"more-{st.session_state.get('appends', 0)}",
    )
    if not files:
        return
    study = session.study()
    found = _tables(files)
    tables = [table for _, table in found.values()]
    where = list(found)[tables.index(adding.likest(study.table, tables))]
    if len(found) > 1:
        where = st.selectbox(
            "The new rows are in", list(found), list(found).index(where), width=420
        )
    name, new = found[where]
    others = [table for table in tables if table is not new]
    stage = study.settings.data.stage
    if stage and matching(stage, study.table.columns) and not matching(stage, new.columns):
        label = "The file has no stage column. Its rows are stage"
        last = [*session.study().table.times(stage).levels][-1:]
        following = str(int(last[0]) + 1) if last and last[0].isdecimal() else ""
        new = adding.with_constant(new, stage, st.text_input(label, following))
    added = adding.with_stage(study, new, name, others)
    preview = appending.of_stage(session.analysis(), added, len(new))
    with st.container(border=True):
        display.show(preview.view(lookups.without_choice(new.notes, added.study.settings)), level=2)
        st.button(
            f"Add {counted(len(new), 'row')}{' anyway' if preview.doubts else ''}",
            type="secondary" if preview.doubts else "primary",
            on_click=widgets.action(partial(_add, added.study, name, preview.changes)),
        )


def _tables(files: Sequence[UploadedFile]) -> dict[str, tuple[str, Table]]:
    """Every sheet of the files by a title, with its file's name. They are read once."""
    key = [file.file_id for file in files]
    if st.session_state.get("new tables", [None])[0] != key:
        st.session_state["new tables"] = (
            key,
            {
                file.name + f", sheet {table.sheet}" * (len(table.sheets) > 1): (file.name, table)
                for file in files
                for table in adding.sheets_of(file.getvalue(), file.name)
            },
        )
    return st.session_state["new tables"][1]


def _add(study: Study, name: str, changes: list[str]) -> None:
    session.open_new(study, session.study(), version=True)
    st.session_state["appends"] = st.session_state.get("appends", 0) + 1
    st.session_state.pop("new tables", None)
    added = f"Added {name}: {changes[0]} The study as it was stays under 'My studies'."
    session.tell(text.success, added)
