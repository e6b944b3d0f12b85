"""Ways to drive the app: in process with AppTest, and in Chromium against a real server."""

import html
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
import uuid
from contextlib import contextmanager, suppress

from playwright.sync_api import expect
from streamlit.testing.v1 import AppTest
from streamlit.util import calc_hash

from lago_app.locations import MAIN_SCRIPT, ROOT

LAGO = [sys.executable, "-c", "import sys; from lago_app.cli import main; sys.exit(main())"]
PATIENCE = 60  # seconds
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


def opened(page="start", **state):
    """The app on one of its pages. `state` opens tabs and folds by their keys."""
    return visit(AppTest.from_file(str(MAIN_SCRIPT), default_timeout=120), page, **state)


def visit(app, page, **state):
    # AppTest.switch_page finds only pages that lie under the main script's folder.
    app._page_hash = calc_hash(page.replace("_", "-"))
    for key, value in state.items():
        app.session_state[key] = value
    return ran(app)


def ran(app):
    """Run the app, or the app of a widget that was set, and require that nothing was raised."""
    app = app.run()
    assert not app.exception, app.exception[0].message + "\n".join(app.exception[0].stack_trace)
    return app


def live_slider(app, key):
    (found,) = (part.proto for part in app.get("bidi_component") if part.proto.id.endswith(key))
    return found


def slider_value(app, key):
    return json.loads(live_slider(app, key).json)["value"]


def box_value(app, key):
    return json.loads(live_slider(app, key).json)["box"]["value"]


def type_exact(app, key, value, **state):
    """Enter a figure in the box of a live slider."""
    return slide(app, key, value, part="typed", **state)


def slide(app, key, value, released=True, part="move", **state):
    """Move a live slider as the browser does. `state` keeps tabs and folds open."""
    for name, kept in state.items():
        app.session_state[name] = kept
    move = {"id": uuid.uuid4().hex, "value": value, "released": released}
    states = app._tree.get_widget_states()
    states.widgets.add(id=live_slider(app, key).id, json_value=json.dumps({part: move}))
    app._run(states)
    assert not app.exception, app.exception[0].message
    return app


def words(app):
    """All text on the page as a reader sees it."""
    kinds = ("title", "header", "subheader", "markdown", "caption", "info", "success", "warning")
    marked = [part.value for kind in (*kinds, "error") for part in getattr(app, kind)]
    plain = [re.sub(r"\\(.)", r"\1", text).replace("\u2060", "") for text in marked]
    bodies = [part.proto.body for part in app.get("html")]
    shown = [body for body in bodies if not body.startswith(("<style>", "<script>"))]
    tables = [html.unescape(re.sub("<[^>]*>", " ", body)) for body in shown]
    return "\n".join([*plain, *tables, card(app)])


def card(app):
    """The sentences whose phrases are buttons."""

    def parts(block, inside=False):
        for child in block.children.values():
            if child.type == "popover":
                yield re.sub(r"\\(.)", r"\1", child.proto.popover.label) * inside
            elif hasattr(child, "children"):
                starts = "phrases " in getattr(child.proto, "id", "")
                yield from [" " * starts, *parts(child, inside or starts)]
            elif inside:
                yield html.unescape(re.sub("<[^>]*>", "", child.proto.body))

    return "".join(parts(app.main)).replace("\u2060", "").strip()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def serving(home, *arguments, port=None, folder=ROOT):
    """The address of a server whose studies are kept in `home`. It is killed, as in a crash."""
    port = port or free_port()
    options = [*arguments, "--no-browser", "--port", str(port)]
    with running([*LAGO, *options], port, home, folder) as address:
        yield address


@contextmanager
def running(command, port, home, folder=ROOT):
    environment = os.environ | {"LAGO_HOME": str(home)}
    process = subprocess.Popen(command, env=environment, cwd=folder)
    try:
        yield wait_until_up(process, port)
    finally:
        process.kill()
        process.wait()


def wait_until_up(process, port):
    """The server's address, once it answers."""
    address = f"http://127.0.0.1:{port}"
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for _ in range(600):
        assert process.poll() is None, "The server stopped."
        with suppress(OSError), direct.open(f"{address}/_stcore/health", timeout=5):
            return address
        time.sleep(0.1)
    raise TimeoutError("The server did not start.")


def find_chromium():
    # The shell is the same engine without the browser's own window, which is slow to build.
    names = ["chromium-headless-shell", "chromium", "chromium-browser"]
    names += ["google-chrome", "chrome", "msedge"]
    return os.environ.get("LAGO_CHROMIUM") or next(filter(None, map(shutil.which, names)), None)


def launch(playwright, *flags):
    return playwright.chromium.launch(executable_path=find_chromium(), args=[*QUIET, *flags])


# On a busy machine a page looks idle between sending a change and hearing that the script runs.
WATCH_REQUESTS = """
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (message) {
  window.unanswered = true;
  this.addEventListener("message", () => (window.unanswered = false), { once: true });
  send.call(this, message);
};
"""
IDLE_IN_A_MOMENT = """async () => {
  await new Promise((resolve) => setTimeout(resolve, 100));
  return !window.unanswered
    && !!document.querySelector('[data-test-script-state="notRunning"]')
    && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]');
}"""


def new_page(browser, scheme="light", height=768, **options):
    viewport = {"width": 1366, "height": height}
    context = browser.new_context(viewport=viewport, color_scheme=scheme, **options)
    context.add_init_script(WATCH_REQUESTS)
    context.set_default_timeout(1000 * PATIENCE)
    return context.new_page()


def settle(page):
    """Wait until the script has run, and has stayed idle for a moment.

    That is enough to act on the page, but not to read it: parts of it are drawn later. Assert
    with `expect`, or with `soon` for what is no locator.
    """
    page.wait_for_selector("h1")
    calm = 0
    for _ in range(1200):
        calm = calm + 1 if page.evaluate(IDLE_IN_A_MOMENT) else 0
        if calm == 4:
            assert "LAGO Workbench has a fault" not in page.inner_text("body")
            return
    raise TimeoutError("The page did not settle.")


def soon(read, expected=True):
    """Wait until `read()` gives this, as `expect` waits for the page."""
    end = time.monotonic() + PATIENCE
    while (found := read()) != expected:
        assert time.monotonic() < end, f"Expected {expected!r}, but found {found!r}."
        time.sleep(0.1)


def go_to(page, title):
    page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
    expect(page).to_have_title(re.compile(f"^{title}"), timeout=1000 * PATIENCE)
    settle(page)


def enter(page, label, value):
    box = page.get_by_label(label, exact=True)
    box.fill(str(value))
    box.press("Enter")
    settle(page)


def press(page, label):
    page.get_by_role("button", name=label).first.click()
    settle(page)


def upload(page, path, within=None):
    with page.expect_response("**/upload_file/**"):
        (within or page).locator("input[type=file]").set_input_files(path)
    settle(page)


def downloaded(page, label, folder):
    with page.expect_download() as waiting:
        page.get_by_role("button", name=label).click()
    path = folder / waiting.value.suggested_filename
    waiting.value.save_as(path)
    return path


def type_in_cell(page, x, y, text):
    """Edit the cell of the page's editable table at this place, in pixels."""
    page.get_by_test_id("stDataFrame").dblclick(position={"x": x, "y": y})
    box = page.locator("#portal textarea, .gdg-input")
    box.fill(text)
    box.press("Enter")
    expect(box).to_be_hidden()


def open_tab(page, name):
    page.get_by_role("tab", name=name).or_(page.get_by_role("radio", name=name)).click()
    settle(page)
