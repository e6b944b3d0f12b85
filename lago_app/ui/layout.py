"""What every page shares: its heading, links, folded parts, and saying what it lacks."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.navigation.page import Page

from lago_app import locations
from lago_app.analysis.failure import NeedsData
from lago_app.analysis.scale_up import is_at_fault
from lago_app.analysis.study import StudyAnalysis, at_fault
from lago_app.intake.offers import Edit
from lago_app.render import script
from lago_app.ui import display, progress, returning, session, text, widgets
from lago_app.views.notices.notice import Notice
from lago_app.views.numbers import counted
from lago_app.views.package import answers
from lago_app.waiting import doing
from lago_core.errors import LagoError

Change = Callable[[Edit], object]

MENDED_ON = {
    "data": ["data"],
    "model": ["fit", "data"],
    "goal": ["optimal"],
    "confidence": ["map"],
    "next_stage": ["next_stage"],
    "scale_up": ["scale_up"],
}
_SCROLL = (
    "setTimeout(() => document.querySelector('.st-key-opened')"
    "?.scrollIntoView({behavior: 'smooth', block: 'nearest'}), 300)"
)
OPEN_WARNINGS = 2
PYTHON = "Python for this step"
PAGES = {  # script: title, icon
    "start": ("Start", "home"),
    "data": ("Data", "table"),
    "fit": ("Model fit", "query_stats"),
    "optimal": ("Optimal package", "tune"),
    "map": ("Confidence map", "map"),
    "next_stage": ("Next stage", "step"),
    "scale_up": ("Scale up", "hub"),
    "design": ("Design a trial", "science"),
    "learn": ("Learn", "school"),
    "report": ("Report", "description"),
}


MENU = {
    "": ["start"],
    "Run a trial": ["data", "fit", "optimal", "map", "next_stage", "scale_up", "report"],
    "Plan": ["design"],
    "Teach": ["learn"],
}


def page(name: str) -> Page:
    title, icon = PAGES[name]
    return st.Page(
        locations.PAGES / f"{name}.py",
        title=title,
        icon=f":material/{icon}:",
        url_path=name.replace("_", "-"),
        default=name == "start",
    )


def add_style() -> None:
    st.html(f"<style>{_beside('style.css')}</style>")


def add_scripts() -> None:
    with st.container(key="unseen"):
        scripts = _beside("commas.js") + _beside("clicks.js")
        st.html(f"<script>{scripts}</script>", unsafe_allow_javascript=True)
        returning.watch()


def heading(question: str) -> None:
    st.title(question, anchor=False)


def link(name: str, label: str, **query: str) -> None:
    st.page_link(page(name), label=label, icon=":material/arrow_forward:", query_params=query)


@contextmanager
def guarded() -> Iterator[None]:
    """Show a `LagoError` as a message, with links to the pages that can mend it, and go on.

    A long wait within it shows its progress.
    """
    try:
        with progress.shown():
            yield
    except LagoError as error:
        _explain(error)


def reading(act: Callable[[], object]) -> Callable[[], None]:
    """An uploader's callback, with progress. Not for a fragment, which would lose the style."""
    callback = widgets.action(act)

    def watched() -> None:
        # What a callback sends takes the place of the page's first style, so that goes again.
        with progress.shown(add_style), doing("Reading the file"):
            callback()

    return watched


def analysed(need: str = "decision") -> StudyAnalysis:
    """The analysis with its "observed", "fitted", "response" or "decision" part.

    Otherwise the page says what is lacking and where to supply it, and ends.
    """
    analysis = session.analysis()
    try:
        getattr(analysis, need)
    except LagoError as error:
        _explain(error)
        st.stop()
    return analysis


def has_goal(analysis: StudyAnalysis) -> bool:
    """Whether there is a goal, and neither it nor a price is a placeholder. If not, says so."""
    if analysis.settings.has_placeholders:
        text.info(answers.still_to_enter(analysis))
    elif analysis.decision.problem is None:
        text.info("This needs a goal.")
    else:
        return True
    if session.current().page != "optimal":
        link("optimal", "Set the goal and prices on Optimal package")
    return False


