"""Doses over time: the dose at work, a trial's history, and costs over a horizon."""

import pickle
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import lago_core as lago
from lago_core.packages.whatif.sweeps import over_price
from lago_core.trial.history import UnknownDose
from tests.core.logs import GIVEN, fit_to, trial_of, wedge
from tests.core.trials import design_of, estimates, glm

TRAINING = lago.Component("training", (0, 6), (50, 400), step=1, setup=70, per_patient=2)
VISITS = lago.Component("visits", (0, 8), (5, 20, 1), step=1, setup=30, per_patient=0.5)


def test_the_dose_at_work_is_the_sum_that_defines_it():
    doses = np.random.default_rng(0).random((3, 4, 9))
    keeps, delay = np.array([0, 0.4, 1, 0.8]), np.array([[0], [1], [12]])
    found = lago.dose_at_work(doses, keeps, delay)
    for a, b, t in np.ndindex(found.shape):
        last = t - delay[a, 0]
        terms = [keeps[b] ** (last - s) * doses[a, b, s] for s in range(last + 1)]
        assert found[a, b, t] == pytest.approx(sum(terms))
    assert lago.dose_at_work([4, 0, 2]).tolist() == [4, 4, 6]


@pytest.mark.parametrize("wrong", [{"keeps": 80}, {"keeps": np.nan}, {"delay": -1}, {"delay": 0.5}])
def test_a_memory_that_cannot_be_is_refused(wrong):
    with pytest.raises(lago.LagoError, match=next(iter(wrong))):
        lago.dose_at_work([1, 2], **wrong)


def so_far(table):
    totals = table.groupby(["center", "period"])["training"].mean().groupby("center").cumsum()
    return table.drop(columns="training").join(totals, on=["center", "period"])


def test_the_fit_takes_the_total_as_logged_though_those_rows_have_no_outcome():
    log = wedge()
    measured = (log["training"] == 0) & (log["period"] != 5)
    rows = so_far(log)[measured].rename(columns={"period": "month"})
    design = design_of(rows, "training", "visits", labels=("center", "month"))
    expected = glm(rows["y"].to_numpy(), design, "identity").params[1:3]
    shuffled = log.sample(frac=1, random_state=0).astype({"period": float})
    fit = fit_to(log[measured].drop(columns="training"), log=shuffled)
    assert estimates(fit)[0, 1:3] == pytest.approx(expected)
    assert (fit.trial.follow_up, len(fit.trial.history.periods)) == (7, 8)


def test_patients_who_differ_count_by_their_mean_and_summary_rows_by_their_size():
    table = {"center": [1] * 3, "period": [1, 1, 2], "stage": [1] * 3, "y": [1, 2, 3]}
    table |= {"training": [1, 5, 0], "visits": [0, 4, 2], "n": [3, 1, 2], "sd": [1, 0, 1]}
    trial = trial_of(table, size="n", sd="sd")
    assert trial.doses["training"].tolist() == [2, 2, 2]
    assert trial.history.logged["visits"].tolist() == [[1, 2]]


def test_a_period_without_rows_counts_in_the_follow_up():
    table = wedge().query("period != 6")
    table["period"] = [f"{2023 + (p + 7) // 12}-{(p + 7) % 12 + 1:02}" for p in table["period"]]
    trial = trial_of(table)
    assert (trial.follow_up, trial.history.steps.tolist()) == (7, [0, 1, 2, 3, 4, 6, 7])


def test_the_log_takes_the_order_of_the_trial_or_lends_its_own():
    log, names = wedge(), [*"hgfedcba"]
    expected = trial_of(log.query("period != 2"), log=log).doses["training"]
    log["period"] = pd.Categorical.from_codes(log["period"] - 1, names, ordered=True)
    rows = log.query("period != 'g'")
    assert trial_of(rows, log=log).doses["training"] == pytest.approx(expected)
    assert trial_of(log, log=log.astype({"period": str})).history.periods == tuple(names)
    with pytest.raises(lago.LagoError, match=r"'g'.*same order"):
        trial_of(rows, log=log.astype({"period": str}))


def test_a_refit_by_stage_sees_no_later_dose():
    table = wedge()
    part, early = trial_of(table).through(1), trial_of(table.query("stage == 1"))
    assert part.follow_up == early.follow_up == 3
    assert np.array_equal(part.history.logged["training"], early.history.logged["training"])


