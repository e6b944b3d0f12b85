"""Set-up costs, rules and several goals, against enumeration and known truths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import Bounds, LinearConstraint, milp

import lago_core as lago
from lago_core.forecast.joint import all_at_once, correlation
from lago_core.packages import climbing, searches
from lago_core.packages.confidence import Grid, members
from lago_core.packages.exploring import learning_packages
from lago_core.packages.optimum.search import Solution
from lago_core.packages.recommendation import surest
from lago_core.packages.whatif.break_even import break_evens
from lago_core.packages.whatif.frontier import frontier
from lago_core.packages.whatif.relaxing import without_each_goal, without_each_rule
from lago_core.packages.whatif.sweeps import over_price
from tests.core import ruled


def doses(found):
    return np.array([*found.package.values()])


def among(package, packages):
    return bool(np.isclose(packages, package).all(axis=1).any())


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
@pytest.mark.parametrize("seed", range(25))
def test_the_cheapest_and_the_budgeted_package_agree_with_enumeration(seed, forecast, monkeypatch):
    monkeypatch.setattr(climbing, "MOST_LISTED", 0)
    problem = ruled.problem(seed, forecast)
    packages, costs = ruled.allowed_packages(problem)
    leads, best = ruled.leads(problem, packages), lago.recommend(problem)
    met = leads >= 0
    assert among(doses(best), packages)
    if met.all(axis=1).any():
        assert (best.status, best.cost) == ("optimal", pytest.approx(costs[met.all(axis=1)].min()))
        assert best.proven or forecast == "averaged"
    else:
        # It meets the first and comes closest on the second, or else comes closest on the first.
        pool, goal = (met[:, 0], 1) if met[:, 0].any() else (slice(None), 0)
        assert best.status == "unreachable"
        assert ruled.leads(problem, doses(best)[None])[0, goal] == pytest.approx(
            leads[pool, goal].max()
        )
    budget = float(np.median(costs))
    fine = (costs <= budget) & met[:, 1:].all(axis=1)
    found = lago.within_budget(problem, budget)
    assert ruled.leads(problem, doses(found)[None])[0, 0] == pytest.approx(
        leads[fine if fine.any() else costs <= budget, 0].max()
    )


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("setup", [0, 100])
@pytest.mark.parametrize("rule", ["best", "shrink"])
def test_a_goal_is_proven_out_of_reach_only_if_every_package_was_tried(rule, setup, listed):
    table, _ = ruled.data(np.random.default_rng(0), 2, centers=8)
    surface, _ = ruled.surfaces(table, lago.Model(forecast="averaged"))
    step = 1 if listed else None
    parts = [lago.Component(n, (0, 4), (0, 50), step, setup=setup) for n in surface.components]
    problem = lago.Problem(surface, parts, lago.Goal(target=500, unreachable=rule))
    found = [lago.recommend(problem), surest(problem)]
    for assurance in (None, 0.9):
        found += lago.center_packages(surface.profile.fit, problem, assurance=assurance).values()
    assert "optimal" not in {best.status for best in found}
    assert {best.proven for best in found} == {listed}


@pytest.mark.parametrize("setup", [0, 100])
def test_a_formula_proves_a_goal_out_of_reach_unless_its_search_gave_up(setup, monkeypatch):
    surface, _ = ruled.surfaces(ruled.data(np.random.default_rng(0), 2)[0], lago.Model())
    parts = [lago.Component(n, (0, 4), (0, 50), setup=setup) for n in surface.components]
    problem = lago.Problem(surface, parts, lago.Goal(target=500))
    assert lago.recommend(problem).proven
    given_up = Solution(np.full((1, 2), np.nan), np.full(1, np.inf))
    monkeypatch.setattr(searches, "optimum", lambda _: given_up)
    assert not lago.recommend(problem).proven


@pytest.mark.parametrize("seed", range(6))
def test_the_surest_package_has_the_best_chance_of_all(seed):
    problem = ruled.problem(seed, "averaged", count=3)
    best = problem.chance(ruled.allowed_packages(problem)[0]).max()
    assert surest(problem).picked.chance == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_continuous_doses_do_at_least_as_well_as_a_fine_grid(seed):
    problem = ruled.problem(seed, count=3, continuous=2)
    packages, costs = ruled.allowed_packages(problem, levels=101)
    met, best = (ruled.leads(problem, packages) >= 0).all(axis=1), lago.recommend(problem)
    assert problem.menu.allows(doses(best))
    if met.any():
        assert best.proven and best.cost <= costs[met].min() * (1 + 1e-6)
        assert (ruled.leads(problem, doses(best)[None]) > -1e-8).all()


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
@pytest.mark.parametrize("seed", range(8))
def test_the_sure_package_is_the_cheapest_with_that_chance(seed, forecast, monkeypatch):
    monkeypatch.setattr(climbing, "MOST_LISTED", 0)
    problem = ruled.problem(seed, forecast, count=3)
    packages, costs = ruled.allowed_packages(problem)
    enough, found = problem.chance(packages) >= 0.7, lago.sure(problem, 0.7)
    assert (found and found.cost) == (pytest.approx(costs[enough].min()) if enough.any() else None)


@pytest.mark.parametrize("seed", range(4))
def test_the_curve_over_budgets_takes_the_better_side_of_an_exclusion(seed):
    table, _ = ruled.data(np.random.default_rng(seed), 6)
    surface, _ = ruled.surfaces(table, lago.Model(forecast="averaged"))
    parts = [lago.Component(n, (0, 4), (0, 50), step=1) for n in surface.components]
    parts[2], parts[5] = replace(parts[2], excludes=["x5"]), replace(parts[5], bounds=(0, 8))
    problem = lago.Problem(surface, parts, lago.Goal(target=12))
    packages, costs = ruled.allowed_packages(problem)
    means, (budgets, found) = problem.response.mean(packages), frontier(problem)
    best = np.array([means[costs <= budget + 1e-6].max() for budget in budgets])
    assert (best - problem.response.mean(found)).max() < 0.02 * np.ptp(means)


@pytest.mark.parametrize("seed", range(3))
def test_twelve_set_up_costs_agree_with_highs(seed):
    rng = np.random.default_rng(seed)
    surface, _ = ruled.surfaces(ruled.data(rng, 12, centers=60)[0], lago.Model())
    prices, setups = rng.uniform(20, 100, 12), rng.uniform(50, 500, 12)
    parts = [
        lago.Component(name, (0, 8), (0, price), step=index % 2 or None, setup=setup)
        for index, (name, price, setup) in enumerate(
            zip(surface.components, prices, setups, strict=True)
        )
    ]
    best = lago.recommend(lago.Problem(surface, parts, lago.Goal(change=30)))
    rows = np.block([[surface.effects[1:], np.zeros(12)], [-np.eye(12), 8 * np.eye(12)]])
    theirs = milp(
        np.r_[prices, setups],
        constraints=LinearConstraint(rows, np.r_[30, np.zeros(12)]),
        integrality=np.r_[np.arange(12) % 2, np.ones(12)],
        bounds=Bounds(0, np.repeat([8, 1], 12)),
        options={"mip_rel_gap": 1e-9},
    )
    assert best.proven and best.cost == pytest.approx(theirs.fun, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_what_ifs_keep_the_rules(seed):
    problem = ruled.problem(seed, count=3)
    packages, costs = ruled.allowed_packages(problem)
    met, best = ruled.leads(problem, packages) >= 0, lago.recommend(problem)
    assert all(among(package, packages) for package in learning_packages(problem.menu))
    in_set = np.vstack([*members(problem, Grid.for_problem(problem, None))])
    assert all(among(package, packages) for package in in_set)
    if best.status != "optimal":
        return
    assert without_each_goal(problem, best) == pytest.approx(
        [costs[np.delete(met, goal, axis=1).all(axis=1)].min() for goal in range(met.shape[1])]
    )
    assert all(cost <= best.cost for cost in without_each_rule(problem, best).values())
    own = np.polyval([*problem.components[0].cost[:0:-1], 0], packages[:, 0])

    def least(factor):
        return (costs + (factor - 1) * own)[met.all(axis=1)].min()

    swept = over_price(problem, 0, np.array([0.3, 3.0]))
    assert swept.spent.sum(axis=1) == pytest.approx([least(0.3), least(3)])
    for found in filter(None, break_evens(problem, doses(best))[0]):
        mine = np.polyval([*problem.components[0].cost[:0:-1], 0], doses(best)[0])
        assert best.cost + (found.factor - 1) * mine == pytest.approx(least(found.factor))


def test_a_center_pays_for_its_own_patients_and_for_no_set_up_twice():
    table, _ = ruled.data(np.random.default_rng(0), 2)
    rows = (table["center"] != 0) | (np.arange(288) < 4)
    table = {name: column[rows] for name, column in table.items()}
    surface, _ = ruled.surfaces(table, lago.Model())
    parts = [
        lago.Component(n, (1, 1), (0, 10), setup=500, per_patient=2) for n in surface.components
    ]
    problem = lago.Problem(surface, parts, lago.Goal(target=0), patients=400)
    found = lago.center_packages(surface.profile.fit, problem, new_centers={"new": {}})
    assert lago.recommend(problem).cost == found.pop("new").cost == 2 * (10 + 500 + 800)
    for name, own in found.items():
        mine = table["center"] == int(name)
        unpaid = sum(not table[column][mine].any() for column in surface.components)
        assert own.cost == 2 * (10 + 2 * mine.sum()) + 500 * unpaid


@pytest.mark.parametrize("alike", [-0.7, 0, 0.5, 0.95])
def test_the_chance_of_all_is_that_of_correlated_normals(alike):
    matrix = np.array([[1, alike, 0.2], [alike, 1, 0.1], [0.2, 0.1, 1]])
    z = np.random.default_rng(0).uniform(-1, 2.5, (20, 3))
    expected = stats.multivariate_normal(cov=matrix, seed=0).cdf(z)
    assert stats.norm.cdf(all_at_once(z, matrix)) == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("alike", [-0.8, 0, 0.9])
def test_the_correlation_is_that_of_the_predictions_over_repeated_trials(alike):
    errors, stated = [], []
    for seed in range(80):
        table, effects = ruled.data(np.random.default_rng(seed), 2, alike=alike)
        found = ruled.surfaces(table, lago.Model(variance="jackknife"))
        errors.append([own.mean(np.array([2.0, 2.0])) for own in found] - 2 * effects.sum(axis=1))
        stated.append(correlation([own.profile.fit for own in found])[0, 1])
    assert np.mean(stated) == pytest.approx(alike, abs=0.07)
    assert np.corrcoef(np.transpose(errors))[0, 1] == pytest.approx(alike, abs=0.25)


@pytest.mark.parametrize(
    ("first", "second", "limit", "message"),
    [
        ({"needs": ["x1"], "excludes": ["x1"]}, {}, None, "could never be used"),
        ({"needs": ["x1"]}, {"excludes": ["x0"]}, None, "could never be used"),
        ({"needs": ["x2"]}, {}, None, "'x2', which is no component"),
        ({"setup": -1}, {}, None, "cost of 0 or more"),
        ({"bounds": (1, 4), "excludes": ["x1"]}, {"bounds": (1, 4)}, None, "No package keeps"),
        ({"bounds": (2, 4)}, {}, {"x0": 3}, "takes 6 of 'hours', where the most is 5"),
        ({}, {}, {"x0": -3}, "below 0"),
    ],
)
def test_rules_that_cannot_hold_are_refused(first, second, limit, message):
    surface, _ = ruled.surfaces(ruled.data(np.random.default_rng(0), 2)[0], lago.Model())
    with pytest.raises(lago.LagoError, match=message):
        parts = [
            replace(lago.Component(n, (0, 4), (0, 1)), **own)
            for n, own in (("x0", first), ("x1", second))
        ]
        limits = [lago.Limit("hours", limit, 5)] if limit else []
        lago.Problem(surface, parts, lago.Goal(target=12), limits=limits)
