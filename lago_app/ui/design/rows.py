"""Widgets laid out as a table, with a row for each component, stage or covariate."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import streamlit as st

from lago_app.designs.settings import DesignFile
from lago_app.ui import widgets
from lago_app.ui.design import desk

Change = Callable[[DesignFile], DesignFile]


class WidgetRow:
    """One row. Only the first shows its labels, unless all are `titled`."""

    def __init__(
        self, widths: Sequence[float], index: int, noun: str, titled: bool = False
    ) -> None:
        self.name, self.titled = f"{noun} {index + 1}", titled or index == 0
        *places, self._last = st.columns([*widths, 0.5], vertical_alignment="bottom")
        self._places = iter(places)

    def say(self, words: str) -> None:
        with next(self._places), st.container(height=38, border=False, vertical_alignment="center"):
            st.text(words)

    @contextmanager
    def next(self, title: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """Inside the next cell: a widget's label, which a screen reader can tell from the rest."""
        with next(self._places):
            if self.titled:
                yield title, {}
            else:
                yield f"{title} for {self.name}", {"label_visibility": "collapsed"}

    def key(
        self, widget: widgets.Widget, title: str, path: str, default: Any = None, **more: Any
    ) -> None:
        with self.next(title) as (label, options):
            desk.key(widget, label, path, default, **options, **more)

    def remove(self, edit: Change, allowed: bool) -> None:
        with self._last:
            about = f"Remove {self.name}"
            desk.button("✕", edit, key=about, help=about, disabled=not allowed, type="tertiary")


def add(label: str, edit: Change, allowed: bool) -> None:
    desk.button(label, edit, icon=":material/add:", disabled=not allowed, type="tertiary")
