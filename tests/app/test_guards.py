"""What the server refuses, and what it leaves alone. Every request goes to it on loopback."""

import http.client
import sys
from contextlib import closing, contextmanager
from http.cookies import SimpleCookie
from urllib.parse import urlsplit

import pytest
from websockets.exceptions import InvalidStatus

from lago_app.locations import ROOT
from tests.app.driving import free_port, running
from tests.app.visitor import visiting

# Runs a module with its writing of files logged, and with every outgoing connection logged and
# stopped before it is made.
WATCHED = """
import os, runpy, sys
log = open(sys.argv.pop(1), "w", buffering=1)
def watch(event, given):
    if event in ("socket.connect", "socket.sendto"):
        print("connects", given[1], file=log)
        raise OSError
    if event == "open" and given[2] & (os.O_WRONLY | os.O_RDWR) and not isinstance(given[0], int):
        given[0] == os.devnull or print("writes", given[0], file=log)
sys.addaudithook(watch)
if sys.argv.pop(1) == "streamlit":
    runpy.run_module("streamlit", run_name="__main__")
from lago_app.cli import main
main()
"""
CARELESS = """
[server]
enableCORS = false
enableXsrfProtection = false
corsAllowedOrigins = ["http://elsewhere.example"]
allowedHosts = ["*"]
"""
STARTS = {
    "lago": ["lago", "--no-browser", "--port"],
    "classroom": ["lago", "--classroom", "--local-only", "--no-browser", "--port"],
    "streamlit": ["streamlit", "run", ROOT / "app.py", "--server.headless=true", "--server.port"],
}


@contextmanager
def started(how, folder):
    """A server for a user whose own Streamlit settings switch every guard off."""
    (folder / ".streamlit").mkdir()
    (folder / ".streamlit/config.toml").write_text(CARELESS)
    port, log = free_port(), folder / "log"
    command = [sys.executable, "-B", "-c", WATCHED, log, *STARTS[how], str(port)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("STREAMLIT_SERVER_ENABLE_CORS", "false")
        if how != "streamlit":
            patch.setenv("STREAMLIT_SERVER_ENABLE_XSRF_PROTECTION", "false")
            patch.setenv("STREAMLIT_SERVER_ALLOWED_HOSTS", "*")
        with running(command, port, folder / "home", folder) as address:
            yield address, log


@pytest.fixture(scope="module", params=STARTS)
def server(request, tmp_path_factory):
    with started(request.param, tmp_path_factory.mktemp("user")) as (address, log):
        yield request.param, address
        assert "connects" not in log.read_text()


def ask(address, method="GET", path="/", body=None, **headers):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)) as connection:
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        return connection.getresponse()


def statuses(address, host, origin=None):
    """Of a page, and of a session."""
    page = ask(address, Host=host, **({"Origin": origin} if origin else {})).status
    try:
        with visiting(address, host, origin):
            return page, 101
    except InvalidStatus as refusal:
        return page, refusal.response.status_code


def upload(address, session, size, with_token):
    token = SimpleCookie(ask(address, path="/_stcore/health").getheader("set-cookie", ""))
    headers = {"Content_Type": "multipart/form-data; boundary=cut"}
    if with_token:
        value = token["_streamlit_xsrf"].value
        headers |= {"Cookie": f"_streamlit_xsrf={value}", "X_Xsrftoken": value}
    head = b'--cut\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'
    body = head + b"1" * size + b"\r\n--cut--\r\n"
    return ask(address, "PUT", f"/_stcore/upload_file/{session}/a", body, **headers).status


def test_only_the_apps_own_names_are_answered(server):
    how, address = server
    for name in ("localhost", "127.0.0.1"):
        assert statuses(address, f"{name}:8501") == (200, 101)
    for name in ("elsewhere.example", "localhost.elsewhere.example", "127.0.0.1.example"):
        assert statuses(address, f"{name}:8501") == (403, 403)
    for name in ("127.0.0.2", "teacher", "teacher.local"):
        assert statuses(address, name) == ((200, 101) if how == "classroom" else (403, 403))


def test_a_page_from_elsewhere_is_refused_even_on_this_computer(server):
    how, address = server
    for origin in ("http://elsewhere.example", "http://127.0.0.1:1", "null"):
        assert statuses(address, urlsplit(address).netloc, origin) == (403, 403)
    # With `streamlit run`, the environment outranks our file, and only our own guard holds.
    shared = ask(address, path="/_stcore/health").getheader("access-control-allow-origin")
    assert (shared == "*") == (how == "streamlit")


def test_an_upload_needs_the_token(server):
    _, address = server
    with visiting(address) as visitor:
        visitor.open("learn")
        assert upload(address, visitor.session, 10, with_token=False) == 403
        assert upload(address, visitor.session, 10, with_token=True) == 204


def test_a_class_writes_no_file_and_connects_to_nothing(tmp_path):
    with started("classroom", tmp_path) as (address, log), visiting(address) as visitor:
        visitor.open("optimal")
        visitor.type("price slider 0", 123)
        assert upload(address, visitor.session, 3_000_000, with_token=True) == 204
        for page in ("design", "report"):
            visitor.open(page)
        assert log.read_text() == ""
