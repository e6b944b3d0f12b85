"""An invented trial, and a way to run `lago analyze` on variations of its study."""

import contextlib
import io
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomli_w

from lago_app.cli import main


def invented_trial():
    """Twelve sites, each with 20 patients in each of three stages. Four sites are controls."""
    random = np.random.default_rng(7)
    site, stage = np.repeat(np.arange(12), 60), np.tile(np.repeat([1, 2, 10], 20), 12)
    treated, cell = site % 3 > 0, np.repeat(np.arange(36), 20)
    visits = treated * random.integers(0, 9, 36)[cell]
    days = treated * random.integers(0, 7, 36)[cell] / 2
    volume = random.uniform(1, 3, 12).round(1)[site]
    score = 50 + 1.5 * visits + 3 * days - 2 * volume + random.normal(0, 5, 720)
    return pd.DataFrame({
        "site": [f"S{number}" for number in site + 1],
        "stage": stage,
        "arm": np.where(treated, "package", "control"),
        "region": np.array(["coast", "hills", "coast", "plain"])[site % 4],
        "volume": volume,
        "visits": visits,
        "days": days,
        "weight": random.uniform(0.5, 2, 720).round(1),
        "score": score.round(1),
        "done": random.binomial(1, 1 / (1 + np.exp(1 - 0.2 * visits - 0.3 * days))),
    })  # fmt: skip


TRIAL = invented_trial()
VISITS = {"column": "visits", "bounds": [0, 8], "cost": [0, 40]}
DAYS = {"column": "days", "bounds": [0, 3], "cost": [0, 150]}
BINARY = {"column": "done", "kind": "binary"}
STUDY = {
    "format": 1,
    "data": {"path": "trial.csv", "center": "site", "arm": "arm", "control": "control"},
    "outcome": {"column": "score", "kind": "continuous"},
    "components": [VISITS, DAYS],
    "goal": {"target": 62},
    "confidence": {"grid": [0.5, 0.25]},
}


class Run(NamedTuple):
    status: int
    out: str
    err: str


def lago(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Run(status, out.getvalue(), err.getvalue())


def study_text(**changes):
    """The study file. A section's changes are merged into it, and None removes a key."""

    def merged(old, new):
        if not isinstance(old, dict) or not isinstance(new, dict):
            return new
        return {k: merged(old.get(k), v) for k, v in (old | new).items() if v is not None}

    return tomli_w.dumps(merged(STUDY, changes))


def run(*options, table=TRIAL, text=None, **changes):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table.to_csv(folder / "trial.csv", index=False)
        (folder / "study.toml").write_bytes((text or study_text(**changes)).encode())
        return lago("analyze", folder / "study.toml", *options)


def result_of(done):
    assert done.status == 0, done.err

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(done.out, parse_constant=refuse)


def analyze(**changes):
    return result_of(run("--json", **changes))