@pytest.mark.parametrize("blank", [True, False])
def test_a_gap_leaves_the_total_unknown_unless_gaps_are_zero(blank):
    table = wedge()
    gap = (table["center"] == "C1") & (table["period"] == 4)
    log = table.assign(training=table["training"].mask(gap)) if blank else table[~gap]
    with pytest.raises(UnknownDose, match=r"'training'.*'C1'.*'4'.*blanks are zero") as caught:
        trial_of(table[~gap], log=log)
    fault = pickle.loads(pickle.dumps(caught.value))
    assert (fault.component, fault.blank) == ("training", blank)
    mended = trial_of(table[~gap], log=log, gaps_are_zero=["training"])
    assert np.array_equal(mended.packages, trial_of(table[~gap], log=table).packages)
    # No outcome follows this gap, and nothing precedes that one.
    trial_of(table[(table["center"] != "C1") | (table["period"] < 4)], log=log)
    trial_of(table[(table["center"] != "C1") | (table["period"] > 4)])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"training": "in-total"}, r"'training' cannot fall.*'C0'.* from \d to 0 in period '3'"),
        ({"training": "monthly"}, "'training', given is 'monthly'.*each-period"),
        ({"trainig": "once"}, "Did you mean 'training'"),
    ],
)
def test_a_way_of_giving_that_cannot_be_is_refused(given, message):
    with pytest.raises(lago.LagoError, match=message):
        trial_of(wedge(), given)


@pytest.mark.parametrize(
    ("course", "reading"),
    [
        ([4], "once"),
        ([3, 2], "once"),
        ([4, 0, 0, 2, 0, 0, 2], "once"),
        ([4, 3, 2, 1], "each-period"),
        ([2, 2, 0, 2, 2, 0, 2, 2], "each-period"),
        ([1, 0, 1, 0, 0, 1, 1, 0], "each-period"),
        ([10, 1, 1, 1, 1, 1, 1, 1], "each-period"),
        ([1, 3, 4, 4, 6, 8, 9, 11], "in-total"),
        ([3] * 8, "ambiguous"),
        ([2, 2, 2, 4, 4, 4, 4, 4], "ambiguous"),
        ([0], None),
    ],
)
def test_how_a_column_seems_to_be_given(course, reading):
    center, period, _ = np.indices((16, 9, 3)).reshape(3, -1)
    doses = np.r_[course, [0] * 16][period - 1 - center % 8] * (1.1 + center % 3)
    doses[::7] = np.nan
    log = {"site": center, "month": period, "x": doses}
    assert lago.seems_given(log, ["x"], center="site", period="month") == {"x": reading}
    log["site"] = center * 9 + period
    assert lago.seems_given(log, ["x"], center="site", period="month") == {"x": None}


def price(training, visits, horizon, patients, had=0.0, visited=False):
    once = (400 + 2 * patients) * (training - had) + (0 if had else 50 + 70 * (training > 0))
    again = 5 + (20 + 0.5 * patients) * visits + visits**2
    return once + 30 * (visits > 0 and not visited) + horizon * again


@pytest.mark.parametrize("horizon", [None, 2, 24])
def test_the_cheapest_package_over_a_horizon_is_that_of_brute_force(horizon):
    surface, goal = fit_to(wedge()).surface(), lago.Goal(target=58)
    problem = lago.Problem(surface, [TRAINING, VISITS], goal, horizon=horizon, patients=10)
    enough = [p for p in product(range(7), range(9)) if surface.mean(np.array(p)) >= 58]
    best = lago.recommend(problem)
    assert problem.horizon == (horizon or 7)
    assert best.cost == pytest.approx(min(price(*p, problem.horizon, 10) for p in enough))
    assert best.cost == pytest.approx(best.cost_once + problem.horizon * best.cost_each_period)
    assert best.to_give == best.package
    assert over_price(problem, 1, np.ones(1)).spent.sum() == pytest.approx(best.cost)


