"""Widgets that show a value kept elsewhere, and hand each change back to its keeper."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from lago_app.study.settings import Settings
from lago_app.ui import session, text
from lago_core.errors import LagoError

Widget = Callable[..., Any]
Edit = Callable[[Settings, Any], Settings]
_SHAPE = ("min_value", "max_value", "step", "options", "optional")


def bound(
    widget: Widget, label: str, key: str, value: Any, keep: Callable[[Any], object], **options: Any
) -> None:
    """Draw `widget` showing `value`. `label` is plain text; `keep` receives each new value."""
    # Setting a key that is already right would wipe what is being typed into it.
    shapes = st.session_state.setdefault("widget shapes", {})
    shape = repr([options.get(name) for name in _SHAPE])
    if key not in st.session_state or st.session_state[key] != value or shapes.get(key) != shape:
        st.session_state[key], shapes[key] = value, shape
    changed = action(lambda: keep(st.session_state[key]))
    widget(text.escape(label), key=key, on_change=changed, **options)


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
    field(st.selectbox, label, path, default, options=list(names), format_func=names.get, **options)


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
