"""`lago new` against the last release, on a million rows and on 500 unused columns.

Usage: python benchmarks/new_study.py
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from releases import LATEST, MOST, ROOT, checked_out
from timing import compare, machine
from whole_process import LAGO

ROUNDS = 3


def table(rows: int, unused: int) -> pd.DataFrame:
    """A stepped wedge of 100 centers. The unused columns are numbers, codes and words in turn."""
    rng = np.random.default_rng(0)
    center, period = rng.integers(100, size=rows), rng.integers(1, 13, rows)
    on = period > 1 + center % 10
    frame = pd.DataFrame({"center": center, "period": period, "visits": on * (1 + center % 7)})
    frame["calls"] = on * (center % 4)
    score = pd.Series(rng.normal(50 + frame.visits, 10)).round(1)
    frame["score"] = score.mask(rng.random(rows) < 0.05)
    kinds = (
        lambda: rng.normal(size=rows).round(2),
        lambda: rng.integers(5, size=rows),
        lambda: rng.choice(["red", "green", "blue"], rows, p=[0.8, 0.1, 0.1]),
    )
    return frame.join(pd.DataFrame({f"q{n}": kinds[n % 3]() for n in range(unused)}))


def seconds(tree: Path, file: Path) -> float:
    """Of processor time, for the whole process."""
    words = ["new", file.name, "--outcome", "score", "--components", "visits", "calls"]
    words += ["-o", file.with_suffix(".toml").name]
    code = f"import sys; sys.path.insert(0, {str(tree)!r}); {LAGO}"
    file.with_suffix(".toml").unlink(missing_ok=True)
    before = os.times()
    subprocess.run(
        [sys.executable, "-c", code, *words], cwd=file.parent, check=True, capture_output=True
    )
    return sum(os.times()[2:4]) - sum(before[2:4])


def main() -> int:
    print(machine())
    met = []
    with tempfile.TemporaryDirectory() as name:
        file, release = Path(name, "trial.csv"), checked_out(LATEST, Path(name))
        for rows, unused in ((1_000_000, 3), (10_000, 500)):
            table(rows, unused).to_csv(file, index=False)
            times = [[seconds(tree, file) for tree in (ROOT, release)] for _ in range(ROUNDS)]
            label = f"{rows:,} rows, {unused} unused columns"
            met.append(compare(label, *np.min(times, axis=0), wanted=round(1 / MOST, 2)))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
