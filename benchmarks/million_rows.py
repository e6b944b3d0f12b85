"""`lago analyze` on up to a million patient rows: its peak memory, and how its time grows.

No two patients share a covariate's value, so no rows can be merged. Start-up is measured on a
thousand rows and subtracted. Then the same million rows as a raw export, whose study has a join, a
carry and a filter. Usage: python benchmarks/million_rows.py
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import machine
from whole_process import COMMANDS, COMMON, run

SIZES = (1_000, 250_000, 500_000, 1_000_000)
ROUNDS = 3
MOST_BYTES = 1.5e9
MOST_GROWTH = 1.5
MOST_FOR_STEPS = 1.5

STUDY = COMMON + 'covariates = [{column = "age"}, {column = "region"}]'
STEPS = """
[prepare]
join = [{path = "centers.csv", on = ["center"]}]
carry = ["age"]
leave_out = {stage = [4]}
"""


def simulated_trial(rows: int, centers: int = 200) -> pd.DataFrame:
    random = np.random.default_rng(1)
    center = random.integers(0, centers, rows)
    treated = center % 2
    days = treated * random.integers(1, 6, centers)[center]
    visits = treated * random.integers(1, 41, rows)
    age = random.uniform(18, 45, rows)
    mean = 1 / (1 + np.exp(0.2 - 0.2 * days - 0.034 * visits + 0.01 * age))
    return pd.DataFrame({
        "patient": [f"P{number:07}" for number in range(rows)],
        "center": [f"Clinic {number}" for number in center],
        "region": np.array(["coast", "hills", "plain"])[center % 3],
        "stage": random.integers(1, 4, rows),
        "arm": np.where(treated, "intervention", "control"),
        "days": days,
        "visits": visits,
        "age": age,
        "share": random.binomial(18, mean) / 18,
    })  # fmt: skip


def measure(rows: int, folder: Path) -> tuple[float, int]:
    """The least CPU seconds of a few runs, and the most memory."""
    simulated_trial(rows).to_csv(folder / "trial.csv", index=False)
    runs = [run(COMMANDS["lago analyze"], folder) for _ in range(ROUNDS)]
    if any(done.result["rows"]["used"] != rows for done in runs):
        sys.exit("Not every row was analysed.")
    seconds, peak = min(done.seconds for done in runs), max(done.peak_bytes for done in runs)
    print(f"{rows:>9,} rows: {seconds:5.1f} s of CPU, {peak / 1e9:.2f} GB", flush=True)
    return seconds, peak


def cost_of_steps(folder: Path) -> tuple[float, int]:
    """How many times as long a raw export takes as its tidy twin, and the most memory.

    Both have a million rows; the export has two for each patient. The filter drops
    only one in a hundred, so that it saves the fit next to nothing.
    """
    tidy = simulated_trial(SIZES[-1])
    own_ids = tidy["patient"].copy()
    first = tidy.index // 2 * 2
    for name in ("patient", "center", "region", "arm", "days", "age"):
        tidy[name] = tidy[name].to_numpy()[first]
    tidy.loc[first % 200 == 0, "stage"] = 4
    raw = tidy.drop(columns=["days", "region"]).assign(age=tidy["age"].where(tidy.index == first))
    tidy["patient"] = own_ids
    tidy[["center", "days", "region"]].drop_duplicates().to_csv(folder / "centers.csv", index=False)
    with_steps = STUDY.replace('arm = "arm"', 'arm = "arm", patient = "patient"') + STEPS
    seconds, peak = [], 0
    for name, table, study in (("without steps", tidy, STUDY), ("with steps", raw, with_steps)):
        table.to_csv(folder / "trial.csv", index=False)
        (folder / "study.toml").write_text(study)
        runs = [run(COMMANDS["lago analyze"], folder) for _ in range(ROUNDS)]
        if runs[0].result["rows"]["used"] < 0.99 * len(table):
            sys.exit("Rows were lost.")
        seconds.append(min(done.seconds for done in runs))
        peak = max(done.peak_bytes for done in runs)
        print(f"{name:>14}: {seconds[-1]:5.1f} s of CPU, {peak / 1e9:.2f} GB", flush=True)
    return seconds[1] / seconds[0], peak


def main() -> int:
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "study.toml").write_text(STUDY)
        seconds, peaks = zip(*(measure(rows, Path(name)) for rows in SIZES), strict=True)
        ratio, prepared_peak = cost_of_steps(Path(name))
    print(f"The steps take {ratio:.2f} times as long (wanted: at most {MOST_FOR_STEPS})")
    per_row = (np.array(seconds[1:]) - seconds[0]) / SIZES[1:]
    growth = per_row[-1] / per_row[0]
    print(f"A row takes {growth:.2f} times as long among {SIZES[-1]:,} as among {SIZES[1]:,}")
    met = (
        growth < MOST_GROWTH and ratio <= MOST_FOR_STEPS and max(*peaks, prepared_peak) < MOST_BYTES
    )
    print(
        f"Wanted: under {MOST_GROWTH} times and {MOST_BYTES / 1e9} GB:", "met" if met else "MISSED"
    )
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
