"""`lago`: open the app in the browser."""

import socket
from pathlib import Path

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.model_choice import settled
from lago_app.commands.addresses import invitation
from lago_app.commands.opening import opened
from lago_app.ui import server
from lago_core.errors import LagoError

FIRST_PORT = 8501


def run(
    study: Path | None, data: Path | None, port: int | None, no_browser: bool, classroom: bool
) -> None:
    if data and not study:
        raise LagoError("--data replaces a study's table. Name the study too, or upload the table.")
    opening = settled(StudyAnalysis(opened(study, data))).study if study else None
    address = "0.0.0.0" if classroom else "127.0.0.1"
    port = _port(address, port)
    if classroom:
        print(invitation(port))
    server.serve(address, port, opening, classroom, open_browser=not no_browser)


def _port(address: str, wanted: int | None) -> int:
    if wanted is not None and not 0 < wanted < 65536:
        raise LagoError(f"--port is {wanted}, but must be from 1 to 65535.")
    for port in [wanted] if wanted else range(FIRST_PORT, FIRST_PORT + 100):
        try:
            socket.create_server((address, port)).close()
        except OSError:
            continue
        return port
    raise LagoError(f"Port {wanted or FIRST_PORT} is in use or closed to you. Give another --port.")
