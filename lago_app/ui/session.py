"""The open study, which is the one source of truth. Every change to it is saved at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from dataclasses import replace as with_fields

import streamlit as st
from msgspec.structs import replace

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import store
from lago_app.intake.examples import FIRST_EXAMPLE, example, is_example
from lago_app.intake.files import Study
from lago_app.intake.reading import roles
from lago_app.intake.store import FolderStore, Kept, Stale, Store
from lago_app.schema.study import Settings, differences
from lago_app.tables import Table
from lago_app.ui import text
from lago_app.ui.serving import classroom
from lago_app.ui.serving.server import launch
from lago_core.errors import LagoError, listed, quoted

MOST_UNDONE = 50
Show = Callable[[str], None]


@dataclass
class Session:
    """One browser tab. `unsaved` says why the store does not hold the study as it stands."""

    store: Store
    kept: Kept
    unsaved: str = ""
    gone: bool = False
    """Whether the open study has left the store, as when another tab deletes it."""
    analysis: StudyAnalysis | None = None
    trying: Study | None = None
    """The study under a slider that is still held. It is analysed, but not saved."""
    earlier: list[Settings] = field(default_factory=list)
    """The open study's settings before each change, for Undo."""
    waiting: list[Kept] = field(default_factory=list)
    """Studies that were left before they could be saved."""
    messages: list[tuple[Show, str]] = field(default_factory=list)
    showing: bool = False
    """Whether the top of the page shows some, which the next change should clear."""
    page: str = ""
    visit: int = 0
    """Counts page switches."""


_held: ContextVar[Session] = ContextVar("held")


@contextmanager
def holding(session: Session) -> Iterator[None]:
    """Within this, `current` avoids `st.session_state`, where the next click may end a run."""
    token = _held.set(session)
    try:
        yield
    finally:
        _held.reset(token)


def current() -> Session:
    if held := _held.get(None):
        return held
    if "session" not in st.session_state:
        st.session_state["session"] = _started()
    return st.session_state["session"]


def study() -> Study:
    return current().kept.study


def settings() -> Settings:
    return study().settings


def analysis() -> StudyAnalysis:
    session = current()
    shown = session.trying or session.kept.study
    if session.analysis is None or session.analysis.study is not shown:
        session.analysis = StudyAnalysis(shown, session.analysis)
    return session.analysis


def begin(page: str) -> None:
    """Before a page is drawn: catch up with what other tabs have saved."""
    session = current()
    session.visit += page != session.page
    if page != session.page:
        stop_trying()
    session.page = page
    _save_again(session)
    stored = session.kept.revision if session.unsaved else session.store.revision(session.kept.name)
    session.gone = stored is None
    if stored not in (None, session.kept.revision):
        session.kept, session.earlier = session.store.open(session.kept.name), []
        tell(text.info, "This study was changed in another tab. This is its newest version.")


def try_out(edit: Callable[[Settings], Settings]) -> None:
    """Let `analysis` answer for other settings, until `stop_trying` or the next change."""
    current().trying = Study(edit(settings()), study().table)


def stop_trying() -> None:
    current().trying = None


def change(edit: Callable[[Settings], Settings]) -> bool:
    """Change the settings, unless another tab has saved newer ones. Says whether it did."""
    session, before = current(), settings()
    stop_trying()
    changed = Study(edit(before), study().table)
    try:
        _save(changed)
        if differences(before, settings()):
            session.earlier = [*session.earlier[1 - MOST_UNDONE :], before]
    except Stale:
        if session.unsaved or session.store.revision(session.kept.name) is None:
            _save_copy(changed)
            return True
        session.kept, session.earlier = session.store.open(session.kept.name), []
        tell(
            text.warning,
            "This study was changed in another tab, so your last change was not applied. "
            "This is the newest version: make the change again if you still want it.",
        )
        return False
    return True


def last_change() -> str:
    """What Undo would take back, in words; empty if nothing."""
    earlier = current().earlier
    return listed(differences(earlier[-1], settings())[:4]) if earlier else ""


def undo() -> None:
    """A recorded decision stays, whatever is undone."""
    session, undone = current(), last_change()
    *rest, before = session.earlier or [settings()]
    if change(lambda now: replace(before, decisions=now.decisions)):
        session.earlier = rest
        tell(text.success, f"Took back the change of {undone}.")


def change_table(table: Table, with_settings: Settings | None = None) -> bool:
    """Replace the rows. Typed rows are never dropped: on a conflict they go to a copy."""
    changed = Study(roles.refreshed(with_settings or settings(), table), table)
    try:
        _save(changed)
    except Stale:
        _save_copy(changed)
    return True


