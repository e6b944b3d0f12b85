"""Fit, optimum and confidence set on a grid of 1,564,301 packages, against statsmodels and SLSQP.

    OMP_NUM_THREADS=1 python benchmarks/confidence_set.py

The trial is simulated, with the size, effects, cubic costs and grid of the BetterBirth analysis.
Exits with 1 if the two answers differ, or if ours is less than `WANTED` times faster.
"""

import sys

import numpy as np
import pandas as pd
import statsmodels.api as sm
from numpy.polynomial.polynomial import polyval
from scipy.optimize import minimize
from scipy.special import expit, logit
from timing import compare, machine, median_seconds

import lago_core as lago

WANTED = 10
TARGET, BIRTHS, STEP = 0.8, 1.75, 0.01
BOUNDS = {"days": (1, 5), "visits": (1, 40)}
COSTS = {"days": (0, 1700, -950, 220), "visits": (0, 380, -24, 0.6)}


def simulated(patients: int = 7359, centers: int = 36) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    center, treated = rng.integers(centers, size=patients), rng.random(patients) < 0.7
    days = treated * rng.integers(2, 4, centers)[center]
    visits = treated * rng.integers(1, 41, patients)
    births = rng.uniform(0.8, 4, centers)[center]
    mean = expit(-0.138 + 0.166 * days + 0.0344 * visits - 0.202 * births)
    share = rng.beta(6 * mean, 6 * (1 - mean))
    return pd.DataFrame({"days": days, "visits": visits, "births": births, "share": share})


def ours(data: pd.DataFrame) -> list[float]:
    """The optimum's cost, the set's size, and its cost quartiles."""
    trial = lago.Trial.from_columns(
        data, outcome="share", components=list(BOUNDS), covariates=["births"]
    )
    surface = lago.fit(trial, lago.Model(link="logit")).surface({"births": BIRTHS})
    components = [lago.Component(name, BOUNDS[name], COSTS[name]) for name in BOUNDS]
    problem = lago.Problem(surface, components, lago.Goal(target=TARGET))
    found = lago.confidence_set(problem, [STEP, STEP])
    return [lago.recommend(problem).cost, found.points, *(found.cost_quartiles or ())]


def baseline(data: pd.DataFrame) -> list[float]:
    """The same by a GLM, one local search and `get_prediction` over the grid."""
    design = sm.add_constant(data[[*BOUNDS, "births"]].to_numpy())
    fit = sm.GLM(data["share"].to_numpy(), design, sm.families.Binomial()).fit(cov_type="HC0")
    best = minimize(
        lambda doses: cost(*doses) / 1e4,
        np.mean(list(BOUNDS.values()), axis=1),
        method="SLSQP",
        bounds=list(BOUNDS.values()),
        constraints={"type": "ineq", "fun": lambda x: fit.params @ [1, *x, BIRTHS] - logit(TARGET)},
        tol=1e-10,
    )
    axes = [np.linspace(low, high, round((high - low) / STEP) + 1) for low, high in BOUNDS.values()]
    days, visits = (axis.ravel() for axis in np.meshgrid(*axes))
    grid = np.column_stack([np.ones(len(days)), days, visits, np.full(len(days), BIRTHS)])
    lower, upper = fit.get_prediction(grid).conf_int().T
    inside = (lower <= TARGET) & (upper >= TARGET)
    quartiles = np.quantile(cost(days[inside], visits[inside]), [0.25, 0.5, 0.75])
    return [float(cost(*best.x)), int(inside.sum()), *quartiles.tolist()]


def cost(days: np.ndarray, visits: np.ndarray) -> np.ndarray:
    return polyval(days, COSTS["days"]) + polyval(visits, COSTS["visits"])


def main() -> bool:
    print(machine())
    data = simulated()
    answers = ours(data), baseline(data)
    for name, (least, points, *quartiles) in zip(("ours", "baseline"), answers, strict=True):
        print(f"{name}: cost {least:,.2f}, {points:,} in the set, quartiles {np.round(quartiles)}")
    own, other = median_seconds(lambda: ours(data), lambda: baseline(data), repeats=15)
    return compare("Fit, optimum and set", own, other, WANTED) and np.allclose(*answers, rtol=1e-4)


if __name__ == "__main__":
    sys.exit(not main())
