"""What an answer rests on: against known truths, and a search through every package."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import lago_core as lago
from lago_core.forecast.assumptions import assumptions
from lago_core.packages.whatif.resting import _clear, resting_on, settling
from tests.core.test_forecast import TRUTHS, fitted, posed, wedge

STEPPED = [lago.Component("a", (0, 16), (0, 300), 1), lago.Component("b", (0, 10), (0, 420), 1)]
SAID = {"builds": "builds", "fades": "fades", "jump": "jump", "together": "strengthen"}


@pytest.mark.parametrize("name", TRUTHS)
def test_the_data_raise_the_chance_of_what_is_true(name):
    truth = (SAID | {"diminishing": "less", "straight": "straight"})[name]
    found = [a for a in assumptions(fitted(wedge(TRUTHS[name]))) if a.answer == truth]
    assert found and all(a.before < 0.5 and a.after > 0.7 for a in found)


def test_data_that_say_little_leave_the_chances_as_they_were():
    rows = wedge(lambda a, b, age: 0 * a, centers=6, size=2)
    found, before, after = assumptions(fitted(rows)), Counter(), Counter()
    for own in found:
        before[own.question, own.component] += own.before
        after[own.question, own.component] += own.after
    assert [*before.values(), *after.values()] == pytest.approx([1] * 2 * len(before))
    assert max(abs(a.before - a.after) for a in found) < 0.15


def test_what_the_study_states_is_no_assumption():
    model = {"shapes": {"a": "square-root"}, "interactions": [["a", "b"]]}
    asked = {(a.question, a.component) for a in assumptions(fitted(wedge(), model=model))}
    assert asked == {("jump", ""), ("time", ""), ("shape", "b"), ("beyond", "b")}
    problem = posed(fitted(wedge(), "fitted"))
    assert resting_on(problem, lago.recommend(problem)) == []


@pytest.mark.parametrize("target", [72, 82])
def test_each_answer_is_the_cheapest_among_the_draws_that_hold_it(target):
    problem = posed(fitted(wedge(TRUTHS["diminishing"], size=8)), STEPPED, target=target)
    best, grid = lago.recommend(problem), np.indices((17, 11)).reshape(2, -1).T
    found = resting_on(problem, best)
    assert found
    for own in found:
        medians = np.median(problem.forecast.draws(grid)[:, own.assumption.holds], axis=1)
        # The forecast smooths its medians a little.
        least, most = ((grid @ [300, 420])[medians >= target + off] for off in (-0.15, 0.15))
        if own.answer.status == "optimal":
            assert least.min() <= own.answer.cost <= most.min(initial=10**6)
        else:
            assert not len(most)
        assert own.answer.cost != best.cost or abs(own.mean - best.mean) > 2


def test_an_answer_beyond_the_doses_tried_is_settled_by_trying_them():
    problem = posed(fitted(wedge()), STEPPED, target=84)
    best = lago.recommend(problem)
    first = resting_on(problem, best)[0].assumption
    assert (first.question, first.component) == ("beyond", "a")
    found = settling(problem, best, first)
    assert found.packages[0, 0] == 16 and found.packages[1, 0] <= 10
    assert (found.if_so > found.if_not + 2) == (first.answer == "goes-on")


def test_draws_picked_at_random_are_not_taken_for_an_assumption(monkeypatch):
    problem, rng = posed(fitted(wedge(size=8)), STEPPED), np.random.default_rng(0)
    real = problem.response.assumptions[0]
    fake = [replace(real, holds=np.tile(rng.random(500) < 0.08, 2)) for _ in range(40)]
    monkeypatch.setattr(type(problem.response), "assumptions", fake)
    assert len(_clear(problem, np.array([5.0, 5]))) <= 1
