"""The studies that are kept: where, and how to reopen or delete one."""

from datetime import datetime
from functools import partial

import streamlit as st

from lago_app.study.store import Entry, FolderStore, copies_of
from lago_app.ui import session, text, widgets
from lago_app.wording.numbers import counted
from lago_core.errors import quoted


def draw() -> None:
    store = session.current().store
    if isinstance(store, FolderStore):
        text.caption(f"Every change is saved at once, in {store.folder}")
    else:
        text.caption(
            "Your studies are private to this browser, and kept in memory only, until the class "
            "ends. To keep one, download it below."
        )
    for number, kept in enumerate(session.current().waiting):
        about, reopen, _ = st.columns([6, 1, 1], vertical_alignment="center")
        about.markdown(f"**{text.escape(kept.study.settings.title)}**  \n:red[Not saved]")
        resume = widgets.action(partial(session.resume, kept))
        reopen.button("Open", key=f"resume {number}", on_click=resume, width="stretch")
    entries = store.entries()
    with st.container(height=340 if len(entries) > 5 else "content", border=False):
        for entry in entries:
            _line(
                entry, copies_of(entry, entries), is_open=entry.name == session.current().kept.name
            )


def _line(entry: Entry, copies: list[Entry], is_open: bool) -> None:
    about, reopen, remove = st.columns([6, 1, 1], vertical_alignment="center")
    title = text.escape(entry.title or "Untitled study")
    changed = datetime.fromtimestamp(entry.changed).strftime("%d %b %Y, %H:%M")
    about.markdown(f"**{title}**  \n:gray[{text.escape(entry.source or 'typed')} · {changed}]")
    reopen.button(
        "Is open" if is_open else "Open",
        key=f"open {entry.name}",
        disabled=is_open,
        on_click=widgets.action(partial(session.reopen, entry.name)),
        width="stretch",
    )
    with remove.popover("Delete", key=f"ask {entry.name}", width="stretch"):
        st.markdown(f"Delete **{title}** and its table? This cannot be undone.")
        delete = widgets.action(partial(session.delete, entry.name))
        st.button("Delete for good", key=f"delete {entry.name}", on_click=delete)
        if copies:
            sources = quoted(copy.source or copy.title for copy in copies)
            text.say(
                f"Its rows would remain in {counted(len(copies), 'other version')}: {sources}."
            )
            delete = widgets.action(partial(session.delete, *(e.name for e in [*copies, entry])))
            st.button(
                f"Delete all {len(copies) + 1}", key=f"delete all {entry.name}", on_click=delete
            )
