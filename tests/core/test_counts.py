"""Counts with an exposure, against statsmodels' Poisson model with an offset."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

import lago_core as lago
from tests.core.trials import design_of, estimates, fit_of, patients

ROLES = {"kind": "count", "exposure": "years", "center": "center"}


def falls():
    data, rng = patients(), np.random.default_rng(1)
    data["years"] = rng.choice([0.25, 1, 3], len(data["y"]))
    rate = np.exp(0.5 - 0.1 * data["days"] - 0.02 * data["visits"]) * rng.gamma(2, 0.5, 720)
    return data | {"y": rng.poisson(rate * data["years"]).astype(float)}


@pytest.mark.parametrize("effects", [False, True])
@pytest.mark.parametrize("variance", ["", "model", "cluster"])
def test_the_fit_is_poisson_regression_with_an_offset(variance, effects):
    data = falls()
    options = {
        "": {"cov_type": "HC0"},
        "model": {"scale": "X2"},
        "cluster": {
            "cov_type": "cluster",
            "cov_kwds": {"groups": data["center"], "use_correction": False},
        },
    }
    design = design_of(data, "days", "visits", labels=["center"] * effects)
    result = sm.GLM(data["y"], design, sm.families.Poisson(), exposure=data["years"]).fit(
        tol=1e-12, **options[variance]
    )
    fit = fit_of(data, lago.Model(variance=variance, center_effects=effects), **ROLES)
    assert_allclose(estimates(fit)[0], result.params, atol=1e-8)
    assert_allclose(estimates(fit)[1, 1:3], result.bse[1:3], rtol=1e-6)


def test_least_squares_is_on_the_counts():
    data = falls()
    design = design_of(data, "days", "visits")
    best = least_squares(
        lambda b: data["y"] - data["years"] * np.exp(design @ b),
        np.zeros(3),
        xtol=1e-14,
        ftol=1e-14,
    )
    fit = fit_of(data, lago.Model(estimator="least-squares"), **ROLES)
    assert_allclose(estimates(fit)[0], best.x, atol=1e-6)


def test_the_arms_are_compared_by_their_rates():
    data = falls()
    rates, variances = [], []
    for arm in ("usual", "package"):
        y, t = (data[key][data["arm"] == arm] for key in ("y", "years"))
        rates.append(y.sum() / t.sum())
        variances.append(np.var(y - rates[-1] * t, ddof=1) * len(y) / t.sum() ** 2)
    test = fit_of(data, **ROLES, arm="arm", control="usual").tests["arms"]
    assert test.statistic == pytest.approx((rates[1] - rates[0]) / np.sqrt(sum(variances)))


def test_the_unit_of_exposure_only_rescales_the_rate():
    data = falls()
    model = lago.Model(variance="jackknife", center_effects=True)
    years, days = (
        fit_of(data | {"years": unit * data["years"]}, model, **ROLES) for unit in (1, 365)
    )
    assert_allclose(days.surface().effects + np.array([np.log(365), 0, 0]), years.surface().effects)
    assert_allclose(days.surface(center="3").covariance, years.surface(center="3").covariance)
    assert lago.clustering(days).icc == pytest.approx(lago.clustering(years).icc)


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [("y", -1, "0 or more"), ("y", 0.5, "whole number"), ("years", 0, "above 0")],
)
def test_an_impossible_count_or_exposure_is_refused(column, value, words):
    data = falls()
    data[column][4] = value
    with pytest.raises(lago.LagoError, match=f"Row 5 .*{words}"):
        fit_of(data, **ROLES)


def test_a_count_takes_only_the_log_link():
    with pytest.raises(lago.LagoError, match="Choose log"):
        fit_of(falls(), lago.Model(link="identity"), **ROLES)
