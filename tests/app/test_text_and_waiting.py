"""Odd characters, figures that must not read as nothing, long waits, and a phone's screen."""

import base64
import io
import json
import re
import sys
import threading
import unicodedata
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pytest
from msgspec.structs import replace
from PIL import Image
from playwright.sync_api import expect

from lago_app import waiting
from lago_app.analysis.next_stage import centers
from lago_app.analysis.study import StudyAnalysis
from lago_app.commands import terminal
from lago_app.intake.files import Study, pack_study
from lago_app.render import export
from lago_app.schema.study import Also, NextStage, Outcome, StudyComponent, StudyGoal
from lago_app.tables import table_of
from lago_app.ui import display
from lago_app.views import numbers as say
from lago_app.views.fit.forest import forest
from lago_app.views.next_stage.centers import learning
from lago_app.views.package import about_rules, answers, maps
from tests.app import driving
from tests.app.studies import clinics, plain
from tests.cli.studies import lago

ODD = "a\x0b\x1b[2J\x07\rb\x9b\x7f\u2028\uffffc"
TEXTS, CUFFS = (StudyComponent(n, (0, 1), (0, 10), step=1) for n in ("SMS reminders", "home cuffs"))


def controls(text):
    return {c for c in text if unicodedata.category(c) in ("Cc", "Cn", "Zl")} - {"\n", "\t"}


