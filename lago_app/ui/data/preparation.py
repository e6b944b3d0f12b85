"""The steps that were taken, where every row went, and the steps that only the user can know of."""

from collections.abc import Sequence
from dataclasses import replace

import streamlit as st

from lago_app.study import offers
from lago_app.study.preparing.steps import prepared
from lago_app.ui import display, layout, session, text
from lago_app.ui.data import contents, overview, second_table
from lago_app.wording import about_rows

MOST_VALUES = 2000
ACTIONS = {
    "leave_out": "Leave out those rows",
    "keep": "Keep only those rows",
    "missing": "Treat them as missing",
    "order": "Put them in this order",
}


def steps() -> None:
    """Nothing, for a table that needed none."""
    for number, ((key, part), sentence) in enumerate(
        about_rows.what_was_done(session.study()).items()
    ):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(text.escape(sentence), width="stretch")
            if key == "join":
                second_table.draw("Replace", part, key=f"step {number}")
                second_table.matching_columns(part, f"step {number}")
            undo = replace(offers.undo(key, part), label="Undo")
            overview.button(undo, f"undo {key} {part if key != 'join' else number}")


def account() -> None:
    """Nothing, if every row is analysed."""
    rows = session.analysis().observed.rows
    if rows.used < rows.read:
        display.table(about_rows.account(rows))
    if not rows.kept.all():
        layout.folded(
            "See the rows left out", lambda: contents.rows(rows.excluded(), "rows-left-out.csv")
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
