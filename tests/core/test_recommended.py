"""The model that a layout calls for, what it falls back to, and the check for drift."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lago_core as lago
from lago_core.checks.few_clusters import misses, shortfalls
from tests.core.few import one_stage_each, parallel, without_effect
from tests.core.few import wedge as stepped
from tests.core.test_whose_mean import fitted, wedge
from tests.core.trials import design_of, estimates, fit_of, glm, patients

ROLES = {"center": "center", "period": "period"}


def recommended(data, **roles):
    trial = lago.Trial.from_columns(data, outcome="y", components=["days", "visits"], **roles)
    return lago.fit(trial, lago.recommended_model(trial))


def summary(fit):
    model = fit.model
    on = [k for k in ("center_effects", "period_effects", "trend") if getattr(model, k)]
    return {*on, model.variance, *([model.cluster] if model.clustered else [])}, fit.lost


def rows(data, chosen):
    return {key: column[chosen] for key, column in data.items()}


def test_each_layout_gets_its_model():
    data = patients()
    data["id"] = data["center"] * 100 + np.arange(720) % 20
    whole = {"center_effects", "period_effects", "jackknife", "center"}
    assert summary(recommended(data, **ROLES)) == (whole, ())
    assert summary(recommended(data, center="center", stage="period")) == (whole, ())
    once = rows(data, data["period"] == 1 + data["center"] % 2)
    assert summary(recommended(once, **ROLES)) == (whole - {"center_effects"}, ())
    assert summary(recommended(data)) == ({"sandwich"}, ())
    few = rows(data, data["center"] < 3)
    assert summary(recommended(few, center="center")) == ({"center_effects", "sandwich"}, ())
    by_patient = {"center_effects", "jackknife", "patient"}
    assert summary(recommended(few, center="center", patient="id")) == (by_patient, ())


@pytest.mark.parametrize(("rate", "center_effects"), [(30, True), (0.5, False)])
def test_a_wards_events_can_support_its_effect_though_it_has_few_rows(rate, center_effects):
    rng, (center, period) = np.random.default_rng(1), np.divmod(np.arange(60), 5)
    days, visits = rng.integers(0, 5, (2, 60))
    data = {"center": center, "period": period, "days": days, "visits": visits}
    data |= {"y": rng.poisson(rate, 60), "beds": rng.uniform(900, 1100, 60)}
    fit = recommended(data, kind="count", exposure="beds", **ROLES)
    assert fit.model.center_effects == center_effects


def test_a_dose_that_time_alone_sets_falls_back_to_a_trend_then_to_none():
    data = patients()
    curved, straight = (data | {"days": data["period"] ** power * 1.0} for power in (2, 1))
    fit = recommended(curved, **ROLES)
    assert fit.model.trend and fit.model.center_effects and fit.lost == ("period_effects",)
    design = design_of(curved, "days", "visits", labels=["center"])
    expected = glm(data["y"], np.c_[design, data["period"]], "identity").params
    assert_allclose(estimates(fit)[0], expected, atol=1e-9)
    last = np.r_[1, 0, 0, np.full(11, 1 / 12), 2] @ expected
    assert fit.surface().effects[0] == pytest.approx(last)
    assert recommended(straight, **ROLES).lost == ("period_effects", "trend")


def test_a_dose_that_the_center_sets_loses_center_effects_and_a_covariate_gives_way():
    data = patients()
    assert not recommended(data | {"days": data["center"] % 5}, **ROLES).model.center_effects
    fit = recommended(data | {"beds": data["center"] ** 2}, covariates=["beds", "age"], **ROLES)
    assert fit.model.center_effects and {"beds", "age"} & {*fit.coefficients()} == {"age"}


@pytest.mark.parametrize(("kind", "value"), [("binary", 0), ("binary", 1), ("count", 0)])
def test_a_center_with_one_outcome_keeps_a_finite_effect_and_barely_moves_the_doses(kind, value):
    data = patients(1, "binary")
    data["y"][data["center"] == 5] = value
    with pytest.raises(lago.LagoError, match="separation"):
        fit_of(data, lago.Model(center_effects=True), kind=kind, **ROLES)
    fit, without = (
        recommended(d, kind=kind, **ROLES) for d in (data, rows(data, data["center"] != 5))
    )
    assert fit.lost == ()
    assert abs(fit.surface(center="5").baseline - value) < 0.03
    difference = np.abs(estimates(fit)[0, 1:3] - estimates(without)[0, 1:3])
    assert (difference < 0.1 * estimates(without)[1, 1:3]).all()


def test_it_is_never_refused_where_the_papers_model_is_not():
    rng, fitted_by_paper = np.random.default_rng(0), 0
    for _ in range(150):
        count = rng.integers(6, 60)
        data = {name: rng.integers(0, rng.integers(1, 9), count) for name in ROLES}
        data |= {
            name: rng.integers(0, 3, 9)[data[rng.choice([*ROLES])]]
            + rng.binomial(1, rng.choice([0, 0.3]), count)
            for name in ("days", "visits")
        }
        data["y"], kind = (
            rng.binomial(1, rng.uniform(0.1, 0.6), count),
            rng.choice(["binary", "count", "continuous"]),
        )
        try:
            fit_of(data, kind=kind, **ROLES)
        except lago.LagoError:
            continue
        fitted_by_paper += 1
        surface = recommended(data, kind=kind, **ROLES).surface()
        assert np.isfinite(surface.covariance).all() and surface.se(np.ones(2)) > 0
    assert fitted_by_paper > 40


def test_drift_is_found_and_seldom_imagined():
    model, ps = lago.Model(center_effects=True, variance="jackknife"), []
    for seed in range(100):
        data = wedge(seed)[0]
        ps.append(
            [
                lago.drift(fitted(data | {"y": data["y"] + s * data["period"]}, model)).p
                for s in (-0.3, 0.5)
            ]
        )
    false, found = np.mean(np.array(ps) < 0.05, axis=0)
    assert false < 0.1 and found > 0.9
    assert lago.drift(fitted(data, lago.Model(period_effects=True))) is None


def test_arms_that_never_change_are_compared_between_centers():
    data = patients()
    data = rows(data, data["period"] > 0)
    fit = recommended(data, **ROLES, arm="arm", control="usual")
    model = lago.Model(period_effects=True, variance="jackknife")
    between = fit_of(data, model, **ROLES, arm="arm", control="usual")
    assert fit.model.center_effects
    assert fit.tests["arms_adjusted"] == between.tests["arms_adjusted"]


def test_with_few_centers_drift_is_tested_as_a_line_alone():
    data = wedge(0, centers=6)[0]
    line = fitted(data, lago.Model(variance="jackknife", trend=True)).coefficients()[
        "period[trend]"
    ]
    assert lago.drift(fitted(data, lago.Model(variance="jackknife"))).p == pytest.approx(line.p)


def test_centers_that_each_lie_in_one_stage_keep_their_effects():
    data = one_stage_each(1)
    fit = recommended(data, center="center", stage="stage")
    assert fit.lost == () and fit.terms.redundant == ("stage",)
    design = design_of(data, "days", "visits", labels=["center"])
    expected = glm(data["y"], design, "identity").params
    assert_allclose(estimates(fit)[0], expected, atol=1e-9)
    shifts = [
        np.linalg.lstsq(design[others], data["y"][others])[0][1:3] - expected[1:3]
        for others in data["center"] != np.arange(36)[:, None]
    ]
    assert_allclose(estimates(fit)[1, 1:3], np.sqrt(35 / 36 * np.square(shifts).sum(axis=0)))
    stored = lago.fit(fit.trial, replace(fit.model, drop_redundant=False))
    assert stored.lost == ("center_effects",)


def test_whatever_other_terms_span_is_left_out_and_moves_no_dose():
    data = patients()
    data["period"] = data["period"] + 3 * (data["center"] >= 6)
    data |= {"rain": np.sin(data["period"]), "opened": data["period"] + 7.0 * data["center"]}
    data["ward"] = np.where(data["center"] == 3, "own", data["ward"])
    fit = recommended(data, covariates=["rain", "age", "opened", "ward"], **ROLES)
    assert fit.lost == () and {*fit.terms.redundant} == {"period", "rain", "opened", "ward"}
    design = design_of(data, "days", "visits", "age", labels=["center", "period", "ward"])
    expected = np.linalg.lstsq(design, data["y"])[0]
    assert len(fit.coefficients()) == np.linalg.matrix_rank(design)
    assert_allclose(estimates(fit)[0, 1:4], expected[1:4], atol=1e-9)
    for center, last in ((1, 2), (7, 5)):
        row = np.flatnonzero((data["center"] == center) & (data["period"] == last))[0]
        surface = fit.surface({name: data[name][row] for name in ("age", "ward")}, str(center))
        assert surface.mean(design[row, 1:3]) == pytest.approx(design[row] @ expected)


@pytest.mark.parametrize(
    ("doses", "randomized", "warned"),
    [
        (parallel(2, 10), False, True),
        (parallel(20, 3), False, True),
        (parallel(2, 10), True, False),
        (parallel(10, 10), False, False),
        (stepped(8, 5), False, False),
    ],
)
def test_the_share_of_false_findings_is_foreseen_from_the_layout(doses, randomized, warned):
    fit, share = without_effect(doses, 3000, randomized=randomized)
    assert misses(fit, 0.95)[0].share == pytest.approx(share, abs=0.015)
    assert bool(shortfalls(fit, 0.95)) == warned
