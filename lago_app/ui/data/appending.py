"""Ways in: the next stage's file, added below the rows already there."""

from functools import partial

import streamlit as st

from lago_app.study import intake
from lago_app.tables import EXTENSIONS, Appended, Table, append_table, read_table
from lago_app.tables.headers import matching
from lago_app.ui import session, text, widgets
from lago_app.wording.numbers import counted
from lago_core.errors import quoted


def draw() -> None:
    file = st.file_uploader(
        "A file of new rows. Its columns are matched to the study's by name",
        list(EXTENSIONS),
        key=f"more-{st.session_state.get('appends', 0)}",
    )
    if file is None:
        return
    new = read_table(file.getvalue(), file.name)
    if len(new.sheets) > 1:
        sheet = st.selectbox("The new rows are on", new.sheets, new.sheets.index(new.sheet or ""))
        new = new if sheet == new.sheet else read_table(file.getvalue(), file.name, sheet)
    joined = append_table(session.study().table, new)
    stage = session.settings().data.stage
    if stage and matching(stage, joined.missing):
        label = st.text_input(
            "The file has no stage column. Its rows are stage", _next_stage(stage)
        )
        joined = append_table(session.study().table, intake.with_constant(new, stage, label))
    text.caption(*new.notes)
    _warn(joined, len(new))
    st.button(
        f"Add {counted(len(new), 'row')}{' anyway' if joined.looks_repeated else ''}",
        type="secondary" if joined.looks_repeated else "primary",
        on_click=widgets.action(partial(_add, joined, new, file.name, file.getvalue())),
    )


def _next_stage(column: str) -> str:
    last = [*session.study().table.times(column).levels][-1:]
    return str(int(last[0]) + 1) if last and last[0].isdecimal() else ""


def _warn(joined: Appended, rows: int) -> None:
    if joined.looks_repeated:
        text.warning(
            f"These rows seem to be in the study already: {joined.repeated:,} of {rows:,} equal "
            "one that it has. If the file holds all stages, use 'Upload a file' instead, or "
            "patients will be counted twice."
        )
    if joined.missing:
        text.warning(
            f"The file lacks {quoted(joined.missing)}. The new rows will be empty there, and left "
            "out if the analysis needs that column. If it has another name, rename it in the file."
        )
    settings = session.settings()
    times = {name.casefold() for name in (settings.data.stage, settings.data.period) if name}
    for join in settings.prepare.join:
        if not times & {name.casefold() for name in join.on}:
            text.info(
                f"The new rows are matched with {join.title} by {quoted(join.on)} alone. If a "
                "center's doses have changed, replace that table with one that has a row for each "
                "center and stage."
            )
    for sentence in joined.other_units:
        text.warning(sentence)
    if joined.added:
        text.info(f"Only the new rows have {quoted(joined.added)}.")


def _add(joined: Appended, new: Table, name: str, content: bytes) -> None:
    session.open_new(intake.extended(session.study(), joined.table, new, name, content))
    st.session_state["appends"] = st.session_state.get("appends", 0) + 1
    session.tell(text.success, f"Added {name}. The study as it was stays under 'My studies'.")
