"""Random centers against statsmodels and full matrices; the arms of a randomised trial."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import lago_core as lago
from lago_core.checks.correlation import carried_over, intraclass
from lago_core.fitting.effects import of_arms

MIXED = lago.Model(random_centers=True, period_effects=True)
FORMULA = "y ~ x + age + C(period)"


def rows(seed=0, kind="continuous", centers=12, lasting=0.5, passing=0.3, effect=0.4, most=14):
    rng = np.random.default_rng(seed)
    center, period = np.divmod(np.arange(centers * 4), 4)
    level = rng.normal(0, lasting, centers)[center] + rng.normal(0, passing, len(center))
    cells = pd.DataFrame({"center": center, "period": period, "x": (period > center % 3) * 1.0})
    table = cells.assign(eta=level).loc[cells.index.repeat(rng.integers(4, most, centers)[center])]
    table = table.reset_index(drop=True).assign(age=rng.integers(0, 3, len(table)) * 1.0)
    eta = table.pop("eta") + effect * table["x"] + 0.1 * table["period"] + 0.2 * table["age"]
    draws = {
        "continuous": lambda: rng.normal(eta),
        "binary": lambda: rng.binomial(1, expit(eta - 0.5)),
        "count": lambda: rng.poisson(np.exp(eta / 2)),
    }
    return table.assign(y=draws[kind]())


def trial_of(table, kind="continuous", **roles):
    roles = {"center": "center", "period": "period", "covariates": ["age"]} | roles
    return lago.Trial.from_columns(table, outcome="y", components=["x"], kind=kind, **roles)


@pytest.mark.parametrize(("seed", "passing"), [(0, 0.4), (1, 0.3), (4, 0.0)])
def test_the_linear_fit_is_the_mixed_model(seed, passing):
    table = rows(seed, passing=passing)
    visits = {"visit": "0 + C(period)"}
    with warnings.catch_warnings(action="ignore"):
        model = smf.mixedlm(FORMULA, table, groups="center", re_formula="1", vc_formula=visits)
        theirs = model.fit(method="powell", xtol=1e-9, ftol=1e-13)
    ours = lago.fit(trial_of(table), replace(MIXED, variance="model"))
    variances = [theirs.scale, theirs.vcomp[0], theirs.cov_re.iloc[0, 0]]
    assert ours.batch.mixed.variances[0] == pytest.approx(variances, abs=2e-4)
    for name in ("x", "age"):
        assert ours.coefficients()[name].estimate == pytest.approx(theirs.params[name], abs=1e-4)
        # Theirs inverts the Hessian of the coefficients and the variances together.
        assert ours.coefficients()[name].se == pytest.approx(theirs.bse[name], rel=0.05)


@pytest.mark.parametrize("kind", ["continuous", "binary", "count"])
def test_the_estimate_solves_its_equations_and_the_variance_is_their_jackknife(kind):
    """With each center's covariance written out, patient by patient."""
    table = rows(2, kind)
    fit = lago.fit(trial_of(table, kind), MIXED)
    design = np.column_stack([table.x * 0 + 1, table.x, table.age, np.eye(4)[table.period][:, 1:]])
    (phi, passing, lasting), found = fit.batch.mixed.variances[0], fit.batch.coefficients[0]

    def scores_at(coefficients):
        eta, each = design @ coefficients, []
        mean = {"continuous": eta, "binary": expit(eta), "count": np.exp(eta)}[kind]
        slope = {"continuous": eta * 0 + 1, "binary": mean * (1 - mean), "count": mean}[kind]
        for own in table.groupby("center").indices.values():
            together = table.period.to_numpy()[own, None] == table.period.to_numpy()[own]
            covariance = np.diag(phi / slope[own]) + passing * together + lasting
            residuals = ((table.y.to_numpy() - mean) / slope)[own]
            each.append(design[own].T @ np.linalg.solve(covariance, residuals))
        return np.array(each)

    scores, steps = scores_at(found), 1e-5 * np.eye(len(found))
    breads = np.stack([scores_at(found - d) - scores_at(found + d) for d in steps], axis=-1) / 2e-5
    assert np.abs(np.sum(scores, axis=0)).max() < 1e-4
    shifts = np.linalg.solve(np.sum(breads, axis=0) - breads, np.array(scores)[..., None])[..., 0]
    assert fit.covariance == pytest.approx(11 / 12 * shifts.T @ shifts, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("family", [sm.families.Binomial(), sm.families.Poisson()])
def test_other_links_agree_with_exchangeable_estimating_equations(family):
    kind = "binary" if isinstance(family, sm.families.Binomial) else "count"
    table = rows(3, kind, centers=60, passing=0, lasting=0.7)
    gee = smf.gee(FORMULA, "center", table, family=family, cov_struct=sm.cov_struct.Exchangeable())
    theirs, ours = gee.fit(), lago.fit(trial_of(table, kind), replace(MIXED, variance="cluster"))
    plain = lago.fit(trial_of(table, kind), lago.Model(period_effects=True)).coefficients()["x"]
    found = ours.coefficients()["x"]
    assert abs(found.estimate - theirs.params["x"]) < 0.15 * found.se
    assert abs(found.estimate - theirs.params["x"]) < abs(plain.estimate - theirs.params["x"]) / 2
    assert found.se == pytest.approx(theirs.bse["x"], rel=0.05)


def test_units_weights_and_row_order_change_nothing():
    table = rows(5).assign(w=7.0)
    usual = lago.fit(trial_of(table), MIXED).coefficients()["x"]
    other = table.assign(y=1e6 * table.y + 1e8, center=99 - table.center).iloc[::-1]
    found = lago.fit(trial_of(other, weights="w"), MIXED).coefficients()["x"]
    assert (found.estimate / 1e6, found.se / 1e6) == pytest.approx((usual.estimate, usual.se), 1e-5)


def test_randomisation_changes_the_arms_and_leaves_the_doses():
    table = rows(6).assign(arm=lambda t: np.where(t.x, "new", "old"))
    trial = trial_of(table, arm="arm", control="old")
    plain, drawn = (
        lago.fit(trial, lago.recommended_model(trial, lago.Model(randomized=randomized)))
        for randomized in (False, True)
    )
    assert drawn.model.center_effects and drawn.coefficients() == plain.coefficients()
    mixed = lago.fit(trial, MIXED).coefficients()["x"]
    assert drawn.tests["arms_adjusted"].p == pytest.approx(mixed.p, rel=0.2)
    assert plain.tests["arms_adjusted"].p == pytest.approx(plain.coefficients()["x"].p)
    (overall,) = of_arms(drawn.arms, {}, None, 0.95)
    assert overall.difference.estimate == pytest.approx(mixed.estimate)
    unnamed = lago.fit(trial_of(table), drawn.model)
    assert unnamed.tests["arms_adjusted"].p == pytest.approx(drawn.tests["arms_adjusted"].p)


def test_each_active_arm_is_compared_with_control():
    table = rows(7, effect=0).assign(
        arm=lambda t: np.where(t.x, np.where(t.center % 2, "A", "B"), "no")
    )
    table["y"] += 2 * (table.arm == "A") - 1 * (table.arm == "B")
    fit = lago.fit(trial_of(table, arm="arm", control="no"), lago.Model(center_effects=True))
    theirs = smf.ols("y ~ C(arm, Treatment('no')) + age + C(center)", table).fit().params
    found = [change.difference.estimate for change in of_arms(fit.each_arm, {}, None, 0.95)]
    assert found == pytest.approx(theirs.filter(like="arm").tolist())


@pytest.mark.parametrize(
    ("roles", "settings", "message"),
    [({"center": None}, {}, "no center column"), ({}, {"center_effects": True}, "one of the two")],
)
def test_an_impossible_model_is_refused(roles, settings, message):
    with pytest.raises(lago.LagoError, match=message):
        lago.fit(trial_of(rows(), **roles), replace(MIXED, **settings))


def test_the_intraclass_correlations_interval_covers():
    truth, model = (0.5**2 + 0.3**2) / (1 + 0.5**2 + 0.3**2), lago.Model(period_effects=True)
    found = [intraclass(lago.fit(trial_of(rows(seed)), model)) for seed in range(200)]
    assert 0.9 <= np.mean([f.interval[0] <= truth <= f.interval[1] for f in found]) <= 0.985
    assert np.mean([f.icc for f in found]) == pytest.approx(truth, abs=0.025)
    assert np.median([f.autocorrelation for f in found]) == pytest.approx(0.25 / 0.34, abs=0.08)


@pytest.mark.parametrize(("returning", "expected"), [(1, 0.6), (0.5, 0.3)])
def test_what_returning_patients_carry_over(returning, expected):
    rng = np.random.default_rng(0)
    center, period, seat = np.indices((20, 4, 30)).reshape(3, -1)
    patient = np.where(seat < 30 * returning, 30 * center + seat, 1000 + np.arange(len(seat)))
    y = rng.normal(0, 0.6**0.5, 5000)[patient] + rng.normal(0, 0.4**0.5, len(seat)) + center
    table = {"center": center, "period": period, "id": patient, "y": y, "x": period > center % 3}
    fit = lago.fit(trial_of(table, covariates=[], patient="id"), lago.Model(center_effects=True))
    assert carried_over(fit) == pytest.approx(expected, abs=0.04)


def test_wards_with_one_count_each_can_always_be_fitted():
    for seed in range(40):
        rng, x = np.random.default_rng(seed), np.arange(18) % 3 * 1.0
        days = rng.integers(20, 90, 18)
        wards = {"ward": np.arange(18), "x": x, "days": days, "y": rng.poisson(days * 0.9**x)}
        roles = {"kind": "count", "center": "ward", "exposure": "days"}
        trial = lago.Trial.from_columns(wards, outcome="y", components=["x"], **roles)
        effect = lago.fit(trial, lago.Model(random_centers=True)).coefficients()["x"]
        assert effect.estimate == pytest.approx(np.log(0.9), abs=0.15)
