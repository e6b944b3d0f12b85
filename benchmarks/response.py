"""How quickly the answer and its picture follow a slider, in Chromium, against a bare page.

It times one move, from the hand to the repainted page, and counts the answers during a long drag.

Run `python -m benchmarks.response` on an otherwise idle machine: these are wall-clock times.
"""

import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from playwright.sync_api import sync_playwright

from benchmarks.scale_up import listed
from benchmarks.timing import machine
from lago_app.intake import store
from lago_app.intake.examples import FIRST_EXAMPLE, example
from lago_app.intake.files import Study
from lago_app.schema.shared import LimitKeys
from lago_app.schema.study import Also
from lago_app.tables import table_of
from tests.app import driving

ROUNDS = 21
DRAGS = 3
DRAG_SECONDS = 4
LEAST_RATE, OTHER_RATES = 5, {"Rules": 3, "What-if": 10}
# The words in each slider's name, and which of those that have them.
SLIDERS = {
    "Price": ("Price of", 1),
    "Goal": ("Goal for", 0),
    "Budget": ("Budget for", 0),
    "Horizon": ("Plan for", 0),
    "Effect": ("Gain from", 0),
    "Total budget": ("Total budget", 0),
}
# The shares of its length that a long drag passes. A price goes down, since the answer stands still
# once a component is too dear to buy. A horizon or an effect has few values, so goes to and fro.
ROUTES = {
    "Price": [0.3, 0.05],
    "Goal": [0.3, 0.75],
    "Budget": [0.3, 0.6],
    "Horizon": [0.15, 0.95, 0.15, 0.95, 0.15, 0.75],
    "Effect": [0.45, 0.9, 0.45, 0.75],
    "Total budget": [0.1, 0.6],
}
OF_OPTIMAL = ("Price", "Goal", "Budget", "Horizon")
# The clock stops at the frame after the last stroke on a canvas or the last change of text.
CLOCK = """
window.clock = {};
window.answers = 0;
const note = () => {
  if (clock.waiting) return;
  clock.waiting = true;
  requestAnimationFrame(() => setTimeout(() => {
    clock.waiting = false;
    clock.end = performance.now();
    if (window.painted && window.answered) [answers, painted, answered] = [answers + 1, 0, 0];
  }));
};
for (const name of ["pointerup", "input"]) {
  addEventListener(name, () => { clock = {start: performance.now()}; }, true);
}
const stroke = CanvasRenderingContext2D.prototype.stroke;
CanvasRenderingContext2D.prototype.stroke = function (...given) {
  clock.painted = window.painted = true;
  note();
  return stroke.apply(this, given);
};
new MutationObserver((changes) => {
  const answer = "h2, [data-testid=stCaptionContainer], [data-testid=stMarkdown]";
  if (changes.some((c) => (c.target.parentElement ?? document.body).closest(answer))) {
    clock.answered = window.answered = true;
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


def drag(page, turn):
    """Drag the bare page's slider a little to the left, or back again, and let go."""
    box = page.get_by_test_id("stSliderThumbValue").first.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] + 6
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + (25 if turn % 2 else -25), y, steps=2)
    page.wait_for_timeout(120)
    page.mouse.up()


def point_at(page, box, share):
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)


def slider_of(page, name):
    words, place = SLIDERS[name]
    return page.get_by_role("slider", name=words).nth(place)


def nudge(name, share, page, turn):
    """Let go of the last slider, then move this one and hold it."""
    page.mouse.up()
    driving.settle(page)
    point_at(page, slider_of(page, name).bounding_box(), share + turn % 2 / 7)
    page.mouse.down()


def long_drag(page, name, folder, end):
    """Answers a second, milliseconds from the hand's stop to the last one, and saves."""
    kept, slider, route = store.FolderStore(folder), slider_of(page, name), ROUTES[name]
    slider.scroll_into_view_if_needed()
    box, revisions = slider.bounding_box(), set()
    point_at(page, box, route[0])
    page.mouse.down()
    before, start = page.evaluate("answers"), time.perf_counter()
    while (share := (time.perf_counter() - start) / DRAG_SECONDS) < 1:
        point_at(page, box, np.interp(share, np.linspace(0, 1, len(route)), route))
        revisions.add(kept.revision(kept.latest()))
        time.sleep(1 / 120)
    rate = (page.evaluate("answers") - before) / (time.perf_counter() - start)
    point_at(page, box, end)
    lag = milliseconds(page)
    page.mouse.up()
    driving.settle(page)
    revisions.add(kept.revision(kept.latest()))
    if name != "Total budget":
        page.get_by_role("button", name="Reset the sliders").dispatch_event("click")
    driving.settle(page)
    return rate, lag, len(revisions) - 1


