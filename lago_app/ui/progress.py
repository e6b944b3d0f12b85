"""What a page is waiting for, once the wait is long."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.scriptrunner import add_script_run_ctx, get_script_run_ctx

from lago_app.waiting import watching


def shown(first: Callable[[], None] = lambda: None) -> AbstractContextManager[None]:
    """As a style, which takes no place on the page, so a fragment can send one too.

    `first` is called before anything is sent.
    """
    sent: list[DeltaGenerator] = []
    run = get_script_run_ctx()

    def show(words: str) -> None:
        # Joined from within, the thread belongs to no fragment, so it may take a style back.
        add_script_run_ctx(ctx=run)
        if words:
            if not sent:
                first()
            quoted = "".join(f"\\{ord(letter):06x} " for letter in words)
            sent.append(st.html(f'<style>.stApp::after {{ --lago-step: "{quoted}" }}</style>'))
        while len(sent) > bool(words):
            sent.pop(0).empty()

    return watching(show)
