"""The optimiser against brute force and local searches, on seeded random problems."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import Bounds, LinearConstraint, milp

import lago_core as lago
from lago_core.packages.choosing import choose
from lago_core.packages.optimum import search
from lago_core.packages.optimum.solve import cheapest
from tests.core.problems import (
    check_budget,
    check_cheapest,
    cost_of,
    cost_scale,
    doses_of,
    lead_of,
    levels,
    problem_of,
    random_packages,
    random_problem,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:lago_core")
CUBIC = (0, 380, -24, 0.6)
# Components, the share of them that is stepped, and interactions.
SHAPES = [(1, 0.4, 0), (2, 0, 0), (2, 0.5, 0), (3, 0.4, 0), (5, 0, 0), (5, 1, 0), (8, 0.4, 0)]
SHAPES += [(12, 0, 0), (12, 0.5, 0), (12, 1, 0), (2, 0.3, 1), (3, 0.3, 4), (7, 0.4, 2)]
each_shape = pytest.mark.parametrize("shape", SHAPES, ids=str)


@each_shape
def test_no_package_is_cheaper(shape):
    for seed in range(9):
        problem = random_problem(seed, *shape)
        best = lago.recommend(problem)
        assert best.proven
        check_cheapest(problem, best)


@each_shape
def test_no_package_within_the_budget_is_better(shape):
    for seed in range(20, 26):
        problem, rng = random_problem(seed, *shape), np.random.default_rng(seed)
        budget = cost_of(problem, random_packages(problem, rng, 3)).min()
        best = lago.within_budget(problem, budget)
        assert best.proven
        check_budget(problem, best, budget)


@each_shape
def test_no_assured_package_is_cheaper(shape):
    for seed in range(30, 36):
        problem = random_problem(seed, *shape)
        check_cheapest(problem, lago.assured(problem, 0.7), stats.norm.ppf(0.7))


@pytest.mark.parametrize("shape", [(5, 0.5, 0), (8, 0, 0), (12, 0.4, 6)], ids=str)
def test_assurance_finds_a_package_when_hardly_any_qualifies(shape):
    problem, margin = random_problem(9, *shape), stats.norm.ppf(0.95)
    surface = replace(problem.surface, covariance=25 * problem.surface.covariance)
    problem, surest = replace(problem, surface=surface), problem.space.lower
    for index, component in [*enumerate(problem.components)] * 8:
        line = np.tile(surest, (len(levels(component, 401)), 1))
        line[:, index] = levels(component, 401)
        surest = line[lead_of(problem, line, margin).argmax()]
    target = problem.target + problem.goal.sign * (lead_of(problem, surest, margin) - 1e-6)
    hasty = search.Effort(each=1, separable=1, coupled=1, knapsack=0)
    space, sign = problem.space, problem.goal.sign
    found = cheapest(surface[None], problem.costs, space, [target], sign, margin, effort=hasty)
    assert sign * (surface.eta(found.packages[0]) - target) >= (
        margin * surface.se(found.packages[0]) - 1e-9
    )


def integer_programme(problem):
    """The least cost of stepped doses, by HiGHS with one binary variable for each level."""
    doses = [levels(c, 0) for c in problem.components]
    costs = np.concatenate([c.cost_of(x) for c, x in zip(problem.components, doses, strict=True)])
    owner = np.repeat(np.arange(len(doses)), [len(x) for x in doses])
    gains = problem.goal.sign * problem.surface.effects[1:][owner] * np.concatenate(doses)
    need = problem.goal.sign * (problem.target - problem.surface.effects[0])
    one_each = LinearConstraint(owner == np.arange(len(doses))[:, None], 1, 1)
    result = milp(
        costs / cost_scale(problem) * 1e4,
        integrality=1,
        bounds=Bounds(0, 1),
        constraints=[one_each, LinearConstraint(1e3 * gains, 1e3 * need)],
        options={"mip_rel_gap": 0},
    )
    return costs @ result.x.round()


@pytest.mark.parametrize("first_effort", [1, search.THOROUGH.each])
@pytest.mark.parametrize("seed", range(4))
def test_twelve_stepped_doses_match_an_integer_programme(seed, first_effort):
    """With no first effort the answer comes from the dynamic programme."""
    rng = np.random.default_rng(seed)
    parts = [((0, 30), rng.uniform(0.9, 1.1) * np.array(CUBIC), 2) for _ in range(12)]
    problem = problem_of([0, *rng.uniform(0.9, 1.1, 12)], rng.uniform(30, 300), *parts)
    effort, target = replace(search.THOROUGH, each=first_effort), np.array([problem.target])
    found = cheapest(problem.surface[None], problem.costs, problem.space, target, 1, effort=effort)
    assert found.gap[0] <= search.PROVEN_GAP
    assert_allclose(cost_of(problem, found.packages[0]), integer_programme(problem), rtol=1e-7)


@pytest.mark.parametrize("shape", [(2, 0, 0), (6, 0.5, 0), (3, 0.3, 1)], ids=str)
@pytest.mark.parametrize("currency", [1e-12, 1e12])
def test_the_currency_does_not_matter(currency, shape):
    for seed in range(6):
        problem = random_problem(seed, *shape)
        converted = [replace(c, cost=currency * c.cost) for c in problem.components]
        own, other = lago.recommend(problem), lago.recommend(replace(problem, components=converted))
        assert other.status == own.status and other.proven
        assert_allclose(other.cost / currency, own.cost, atol=1e-6 * cost_scale(problem))


@pytest.mark.parametrize("shape", [(5, 0, 0), (5, 1, 0), (12, 0.5, 0), (4, 0.3, 2)], ids=str)
def test_a_search_cut_short_states_an_honest_gap(shape):
    hasty, gaps = search.Effort(each=1, separable=1, coupled=1, knapsack=0), []
    for seed in range(15):
        problem = random_problem(seed, *shape)
        best, target = lago.recommend(problem), np.array([problem.target])
        question = problem.surface[None], problem.costs, problem.space, target, problem.goal.sign
        found = cheapest(*question, effort=hasty)
        gaps.append(found.gap[0])
        if found.found[0]:
            cost = cost_of(problem, found.packages[0])
            floor = sum(c.cost_of(levels(c, 2001)).min() for c in problem.components)
            assert cost - best.cost <= (1.001 * gaps[-1] + 1e-9) * max(abs(cost), cost - floor)
        else:
            assert best.status == "unreachable" or gaps[-1] == np.inf
    assert max(gaps) > search.PROVEN_GAP


def test_an_unproven_answer_says_so():
    problem = problem_of([0, *[1] * 12], 100.5, *[((0, 20), (0, 10), 1)] * 12)
    best = lago.assured(problem, 0.9)
    assert 0 < best.gap < 0.02 and not best.proven and "not proven" in repr(best)


@pytest.mark.parametrize(
    ("effect", "target", "part", "cost"),
    [
        (1, 100.5, ((0, 20), (0, 10), 1), 1010),
        (1, 110.5, ((0, 20), (0, 100, -2)), 5 * 1200 + 1050 - 2 * 10.5**2),
        (1, 170.50005, ((0, 40), (0, 1), 1e-4), 170.5001),
        (0, 0, ((1, 40), CUBIC, 1), 12 * sum(CUBIC)),
        (1, 50, ((0, 40), (0,), 1), 0),
    ],
    ids=["tied steps", "tied concave", "fine steps", "flat effects", "free"],
)
def test_twelve_identical_components_are_proven_within_the_effort(effect, target, part, cost):
    best = lago.recommend(problem_of([0, *[effect] * 12], target, *[part] * 12))
    assert best.proven and best.status == "optimal"
    assert_allclose(best.cost, cost, rtol=1e-9)


def test_steps_are_searched_and_not_rounded():
    problem = problem_of([0, 10, 3], 11, ((0, 2), (0, 10), 1), ((0, 5), (0, 3.2), 1))
    assert lago.recommend(problem).package == {"x0": 0, "x1": 4}


@pytest.mark.parametrize("step", [None, 0.1])
def test_a_goal_met_exactly_at_the_bounds_is_reached(step):
    best = lago.recommend(problem_of([0.1, 0.7, 0.1], 0.34, *[((0, 0.3), CUBIC, step)] * 2))
    assert (best.status, best.package) == ("optimal", {"x0": 0.3, "x1": 0.3})


@pytest.mark.parametrize("seed", range(8))
def test_an_unreachable_goal_gives_the_best_corner(seed):
    problem = random_problem(seed, 4, interactions=seed % 4)
    problem = replace(problem, goal=replace(problem.goal, target=1e3 * problem.goal.sign))
    corners = np.array([*product(*((c.lower, c.upper) for c in problem.components))])
    best = lago.recommend(problem)
    assert best.status == "unreachable" and lago.assured(problem, 0.8) is None
    assert_allclose(lead_of(problem, doses_of(best)), lead_of(problem, corners).max(), rtol=1e-12)


def test_no_package_is_within_too_small_a_budget():
    problem = problem_of([0, 1], 2, ((1, 5), (10, 5)))
    assert lago.within_budget(problem, 14.99) is None
    assert lago.within_budget(problem, 15).package == {"x0": 1}


@pytest.mark.parametrize("sign", [1, -1])
def test_shrink(sign):
    """The coefficients needed are (10 − 1 − 3)/4 and (10 − 1 − 4)/6; the third dose does harm."""
    parts = [((0, 4), (0, 1), None, 1), ((0, 6), (0, 1), None, 2), ((0, 3), (0, 1), None, 9)]
    options = {"direction": "at-least" if sign > 0 else "at-most", "rule": "shrink"}
    effects = sign * np.array([1, 1, 0.5, -1])
    best = lago.recommend(problem_of(effects, sign * 10, *parts, **options))
    assert best.status == "shrunk"
    assert_allclose(doses_of(best), [1 + (2 / 1.5 - 1) * 3, 2 + (1 / (5 / 6) - 1) * 4, 3])
    parts[1] = ((0, 6), (0, 1), 1, 2)
    assert lago.recommend(problem_of(effects, sign * 10, *parts, **options)).package["x1"] == 3


def test_shrink_is_continuous_where_the_goal_goes_out_of_reach():
    parts = [((0, 4), (0, 1), None, 1), ((0, 6), (0, 1), None, 2)]
    inside, outside = (
        lago.recommend(problem_of([0, 1, 0.5], 7 + nudge, *parts, rule="shrink"))
        for nudge in (-1e-7, 1e-7)
    )
    assert (inside.status, outside.status) == ("optimal", "shrunk")
    assert_allclose(doses_of(inside), doses_of(outside), atol=1e-5)


@pytest.mark.parametrize("rule", ["best", "shrink"])
@pytest.mark.parametrize("shape", [(2, 0, 0), (2, 0.5, 0), (4, 0.4, 0), (2, 0, 1)], ids=str)
def test_a_batch_equals_its_problems_one_by_one(shape, rule):
    problem, rng = random_problem(2, *shape), np.random.default_rng(0)
    problem = replace(problem, goal=replace(problem.goal, unreachable=rule))
    effects = problem.surface.effects * rng.normal(1, 0.7, (100, len(problem.surface.effects)))
    surfaces = replace(problem.surface[None][[0] * 100], effects=effects)
    targets = np.full(100, problem.target)
    batch = choose(surfaces, problem.menu, targets, problem.goal.sign, rule)
    for index in range(0, 100, 7):
        alone = lago.recommend(replace(problem, surface=surfaces[index]))
        assert batch.reached[index] == (alone.status == "optimal")
        cost = cost_of(problem, batch.packages[index])
        assert_allclose(cost, alone.cost, atol=1e-6 * cost_scale(problem))
