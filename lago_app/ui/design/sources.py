"""Where a design comes from, and saving it."""

from functools import partial

import streamlit as st

from lago_app.designs.building import design_of, located
from lago_app.designs.presets import STARTER, presets, scratch
from lago_app.designs.studies import design_from
from lago_app.schema.design import read_design
from lago_app.schema.files import MAX_SETTINGS_BYTES, write_settings
from lago_app.ui import display, session, text, widgets
from lago_app.ui.design import draft
from lago_core import LagoError

FROM_STUDY = "the open study"


def draw() -> None:
    file, replaced = draft.file(), draft.current().replaced
    with st.container(horizontal=True, vertical_alignment="center"):
        st.selectbox(
            "Start from",
            [STARTER, FROM_STUDY, *(name for name in presets() if name != STARTER)],
            index=None,
            format_func=_name,
            placeholder="Start from scratch, the open study or a preset",
            label_visibility="collapsed",
            key="design source",
            on_change=widgets.action(_chosen),
            width=440,
        )
        with st.popover("Open a saved design", icon=":material/folder_open:"):
            key = f"design upload {st.session_state.get('design uploads', 0)}"
            opened = widgets.action(partial(_uploaded, key))
            st.file_uploader("A design file", ["toml"], key=key, on_change=opened)
        display.download("Save this design", lambda: write_settings(file), "design.toml")
        if replaced:
            back = partial(draft.open_new, replaced)
            st.button("Back to the design before", icon=":material/undo:", on_click=back)


def _name(source: str) -> str:
    own = {STARTER: "Scratch: a template to edit", FROM_STUDY: "The open study's fit"}
    return own.get(source) or presets()[source].title


def _chosen() -> None:
    source, st.session_state["design source"] = st.session_state["design source"], None
    if source == FROM_STUDY:
        with located("The open study cannot be a starting point"):
            draft.open_new(design_from(session.analysis()))
        session.tell(text.info, " ".join(draft.file().assumptions))
    elif source:
        draft.open_new(scratch() if source == STARTER else presets()[source])


def _uploaded(key: str) -> None:
    if upload := st.session_state[key]:
        st.session_state["design uploads"] = st.session_state.get("design uploads", 0) + 1
        if upload.size > MAX_SETTINGS_BYTES:
            raise LagoError(f"{upload.name} is too large to be a design. Choose another file.")
        file = read_design(upload.getvalue(), upload.name)
        with located(upload.name):
            design_of(file)
        draft.open_new(file)
        session.tell(text.success, f"Opened {upload.name}.")
