"""Curved doses: the fit against statsmodels, and the optimum against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lago_core as lago
from lago_core.checks.dose_response import dose_response
from lago_core.fitting.shapes import SHAPES, squared
from lago_core.packages.confidence import Grid
from lago_core.packages.response import band_rank
from lago_core.packages.whatif.frontier import mean_range
from lago_core.packages.whatif.shapes import overturns, turning_doses
from tests.core import problems
from tests.core.trials import design_of, estimates, fit_of, glm, patients

KINDS = [(1, 0, 0), (2, 0, 0), (2, 0.5, 1), (3, 1, 0), (4, 0.3, 0), (3, 0.3, 2), (7, 0.4, 0)]


def curved(seed, *kind):
    """A random problem with a random shape for each dose that allows it."""
    problem, rng = problems.random_problem(seed, *kind), np.random.default_rng(seed)
    names = [
        rng.choice(["quadratic", "linear", "square-root"][: 2 + 1 * (c.lower >= 0)])
        for c in problem.components
    ]
    shapes, surface, span = (
        tuple(SHAPES[name] for name in names),
        problem.surface,
        problem.space.span,
    )
    count, squares = len(names), squared(shapes)
    scale = np.ones(len(surface.effects))
    scale[1 : 1 + count] = np.where([shape.rooted for shape in shapes], np.sqrt(span), 1)
    effects = np.r_[surface.effects * scale, rng.normal(0, 0.6, len(squares)) / span[squares] ** 2]
    covariance = np.diag(np.r_[0 * scale, (0.05 / span[squares] ** 2) ** 2])
    covariance[: len(scale), : len(scale)] = surface.covariance * np.outer(scale, scale)
    surface = replace(surface, effects=effects, covariance=covariance, shapes=shapes)
    means = surface.mean(problems.random_packages(problem, rng, 200))
    goal = replace(problem.goal, target=float(np.quantile(means, rng.random())))
    return replace(problem, surface=surface, goal=goal)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_the_optimum_is_proven_and_no_package_is_better(kind):
    for seed in range(6):
        problem, rng = curved(seed, *kind), np.random.default_rng(seed)
        best = lago.recommend(problem)
        assert best.proven
        problems.check_cheapest(problem, best)
        packages = problems.random_packages(problem, rng, 2000)
        budget = problems.cost_of(problem, packages[:3]).min()
        problems.check_budget(problem, lago.within_budget(problem, budget), budget)
        problems.check_cheapest(problem, lago.assured(problem, 0.7), stats.norm.ppf(0.7))
        low, high = mean_range(problem)
        means = problem.surface.mean(packages)
        assert low - 1e-6 <= means.min() and means.max() <= high + 1e-6


@pytest.mark.parametrize("kind", KINDS[:4], ids=str)
def test_the_confidence_set_counts_every_grid_point(kind):
    for seed in range(8):
        problem = curved(seed, *kind)
        steps = problem.space.span / np.roll([37.3, 11.1, 5.2][: kind[0]], seed)
        grid = Grid.of(problem.components, steps)
        packages = grid.lower + np.indices(grid.counts).reshape(kind[0], -1).T * steps
        inside = problem.in_set(packages)
        assert lago.confidence_set(problem, steps).points == inside.sum()


@pytest.mark.parametrize("kind", [(2, 0, 0), (2, 0, 1), (3, 0, 2)], ids=str)
def test_the_band_has_the_rank_of_the_basis(kind):
    for seed in range(10):
        problem = curved(seed, *kind)
        basis = problem.surface.basis(
            problems.random_packages(problem, np.random.default_rng(0), 99)
        )
        rank = np.linalg.matrix_rank(basis / (np.abs(basis).max(axis=0) + 1e-300))
        assert band_rank(problem.surface, problem.space, "this-center") == rank


def test_the_fit_has_roots_squares_and_plain_products():
    data = patients(1)
    model = lago.Model(
        link="logit",
        shapes={"days": "quadratic", "visits": "square-root"},
        interactions=[("days", "visits")],
    )
    data |= {
        "root": np.sqrt(data["visits"]),
        "square": data["days"] ** 2,
        "both": data["days"] * data["visits"],
    }
    fit = fit_of(data, model)
    assert list(fit.coefficients()) == [
        "intercept",
        "days",
        "sqrt(visits)",
        "days:visits",
        "days^2",
    ]
    result = glm(data["y"], design_of(data, "days", "root", "both", "square"), "logit")
    assert_allclose(estimates(fit)[0], result.params, atol=1e-8)
    assert_allclose(fit.surface().mean(np.c_[data["days"], data["visits"]]), result.mu, atol=1e-8)


def responding(seed, curve, sd=1.0):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 9, (2, 400)).astype(float)
    return {
        "days": x[0],
        "visits": 10 * x[1],
        "y": curve(x[0]) + 0.3 * x[1] + rng.normal(0, sd, 400),
    }


def test_a_bend_is_found_and_a_line_seldom_raises_an_alarm():
    bent = fit_of(responding(0, lambda x: 2 * np.sqrt(x)))
    found = lago.bend(bent)
    assert found.notable and found.diminishing
    assert lago.compare_shapes(bent)[1].fit.model.shapes == {"days": "square-root"}
    assert not lago.bend(fit_of(responding(0, lambda x: x**2 / 8))).diminishing
    alarms = [lago.bend(fit_of(responding(seed, lambda x: x / 2))).notable for seed in range(200)]
    assert 0.01 < np.mean(alarms) < 0.1


def test_the_misfit_is_near_the_difference_in_akaikes_criterion():
    data = responding(2, lambda x: 1.2 * np.sqrt(x))
    data["root"] = np.sqrt(data["days"])
    straight, root = (
        glm(data["y"], design_of(data, x, "visits"), "identity") for x in ("days", "root")
    )
    fits = lago.compare_shapes(fit_of(data, lago.Model(variance="model")))
    misfit = next(f.misfit for f in fits if f.fit.model.shapes == {"days": "square-root"})
    assert misfit == pytest.approx(root.aic - straight.aic, rel=0.05)


def test_the_observed_response_is_free_of_the_other_dose():
    data = responding(0, lambda x: 2 * np.sqrt(x), sd=0.01)
    fit = fit_of(data)
    root = fit_of(data, lago.Model(shapes={"days": "square-root"}))
    found = dose_response([fit, root], fit.surface(), "days")
    assert_allclose(np.diff(found.observed), np.diff(2 * np.sqrt(found.doses)), atol=0.05)
    assert_allclose(found.curves[1, [0, -1]], found.observed[[0, -1]], atol=0.03)


@pytest.mark.parametrize(
    ("direction", "upper", "turns"),
    [("at-least", 8, True), ("at-least", 4, False), ("at-most", 8, False)],
)
def test_a_quadratic_that_turns_for_the_worse_within_the_bounds(direction, upper, turns):
    fit = fit_of(
        responding(0, lambda x: -((x - 5) ** 2), 0.01), lago.Model(shapes={"days": "quadratic"})
    )
    parts = [lago.Component("days", (0, upper), (0, 1)), lago.Component("visits", (0, 80), (0, 1))]
    found = turning_doses(
        lago.Problem(fit.surface(), parts, lago.Goal(target=0, direction=direction)), np.ones(2)
    )
    assert found == ({"days": pytest.approx(5, abs=0.01)} if turns else {})


def test_impossible_shapes_are_refused():
    data, root = patients(), lago.Model(shapes={"days": "square-root"})
    with pytest.raises(lago.LagoError, match="no square root"):
        fit_of(data | {"days": data["days"] - 1}, root)
    with pytest.raises(lago.LagoError, match="only 2 different doses"):
        fit_of(data | {"days": np.sign(data["days"])}, lago.Model(shapes={"days": "quadratic"}))
    with pytest.raises(lago.LagoError, match="Did you mean 'days'"):
        fit_of(data, lago.Model(shapes={"dais": "quadratic"}))
    parts = [lago.Component(name, (-1, 4), (0, 1)) for name in ("days", "visits")]
    with pytest.raises(lago.LagoError, match="least dose of 'days'"):
        lago.Problem(fit_of(data, root).surface(), parts, lago.Goal(target=0.4))


@pytest.mark.parametrize(
    ("effects", "relative", "solve", "expected"),
    [
        ([10, 0.9, 0.5], False, True, False),
        ([10, 0.7, 0.5], False, False, True),
        ([12, 1, 0.5], False, False, True),
        ([12, 1, 0.5], True, False, False),
        ([10, 1, 2], False, False, False),
        ([10, 1, 2], False, True, True),
    ],
)
def test_what_changes_a_decision(effects, relative, solve, expected):
    problem = problems.problem_of([10, 1, 0.5], 15, *[((0, 10), (0, 1))] * 2)
    problem = replace(problem, goal=lago.Goal(change=5)) if relative else problem
    other = problems.surface_of(effects)
    assert (
        overturns(problem, lago.recommend(problem), replace(problem, surface=other), solve)
        == expected
    )


@pytest.mark.parametrize(("peak", "first"), [(8, "square-root"), (4.5, "quadratic")])
def test_a_quadratic_comes_first_only_if_it_fits_far_better(peak, first):
    fits = lago.compare_shapes(fit_of(responding(0, lambda x: -((x - peak) ** 2) / 8, sd=0.3)))
    assert min(fits, key=lambda f: f.misfit).fit.model.shapes["days"] == "quadratic"
    assert fits[1].fit.model.shapes["days"] == first
