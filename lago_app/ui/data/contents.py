"""The open table: its name, what was assumed about it, its rows, and its downloads."""

from functools import partial

import pandas as pd
import streamlit as st
from msgspec.structs import replace

from lago_app.report.sheets import file_name
from lago_app.study.files import pack_study
from lago_app.study.preparing.steps import prepared
from lago_app.tables import export_csv
from lago_app.ui import display, session, text, widgets
from lago_app.wording.numbers import counted

MOST_SHOWN = 1000


def draw(ready: bool) -> None:
    """`ready` says whether the rows can be analysed."""
    study = session.study()
    settings, table = study.settings, study.table
    name, save, send, export = st.columns([4, 3, 3, 3], vertical_alignment="bottom")
    with name:
        widgets.setting(
            st.text_input, "Study name", "title", settings.title, lambda s, t: replace(s, title=t)
        )
    with save:
        saved = file_name(settings, ".lago")
        about = "Everything, with every column. It may identify patients."
        whole = partial(pack_study, study)
        display.download("Study to keep (.lago)", whole, saved, help=about, width="stretch")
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
    rows(prepared(study.settings, study.table).table.frame, "rows.csv")


def rows(frame: pd.DataFrame, name: str) -> None:
    """A long table is cut short. The file has all of it."""
    st.dataframe(frame.head(MOST_SHOWN), hide_index=True, height=300)
    if len(frame) > MOST_SHOWN:
        st.caption(f"The first {MOST_SHOWN:,} of {len(frame):,} rows.")
    display.download("All of these rows (CSV)", lambda: export_csv(frame), name, key=name)
