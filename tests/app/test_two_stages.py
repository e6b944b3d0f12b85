"""A team's way from one stage to the next, by clicking alone."""

import pytest
from playwright.sync_api import expect

from tests.app.driving import enter, go_to, open_tab, press, serving, upload
from tests.intake import team

pytestmark = pytest.mark.browser


def answer(page):
    expect(page.locator("h2").first).to_contain_text("cheapest package")
    return page.locator("h2").first.inner_text()


def answer_from(page, address, path):
    page.goto(f"{address}/data")
    upload(page, path)
    press(page, "They got none")
    expect(page.get_by_role("button", name="October 2024 to")).to_be_visible()
    go_to(page, "Optimal package")
    prices = page.get_by_label("Price of")
    expect(prices).to_have_count(3)
    for label, price in zip(
        [p.get_attribute("aria-label") for p in prices.all()], (150, 40, 300), strict=True
    ):
        enter(page, label, price)
    enter(page, page.get_by_label("Goal for").first.get_attribute("aria-label"), 60)
    return answer(page)


def test_two_workbooks_give_the_answer_of_one_table_of_both(page, home, tmp_path):
    for name, stage in (("one", 1), ("two", 2), ("both", None)):
        (tmp_path / f"{name}.xlsx").write_bytes(team.workbook(*team.parts(stage)))
    with serving(home) as address:
        first = answer_from(page, address, tmp_path / "one.xlsx")
        go_to(page, "Next stage")
        open_tab(page, "Record")
        press(page, "Record this decision")
        go_to(page, "Data")
        open_tab(page, "Add the next stage")
        upload(page, tmp_path / "two.xlsx")
        expect(page.get_by_text("The earlier rows keep their doses.")).to_be_visible()
        press(page, "Add 900 rows")
        go_to(page, "Next stage")
        open_tab(page, "Record")
        expect(page.get_by_text("kept to the plan").first).to_be_visible()
        go_to(page, "Optimal package")
        added = answer(page)
    with serving(tmp_path / "another home") as address:
        assert first != added == answer_from(page, address, tmp_path / "both.xlsx")
