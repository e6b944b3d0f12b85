"""Chances for a picked package, against closed forms and repeated picking."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import lago_core as lago
from lago_core.fitting.reference import Reference
from lago_core.packages.certainty import surest
from lago_core.packages.picking import optimism
from tests.core.problems import doses_of, problem_of

PART = ((0, 10), (0, 100))


def tied(count, effects=None, **options):
    """Each effect is 1, known to 0.2, and the mean with no doses is all but known."""
    covariance = np.diag([1e-8, *[0.04] * count])
    effects = np.r_[0, np.ones(count)] if effects is None else effects
    return problem_of(effects, 5, *[PART] * count, covariance=covariance, **options)


@pytest.mark.parametrize("freedom", [None, 7])
@pytest.mark.parametrize("effects", [[0, 1], [0, 9, 0.1]])
def test_with_nothing_to_pick_nothing_changes(effects, freedom):
    problem = tied(len(effects) - 1, np.array(effects, float))
    problem = replace(problem, surface=replace(problem.surface, reference=Reference(freedom)))
    best = lago.recommend(problem)
    found = lago.picked(problem, best)
    assert (found.mean, *found.interval, found.chance) == pytest.approx(
        (best.mean, *best.interval, 0.5), abs=1e-6
    )
    assert lago.sure(problem).cost == pytest.approx(lago.assured(problem, 0.9).cost, rel=1e-5)


@pytest.mark.parametrize(("count", "expected"), [(2, 0.5642), (5, 1.1630), (12, 1.6292)])
def test_among_exact_ties_the_bias_is_the_mean_of_a_maximum(count, expected):
    problem = tied(count)
    assert optimism(problem, doses_of(lago.recommend(problem)))[0].bias == pytest.approx(
        expected, abs=0.06
    )


def test_chances_come_true_among_exact_ties():
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(120):
        problem = tied(4, np.r_[0, rng.normal(1, 0.2, 4)])
        best, sure = lago.recommend(problem), lago.sure(problem)
        found, truth = lago.picked(problem, best), doses_of(best).sum()
        covers = found.interval[0] <= truth <= found.interval[1]
        outcomes.append((found.chance - (truth >= 5), covers, doses_of(sure).sum() >= 5))
        assert lago.picked(problem, sure).chance == pytest.approx(0.9, abs=0.005)
    overstated, covers, sure = np.mean(outcomes, axis=0)
    assert abs(overstated) < 0.12 and covers > 0.9 and sure > 0.85


def test_lower_is_better_mirrors_it():
    up = tied(3, np.array([0, 1, 0.9, 0.8]))
    down = replace(
        up,
        surface=replace(up.surface, effects=-up.surface.effects),
        goal=lago.Goal(target=-5, direction="at-most"),
    )
    a, b = (lago.picked(problem, lago.recommend(problem)) for problem in (up, down))
    assert a.mean < 5 and a.chance < 0.4
    assert (-b.mean, -b.interval[1], -b.interval[0], b.chance) == pytest.approx(
        (a.mean, *a.interval, a.chance)
    )


@pytest.mark.parametrize("link", ["identity", "logit", "log"])
def test_a_change_has_the_chance_of_the_true_change(link):
    covariance = np.array([[0.01, -0.0002], [-0.0002, 0.00001]])
    problem = problem_of([-1, 0.05], 0, PART, covariance=covariance, link=link)
    gain = float(problem.surface.mean(np.array([7.4])) - problem.surface.baseline)
    problem = replace(problem, goal=lago.Goal(change=gain))
    draws = np.random.default_rng(0).multivariate_normal([-1, 0.05], covariance, 100_000)
    changes = problem.surface.link.inverse(draws @ [1, 8]) - problem.surface.link.inverse(
        draws[:, 0]
    )
    chance = lago.picked(problem, problem.predict({"x0": 8})).chance
    assert chance == pytest.approx(np.mean(changes >= gain), abs=0.015)


def test_the_chance_moves_smoothly_with_a_price():
    problem, chances = tied(2), []
    for price in np.linspace(80, 125, 46):
        priced = replace(
            problem, components=[problem.components[0], lago.Component("x1", (0, 10), (0, price))]
        )
        chances.append(lago.picked(priced, lago.recommend(priced)).chance)
    assert np.abs(np.diff(chances)).max() < 0.2 * np.ptp(chances)


def test_when_none_is_sure_the_surest_is_found():
    problem = problem_of([0, 0.7, 0.1], 5, PART, PART, covariance=np.diag([1e-8, 0.04, 0.25]))
    assert lago.sure(problem) is None
    grid = np.stack(np.meshgrid(*[np.linspace(0.01, 10, 300)] * 2), axis=-1)
    most = ((problem.surface.eta(grid) - 5) / problem.surface.se(grid)).max()
    assert surest(problem).confidence == pytest.approx(stats.norm.cdf(most), abs=0.002)


def test_a_typed_package_is_flattered_only_as_far_as_it_follows_the_estimates():
    problem = tied(2, np.array([0, 1, 0.7]))
    best, poor = lago.recommend(problem), problem.predict({"x0": 0, "x1": 5})
    assert lago.picked(problem, poor).interval == pytest.approx(poor.interval)
    near = lago.picked(problem, problem.predict({"x0": 4.99, "x1": 0.015}))
    assert near.chance == pytest.approx(lago.picked(problem, best).chance, abs=0.01)
    assert near.chance < 0.45