def test_control_characters_reach_neither_a_terminal_nor_a_report(tmp_path):
    rows = clinics().assign(center=lambda rows: rows["center"] + ODD)
    settings = plain(title=ODD, currency=f"{ODD}$", covariates=()).settings
    days, visits = settings.components
    settings = replace(settings, components=(replace(days, label=f"days {ODD}"), visits))
    (study := tmp_path / "s.lago").write_bytes(pack_study(Study(settings, table_of(rows))))
    said, refused = lago("analyze", study), lago("analyze", tmp_path / f"{ODD}.toml")
    assert "[2J" in said.out and "[2J" in refused.err
    assert not controls(said.out + said.err + refused.err)

    written = lago("report", study, "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_bytes().decode()
    assert "drawn" not in written.err and "could not be drawn" not in page and not controls(page)
    charts = [base64.b64decode(own) for own in re.findall('base64,([^"]+)"', page)]
    assert any("[2J" in "".join(ElementTree.fromstring(own).itertext()) for own in charts)


def test_a_chart_on_a_page_has_no_control_characters():
    spec = display.packed(forest([ODD], [(1, 0, 2)], ODD))
    names = [pa.ipc.open_stream(data).read_all().to_pydict() for data in spec["datasets"].values()]
    for part in (json.dumps(spec["layer"]), json.dumps(names)):
        assert "[2J" in part and "\\u001b" not in part


@pytest.mark.skipif(sys.platform != "linux", reason="Needs limits on memory.")
def test_a_limit_on_memory_is_not_blamed_where_there_is_none(tmp_path, monkeypatch):
    def stopped(_):
        raise EOFError

    monkeypatch.setattr("resource.getrlimit", lambda _: (-1, -1))
    monkeypatch.setattr(export.renderer, "_exchange", stopped)
    (study := tmp_path / "s.lago").write_bytes(pack_study(plain(goal=StudyGoal())))
    done = lago("report", study, "-o", tmp_path / "r.html")
    both = done.err + (tmp_path / "r.html").read_text("utf-8")
    assert done.status == 0 and export.STOPPED in done.err and "ulimit" not in both


def test_what_is_left_out_never_leads_what_is_given():
    analysis = StudyAnalysis(plain())
    days, visits = analysis.settings.components
    numbers = say.Numbers(replace(analysis.settings, components=(TEXTS, CUFFS)), 1)
    assert numbers.package({"SMS reminders": 0, "home cuffs": 1}) == (
        "home cuffs and no SMS reminders"
    )
    view = type("View", (), {"held": np.array([1, 2, 0, 1]), "axes": (0, 1)})
    four = replace(analysis.settings, components=(days, visits, TEXTS, CUFFS))
    assert maps.held_doses(four, view).endswith(": home cuffs and no SMS reminders.")
    assert say.amounts([(visits, 0), (CUFFS, 1)]) == ["home cuffs", "0 visits"]
    assert say.amounts([(days, 0), (visits, 2)]) == ["0 days", "2 visits"]


def test_an_equal_cost_is_neither_more_nor_less():
    free = tuple(replace(c, cost=(100, 0)) for c in plain().settings.components)
    analysis = StudyAnalysis(plain(components=free, next_stage=NextStage(explore=0.5)))
    assert "That costs the same in all" in learning(analysis)
    money = say.Numbers.of(analysis).money
    sides = [say.apart(extra, money, among=900) for extra in (5, -0.5, 1e-12, 0)]
    assert sides == ["$5 more", "$0.500 less", "the same", "the same"]


@pytest.mark.parametrize(
    ("outcome", "goal", "words"),
    [
        (None, {"target": 0.004}, "at least 0.004"),
        (None, {"change": 0.004}, "a rise of at least 0.004"),
        (None, {"target": 62.125}, "at least 62.125"),
        (Outcome("cured", kind="binary"), {"target": 0.00004}, "at least 0.004%"),
    ],
)
def test_a_goal_is_printed_as_it_was_given(outcome, goal, words):
    changes = {"outcome": outcome} if outcome else {}
    also = Also(name="north", where={"region": ("north",)}, **goal)
    analysis = StudyAnalysis(plain(goal=StudyGoal(**goal), also=(also,), covariates=(), **changes))
    assert f"is {words}." in answers.outcome(analysis, analysis.decision.recommendation)
    assert about_rules.wanted(analysis, also).endswith(words.removeprefix("a rise of "))


def test_a_small_figure_is_not_printed_as_nothing():
    assert [say.stated(x, 1) for x in (0.01 / 3, 200 / 3, 1e-15)] == ["0.003", "66.7", "0"]
    dose = StudyComponent("hours", (0, 100), (0, 1))
    assert [say.dose_text(dose, x) for x in (0.004, 1e-12)] == ["0.004", "0"]


class Screen(io.StringIO):
    def __init__(self, live):
        super().__init__()
        self.live, self.counted = live, threading.Event()

    def isatty(self):
        return self.live

    def write(self, text):
        if "8 of 12" in text:
            self.counted.set()
        return super().write(text)


@pytest.mark.parametrize("live", [True, False])
def test_a_long_wait_says_how_far_it_has_come(tmp_path, monkeypatch, live):
    screen, choose = Screen(live), centers.packages_for

    def slowly(fit, problem, some, *rest):
        assert len(some) == 8 or screen.counted.wait(60)
        return choose(fit, problem, some, *rest)

    for module, name, value in (
        (waiting, "PATIENCE", 0),
        (terminal, "LOGGED_EVERY", 0),
        (centers, "AT_ONCE", 8),
        (centers, "packages_for", slowly),
        (sys, "stderr", terminal.Output(screen)),
    ):
        monkeypatch.setattr(module, name, value)
    with terminal.progress():
        assert len(StudyAnalysis(plain()).centers) == 12
    *lines, last, _ = screen.getvalue().split("\r" if live else "\n")
    assert any(own.startswith("Choosing each center's package: 8 of 12") for own in [*lines, last])
    assert last.isspace() == live


HELD_BACK = """
import os, sys, time
from lago_app.analysis import fit
from lago_app.cli import main
from lago_app.views.package import confidence

def held_back(work, hold=sys.argv[1]):
    def later(*arguments):
        while os.path.exists(hold):
            time.sleep(0.05)
        return work(*arguments)
    return later

fit.fit, confidence.examined = held_back(fit.fit), held_back(confidence.examined)
main(sys.argv[2:])
"""
PROGRESS = "getComputedStyle(document.querySelector('.stApp'), '::after')"


def shows_then_ends(page, step, hold):
    page.wait_for_function(f"{PROGRESS}.content.includes('{step} (')")
    hold.unlink()
    page.wait_for_function(f"!{PROGRESS}.getPropertyValue('--lago-step')")
    driving.settle(page)


@pytest.mark.browser
def test_a_phone_shows_what_it_waits_for_and_then_the_map_with_its_key(page, home, tmp_path):
    (hold := tmp_path / "hold").touch()
    port = driving.free_port()
    command = [sys.executable, "-c", HELD_BACK, hold, "--no-browser", "--port", str(port)]
    with driving.running(command, port, home) as address:
        page.set_viewport_size({"width": 390, "height": 844})
        page.goto(f"{address}/map")
        shows_then_ends(page, "Fitting the model", hold)

        expect(canvas := page.locator("canvas").first).to_be_visible()
        assert (box := canvas.bounding_box())["x"] + box["width"] <= 390
        pixels = np.asarray(Image.open(io.BytesIO(canvas.screenshot())).convert("RGB"), int)
        red, _, blue = np.moveaxis(pixels, -1, 0)
        # The bluest swatch lies under the plot and its axis, where nothing else is blue.
        assert (blue - red > 100)[500:].sum() > 150

        hold.touch()
        canvas.click(position={"x": 50, "y": 436})
        shows_then_ends(page, "Working", hold)
        expect(page.get_by_text("1 outreach visit a quarter: $420")).to_be_visible()

        header = {"x": 0, "y": 0, "width": 390, "height": 54}
        page.get_by_test_id("stMain").evaluate("main => main.scrollTo(0, 0)")
        clear = page.screenshot(clip=header)
        page.get_by_test_id("stMain").evaluate("main => main.scrollTo(0, 60)")
        assert page.screenshot(clip=header) == clear
