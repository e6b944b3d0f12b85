"""A slider whose answer follows the drag. The study is saved once, when it is let go.

Draw it after the answer that it changes: the browser sends its next value only when the slider has
been drawn again. `live.js` is the browser's half.
"""

from pathlib import Path
from typing import NamedTuple

import streamlit as st

from lago_app.rounding import tidy
from lago_app.ui import session, widgets

_mount = st.components.v2.component(
    "lago_slider",
    html='<section><label for="s"></label><span aria-hidden="true"></span>'
    '<input id="s" type="range"></section>',
    css=Path(__file__).with_name("live.css").read_text("utf-8"),
    js=Path(__file__).with_name("live.js").read_text("utf-8"),
)


class SliderRange(NamedTuple):
    low: float
    high: float
    step: float


def slider(
    label: str,
    key: str,
    value: float,
    edit: widgets.Edit,
    span: SliderRange,
    disabled: bool = False,
) -> None:
    """`label` is plain text. `edit` puts a new value into the settings."""
    answered = st.session_state.setdefault("answered moves", {})

    def take() -> None:
        move = st.session_state[key].get("move")
        if move and move["id"] != answered.get(key):
            new = tidy(float(move["value"]))
            keep = session.change if move["released"] else session.try_out
            answered[key] = move["id"]
            keep(lambda settings: edit(settings, new))

    moved = widgets.action(take)
    shown = {"min": span.low, "max": span.high, "step": span.step, "value": value}
    data = shown | {"label": label, "disabled": disabled, "answered": answered.get(key)}
    move = _mount(key=key, data=data, on_move_change=moved).get("move")
    # After a restart, the browser brings its last move along. That one is not made again.
    latest = move["id"] if move else None
    if answered.setdefault(key, latest) != latest and move:
        # The next click ended the run before this slider's callback had its turn.
        moved()
        st.rerun()
    if move and not move["released"]:
        session.stop_trying()
