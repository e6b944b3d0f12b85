"""The simulator against loops of patient-level statsmodels fits of the same designs.

Run with `OMP_NUM_THREADS=1 python benchmarks/simulator.py`. The loops do less than the simulator:
the fits and the recommendations, but no confidence set, band, waste or check of the chances.
With `--most`, memory is measured on the most trials that are allowed, which takes minutes.
"""

import resource
import sys
import warnings

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit, logit
from timing import compare, machine, median_seconds, timed

from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.presets import presets
from lago_core import simulation as sim
from lago_core.packages.exploring import deal
from lago_core.simulation.limits import MAX_TRIALS
from lago_core.simulation.rollout import State
from lago_core.simulation.running import one_trial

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


def looped_wedge(design: sim.Design, rng: np.random.Generator) -> float:
    """One trial: a refit, the final fit, and the adjusted comparison of arms, which it returns."""
    truth, rollout = design.truth, design.rollout
    upper = np.array([c.upper for c in design.components])
    prices = np.array([c.cost[1] for c in design.components])
    center, period = np.nonzero(rollout.grid <= State.TREATED)
    treated, size = rollout.grid[center, period] == State.TREATED, rollout.center_sizes[center]
    level = truth.intercept + truth.trend * period
    level += rng.normal(0, truth.center_sd * truth.autocorrelation**0.5, rollout.centers)[center]
    level += rng.normal(0, truth.center_sd * (1 - truth.autocorrelation) ** 0.5, len(center))
    cell = np.repeat(np.arange(len(center)), size.astype(int))
    luck, first = rng.random(len(cell)), period < rollout.refit_after[0]

    def delivered(packages: np.ndarray) -> np.ndarray:
        strayed = rng.normal(packages[center], rollout.stray * upper)
        return np.clip(strayed, 0, upper) * treated[:, None]

    def fit(doses: np.ndarray, tested: np.ndarray, rows: np.ndarray):
        events = luck < expit(level + doses @ truth.effects)[cell]
        centers, periods = center[rows], period[rows]
        terms = [
            tested[rows],
            np.eye(rollout.centers)[centers],
            np.eye(periods.max() + 1)[periods, 1:],
        ]
        model = sm.GLM(events[: len(rows)] * 1.0, np.hstack(terms), sm.families.Binomial())
        return model.fit(cov_type="cluster", cov_kwds={"groups": centers})

    # Patients are put in the order of the periods, so that the first stage's come first.
    cell = cell[np.argsort(period[cell], kind="stable")]
    doses = delivered(np.resize(design.packages, (rollout.centers, len(upper))))
    beta = fit(doses, doses, cell[first[cell]]).params
    need = logit(design.goal.target) - beta[len(upper) :][: rollout.centers].mean() - beta[-1]
    best = np.zeros(len(upper))
    for i in np.argsort(-beta[: len(upper)] / prices):
        if beta[i] > 0:
            best[i] = np.clip(need / beta[i], 0, upper[i])
            need -= best[i] * beta[i]
    later = deal(np.tile(best, (rollout.centers, 1)), design.menu, design.rule.explore, rng)
    doses = np.where(first[:, None], doses, delivered(later.packages))
    fit(doses, doses, cell)
    return fit(doses, treated[:, None], cell).pvalues[0]


def looped_mixed(design: sim.Design, index: int) -> float:
    """Only the test of the arms, on a trial that is given: a linear mixed model of its patients."""
    rows = pd.DataFrame(one_trial(design, 1, index).patient_rows(1))
    visits = {"visit": "0 + C(period)"}
    formula = "outcome ~ arm + C(period)"
    model = sm.MixedLM.from_formula(formula, rows, "1", visits, groups="center")
    return model.fit().pvalues.iloc[1]


def wedge() -> bool:
    file = presets()["stepped-wedge"]
    design, rng, picked = design_of(file), np.random.default_rng(1), file.simulation.picked_trials
    plain, summary = timed(lambda: simulated("stepped-wedge"))
    checking = timed(lambda: sim.chances(design, picked))[0]
    loop, p = timed(lambda: [looped_wedge(design, rng) for _ in range(LOOPED)])
    power = summary.rejection["arms_adjusted"].value
    print(f"Power of the wedge: simulator {power:.0%}, loop {np.mean(np.array(p) < 0.05):.0%}")
    compare("stepped-wedge, per trial", plain / TRIALS, loop / LOOPED, 50)
    mixed = timed(lambda: [looped_mixed(design, index) for index in range(8)])[0] / 8
    fast = compare("stepped-wedge against mixed models, per trial", plain / TRIALS, mixed, 50)
    label = f"stepped-wedge with the chances of {picked} of {TRIALS:,} trials, per trial"
    return compare(label, (plain + checking) / TRIALS, loop / LOOPED, 50) and fast


def memory(trials: int) -> bool:
    """The peak of this whole process, imports included. Linux counts it in kilobytes."""
    design = design_of(presets()["stepped-wedge"])
    sim.summarise(design, sim.simulate(design, trials))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 2**20 if sys.platform == "darwin" else 2**10
    verdict = "met" if peak <= 1024 else "MISSED"
    print(f"stepped-wedge, {trials:,} trials: {peak:,.0f} MB at most (wanted 1,024: {verdict})")
    return peak <= 1024


def main() -> int:
    warnings.simplefilter("ignore")
    print(machine())
    # First, since the peak never falls, and statsmodels leaves its arrays to the collector.
    small = memory(MAX_TRIALS if "--most" in sys.argv else 5 * TRIALS)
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
    return 0 if all([fast, close, wedge(), small]) else 1


if __name__ == "__main__":
    sys.exit(main())
