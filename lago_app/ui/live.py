"""A slider whose answer follows the drag, and a box for its exact figure.

The study is saved once, when the slider is let go. Draw it after the answer that it changes: the
browser sends its next value only when the slider has been drawn again. `live.js` is the browser's
half. The box is part of it because Streamlit renders each of its own widgets anew on every move.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st

from lago_app.rounding import tidy
from lago_app.ui import session, widgets

_mount = st.components.v2.component(
    "lago_slider",
    html='<section class="lago-slider"><div><label></label><span aria-hidden="true"></span>'
    '<input type="range"></div><input type="number" step="any"></section>',
    css=Path(__file__).with_name("live.css").read_text("utf-8"),
    js=Path(__file__).with_name("live.js").read_text("utf-8"),
    isolate_styles=False,  # So that commas.js sees the box.
)


class SliderRange(NamedTuple):
    low: float
    high: float
    step: float


class Box(NamedTuple):
    """`edit` puts a typed value into the settings. Only a box with words for `empty` gives None."""

    label: str
    value: float | None
    edit: widgets.Edit
    empty: str = ""


def slider(
    label: str,
    key: str,
    value: float,
    edit: widgets.Edit,
    span: SliderRange,
    box: Box,
    disabled: bool = False,
) -> None:
    """Labels are plain text. `edit` puts a value of the slider into the settings."""
    answered = st.session_state.setdefault("answered moves", {})
    edits = {"move": edit, "typed": box.edit}

    def sent(state: Mapping[str, Any]) -> dict[str, str]:
        return {name: state[name]["id"] for name in edits if state.get(name)}

    def take(name: str, move: Mapping[str, Any]) -> None:
        new = None if move["value"] is None else tidy(float(move["value"]))
        keep = session.change if move["released"] else session.try_out
        answered[key][name] = move["id"]
        keep(lambda settings: edits[name](settings, new))

    def take_all() -> None:
        state = st.session_state[key]
        # An id starts with its time.
        for own, name in sorted((own, name) for name, own in sent(state).items()):
            if own != answered[key].get(name):
                take(name, state[name])

    moved = widgets.action(take_all)
    data: dict[str, Any] = {"min": span.low, "max": span.high, "step": span.step, "value": value}
    data |= {"label": label, "disabled": disabled, "answered": [*answered.get(key, {}).values()]}
    data["box"] = {"label": box.label, "value": box.value, "empty": box.empty}
    state = _mount(key=key, data=data, on_move_change=moved, on_typed_change=moved)
    # After a restart, the browser brings its last move along. That one is not made again.
    if not sent(state).items() <= answered.setdefault(key, sent(state)).items():
        # The next click ended the run before this slider's callback had its turn.
        moved()
        st.rerun()
    if state.get("move") and not state["move"]["released"]:
        session.stop_trying()
