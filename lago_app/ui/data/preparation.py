"""The steps that were taken, where every row went, and the steps that only the user can know of."""

import dataclasses
from collections.abc import Sequence
from functools import partial

import pandas as pd
import streamlit as st

from lago_app.intake import offers
from lago_app.intake.files import pack_study
from lago_app.intake.preparing.steps import prepared
from lago_app.render.sheets import file_name
from lago_app.tables import export_csv
from lago_app.ui import display, forms, layout, session, text
from lago_app.ui.data import overview, second_table
from lago_app.views.data import preparation
from lago_app.views.numbers import counted

MOST_VALUES = 2000
ACTIONS = {
    "leave_out": "Leave out those rows",
    "keep": "Keep only those rows",
    "missing": "Treat them as missing",
    "order": "Put them in this order",
}
MOST_SHOWN = 1000


def steps() -> None:
    """Nothing, for a table that needed none."""
    for number, ((key, part), sentence) in enumerate(
        preparation.what_was_done(session.study()).items()
    ):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(text.escape(sentence), width="stretch")
            if key == "join":
                second_table.draw("Replace", part, key=f"step {number}")
                second_table.matching_columns(part, f"step {number}")
            undo = dataclasses.replace(offers.undo(key, part), label="Undo")
            overview.button(undo, f"undo {key} {part if key != 'join' else number}")


def account() -> None:
    """Nothing, if every row is analysed."""
    rows = session.analysis().observed.rows
    if rows.used < rows.read:
        display.show([preparation.account(rows)])
    if not rows.kept.all():
        layout.folded(
            "See the rows left out", lambda: _show_rows(rows.excluded(), "rows-left-out.csv")
        )


def by_hand() -> None:
    table = prepared(session.settings(), session.study().table).whole
    name = session.current().kept.name
    where, which = st.columns([1, 2])
    column = where.selectbox("In the column", table.columns, None, key=f"choose column#{name}")
    levels: Sequence[str] = table.ids(column).levels if column else ()
    if column and len(levels) <= MOST_VALUES:
        levels = table.labels(column).levels
    values = which.multiselect(
        "The values",
        levels[:MOST_VALUES],
        key=f"choose values#{name} {column}",
        select_all=False,
        accept_new_options=len(levels) > MOST_VALUES,
    )
    with st.container(horizontal=True):
        for key, label in ACTIONS.items():
            offer = offers.step(label, key, {column or "": tuple(values)})
            overview.button(offer, f"choose {key}", disabled=len(values) < 1 + (key == "order"))
        second_table.draw("Join another table", key="by hand")


def contents(ready: bool) -> None:
    """`ready` says whether the rows can be analysed."""
    study = session.study()
    settings, table = study.settings, study.table
    name, save, send, export = st.columns([4, 3, 3, 3], vertical_alignment="bottom")
    with name:
        forms.study.control("title", "Study name")
    with save:
        saved = file_name(settings, ".lago")
        about = "Everything, with every column. It may identify patients."
        whole = partial(pack_study, study)
        display.download("Study to keep (.lago)", whole, saved, help=about, width="stretch")
    if study.is_what_if:
        return
    with send:
        sent, label = file_name(settings, "-to-send.lago"), "Study to send (.lago)"
        display.study_to_send(study, label, sent, width="stretch", disabled=not ready)
    with export:
        make, understood = lambda: export_csv(table.frame), file_name(settings, ".csv")
        display.download("Table as read (CSV)", make, understood, width="stretch")
    data = settings.data
    origin = (f" from {data.source}" if data.source else "") + (
        f", sheet {data.sheet}" if data.sheet else ""
    )
    text.say(f"{counted(len(table), 'row')} and {counted(len(table.columns), 'column')}{origin}.")
    if data.notes:
        text.info(f"Assumed about the file: {' '.join(data.notes)}")


def table() -> None:
    study = session.study()
    _show_rows(prepared(study.settings, study.table).table.frame, "rows.csv")


def _show_rows(frame: pd.DataFrame, name: str) -> None:
    """A long table is cut short. The file has all of it."""
    st.dataframe(frame.head(MOST_SHOWN), hide_index=True, height=300)
    if len(frame) > MOST_SHOWN:
        st.caption(f"The first {MOST_SHOWN:,} of {len(frame):,} rows.")
    display.download("All of these rows (CSV)", lambda: export_csv(frame), name, key=name)
