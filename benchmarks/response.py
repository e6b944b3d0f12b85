"""From releasing a slider to the repainted answer and picture, in Chromium, against a bare page.

Run `python -m benchmarks.response` on an otherwise idle machine: these are wall-clock times.
"""

import statistics
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.timing import machine
from lago_app.study import store
from lago_app.study.examples import example
from lago_app.study.files import Study
from lago_app.tables import table_of
from tests.app import driving

ROUNDS = 21
# The clock stops at the frame after the last stroke on a canvas or the last change of text.
CLOCK = """
window.clock = {};
const note = () => {
  if (clock.waiting) return;
  clock.waiting = true;
  requestAnimationFrame(() => setTimeout(() => {
    clock.waiting = false;
    clock.end = performance.now();
  }));
};
addEventListener("pointerup", () => { clock = {start: performance.now()}; }, true);
const stroke = CanvasRenderingContext2D.prototype.stroke;
CanvasRenderingContext2D.prototype.stroke = function (...given) {
  clock.painted = true;
  note();
  return stroke.apply(this, given);
};
new MutationObserver((changes) => {
  const answer = "h3, [data-testid=stCaptionContainer]";
  if (changes.some((c) => (c.target.parentElement ?? document.body).closest(answer))) {
    clock.answered = true;
    note();
  }
}).observe(document, {subtree: true, characterData: true, childList: true});
"""


def million_rows():
    """The example's rows drawn again and again, each with a birth volume of its own."""
    study, rng = example("childbirth"), np.random.default_rng(0)
    frame = study.table.frame.sample(1_000_000, replace=True, random_state=0)
    frame["monthly_births"] = frame["monthly_births"].astype(float) + rng.random(len(frame)).round(
        3
    )
    return Study(study.settings, table_of(frame.reset_index(drop=True)))


def drag(page, slider, turn):
    """Drag a slider a little to the left, or back again."""
    box = page.get_by_test_id("stSliderThumbValue").nth(slider).bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] + 6
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + (25 if turn % 2 else -25), y, steps=2)
    page.wait_for_timeout(120)
    page.mouse.up()


def switch_view(page, turn):
    page.get_by_text("Predicted outcome" if turn % 2 else "Three zones", exact=True).click()


def milliseconds(page):
    page.wait_for_function("clock.painted && clock.answered", polling=250)
    page.wait_for_timeout(500)
    return page.evaluate("clock.end - clock.start")


def servers(stack, folder):
    port = driving.free_port()
    flags = ["--server.headless=true", f"--server.port={port}", "--logger.hideWelcomeMessage=true"]
    bare = [sys.executable, "-m", "streamlit", "run", "benchmarks/bare_page.py", *flags]
    store.add(store.FolderStore(folder / "large"), million_rows())
    return (
        stack.enter_context(driving.running(bare, port, folder)),
        stack.enter_context(driving.serving(folder / "small")),
        stack.enter_context(driving.serving(folder / "large")),
    )


def measure(browser, bare, small, large):
    """Median times by case. The cases take turns, and the first two rounds are not counted."""
    cases = {
        "Bare page": (bare, lambda p, t: drag(p, 0, t)),
        "Bare page with idle controls": (f"{bare}?controls", lambda p, t: drag(p, 0, t)),
    }
    for rows, address in (("7,342", small), ("1,000,000", large)):
        cases |= {
            f"Price slider, {rows} rows": (f"{address}/optimal", lambda p, t: drag(p, 2, t)),
            f"Goal slider, {rows} rows": (f"{address}/optimal", lambda p, t: drag(p, 0, t)),
            f"Map view, {rows} rows": (f"{address}/map", switch_view),
        }
    pages, times = {}, {name: [] for name in cases}
    for address in dict.fromkeys(address for address, _ in cases.values()):
        pages[address] = driving.new_page(browser)
        pages[address].add_init_script(CLOCK)
        pages[address].goto(address)
        driving.settle(pages[address])
    for turn in range(ROUNDS + 2):
        for name, (address, act) in cases.items():
            act(pages[address], turn)
            times[name].append(milliseconds(pages[address]))
    return {name: statistics.median(found[2:]) for name, found in times.items()}


def main():
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        addresses = servers(stack, Path(folder))
        times = measure(driving.launch(stack.enter_context(sync_playwright())), *addresses)
    print(machine())
    for name in list(times)[:2]:
        print(f"{name}: {times[name]:.0f} ms")
    met = True
    for name, time in list(times.items())[2:]:
        smaller = name.replace("1,000,000", "7,342")
        baseline, most = ("Bare page", 2) if smaller == name else (smaller, 1.2)
        ratio = time / times[baseline]
        met &= ratio <= most
        print(f"{name}: {time:.0f} ms, {ratio:.2f} times '{baseline}' (at most {most} wanted)")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
