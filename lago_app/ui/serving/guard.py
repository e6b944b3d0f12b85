"""Refuses requests that a page from elsewhere makes, whatever Streamlit's settings are."""

import ipaddress
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

# Nobody can register a name under these, and so point it at this machine from outside.
_LOCAL_ENDINGS = (".local", ".lan", ".home", ".home.arpa", ".internal", ".localhost")
REFUSAL = "LAGO Workbench does not answer to this name or page. Use the address in its terminal."


@dataclass
class Guard:
    """Checks the name that a request is for, and the page that it comes from.

    A web page can point a name of its own at this machine, and would then be of the app's origin.
    """

    app: ASGIApp
    answers_to: Callable[[str], bool]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or self._allows(Headers(scope=scope)):
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(REFUSAL, 403)(scope, receive, send)

    def _allows(self, headers: Headers) -> bool:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        try:
            name = urlsplit(f"//{host}").hostname
        except ValueError:
            return False
        own_page = origin is None or origin.lower() in (f"http://{host}", f"https://{host}")
        return own_page and name is not None and self.answers_to(name)


def is_local(name: str) -> bool:
    """Whether this is an address, this computer's name, or a name of a local network."""
    with suppress(ValueError):
        return bool(ipaddress.ip_address(name))
    return "." not in name or name.endswith(_LOCAL_ENDINGS) or name == socket.gethostname().lower()
