"""What the method assumes where the data are silent, each against a figure worked out by hand."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import lago_core as lago
from lago_core.checks.columns import Screen
from lago_core.checks.correlation import intraclass
from lago_core.forecast import prior
from lago_core.forecast.joint import correlation
from lago_core.forecast.posterior import posterior_of
from lago_core.packages.menu import Menu


def fitted(table, names, model, **roles):
    return lago.fit(lago.Trial.from_columns(table, outcome="y", components=names, **roles), model)


def picked(fit, package, bounds=(0, 10)):
    offer = [lago.Component(name, bounds, (0, 1)) for name in package]
    return lago.Problem(fit.surface(), offer, lago.Goal(change=0.01)).predict(package).picked


@pytest.mark.parametrize(("forecast", "each"), [("averaged", 0.08), ("fitted", 0.11)])
def test_where_the_form_is_known_the_interval_is_the_glms_widened_for_ties(forecast, each):
    rng, names = np.random.default_rng(0), list("abc")
    table = pd.DataFrame(rng.integers(1, 6, (20_000, 3)) * 1.0, columns=names)
    table["y"] = rng.binomial(1, expit(-3 + table @ [0.05, 0.15, 0.3]))
    stated = {"shapes": dict.fromkeys(names, "linear"), "interactions": [("a", "b")]}
    fit = fitted(table, names, lago.Model(forecast=forecast, **stated), kind="binary")
    glm = smf.glm("y ~ a * b + c", table, family=sm.families.Binomial()).fit()
    package = {"a": 3.0, "b": 3.0, "c": 5.0}
    theirs = np.ptp(glm.get_prediction(pd.DataFrame([package])).conf_int())
    assert np.ptp(picked(fit, package).interval) / theirs == pytest.approx(1 + 3 * each, abs=0.12)


def test_effects_are_believed_to_share_a_mean():
    rng = np.random.default_rng(0)
    table = {name: rng.random(99) for name in "abcy"}
    evidence = posterior_of(fitted(table, list("abc"), lago.Model(forecast="averaged"))).evidence
    root = prior.choices(evidence, 40, True).root[:, :3, :3] / evidence.pilot.size
    covariance = root @ root.mT
    assert covariance[:, 0, 1] == pytest.approx(4)
    assert {*(covariance[:, 0, 0] - 4).round(6)} == {0.0625, 0.36, 1, 4}


def test_help_that_goes_to_weak_centers_is_not_taken_for_harm():
    rng = np.random.default_rng(0)
    center, period = np.divmod(np.arange(600), 3)
    level = rng.normal(0, 2, 200)[center]
    x = np.clip(5 - level + rng.normal(0, 1.2, 600), 0, None)
    table = {"c": center, "t": period, "x": x, "y": rng.normal(level + 0.5 * x, 2.5)}
    model = lago.Model(forecast="averaged", center_effects=True, shapes={"x": "linear"})
    fit = fitted(table, ["x"], model, center="c", period="t")
    slope = (picked(fit, {"x": 7}).mean - picked(fit, {"x": 3}).mean) / 4
    assert slope == pytest.approx(fit.coefficients()["x"].estimate, abs=0.08)


def test_doses_below_zero_and_a_numeric_mix_of_patients():
    rng = np.random.default_rng(0)
    table = {"x": rng.integers(-5, 4, 40_000) * 1.0, "z": rng.integers(1, 9, 40_000) * 1.0}
    table["y"] = rng.binomial(1, expit(-2 + 0.2 * table["x"] + 0.7 * table["z"]))
    fit = fitted(table, ["x"], lago.Model(forecast="averaged"), kind="binary", covariates=["z"])
    for dose in (-4, 0, 3):
        truth = expit(-2 + 0.2 * dose + 0.7 * table["z"]).mean()
        assert picked(fit, {"x": dose}, (-5, 3)).mean == pytest.approx(truth, abs=0.01)
    assert posterior_of(fit).evidence.curves.typical(np.array([[3.0]])) == pytest.approx(1)


def test_centers_that_show_nothing_of_their_spread_get_the_usual_correlation():
    rng, center = np.random.default_rng(0), np.arange(3).repeat(400)
    table = {"c": center, "a": center == 1, "b": center == 2, "y": rng.normal(size=1200)}
    fit = fitted(table, ["a", "b"], lago.Model(variance="random-centers"), center="c")
    assert fit.coefficients()["a"].se == pytest.approx(np.sqrt(2 * (0.05 + 1 / 400)), rel=0.06)


def test_a_cohort_is_as_precise_as_its_patients_own_changes():
    rng = np.random.default_rng(0)
    center, period, seat = np.indices((60, 4, 10)).reshape(3, -1)
    table = {"c": center, "t": period, "id": 10 * center + seat, "x": (period > center % 3) * 1.0}
    table["y"] = rng.normal(0, 0.8**0.5, 600)[table["id"]] + rng.normal(0, 0.2**0.5, len(seat))
    roles = {"center": "c", "period": "t", "patient": "id"}
    within = smf.ols("y ~ x + C(t) + C(id)", pd.DataFrame(table)).fit().bse["x"]
    model = lago.Model(center_effects=True, period_effects=True, variance="jackknife")
    assert fitted(table, ["x"], model, **roles).coefficients()["x"].se == pytest.approx(within, 0.2)
    mixed = fitted(table, ["x"], lago.Model(random_centers=True, period_effects=True), **roles)
    phi, passing, _ = mixed.batch.mixed.variances[0]
    assert phi / 10 + passing == pytest.approx(0.2 / 10, rel=0.25)


def test_the_intraclass_correlation_of_counts_is_for_a_patients_own_time_at_risk():
    rng, center = np.random.default_rng(0), np.arange(300).repeat(30)
    rate = rng.gamma(25, 2 / 25, 300)[center]
    table = {"c": center, "x": center % 2, "t": np.full(9000, 3.0), "y": rng.poisson(3 * rate)}
    found = intraclass(fitted(table, ["x"], lago.Model(), kind="count", center="c", exposure="t"))
    assert found.icc == pytest.approx(36 / 25 / (36 / 25 + 6), abs=0.03)


def test_a_parallel_trial_gets_no_center_effects_for_its_periods_unequal_sizes():
    rng, (center, period) = np.random.default_rng(0), np.divmod(np.arange(48), 4)
    table = {
        "c": center,
        "t": period,
        "x": center % 2,
        "n": rng.integers(5, 90, 48),
        "y": center % 4,
    }
    roles = {"center": "c", "period": "t", "size": "n", "kind": "binary"}
    trial = lago.Trial.from_columns(table, outcome="y", components=["x"], **roles)
    assert not lago.recommended_model(trial).center_effects


def test_outcomes_that_share_only_their_centers_levels_are_joined_by_those():
    rng, (center, period) = np.random.default_rng(0), np.divmod(np.arange(2400), 6)
    level, x = rng.normal(0, 0.3, 400)[center], (period > center % 5) * 1.0
    noise = rng.normal(size=2400)
    model = lago.Model(center_effects=True, variance="jackknife")
    pair = [{"c": center, "t": period, "x": x, "y": level + sign * noise} for sign in (1, -1)]
    fits = [fitted(table, ["x"], model, center="c", period="t") for table in pair]
    # With x = 1 an error is the mean level, ± the mean noise, ± half of the effect's error.
    effect = 0.25 * fits[0].coefficients()["x"].se ** 2
    shared, opposed = 0.09 / 400, 1 / 2400 + effect
    assert correlation(fits)[0, 1] == pytest.approx(
        (shared - opposed) / (shared + opposed), abs=0.1
    )


def test_a_needed_dose_is_at_least_a_hundredth_of_its_range():
    parts = [lago.Component("a", (0, 50), (0, 1)), lago.Component("b", (0, 1), (0, 1), needs=["a"])]
    assert Menu(parts).least_used[0] == pytest.approx(0.5)


def test_a_shift_is_that_of_the_dose_that_moves_most_in_its_own_errors():
    rng = np.random.default_rng(0)
    z, a, b = rng.normal(size=(3, 2000))
    doses = np.column_stack([1e-3 * (a + 0.1 * z), 50 * (b + z)])
    y = doses @ [300, 0.06] + z + rng.normal(size=2000)
    ones = np.ones(2000)
    found = Screen(y, doses, doses[:, :0], np.zeros(2000, int), np.arange(2000), ones).shift(
        z[:, None]
    )
    before, after = (sm.OLS(y, np.column_stack([doses, ones, *more])).fit() for more in ([], [z]))
    moved = abs(before.params[1] - after.params[1])
    assert (found.dose, found.share) == (1, pytest.approx(moved / before.params[1]))
    assert found.errors == pytest.approx(moved / after.bse[1], rel=0.1)
