"""The forecast: against known truths, closed forms and brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats
from scipy.special import expit

import lago_core as lago
from lago_core.forecast.clusters import Spread, Sums
from lago_core.forecast.draws import quantiles, share_above_zero
from lago_core.forecast.learnt import learnt
from lago_core.packages.recommendation import surest
from lago_core.packages.response import response_of
from lago_core.packages.whatif.sweeps import over_price

OFFER = [lago.Component("a", (0, 10), (0, 300)), lago.Component("b", (0, 10), (0, 320))]


def wedge(gain=lambda a, b, age: a + b, seed=1, centers=18, size=200, top=10):
    """Summary rows. With no package and no effect of its own, a center has 60 in the end."""
    rng = np.random.default_rng(seed)
    center, period = np.divmod(np.arange(centers * 7), 7)
    age = period - 1 - center % 6
    a, b = rng.uniform(0.5, top, (2, len(age))).round(1) * (age >= 0)
    level = rng.normal(0, 3, centers)
    level -= level.mean()
    mean = 60 + level[center] + 0.5 * (period - 6) + (age >= 0) * gain(a, b, np.maximum(age, 0))
    rows = {"center": center, "period": period, "a": a, "b": b, "level": level[center]}
    return pd.DataFrame(rows | {"n": size, "sd": 10, "y": rng.normal(mean, 10 / size**0.5)})


def fitted(rows, forecast="averaged", components=("a", "b"), model=None, **more):
    roles = {"center": "center", "period": "period", "size": "n", "sd": "sd"} | more
    trial = lago.Trial.from_columns(rows, outcome="y", components=components, **roles)
    return lago.fit(
        trial, lago.recommended_model(trial, lago.Model(forecast=forecast, **model or {}))
    )


def posed(fit, offer=OFFER, **goal):
    return lago.Problem(fit.surface(), offer, lago.Goal(**goal or {"target": 70}))


TRUTHS = {
    "straight": lambda a, b, age: a + b,
    "diminishing": lambda a, b, age: 3 * np.sqrt(a) + 4 * np.log1p(b),
    "jump": lambda a, b, age: 8 + 0.3 * (a + b),
    "builds": lambda a, b, age: (a + b) * (1 - 0.8 * 0.6**age),
    "fades": lambda a, b, age: (a + b) / 2 * (1 + 0.5**age),
    "together": lambda a, b, age: 0.3 * (a + b) + 0.12 * a * b,
}


@pytest.mark.parametrize("name", TRUTHS)
def test_it_finds_the_true_response_and_says_what_kind_it_is(name):
    fit = fitted(wedge(TRUTHS[name]))
    packages = np.array([*product([1.0, 3, 6, 9], repeat=2)])
    found, truth = posed(fit).forecasts(packages), 60 + TRUTHS[name](*packages.T, 5)
    assert ((found.interval[0] < truth) & (truth < found.interval[1])).all()
    assert np.abs(found.mean - truth).max() < 1.5 and np.ptp(found.interval, axis=0).max() < 6
    said = learnt(fit)
    assert (said.first is not None, said.together is not None) == (
        name in ("builds", "fades"),
        name == "together",
    )
    assert said.first is None or (said.first < 1) == (name == "builds")
    if name != "diminishing":
        assert said.jump == (pytest.approx(0.7, abs=0.15) if name == "jump" else None)


def test_a_token_package_gets_no_jump_and_untried_doses_fan_out():
    problem = posed(fitted(wedge(TRUTHS["jump"])))
    assert problem.predict({"a": 0.01, "b": 0}).mean < 61
    forecast = response_of(fitted(wedge()).surface()).forecast
    gains = forecast.draws(np.array([[10.0, 5], [20, 5]])) - forecast.draws(np.array([0.0, 5]))
    tried, beyond = np.ptp(quantiles(gains, 0.025, 0.975), axis=1)
    assert beyond > 5 * tried


def test_a_stated_shape_is_taken_as_known():
    shapes = {"shapes": {"a": "linear", "b": "square-root"}}
    fit = fitted(wedge(lambda a, b, age: a + 3 * np.sqrt(b)), model=shapes)
    assert posed(fit).predict({"a": 20, "b": 0.25}).mean == pytest.approx(81.5, abs=1.2)


def test_each_center_has_its_own_level_and_a_new_one_the_whole_spread():
    fit = fitted(rows := wedge())
    found = lago.center_packages(fit, posed(fit), new_centers={"New": {}})
    for center, level in rows.groupby("center")["level"].first().items():
        own = found[str(center)]
        assert 60 + level + sum(own.package.values()) == pytest.approx(own.mean, abs=1.2)
        assert own.picked.chance == pytest.approx(0.5, abs=0.002)
    spread = np.ptp(found["New"].interval) / 2 / 1.96
    assert spread == pytest.approx(rows["level"].std(), rel=0.35)


def test_the_answer_is_for_the_patients_mix_unless_a_value_is_given():
    rng, rows = np.random.default_rng(2), wedge()
    rows = pd.concat([rows.assign(sex="m", n=1200), rows.assign(sex="f", n=800)])
    eta = -1 + 0.1 * (rows["a"] + rows["b"]) + 3 * (rows["sex"] == "f")
    rows["y"] = rng.binomial(rows["n"], expit(eta))
    fit = fitted(rows, kind="binary", sd=None, covariates=["sex"])
    package = np.array([5.0, 5])
    everyone, men = (response_of(fit.surface(own)).mean(package) for own in ({}, {"sex": "m"}))
    assert (everyone, men) == pytest.approx((0.3 + 0.4 * expit(3), 0.5), abs=0.01)


def test_a_change_is_judged_against_each_draws_own_baseline():
    fit = fitted(wedge())
    level, change = (lago.sure(posed(fit, **goal)) for goal in ({"target": 70}, {"change": 10}))
    assert 10 < sum(change.package.values()) < sum(level.package.values())


@pytest.mark.parametrize("forecast", ["averaged", "fitted"])
def test_a_packages_figures_depend_on_the_data_and_the_package_alone(forecast):
    fit = fitted(wedge(size=30), forecast)
    problem, dearer = (
        posed(fit),
        posed(fit, [replace(OFFER[0], cost=(0, 900), bounds=(0, 12)), OFFER[1]]),
    )
    safe = lago.sure(problem)
    assert safe.picked.chance == pytest.approx(0.9, abs=1e-4)
    for best in (safe, lago.recommend(problem), lago.within_budget(problem, 2500)):
        assert best.picked == dearer.predict(best.package).picked == lago.picked(problem, best)
    less = {name: 0.98 * dose for name, dose in safe.package.items()}
    assert problem.predict(less).picked.chance < 0.9
    assert surest(problem).picked.chance > 0.99 and lago.sure(posed(fit, target=90)) is None


def test_names_orders_and_units_change_no_draw():
    rows = wedge(size=30)
    other = rows.assign(center=99 - rows["center"], b=7 * rows["b"]).sample(frac=1, random_state=0)
    one = posed(fitted(rows)).predict({"a": 3, "b": 6}).picked
    two = posed(fitted(other, components=("b", "a")), OFFER[::-1]).predict({"a": 3, "b": 42}).picked
    assert [two.mean, *two.interval, two.chance] == pytest.approx(
        [one.mean, *one.interval, one.chance]
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_searches_find_what_a_fine_grid_does(seed):
    fit = fitted(wedge([*TRUTHS.values()][seed], seed, size=30))
    offer = [replace(OFFER[0], step=[None, 1][seed % 2]), replace(OFFER[1], cost=(0, 500, -60, 4))]
    problem = posed(fit, offer, target=float(60 + [*TRUTHS.values()][seed](5, 5, 5)))
    grid = np.array([*product(np.arange(0, 10.01, offer[0].step or 0.1), np.arange(0, 10.01, 0.1))])
    every = problem.forecasts(grid)
    best, safe = lago.recommend(problem), lago.sure(problem, 0.8)
    assert best.mean >= problem.target and not best.proven
    assert best.cost <= 1.002 * every.cost[every.mean >= problem.target].min()
    assert safe.cost <= 1.002 * every.cost[every.confidence >= 0.8].min()
    bought = lago.within_budget(problem, 3000)
    assert bought.cost <= 3000 + 1e-6 and bought.mean >= every.mean[every.cost <= 3000].max() - 0.01
    assert (
        np.diff(over_price(problem, 0, np.linspace(0.2, 3, 15)).spent.sum(axis=1)) > -1e-6
    ).all()


def test_few_packages_are_all_tried_and_the_set_is_those_whose_interval_holds_the_goal():
    problem = posed(fitted(wedge(size=30)), [replace(c, step=0.5) for c in OFFER])
    every = problem.forecasts(np.array([*product(np.arange(0, 10.1, 0.5), repeat=2)]))
    best, (low, high) = lago.recommend(problem), every.interval
    assert best.proven and best.cost == every.cost[every.mean >= 70].min()
    assert lago.confidence_set(problem).points == ((low <= 70) & (high >= 70)).sum() > 20
    draws = problem.forecast.draws(np.array([*product(np.arange(0, 10.1, 0.5), repeat=2)]))
    inside = ((every.band[0, :, None] <= draws) & (draws <= every.band[1, :, None])).all(axis=0)
    assert inside.mean() == pytest.approx(0.95, abs=0.015)


def test_with_one_component_the_fitted_forecast_is_the_regressions_own():
    rows = pd.DataFrame(
        {"a": np.arange(60) % 6, "noise": np.random.default_rng(1).normal(0, 4, 60)}
    )
    rows["y"] = 50 + 2 * rows["a"] + rows["noise"]
    trial = lago.Trial.from_columns(rows, outcome="y", components=["a"])
    said = posed(lago.fit(trial, lago.Model(variance="model")), OFFER[:1], target=57).predict(
        {"a": 4}
    )
    ols = smf.ols("y ~ a", rows).fit().get_prediction(pd.DataFrame({"a": [4]}))
    mean, se = ols.predicted_mean[0], ols.se_mean[0]
    assert said.picked.interval == pytest.approx([mean - 1.96 * se, mean + 1.96 * se], abs=0.1 * se)
    assert said.picked.chance == pytest.approx(stats.norm.cdf((mean - 57) / se), abs=0.015)


@pytest.mark.parametrize("z", [1, 2.5, 40])
def test_under_the_fitted_forecast_a_lead_is_believed_as_far_as_it_stands_out(z):
    # With B uniform, the lead's posterior mean is (1 − E[B])·lead, for p(B) ∝ √B·exp(−B·z²/2).
    rows = wedge().assign(
        a=lambda r: r["a"] * 10 / r["a"].max(), b=lambda r: r["b"] * 10 / r["b"].max()
    )
    contrast, surface = np.array([0, 10, -10]), fitted(rows, "fitted").surface()
    se = np.sqrt(contrast @ surface.covariance @ contrast)
    rows["y"] += (z * se - contrast @ surface.effects) / 10 * rows["a"]
    lead = contrast @ response_of(fitted(rows, "fitted").surface()).forecast.coefficients[:-1]
    shrinkage = np.linspace(0, 1, 100_001)
    expected = np.average(shrinkage, weights=shrinkage**0.5 * np.exp(-shrinkage * z**2 / 2))
    assert lead.mean() / se == pytest.approx((1 - expected) * z, abs=0.03)


def test_a_chance_is_the_share_of_draws_and_agrees_with_the_quantiles():
    draws = np.random.default_rng(0).gamma(3, size=(5, 1000))
    for share in (0.025, 0.1, 0.5, 0.93):
        above = draws - quantiles(draws, share)
        assert share_above_zero(above) == pytest.approx(1 - share)
        assert (above > 0).mean(axis=1) == pytest.approx(1 - share, abs=0.015)


def test_the_sums_give_the_mixed_models_own_matrices():
    rng = np.random.default_rng(0)
    center, period = rng.integers(0, [[4], [3]], (2, 50))
    x, doses, weight = rng.normal(size=(50, 3)), rng.random((50, 2)), rng.uniform(1, 3, 50)
    sums = replace(Sums.of(x.__getitem__, weight, center, period, doses), effects=np.array([1, 2]))
    slopes, same = doses * [1, 2], center[:, None] == center
    shared = (slopes @ slopes.T + np.outer(slopes.sum(axis=1), slopes.sum(axis=1))) / 2
    lasting = 0.7**2 + 0.4**2 * 0.6 ** np.abs(period[:, None] - period) + 0.3**2 * shared
    whole = np.diag(1 / weight) + same * lasting
    (gram,), (log,) = sums.gram(Spread(0, 0.4, 0.6, 0.3), np.array([0.7]))
    assert gram == pytest.approx(x.T @ np.linalg.solve(whole, x))
    assert log == pytest.approx(np.linalg.slogdet(whole)[1] + np.log(weight).sum())


def test_intervals_and_sure_packages_come_true_over_small_trials_of_every_kind():
    covered, sure = [], []
    for seed in range(48):
        truth = [*TRUTHS.values()][seed % 6]
        problem = posed(fitted(wedge(truth, seed, 12, 20)), target=float(60 + truth(4, 4, 5)))
        best, safe = lago.recommend(problem), lago.sure(problem)
        true = 60 + truth(*best.package.values(), 5)
        covered.append(best.interval[0] < true < best.interval[1])
        sure += [60 + truth(*safe.package.values(), 5) >= problem.target] if safe else []
    assert np.mean(covered) > 0.92 and np.mean(sure) > 0.88 and len(sure) > 36