def test_the_horizon_is_1_unless_every_component_says_how_it_is_given():
    def problem(table, components=(TRAINING, VISITS), horizon=None, **more):
        surface = lago.fit(trial_of(table, **more)).surface()
        return lago.Problem(surface, components, lago.Goal(target=58), horizon=horizon)

    assert problem(wedge(), given={"training": "once"}).horizon == 1
    flat = problem(wedge(), period=None, stage=None)
    assert flat.horizon == 1
    monthly = flat.predict({"training": 0, "visits": 2}).cost_each_period
    assert replace(flat, horizon=3).predict({"training": 0, "visits": 2}).cost == 80 + 3 * monthly
    for horizon in (0, 2.5, "12"):
        with pytest.raises(lago.LagoError, match=r"horizon.*from 1"):
            problem(wedge(), horizon=horizon)
    with pytest.raises(lago.LagoError, match="'once' in the trial"):
        problem(wedge(), [replace(TRAINING, given="each-period"), VISITS])


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
@pytest.mark.parametrize("rules", ["none", "limit", "needs"])
def test_a_center_pays_only_for_more_than_it_has_had(forecast, rules):
    table = wedge()
    for center, factor in {"C1": 0.7, "C2": 5}.items():
        table.loc[table["center"] == center, "training"] *= factor
        table.loc[table["center"] == center, "y"] -= 4
    had = table.groupby("center")["training"].sum() / 6
    visited = table.groupby("center")["visits"].any()
    fit, goal = fit_to(table, forecast), lago.Goal(target=63)
    visits = replace(VISITS, needs=["training"] * (rules == "needs"))
    limits = [lago.Limit("hours", {"training": 8, "visits": 3}, 47)] * (rules == "limit")
    problem = lago.Problem(fit.surface(), [TRAINING, visits], goal, limits=limits, horizon=5)
    packages = lago.center_packages(fit, problem)
    assert had["C1"] % 1 and had["C2"] > 6
    for name, best in packages.items():
        days = np.arange(had[name], max(6, had[name]) + 1e-9)
        most = max(47, 8 * had[name]) if limits else np.inf
        allowed = [p for p in product(days, range(9)) if 8 * p[0] + 3 * p[1] <= most + 1e-9]
        own = replace(problem, surface=fit.surface(center=name)).response.mean(np.array(allowed))
        costs = np.array([price(*p, 5, 6, had[name], visited[name]) for p in allowed])
        expected = costs[own >= 63].min() if own.max() >= 63 else costs[own.argmax()]
        assert best.cost == pytest.approx(expected), name
        assert best.to_give["training"] == pytest.approx(best.package["training"] - had[name])


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
@pytest.mark.parametrize("target", [62, 90])
def test_centers_with_continuous_doses_get_together_what_each_gets_alone(forecast, target):
    fit = fit_to(wedge(centers=7), forecast)
    offer = [lago.Component("training", (0, 4), (0, 90)), lago.Component("visits", (0, 8), (0, 9))]
    problem = lago.Problem(fit.surface(), offer, lago.Goal(target=target))
    for name, best in lago.center_packages(fit, problem).items():
        had = {"training": best.package["training"] - best.to_give["training"]}
        alone = lago.recommend(replace(problem, surface=fit.surface(center=name), had=had))
        assert had["training"] > 0.99
        assert (best.cost, best.mean) == pytest.approx((alone.cost, alone.mean), rel=0.01)


def test_chosen_and_learning_packages_keep_what_a_center_has_had():
    table = wedge()
    had, fit = table.groupby("center")["training"].sum() / 6, fit_to(table)
    offer = [replace(TRAINING, bounds=(0, 4)), VISITS]
    problem = lago.Problem(fit.surface(), offer, lago.Goal(target=60))
    usual = lago.center_packages(fit, problem, chosen={"C0": {"training": 0, "visits": 2}})
    assert usual["C0"].package == {"training": had["C0"], "visits": 2}
    assert usual["C0"].cost == pytest.approx(price(had["C0"], 2, 7, 6, had["C0"], True))
    dealt = lago.deal_learning(fit, problem, usual, explore=1)
    assert all(own.package["training"] >= had[name] for name, own in dealt.items())
    full = {own.package["visits"] for name, own in dealt.items() if had[name] >= 4}
    assert full == {4, 8}


def test_a_center_that_has_had_two_components_that_exclude_each_other_still_gets_a_package():
    table = so_far(wedge()).assign(visits=lambda rows: (rows["period"] > 6) * rows["training"] % 3)
    fit = fit_to(table, given=dict.fromkeys(GIVEN, "in-total") | {"visits": "once"})
    problem = lago.Problem(
        fit.surface(), [TRAINING, replace(VISITS, excludes=["training"])], lago.Goal(target=60)
    )
    packages = lago.center_packages(fit, problem).values()
    assert any(min(own.package.values()) > 0 for own in packages)
    assert all(own.cost >= 0 and min(own.to_give.values()) >= 0 for own in packages)
