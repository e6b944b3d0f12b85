"""Widgets that show a value kept elsewhere, and hand each change back to its keeper."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import streamlit as st

from lago_app.study.settings import Settings
from lago_app.ui import session, text
from lago_core.errors import LagoError

Widget = Callable[..., Any]
Edit = Callable[[Settings, Any], Settings]
SENDING_SECONDS = 0.5
_SHAPE = ("min_value", "max_value", "step", "options")


@dataclass
class _Drawn:
    """A widget as it was last drawn. From `delivered_at`, the browser surely has its value."""

    number: int = 0
    shape: str = ""
    value: Any = None
    delivered_at: float = math.inf

    @property
    def delivered(self) -> bool:
        return time.monotonic() >= self.delivered_at

    def key(self, name: str) -> str:
        return f"{name}#{self.number}" if self.number else name


def bound(
    widget: Widget, label: str, key: str, value: Any, keep: Callable[[Any], object], **options: Any
) -> None:
    """Draw `widget` showing `value`. `label` is plain text; `keep` receives each new value.

    When the value has changed elsewhere, the widget is replaced under a new key. Were it only
    updated, a browser that is a moment behind would report the old value as the user's change.
    """
    drawn = _drawn().setdefault(key, _Drawn())
    # Another page may draw the same key, and the browser would start that widget empty.
    shape = repr([session.current().visit, *(options.get(name) for name in _SHAPE)])

    def take(own: str) -> None:
        if own == drawn.key(key):
            drawn.value, drawn.delivered_at = st.session_state[own], -math.inf
            # An emptied box that needs a number goes back to the one in force.
            if drawn.value is not None or widget is not decimal or options.get("optional"):
                keep(drawn.value)

    if drawn.key(key) not in st.session_state:
        drawn.delivered_at = math.inf
    elif drawn.delivered and not _same(st.session_state[drawn.key(key)], drawn.value):
        # The next click ended the run before this widget's callback had its turn.
        action(partial(take, drawn.key(key)))()
        st.rerun()
    elif shape != drawn.shape or not _same(value, drawn.value):
        drawn.number, drawn.delivered_at = drawn.number + 1, math.inf
    drawn.shape, drawn.value = shape, value
    # Setting a delivered value again could wipe what is being typed.
    if not drawn.delivered:
        st.session_state[drawn.key(key)] = value
    changed = action(partial(take, drawn.key(key)))
    widget(text.label(label), key=drawn.key(key), on_change=changed, **options)


def run_finished() -> None:
    """Streamlit drops what is still unsent when the next run begins, so delivery takes a moment."""
    for drawn in _drawn().values():
        drawn.delivered_at = min(drawn.delivered_at, time.monotonic() + SENDING_SECONDS)


def setting(
    widget: Widget,
    label: str,
    key: str,
    value: Any,
    edit: Edit,
    **options: Any,
) -> None:
    """A widget for part of the study. `edit` puts a new value into the settings."""
    bound(widget, label, key, value, lambda new: session.change(lambda s: edit(s, new)), **options)


def field(widget: Widget, label: str, path: str, default: Any = None, **options: Any) -> None:
    """A widget for one key of the study file, such as "model.variance"."""
    section, name = path.split(".")
    value = getattr(getattr(session.settings(), section), name)
    setting(
        widget,
        label,
        path,
        default if value is None else value,
        lambda s, new: s.changed(section, **{name: new}),
        **options,
    )


def choice(label: str, path: str, names: Mapping[str, str], default: str, **options: Any) -> None:
    """A list of a key's values, each under a name that people understand."""
    field(st.selectbox, label, path, default, **named(names), **options)


def named(names: Mapping[str, str]) -> dict[str, Any]:
    """A list's options, each under a name that people understand."""
    return {"options": list(names), "format_func": names.get}


def interactions(components: Sequence[str], chosen: Sequence[tuple[str, ...]]) -> dict[str, Any]:
    """The label and options of a list of interactions: every pair, and those already chosen."""
    return {
        "label": "Interactions: components that strengthen or weaken each other",
        "options": list(dict.fromkeys([*combinations(components, 2), *chosen])),
        "format_func": " × ".join,
        "placeholder": "None",
        "select_all": False,
    }


def decimal(label: str, step: float = 1.0, optional: bool = False, **options: Any) -> None:
    """A widget for any number, shown in full. Only an `optional` one can be emptied."""
    options |= {"value": None, "required": not optional}
    st.number_input(label, step=float(step), format="%g", **options)


def action(act: Callable[[], object]) -> Callable[[], None]:
    """A callback that is not cut short by the next click. Its `LagoError` becomes a message."""
    tab = session.current()

    def guarded() -> None:
        with session.holding(tab):
            try:
                act()
            except LagoError as error:
                session.tell(text.error, str(error))

    return guarded


def edit_button(label: str, edit: Callable[[Settings], Settings], **options: Any) -> None:
    st.button(text.escape(label), on_click=action(lambda: session.change(edit)), **options)


def _drawn() -> dict[str, _Drawn]:
    return st.session_state.setdefault("drawn widgets", {})


def _same(shown: object, value: object) -> bool:
    if isinstance(shown, float) and isinstance(value, float):
        return math.isclose(shown, value, rel_tol=1e-11)
    return shown == value
