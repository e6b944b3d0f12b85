"""`lago analyze` against earlier releases, which are taken from git: its time and its memory.

Usage: python benchmarks/releases.py [--no-million]
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import compare, machine
from whole_process import LAGO, STUDY, run, simulated_trial

from lago_app.intake.examples import EXAMPLES

ROOT = Path(__file__).resolve().parent.parent
FIRST, LATEST = "949f2ec", "f8914fe"
# The start is to be no slower, within what the least of a few runs varies by. A whole analysis also
# checks the rows against a robust refit, which those releases did not.
MOST_START, MOST = 1.03, 1.25
MOST_BYTES = {2000: 0.35e9, 1000: 1.5e9}
FITTED = 'center_effects = true, period_effects = true, variance = "jackknife"'
WEDGE = """
format = 1
data = {path = "trial.csv", center = "center", period = "period", stage = "stage"}
outcome = {column = "done", kind = "binary"%s}
model = {recommended = true}
components = [
    {column = "days", bounds = [0, 5], cost = [0, 800]},
    {column = "visits", bounds = [0, 40], cost = [0, 100]},
]
goal = {target = 0.7}
"""


def checked_out(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / commit, filter="data")
    return folder / commit


def against(label: str, study: Path, release: Path, folder: Path, rounds: int) -> bool:
    """Both source trees analyse the study, ours first. The least time of the rounds counts."""
    commands = [
        [
            "-c",
            f"import sys; sys.path.insert(0, {str(tree)!r}); {LAGO}",
            "analyze",
            str(study),
            "--json",
        ]
        for tree in (ROOT, release)
    ]
    runs = [[run(command, folder) for command in commands] for _ in range(rounds)]
    ours, theirs = (min(tries, key=lambda done: done.seconds) for tries in zip(*runs, strict=True))
    memory = MOST_BYTES.get(len(ours.result.get("centers", ())), np.inf)
    met = ours.seconds <= MOST * theirs.seconds and ours.peak_bytes <= memory
    print(
        f"{label}: {ours.seconds:.2f} s and {ours.peak_bytes / 1e9:.2f} GB, against "
        f"{theirs.seconds:.2f} s and {theirs.peak_bytes / 1e9:.2f} GB; "
        f"{ours.seconds / theirs.seconds:.2f} times as long ({'met' if met else 'MISSED'})",
        flush=True,
    )
    return met


def starts_as_soon(release: Path, folder: Path) -> bool:
    """Until it has loaded all that it needs, and finds that there is no such study."""
    code = "import sys; sys.path.insert(0, {!r}); from lago_app.cli import main; "
    code += "main(['analyze', 'none.toml']); print('{{}}')"
    rounds = [
        [run(["-c", code.format(str(tree))], folder).seconds for tree in (ROOT, release)]
        for _ in range(15)
    ]
    ours, theirs = np.min(rounds, axis=0)
    return compare("The start", ours, theirs, 1 / MOST_START)


def wedge(centers: int, periods: int, rows: int, folder: Path) -> Path:
    """A row for each center and period; or more, of patients of whom no two can be merged."""
    random = np.random.default_rng(1)
    center, period = np.divmod(np.arange(rows) % (centers * periods), periods)
    treated, shape = period > center % (periods - 1), (centers, periods)
    days, visits = (treated * random.integers(0, top, shape)[center, period] for top in (6, 41))
    eta = random.normal(-0.5, 0.4, centers)[center] + 0.2 * days + 0.025 * visits
    size = 40 if rows == centers * periods else 1
    table = {"center": center, "period": period, "stage": 2 * period // periods, "size": size}
    table |= {"days": days, "visits": visits, "age": random.uniform(18, 80, rows)}
    table["done"] = random.binomial(size, 1 / (1 + np.exp(-eta)))
    pd.DataFrame(table).to_csv(folder / "trial.csv", index=False)
    summaries = WEDGE % ', size = "size"'
    (folder / "study.toml").write_text(
        summaries if size > 1 else WEDGE % "" + 'covariates = [{column = "age"}]'
    )
    return folder / "study.toml"


def main() -> int:
    print(machine())
    with tempfile.TemporaryDirectory() as name:
        folder, met = Path(name), []
        first, latest = checked_out(FIRST, folder), checked_out(LATEST, folder)
        met.append(starts_as_soon(latest, folder))
        for study in (latest / f"assets/examples/{example}.toml" for example in EXAMPLES):
            if study.exists():
                met.append(against(f"Its {study.stem} example", study, latest, folder, 9))
        simulated_trial().to_csv(folder / "trial.csv", index=False)
        (study := folder / "study.toml").write_text(STUDY)
        met.append(against("The paper's analysis", study, first, folder, 15))
        study = wedge(2000, 4, 8000, folder)
        met.append(against("2,000 centers", study, latest, folder, 3))
        study = wedge(50, 6, 5000, folder)
        table, random = pd.read_csv(folder / "trial.csv"), np.random.default_rng(2)
        unused = {f"item {n}": random.integers(0, 2 + n % 40, len(table)) for n in range(500)}
        table.join(pd.DataFrame(unused)).to_csv(folder / "trial.csv", index=False)
        met.append(against("500 unused columns", study, latest, folder, 3))
        if "--no-million" not in sys.argv:
            study = wedge(1000, 6, 10**6, folder)
            met.append(against("A million rows", study, latest, folder, 2))
            study.write_text(study.read_text().replace("recommended = true", FITTED))
            met.append(against("The same, fitted", study, latest, folder, 2))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
