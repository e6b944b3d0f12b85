"""The web server, and the choices made when it was started."""

import sys
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from importlib import import_module

import streamlit as st
from starlette.formparsers import MultiPartParser
from starlette.middleware import Middleware
from streamlit import net_util
from streamlit.web import cli

from lago_app.intake import store
from lago_app.intake.examples import FIRST_EXAMPLE, example
from lago_app.intake.files import Study
from lago_app.locations import ROOT
from lago_app.ui.serving.classroom import HOURS, UPLOAD_MEGABYTES, Classroom, VisitorCookie
from lago_app.ui.serving.guard import Guard, is_local

# Flags outrank the user's own Streamlit settings, in files and in the environment.
PINNED: dict[str, object] = {
    "server.headless": "true",
    "server.allowedHosts": ["localhost", "127.0.0.1"],
    "server.enableCORS": "true",
    "server.enableXsrfProtection": "true",
    "server.enableStaticServing": "false",
    "server.enableAgentApi": "false",
    "browser.gatherUsageStats": "false",
    "logger.hideWelcomeMessage": "true",
    "logger.level": "warning",
}
FOR_A_CLASS = {
    # Streamlit cannot be told to allow any address, so `Guard` alone checks the name.
    "server.allowedHosts": "*",
    "server.maxUploadSize": UPLOAD_MEGABYTES,
    "server.disconnectedSessionTTL": 3600 * HOURS,
}


@dataclass
class Launch:
    """In a `classroom`, every visitor starts from a private copy of `opening`."""

    classroom: bool = False
    opening: Study | None = None
    browse_to: str | None = None
    room: Classroom = field(default_factory=Classroom)


launch = Launch()


def serve(
    address: str, port: int, opening: Study | None, classroom: bool, open_browser: bool
) -> None:
    """Run the app until it is interrupted."""
    url = f"http://localhost:{port}"
    launch.classroom, launch.browse_to = classroom, url if open_browser else None
    options = PINNED | {"server.address": address, "server.port": port}
    if classroom:
        launch.opening = opening or example(FIRST_EXAMPLE)
        options |= FOR_A_CLASS
        # A quick answer gives up the interpreter lock often, and each time waits this long for a
        # busy visitor to hand it back. The default is 5 ms.
        sys.setswitchinterval(2e-4)
    elif opening:
        store.add(store.FolderStore(store.home()), opening)
    print(f"LAGO Workbench is at {url}. Press Ctrl+C to stop it.", flush=True)
    flags = [
        f"--{name}={value}"
        for name, given in options.items()
        for value in (given if isinstance(given, list) else [given])
    ]
    with cli.main.make_context("streamlit", ["run", str(ROOT / "app.py"), *flags]) as context:
        cli.main.invoke(context)


def middleware() -> list[Middleware]:
    return [Middleware(Guard, _answers_to), Middleware(VisitorCookie, lambda: launch.classroom)]


@asynccontextmanager
async def lifespan(_app: object) -> AsyncIterator[None]:
    # To judge an origin, Streamlit would look up this machine's addresses by way of outside
    # services. The app sends nothing anywhere, and `Guard` has refused other origins already.
    net_util.get_external_ip = net_util.get_internal_ip = _unknown  # type: ignore[assignment]
    # An upload above this size would pass through a temporary file.
    MultiPartParser.spool_max_size = sys.maxsize
    # Altair loads while the browser opens.
    threading.Thread(target=import_module, args=["altair"], daemon=True).start()
    if launch.browse_to:
        threading.Timer(0.5, webbrowser.open, [launch.browse_to]).start()
    studies = store.FolderStore(store.home())
    studies.empty_bins()
    try:
        yield
    finally:
        studies.empty_bins()


def apologise(error: Exception) -> bool:
    """Stands in for the traceback of a fault of ours, which Streamlit prints in the terminal."""
    st.error(
        f"LAGO Workbench has a fault ({type(error).__name__}), and could not finish this page. "
        "Your study is unharmed. Please report the details that the terminal shows."
    )
    return True


def _answers_to(name: str) -> bool:
    if launch.classroom:
        return is_local(name)
    return any(fnmatchcase(name, own.lower()) for own in st.get_option("server.allowedHosts"))


def _unknown() -> None:
    return None
