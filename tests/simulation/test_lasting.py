"""Designs whose doses are given once, wear off, carry over or act late."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

import lago_core as lago
from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.layouts import with_kind
from lago_app.analysis.design.studies import design_from
from lago_core import simulation as sim
from lago_core.simulation.replicates import TESTS
from lago_core.simulation.running import one_trial
from tests.simulation.designs import STARTER, WEDGE, summary_of, with_stages
from tests.simulation.test_against_studies import analysed, doses
from tests.simulation.test_command import command  # noqa: F401


def timed(file=WEDGE, first=(), second=()):
    """The first component is given once."""
    file = file.changed_item("components", 0, **{"given": "once", **dict(first)})
    return file.changed_item("components", 1, **dict(second))


ONCE, NAMES = timed(), [c.name for c in WEDGE.components]
BOTH = timed(first={"keeps": 0.7}, second={"keeps": 0.5, "delay": 1})
GAPS = BOTH.changed("rollout", transition=1, starts=(2, 3, 4), dropout=0.25, refit_after=(4,))
CASES = {
    "once": ONCE.changed("goal", horizon=12),
    "as a total": timed(first={"given": "in-total"}).changed("rule", explore=0.4),
    "with gaps": GAPS.changed("delivery", share=0.8, need=0.1),
    "averaged": GAPS.changed("analysis", forecast="averaged").changed("goal", horizon=3),
    "new centers": timed(STARTER).changed("goal", horizon=6),
}


def logged(file, index=0):
    """By component, (centers, periods)."""
    log = pd.DataFrame(one_trial(design_of(file), 3, index).log())
    return [log.pivot(index="center", columns="period", values=name).to_numpy() for name in NAMES]


@pytest.mark.parametrize("name", CASES)
def test_a_study_of_the_logged_doses_gives_what_the_simulator_does(name):
    design = design_of(CASES[name])
    trials, decision = sim.simulate(design, 2, seed=3), analysed(CASES[name], 1).decision
    assert decision.fit.trial.given == design.given and design.given[NAMES[1]] == "each-period"
    found = [decision.fit.coefficients()[term] for term in design.terms.names]
    assert [c.estimate for c in found] == pytest.approx(trials.coefficients[1], rel=1e-6)
    assert [decision.fit.tests[t].p for t in TESTS] == pytest.approx(trials.p[1], rel=1e-4)
    best = decision.recommendation
    assert doses(best) == pytest.approx(trials.final_package[1], abs=1e-3)
    assert best.cost == pytest.approx(design.menu.cost(doses(best)))


def test_outcomes_follow_the_doses_at_work_in_the_trial_and_at_the_horizon():
    file = GAPS.changed("outcome", sd=1e-4, icc=0, trend=0).changed("goal", horizon=7)
    design, (once, each) = design_of(file), np.nan_to_num(logged(file))
    a, b = design.truth.effects
    # The first centers have four periods, so their last has three doses at work.
    for _, row in pd.DataFrame(one_trial(design, 3).summary_rows()).iterrows():
        center, now = int(row["center"][1:]) - 1, row["period"] - 1
        left = sum(0.7 ** (now - then) * once[center, then] for then in range(now + 1))
        built = sum(0.5 ** (now - 1 - then) * each[center, then] for then in range(now)) / 1.75
        assert row["outcome"] == pytest.approx(design.baseline + a * left + b * built, abs=1e-3)
    gain = design.true_mean(np.array([3.0, 2.0])) - design.baseline
    assert gain == pytest.approx(3 * a * 0.7**6 + 2 * b)


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
def test_after_a_refit_each_center_gets_what_its_study_says_to_give(forecast):
    file = timed(first={"keeps": 0.5, "cost": (0, 10)}).changed("analysis", forecast=forecast)
    file = file.changed("rollout", stray=0, periods=7, refit_after=(6,), patients_per_period=400)
    file = file.changed("rule", per_center=True).changed("outcome", autocorrelation=1)
    decision, (once, each) = analysed(file, 0).decision, logged(file)
    fit = lago.fit(decision.fit.trial.through("1"), decision.fit.model)
    problem = dataclasses.replace(decision.problem, surface=fit.surface())
    wanted = [[*best.to_give.values()] for best in lago.center_packages(fit, problem).values()]
    assert np.column_stack([once[:, 6], each[:, 6]]) == pytest.approx(np.array(wanted), abs=1e-3)
    # Only the averaged forecast sees that training has worn off, and gives it again.
    assert once[:, 6].any() and (once.sum(axis=1).max() > 5.1) == (forecast == "averaged")


def test_training_is_given_and_paid_once_unless_a_refit_asks_for_more():
    prices = {"cost": (50, 300, 20), "setup": 700.0, "per_patient": 2.0}
    file = timed(first=prices, second={"cost": (5, 100), "setup": 40.0}).changed("goal", horizon=24)
    for kind, most in (("factorial", 1), ("lago", 2)):
        design = design_of(own := replace(file, design=kind))
        spent = sim.simulate(design, 3, 3).spent
        for index in range(3):
            once, each = logged(own, index)
            total, sizes = once.sum(axis=1), design.rollout.center_sizes
            assert (once > 0).sum(axis=1).max() <= most and total.max() <= 5 + 1e-9
            training = 50 + 300 * total + 20 * total**2 + 700 * (total > 0) + 2 * sizes * total
            visits = 5 * 30 + 100 * each.sum() + 40 * each.any(axis=1).sum()
            assert spent[index] == pytest.approx(training.sum() + visits)


def test_the_fit_is_right_for_a_dose_that_stays_and_wrong_for_one_that_carries_over():
    plain, carried = (summary_of(file, 400) for file in (ONCE, timed(second={"keeps": 0.8})))
    assert all(0.92 < plain.coefficients[name].coverage.value < 0.99 for name in NAMES)
    missed = carried.coefficients[NAMES[1]]
    assert missed.coverage.value < 0.85 and missed.bias.value < -missed.truth / 2


def test_a_design_from_a_study_keeps_how_doses_are_given_and_the_horizon():
    again = design_of(design_from(analysed(CASES["once"], 0)))
    assert again.given == design_of(ONCE).given and again.menu.horizon == 12
    assert not design_of(with_kind(BOTH, "new")).memories


def test_the_command_says_whether_the_design_could_tell(command):  # noqa: F811
    file = timed(first={"keeps": 0.4}).changed("simulation", trials=40, picked_trials=3)
    file = file.changed("rollout", patients_per_period=2000).changed("outcome", autocorrelation=1)

    result = json.loads(command(file, "--json")[1])
    assert result["noticed"] == {NAMES[0]: 1, NAMES[1]: 0} and result["horizon"] == 4
    assert result["coefficients"][NAMES[0]]["coverage"] < 0.3
    assert result["without_memory"]["coefficients"][NAMES[0]]["coverage"] > 0.8
    printed = " ".join(command(file)[1].split())
    assert "This design could tell." in printed and "a center over 4 periods" in printed


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (WEDGE.changed_item("components", 0, keeps=0.5), "does not say how it is given"),
        (timed(STARTER, {"delay": 1}), "one stage only"),
        (timed(first={"delay": 4}), "no center is followed for longer"),
        (timed(first={"keeps": 80.0}), "from 0 to 1"),
        (timed(first={"bounds": (-1, 4)}), "least dose cannot be -1"),
        (ONCE.changed("goal", horizon=0), "horizon is 0"),
        (with_stages(timed(STARTER), before_share=0.3), "seen before it"),
    ],
)
def test_what_cannot_be_simulated_is_refused_with_its_cause(file, cause):
    with pytest.raises(lago.LagoError, match=cause):
        design_of(file)
