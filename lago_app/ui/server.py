"""The web server, and the choices made when it was started."""

import socket
import threading
import webbrowser
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

import streamlit as st
from streamlit import net_util
from streamlit.web import cli

from lago_app.locations import ROOT
from lago_app.study import store
from lago_app.study.files import Study


@dataclass
class Launch:
    """In a `classroom`, every visitor starts from a private copy of `opening`."""

    classroom: bool = False
    opening: Study | None = None
    browse_to: str | None = None


launch = Launch()


def serve(
    address: str, port: int, opening: Study | None, classroom: bool, open_browser: bool
) -> None:
    """Run the app until it is interrupted."""
    url = f"http://localhost:{port}"
    launch.classroom, launch.browse_to = classroom, url if open_browser else None
    options = {
        "server.address": address,
        "server.port": port,
        "server.headless": "true",
        "browser.gatherUsageStats": "false",
        "logger.hideWelcomeMessage": "true",
        "logger.level": "warning",
    }
    if classroom:
        launch.opening, options["server.allowedHosts"] = opening, "*"
        print(f"Your class can visit http://{socket.gethostname()}:{port}. Nothing is saved.")
    elif opening:
        store.add(store.FolderStore(store.home()), opening)
    print(f"LAGO Workbench is at {url}. Press Ctrl+C to stop it.", flush=True)
    flags = [f"--{name}={value}" for name, value in options.items()]
    with cli.main.make_context("streamlit", ["run", str(ROOT / "app.py"), *flags]) as context:
        cli.main.invoke(context)


@asynccontextmanager
async def lifespan(_app: object) -> AsyncIterator[None]:
    # To judge a request from an unknown origin, Streamlit would ask an outside service for this
    # machine's address. The app sends nothing anywhere, and such requests are refused either way.
    net_util.get_external_ip = _unknown  # type: ignore[assignment]
    if launch.browse_to:
        threading.Timer(0.5, webbrowser.open, [launch.browse_to]).start()
    yield


def apologise(error: Exception) -> bool:
    """Stands in for the traceback of a fault of ours, which Streamlit prints in the terminal."""
    st.error(
        f"LAGO Workbench has a fault ({type(error).__name__}), and could not finish this page. "
        "Your study is unharmed. Please report the details that the terminal shows."
    )
    return True


def _unknown() -> None:
    return None
