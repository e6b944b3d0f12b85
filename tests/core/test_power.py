"""Projected power against simulated rejection rates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lago_core as lago
from tests.core.trials import fit_of

TRIALS = 20_000
SO_FAR, AHEAD, SIZE = 4, 6, 50
CONTROL, TREATED = 0.40, 0.47


def projection(kind, sign=1, **plan):
    """Centers whose outcomes so far are exactly as expected, with a variance of about 1/4."""
    means = np.repeat([CONTROL, CONTROL + sign * (TREATED - CONTROL)], SO_FAR)
    data = {"x": np.repeat([0, 1], SO_FAR), "center": np.arange(2 * SO_FAR)}
    if kind == "binary":
        pairs = np.tile([-0.5, 0.5], SO_FAR) * data["x"]
        data["y"], roles = np.round(means * SIZE + pairs), {}
    else:
        data |= {"y": means, "sd": np.full(2 * SO_FAR, 0.5)}
        roles = {"sd": "sd"}
    data["n"] = np.full(2 * SO_FAR, SIZE)
    roles |= {"kind": kind, "size": "n", "center": "center", "arm": "x", "control": 0}
    fit = fit_of(data, components=["x"], **roles)
    plan = lago.Plan(centers=2 * AHEAD, patients_per_center=SIZE, **plan)
    return lago.project(fit, fit.surface(), plan, "at-least" if sign > 0 else "at-most"), fit


def final_arm(rng, kind, before, after, conditional):
    """The mean of an arm at the end of each simulated trial, and the variance of that mean."""
    sizes, means = np.array([SO_FAR, AHEAD]) * SIZE, np.array([before, after])
    if kind == "binary":
        sums = rng.binomial(sizes, means, (TRIALS, 2)).astype(float)
    else:
        sums = rng.normal(sizes * means, 0.5 * np.sqrt(sizes), (TRIALS, 2))
    if conditional:
        sums[:, 0] = sizes[0] * before
    total = sizes.sum()
    mean = sums.sum(axis=1) / total
    if kind == "binary":
        return mean, mean * (1 - mean) / (total - 1)
    squares = 0.25 * rng.chisquare(total - 2, TRIALS) + (sums / sizes - mean[:, None]) ** 2 @ sizes
    return mean, squares / (total - 1) / total


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("approach", ["unconditional", "conditional"])
@pytest.mark.parametrize("kind", ["continuous", "binary"])
@pytest.mark.parametrize("power", [0.4, 0.9])
def test_the_needed_mean_rejects_as_often_as_projected(power, kind, approach, sign):
    ahead, _ = projection(kind, sign, approach=approach)
    needed, rng = ahead.needed_mean(power), np.random.default_rng(0)
    assert_allclose(ahead.power(needed), power)
    assert ahead.power(needed - sign * 1e-4) < power
    conditional, before = approach == "conditional", CONTROL + sign * (TREATED - CONTROL)
    control, control_variance = final_arm(rng, kind, CONTROL, CONTROL, conditional)
    treated, treated_variance = final_arm(rng, kind, before, needed, conditional)
    z = sign * (treated - control) / np.sqrt(control_variance + treated_variance)
    assert_allclose((z > 1.96).mean(), power, atol=0.015)


def test_clustered_patients():
    icc, rng = 0.05, np.random.default_rng(0)
    ahead, _ = projection("continuous", icc=icc)
    gains = np.repeat([TREATED, ahead.needed_mean(0.8)], [SO_FAR, AHEAD]) - CONTROL
    spread = 0.5 * np.sqrt(icc + (1 - icc) / SIZE)
    control, treated = rng.normal(0, spread, (2, TRIALS, len(gains)))
    z = (gains + treated - control).mean(axis=1) / (spread * np.sqrt(2 / len(gains)))
    assert_allclose((z > 1.96).mean(), 0.8, atol=0.015)


def test_no_probability_is_enough():
    ahead, _ = projection("binary", icc=1.0)
    assert np.isnan(ahead.needed_mean(0.99)) and ahead.needed_target(0.99) == 1


@pytest.mark.parametrize("sign", [1, -1])
def test_futility_is_judged_at_the_best_package(sign):
    ahead, fit = projection("continuous", sign)
    goal = lago.Goal(change=0, direction="at-least" if sign > 0 else "at-most")
    powers = [
        ahead.best_power(
            lago.Problem(fit.surface(), [lago.Component("x", (0, most), (0, 1))], goal)
        )
        for most in (0.05, 2)
    ]
    means = CONTROL + sign * (TREATED - CONTROL) * np.array([0.05, 2])
    assert_allclose(powers, ahead.power(means))
    assert powers[0] < 0.2 < 0.9 < powers[1]
