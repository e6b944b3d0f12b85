"""From a REDCap-style export to a report by clicking alone, in Chromium."""

import json
import subprocess

import pandas as pd
import pytest
import statsmodels.formula.api as smf
from playwright.sync_api import expect

from lago_app.locations import ASSETS
from tests.app.driving import LAGO, downloaded, enter, go_to, press, serving, upload

pytestmark = pytest.mark.browser

EXPORT = ASSETS / "examples" / "retention-simulated.csv"
DOSES = ASSETS / "examples" / "retention-doses-simulated.csv"


def tidied_with_pandas():
    rows = pd.read_csv(EXPORT).rename(columns={"redcap_data_access_group": "site"})
    rows["arm"] = rows.groupby("record_id")["arm"].transform("first")
    rows = rows[rows["care_status"].isin(["In care", "Not in care"])]
    rows = rows.merge(pd.read_csv(DOSES), how="left", on="site")
    rows = rows.fillna({"counselling_sessions": 0, "home_visits": 0})
    return rows.assign(y=(rows["care_status"] == "In care").astype(int))


def test_an_export_becomes_a_report_without_a_spreadsheet(page, home, tmp_path):
    tidy = tidied_with_pandas()
    with serving(home) as address:
        page.goto(f"{address}/data")
        upload(page, EXPORT)
        press(page, "Use each patient's values on all their rows")
        press(page, "The doses are in another table")
        upload(page, DOSES, within=page.get_by_test_id("stPopoverBody"))
        press(page, "They got none")
        press(page, "Treat 'UNK' as missing")
        press(page, "Leave out 'enrolment_arm_1'")
        summary = page.get_by_text(f"{len(tidy)} patients in 24 centers over 2 stages")
        expect(summary).to_be_in_viewport()
        arms = tidy["arm"].value_counts()
        analysed = f"Analysed {arms['control']} {arms['intervention']} {len(tidy)}"
        expect(page.get_by_role("row", name=analysed)).to_be_attached()

        go_to(page, "Optimal package")
        enter(page, "Price of one counselling session ($)", 60)
        enter(page, "Price of one home visit ($)", 45)
        enter(page, "Goal for probability of care status being In care: at least (%)", 70)
        go_to(page, "Report")
        report = downloaded(page, "Report (HTML)", tmp_path).read_text("utf-8")
        study = downloaded(page, "Study for the script", tmp_path)
    assert f"{len(tidy)} patients in 24 centers" in report
    printed = subprocess.run([*LAGO, "analyze", study, "--json"], capture_output=True, check=True)
    result = json.loads(printed.stdout)
    assert result["rows"] == {"read": 960, "used": len(tidy)}
    periods = " + C(stage)" if "stage[2]" in result["coefficients"] else ""
    tidy["stage"] = 1 + (tidy["record_id"] > 480)
    fit = smf.logit(f"y ~ counselling_sessions + home_visits{periods}", tidy).fit(disp=0)
    for name in ("counselling_sessions", "home_visits"):
        assert result["coefficients"][name]["estimate"] == pytest.approx(fit.params[name], 1e-5)