def long_drags(browser, address, folder):
    found = long_drags_of_open_study(browser, address, folder)
    for title, study, *where in (
        ("Seven components", example("screening")),
        ("Rules", with_rules()),
        ("What-if", example("betterbirth"), "optimal", ("Price", "Effect")),
        ("300 facilities", listed(300), "scale-up", ("Total budget",)),
    ):
        store.add(store.FolderStore(folder), study)
        own = long_drags_of_open_study(browser, address, folder, *where)
        found |= {f"{title}: {name}": drag for name, drag in own.items()}
    store.add(store.FolderStore(folder), example(FIRST_EXAMPLE))
    return found


def with_rules():
    """Six components, two goals and five rules."""
    study = example("screening")
    first, second, third, fourth, *rest = study.settings.components[:6]
    components = (
        replace(first, setup=300),
        replace(second, needs=(first.column,)),
        replace(third, excludes=(rest[0].column,)),
        replace(fourth, needs=(rest[1].column,), per_patient=0.1),
        *rest,
    )
    limits = tuple(
        LimitKeys(name, {c.column: 1 / c.bounds[1] for c in some}, 2.5)
        for name, some in (("hours", components[:4]), ("rooms", components[2:]))
    )
    also = Also(name="first stages", where={"stage": (1, 2)}, target=0.5)
    settings = replace(study.settings, components=components, limits=limits, also=(also,))
    return Study(settings.changed("goal", target=0.6), study.table)


def long_drags_of_open_study(browser, address, folder, path="optimal", sliders=OF_OPTIMAL):
    page, found = watched(browser, f"{address}/{path}"), {}
    for name in sliders:
        route = ROUTES[name]
        if name in ("Budget", "Horizon"):
            driving.open_tab(page, "Budget")  # The second click shuts it.
        if slider_of(page, name).count():
            ends = route[-1] + (0.1 if name == "Horizon" else 0.04) + 0.02 * np.arange(DRAGS)
            found[name] = np.median([long_drag(page, name, folder, end) for end in ends], axis=0)
        elif name != "Horizon":
            raise LookupError(f"The page has no slider named '{SLIDERS[name][0]}'.")
    page.context.close()
    return found


def watched(browser, address):
    page = driving.new_page(browser)
    page.add_init_script(CLOCK)
    page.goto(address)
    driving.settle(page)
    return page


def switch_view(page, turn):
    page.get_by_text("Chance" if turn % 2 else "Outcome", exact=True).click()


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
        "Bare page": (bare, drag),
        "Bare page with idle controls": (f"{bare}?controls", drag),
    }
    for rows, address in (("the example's", small), ("1,000,000", large)):
        cases |= {
            f"Price slider, {rows} rows": (f"{address}/optimal", partial(nudge, "Price", 0.1)),
            f"Goal slider, {rows} rows": (f"{address}/optimal", partial(nudge, "Goal", 0.4)),
            f"Map view, {rows} rows": (f"{address}/map", switch_view),
        }
    pages = {address: watched(browser, address) for address in {a for a, _ in cases.values()}}
    times = {name: [] for name in cases}
    for turn in range(ROUNDS + 2):
        for name, (address, act) in cases.items():
            act(pages[address], turn)
            times[name].append(milliseconds(pages[address]))
    for page in pages.values():
        page.context.close()
    return {name: statistics.median(found[2:]) for name, found in times.items()}


def main():
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        addresses = servers(stack, Path(folder))
        browser = driving.launch(stack.enter_context(sync_playwright()))
        drags = long_drags(browser, addresses[1], Path(folder) / "small")
        times = measure(browser, *addresses)
    print(machine())
    for name in list(times)[:2]:
        print(f"{name}: {times[name]:.0f} ms")
    met = True
    for name, taken in list(times.items())[2:]:
        smaller = name.replace("1,000,000", "the example's")
        baseline, most = ("Bare page", 2) if smaller == name else (smaller, 1.2)
        ratio = taken / times[baseline]
        met &= ratio <= most
        print(f"{name}: {taken:.0f} ms, {ratio:.2f} times '{baseline}' (at most {most} wanted)")
    for name, (rate, lag, saves) in drags.items():
        least = OTHER_RATES.get(name.partition(":")[0], LEAST_RATE)
        met &= rate >= least and saves == 1
        print(
            f"{name} slider, dragged: {rate:.1f} answers a second (at least {least} wanted), "
            f"saves: {saves:.0f}. The last answer comes {lag:.0f} ms after the hand stops, "
            f"{lag / times['Bare page']:.2f} times 'Bare page'"
        )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
