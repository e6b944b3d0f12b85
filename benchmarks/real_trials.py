"""What the recommended model and the honest chance cost in time and memory.

Usage: python benchmarks/real_trials.py [--no-million]
"""

import sys
import tempfile
from itertools import count
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from timing import machine, median_seconds
from whole_process import LAGO, run

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.model_choice import PAPER, RECOMMENDED, chosen
from lago_app.charts.marks import Marks
from lago_app.charts.package_map import cost_map
from lago_app.study.examples import EXAMPLES, FIRST_EXAMPLE, example
from lago_app.study.files import Study, pack_study
from lago_app.study.what_if import with_factor
from lago_app.wording import answers
from lago_app.wording.numbers import Numbers

MOST_BYTES = 1.5e9
MILLION = """
format = 1
data = {path = "trial.csv", center = "center", period = "period"}
outcome = {column = "done", kind = "binary"}
model = {center_effects = true, period_effects = true, variance = "jackknife"}
components = [
    {column = "days", bounds = [0, 5], cost = [0, 800]},
    {column = "visits", bounds = [0, 40], cost = [0, 100]},
]
covariates = [{column = "age"}]
goal = {target = 0.7}
"""


def within(label: str, ours: float, baseline: float, most: float) -> bool:
    met = ours <= most * baseline
    print(
        f"{label}: {ours * 1e3:,.1f} ms against {baseline * 1e3:,.1f} ms, {ours / baseline:.2f} "
        f"times as long (at most {most:g}: {'met' if met else 'MISSED'})"
    )
    return met


def whole_command(name: str, folder: Path) -> bool:
    """`lago analyze` on an example, under the recommended model against the paper's."""
    study, models = example(name), (RECOMMENDED, PAPER)
    for model in models:
        settings = chosen(StudyAnalysis(study), model)
        (folder / f"{model}.lago").write_bytes(pack_study(Study(settings, study.table)))
    commands = [["-c", LAGO, "analyze", f"{model}.lago", "--json"] for model in models]
    rounds = [[run(command, folder).seconds for command in commands] for _ in range(6)]
    ours, paper = map(median, zip(*rounds[1:], strict=True))
    return within(f"lago analyze, {name}", ours, paper, 1.5)


def price_change() -> bool:
    """The new answer and its picture with the honest chance, against the same without it."""
    start, moves = StudyAnalysis(example(FIRST_EXAMPLE)), count(1)
    assert start.decision.recommendation

    def answered() -> StudyAnalysis:
        moved = start.under(with_factor(start.settings, 0, 1 + next(moves) / 500))
        view = moved.decision.slice()
        cost_map(view, Numbers.of(moved), Marks(view.held))
        answers.headline(moved)
        return moved

    def with_chance() -> StudyAnalysis:
        moved = answered()
        assert moved.decision.recommendation
        answers.outcome(moved, moved.decision.recommendation)
        return moved

    ours, plain, later = median_seconds(
        with_chance, answered, lambda: answers.assurance(with_chance()), repeats=31
    )
    print(f"The sure package follows {(later - ours) * 1e3:.0f} ms later.")
    return within("A change of price", ours, plain, 3)


def million_rows(folder: Path) -> bool:
    """Center effects for 1,000 centers, on rows of which no two can be merged."""
    random = np.random.default_rng(1)
    center, period = random.integers(0, 1000, 10**6), random.integers(0, 6, 10**6)
    treated = period > center % 5
    days, visits = (treated * random.integers(0, top, (1000, 6))[center, period] for top in (6, 41))
    eta = random.normal(-0.5, 0.4, 1000)[center] + 0.2 * days + 0.025 * visits
    table = {"center": center, "period": period, "days": days, "visits": visits}
    table |= {
        "age": random.uniform(18, 80, 10**6),
        "done": random.binomial(1, 1 / (1 + np.exp(-eta))),
    }
    pd.DataFrame(table).to_csv(folder / "trial.csv", index=False)
    (folder / "study.toml").write_text(MILLION)
    done = run(["-c", LAGO, "analyze", "study.toml", "--json"], folder)
    met = done.peak_bytes <= MOST_BYTES and len(done.result["centers"]) == 1000
    print(
        f"A million rows, 1,000 center effects: {done.seconds:.1f} s, {done.peak_bytes / 1e9:.2f} "
        f"GB (at most {MOST_BYTES / 1e9:g}: {'met' if met else 'MISSED'})"
    )
    return met


def main() -> int:
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        met = [price_change(), *(whole_command(one, Path(name)) for one in EXAMPLES)]
        if "--no-million" not in sys.argv:
            met.append(million_rows(Path(name)))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
