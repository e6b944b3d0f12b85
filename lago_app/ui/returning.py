"""A tab that is looked at again catches up with the others, without waiting for a click."""

from contextlib import suppress

import streamlit as st

from lago_app.ui import session
from lago_core.errors import LagoError

_mount = st.components.v2.component(
    "lago_returning",
    js="""export default function ({ setTriggerValue }) {
      document.onvisibilitychange = () => document.hidden || setTriggerValue("seen", true);
    }""",
)


@st.fragment
def watch() -> None:
    """The page is drawn again only if it is out of date."""
    if _mount(key="returning", on_seen_change=lambda: None).get("seen"):
        with suppress(LagoError):
            if session.is_behind():
                st.rerun()
