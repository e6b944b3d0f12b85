"""Does `lago analyze` take time in proportion to the data? Each case against a smaller one.

Usage: python benchmarks/growth.py
"""

import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomli_w
from timing import machine
from whole_process import LAGO, run

ROUNDS = 3
# The time may grow by so much more than the table's cells do.
SLACK = 1.2


class Case(NamedTuple):
    centers: int
    periods: int
    components: int

    def __str__(self) -> str:
        return f"{self.centers} centers, {self.periods} periods, {self.components} components"


RANDOM = {"model": {"random_centers": True, "period_effects": True, "forecast": "averaged"}}
SURE = {"model": {"recommended": True}, "next_stage": {"plan": "sure"}}
SERIES = {
    "Random centers and period effects": (RANDOM, Case(24, 104, 2), Case(24, 490, 2)),
    "A sure package for each center": (SURE, Case(60, 6, 6), Case(60, 6, 12), Case(240, 6, 12)),
}


def write_wedge(case: Case, settings: dict[str, object], folder: Path) -> None:
    random = np.random.default_rng(1)
    center, period = np.indices(case[:2])
    treated = period > center * (case.periods - 1) // case.centers
    eta, names = random.normal(-0.8, 0.3, (case.centers, 1)), range(1, case.components + 1)
    doses = {f"dose_{name}": random.integers(0, 51, center.shape) / 10 * treated for name in names}
    mean = 1 / (1 + np.exp(-eta - 0.4 * np.mean([*doses.values()], axis=0)))
    table = {"center": center, "period": period, **doses, "done": random.binomial(40, mean)}
    rows = pd.DataFrame({name: column.ravel() for name, column in table.items()})
    rows.assign(size=40).to_csv(folder / "trial.csv", index=False)
    study = {
        "format": 1,
        "data": {"path": "trial.csv", "center": "center", "period": "period"},
        "outcome": {"column": "done", "kind": "binary", "size": "size"},
        "components": [
            {"column": name, "bounds": [0, 5], "cost": [0, 100 + 10 * place]}
            for place, name in enumerate(doses)
        ],
        "goal": {"target": 0.55},
    }
    (folder / "study.toml").write_text(tomli_w.dumps(study | settings))


def seconds(case: Case, settings: dict[str, object], folder: Path) -> float:
    write_wedge(case, settings, folder)
    command = ["-c", LAGO, "analyze", "study.toml", "--json"]
    return min(run(command, folder).seconds for _ in range(ROUNDS))


def main() -> int:
    print(machine())
    missed = False
    with tempfile.TemporaryDirectory() as name:
        for title, (settings, smallest, *larger) in SERIES.items():
            least = seconds(smallest, settings, Path(name))
            print(f"{title}\n  {smallest}: {least:.1f} s", flush=True)
            for case in larger:
                own, data = seconds(case, settings, Path(name)), np.prod(case) / np.prod(smallest)
                missed |= not (met := own / least <= SLACK * data)
                print(
                    f"  {case}: {own:.1f} s, {own / least:.1f} times as long for {data:.1f} times "
                    f"the data ({'met' if met else 'MISSED'})",
                    flush=True,
                )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