def cautions(found: Iterable[Notice], change: Change = session.change) -> None:
    """Warnings with their buttons, in a container, so that what follows keeps its place.

    The most important come first, and the rest are folded.
    """
    found, offered = list(found), set[str]()
    with st.container(gap="xsmall"):
        for notice in found[:OPEN_WARNINGS]:
            _caution(notice, offered, change)
        if rest := found[OPEN_WARNINGS:]:
            with st.expander(counted(len(rest), "more warning"), icon=":material/warning:"):
                for notice in rest:
                    _caution(notice, offered, change)


def _caution(notice: Notice, offered: set[str], change: Change) -> None:
    """style.css puts the button inside its warning."""
    remedies = [notice.remedy] if notice.remedy and notice.remedy.label not in offered else []
    offered.update(remedy.label for remedy in remedies if not notice.denial)
    if not (remedies := [*remedies, *filter(None, [notice.denial])]):
        text.warning(notice.message)
        return
    code = notice.code if change is session.change else f"{notice.code} of a draft"
    key = f"remedy {code} {remedies[0].label}"
    with st.container(horizontal=True, vertical_alignment="center", gap=None, key=f"caution {key}"):
        text.warning(notice.message)
        with st.container(horizontal=True, gap="xsmall", width="content"):
            for remedy in remedies:
                own = f"remedy {code} {remedy.label}"
                act = widgets.action(partial(change, remedy.edit))
                st.button(text.escape(remedy.label), on_click=act, key=own)


def places(across: int) -> Iterator[DeltaGenerator]:
    """Columns without end, in rows of so many."""
    while True:
        yield from st.columns(across, vertical_alignment="bottom")


def tabs(key: str, parts: Mapping[str, Callable[[], None]]) -> None:
    """Tabs, of which only the open one is computed. A link's `tab` opens one."""
    state, names = st.session_state, f"{key} names"
    # Streamlit goes back to the first tab whenever one of them is renamed.
    renamed, state[names] = state.get(names) != [*parts], [*parts]
    if (name := st.query_params.pop("tab", state.get(key) if renamed else None)) in parts:
        state[key] = name
    drawn = st.tabs(list(parts), key=key, on_change="rerun")
    for tab, draw in zip(drawn, parts.values(), strict=True):
        if tab.open:
            with tab, guarded():
                draw()


def one_of(key: str, label: str, parts: Mapping[str, Callable[[], None]], first: bool) -> None:
    """Like `tabs`, but all are shut at first, unless `first`; and far lighter on the browser."""
    if st.session_state.get(key, "") not in (*parts, None):
        st.session_state[key] = next(iter(parts)) if first else None
    clicked = partial(st.session_state.update, {"scroll": True})
    name = st.segmented_control(
        label, list(parts), key=key, on_change=clicked, persist_state="session"
    )
    if name:
        with st.container(border=True, key="opened"), guarded():
            parts[name]()
    with st.container():
        if st.session_state.pop("scroll", False):
            st.html(f"<script>{_SCROLL} // {name}</script>", unsafe_allow_javascript=True)


def fold_key(label: str) -> str:
    return f"fold {label}"


def is_open(label: str) -> bool:
    return bool(st.session_state.get(fold_key(label)))


def folded(label: str, draw: Callable[[], None]) -> None:
    """A folded part, computed only while it is open."""
    fold = st.expander(label, key=fold_key(label), on_change="rerun")
    if fold.open:
        with fold, guarded():
            draw()


def python_step(step: str) -> None:
    """The code for one of `script.STEPS`, and the file that it reads."""

    def draw() -> None:
        study = session.study()
        st.code(script.for_step(session.analysis(), step), wrap_lines=True)
        st.caption(f"Run it in a folder that holds this study as {script.STUDY_FILE}.")
        display.study_to_send(study, script.STUDY_FILE, script.STUDY_FILE)

    folded(PYTHON, draw)


def _explain(error: LagoError) -> None:
    if isinstance(error, NeedsData):
        text.info(str(error))
        link("data", "Bring the data")
        return
    text.error(str(error))
    analysis = session.analysis()
    part = at_fault(analysis, error) or "scale_up" * is_at_fault(analysis, error)
    for name in MENDED_ON.get(part, []):
        if name.replace("_", "-") != session.current().page:
            link(name, f"Go to {PAGES[name][0]}")


@cache
def _beside(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")
