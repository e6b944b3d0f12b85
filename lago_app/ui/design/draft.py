"""The design in progress, and the widgets that edit it."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import streamlit as st

from lago_app.designs.building import packages_of
from lago_app.designs.editing import link_of
from lago_app.designs.presets import scratch
from lago_app.designs.runs import Runs
from lago_app.schema.design import DesignFile, read_design
from lago_app.schema.files import write_settings
from lago_app.study import store
from lago_app.ui import session, text, widgets
from lago_app.ui.serving.server import launch
from lago_core import LagoError
from lago_core.trial.families import FAMILIES

Edit = Callable[[DesignFile, Any], DesignFile]
Change = Callable[[DesignFile], DesignFile]


@dataclass
class Draft:
    """`replaced` is the design before this one. `asked` says which jobs to run now, or to stop."""

    file: DesignFile
    replaced: DesignFile | None = None
    runs: Runs = field(default_factory=Runs)
    asked: dict[str, bool] = field(default_factory=dict)
    axis: str = "centers"
    aim: str = "power"
    wanted_power: float = 0.9
    most_waste: float = 0.1
    trial: int = 1


def current() -> Draft:
    if "draft" not in st.session_state:
        st.session_state["draft"] = Draft(_last_design() or scratch())
    return st.session_state["draft"]


def file() -> DesignFile:
    return current().file


def keep(new: DesignFile) -> None:
    current().file = new
    if launch.classroom:
        return
    try:
        _draft().parent.mkdir(parents=True, exist_ok=True)
        store.write_whole(_draft(), write_settings(new))
    except OSError as error:
        session.tell(text.warning, f"The design will be lost on refresh: {error}. Download it.")


def open_new(new: DesignFile) -> None:
    """Replace the design, in a way that can be undone."""
    if new != file():
        current().replaced = file()
        keep(new)


def setting(
    widget: widgets.Widget, label: str, key: str, value: Any, edit: Edit, **options: Any
) -> None:
    """A widget for part of the design. `edit` puts a new value into the file."""
    widgets.bound(
        widget, label, f"design {key}", value, lambda new: keep(edit(file(), new)), **options
    )


def key(widget: widgets.Widget, label: str, path: str, default: Any = None, **options: Any) -> None:
    """A widget for one key of the file, such as "rule.power" or "stages.0.centers"."""
    section, *index, name = path.split(".")
    part = getattr(file(), section)
    value = getattr(part[int(index[0])] if index else part, name)

    def edit(old: DesignFile, new: Any) -> DesignFile:
        if index:
            return old.changed_item(section, int(index[0]), **{name: new})
        return old.changed(section, **{name: new})

    setting(widget, label, path, default if value is None else value, edit, **options)


def outcome(label: str, key: str, mean: float, edit: Edit, **options: Any) -> None:
    """A widget for a value of the outcome. A share is typed as a percentage."""
    now = file()
    low, high = FAMILIES[now.outcome.kind].limits_under(link_of(now))
    unit = 100 if high == 1 else 1

    def checked(old: DesignFile, typed: float) -> DesignFile:
        if not low < typed / unit < high:
            allowed = f"between 0 and {unit}" if high == 1 else "above 0"
            raise LagoError(f'"{label}" must be {allowed}, and {typed:g} is not. Type it again.')
        return edit(old, float(f"{typed / unit:.12g}"))

    shown = float(f"{unit * mean:.5g}")
    shown = shown if math.isfinite(shown) else 0.0
    label += " (%)" * (unit == 100)
    setting(widgets.decimal, label, key, shown, checked, step=step(shown), **options)


def step(value: float) -> float:
    """About a tenth of the value, or less."""
    return 10.0 ** (math.floor(math.log10(abs(value))) - 1) if 1e-9 < abs(value) < 1e15 else 0.1


def view(widget: widgets.Widget, label: str, name: str, **options: Any) -> None:
    """A widget for one of the draft's own fields."""
    draft = current()
    widgets.bound(
        widget,
        label,
        f"draft {name}",
        getattr(draft, name),
        lambda new: setattr(draft, name, new),
        **options,
    )


def button(label: str, edit: Callable[[DesignFile], DesignFile], **options: Any) -> None:
    st.button(label, on_click=widgets.action(lambda: keep(edit(file()))), **options)


def _draft() -> Path:
    return store.home() / "design.toml"


def _last_design() -> DesignFile | None:
    if not launch.classroom:
        with suppress(OSError, LagoError):
            last = read_design(_draft().read_bytes(), "The last design")
            complete = all(len(package) == len(last.components) for package in packages_of(last))
            return last if complete and last.components and (last.stages or last.rollout) else None
    return None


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
            key(widget, label, path, default, **options, **more)

    def remove(self, edit: Change, allowed: bool) -> None:
        with self._last:
            about = f"Remove {self.name}"
            button("✕", edit, key=about, help=about, disabled=not allowed, type="tertiary")


def add(label: str, edit: Change, allowed: bool) -> None:
    button(label, edit, icon=":material/add:", disabled=not allowed, type="tertiary")
