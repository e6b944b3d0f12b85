"""Whether the table of assumptions keeps out of the answer's way, in Chromium.

Run `python -m benchmarks.assumptions` on an otherwise idle machine: these are wall-clock times.
"""

import statistics
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.response import nudge, watched
from benchmarks.timing import machine
from lago_app.intake import store
from lago_app.intake.examples import example
from lago_app.views.package.resting import TITLE
from tests.app import driving

ROUNDS = 5
# From letting go, the milliseconds until the answer is whole, and until the table has come.
TIMES = """(title) => { window.times = new Promise((resolve) => {
  let start, answer;
  addEventListener("pointerup", () => (start = performance.now()), {once: true, capture: true});
  const look = () => {
    const text = document.body.textContent, now = performance.now() - start;
    if (start && !text.includes("Let go to see")) answer ??= now;
    if (start && text.includes(title)) resolve([answer ?? Infinity, now]);
    else requestAnimationFrame(look);
  };
  look();
}); }"""


def measure(page):
    """How often the table showed under a held slider, and the two median times."""
    shown, times = 0, []
    for turn in range(ROUNDS):
        nudge("Price", 0.1, page, turn)
        driving.settle(page)
        shown += TITLE in page.inner_text("body")
        page.evaluate(TIMES, TITLE)
        page.mouse.up()
        times.append(page.evaluate("times"))
    return shown, *map(statistics.median, zip(*times, strict=True))


def main():
    met = True
    print(machine())
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        browser = driving.launch(playwright)
        with driving.serving(home) as address:
            for name in ("vaccination", "screening"):
                store.add(store.FolderStore(Path(home)), example(name))
                shown, answer, table = measure(watched(browser, f"{address}/optimal"))
                met &= not shown and answer <= table
                print(
                    f"{name}: the table showed in {shown} of {ROUNDS} holds (none wanted). After "
                    f"letting go, the answer is whole in {answer:.0f} ms, and the table comes in "
                    f"{table:.0f} ms (no sooner wanted)"
                )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
