"""Training once and visits every quarter, from an upload to the centers' sheets."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from lago_app.locations import ASSETS
from tests.app import studies
from tests.app.driving import (
    downloaded,
    enter,
    go_to,
    open_tab,
    opened,
    press,
    ran,
    serving,
    settle,
    upload,
    words,
)
from tests.app.test_report import Parsed
from tests.running.test_timing import ROWS, new_from

TABLE = ASSETS / "examples" / "vaccination-simulated.csv"


@pytest.mark.browser
def test_the_first_example_goes_from_its_table_to_the_sheets(page, home, tmp_path):
    (own := tmp_path / "our trial.csv").write_bytes(TABLE.read_bytes())
    with serving(home) as address:
        page.goto(f"{address}/data")
        upload(page, own)
        taken = re.compile(r"training days.*once, and.*outreach visits.*in each quarter", re.S)
        expect(page.locator(".st-key-phrases-2")).to_have_text(taken)
        go_to(page, "Optimal package")
        enter(page, "Price of one training day ($)", 700)
        enter(page, "Price of one outreach visit ($)", 60)
        enter(page, page.get_by_label("Goal for").first.get_attribute("aria-label"), 80)
        expect(page.locator("h2").first).to_contain_text("days once, then")
        expect(page.locator("h2").first).to_contain_text("a center over 7 quarters")

        # A refused figure is told at once, and forgotten with the next.
        refusal = page.get_by_test_id("stAlert").filter(has_text="must be at least 1")
        enter(page, "Exact number of quarters", 0)
        expect(refusal).to_be_visible()
        expect(page.get_by_label("Exact number of quarters")).to_have_value("7")
        enter(page, "Exact number of quarters", 9)
        expect(page.locator("h2").first).to_contain_text("a center over 9 quarters")
        expect(refusal).to_be_hidden()

        page.get_by_role("slider", name="Plan for (quarters)").press("ArrowLeft")
        expect(page.locator("h2").first).to_contain_text("a center over 8 quarters")
        expect(page.get_by_text("and with no package, each with its 95% interval")).to_be_visible()
        expect(page.get_by_text("no center was followed for more than 7")).to_be_visible()
        settle(page)

        go_to(page, "Next stage")
        open_tab(page, "Record of decisions")
        press(page, "Record this decision")
        sheets = Parsed(downloaded(page, "Instructions", tmp_path)).text
    (record,) = studies.kept(home).settings.decisions
    had = pd.read_csv(TABLE).groupby("clinic")["training_days"].sum()
    for name, plan in record.centers.items():
        days, visits = (plan.to_give or plan.package).values()
        sheet = sheets.split(name)[1].split("Component")[0]
        assert days + had[name] == plan.package["training_days"]
        assert plan.cost == 700 * days + 8 * 60 * visits
        assert f"{visits:g} outreach visits a quarter" in sheet and ("once" in sheet) == (days > 0)


def test_a_dose_that_never_changes_is_asked_about_beside_its_price(home):
    studies.keep(home, new_from(ROWS.assign(days=ROWS["total"])).study)
    app = opened("optimal")
    (asked,) = (c for c in app.get("button_group") if "paid once, or every month?" in c.label)
    ran(asked.set_value("in-total"))
    assert studies.kept(home).settings.ways == {"days": "in-total", "visits": "each-period"}
    assert re.search(r"days \(.*\) as a total so far, and visits", words(opened("data")))


def test_a_wrong_way_that_stops_the_analysis_can_be_changed_where_it_is_refused(home):
    study = new_from(ROWS).study
    wrong = study.settings.changed_item("components", 0, given="in-total")
    studies.keep(home, type(study)(wrong, study.table))
    app = opened("data")
    assert "cannot fall" in words(app)
    assert "cannot fall" not in words(ran(app.selectbox("components.0.given").set_value("once")))
