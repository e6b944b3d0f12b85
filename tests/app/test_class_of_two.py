"""`lago --classroom` itself, on this computer alone, with two students in Chromium."""

import psutil
import pytest
from playwright.sync_api import expect

from tests.app.driving import enter, go_to, new_page, open_tab, press, serving, settle

pytestmark = pytest.mark.browser


def listening(address):
    """The addresses on which the test's own server listens."""
    port = address.rpartition(":")[2]
    (server,) = (own for own in psutil.Process().children() if own.cmdline()[-1:] == [port])
    return {own.laddr.ip for own in server.net_connections() if own.status == psutil.CONN_LISTEN}


def slow_double_click(page, label, then):
    """The second click comes when the button `then` has taken the first one's place."""
    page.get_by_role("button", name=label).click()
    page.get_by_role("button", name=then).hover()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    settle(page)


def test_a_class_of_two_keeps_private_work_and_plays_the_same_trial(page, browser, home):
    def answer(student):
        return student.locator("h2").first

    with serving(home, "--classroom", "--local-only") as address:
        assert listening(address) == {"127.0.0.1"}
        page.goto(f"{address}/data")
        enter(page, "Study name", "Mine alone")
        go_to(page, "Learn")
        enter(page, "Seed", 7)
        page.get_by_role("button", name="Run stage 1").dblclick()
        settle(page)
        expect(answer(page)).to_contain_text("After stage 1")
        first = answer(page).inner_text()

        other = new_page(browser)
        other.goto(f"{address}/data")
        open_tab(other, "My studies")
        expect(other.get_by_role("button", name="Is open")).to_be_visible()
        assert "Mine alone" not in other.inner_text("body")
        go_to(other, "Learn")
        expect(other.get_by_label("Seed", exact=True)).to_have_value("11")
        enter(other, "Seed", 7)
        slow_double_click(other, "Run stage 1", then="Run stage 2")
        expect(answer(other)).to_have_text(first)
        press(other, "Run stage 2")
        slow_double_click(other, "Run stage 3", then="Reveal")
        expect(answer(other)).to_contain_text("After stage 3")
        press(other, "Reveal")
        expect(answer(other)).to_contain_text("The truth")
        other.context.close()

        page.reload()
        expect(answer(page)).to_have_text(first)
        expect(page.get_by_label("Seed", exact=True)).to_have_value("7")
        expect(page.get_by_test_id("stSidebar")).to_contain_text("Mine alone")
    assert not home.exists()
