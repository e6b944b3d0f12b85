import os

import pytest
import streamlit as st
from streamlit.components.v2 import manifest_scanner
from streamlit.testing.v1 import local_script_runner
from streamlit.testing.v1.element_tree import ElementList

from tests.app import driving
from tests.app.vega_lite import validate

# A tab lives too briefly to repay optimised JavaScript, and an emulated GPU is slower than none.
THRIFTY = ["--js-flags=--no-opt --no-maglev", "--disable-gpu", "--disable-gpu-rasterization"]
# Spinners and fades are painted for as long as a test waits.
STILL = """
const still = new CSSStyleSheet();
still.replaceSync(`*, ::before, ::after {
  animation-duration: 0s !important;
  transition: none !important;
}`);
document.adoptedStyleSheets = [still];
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """Each test keeps its studies in a folder of its own."""
    monkeypatch.setenv("LAGO_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture(autouse=True)
def widgets_by_name(monkeypatch):
    """Lets `app.slider(key)` find a widget that has been replaced under a numbered key."""

    def find(widgets, key):
        (found,) = (w for w in widgets if w.key and w.key.partition("#")[0] == key)
        return found

    monkeypatch.setattr(ElementList, "__call__", find)


@pytest.fixture(autouse=True)
def quick_app_tests(monkeypatch):
    """AppTest would scan every installed package for each new app, and poll each run at 1 kHz."""
    poll = local_script_runner.require_widgets_deltas

    def wait(runner, timeout):
        runner._script_thread.join(timeout)
        if not runner.script_stopped():
            poll(runner, 0)  # Raises AppTest's own error.

    monkeypatch.setattr(manifest_scanner, "scan_component_manifests", list)
    monkeypatch.setattr(local_script_runner, "require_widgets_deltas", wait)


@pytest.fixture(autouse=True)
def valid_charts(monkeypatch):
    """Every chart that a page draws must fit Vega-Lite's schema."""
    draw = st.vega_lite_chart

    def checked(spec, **options):
        validate(spec)
        return draw(spec=spec, **options)

    monkeypatch.setattr(st, "vega_lite_chart", checked)


@pytest.fixture(scope="module")
def browser():
    if not driving.find_chromium():
        assert not os.environ.get("CI"), "Chromium is not installed."
        pytest.skip("Needs Chromium or Chrome on PATH, or its path in LAGO_CHROMIUM.")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * driving.PATIENCE)
    with sync_playwright() as playwright:
        yield driving.launch(playwright, *THRIFTY)


@pytest.fixture
def page(browser):
    """A browser tab. The test fails if it asks anything of another host."""
    tab, asked = driving.new_page(browser, reduced_motion="reduce"), []
    tab.context.add_init_script(STILL)
    tab.on("request", lambda request: asked.append(request.url))
    yield tab
    tab.context.close()
    assert [
        url for url in asked if not url.startswith(("http://127.0.0.1", "data:", "blob:"))
    ] == []
