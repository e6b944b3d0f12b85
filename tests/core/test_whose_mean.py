"""The average center, one center and a new center, against refits and simulation."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import lago_core as lago
from lago_core.packages.centers import Center, center_surfaces, centers_of
from tests.core.trials import covariance_by_patient, design_of, fit_of, glm, patients

ROLES = {"center": "center", "period": "period"}


def wedge(seed, centers=14, periods=5, size=12, between=2.0, wobble=0.7):
    """Rows, and the centers' true levels. A unit of the dose adds 1."""
    rng = np.random.default_rng(seed)
    center, period = np.divmod(np.arange(centers * periods), periods)
    dose = (period > center % (periods - 1)) * rng.uniform(1, 5, len(center))
    level = rng.normal(0, between, centers)
    mean = dose + level[center] + 0.3 * period + rng.normal(0, wobble, len(center))
    y = rng.normal(mean, 3 / np.sqrt(size))
    sd = 3 * np.sqrt(rng.chisquare(size - 1, len(y)) / (size - 1))
    return {
        "center": center,
        "period": period,
        "x": dose,
        "y": y,
        "sd": sd,
        "n": 0 * y + size,
    }, level


def fitted(data, model, **roles):
    return fit_of(data, model, ["x"], size="n", sd="sd", **(ROLES | roles))


def test_the_average_center_has_the_variance_of_refits_without_each_center():
    data, package = wedge(0)[0], np.array([3.0])
    model = lago.Model(center_effects=True, period_effects=True, variance="cluster-corrected")
    fit = fitted(data, model)
    trial, surface = fit.trial, fit.surface()
    refits = [lago.fit(trial.take(trial.center.codes != c), model).surface() for c in range(14)]
    shifts = np.array([refit.eta(package) for refit in refits]) - surface.eta(package)
    assert surface.se(package) == pytest.approx(np.sqrt(shifts @ shifts), rel=0.02)


def test_the_jackknife_is_the_scatter_of_refits():
    data = patients(3)
    fit = fit_of(data, lago.Model(variance="jackknife"), center="center")
    design, y = design_of(data, "days", "visits"), data["y"]
    refits = [sm.OLS(y[data["center"] != c], design[data["center"] != c]).fit() for c in range(12)]
    shifts = np.array([r.params for r in refits]) - sm.OLS(y, design).fit().params
    floor = 0.5 * covariance_by_patient(glm(y, design, "identity"), "sandwich", None)
    excess = (fit.covariance - 11 / 12 * shifts.T @ shifts)[1:, 1:]
    assert np.linalg.eigvalsh(excess).min() > -1e-15
    assert np.linalg.eigvalsh((fit.covariance - floor)[1:, 1:]).min() > -1e-15
    assert np.linalg.matrix_rank(excess, 1e-14) < 2
    assert fit.batch.reference.freedom == 11


def test_centers_seen_once_lose_a_degree_of_freedom_for_each_term():
    data = wedge(0)[0]
    once = {k: v[data["period"] == 2 + data["center"] % 2] for k, v in data.items()}
    fit = fitted(once, lago.Model(variance="jackknife", period_effects=True))
    assert fit.batch.reference.freedom == 14 - 3


@pytest.mark.parametrize("center_effects", [True, False])
def test_each_kind_of_interval_covers_its_own_truth(center_effects):
    model = lago.Model(center_effects=center_effects, period_effects=True, variance="jackknife")
    errors = {"average": [], "own": [], "new": []}
    for seed in range(150):
        data, level = wedge(seed)
        fit, package, truth = fitted(data, model), np.array([3.0]), 3 + 1.2
        each = center_surfaces(fit, [*centers_of(fit, {"new": {}}, own_level=True).values()])
        new = np.random.default_rng([seed, 1]).normal(0, 2, 14)
        errors["average"].append((fit.surface().eta(package) - truth) / fit.surface().se(package))
        errors["own"] += [*((each.eta(package)[:-1] - truth - level) / each.se(package)[:-1])]
        errors["new"] += [*((each.eta(package)[-1] - truth - new) / each.se(package)[-1])]
    for kind, z in errors.items():
        assert 0.82 < np.std(z) < 1.18, kind


def test_a_population_weights_the_average_center():
    data = wedge(1)[0]
    data["served"] = 1.0 + data["center"] ** 2
    fit = fitted(data, lago.Model(center_effects=True), population="served")
    each = [fit.surface(center=str(c)).effects[0] for c in range(14)]
    assert fit.surface().effects[0] == pytest.approx(
        np.average(each, weights=1 + np.arange(14) ** 2)
    )


@pytest.mark.parametrize("variance", ["cluster", "cluster-corrected"])
@pytest.mark.parametrize("center_effects", [True, False])
def test_patients_as_clusters(variance, center_effects):
    data = patients(2, "binary")
    data["id"] = data["center"] * 100 + np.arange(len(data["y"])) % 20
    model = lago.Model(variance=variance, cluster="patient", center_effects=center_effects)
    fit = fit_of(data, model, kind="binary", center="center", patient="id")
    design = design_of(data, "days", "visits", labels=["center"] * center_effects)
    result = glm(data["y"], design, "logit", kind="binary")
    assert_allclose(fit.covariance, covariance_by_patient(result, variance, data["id"]), atol=1e-9)
    assert fit.trial.patients == 240


@pytest.mark.parametrize("labels", [[], ["ward"]])
def test_absorbed_centers_without_an_intercept(labels):
    data = patients(4)
    model = lago.Model(link="logit", center_effects=True, intercept=False)
    fit = fit_of(data, model, center="center", covariates=labels)
    columns = [data["days"], data["visits"]]
    columns += [data["ward"] == ward for ward in np.unique(data["ward"]) if labels]
    columns += [data["center"] == center for center in range(len(labels), 12)]
    result = glm(data["y"], np.column_stack(columns), "logit")
    assert_allclose([c.estimate for c in fit.coefficients().values()], result.params, atol=1e-8)
    assert_allclose(fit.covariance, covariance_by_patient(result, "sandwich", None), atol=1e-10)


def test_one_centers_level_has_the_noise_of_its_periods_means():
    data = wedge(2, wobble=2.0)[0]
    surface = fitted(data, lago.Model(center_effects=True, variance="cluster")).surface(center="3")
    periods = sm.OLS(data["y"], design_of(data, "x", labels=["center"])).fit()
    own_dose = data["x"][data["center"] == 3].mean(keepdims=True)
    assert surface.se(own_dose) ** 2 == pytest.approx(periods.scale / 5)


def test_a_new_center_gets_the_variance_between_centers():
    data = wedge(3, centers=60, size=10**6, wobble=0)[0]
    fit = fitted(data, lago.Model(center_effects=True, period_effects=True))
    levels = [fit.surface(center=str(c)).effects[0] for c in range(60)]
    new = center_surfaces(fit, [Center("new", {})])[0]
    # Under a flat prior on τ, the posterior mean of τ² is the sum of squares over G − 4.
    assert new.covariance[0, 0] == pytest.approx(np.var(levels) * 60 / 56, rel=0.005)


def test_without_own_level_every_center_is_the_average_one():
    fit = fitted(wedge(3)[0], lago.Model(variance="jackknife"))
    each = center_surfaces(fit, [centers_of(fit)["3"], Center("new", {})])
    assert_allclose(each.effects, [fit.surface().effects] * 2)
    assert_allclose(each.covariance, [fit.surface().covariance] * 2)
