"""Take the manual's screenshots: `python -m scripts.screenshots`."""

import io
import tempfile

from PIL import Image
from playwright.sync_api import sync_playwright

from lago_app.locations import ASSETS
from tests.app import driving


def play_two_stages(page):
    for stage in (1, 2):
        page.get_by_role("button", name=f"Run stage {stage}").click()
        driving.settle(page)


def share_a_budget(page):
    driving.press(page, "Upload or paste a list")
    driving.press(page, "Try a simulated list")
    driving.enter(page, "Exact total budget", 1_500_000)
    page.reload()
    driving.settle(page)


PAGES = {
    "start": None,
    "data": None,
    "fit": None,
    "optimal": None,
    "map": None,
    "scale-up": share_a_budget,
    "learn": play_two_stages,
}

if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as home,
        driving.serving(home) as address,
        sync_playwright() as playwright,
    ):
        page = driving.new_page(driving.launch(playwright, "--font-render-hinting=none"))
        for name, prepare in PAGES.items():
            page.goto(address if name == "start" else f"{address}/{name}")
            driving.settle(page)
            if prepare:
                prepare(page)
            page.mouse.move(0, 767)
            page.wait_for_timeout(1500)
            picture = Image.open(io.BytesIO(page.screenshot()))
            picture.save(ASSETS / "screenshots" / f"{name}.png", optimize=True)
