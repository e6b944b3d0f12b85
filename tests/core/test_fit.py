"""Coefficients, variances and tests against statsmodels and formulas on patient rows."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import lago_core as lago
from lago_core.fitting import design as linear_algebra
from lago_core.fitting.estimate import estimate
from lago_core.fitting.scoring import Fault
from tests.core.trials import (
    ESTIMATORS,
    SM_LINKS,
    VARIANCES,
    covariance_by_patient,
    design_of,
    estimates,
    fit_of,
    glm,
    patients,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
KINDS = ("continuous", "binary")


def assert_covariance(actual, expected):
    se = np.sqrt(np.diag(expected))
    assert_allclose(actual / np.outer(se, se), expected / np.outer(se, se), atol=1e-6)


def expected_covariance(result, variance, center, binary_least_squares):
    if variance != "model":
        return covariance_by_patient(result, variance, center)
    if not binary_least_squares:
        return result.cov_params()
    slopes = result.model.exog / result.model.family.link.deriv(result.mu)[:, None]
    meat = (slopes.T * result.model.var_weights * result.mu * (1 - result.mu)) @ slopes
    return result.cov_params() @ meat @ result.cov_params()


@pytest.mark.parametrize("weights", [None, "weight"])
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("link", SM_LINKS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_link_estimator_and_variance(kind, link, estimator, weights):
    data = patients(1, kind)
    design = design_of(data, "days", "visits", "age", labels=["ward"])
    result = glm(data["y"], design, link, estimator, kind, data.get(weights))
    roles = {"kind": kind, "covariates": ["age", "ward"], "center": "center", "weights": weights}
    special = (kind, estimator) == ("binary", "least-squares")
    for variance in VARIANCES:
        fit = fit_of(data, lago.Model(link=link, estimator=estimator, variance=variance), **roles)
        assert_allclose(estimates(fit)[0], result.params, rtol=1e-6, atol=1e-9)
        expected = expected_covariance(result, variance, data["center"], special)
        assert_covariance(fit.covariance, expected)


@pytest.mark.parametrize("link", ["identity", "logit", "log"])
def test_robust_variances_are_those_of_statsmodels(link):
    """Only for canonical links, where its observed information is the expected information."""
    data = patients(2)
    by_center = {"groups": data["center"], "use_correction": False}
    options = {
        "sandwich": {"cov_type": "HC0"},
        "cluster": {"cov_type": "cluster", "cov_kwds": by_center},
    }
    for variance, option in options.items():
        result = glm(data["y"], design_of(data, "days", "visits"), link, **option)
        fit = fit_of(data, lago.Model(link=link, variance=variance), center="center")
        assert_covariance(fit.covariance, result.cov_params())


def test_corrected_variance_is_that_of_gee_with_t_intervals():
    data = patients(3, "binary")
    gee = sm.GEE(
        data["y"], design_of(data, "days", "visits"), data["center"], family=sm.families.Binomial()
    )
    result = gee.fit(cov_type="bias_reduced", ctol=1e-10)
    fit = fit_of(data, lago.Model(variance="cluster-corrected"), kind="binary", center="center")
    assert_covariance(fit.covariance, result.cov_params())
    days, reference = fit.coefficients(0.9)["days"], stats.t(11, result.params[1], result.bse[1])
    assert_allclose([days.lower, days.upper], reference.interval(0.9), rtol=1e-6)
    assert_allclose(days.p, 2 * stats.t(11).sf(abs(result.tvalues[1])), rtol=1e-5)


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize("kind", KINDS)
def test_center_and_period_effects_with_an_interaction(kind, variance):
    data = patients(4, kind)
    data["both"] = data["days"] * data["visits"]
    design = design_of(data, "days", "visits", "both", labels=["ward", "center", "period"])
    result = glm(data["y"], design, "logit", kind=kind)
    effects = {"center_effects": True, "period_effects": True, "interactions": [("days", "visits")]}
    model = lago.Model(link="logit", variance=variance, **effects)
    fit = fit_of(data, model, kind=kind, covariates=["ward"], center="center", period="period")
    names = list(fit.coefficients())
    assert names[3:7] == ["days:visits", "ward[north]", "ward[west]", "center[1]"]
    assert names[-4:] == ["center[10]", "center[11]", "period[1]", "period[2]"]
    assert_allclose(estimates(fit)[0], result.params, atol=1e-8)
    expected = expected_covariance(result, variance, data["center"], False)
    # A center's own level has a cluster variance that its scores cannot show: see test_whose_mean.
    plain = [not (model.clustered and n.startswith(("center", "intercept"))) for n in names]
    assert_allclose(fit.covariance[plain], expected[plain], atol=1e-9)


def test_corrected_variance_under_center_effects_is_the_jackknife():
    data = patients(5)
    design, y = design_of(data, "days", "visits", labels=["center"]), data["y"]
    whole = np.linalg.lstsq(design, y)[0]
    others = (data["center"] != center for center in range(12))
    shifts = np.array([np.linalg.lstsq(design[rows], y[rows])[0] - whole for rows in others])
    model = lago.Model(variance="cluster-corrected", center_effects=True)
    fit = fit_of(data, model, center="center")
    assert_covariance(fit.covariance[1:3, 1:3], shifts[:, 1:3].T @ shifts[:, 1:3])


@pytest.mark.parametrize("link", ["identity", "logit", "probit"])
def test_no_intercept(link):
    data = patients(6)
    design = design_of(data, "days", "visits", "age")[:, 1:]
    fit = fit_of(data, lago.Model(link=link, intercept=False), covariates=["age"])
    assert_allclose(estimates(fit)[0], glm(data["y"], design, link).params, rtol=1e-6)


def test_least_squares_takes_outcomes_outside_the_range_of_the_link():
    data = patients(7)
    data["y"] += np.random.default_rng(0).normal(0, 0.4, len(data["y"]))
    fit = fit_of(data, lago.Model(link="logit", estimator="least-squares"))
    result = glm(data["y"], design_of(data, "days", "visits"), "logit", "least-squares")
    assert_allclose(estimates(fit)[0], result.params, rtol=1e-6)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("link", SM_LINKS)
def test_cold_start_on_badly_scaled_columns(link, estimator):
    data, model = patients(8), lago.Model(link=link, estimator=estimator)
    awkward = {"days": data["days"] * 1e-9, "visits": data["visits"] * 1e12}
    awkward["age"] = data["age"] + 1e8
    plain, scaled = (fit_of(d, model, covariates=["age"]) for d in (data, data | awkward))
    assert_allclose(estimates(scaled)[:, 1:] * [1e-9, 1e12, 1], estimates(plain)[:, 1:], rtol=1e-5)
    assert_allclose(scaled.surface().se([2e-9, 5e12]), plain.surface().se([2, 5]), rtol=1e-5)


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize("link", ["identity", "logit", "cloglog"])
def test_a_batch_equals_its_trials_one_by_one_and_survives_bad_ones(link, variance):
    model, rng = lago.Model(link=link, variance=variance), np.random.default_rng(0)
    fit = fit_of(patients(9, "binary"), model, kind="binary", center="center")
    one = fit.terms.cells(fit.trial)
    design = one.design.repeat(6, axis=0)
    design[..., 1:] *= rng.uniform(0.5, 1, design[..., 1:].shape)
    mean = rng.binomial(one.size.astype(int), 0.4, design.shape[:2]) / one.size
    design[1, :, 2] = design[1, :, 1]
    mean[3] = design[3, :, 1] > 0
    cells = replace(one, design=design, mean=mean, scatter=one.size * mean * (1 - mean))
    batch = estimate(cells, model, fit.terms.doses)
    assert batch.ok.tolist() == [True, False, True, False, True, True]
    assert batch.fault[1] == Fault.COLLINEAR
    for index in np.flatnonzero(batch.ok):
        own = {name: getattr(cells, name)[[index]] for name in ("design", "mean", "scatter")}
        alone = estimate(replace(cells, **own), model, fit.terms.doses)
        assert_allclose(batch.coefficients[index], alone.coefficients[0], atol=1e-8)
        assert_allclose(batch.se[index], alone.se[0], rtol=1e-7)


def test_working_in_blocks_changes_nothing(monkeypatch):
    data, model = patients(10), lago.Model(link="logit")
    whole = estimates(fit_of(data, model, covariates=["age"]))
    monkeypatch.setattr(linear_algebra, "BLOCK", 50)
    assert_allclose(estimates(fit_of(data, model, covariates=["age"])), whole)


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_three_tests(kind, variance):
    data = patients(11, kind)
    roles = {"kind": kind, "center": "center", "arm": "arm", "control": "usual"}
    model = lago.Model(link="logit", variance=variance)
    tests = fit_of(data, model, covariates=["age"], **roles).tests
    few = variance == "cluster-corrected"

    def refit(*columns):
        result = glm(data["y"], design_of(data, *columns, "age"), "logit", kind=kind)
        return result.params, expected_covariance(result, variance, data["center"], False)

    beta, covariance = refit("days", "visits")
    wald = beta[1:3] @ np.linalg.solve(covariance[1:3, 1:3], beta[1:3])
    expected = (wald / 2, stats.f(2, 11).sf(wald / 2)) if few else (wald, stats.chi2(2).sf(wald))
    assert_allclose(list(vars(tests["components"]).values()), [*expected, 2], rtol=1e-5)

    data["treated"] = treated = data["arm"] == "package"
    z = stats.ttest_ind(data["y"][treated], data["y"][~treated], equal_var=False).statistic
    assert_allclose([tests["arms"].statistic, tests["arms"].p], [z, 2 * stats.norm.sf(abs(z))])

    beta, covariance = refit("treated")
    z = beta[1] / np.sqrt(covariance[1, 1])
    p = 2 * (stats.t(11) if few else stats.norm).sf(abs(z))
    assert_allclose([tests["arms_adjusted"].statistic, tests["arms_adjusted"].p], [z, p], rtol=1e-5)


def test_an_arm_absorbed_by_center_effects_has_no_adjusted_test():
    data = patients(12)
    data["arm"] = data["center"] % 4 > 0
    fit = fit_of(data, lago.Model(center_effects=True), center="center", arm="arm", control=False)
    assert set(fit.tests) == {"components", "arms"}


def test_profiles():
    data = {name: column[:-70] for name, column in patients(13).items()}
    design = design_of(data, "days", "visits", "age", labels=["ward", "center", "period"])
    result = glm(data["y"], design, "logit")
    model = lago.Model(link="logit", variance="model", center_effects=True, period_effects=True)
    fit = fit_of(data, model, covariates=["age", "ward"], center="center", period="period")
    typical = [1, 2, 7, data["age"].mean(), 1, 0, *design[:, 6:16].mean(axis=0), 0, 1]
    named = [1, 2, 7, 22, 0, 1, *np.eye(11)[3, 1:], 0, 0]
    surfaces = fit.surface(), fit.surface({"age": 22, "ward": "West"}, center=3, period="0")
    for surface, row in zip(surfaces, (typical, named), strict=True):
        expected = result.t_test(row)
        assert_allclose(surface.eta([2, 7]), expected.effect.item(), rtol=1e-6)
        assert_allclose(surface.se([2, 7]), expected.sd.item(), rtol=1e-6)
