"""A class's studies: private to each browser, in memory, and kept for the length of a class."""

import secrets
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lago_app.intake.files import Study
from lago_app.intake.store import Kept, MemoryStore
from lago_core.errors import LagoError

COOKIE = "lago_visitor"
HOURS = 4
UPLOAD_MEGABYTES = 25
VISITOR_BYTES = 100 * 2**20
CLASS_BYTES = 2**30
STUDY_BYTES = 50_000
"""What a study counts for without its table, so that their number is bounded too."""


class Classroom:
    """Each visitor's studies, until `HOURS` after their last visit. None is dropped for room."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.lock = threading.RLock()
        self._clock = clock
        self._stores: dict[str, tuple[VisitorStore, float]] = {}

    def store_of(self, visitor: str | None) -> "VisitorStore":
        with self.lock:
            self._forget()
            known = self._stores.get(visitor or "")
            return known[0] if known else VisitorStore(self, visitor or secrets.token_urlsafe())

    def saw(self, store: "VisitorStore") -> None:
        with self.lock:
            self._stores[store.visitor] = store, self._clock()

    def studies(self) -> list[Study]:
        with self.lock:
            self._forget()
            return [study for store, _ in self._stores.values() for study in store.held.values()]

    def _forget(self) -> None:
        oldest = self._clock() - 3600 * HOURS
        self._stores = {name: kept for name, kept in self._stores.items() if kept[1] >= oldest}


class VisitorStore(MemoryStore):
    """Refuses a table for which the visitor, or the class, has no room.

    `held` has the deleted studies too, which take room until they are erased. `desk` is the
    visitor's other work, such as a game.
    """

    def __init__(self, room: Classroom, visitor: str) -> None:
        super().__init__()
        self.room, self.visitor = room, visitor
        self.held: dict[str, Study] = {}
        self.desk: dict[str, Any] = {}

    def revision(self, name: str) -> str | None:
        # Every run of a page asks for this.
        if self.held:
            self.room.saw(self)
        return super().revision(name)

    def save(self, name: str, study: Study, over: str | None, family: str = "") -> Kept:
        with self.room.lock:
            if name not in self.held or self.held[name].table is not study.table:
                self._require_room(study, self.held.get(name))
            kept = super().save(name, study, over, family)
            self.held[name] = study
            self.room.saw(self)
            return kept

    def erase(self, name: str) -> None:
        with self.room.lock:
            super().erase(name)
            self.held.pop(name, None)

    def _require_room(self, new: Study, replaced: Study | None) -> None:
        def fits(studies: Iterable[Study], most: int) -> bool:
            return _size([new, *(study for study in studies if study is not replaced)]) <= most

        if self.held and not fits(self.held.values(), VISITOR_BYTES):
            raise LagoError(
                "Your studies fill your share of the class's memory. Erase one under My studies."
            )
        if not fits(self.room.studies(), CLASS_BYTES):
            raise LagoError("The class's studies fill its memory. Erase one under My studies.")


@dataclass
class VisitorCookie:
    """Gives a browser a random name with its first page, if a class is `wanted`."""

    app: ASGIApp
    wanted: Callable[[], bool]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def naming(message: Message) -> None:
            if message["type"] == "http.response.start":
                cookie = f"{COOKIE}={secrets.token_urlsafe()}; Path=/; HttpOnly; SameSite=Lax"
                MutableHeaders(scope=message).append("set-cookie", cookie)
            await send(message)

        new = scope["type"] == "http" and self.wanted() and _is_first_page(HTTPConnection(scope))
        await self.app(scope, receive, naming if new else send)


def _is_first_page(request: HTTPConnection) -> bool:
    return COOKIE not in request.cookies and "text/html" in request.headers.get("accept", "")


def _size(studies: list[Study]) -> int:
    """A table that several studies share is counted once."""
    tables = {id(study.table): study.table for study in studies}.values()
    return STUDY_BYTES * len(studies) + sum(
        int(table.frame.memory_usage(deep=True).sum()) + table.rows.nbytes for table in tables
    )
