"""The averaged forecast learns how long a dose lasts, and answers for the horizon."""

from dataclasses import replace

import numpy as np
import pytest

import lago_core as lago
from lago_core.forecast import posterior
from lago_core.forecast.learnt import memories
from lago_core.forecast.memories import Memory, possible
from lago_core.simulation import Remainder, final_power, remainder
from tests.core.logs import fit_to, wedge

OFFER = [
    lago.Component("training", (0, 6), (0, 400), step=1),
    lago.Component("visits", (0, 8), (0, 20), step=1),
]
PACKAGE = {"training": 4, "visits": 3}
WORLDS = {
    "plain": ((1, 0), (0, 0), {}),
    "wears off": ((0.8, 0), (0, 0), {"training": ("wears-off", 3)}),
    "builds": ((1, 0.4), (0, 0), {"visits": ("builds", 3)}),
    "adds up": ((1, 1), (0, 0), {"visits": ("adds-up", 7)}),
    "both late": ((1, 0), (1, 1), {"training": ("late", 1), "visits": ("late", 1)}),
}


def problem_of(table, horizon=None, forecast="averaged", **more):
    surface = fit_to(table, forecast, **more).surface()
    return lago.Problem(surface, OFFER, lago.Goal(target=60), horizon=horizon)


def gain(keeps, delay, period):
    """Of the package in this period, by the rule that `wedge` follows."""
    training = 2 * 4 * keeps[0] ** max(period - 1 - delay[0], 0) * (period > delay[0])
    return training + 3 * sum(keeps[1] ** back for back in range(min(period, 7) - delay[1]))


@pytest.mark.parametrize("name", WORLDS)
def test_the_forecast_follows_the_true_course_and_names_the_memory(name):
    keeps, delay, said = WORLDS[name]
    problem = problem_of(wedge(1, centers=28, keeps=keeps, delay=delay, noise=2), 12)
    course = lago.outcome_by_period(problem, PACKAGE)
    truth = [gain(keeps, delay, period) for period in course.periods]
    assert course.mean - course.untreated == pytest.approx(truth, abs=0.8)
    found = memories(problem.surface.profile.fit)
    assert {n: (own.kind, own.periods) for n, own in found.items()} == said
    assert all(own.misleads for own in found.values())


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
def test_each_period_of_a_course_is_the_answer_for_that_horizon(forecast, monkeypatch):
    problem = problem_of(wedge(keeps=(0.8, 0.4)), 10, forecast)
    course = lago.outcome_by_period(problem, PACKAGE)
    monkeypatch.setattr(posterior, "_posterior", None)
    for period in (1, 3, 7, 10):
        own = replace(problem, horizon=period).predict(PACKAGE).picked
        found = (course.mean[period - 1], *course.interval[:, period - 1])
        assert found == pytest.approx((own.mean, *own.interval))
    none = problem.predict(dict.fromkeys(PACKAGE, 0)).picked
    assert (course.untreated, *course.untreated_interval) == pytest.approx(
        (none.mean, *none.interval)
    )


def test_a_total_so_far_is_reached_by_the_end_unless_the_trial_gave_it_at_the_start():
    table = wedge(patients=1)
    table["visits"] = table.groupby("center")["visits"].cumsum()
    table["training"] = table.groupby("center")["training"].cummax()
    problem = problem_of(table, 4, "fitted", given=dict.fromkeys(PACKAGE, "in-total"))
    halfway = problem.predict({"training": 4, "visits": 1.5}).picked.mean
    assert lago.outcome_by_period(problem, PACKAGE).mean[1] == pytest.approx(halfway)


def test_nothing_is_gained_after_the_follow_up():
    problem = problem_of(wedge(keeps=(1, 1)), 40)
    course = lago.outcome_by_period(problem, PACKAGE)
    assert (np.diff(course.mean[:7]) > 0).all()
    assert course.mean[7:].max() <= course.mean[6]


