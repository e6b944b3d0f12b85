"""What a page is waiting for, once the wait is long."""

from contextlib import AbstractContextManager

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.scriptrunner import add_script_run_ctx

from lago_app.waiting import watching


def shown() -> AbstractContextManager[None]:
    """As a style, which takes no place on the page, so fragments and callbacks can send one."""
    sent: list[DeltaGenerator] = []

    def show(words: str) -> None:
        if words:
            quoted = "".join(f"\\{ord(letter):06x} " for letter in words)
            sent.append(st.html(f'<style>.stApp::after {{ --lago-step: "{quoted}" }}</style>'))
        while len(sent) > bool(words):
            sent.pop(0).empty()

    return watching(show, add_script_run_ctx)
