"""Filling in a design, drawing its allocation and preparing its document, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from lago_app.analysis.design.presets import scratch
from lago_app.schema.design import read_design
from lago_app.schema.files import write_settings
from tests.app import driving

TYPED = {
    "The goal is at least (%)": "30",
    "With 5 days of training alone, it is (%)": "27",
    "With 12 coaching visits alone, it is (%)": "28",
    "Without intervention it is (%)": "20",
}


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()
    driving.settle(page)


@pytest.mark.browser
def test_what_was_typed_and_drawn_stays_and_one_press_prepares_the_document(page, home):
    def saved():
        return read_design((home / "design.toml").read_bytes(), "saved")

    home.mkdir()
    few = scratch().changed("simulation", trials=10, averaged_trials=1)
    (home / "design.toml").write_bytes(write_settings(few))
    with driving.serving(home) as address:
        body = page.locator("body")
        page.goto(f"{address}/design")
        driving.settle(page)
        choose(page, "Kind", "Yes or no")
        choose(page, "Layout", "Stepped wedge")
        for label, value in TYPED.items():
            driving.enter(page, label, value)
        for label, value in TYPED.items():
            expect(page.get_by_label(label, exact=True)).to_have_value(value)
        expect(body).to_contain_text("formula gives")
        driving.soon(lambda: (saved().goal.target, saved().goal.direction), (0.3, "at-least"))

        driving.open_tab(page, "Planning document")
        page.get_by_text("Draw the allocation").click()
        strata = page.get_by_label("Their strata, line by line")
        strata.fill("town\nrural\n" * 12)
        strata.press("Control+Enter")
        driving.settle(page)
        driving.press(page, "Draw at random")
        driving.soon(lambda: len(saved().allocation.places), 24)
        places = saved().allocation.places
        assert sum((place.start, place.stratum) == (2, "town") for place in places) == 2
        driving.enter(page, "Centers", 25)
        strata.fill("town\nrural\n" * 12 + "town")
        strata.press("Control+Enter")
        expect(body).to_contain_text("There is no place yet for C25")
        driving.press(page, "Draw for the new center only")
        driving.soon(lambda: saved().allocation.places[:-1], places)

        page.get_by_role("button", name="Prepare the planning document").click()
        expect(body).to_contain_text(re.compile(r"Simulation \d+ of 28"), timeout=60_000)
        page.get_by_text("Draw the allocation").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="Planning document (HTML)").click()
        written = download.value.path().read_text("utf-8")
        assert "in 2 strata" in written and "C25 joined later" in written
        expect(body).not_to_contain_text("A first look")
