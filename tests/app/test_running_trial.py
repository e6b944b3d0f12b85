"""From the plan of a stepped wedge to the report on a decision, in Chromium."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.app import studies
from tests.app.driving import downloaded, enter, go_to, open_tab, press, serving, settle, upload
from tests.app.test_report import Parsed

pytestmark = pytest.mark.browser

NOTE = "Agreed by the steering committee <b>today</b>"


def choose(page, label, *options):
    for option in options:
        box = page.get_by_role("combobox", name=label)
        box.click()
        box.fill(option)
        page.get_by_role("option", name=option).click()
        page.keyboard.press("Escape")
        settle(page)


def test_a_wedge_is_planned_tried_decided_on_and_reported(page, home, tmp_path):
    with serving(home) as address:
        page.goto(f"{address}/design")
        page.get_by_role("combobox", name="Start from").click()
        page.get_by_role("option", name="A stepped wedge in 24 clinics").click()
        expect(page.get_by_text("screening uptake").first).to_be_visible()
        open_tab(page, "Try one trial")
        press(page, "Send it to the Data page")
        expect(page.get_by_text("Opened simulated trial 1")).to_be_visible()

        # The team has only the first stage at first. The upload keeps the study's settings.
        rows = studies.kept(home).table.frame
        for stage, part in rows.groupby("stage"):
            part.to_csv(tmp_path / f"stage {stage}.csv", index=False)
        upload(page, tmp_path / "stage 1.csv")
        expect(page.get_by_text("that study's settings were kept").first).to_be_visible()

        go_to(page, "Next stage")
        open_tab(page, "Who starts when")
        enter(page, "Periods in all", 7)
        choose(page, "Centers that start in period 5", "C13")
        choose(page, "Centers that start in period 6", "C18")
        expect(page.locator("h2").first).to_contain_text(
            "the chance that the final test finds a benefit"
        )
        open_tab(page, "Record of decisions")
        page.get_by_label("Note: who decided").fill(NOTE)
        press(page, "Record this decision")
        expect(page.get_by_text("is on record, as decision 1")).to_be_visible()
        sheets = Parsed(downloaded(page, "Instructions", tmp_path)).text
        assert "From period 6, deliver" in sheets.split("C18")[1].split("C1")[0]
        (record,) = studies.kept(home).settings.decisions

        go_to(page, "Data")
        open_tab(page, "Add the next stage")
        upload(page, tmp_path / "stage 2.csv")
        press(page, f"Add {(rows['stage'] == '2').sum():,} rows")
        go_to(page, "Report")
        report = Parsed(downloaded(page, "Report (HTML)", tmp_path)).text
    assert studies.kept(home).settings.decisions == (record,)
    decided, followed = report.split("Decision 1, ")[1].split("What followed decision 1")
    assert NOTE in decided and "a goal of at least 52%" in decided and "Period 6" in decided
    assert record.checksum in followed.split("Settings at decision 1")[1]
    later = pd.read_csv(tmp_path / "stage 2.csv").query("center == 'C18' and period >= 6")
    row = followed.split("C18")[1].split("C19")[0]
    assert f"{record.centers['C18'].mean:.1%}" in row
    assert row.endswith(f"{later['outcome'].mean():.1%}")
    assert f"{len(rows):,} patients" in report
