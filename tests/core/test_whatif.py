"""Frontiers, break-even prices, ties, draws and cost curves, against brute force."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose
from scipy import stats

import lago_core as lago
from lago_core.fitting.reference import Reference
from lago_core.packages.whatif.break_even import CURVED_SHIFT, WIDEST_FACTOR, break_evens, drifts
from lago_core.packages.whatif.cost_curves import (
    ScaleEconomy,
    cost_through,
    falling_range,
    marginal_cost,
)
from lago_core.packages.whatif.draws import optima_under_draws
from lago_core.packages.whatif.frontier import frontier
from lago_core.packages.whatif.ties import DIFFERENT, NEARLY_EQUAL, rival
from tests.core.problems import (
    cost_of,
    cost_scale,
    doses_of,
    lead_of,
    levels,
    problem_of,
    random_problem,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def every_package(problem):
    return np.array([*product(*(levels(c, 0) for c in problem.components))])


def stepped_problem(seed):
    """Four stepped doses with prices close enough to compete."""
    rng = np.random.default_rng(seed)
    parts = [((0, 6), (50, rng.uniform(9, 11), rng.normal(0, 0.2)), 1) for _ in range(4)]
    effects, products = [0, *rng.uniform(0.9, 1.1, 4), 0.02 * (seed % 2)], [(0, 1)]
    options = {"products": products} if seed % 2 else {}
    return problem_of(effects[: 5 + seed % 2], rng.uniform(3, 20), *parts, **options)


def optimum_of(problem):
    return doses_of(lago.recommend(problem))


@pytest.mark.parametrize("seed", range(10))
def test_frontier(seed):
    problem = random_problem(seed, 4, stepped=1, interactions=seed % 2)
    packages, slack = every_package(problem), 1e-12 * cost_scale(problem)
    costs, leads = cost_of(problem, packages), lead_of(problem, packages)
    budgets, best = frontier(problem, 9)
    assert len(budgets) == 9 and (cost_of(problem, best) <= budgets + slack).all()
    assert_allclose(budgets[0], costs.min())
    expected = [leads[costs <= budget + slack].max() for budget in budgets]
    assert_allclose(lead_of(problem, best), expected, atol=1e-9)
    assert_allclose(expected[-1], leads.max(), atol=1e-9)


def test_linear_prices_break_even_at_the_ratio_of_effects():
    problem = problem_of([0, 0.17, 0.035], 1.9, ((1, 5), (99, 800)), ((1, 40), (0, 170)))
    (cheaper_day, dearer_day), (cheaper_visit, dearer_visit) = break_evens(
        problem, optimum_of(problem)
    )
    assert cheaper_day is None and dearer_visit is None and not drifts(problem)
    assert_allclose(800 * dearer_day.factor, 170 * 0.17 / 0.035)
    assert_allclose(170 * cheaper_visit.factor, 800 * 0.035 / 0.17)
    assert_allclose(dearer_day.package, [0.5 / 0.17, 40])


@pytest.mark.parametrize("seed", range(8))
def test_stepped_break_evens(seed):
    problem = stepped_problem(seed)
    optimum, packages = optimum_of(problem), every_package(problem)
    packages = packages[lead_of(problem, packages) >= 0]
    extra = cost_of(problem, packages) - cost_of(problem, optimum)
    for index, pair in enumerate(break_evens(problem, optimum)):
        own = problem.components[index].cost_of
        less = own(optimum[index]) - own(packages[:, index])
        for found, side in zip(pair, (-1, 1), strict=True):
            rows = side * less > 0
            factor = 1 + side * np.abs(extra[rows] / less[rows]).min(initial=np.inf)
            if 1 / WIDEST_FACTOR < factor < WIDEST_FACTOR:
                assert_allclose(found.factor, factor)
            else:
                assert found is None


def test_a_drifting_optimum_breaks_even_once_it_has_moved_far_enough():
    """With costs `t·x²` and `y²` and `x + y = 10`, the optimum is `x = 10 / (1 + t)`."""
    problem = problem_of([0, 1, 1], 10, *[((0, 10), (0, 0, 1))] * 2)
    fall, rise = break_evens(problem, optimum_of(problem))[0]
    expected = 10 / (5 + 10 * CURVED_SHIFT * np.array([1, -1])) - 1
    assert drifts(problem)
    assert_allclose([fall.factor, rise.factor], expected, rtol=1e-3)


def test_a_tie_between_others_is_no_break_even():
    parts = [((0, 5), (0, 1), 1), ((0, 5), (0, 1), 1), ((0, 5), (0, 1000), 1)]
    problem = problem_of([0, 1, 1, 1], 4, *parts)
    found = break_evens(problem, np.array([2.0, 2, 0]))
    assert found[2] == (None, None)
    assert [side.factor for side in found[0]] == [1, 1]


def test_rivals():
    verdicts = []
    for problem in map(stepped_problem, range(30)):
        optimum, packages = optimum_of(problem), every_package(problem)
        far = (np.abs(packages - optimum) >= DIFFERENT * 6).any(axis=1)
        least = cost_of(problem, packages[far & (lead_of(problem, packages) >= 0)]).min()
        verdicts.append(least - 200 <= (1 + NEARLY_EQUAL) * (cost_of(problem, optimum) - 200))
        found = rival(problem, optimum)
        assert (found is not None) == verdicts[-1]
        if verdicts[-1]:
            assert_allclose(cost_of(problem, found), least)
    assert any(verdicts) and not all(verdicts)


def test_a_fixed_package_has_no_rival():
    assert rival(problem_of([0, 1], 1, ((2, 2), (0, 1))), np.array([2.0])) is None


@pytest.mark.parametrize("freedom", [None, 3])
def test_draws_reach_the_goal_as_often_as_the_best_package_is_likely_to(freedom):
    covariance = np.array([[0.04, -0.005], [-0.005, 0.01]])
    problem = problem_of([0, 1], 3.3, ((0, 4), (0, 10)), covariance=covariance)
    problem = replace(problem, surface=replace(problem.surface, reference=Reference(freedom)))
    draws = optima_under_draws(problem, 20_000)
    expected = (stats.t(freedom) if freedom else stats.norm).cdf(-0.7 / 0.4)
    assert_allclose(draws.unreachable, expected, atol=0.006)
    assert_allclose(draws.costs, 10 * draws.packages[:, 0])


def test_draws_buy_a_component_as_often_as_it_is_the_better_buy():
    problem = problem_of([0, 1.1, 1], 3, *[((0, 100), (0, 1))] * 2)
    draws = optima_under_draws(problem, 20_000)
    share = stats.norm.cdf(0.1 / np.sqrt(0.02))
    assert_allclose(draws.bought.mean(axis=0), [share, 1 - share], atol=0.01)
    assert np.array_equal(draws.packages, optima_under_draws(problem, 20_000).packages)
    low, high = draws.middle(draws.costs)
    assert_allclose([(draws.costs < low).mean(), (draws.costs > high).mean()], 0.05, atol=1e-3)


def test_a_shape_is_cheapest_where_it_says_and_can_be_read_back():
    shape = ScaleEconomy(fixed=500, price=380, discount=0.6, cheapest_at=13)
    component = lago.Component("visits", (0, 40), shape.cost)
    assert_allclose(marginal_cost(component, np.array([0, 13, 26])), [380, 152, 380])
    assert_allclose([*vars(ScaleEconomy.of(shape.cost, 40)).values()], [*vars(shape).values()])
    assert ScaleEconomy.of((3, 7), 40).cost == (3, 7) and ScaleEconomy.of((0, 1, 1), 40) is None


def test_cost_through_quotes():
    quotes = [(1, 970), (2, 1360), (3, 2490), (5, 12250)]
    assert_allclose(cost_through(quotes), [0, 1700, -950, 220])
    assert cost_through([(0, 5), (1, 7), (2, 9)]) == (5, 2)
    doses, costs = np.transpose([*quotes, (4, 6000)])
    assert_allclose(cost_through([*quotes, (4, 6000)]), np.polyfit(doses, costs, 3)[::-1])
    for wrong in ([(1, 5), (1, 6)], [(1, 5), (2, np.nan)]):
        with pytest.raises(lago.LagoError, match="quote"):
            cost_through(wrong)


def test_falling_range():
    cost = Polynomial.fromroots([2, 6]).integ().coef
    assert_allclose(falling_range(lago.Component("x", (0, 10), cost)), [2, 6], atol=0.01)
    assert falling_range(lago.Component("x", (0, 10), cost, step=10)) is None
    assert falling_range(lago.Component("x", (6, 10), cost)) is None
