"""The app as people use it: a real server, driven in Chromium."""

import io
import json
import re
import subprocess
from itertools import cycle, product

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import lago_core as lago
from lago_app.schema.design import read_design
from lago_app.views.drawing import VERMILION
from lago_core.packages.response import response_of
from tests.app import studies
from tests.app.driving import (
    LAGO,
    downloaded,
    enter,
    free_port,
    go_to,
    new_page,
    open_tab,
    serving,
    settle,
    soon,
    type_in_cell,
    upload,
)

pytestmark = pytest.mark.browser


def cheapest_by_brute_force(frame, prices, target, model=None):
    """Among the library's predictions of every package; by default as an upload gets them."""
    roles = {"center": "center", "stage": "stage", "arm": "arm", "control": "control"}
    trial = lago.Trial.from_columns(frame, outcome="score", components=["days", "visits"], **roles)
    fit = lago.fit(trial, model or lago.recommended_model(trial, lago.Model(forecast="averaged")))
    grid = pd.DataFrame(product(range(5), range(11)), columns=["days", "visits"])
    means = response_of(fit.surface()).mean(grid.to_numpy())
    grid["cost"] = grid @ prices
    best = (
        grid.assign(lack=-means)[means >= target].sort_values(["cost", "lack"]).astype(int).iloc[0]
    )
    return f"{best.days} days and {best.visits} visits, for ${best.cost:,}"


def colours_of(canvas):
    image = Image.open(io.BytesIO(canvas.screenshot())).convert("RGB")
    return {f"#{bytes(colour).hex()}": n for n, colour in image.getcolors(1_000_000)}


