"""Widgets that show a value kept elsewhere, and hand each change back to its keeper."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from lago_app.rounding import tidy
from lago_app.schema.study import Settings
from lago_app.tables.numeric import typed_number
from lago_app.ui import session, text
from lago_core.errors import LagoError

Widget = Callable[..., Any]
Edit = Callable[[Settings, Any], Settings]
NONE = ""
"""In a list of labels, the option that stands for none."""
_SHAPE = ("min_value", "max_value", "step", "options")


@dataclass
class _Drawn:
    """A widget as it was last drawn."""

    number: int = 0
    shape: str = ""
    value: Any = None

    def key(self, name: str) -> str:
        return f"{name}#{self.number}" if self.number else name


def bound(
    widget: Widget, label: str, key: str, value: Any, keep: Callable[[Any], object], **options: Any
) -> None:
    """Draw `widget` showing `value`. `label` is plain text; `keep` receives each new value.

    A browser that lags misses messages, and then reports a widget's default or its old value as
    the user's change. So the value is the widget's default, never something sent after it, and a
    value that has changed elsewhere gets a new widget under a new key.
    """
    if options.pop("optional", False):
        return _emptiable(widget, label, key, value, keep, options)
    drawn = st.session_state.setdefault("drawn widgets", {}).setdefault(key, _Drawn())
    # The browser knows an option by its text.
    texts = list(map(options.get("format_func", str), options.get("options", ())))
    shape = repr([session.current().visit, texts, *(options.get(name) for name in _SHAPE)])

    def take(own: str) -> None:
        if own == drawn.key(key) and not _same(st.session_state[own], drawn.value):
            drawn.value = st.session_state[own]
            if drawn.value is not None:
                keep(drawn.value)

    if drawn.key(key) in st.session_state:
        if not _same(st.session_state[drawn.key(key)], drawn.value):
            # The next click ended the run before this widget's callback had its turn.
            action(partial(take, drawn.key(key)))()
            st.rerun()
        drawn.number += shape != drawn.shape or not _same(value, drawn.value)
    drawn.shape, drawn.value = shape, value
    options |= {"key": drawn.key(key), "on_change": action(partial(take, drawn.key(key)))}
    if widget in (st.selectbox, st.radio):
        among = list(options["options"])
        options["index"] = among.index(value) if value in among else None
    else:
        options["default" if widget in (st.multiselect, st.segmented_control) else "value"] = value
    widget(text.label(label), **options)
    return None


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


def share_of(percent: float | None) -> float | None:
    if percent is not None and abs(percent) > 100:
        raise LagoError(f"This is a percentage, so {percent:g} is too large. Type it again.")
    return None if percent is None else tidy(percent / 100)


def named(names: Mapping[Any, str]) -> dict[str, Any]:
    """A list's options, each under a name that people understand."""
    return {"options": list(names), "format_func": names.get}


def decimal(label: str, value: float | None, step: float = 1.0, **options: Any) -> None:
    """A widget for any number, shown in full."""
    shown = None if value is None else float(value)
    st.number_input(label, value=shown, step=float(step), format="%g", required=True, **options)


def whole(label: str, value: int | None, step: int = 1, **options: Any) -> None:
    st.number_input(label, value=value, step=step, required=True, **options)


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


def _emptiable(
    widget: Widget, label: str, key: str, value: Any, keep: Callable[[Any], object], options: Any
) -> None:
    """Streamlit lets a list or a number be emptied only if its default is empty."""
    if widget is st.selectbox:
        none, name = options.pop("placeholder", "None"), options.get("format_func", str)
        options["options"] = [NONE, *options["options"]]
        options["format_func"] = lambda option: (
            f"({none.lower()})" if option == NONE else name(option)
        )
        shown = NONE if value is None else value
        return bound(
            widget, label, key, shown, lambda new: keep(None if new == NONE else new), **options
        )
    options.pop("step", None)

    def keep_number(typed: str) -> None:
        number = typed_number(typed) if typed.strip() else None
        if widget is whole and number is not None and number % 1:
            raise LagoError(f"'{label}' takes a whole number.")
        keep(int(number) if widget is whole and number is not None else number)

    shown = "" if value is None else f"{value:.12g}"
    return bound(st.text_input, label, key, shown, keep_number, **options)


def _same(shown: object, value: object) -> bool:
    if isinstance(shown, float) and isinstance(value, float):
        return math.isclose(shown, value, rel_tol=1e-11)
    return shown == value
