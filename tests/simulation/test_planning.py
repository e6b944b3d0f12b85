"""The formula's power, the power that randomising gives, cohorts, and the truths to plan under."""

from collections import Counter
from dataclasses import replace
from hashlib import sha256

import numpy as np
import pytest
from scipy import stats

import lago_core as lago
from lago_app.analysis.design import editing
from lago_app.analysis.design.allocation import allocate
from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.presets import presets, scratch
from lago_app.schema.design import Start
from lago_app.schema.shared import LimitKeys
from lago_core import simulation as sim
from lago_core.simulation.running import _batch, one_trial
from tests.simulation.designs import STARTER, WEDGE, binary
from tests.simulation.published import OTHERS, PUBLISHED, scores, shares, wedge


def power(design, trials=2000):
    return sim.summarise(design, sim.simulate(design, trials)).rejection["arms_adjusted"].value


def cells(design, trials):
    course = _batch(design, trials, 1, 0)
    course.run()
    return course.stages[0]


@pytest.mark.parametrize(("name", "least"), list(zip(PUBLISHED, (0.71, 0.63), strict=True)))
def test_published_wedges_have_their_formula_and_nearly_their_power(name, least):
    design, published = PUBLISHED[name]
    assert sim.formula_power(design) == pytest.approx(published, abs=5e-4)
    assert power(design) >= least and power(sim.without_effect(design), 3000) <= 0.06


@pytest.mark.parametrize("first", [1, 0.2])
def test_the_formula_is_least_squares_on_every_patient(first):
    truth = scores(0.3, 0.2, autocorrelation=0.6, patient_correlation=0.5)
    truth = replace(truth, first_period=first, half_life=1)
    design = wedge(truth, 4, 5, 3, (2, 4), cohort=1, transition=1)
    (layout,) = design.layouts
    cell = np.repeat(np.arange(len(layout.size)), 3)
    center, period, seat = layout.center[cell], layout.period[cell], np.arange(len(cell)) % 3
    same, then, own = (values[:, None] == values for values in (center, period, seat))
    covariance = same * (0.12 + 0.08 * then + 0.8 * own * (0.5 + 0.5 * then))
    terms = np.column_stack([layout.treated[cell], np.eye(5)[period]])
    gains = 0.3 * terms[:, 0] * (1 + (first - 1) * 0.5 ** layout.ages[cell])
    weighted = np.linalg.solve(covariance, terms).T
    variance = np.linalg.inv(weighted @ terms)
    z = (variance @ weighted @ gains)[0] / np.sqrt(variance[0, 0])
    expected = stats.norm.cdf(z - 1.959964) + stats.norm.cdf(-z - 1.959964)
    assert sim.formula_power(design) == pytest.approx(expected)


@pytest.mark.parametrize(
    "truth",
    [
        shares(0.02, 0.01, 0.05),
        shares(0.4, 0.5, 0.01),
        sim.Truth(kind="count", effects=(1,), icc=0.2),
    ],
)
def test_control_patients_have_the_stated_correlation_and_the_mean_that_the_plan_gives(truth):
    data = cells(wedge(truth, 400, 3, 50), 200)
    means = data.mean[:, data.period == 0].ravel()
    noise = np.mean(means * (1 - means) / 49 if truth.binary else means / 50)
    between = means.var() - noise
    whole = means.mean() * (1 - means.mean()) if truth.binary else between + means.mean()
    assert between / whole == pytest.approx(truth.icc, rel=0.05)
    assert means.mean() == pytest.approx(truth.overall_baseline, rel=0.02)


@pytest.mark.parametrize(
    "name", ["Two controls among 12 centers", "A rare outcome, in centers that differ widely"]
)
def test_few_controls_or_skewed_centers_give_no_false_certainty(name):
    assert power(sim.without_effect(OTHERS[name]), 3000) <= 0.065


def test_the_budget_counts_each_centers_own_patients():
    design = wedge(scores(0.3, 0), 4, 3, 20, (2, 3), sizes=(3, 3, 1, 1))
    design = replace(design, components=(lago.Component("x", (0, 1), (0, 1), 1, per_patient=2),))
    # Two centers of 30 are treated twice, and two of 10 once.
    assert sim.simulate(design, 2).spent == pytest.approx(4 * 61 + 2 * 21)


def test_the_formula_does_not_apply_without_arms_or_with_a_stop():
    assert sim.formula_power(design_of(presets()["paper-4-most"])) is None
    assert sim.formula_power(design_of(STARTER.changed("rule", futility=0.2))) is None


@pytest.mark.parametrize("truth", [scores(1e-9, 0), shares(0.3, 0.3001, 0)])
def test_a_cohorts_means_are_as_correlated_as_its_patients(truth):
    seen = cells(wedge(replace(truth, patient_correlation=0.8), 6, 4, 40, cohort=0.5), 1500)
    first = seen.mean[:, seen.center == 0]
    assert np.corrcoef(first.T)[np.triu_indices(4, 1)].mean() == pytest.approx(0.4, abs=0.04)
    assert first.var(axis=0).mean() * 40 == pytest.approx(0.21 if truth.binary else 1, rel=0.08)


def test_a_cohort_gains_the_power_that_the_formula_says():
    cohort = OTHERS["A closed cohort"]
    new = replace(cohort, rollout=replace(cohort.rollout, cohort=0))
    assert (cohort.people, new.people) == (240, 1200)
    gain = sim.formula_power(cohort) - sim.formula_power(new)
    assert gain > 0.15 and power(cohort) - power(new) == pytest.approx(gain, abs=0.06)


