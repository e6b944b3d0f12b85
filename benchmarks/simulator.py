"""The simulator against a loop of patient-level statsmodels fits of the same design.

Run with `OMP_NUM_THREADS=1 python benchmarks/simulator.py`. The loop does less than the simulator:
two fits and the recommendations per trial, but no tests, confidence set or band.
"""

import sys
import warnings

import numpy as np
import statsmodels.api as sm
from scipy.special import expit, logit
from timing import compare, machine, median_seconds

from lago_app.designs.building import design_of
from lago_app.designs.presets import presets
from lago_core import simulation as sim

TRIALS, LOOPED = 2000, 40
TRUTH, UPPER, PRICES = np.array([0.1863, 0.15, -0.2]), np.array([2, 8]), np.array([8, 2])


def simulated(name: str) -> sim.Summary:
    design = design_of(presets()[name])
    return sim.summarise(design, sim.simulate(design, TRIALS))


def enrolled(doses: np.ndarray, z: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Patient rows of x1, x2, z and the outcome. The first 20 centers are control."""
    centers = np.column_stack([np.vstack([np.zeros((20, 2)), doses]), z])
    rows = np.repeat(centers, size, axis=0)
    return np.column_stack([rows, rng.normal(expit(rows @ TRUTH), 0.2)])


def fitted(rows: np.ndarray) -> np.ndarray:
    """Coefficients and their sandwich standard errors."""
    family = sm.families.Gaussian(sm.families.links.Logit(), check_link=False)
    fit = sm.GLM(rows[:, 3], rows[:, :3], family).fit(start_params=np.zeros(3), cov_type="HC0")
    return np.array([fit.params, fit.bse])


def recommended(beta: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Buy the best value first, for each center. Out of reach, that gives the strongest package."""
    need, doses = logit(0.8) - beta[2] * z, np.zeros((len(z), 2))
    for i in np.argsort(-beta[:2] / PRICES):
        if beta[i] > 0:
            doses[:, i] = np.clip(need / beta[i], 0, UPPER[i])
            need = need - doses[:, i] * beta[i]
    return doses


def looped_trial(rng: np.random.Generator) -> np.ndarray:
    z = rng.standard_normal((2, 40))
    first = enrolled(np.clip(rng.normal([1, 4], 0.1 * UPPER, (20, 2)), 0, UPPER), z[0], 50, rng)
    second = enrolled(recommended(fitted(first)[0], z[1, 20:]), z[1], 100, rng)
    return fitted(np.vstack([first, second]))


def looped() -> np.ndarray:
    rng = np.random.default_rng(1)
    return np.array([looped_trial(rng) for _ in range(LOOPED)])


def main() -> int:
    warnings.filterwarnings("ignore", "The Logit link")
    print(machine())
    ours = [term.mean_se.value for term in simulated("paper-1-linear").coefficients.values()]
    print(f"Mean SEs: simulator {np.round(ours, 4)}, loop {looped()[:, 1].mean(axis=0).round(4)}")
    linear, cubic, loop = median_seconds(
        lambda: simulated("paper-1-linear"), lambda: simulated("paper-1-cubic"), looped, repeats=5
    )
    fast = compare("paper-1-linear, per trial", linear / TRIALS, loop / LOOPED, 60)
    close = cubic <= 5 * linear
    print(
        f"{TRIALS:,} trials: paper-1-linear {linear:.2f} s, paper-1-cubic {cubic:.2f} s, "
        f"{cubic / linear:.1f} times as long (wanted at most 5: {'met' if close else 'MISSED'})"
    )
    return 0 if fast and close else 1


if __name__ == "__main__":
    sys.exit(main())
