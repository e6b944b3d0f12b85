"""Ways in: a file, or an example."""

from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from lago_app.study import intake
from lago_app.study.examples import EXAMPLES, example
from lago_app.study.files import Study
from lago_app.study.store import Kept
from lago_app.tables import EXTENSIONS
from lago_app.ui import session, text, widgets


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
    session.open_new(study)
    if message:
        session.tell(text.success, message)
    kept = replace(session.current().kept, study=study)
    held = _Upload(content, name, before, kept, created=kept.name not in known)
    st.session_state["upload"] = (
        held if len(study.table.sheets) > 1 + len(study.table.beside) else None
    )