def test_a_running_cohorts_power_comes_true():
    """Over trials whose effects differ, with the last two of six periods to come."""
    rng, stated, true = np.random.default_rng(0), [], []
    center, period, seat = np.indices((12, 6, 10)).reshape(3, -1)
    rest = sim.Remainder(
        periods=2,
        packages={str(c): {"x": 1} for c in range(12)},
        starts={str(c): c // 3 - 1 for c in range(6, 12)},
    )
    for _ in range(60):
        x = (period > np.array([0, 1, 3, 4])[center // 3]) * 1.0
        y = rng.normal(0, 0.9, 120)[10 * center + seat] + rng.normal(0, 0.45, len(x))
        table = {"c": center, "t": period, "id": 10 * center + seat, "x": x}
        table["y"] = y + rng.uniform(0.05, 0.35) * x + rng.normal(0, 0.2, 12)[center]
        roles = {"center": "c", "period": "t", "patient": "id"}
        whole = lago.Trial.from_columns(table, outcome="y", components=["x"], **roles)
        model = lago.recommended_model(whole, lago.Model(randomized=True))
        so_far = lago.fit(whole.take(whole.period.codes < 4), model)
        stated.append(sim.final_power(so_far, rest, trials=100)["arms_adjusted"].value)
        true.append(lago.fit(whole, model).tests["arms_adjusted"].p < 0.05)
    assert np.mean(stated) == pytest.approx(np.mean(true), abs=0.07)
    assert np.corrcoef(stated, true)[0, 1] > 0.5


def test_a_jump_and_an_effect_that_builds_are_drawn_and_judged():
    truth = sim.Truth(effects=(1,), jump=2, first_period=0.2, half_life=2, sd=1e-3)
    design = wedge(truth, 6, 4, 5)
    seen = cells(design, 2)
    expected = [0, *(3 * (1 - 0.8 * 0.5 ** (age / 2)) for age in range(3))]
    assert seen.mean[0, seen.center == 0] == pytest.approx(expected, abs=0.01)
    assert design.true_mean(np.array([[0], [1]])) == pytest.approx([0, expected[-1]])
    assert np.isnan(design.coefficients).all() and not sim.without_effect(design).truth.has_effect
    with pytest.raises(lago.LagoError, match="one stage only"):
        design_of(STARTER.changed("outcome", first_period=0.5))


def test_a_simulated_trial_is_tested_as_its_team_would():
    design = OTHERS["Binary, strong clustering"]
    fit = lago.fit(one_trial(design, 1, 3).trial(), design.model)
    assert fit.tests["arms_adjusted"].p == pytest.approx(sim.simulate(design, 5).p[3, 2], rel=1e-4)


@pytest.mark.parametrize("file", [binary(), editing.with_shape(0, binary(), "quadratic")])
def test_an_effect_is_given_as_the_outcome_that_it_leads_to(file):
    design = design_of(editing.with_alone(0, file.changed("outcome", jump=0.1), 0.42))
    assert design.true_mean(np.array([5.0, 0])) == pytest.approx(0.42)


@pytest.mark.parametrize("file", [scratch(), WEDGE])
@pytest.mark.parametrize(
    "change", [{"bounds": (0, 2)}, {"bounds": (4, 9)}, {"bounds": (0, 1), "step": 1}, {"step": 2}]
)
def test_the_first_packages_follow_a_change_of_bounds_or_step(file, change):
    design = design_of(editing.with_doses(file, 0, **change))
    assert len({package[0] for package in design.packages}) > 1


def test_rules_follow_a_component_that_is_renamed_or_removed():
    file = STARTER.changed_item("components", 1, needs=("training",))
    limits = (LimitKeys("hours", {"training": 8.0}, 40),)
    file = editing.replace(file, limits=limits, start=Start(((2, 0), (3, 6))))
    renamed = design_of(editing.renamed(0, file, "teaching"))
    assert renamed.components[1].needs == ("teaching",) and {*renamed.limits[0].uses} == {
        "teaching"
    }
    assert design_of(editing.without_component(file, 0)).menu.plain and hash(renamed)


def test_the_allocation_fills_the_layout_fairly_and_can_be_repeated_by_hand():
    design, names = design_of(WEDGE), tuple("ABCDEFGHIJKL")
    draws = [
        allocate(WEDGE.changed("allocation", seed=s, centers=names), design) for s in range(400)
    ]
    assert [p.center for p in draws[7]] == sorted(
        names, key=lambda n: sha256(f"7:{n}".encode()).digest()
    )
    assert [(p.start, p.package) for p in draws[7][2:8]] == [
        (2, 3),
        (3, 1),
        (3, 2),
        (3, 3),
        (4, 0),
        (4, 0),
    ]
    starts = Counter(p.start for draw in draws for p in draw if p.center == "A")
    assert stats.chisquare([starts[period] for period in range(2, 6)]).pvalue > 0.01
    staged = allocate(scratch().changed("allocation", seed=1), design_of(scratch()))
    assert {p.center for p in staged if p.stage == 2} == {f"C{n}" for n in range(13, 25)}
    assert sum(p.package is None for p in staged) == 15
    with pytest.raises(lago.LagoError, match="12 centers, but 2 are named"):
        allocate(WEDGE.changed("allocation", seed=1, centers=("A", "B")), design)
