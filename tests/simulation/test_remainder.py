"""The power of a running wedge's final test."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

import lago_core as lago
from lago_app.analysis.design.building import design_of
from lago_app.schema import design as s
from lago_core import simulation as sim
from lago_core.forecast.posterior import posterior_of
from lago_core.simulation.rollout import State
from lago_core.simulation.running import one_trial
from tests.simulation.designs import VARIED, WEDGE

ONE = replace(
    WEDGE.changed("rollout", stray=0, centers=16, patients_per_period=60),
    design="factorial",
    components=(s.PlannedComponent("package", (0, 1), (0, 100), effect=1.6),),
    start=s.Start(((1,),)),
    outcome=s.PlannedOutcome("continuous", baseline=60, sd=15, icc=0.1),
).changed("analysis", variance="model")


def halfway(design, index=0):
    """A trial's fit after its first stage, and the rest as the design lays it out."""
    rollout, trial = design.rollout, one_trial(design, 1, index).trial()
    done, names = rollout.refit_after[0], trial.center.levels
    treated = rollout.grid[:, done:] == State.TREATED
    chosen = np.flatnonzero(treated.any(axis=1))
    dealt = [design.packages[center % len(design.packages)] for center in chosen]
    remainder = sim.Remainder(
        periods=rollout.periods - done,
        packages={
            names[center]: dict(zip(trial.doses, doses, strict=True))
            for center, doses in zip(chosen, dealt, strict=True)
        },
        starts={names[center]: int(treated[center].argmax()) + 1 for center in chosen},
    )
    return lago.fit(trial.through("1"), design.model), remainder, lago.fit(trial, design.model)


@pytest.mark.parametrize("index", range(8))
def test_with_independent_patients_it_is_the_closed_forms_predictive_power(index):
    # Given the estimate b₁ so far, the final one is normal about b₁ with the variance v₁ − v₂.
    # It takes many centers to show that they do not change, as that formula assumes.
    file = ONE.changed("rollout", centers=120, refit_after=(2,))
    now, remainder, final = halfway(
        design_of(file.changed_item("components", 0, effect=0.5)), index
    )
    so_far, end = now.coefficients()["package"], final.coefficients()["package"]
    expected = stats.norm.cdf((so_far.estimate - 1.96 * end.se) / (so_far.se**2 - end.se**2) ** 0.5)
    found = sim.final_power(now, remainder, trials=1000)
    assert list(found) == ["arms_adjusted", "components"]
    assert found["arms_adjusted"].value == pytest.approx(expected, abs=0.07)


def test_a_trend_that_the_model_follows_changes_nothing():
    straight = ONE.changed("analysis", period_effects=False, trend=True)
    flat, steep = (
        sim.final_power(*halfway(design_of(straight.changed("outcome", trend=trend)), 1)[:2])
        for trend in (0, 5)
    )
    assert flat["arms_adjusted"].value == pytest.approx(steep["arms_adjusted"].value, abs=0.05)
    assert 0.05 < flat["arms_adjusted"].value < 0.95


@pytest.mark.parametrize("center_effects", [True, False])
def test_centers_go_on_changing_as_much_as_they_have(center_effects):
    file = ONE.changed("rollout", centers=300).changed("outcome", icc=0.2, autocorrelation=0.6)
    now = halfway(design_of(file.changed("analysis", center_effects=center_effects)))[0]
    posterior = posterior_of(now, unsure=False)
    level, passing, memory, _ = np.array(posterior.spreads)[posterior.spread].T
    # The variance of a change is ω² = 15²·0.2·0.4, and the levels' is 15²·0.2·0.6.
    assert np.mean(passing**2 * (1 - memory)) == pytest.approx(18, rel=0.25)
    assert center_effects or np.mean(level**2 + passing**2) == pytest.approx(45, rel=0.25)


def test_a_benefit_counts_only_in_the_goals_direction():
    now, remainder, _ = halfway(design_of(ONE.changed_item("components", 0, effect=-8)))
    assert sim.final_power(now, remainder, "at-most", trials=50)["arms_adjusted"].value == 1
    assert sim.final_power(now, remainder, "at-least", trials=50)["arms_adjusted"].value == 0
    assert sim.final_power(now, remainder, "at-most", trials=50)["components"].value == 1
    assert sim.final_power(now, remainder, "at-least", trials=50)["components"].value == 0


@pytest.mark.parametrize("name", ["counts", "curved", "straight trend", "stepped-wedge"])
def test_it_is_near_certain_for_strong_effects_and_near_nothing_for_their_opposite(name):
    file = replace(VARIED[name], design="factorial").changed("outcome", icc=0.002)
    design = design_of(file.changed("rollout", patients_per_period=400, dropout=0))
    now, remainder, _ = halfway(design)
    opposite = {"at-least": "at-most", "at-most": "at-least"}[design.goal.direction]
    right, wrong = (
        sim.final_power(now, remainder, direction, trials=40)["arms_adjusted"].value
        for direction in (design.goal.direction, opposite)
    )
    assert right > 0.9 and wrong == 0


def test_a_transition_and_centers_that_leave_cost_information():
    design = design_of(ONE.changed_item("components", 0, effect=0))
    now, remainder, _ = next(
        found
        for index in range(30)
        if 1.2 < (found := halfway(design, index))[0].tests["arms_adjusted"].statistic < 1.7
    )
    waiting = now.trial.center.levels[8:]
    plans = {
        "all": remainder,
        "transition": sim.Remainder(**vars(remainder) | {"transition": 1}),
        "left": sim.Remainder(**vars(remainder) | {"left_out": waiting}),
    }
    power = {
        name: sim.final_power(now, plan)["arms_adjusted"].value for name, plan in plans.items()
    }
    assert power["all"] > power["transition"] + 0.05 and power["all"] > power["left"] + 0.15


def test_a_wave_that_is_in_its_transition_now_gives_data_once_that_is_over():
    now, remainder, _ = halfway(design_of(ONE), 1)
    ending, none = (
        sim.Remainder(periods=1, packages=remainder.packages, starts=starts, transition=transition)
        for starts, transition in ((dict.fromkeys(remainder.packages, 0), 1), ({}, 0))
    )
    assert sim.final_power(now, ending, trials=200) == sim.final_power(now, none, trials=200)


def test_the_final_model_can_be_the_one_that_the_whole_layout_calls_for():
    now, remainder, final = halfway(design_of(ONE.changed("analysis", center_effects=False)), 1)
    chosen = sim.final_power(now, remainder, trials=200, recommended=True)
    model = lago.recommended_model(final.trial)
    assert chosen == sim.final_power(now, remainder, trials=200, model=model)
    assert chosen != sim.final_power(now, remainder, trials=200)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"starts": {"C16": 3}}, "'C16' starts is 3, but must be a whole number from 1 to 2"),
        ({"packages": {}}, "is to start, but has no package"),
        ({"left_out": ("C1",)}, "no center 'C1' so far. Did you mean"),
        ({"packages": {"C01": {"dose": 1}}, "starts": {}}, "a number for each of 'package'"),
    ],
)
def test_a_mistake_in_the_remainder_is_named(changes, message):
    now, remainder, _ = halfway(design_of(ONE))
    with pytest.raises(lago.LagoError, match=message):
        sim.final_power(now, sim.Remainder(**vars(remainder) | changes))