def open_new(new: Study, settings_from: Study | None = None, *, version: bool = False) -> None:
    """Open another study. The one that was open stays in the store.

    If it took its settings from another, a recommended model is chosen again for its own data.
    A `version` was made from the open study's rows, and records that study as its parent.
    """
    session = current()
    family = session.kept.family if version and len(study().table) else ""
    earlier = StudyAnalysis(settings_from, session.analysis) if settings_from else None
    session.analysis = settled(StudyAnalysis(new), earlier)
    new = session.analysis.study
    _leave(session)
    try:
        session.kept, session.unsaved = store.add(session.store, new, family), ""
    except LagoError as error:
        session.kept, session.unsaved = Kept("", "", new, family), str(error)


def reopen(name: str) -> None:
    session = current()
    kept = session.store.open(name)
    _leave(session)
    session.kept, session.unsaved = kept, ""


def resume(kept: Kept) -> None:
    """Go back to a study that is still waiting to be saved."""
    session = current()
    session.waiting = [other for other in session.waiting if other is not kept]
    _leave(session)
    session.kept, session.unsaved = kept, "It is still waiting for its folder."


def delete(names: list[str], erase: bool) -> None:
    session = current()
    for name in names:
        (session.store.erase if erase else session.store.delete)(name)
    session.waiting = [kept for kept in session.waiting if kept.name not in names]
    if session.kept.name in names:
        session.unsaved = ""
        _open_latest(session)


def tell(show: Show, message: str) -> None:
    """Leave a message for the top of the next page drawn."""
    current().messages.append((show, message))


def show_messages() -> None:
    session = current()
    if session.unsaved:
        text.error(f"Not saved. {session.unsaved} Meanwhile, download the study on the Data page.")
    if session.gone:
        text.warning(
            "This study was deleted elsewhere, and only this tab still shows it. A change here "
            "saves it as a copy. Or choose a study under 'My studies' on the Data page."
        )
    if session.waiting:
        titles = quoted(kept.study.settings.title for kept in session.waiting)
        text.warning(
            f"Still not saved, and lost if you close this tab: {titles}. See 'My studies'."
        )
    session.showing = bool(session.messages)
    while session.messages:
        show, message = session.messages.pop(0)
        show(message)
        if show is not text.success:
            st.toast(text.escape(message), duration="long")  # The top may be out of sight.


def keeping() -> str:
    if current().unsaved or current().gone:
        return "Not saved"
    return "Private to this browser" if launch.classroom else "Saved on this computer"


def _started() -> Session:
    kept_in: Store = FolderStore(store.home())
    if launch.classroom:
        kept_in = launch.room.store_of(st.context.cookies.get(classroom.COOKIE))
    session = Session(kept_in, Kept("", "", launch.opening or example(FIRST_EXAMPLE)))
    st.session_state["session"] = session
    _open_latest(session)
    return session


def _open_latest(session: Session) -> None:
    try:
        if name := session.store.latest():
            return reopen(name)
    except LagoError as error:
        tell(text.error, f"The last study could not be opened, and is left as it is. {error}")
    return open_new(launch.opening or example(FIRST_EXAMPLE))


def _leave(session: Session) -> None:
    """Before another study is opened. An example that nobody has changed is no loss."""
    worked_on = session.earlier or session.kept.name or not is_example(session.kept.study.settings)
    session.waiting += [session.kept] if session.unsaved and worked_on else []
    session.earlier = []


def _save_again(session: Session) -> None:
    """The disk may have room again."""

    def saved(kept: Kept) -> Kept:
        with suppress(Stale):
            if kept.name:
                return session.store.save(kept.name, kept.study, kept.revision)
        return store.add(session.store, kept.study, kept.family)

    with suppress(LagoError):
        while session.waiting:
            saved(session.waiting[0])
            del session.waiting[0]
        if session.unsaved:
            session.kept, session.unsaved = saved(session.kept), ""


def _save(changed: Study) -> None:
    session = current()
    earlier = StudyAnalysis(session.kept.study, session.analysis)
    session.analysis = settled(StudyAnalysis(changed, session.analysis), earlier)
    changed = session.analysis.study
    try:
        if name := session.kept.name:
            session.kept = session.store.save(name, changed, session.kept.revision)
        else:
            session.kept = store.add(session.store, changed, session.kept.family)
        session.unsaved = ""
    except LagoError as error:
        session.kept, session.unsaved = with_fields(session.kept, study=changed), str(error)


def _save_copy(changed: Study) -> None:
    title, current().unsaved = f"{changed.settings.title} (copy)", ""
    open_new(Study(replace(changed.settings, title=title), changed.table), version=True)
    tell(
        text.warning,
        f"Another tab changed or deleted this study, so your work is kept as '{title}'. "
        "The Data page lists your studies.",
    )
