"""Ways in: a file, an example, or a study that is kept."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lago_app.intake import intake
from lago_app.intake.examples import EXAMPLES, example
from lago_app.intake.files import Study
from lago_app.intake.store import Entry, FolderStore, Kept
from lago_app.intake.versions import versions_of
from lago_app.tables import EXTENSIONS
from lago_app.ui import layout, session, text, widgets
from lago_app.views.numbers import counted
from lago_core.errors import LagoError, quoted

UNTITLED = "Untitled study"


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
        on_change=layout.reading(partial(_uploaded, key)),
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
        session.delete([held.kept.name], erase=True)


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
        about, reopen, _ = st.columns([5, 1, 1], vertical_alignment="center")
        about.markdown(f"**{text.escape(kept.study.settings.title)}**  \n:red[Not saved]")
        resume = widgets.action(partial(session.resume, kept))
        reopen.button("Open", key=f"resume {number}", on_click=resume, width="stretch")
    entries = store.entries()
    with st.container(height=340 if len(entries) > 5 else "content", border=False):
        for entry in entries:
            _line(entry)
    if deleted := store.deleted():
        st.subheader("Deleted", anchor=False)
        text.caption(f"These can be brought back until {_the_end()}. Then they are erased.")
    for entry in deleted:
        back, erase = _described(entry)
        restore = widgets.action(partial(_restore, entry))
        back.button("Bring back", key=f"restore {entry.name}", on_click=restore, width="stretch")
        for_good = widgets.action(partial(_erase_deleted, entry))
        with erase.popover("Erase now", key=f"ask to erase {entry.name}", width="stretch"):
            text.say(f"Erase '{entry.title or UNTITLED}' and its table? This cannot be undone.")
            st.button("Erase for good", key=f"erase {entry.name}", on_click=for_good)


def _line(entry: Entry) -> None:
    is_open = entry.name == session.current().kept.name
    reopen, remove = _described(entry)
    reopen.button(
        "Is open" if is_open else "Open",
        key=f"open {entry.name}",
        disabled=is_open,
        on_click=widgets.action(partial(session.reopen, entry.name)),
        width="stretch",
    )
    box = remove.popover("Delete", key=f"ask {entry.name}", width="stretch", on_change="rerun")
    if box.open:
        with box, st.container(width=440):
            _ask_to_delete(entry)


def _described(entry: Entry) -> list[DeltaGenerator]:
    """A line of the list. Returns the places of its two buttons."""
    about, *places = st.columns([5, 1, 1], vertical_alignment="center")
    about.markdown(_label(entry))
    return places


def _label(entry: Entry) -> str:
    changed = datetime.fromtimestamp(entry.changed).strftime("%d %b %Y, %H:%M")
    about = " · ".join(filter(None, [text.escape(entry.source), changed]))
    return f"**{text.escape(entry.title or UNTITLED)}**  \n:gray[{about}]"


def _ask_to_delete(entry: Entry) -> None:
    versions, key = versions_of(entry, session.current().store), f"for good {entry.name}"
    st.markdown(f"Delete **{text.escape(entry.title or UNTITLED)}** and its table?")
    if versions:
        text.say(f"It has {counted(len(versions), 'other version')}, where its rows may remain:")
        st.markdown("\n".join(f"- {_label(version)}" for version in versions))
    erase = st.checkbox("Erase now, for good", key=key)
    text.caption(
        "This cannot be undone." if erase else f"You can take a deletion back until {_the_end()}."
    )
    verb = "Erase" if erase else "Delete"
    with st.container(horizontal=True):
        one = widgets.action(partial(_delete, [entry], erase))
        label = f"{verb} only this one" if versions else verb
        st.button(label, key=f"delete {entry.name}", on_click=one)
        if versions:
            every = widgets.action(partial(_delete, [*versions, entry], erase))
            label = f"{verb} all {len(versions) + 1}"
            st.button(label, key=f"delete all {entry.name}", on_click=every)


def _delete(entries: list[Entry], erase: bool) -> None:
    session.delete([entry.name for entry in entries], erase)
    titles = quoted(entry.title or UNTITLED for entry in entries)
    undo = f"Until {_the_end()}, 'Bring back' under 'My studies' undoes that."
    session.tell(text.success, f"Erased {titles}." if erase else f"Deleted {titles}. {undo}")


def _restore(entry: Entry) -> None:
    session.current().store.restore(entry.name)
    session.tell(text.success, f"Brought back '{entry.title or UNTITLED}'.")


def _erase_deleted(entry: Entry) -> None:
    if session.current().store.revision(entry.name):
        raise LagoError("Another tab has brought that study back, so it was not erased.")
    _delete([entry], erase=True)


def _the_end() -> str:
    on_disk = isinstance(session.current().store, FolderStore)
    return "the app is closed" if on_disk else "the class ends"
