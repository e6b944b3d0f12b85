"""The checks on a fit fire when they should, and rarely otherwise."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.special import expit

import lago_core as lago
from lago_core.checks.residuals import dose_groups, residuals_by
from lago_core.checks.variation import little_learnt, nearly_collinear, resting_on_one_center
from tests.core.trials import design_of, fit_of, glm, patients

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def simulated(rng, kind, centers, center_sd=0.0, period_sd=0.0):
    """Two periods of unequal size in each center. A continuous outcome has errors of SD 1."""
    group = np.arange(2 * centers).repeat(rng.integers(20, 80, 2 * centers))
    days, visits = rng.integers(0, [[5], [20]], (2, 2 * centers))[:, group]
    eta = -1 + 0.3 * days + 0.03 * visits + rng.normal(0, center_sd, centers)[group // 2]
    eta += rng.normal(0, period_sd, 2 * centers)[group]
    y = rng.binomial(1, expit(eta)) if kind == "binary" else rng.normal(eta)
    labels = {"center": group // 2, "period": group % 2, "weight": rng.lognormal(0, 1, len(y))}
    return {"y": y, "days": days, "visits": visits} | labels


def alarms(trials, kind, centers, model=None, weights=None, **spread):
    rng, roles = np.random.default_rng(0), {"center": "center", "period": "period"}
    tables = (simulated(rng, kind, centers, **spread) for _ in range(trials))
    fits = (fit_of(data, model, kind=kind, weights=weights, **roles) for data in tables)
    return np.mean([lago.clustering(fit).notable for fit in fits])


@pytest.mark.parametrize("kind", ["continuous", "binary"])
class TestClustering:
    @pytest.mark.parametrize(("centers", "weights"), [(6, None), (24, None), (6, "weight")])
    def test_rare_for_independent_patients(self, kind, centers, weights):
        assert alarms(150, kind, centers, weights=weights) <= 0.035

    def test_usual_for_clustered_patients(self, kind):
        assert alarms(30, kind, 24, center_sd=0.45) >= 0.95

    def test_center_effects_absorb_centers_but_not_their_changes(self, kind):
        model = lago.Model(center_effects=True)
        assert alarms(60, kind, 24, model, center_sd=0.3) <= 0.05
        assert alarms(30, kind, 24, model, period_sd=0.6) >= 0.9

    def test_summary_rows_give_the_same(self, kind):
        data = pd.DataFrame(simulated(np.random.default_rng(0), kind, 12, center_sd=0.3))
        cells = data.groupby(["center", "days", "visits"])["y"]
        summary = cells.agg(y="sum" if kind == "binary" else "mean", n="size", sd="std")
        roles, sd = {"kind": kind, "center": "center"}, None if kind == "binary" else "sd"
        by_patient = lago.clustering(fit_of(data, **roles))
        by_cell = lago.clustering(fit_of(summary.reset_index(), size="n", sd=sd, **roles))
        assert_allclose([by_cell.icc, by_cell.p], [by_patient.icc, by_patient.p])


def test_intraclass_correlation():
    data = simulated(np.random.default_rng(0), "continuous", 1500, center_sd=1 / 3)
    assert_allclose(lago.clustering(fit_of(data, center="center")).icc, 0.1, atol=0.01)


def test_with_one_package_per_center_clustering_is_the_f_test_of_centers():
    data = pd.DataFrame(simulated(np.random.default_rng(1), "continuous", 10, center_sd=0.1))
    data["center"] = 2 * data["center"] + data["period"]
    small, large = (smf.ols(f"y ~ {terms}", data).fit() for terms in ("days + visits", "C(center)"))
    found = lago.clustering(fit_of(data, center="center"))
    assert_allclose([found.design_effect, found.p], large.compare_f_test(small)[:2])


def test_clustering_cannot_always_be_judged():
    data = patients()
    assert lago.clustering(fit_of(data)) is None
    assert lago.clustering(fit_of(data, lago.Model(center_effects=True), center="center")) is None
    assert lago.clustering(fit_of(data | {"center": np.arange(720)}, center="center")) is None


def test_a_printed_fit_warns_of_clustering():
    data = simulated(np.random.default_rng(0), "continuous", 24, center_sd=0.5)
    assert "too narrow" in repr(fit_of(data, center="center"))
    assert "too narrow" not in repr(fit_of(data, lago.Model(variance="cluster"), center="center"))


def test_a_printed_fit_warns_of_a_variance_that_does_not_suit():
    data = patients()
    assert "not valid" in repr(fit_of(data, lago.Model(variance="model"), weights="weight"))
    assert "not valid" not in repr(fit_of(data, lago.Model(variance="model")))


def test_residuals_by_dose_are_those_of_the_patients():
    data = patients()
    fit = fit_of(data, lago.Model(link="logit"))
    fitted = glm(data["y"], design_of(data, "days", "visits"), "logit").mu
    expected = pd.Series(data["y"] - fitted).groupby(data["days"]).agg(["size", "mean", "std"])
    group, doses = dose_groups(fit.trial, "days")
    found = residuals_by(fit, group)
    assert_allclose(doses, expected.index)
    assert_allclose([found.patients, found.residual, found.spread], expected.T, atol=1e-9)
    assert_allclose(found.spread_ratio, expected["std"].max() / expected["std"].min())


def test_many_doses_are_grouped_and_zero_stays_apart():
    trial = fit_of(patients()).trial
    group, doses = dose_groups(trial, "visits", most=4)
    assert len(doses) == 5 and (np.diff(doses) > 0).all()
    assert np.array_equal(group == 0, trial.doses["visits"] == 0)


def test_nearly_collinear_doses():
    data = patients()
    assert nearly_collinear(fit_of(data)) == []
    data["visits"] = data["days"] + 0.005 * data["visits"]
    assert nearly_collinear(fit_of(data)) == ["days", "visits"]


@pytest.mark.parametrize("center", [0, 4, 11])
def test_a_dose_that_rests_on_one_center(center):
    data = patients()
    data["days"] = np.where(data["center"] == center, 1 + data["period"], 1)
    assert resting_on_one_center(fit_of(data, center="center").trial) == {"days": str(center)}


def test_a_component_is_named_when_unclear_and_left_unvaried():
    data = patients()
    data["extra"] = np.random.default_rng(0).integers(0, 3, 36).repeat(20)
    fit = fit_of(data, components=["days", "extra"])
    profiles = [({}, None)] * 4
    same, varied = np.full((4, 2), 1.0), np.array([[1.0, 0], [1, 2]] * 2)
    assert little_learnt(fit, profiles, same, 50, 0.95) == ["extra"]
    assert little_learnt(fit, profiles, varied, 50, 0.95) == []