def test_rows_centers_and_components_in_another_order_give_the_same_figures():
    table = wedge(keeps=(0.9, 0.4))
    other = table.sample(frac=1, random_state=0)
    other["center"] = other["center"].map(lambda name: f"Z{99 - int(name[1:])}")
    problem = problem_of(table, 9)
    fit = problem.surface.profile.fit
    trial = fit_to(other).trial
    turned = lago.fit(replace(trial, doses=dict(reversed(trial.doses.items()))), fit.model)
    again = lago.Problem(turned.surface(), OFFER[::-1], problem.goal, horizon=9)
    ours, theirs = (own.predict(PACKAGE).picked for own in (problem, again))
    assert (ours.chance, *ours.interval) == pytest.approx((theirs.chance, *theirs.interval))


def test_training_that_has_worn_off_is_advised_again():
    table = wedge(1, centers=28, keeps=(0.6, 0), noise=2)
    had = table.groupby("center")["training"].sum() / 6
    for forecast, left in {"fitted": had["C0"], "averaged": 0}.items():
        problem = problem_of(table, 1, forecast)
        own = lago.center_packages(problem.surface.profile.fit, problem)["C0"]
        assert own.package["training"] - own.to_give["training"] == left
    assert own.cost == 400 * own.to_give["training"] + 20 * own.to_give["visits"]


def test_with_one_period_of_follow_up_there_are_no_memories():
    table = wedge(centers=20, periods=3).query("period < 3")
    said, unsaid = (problem_of(table, 12, **more) for more in ({}, {"given": {}}))
    assert said.predict(PACKAGE).interval == pytest.approx(unsaid.predict(PACKAGE).interval, 1e-12)


def test_a_further_goal_is_for_the_same_horizon():
    problem, other = problem_of(wedge(), 20), problem_of(wedge(keeps=(0.6, 0)), 20)
    both = replace(problem, also={"other": (other.surface, other.goal)})
    assert both.predict(PACKAGE).also["other"].mean == other.predict(PACKAGE).mean


def test_the_rest_of_a_trial_carries_each_centers_history_on(monkeypatch):
    table, seen = wedge(1, centers=28, keeps=(1, 1), noise=2).query("period <= 5"), []
    fit, truths = fit_to(table, "averaged"), remainder._truths
    monkeypatch.setattr(
        remainder, "_truths", lambda *a: seen.append((a[1], truths(*a))) or seen[0][1]
    )
    rest = Remainder(periods=2, packages={"C6": PACKAGE}, starts={"C6": 2})
    assert final_power(fit, rest, trials=20)["components"].value == 1
    (whole, eta), past = seen[0], len(fit.trial.size)
    first, waiting = (whole.center.codes[past:] == code for code in (0, 6))
    had = fit.trial.doses["training"][fit.trial.center.codes == 0].max()
    assert whole.packages[past:][first].tolist() == [[had, 0]] * 2
    assert whole.packages[past:][waiting].tolist() == [[0, 0], [4, 3]]
    assert np.diff(eta.mean(axis=0)[waiting]) == pytest.approx(11, abs=1)
    latest = table.query("center == 'C0' and period == 5")["y"].mean()
    assert eta.mean(axis=0)[first] == pytest.approx(latest, abs=2.5)


def test_many_components_do_not_make_a_memory_all_but_certain():
    table, names = wedge(), [f"visits {number}" for number in range(7)]
    rng = np.random.default_rng(0)
    for name in names:
        table[name] = table["visits"] * rng.uniform(0.5, 1.5, len(table["visits"]))
    for some in (names[:2], names):
        given = dict.fromkeys(some, "each-period")
        trial = lago.Trial.from_columns(
            table, outcome="y", components=some, center="center", period="period", given=given
        )
        each = [possible(trial, name) for name in some]
        assert [sum(own.values()) for own in each] == pytest.approx([1] * len(some))
        assert np.prod([own[Memory()] for own in each]) == pytest.approx(0.55**2)
