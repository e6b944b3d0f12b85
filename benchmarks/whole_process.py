"""`lago analyze` against an equivalent statsmodels script, each as a whole process.

Both read a simulated table of 7,200 patients, fit a logit model, find the cheapest package and
the confidence set on a grid of 1,564,301 packages. Usage: python benchmarks/whole_process.py
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from timing import compare, machine

ROUNDS = 7
WANTED_RATIO = 2

COMMON = """
format = 1
data = {path = "trial.csv", center = "center", stage = "stage", arm = "arm", control = "control"}
outcome = {column = "share", kind = "continuous", link = "logit"}
components = [
    {column = "days", bounds = [1, 5], cost = [0, 800]},
    {column = "visits", bounds = [1, 40], cost = [0, 170]},
]
goal = {target = 0.8}
"""
STUDY = f"""{COMMON}
covariates = [{{column = "volume", at = 1.75}}]
confidence = {{grid = [0.01, 0.01]}}
"""
LAGO = "import sys; from lago_app.cli import main; sys.exit(main())"
STATSMODELS = """
import json
import numpy as np, pandas as pd, statsmodels.api as sm
from scipy.optimize import minimize
from scipy.special import logit

data = pd.read_csv("trial.csv")
design = sm.add_constant(data[["days", "visits", "volume"]].to_numpy())
fit = sm.GLM(data["share"].to_numpy(), design, sm.families.Binomial()).fit(cov_type="HC0")
prices = np.array([800.0, 170.0])
goal = {"type": "ineq", "fun": lambda x: fit.params @ [1, *x, 1.75] - logit(0.8)}
best = minimize(lambda x: prices @ x / 1000, [3, 20], method="SLSQP",
                bounds=[(1, 5), (1, 40)], constraints=goal)
days, visits = (g.ravel() for g in np.meshgrid(np.linspace(1, 5, 401), np.linspace(1, 40, 3901)))
grid = np.column_stack([np.ones_like(days), days, visits, np.full_like(days, 1.75)])
lower, upper = fit.get_prediction(grid).conf_int().T
costs = grid[(lower <= 0.8) & (0.8 <= upper), 1:3] @ prices
found = {"points": len(costs), "cost_quartiles": np.percentile(costs, [25, 50, 75]).tolist()}
print(json.dumps({"recommendation": {"cost": prices @ best.x}, "confidence_set": found}))
"""
COMMANDS = {
    "lago analyze": ["-c", LAGO, "analyze", "study.toml", "--json"],
    "statsmodels": ["-c", STATSMODELS],
}


class Run(NamedTuple):
    seconds: float
    peak_bytes: int
    result: dict[str, Any]


def simulated_trial(centers: int = 36, patients: int = 200) -> pd.DataFrame:
    random = np.random.default_rng(1)
    center = np.repeat(np.arange(centers), patients)
    treated = center % 2
    days = treated * random.integers(1, 5, centers)[center]
    visits = treated * random.integers(1, 41, len(center))
    volume = random.uniform(0.6, 4, centers).round(2)[center]
    mean = 1 / (1 + np.exp(0.14 - 0.2 * days - 0.034 * visits + 0.2 * volume))
    return pd.DataFrame({
        "center": [f"C{number:02}" for number in center],
        "stage": 1 + center * 3 // centers,
        "arm": np.where(treated, "intervention", "control"),
        "days": days,
        "visits": visits,
        "volume": volume,
        "share": random.binomial(18, mean) / 18,
    })  # fmt: skip


def run(arguments: list[str], folder: Path) -> Run:
    """A Python process's CPU seconds and peak memory, and the JSON that it prints."""
    # Both programs run from compiled bytecode and on one thread, however Python is set up.
    environment = os.environ | {
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        "PYTHONDONTWRITEBYTECODE": "",
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [sys.executable, *arguments]
    with (folder / "out").open("wb") as out, (folder / "err").open("wb") as err:
        child = subprocess.Popen(command, cwd=folder, env=environment, stdout=out, stderr=err)
        _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        sys.exit((folder / "err").read_text())
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(usage.ru_utime + usage.ru_stime, peak, json.loads((folder / "out").read_text()))


def require_agreement(ours: dict[str, Any], theirs: dict[str, Any]) -> None:
    for part, key in (("recommendation", "cost"), ("confidence_set", "points")):
        if not math.isclose(ours[part][key], theirs[part][key], rel_tol=1e-4):
            sys.exit(f"The programs disagree on {key}: {ours[part][key]}, {theirs[part][key]}")


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        simulated_trial().to_csv(folder / "trial.csv", index=False)
        (folder / "study.toml").write_text(STUDY)
        require_agreement(*(run(command, folder).result for command in COMMANDS.values()))
        rounds = [
            [run(command, folder).seconds for command in COMMANDS.values()] for _ in range(ROUNDS)
        ]
    ours, theirs = map(median, zip(*rounds, strict=True))
    print(machine())
    return int(not compare("lago analyze against statsmodels", ours, theirs, WANTED_RATIO))


if __name__ == "__main__":
    sys.exit(main())
