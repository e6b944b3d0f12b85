"""Ways in: a file, or an example."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

import streamlit as st

from lago_app.study import intake
from lago_app.study.examples import EXAMPLES, example
from lago_app.study.files import Study
from lago_app.study.store import Entry, FolderStore, Kept, copies_of
from lago_app.tables import EXTENSIONS
from lago_app.ui import session, text, widgets
from lago_app.views.numbers import counted
from lago_core.errors import quoted


@dataclass
class _Upload:
    """A file with several sheets, held so that another can be chosen."""

    content: bytes
    name: str
    before: Study
    kept: Kept
    created: bool


def upload() -> None:
    key = f"upload-{st.session_state.get('uploads', 0)}"
    st.file_uploader(
        "A trial's export, with a row per patient, visit or center; or a saved study",
        [*EXTENSIONS, "lago", "toml"],
        key=key,
        on_change=widgets.action(partial(_uploaded, key)),
        help="CSV, Excel, OpenDocument, Stata, SPSS, SAS or R, as it was exported. The study that "
        "is open now stays under 'My studies'.",
    )
    held = st.session_state.get("upload")
    if held and held.kept.name == session.current().kept.name:
        table = held.kept.study.table
        widgets.bound(
            st.selectbox,
            "This file has several sheets. The data are on",
            "sheet",
            table.sheet,
            partial(_other_sheet, held),
            options=table.sheets,
        )


def examples() -> None:
    st.caption("Every example is simulated. The study that is open now stays under 'My studies'.")
    places = st.columns(len(EXAMPLES), border=True)
    for column, (name, about) in zip(places, EXAMPLES.items(), strict=True):
        with column:
            st.markdown(f"**{text.escape(example(name).settings.title)}**  \n{about}")
            st.button("Open", key=f"example {name}", on_click=partial(_open_example, name))


def _open_example(name: str) -> None:
    session.open_new(example(name))
    session.tell(text.success, f"Opened '{example(name).settings.title}'.")


def _uploaded(key: str) -> None:
    if file := st.session_state[key]:
        st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
        _read(session.study(), file.getvalue(), file.name, None)


def _other_sheet(held: _Upload, sheet: str) -> None:
    """The study of the wrong sheet goes, unless it was there before or has been worked on."""
    untouched = session.current().store.revision(held.kept.name) == held.kept.revision
    _read(held.before, held.content, held.name, sheet)
    if held.created and untouched and held.kept.name != session.current().kept.name:
        session.delete(held.kept.name)


def _read(before: Study, content: bytes, name: str, sheet: str | None) -> None:
    study, message = intake.from_file(before, content, name, sheet)
    known = [entry.name for entry in session.current().store.entries()]
    session.open_new(study, None if name.lower().endswith((".lago", ".toml")) else before)
    if message:
        session.tell(text.success, message)
    kept = replace(session.current().kept, study=study)
    held = _Upload(content, name, before, kept, created=kept.name not in known)
    st.session_state["upload"] = (
        held if len(study.table.sheets) > 1 + len(study.table.beside) else None
    )


def studies() -> None:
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
