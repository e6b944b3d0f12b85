"""`lago`: open the app in the browser."""

import socket
import time
import webbrowser
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.characters import printable
from lago_app.commands.addresses import invitation
from lago_app.intake import intake, store
from lago_app.intake.files import Study, load_study
from lago_app.schema.files import read_file
from lago_app.tables import EXTENSIONS, read_table
from lago_app.tables.limits import MAX_BYTES
from lago_app.ui.serving import server
from lago_core.errors import LagoError

FIRST_PORT = 8501
STARTING_SECONDS = 90
REHEARSAL = "Only this computer can visit. Another browser or a private window is another student."

_held: list[BaseFileLock] = []


def run(
    study: Path | None,
    data: Path | None,
    port: int | None,
    no_browser: bool,
    classroom: bool,
    local_only: bool,
) -> None:
    if data and not study:
        raise LagoError("--data replaces a study's table. Name the study too, or upload the table.")
    usual = not (study or port or no_browser or classroom)
    if usual and (url := _already_running()):
        print(f"LAGO Workbench is already running, at {url}.")
        webbrowser.open(url)
        return
    opening = settled(StudyAnalysis(opened(study, data))).study if study else None
    address = "0.0.0.0" if classroom and not local_only else "127.0.0.1"
    port = _port(address, port)
    if usual and _held:
        _address_file().write_text(str(port))
    if classroom:
        print(REHEARSAL if local_only else invitation(port))
    server.serve(address, port, opening, classroom, open_browser=not no_browser)


def _already_running() -> str | None:
    """The address of the app that was started for these studies, or None if this one is the first.

    The first holds a lock until it ends, however that is.
    """
    for _ in range(STARTING_SECONDS * 2):
        try:
            store.home().mkdir(parents=True, exist_ok=True)
            _held.append(lock := FileLock(store.home() / "running.lock"))
            lock.acquire(blocking=False)
            _address_file().unlink(missing_ok=True)
            return None
        except Timeout:
            _held.pop()
            with suppress(OSError, ValueError):
                port = int(_address_file().read_text())
                socket.create_connection(("127.0.0.1", port), timeout=1).close()
                return f"http://localhost:{port}"
            time.sleep(0.5)
        except OSError:
            _held.clear()
            break
    return None


def _address_file() -> Path:
    return store.home() / "running.port"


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


def opened(path: Path, data: Path | None) -> Study:
    """A study file or saved study; or for a table, the new study that uploading it would give."""
    if path.suffix.lower().lstrip(".") not in EXTENSIONS:
        return load_study(path, data)
    content = read_file(path, MAX_BYTES)
    # Editors on Windows save a study file as .txt.
    if path.suffix.lower() == ".txt" and b"[[components]]" in content.replace(b"\0", b""):
        return load_study(path, data)
    if data:
        raise LagoError(
            f"--data replaces a study's table, but {path.name} is a table itself. Give one table, "
            "or name a study file with --data."
        )
    table = read_table(content, path.name, None)
    name = printable(path.name)
    print(f"Read {len(table):,} rows from {name}. Check the columns' roles on the Data page.")
    return intake.new_study(table, path.name, content)
