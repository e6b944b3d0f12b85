"""What `given` costs: the time and memory of `lago analyze`, and whether a new horizon refits.

Usage: python benchmarks/over_time.py
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from timing import machine, timed
from whole_process import LAGO, Run, run

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.examples import FIRST_EXAMPLE, example
from lago_app.intake.what_if import with_horizon
from lago_core import dose_at_work
from lago_core.forecast.posterior import posterior_of

ROUNDS = 9
MOST_TIME = 1.5
# Twice the centers or the periods take twice the memory, above what the smallest trial takes.
MOST_GROWTH = 2.2
LARGEST = (2000, 520)
COMPONENTS = {  # how each is given, and the share that a period truly keeps
    "training": ("once", 0.9),
    "equipment": ("once", 1.0),
    "visits": ("each-period", 0.5),
    "calls": ("each-period", 0.0),
}


def write_wedge(centers: int, periods: int, folder: Path) -> None:
    random = np.random.default_rng(1)
    center, period = np.indices((centers, periods))
    age = period - 1 - center * (periods - 1) // centers
    table, eta = {"center": center, "period": period}, random.normal(-0.8, 0.3, (centers, 1))
    for name, (given, keeps) in COMPONENTS.items():
        once = given == "once"
        table[name] = random.integers(0, 6, age.shape) * (age == 0 if once else age >= 0)
        eta = eta + 0.1 * dose_at_work(table[name], keeps) * (1 if once else 1 - keeps)
    table |= {"size": np.full(age.shape, 40), "done": random.binomial(40, 1 / (1 + np.exp(-eta)))}
    rows = pd.DataFrame({name: column.ravel() for name, column in table.items()})
    rows.to_csv(folder / "trial.csv", index=False)


def analyzed(folder: Path, with_given: bool) -> Run:
    study = {
        "format": 1,
        "data": {"path": "trial.csv", "center": "center", "period": "period"},
        "outcome": {"column": "done", "kind": "binary", "size": "size"},
        "model": {"recommended": True, "forecast": "averaged"},
        "components": [
            {"column": name, "bounds": [0, 5], "step": 1, "cost": [0, 100]}
            | ({"given": given} if with_given else {})
            for name, (given, _) in COMPONENTS.items()
        ],
        "goal": {"target": 0.5},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    return run(["-c", LAGO, "analyze", "study.toml", "--json"], folder)


def said(line: str, met: bool) -> bool:
    print(f"{line} ({'met' if met else 'MISSED'})", flush=True)
    return met


def takes_little_longer(folder: Path) -> bool:
    write_wedge(24, 16, folder)
    rounds = [[analyzed(folder, given).seconds for given in (True, False)] for _ in range(ROUNDS)]
    ours, plain = np.min(rounds, axis=0)
    line = f"24 centers, 16 periods: {ours:.2f} s, against {plain:.2f} s without `given`"
    return said(f"{line}; {ours / plain:.2f} times, of {MOST_TIME}", ours <= MOST_TIME * plain)


def memory_is_linear(folder: Path) -> bool:
    (centers, periods), peaks = LARGEST, []
    for size in ((24, 16), (centers // 2, periods), (centers, periods // 2), LARGEST):
        write_wedge(*size, folder)
        done = analyzed(folder, with_given=True)
        peaks.append(done.peak_bytes / 1e9)
        print(f"{size[0]:,} centers, {size[1]} periods: {done.seconds:.1f} s, {peaks[-1]:.2f} GB")
    growth = (peaks[-1] - peaks[0]) / (np.array(peaks[1:3]) - peaks[0])
    line = f"Twice the centers take {growth[0]:.2f} times the memory, twice the periods"
    return said(f"{line} {growth[1]:.2f}, of {MOST_GROWTH}", growth.max() <= MOST_GROWTH)


def horizon_never_refits() -> bool:
    analysis = StudyAnalysis(example(FIRST_EXAMPLE))
    assert analysis.decision.recommendation
    fit, horizons = analysis.fitted.fit, range(1, 25)
    drawn = posterior_of(fit)
    moved = [analysis.under(with_horizon(analysis.settings, horizon)) for horizon in horizons]
    seconds, _ = timed(lambda: [own.decision.recommendation for own in moved])
    same = all(own.fitted.fit is fit for own in moved) and posterior_of(fit) is drawn
    return said(f"A new horizon: {1e3 * seconds / len(moved):.0f} ms, on the same fit", same)


def main() -> int:
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        # A child's peak memory starts from its parent's, so the analysis in this process is last.
        met = [takes_little_longer(Path(name)), memory_is_linear(Path(name))]
    return int(not all([*met, horizon_never_refits()]))


if __name__ == "__main__":
    sys.exit(main())
