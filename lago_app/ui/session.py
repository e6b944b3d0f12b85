"""The open study, which is the one source of truth. Every change to it is saved at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from dataclasses import replace as with_fields
from pathlib import Path
from typing import Any, NamedTuple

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
MOST_CELLS_UNDONE = 2_000_000
Show = Callable[[str], None]


class Step(NamedTuple):
    """A change that Undo can take back, and the `part` of the study that it was to, in words."""

    before: Study
    part: str


@dataclass
class Session:
    """One browser tab. `unsaved` says why the store does not hold the study as it stands."""

    store: Store
    kept: Kept
    desk: dict[str, Any]
    """Work that is no study, such as a game. A person's tabs share it, so it outlasts a reload."""
    unsaved: str = ""
    gone: bool = False
    """Whether the open study has left the store, as when another tab deletes it."""
    analysis: StudyAnalysis | None = None
    trying: Study | None = None
    """The study under a slider that is still held. It is analysed, but not saved."""
    earlier: list[Step] = field(default_factory=list)
    """The changes to the open study, in the order in which they were made."""
    waiting: list[Kept] = field(default_factory=list)
    """Studies that were left before they could be saved."""
    messages: list[tuple[Show, str]] = field(default_factory=list)
    showing: bool = False
    """Whether the top of the page shows some, which the next change should clear."""
    page: str = ""
    visit: int = 0
    """Counts page switches and undoings, after which every widget starts anew."""


_held: ContextVar[Session] = ContextVar("held")
_desks: dict[Path, dict[str, Any]] = {}
"""Outside a class, a person is whoever uses a studies folder."""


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
    stored = _stored(session)
    session.gone = stored is None
    if stored not in (None, session.kept.revision):
        session.kept, session.earlier = session.store.open(session.kept.name), []
        tell(text.info, "This study was changed in another tab. This is its newest version.")


def is_behind() -> bool:
    """Whether another tab has changed, deleted or brought back the study since `begin`."""
    session = current()
    return _stored(session) != (None if session.gone else session.kept.revision)


def try_out(edit: Callable[[Settings], Settings]) -> None:
    """Let `analysis` answer for other settings, until `stop_trying` or the next change."""
    current().trying = Study(edit(settings()), study().table)


def stop_trying() -> None:
    current().trying = None


def change(edit: Callable[[Settings], Settings]) -> bool:
    """Change the settings, unless another tab has saved newer ones. Says whether it did."""
    stop_trying()
    before = study()
    changed = _settled(Study(edit(before.settings), before.table))
    return _apply(changed, _after(listed(differences(before.settings, changed.settings)[:4])))


def change_table(table: Table, with_settings: Settings | None = None, part: str = "") -> None:
    """Replace the rows. Typed rows are never dropped: on a conflict they go to a copy.

    `part` names what changes, for Undo.
    """
    before = study()
    changed = _settled(Study(roles.refreshed(with_settings or before.settings, table), table))
    part = part or listed(differences(before.settings, changed.settings)[:4])
    try:
        _save(changed, _after(part or "the table" * (_contents(before) != _contents(changed))))
    except Stale:
        _save_copy(changed)


def last_change() -> str:
    """What Undo would take back, in words; empty if nothing."""
    earlier = current().earlier
    return earlier[-1].part if earlier else ""


def undo() -> None:
    """Back to the settings and the table exactly as they were. A recorded decision stays."""
    session = current()
    if not session.earlier:
        return
    stop_trying()
    *rest, (before, part) = session.earlier
    # A grid that was edited a moment ago would take this for its own edit, and go on showing that.
    session.visit += 1
    if _apply(Study(replace(before.settings, decisions=settings().decisions), before.table), rest):
        tell(text.success, f"Took back the change of {part}.")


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
        return ":red[Not saved]"
    return "Private to this browser" if launch.classroom else "Saved on this computer"


def _stored(session: Session) -> str | None:
    return session.kept.revision if session.unsaved else session.store.revision(session.kept.name)


def _started() -> Session:
    kept_in: Store = FolderStore(store.home())
    desk = _desks.setdefault(store.home(), {})
    if launch.classroom:
        kept_in = visitor = launch.room.store_of(st.context.cookies.get(classroom.COOKIE))
        desk = visitor.desk
    session = Session(kept_in, Kept("", "", launch.opening or example(FIRST_EXAMPLE)), desk)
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


def _settled(changed: Study) -> Study:
    session = current()
    earlier = StudyAnalysis(session.kept.study, session.analysis)
    session.analysis = settled(StudyAnalysis(changed, session.analysis), earlier)
    return session.analysis.study


def _contents(own: Study) -> list[str]:
    return [own.table.checksum, *own.joined_tables()]


def _after(part: str) -> list[Step]:
    """What Undo can take back once this part, if any, has changed. The oldest steps make room."""
    if not part:
        return current().earlier
    steps = [*current().earlier[1 - MOST_UNDONE :], Step(study(), part)]
    while _further_cells(steps) > MOST_CELLS_UNDONE:
        del steps[0]
    return steps


def _further_cells(steps: list[Step]) -> int:
    """Of the tables that these hold, apart from the last one's."""
    frames = [step.before.table.frame for step in steps]
    return sum({id(own): own.size for own in frames if own is not frames[-1]}.values())


def _apply(changed: Study, earlier: list[Step]) -> bool:
    """Save, unless another tab has saved a newer study. Says whether it did."""
    session = current()
    try:
        _save(changed, earlier)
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


def _save(changed: Study, earlier: list[Step]) -> None:
    session = current()
    try:
        if name := session.kept.name:
            session.kept = session.store.save(name, changed, session.kept.revision)
        else:
            session.kept = store.add(session.store, changed, session.kept.family)
        session.unsaved = ""
    except LagoError as error:
        session.kept, session.unsaved = with_fields(session.kept, study=changed), str(error)
    session.earlier = earlier


def _save_copy(changed: Study) -> None:
    title, current().unsaved = f"{changed.settings.title} (copy)", ""
    open_new(Study(replace(changed.settings, title=title), changed.table), version=True)
    tell(
        text.warning,
        f"Another tab changed or deleted this study, so your work is kept as '{title}'. "
        "The Data page lists your studies.",
    )
