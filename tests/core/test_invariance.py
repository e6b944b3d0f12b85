"""What must not change an analysis: row order, names, units, summary rows, the outcome's sign."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lago_core as lago
from tests.core.trials import ESTIMATORS, SM_LINKS, VARIANCES, fit_of, patients

ROLES = {"center": "center", "period": "period", "stage": "period", "arm": "arm"}
ROLES |= {"control": "usual", "covariates": ["age", "ward"], "weights": "weight"}
SEEDS = range(16)


def case(seed):
    rng, kind = np.random.default_rng(seed), ("continuous", "binary")[seed % 2]
    model = lago.Model(
        link=str(rng.choice(list(SM_LINKS))),
        estimator=str(rng.choice(ESTIMATORS)),
        variance=VARIANCES[seed // 2 % 4],
        center_effects=seed >= 8,
        period_effects=rng.random() < 0.5,
        interactions=[("days", "visits")] * (rng.random() < 0.3),
    )
    return pd.DataFrame(patients(seed, kind, size=40)), model, kind


def figures(data, model, unit=1.0, scale=1.0, **roles):
    """One number of each kind, for visits multiplied by `unit` and the outcome by `scale`."""
    fit = fit_of(data, model, **ROLES, **roles)
    direction = "at-least" if scale > 0 else "at-most"
    components = [
        lago.Component("days", (0, 5), (0, 170, -95, 22), step=1),
        lago.Component("visits", (0, 30 * unit), (0, 17 / unit)),
    ]
    goal = lago.Goal(change=0.12 * scale, direction=direction, unreachable="shrink")
    problem = lago.Problem(fit.surface(), components, goal)
    best, found = lago.recommend(problem), lago.confidence_set(problem, [1, unit])
    plan = lago.Plan(centers=4, patients_per_center=30, icc=0.4)
    return [
        *(best.package["days"], best.package["visits"] / unit, best.cost, best.confidence),
        *np.sort(np.array([*best.interval, *best.band]) / scale),
        *(found.points, *(found.cost_quartiles or ())),
        *(test.p for test in fit.tests.values()),
        lago.within_budget(problem, 300).mean / scale,
        lago.project(fit, problem.surface, plan, direction).power(best.mean),
        lago.clustering(fit).design_effect,
    ]


def assert_same(actual, expected):
    assert_allclose(actual, expected, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_row_order_names_units_and_summary_rows(seed):
    data, model, kind = case(seed)
    expected = figures(data, model, kind=kind)
    assert_same(figures(data.sample(frac=1, random_state=seed), model, kind=kind), expected)

    assert_same(figures(data.assign(center=99 - data["center"]), model, kind=kind), expected)

    unit = 10.0 ** (seed - 8)
    rescaled = data.assign(visits=data["visits"] * unit, age=data["age"] / unit + 1000 / unit)
    assert_same(figures(rescaled, model, unit, kind=kind), expected)

    cells = data.groupby([name for name in data if name != "y"])["y"]
    summary = cells.agg(y="sum" if kind == "binary" else "mean", n="size", sd="std")
    roles = {"size": "n", "sd": None if kind == "binary" else "sd"}
    assert_same(figures(summary.fillna(0).reset_index(), model, kind=kind, **roles), expected)


@pytest.mark.parametrize("scale", [-1, -1e-9, 1e9])
@pytest.mark.parametrize("seed", SEEDS[::4])
def test_negating_an_identity_outcome_mirrors_the_goal_in_any_unit(seed, scale):
    data, model, _ = case(seed)
    model = replace(model, link="identity")
    assert_same(figures(data.assign(y=data["y"] * scale), model, scale=scale), figures(data, model))


@pytest.mark.parametrize("variance", VARIANCES)
def test_the_unit_of_sampling_weights(variance):
    data, model = pd.DataFrame(patients()), lago.Model(link="logit", variance=variance)
    assert_same(figures(data.assign(weight=data["weight"] * 1e4), model), figures(data, model))
