"""Intervals, bands and the confidence set, against a design matrix of the whole grid."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, logit

import lago_core as lago
from lago_core.packages import confidence
from tests.core.problems import cost_of, problem_of, random_problem
from tests.core.trials import design_of, fit_of, glm, patients

COMPONENTS = [lago.Component("days", (0, 5), (0, 800)), lago.Component("visits", (1, 30), (0, 170))]


def on_grid(problem, steps):
    """The number of packages, and the costs of those in the set."""
    axes = [
        np.arange(c.bounds[0], c.bounds[1] + 1e-9, step)
        for c, step in zip(problem.components, steps, strict=True)
    ]
    packages = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    products = [packages[:, factors].prod(axis=1) for factors in problem.surface.products]
    design = np.column_stack([np.ones(len(packages)), packages, *products])
    se = np.sqrt(((design @ problem.surface.covariance) * design).sum(axis=1))
    distance = np.abs(design @ problem.surface.effects - problem.target)
    inside = distance <= stats.norm.ppf(0.5 + problem.level / 2) * se
    return len(packages), cost_of(problem, packages[inside])


def test_interval_bands_and_confidence():
    data = patients(0, "binary")
    result = glm(data["y"], design_of(data, "days", "visits", "age"), "logit", kind="binary")
    surface = fit_of(data, kind="binary", covariates=["age"]).surface({"age": 21})
    expected = result.get_prediction([1, 2, 9, 21])
    eta, se = expected.linpred.predicted_mean, expected.linpred.se_mean
    for band, rank in (("all-centers", 4), ("this-center", 3)):
        problem = lago.Problem(surface, COMPONENTS, lago.Goal(target=0.4), 0.9, band)
        own = problem.predict({"visits": 9, "days": 2})
        assert own.cost == 2 * 800 + 9 * 170
        assert_allclose(own.interval, expected.conf_int(alpha=0.1)[0], rtol=1e-6)
        half = np.sqrt(stats.chi2(rank).ppf(0.9)) * se
        assert_allclose(own.band, expit(eta + [-1, 1] * half), rtol=1e-6)
        assert_allclose(own.confidence, stats.norm.cdf((eta - logit(0.4)) / se), rtol=1e-6)


def test_few_clusters_use_t_and_f():
    surface = fit_of(
        patients(), lago.Model(variance="cluster-corrected"), center="center"
    ).surface()
    problem = lago.Problem(surface, COMPONENTS, lago.Goal(target=0.45))
    own, se = problem.predict({"days": 2, "visits": 9}), surface.se([2, 9])
    assert_allclose(own.interval[1] - own.mean, stats.t(11).ppf(0.975) * se)
    assert_allclose(own.band[1] - own.mean, np.sqrt(3 * stats.f(3, 11).ppf(0.95)) * se)
    assert_allclose(lago.assured(problem, 0.975).interval[0], 0.45)
    grid = np.stack(np.meshgrid(np.arange(6), np.arange(1, 31)), axis=-1)
    lower, upper = problem.predictions(grid).interval
    assert lago.confidence_set(problem, [1, 1]).points == ((lower <= 0.45) & (upper >= 0.45)).sum()


@pytest.mark.parametrize("days", [(0, 5), (2, 2), (0, 0)])
@pytest.mark.parametrize("interactions", [[], [("days", "visits")]])
@pytest.mark.parametrize("intercept", [True, False])
def test_the_band_for_this_center_spans_the_packages(intercept, interactions, days):
    surface = fit_of(
        patients(), lago.Model(intercept=intercept, interactions=interactions)
    ).surface()
    components = [replace(COMPONENTS[0], bounds=days), COMPONENTS[1]]
    problem = lago.Problem(surface, components, lago.Goal(target=0.4), band="this-center")
    rows = [[intercept, d, v, d * v * len(interactions)] for d in days for v in (1, 30)]
    own = problem.predict({"days": days[0], "visits": 9})
    width = (own.band[1] - own.mean) / surface.se([days[0], 9])
    assert_allclose(width**2, stats.chi2(np.linalg.matrix_rank(rows)).ppf(0.95))


@pytest.mark.parametrize("block", [7, confidence.BLOCK])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_set_is_that_of_the_direct_grid(count, block, monkeypatch):
    monkeypatch.setattr(confidence, "BLOCK", block)
    for seed in range(6):
        problem = replace(random_problem(seed, count, interactions=seed % 3), level=0.9)
        steps = [(c.bounds[1] - c.lower) / (24.3 / count) or 1 for c in problem.components]
        found, (points, costs) = lago.confidence_set(problem, steps), on_grid(problem, steps)
        assert (found.grid_points, found.points, found.sampled) == (points, len(costs), False)
        if len(costs):
            assert_allclose(found.cost_quartiles, np.quantile(costs, [0.25, 0.5, 0.75]))


def test_the_grid_ends_on_a_bound_despite_rounding_and_defaults_to_the_steps():
    problem = problem_of([0, 1, 1], 1, ((0, 0.3), (0, 1), 0.1), ((1, 40), (0, 1)))
    assert lago.confidence_set(problem, [0.1, 0.01]).grid_points == 4 * 3901
    assert lago.confidence_set(problem).grid == (0.1, 0.05)


@pytest.mark.parametrize("target", [0.999, 1.0, 1.2])
def test_empty_set(target):
    found = lago.confidence_set(problem_of([0, 0.1], target, ((0, 1), (0, 1)), link="logit"))
    assert (found.points, found.cost_quartiles) == (0, None)


def test_memory_is_bounded_when_the_set_is_huge():
    problem = problem_of([0, 1, 1], 1, *[((0, 1), (0, 1))] * 2, covariance=100 * np.eye(3))
    tracemalloc.start()
    found = lago.confidence_set(problem, [2e-4, 2e-4])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.points == 5001**2
    assert peak < 8 * found.points * 0.75
    assert_allclose(found.cost_quartiles, [0.5**0.5, 1, 2 - 0.5**0.5], atol=3e-4)


def test_a_sampled_grid_estimates_the_full_one(monkeypatch):
    problem = problem_of([0, 1, 2, 3], 3, *[((0, 1), (0, 5, -1))] * 3)
    full = lago.confidence_set(problem)
    monkeypatch.setattr(confidence, "LARGEST_FULL_GRID", 1000)
    sample = lago.confidence_set(problem)
    assert sample.sampled and "about" in repr(sample) and not full.sampled
    assert_allclose(sample.share, full.share, rtol=0.01)
    assert_allclose(sample.cost_quartiles, full.cost_quartiles, rtol=0.01)
    assert sample == lago.confidence_set(problem)


def test_twelve_components_are_sampled():
    problem = problem_of([0, *[1] * 12], 6, *[((0, 1), (0, 1))] * 12)
    packages = np.random.default_rng(0).integers(0, 101, (100_000, 12)) / 100
    inside = np.abs(packages.sum(axis=1) - 6) <= 0.196 * np.sqrt(1 + (packages**2).sum(axis=1))
    found = lago.confidence_set(problem)
    assert found.sampled and found.grid_points == 101**12
    assert_allclose(found.share, inside.mean(), atol=0.006)
