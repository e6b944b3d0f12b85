"""The design in progress: where it comes from, and where it is kept."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import streamlit as st

from lago_app.analysis.design.allocation import standing
from lago_app.analysis.design.building import design_of, located, packages_of
from lago_app.analysis.design.layouts import kind_of
from lago_app.analysis.design.presets import PAPER, STARTER, presets, scratch, with_forecast
from lago_app.analysis.design.runs import Runs
from lago_app.analysis.design.studies import design_from
from lago_app.analysis.design.typed import Typed, laid_out, noted, settled
from lago_app.intake import disk, store
from lago_app.schema.design import DesignFile, read_design
from lago_app.schema.files import MAX_SETTINGS_BYTES, write_settings
from lago_app.ui import display, session, text, widgets
from lago_app.ui.forms import Edit, Form
from lago_app.ui.serving.server import launch
from lago_app.views.numbers import capital
from lago_core import LagoError

KEPT_AS = "design.toml"
FROM_STUDY = "the open study"


@dataclass
class Draft:
    """`replaced` is the design before this one. `typed` is what was typed into this one's form.

    `laid_out` holds the designs before and after the last change of layout.
    `asked` and `stopped` hold, by job, the design for which it was started or stopped.
    """

    file: DesignFile
    replaced: DesignFile | None = None
    laid_out: tuple[DesignFile, DesignFile] | None = None
    typed: Typed = field(default_factory=dict)
    runs: Runs = field(default_factory=Runs)
    asked: dict[str, DesignFile] = field(default_factory=dict)
    stopped: dict[str, DesignFile] = field(default_factory=dict)
    axis: str = "centers"
    aim: str = "power"
    wanted_power: float = 0.9
    most_waste: float = 0.1
    trial: int = 1


def current() -> Draft:
    if "draft" not in st.session_state:
        last = session.current().desk.get("design") or _last_design()
        st.session_state["draft"] = Draft(standing(last or scratch()))
    return st.session_state["draft"]


def file() -> DesignFile:
    return current().file


def keep(new: DesignFile) -> None:
    """Take an edit of the design."""
    _save(*settled(file(), new, current().typed))


def _save(new: DesignFile, typed: Typed) -> None:
    current().file, current().typed = (new := standing(new)), typed
    if launch.classroom:
        session.current().desk["design"] = new
        return
    try:
        store.home().mkdir(parents=True, exist_ok=True)
        disk.write_whole(store.home() / KEPT_AS, write_settings(new))
    except OSError as error:
        session.tell(text.warning, f"The design will be lost on refresh: {error}. Download it.")


def open_new(new: DesignFile) -> None:
    """Replace the design, in a way that can be undone."""
    if new != file():
        current().replaced = file()
        _save(new, {})


def lay_out(kind: str) -> None:
    """Going back to the layout just left brings that design back whole."""
    now = current()
    old, (new, typed) = now.file, laid_out(now.file, kind, now.typed)
    if now.laid_out and now.laid_out[1] == old and kind_of(now.laid_out[0]) == kind:
        new = now.laid_out[0]
    _save(new, typed)
    now.replaced, now.laid_out = old, (old, now.file)


def open_from_study() -> None:
    with located("The open study cannot be a starting point"):
        open_new(with_forecast(design_from(session.analysis())))
    session.tell(text.info, " ".join(file().assumptions))


class _Form(Form):
    """It notes what is typed, under the control's path or else under `means`."""

    def control(
        self, path: str, label: str = "", *, edit: Edit | None = None, **options: Any
    ) -> None:
        means = options.pop("means", path)

        def noting(old: DesignFile, value: Any) -> DesignFile:
            new: DesignFile = edit(old, value) if edit else old.put(path, value)
            current().typed = noted(current().typed, means, value)
            return new

        super().control(path, label, edit=noting, **options)


def _replace(edit: Callable[[DesignFile], DesignFile]) -> None:
    old = file()
    keep(edit(old))
    current().replaced = old


form = _Form(file, lambda edit: keep(edit(file())), "design ")
replacing = _Form(file, _replace, "design ")
"""For a change so large that the way back is offered."""


def view(widget: widgets.Widget, label: str, name: str, **options: Any) -> None:
    """A widget for one of the draft's own fields."""
    value, keep = getattr(current(), name), partial(setattr, current(), name)
    widgets.bound(widget, label, f"draft {name}", value, keep, **options)


def sources() -> None:
    now, replaced = file(), current().replaced
    titles = {name: preset.title for name, preset in presets().items() if name != STARTER}
    papers = {n: capital(t.partition(", ")[2]) for n, t in titles.items() if n.startswith(PAPER)}
    names = {STARTER: "Scratch: a template to edit", FROM_STUDY: "The open study's effects"}
    names |= {name: title for name, title in titles.items() if name not in papers}
    names[PAPER] = "A simulation from the method's paper (Bing et al. 2025)"
    with st.container(horizontal=True, vertical_alignment="center"):
        _choose("source", "Start from scratch, the open study or a preset", names)
        with st.popover("Open a saved design", icon=":material/folder_open:"):
            key = f"design upload {st.session_state.get('design uploads', 0)}"
            opened = widgets.action(partial(_uploaded, key))
            st.file_uploader("A design file", ["toml"], key=key, on_change=opened)
        display.download("Save this design", lambda: write_settings(now), KEPT_AS)
        if replaced:
            back = partial(open_new, replaced)
            st.button("Back to the design before", icon=":material/undo:", on_click=back)
    with st.container():
        if st.session_state["design source"] == PAPER:
            _choose("paper", "Choose one of its simulations", papers)


def _choose(key: str, prompt: str, names: dict[str, str]) -> None:
    def chosen() -> None:
        if (source := st.session_state[f"design {key}"]) == PAPER:
            return
        st.session_state["design source"] = None
        if source == FROM_STUDY:
            open_from_study()
        elif source:
            open_new(scratch() if source == STARTER else presets()[source])

    st.selectbox(
        prompt,
        index=None,
        placeholder=prompt,
        label_visibility="collapsed",
        key=f"design {key}",
        on_change=widgets.action(chosen),
        width=440,
        **widgets.named(names),
    )


def _uploaded(key: str) -> None:
    if upload := st.session_state[key]:
        st.session_state["design uploads"] = st.session_state.get("design uploads", 0) + 1
        if upload.size > MAX_SETTINGS_BYTES:
            raise LagoError(f"{upload.name} is too large to be a design. Choose another file.")
        new = read_design(upload.getvalue(), upload.name)
        with located(upload.name):
            design_of(new)
        open_new(new)
        session.tell(text.success, f"Opened {upload.name}.")


def _last_design() -> DesignFile | None:
    if not launch.classroom:
        with suppress(OSError, LagoError):
            last = read_design((store.home() / KEPT_AS).read_bytes(), "The last design")
            complete = all(len(package) == len(last.components) for package in packages_of(last))
            return last if complete and last.components and (last.stages or last.rollout) else None
    return None
