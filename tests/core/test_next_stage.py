"""The one rule for the next stage: a power goal is a gain over each center's own mean."""

import numpy as np
import pytest
from scipy import stats

import lago_core as lago
from tests.core.problems import surface_of
from tests.core.trials import design_of, fit_of, glm, patients

ROLES = {"center": "center", "period": "period", "arm": "arm", "control": "usual"}
PARTS = [lago.Component("days", (0, 40), (0, 9)), lago.Component("visits", (0, 200), (0, 1))]


@pytest.mark.parametrize(("direction", "sign"), [("at-least", 1), ("at-most", -1)])
def test_the_more_demanding_goal_is_the_target(direction, sign):
    surfaces = surface_of(sign * np.array([[0.0, 1], [4, 1]]))
    goal = lago.Goal(target=sign * 5, gain=sign * 3, direction=direction)
    assert goal.target_for(surfaces).tolist() == [sign * 5, sign * 7]
    assert [goal.power_binds(surfaces[i]) for i in range(2)] == [False, True]
    change = lago.Goal(change=sign * 4, gain=sign * 3, direction=direction)
    assert change.target_for(surfaces).tolist() == [sign * 4, sign * 8]


def test_control_is_the_untreated_mean_of_all_patients_in_the_last_period():
    data = patients(2, "binary")
    model = lago.Model(center_effects=True, period_effects=True)
    fit = fit_of(data, model, kind="binary", covariates=["age"], **ROLES)
    design = design_of(data, "days", "visits", "age", labels=["center", "period"])
    result = glm(data["y"], design, "logit", kind="binary")
    design[:, [1, 2, -2, -1]] = 0, 0, 0, 1
    plan = lago.Plan(centers=10, patients_per_center=30)
    projections = [lago.project(fit, fit.surface({"age": age}), plan) for age in (20, 40)]
    assert [p.untreated for p in projections] == pytest.approx([result.predict(design).mean()] * 2)
    assert projections[0].needed_gain(0.99) == pytest.approx(projections[1].needed_gain(0.99))


def test_every_center_is_asked_for_the_same_gain():
    fit = fit_of(patients(), lago.Model(center_effects=True), **ROLES)
    problem = lago.Problem(fit.surface(), PARTS, lago.Goal(gain=0.1))
    for name, best in lago.center_packages(fit, problem).items():
        assert best.mean - fit.surface(center=name).baseline == pytest.approx(0.1)


def test_power_allows_for_each_arms_center_sizes_and_correlation():
    data = patients()
    data = {
        key: column[np.arange(720) % 60 < 25 + 3 * data["center"]] for key, column in data.items()
    }
    fit = fit_of(data, **ROLES)
    plan = lago.Plan(centers=4, patients_per_center=10, icc=0.3, control_icc=0.1)
    means, variances = [], []
    for arm, icc, gain in (("usual", 0.1, 0), ("package", 0.3, 0.05)):
        y, sizes = data["y"][data["arm"] == arm], np.bincount(data["center"][data["arm"] == arm])
        means.append((y.sum() + 20 * (fit.surface().baseline + gain)) / (len(y) + 20))
        pairs = (sizes * (sizes - 1)).sum() + 20 * 9
        variances.append(y.var(ddof=1) * (len(y) + 20 + icc * pairs) / (len(y) + 20) ** 2)
    expected = stats.norm.cdf(
        (means[1] - means[0]) / np.sqrt(sum(variances)) - stats.norm.ppf(0.975)
    )
    assert 0.1 < expected < 0.999
    assert lago.project(fit, fit.surface(), plan).power_of_gain(0.05) == pytest.approx(expected)
