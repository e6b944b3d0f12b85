"""A goal that is out of reach: the near-best package and the highest goal, by enumeration."""

from dataclasses import replace

import numpy as np
import pytest

import lago_core as lago
from lago_core.packages.centers import center_problems, centers_of
from lago_core.packages.choosing import choose
from lago_core.packages.whatif.reach import highest_goal
from tests.core import ruled
from tests.core.problems import problem_of


def beyond_reach(seed, forecast, **goal):
    problem = ruled.problem(seed, forecast)
    return replace(problem, goal=lago.Goal(unreachable="near-best", **goal or {"target": 500}))


def least_cost(problem, packages, costs):
    """Of nine tenths of the gain on the first goal missed, keeping those that the best meets."""
    leads = ruled.leads(problem, packages)
    none = ruled.leads(problem, 0 * packages[:1])[0]
    goal = int((leads[:, 0] >= 0).any())
    pool = (leads[:, :goal] >= 0).all(axis=1)
    best = leads[pool][leads[pool, goal].argmax()]
    near = leads[:, goal] >= min(none[goal] + 0.9 * (best[goal] - none[goal]), best[goal]) - 1e-9
    return costs[near & (leads[:, best >= 0] >= 0).all(axis=1)].min()


def test_a_known_answer():
    parts = ((0, 6), (0, 359.18), 1), ((0, 12), (0, 78.53), 1)
    best = lago.recommend(
        problem_of([-0.727, 0.27, 0.094], 0.99, *parts, rule="near-best", link="logit")
    )
    assert (best.status, best.package, best.proven) == ("unreachable", {"x0": 5, "x1": 11}, True)


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
@pytest.mark.parametrize("seed", range(12))
def test_with_rules_setups_and_further_goals(seed, forecast):
    lower = {"target": -500, "direction": "at-most"}
    problem = beyond_reach(seed, forecast, **lower if seed % 4 == 3 else {})
    if problem.also and seed % 2:
        # The first goal is then easy, and the further one is in the way.
        also = {"b": (problem.also["b"][0], lago.Goal(target=500))}
        problem = replace(beyond_reach(seed, forecast, change=0.5), also=also)
    packages, costs = ruled.allowed_packages(problem)
    best = lago.recommend(problem)
    assert best.status == "unreachable"
    assert best.cost == pytest.approx(least_cost(problem, packages, costs))
    if forecast == "fitted" and not problem.also:
        surface, goal = problem.surface[None], problem.goal
        own = choose(surface, problem.menu, np.array([goal.target]), goal.sign, "near-best")
        assert not own.reached[0] and problem.menu.cost(own.packages[0]) == pytest.approx(best.cost)


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
def test_each_center_pays_only_for_what_it_has_not_had(forecast):
    table, _ = ruled.data(np.random.default_rng(3), 2, centers=12)
    fit = ruled.surfaces(table, lago.Model(forecast=forecast))[0].profile.fit
    parts = [
        lago.Component("x0", (0, 8), (0, 90), 1, setup=200, given="in-total"),
        lago.Component("x1", (0, 8), (0, 40), 1, setup=150),
    ]
    problem = lago.Problem(fit.surface(), parts, lago.Goal(target=500, unreachable="near-best"))
    found, centers = lago.center_packages(fit, problem), centers_of(fit)
    (problems,) = center_problems(fit, problem, [*centers.values()])
    for name, own in problems.items():
        had, grid = centers[name].had, np.indices((9, 9)).reshape(2, -1).T
        grid = grid[grid[:, 0] >= had[0]]
        costs = (grid - [had[0], 0]) @ [90, 40] + ((grid > 0) & (had == 0)) @ [200, 150]
        gains = own.response.mean(grid) - own.response.baseline
        assert found[name].cost == pytest.approx(costs[gains >= 0.9 * gains.max()].min())


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
@pytest.mark.parametrize("key", ["target", "change"])
@pytest.mark.parametrize("chance", [0.5, 0.9])
def test_the_highest_goal_has_its_chance_and_a_higher_one_has_not(forecast, key, chance):
    problem = replace(beyond_reach(2, forecast, **{key: 500}), also={})
    packages, highest = ruled.allowed_packages(problem)[0], highest_goal(problem, chance)

    def reached(value):
        own = replace(problem, goal=lago.Goal(**{key: value}))
        return ((own.chance(packages) >= chance) & own.meets(packages)[:, 0]).any()

    assert reached(highest) and not reached(highest + 0.01)


def test_no_goal_is_offered_where_nothing_helps():
    problem = problem_of(
        [5, -1, -2], 9, ((0, 3), (0, 10), 1), ((1, 3), (0, 10), 1), rule="near-best"
    )
    assert lago.recommend(problem).package == {"x0": 0, "x1": 1}
    assert highest_goal(problem, 0.5) is None