def test_an_investigator_goes_from_a_spreadsheet_to_a_package_and_a_report(page, home, tmp_path):
    frame = studies.clinics().drop(columns=["cured", "region", "years", "falls"])
    with pd.ExcelWriter(tmp_path / "our trial.xlsx") as book:
        pd.DataFrame({"Read me": ["Entered in March"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="Results", index=False, startrow=2)
    with serving(home) as address:
        page.goto(f"{address}/data")
        upload(page, tmp_path / "our trial.xlsx")
        expect(page.get_by_text("360 patients in 12 centers over 2 stages")).to_be_visible()

        go_to(page, "Optimal package")
        expect(page.locator("h2").first).to_contain_text("Enter the goal and the prices")
        enter(page, "Price of one day ($)", 150)
        enter(page, "Price of one visit ($)", 100)
        enter(page, "Goal for score: at least", 62.5)
        before = cheapest_by_brute_force(frame, [150, 100], 62.5)
        expect(page.locator("h2").first).to_contain_text(before)

        page.get_by_role("slider", name="Price of one day").press("End")
        after = cheapest_by_brute_force(frame, [450, 100], 62.5)
        assert after.split(",")[0] != before.split(",")[0]
        expect(page.locator("h2").first).to_contain_text(after)

        go_to(page, "Confidence map")
        canvas = page.locator("canvas")
        soon(lambda: len(seen := colours_of(canvas)) > 200 and seen.get(VERMILION, 0) > 300)
        canvas.click(position={"x": 90, "y": 22})
        expect(page.get_by_text("0 days and 10 visits: $1,000")).to_be_visible()
        expect(page.locator("#vg-tooltip-element")).to_contain_text("0 days, 10 visits")
        members = pd.read_csv(downloaded(page, "Confidence set (CSV)", tmp_path))
        assert (members["Interval low"] <= 62.5).all() and (members["Interval high"] >= 62.5).all()
        expect(page.get_by_text(f"holds {len(members)} of 55")).to_be_visible()

        go_to(page, "Report")
        assert after in downloaded(page, "Report (HTML)", tmp_path).read_text("utf-8")
        saved = downloaded(page, "Study for the script", tmp_path)
    printed = subprocess.run([*LAGO, "analyze", saved, "--json"], capture_output=True, check=True)
    assert f"${json.loads(printed.stdout)['recommendation']['cost']:,.0f}" in after


def type_row(page, row, cells):
    grid = page.get_by_test_id("stDataFrame")
    for column, cell in enumerate(cells):
        width = grid.bounding_box()["width"]
        x, y = 80 + (width - 80) * (column + 0.5) / len(cells), 33 * (row + 1.5)
        type_in_cell(page, x, y, cell)


def test_typed_rows_survive_a_page_switch_a_refresh_and_a_restart(page, home):
    rows = [["NA", "1", "control", "0", "5", "20"], ["01", "2", "=1", "3", "12", "25"]]
    port = free_port()

    def shows(expected):
        open_tab(page, "Type or paste")
        soon(lambda: studies.kept(home).table.frame.to_numpy().tolist(), expected)
        for number, row in enumerate(expected):
            expect(page.get_by_test_id(f"glide-cell-2-{number}")).to_have_text(row[0])

    with serving(home, port=port) as address:
        page.goto(f"{address}/data")
        open_tab(page, "Type or paste")
        page.get_by_role("button", name="Start a blank table").click()
        enter(page, "The components, with commas between", "visits")
        page.get_by_role("button", name="Start as a new study").click()
        page.keyboard.press("Escape")
        settle(page)
        type_row(page, 0, rows[0])
        settle(page)
        go_to(page, "Model fit")
        go_to(page, "Data")
        shows(rows[:1])
        type_row(page, 1, rows[1])
        settle(page)
        page.reload()
        shows(rows)
    with serving(home, port=port) as address:
        page.goto(f"{address}/data")
        shows(rows)
        expect(page.get_by_text("45 patients in 2 centers")).to_be_visible()


def test_users_text_stays_text_on_every_page(page, home):
    studies.keep(home, studies.STUDIES["awkward names"]())
    complaints = []
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("dialog", lambda dialog: complaints.append(dialog.message))
    main = page.get_by_test_id("stMain")
    with serving(home) as address:
        page.goto(address)
        for title in ("Start", "Data", "Model fit", "Optimal package", "Confidence map"):
            go_to(page, title)
            for name in (studies.AWKWARD["days"], studies.AWKWARD["visits"]):
                spelt = re.compile("\u2060?".join(map(re.escape, name)))
                expect(main, title).to_contain_text(spelt, use_inner_text=True)
            soon(lambda: len(colours_of(main.locator(".vega-embed canvas").first)) > 20)
            expect(main.locator(".katex, img, a[href*=':9']"), title).to_have_count(0)
    assert complaints == []


def test_a_teacher_shows_a_what_if_and_plays_a_trial_by_keyboard(page, home):
    def press(label):
        page.get_by_role("button", name=label).press("Enter")
        settle(page)

    with serving(home) as address:
        page.emulate_media(color_scheme="dark")
        page.goto(address)
        expect(page.locator("h2").first).to_be_in_viewport(ratio=1)
        expect(page.locator("canvas")).to_be_in_viewport(ratio=1)
        page.get_by_role("link", name="Change the prices or the goal").press("Enter")
        page.get_by_role("slider", name="Goal for").press("End")
        expect(page.locator("h2").first).to_contain_text("No package within the bounds")
        expect(page.get_by_role("button", name="Reset the sliders")).to_be_enabled()
        press("Reset the sliders")
        expect(page.locator("h2").first).to_contain_text("The cheapest package is")

        go_to(page, "Learn")
        for stage in (1, 2, 3):
            press(f"Run stage {stage}")
            expect(page.locator("h2").first).to_contain_text(f"After stage {stage}")
            if stage < 3:
                press("Set all to the best guess")
        press("Reveal the truth")
        expect(page.get_by_text("Never adapted").first).to_be_in_viewport()
        open_tab(page, "Ignoring clustering")
        expect(page.locator("h2").first).to_contain_text("holds the true effect in 7")


def test_quick_or_unreadable_entries_are_never_dropped_in_silence(page, home):
    def components():
        return studies.kept(home).settings.components

    def starts_with(package):
        file = home / "design.toml"
        return file.exists() and package in read_design(file.read_bytes(), "it").start.packages

    studies.keep(home, studies.plain())
    with serving(home) as address:
        page.goto(f"{address}/optimal")
        settle(page)
        open_tab(page, "Doses and center")
        entries = {
            "Exact price of days": 410,
            "Exact price of visits": 95,
            "Most dose for visits": 12,
        }
        for label, value in entries.items():
            page.get_by_label(label, exact=True).fill(str(value))
        go_to(page, "Confidence map")
        soon(lambda: [(c.cost[1], c.bounds[1]) for c in components()], [(410, 4), (95, 12)])

        go_to(page, "Optimal package")
        enter(page, "Exact price of days", "")
        expect(page.get_by_label("Exact price of days")).to_have_value("410")
        assert components()[0].cost[1] == 410

        open_tab(page, "Costs and rules")
        page.get_by_text("Cost curves").click()
        settle(page)
        page.get_by_text("Quotes", exact=True).click()
        settle(page)
        type_row(page, 0, ["1", "500"])
        type_row(page, 1, ["3", "nine"])
        expect(page.get_by_text("Row 2 of column 'Total cost' holds 'nine'")).to_be_visible()
        type_row(page, 1, ["3", "900"])
        soon(lambda: components()[0].cost, (300, 200))

        go_to(page, "Design a trial")
        page.get_by_text("All other settings").click()
        open_tab(page, "First packages")
        type_row(page, 1, ["2,5", "4"])
        soon(lambda: starts_with((2.5, 4)))
        for typed, told in (("two", "holds 'two'"), ("-2", "The dose of training cannot be -2")):
            settle(page)
            type_row(page, 1, [typed, "4"])
            expect(page.get_by_text(told)).to_be_visible()
        assert starts_with((2.5, 4))


def test_the_answer_follows_a_drag_and_is_saved_on_release(page, home):
    frame = studies.clinics()
    studies.keep(home, studies.plain(covariates=()))

    def price():
        return studies.kept(home).settings.components[0].priced_cost[1]

    with serving(home) as address:
        page.goto(f"{address}/optimal")
        settle(page)
        slider = page.get_by_role("slider", name="Price of one day ($)")
        box = slider.bounding_box()
        slider.hover()
        page.mouse.down()
        for share in (0.1, 0.9, 0.05):
            page.mouse.move(box["x"] + share * box["width"], box["y"] + 10, steps=25)
            held = int(slider.input_value())
            expected = cheapest_by_brute_force(frame, [held, 100], 62.5, lago.Model())
            expect(page.locator("h2").first).to_contain_text(expected)
            assert price() == 300
        page.mouse.up()
        settle(page)
        expect(page.get_by_label("Exact price of days")).to_have_value(str(held))
        soon(price, held)

        slider.press("ArrowRight")
        settle(page)
        expect(page.get_by_label("Exact price of days")).to_have_value(str(held + 2))
        page.get_by_role("button", name="Reset the sliders").click()
        expect(slider).to_have_value("300")
        enter(page, "Exact price of days", 123.45)
        expect(slider).to_have_attribute("aria-valuetext", "123.45")
        slider.press("End")
        go_to(page, "Confidence map")
        soon(price, 370)
        go_to(page, "Optimal package")
    # With the server gone, a move cannot be saved, and the slider does not pretend that it was.
    slider.dispatch_event("keydown")
    slider.evaluate("s => { s.value = 7; s.dispatchEvent(new Event('input')); }")
    expect(slider).to_have_value("7")
    slider.dispatch_event("keyup")
    expect(slider).to_have_value("370")


TYPED = {
    "12,5": 12.5,
    "0,125": 0.125,
    "3,14159": 3.14159,
    "1,250": 1250,
    "1,250.75": 1250.75,
    "1.250,5": 1250.5,
    "2,500,000": 2500000,
    "2,50,000": 250000,
    "1.375": 1.375,
}


def test_a_comma_is_read_as_its_writer_means_it(browser, home):
    studies.keep(home, studies.plain())
    with serving(home) as address:
        for language, own in (("en-US", {}), ("de-DE", {"1,250": 1.25})):
            page = new_page(browser, locale=language)
            page.goto(f"{address}/optimal")
            settle(page)
            box = page.get_by_label("Exact price of days")
            slider = page.get_by_role("slider", name="Price of one day")
            ways = cycle([page.keyboard.type, page.keyboard.type, page.keyboard.insert_text])
            for (typed, meant), end in zip((TYPED | own).items(), cycle(["Enter", "Tab"])):
                box.select_text()
                next(ways)(typed)
                box.press(end)
                expect(slider, language).to_have_attribute("aria-valuetext", f"{meant:,}")
                soon(lambda: studies.kept(home).settings.components[0].cost[1], meant)
            page.context.close()
