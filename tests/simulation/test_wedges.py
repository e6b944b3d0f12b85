"""Centers that return: their layout, their truth, and what theory says of them."""

from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from msgspec import structs
from scipy import stats

from lago_app.analysis.design import editing, layouts
from lago_app.analysis.design.building import design_of, laid_out_as
from lago_app.schema import design as s
from lago_core import LagoError
from lago_core import simulation as sim
from lago_core.simulation.resembling import rollout_of
from lago_core.simulation.running import one_trial
from lago_core.simulation.sizing import least_wasteful, other_truths
from tests.simulation.designs import PLAIN, STARTER, VARIED, WEDGE, summary_of

FIXED = structs.replace(
    WEDGE.changed("rollout", size_cv=0, stray=0, refit_after=()).changed(
        "analysis", variance="model"
    ),
    components=(s.PlannedComponent("package", (0, 1), (0, 100), effect=3.5),),
    start=s.Start(((1,),)),
    goal=s.PlannedGoal(change=3),
).changed("outcome", autocorrelation=1)


def run(design, trials=400):
    return sim.summarise(design, sim.simulate(design, trials))


def cells(file):
    plain = file.changed("analysis", center_effects=False)
    return pd.DataFrame(one_trial(design_of(plain)).summary_rows())


@pytest.mark.parametrize("control_share", [0, 1 / 3])
def test_power_without_adapting_is_the_closed_forms(control_share):
    # With center and period fixed effects, Var = (σ²/m) / (U − W/I − V/T + U²/IT), in the symbols
    # of Hussey and Hughes (2007): their equation 8 as the variance between centers grows.
    file = FIXED.changed("rollout", control_share=control_share)
    per_wave = round(3 * (1 - control_share))
    x = np.zeros((12, 5))
    x[: 4 * per_wave] = np.repeat(np.triu(np.ones((4, 5)), 1), per_wave, axis=0)
    u, w, v = x.sum(), (x.sum(axis=0) ** 2).sum(), (x.sum(axis=1) ** 2).sum()
    se = (15**2 * 0.9 / 15 / (u - w / 12 - v / 5 + u**2 / 60)) ** 0.5
    power = stats.norm.cdf(3.5 / se - 1.96) + stats.norm.cdf(-3.5 / se - 1.96)
    found = summary_of(file, 4000)
    assert 0.4 < power < 0.7
    assert found.rejection["arms_adjusted"].value == pytest.approx(power, abs=0.02)
    assert found.coefficients["package"].sd.value == pytest.approx(se, rel=0.03)


def test_statsmodels_agrees_on_a_wedges_patients():
    file = VARIED["wedge with gaps"].changed("analysis", variance="cluster")
    design = design_of(file)
    rows = pd.DataFrame(one_trial(design, 2, 3).patient_rows(0))
    clusters = {"groups": rows["center"].factorize()[0], "use_correction": False}
    fit, by_arm = (
        smf.ols(f"outcome ~ {doses} + C(center) + C(period)", rows).fit(
            cov_type="cluster", cov_kwds=clusters
        )
        for doses in ("training + Q('coaching visits')", "arm")
    )
    trials = sim.simulate(design, 4, 2)
    assert trials.coefficients[3] == pytest.approx(fit.params.to_numpy()[-2:])
    assert trials.se[3] == pytest.approx(fit.bse.to_numpy()[-2:])
    assert trials.p[3, 2] == pytest.approx(by_arm.pvalues["arm[T.intervention]"])


def test_the_grid_is_what_was_asked_for():
    rollout = sim.Rollout(
        centers=5, periods=5, patients=20, starts=(2, 4), control_share=0.2, transition=1
    )
    rows = ["".join("ct~ "[state] for state in row) for row in rollout.grid]
    assert rows == ["c~ttt", "c~ttt", "ccc~t", "ccc~t", "ccccc"]
    many = replace(rollout, centers=200, size_cv=0.6, dropout=0.2)
    assert many.center_sizes.mean() == pytest.approx(20, abs=0.05)
    assert many.center_sizes.std() / 20 == pytest.approx(0.6, abs=0.02)
    assert (many.grid == 3).sum(axis=0).tolist() == [0, 10, 20, 30, 40]
    assert many.center_sizes[:80].mean() == pytest.approx(many.center_sizes[80:160].mean(), 0.05)


def test_the_data_have_the_truths_trend_and_correlations():
    file = structs.replace(FIXED, rollout=s.PlannedRollout(2000, 4, 1000, (4,), control_share=0.9))
    file = file.changed("outcome", icc=0.2, autocorrelation=0.6, trend=2)
    means = cells(file).query("period < 4").pivot(index="center", columns="period")["outcome"]
    assert means.mean().tolist() == pytest.approx([60, 62, 64], abs=0.5)
    assert means.var().mean() == pytest.approx(0.2 * 15**2, rel=0.08)
    assert means.corr().to_numpy()[0, 1:] == pytest.approx([0.6, 0.6], abs=0.04)
    assert design_of(file.changed("rollout", centers=20)).surface.baseline == 66


@pytest.mark.parametrize("direction", ["at-least", "at-most"])
def test_delivery_falls_short_and_weak_centers_take_more(direction):
    file = structs.replace(
        WEDGE, start=s.Start(((3, 6), (2, 6))), delivery=s.PlannedDelivery(0.8, 0.1)
    )
    file = file.changed("rollout", centers=600, patients_per_period=400, starts=(2, 3), stray=0.02)
    rows = cells(file.changed("goal", direction=direction)).set_index("center")
    before, later = rows.query("period == 1"), rows.query("period == 3")
    assert later["coaching visits"].mean() == pytest.approx(4.8, abs=0.15)
    assert later["coaching visits"].std() == pytest.approx(1.2, rel=0.1)
    weak = -1 if direction == "at-least" else 1
    assert weak * later["coaching visits"].corr(before["outcome"]) > 0.8


def test_center_effects_remove_the_bias_of_weak_centers_taking_more():
    file = WEDGE.changed("delivery", need=0.2).changed("rollout", refit_after=())
    with_them, without = (
        summary_of(file.changed("analysis", center_effects=on), 800).coefficients["training"].bias
        for on in (True, False)
    )
    assert abs(with_them.value) < 3 * with_them.error and without.value < -5 * without.error


def test_centers_that_have_started_move_to_the_adapted_package():
    design = design_of(WEDGE.changed("rollout", stray=0))
    rows = pd.DataFrame(one_trial(design).summary_rows()).query("arm == 'intervention'")
    doses = rows.groupby("stage")[["training", "coaching visits"]]
    assert len(doses.get_group(1).drop_duplicates()) == 3
    advised = sim.simulate(design, 1).first_package[0]
    assert np.allclose(doses.get_group(2), advised) and len(doses.get_group(2)) == 9 + 12


@pytest.mark.parametrize("name", ["wedge with gaps", "baseline", "stepped-wedge"])
def test_a_trials_table_gives_its_layout_back(name):
    design = design_of(VARIED[name].changed("rollout", dropout=0))
    found = rollout_of(one_trial(design).trial(), stray=0.1)
    assert (found.grid == design.rollout.grid).all()
    assert (found.center_sizes == design.rollout.center_sizes).all()
    assert found.refit_after == design.rollout.refit_after


def test_new_centers_have_no_rollout():
    with pytest.raises(LagoError, match="not seen over several periods"):
        rollout_of(one_trial(design_of(STARTER)).trial(), 0)


@pytest.mark.parametrize(
    ("file", "message"),
    [
        (WEDGE.changed("rollout", starts=(2, 6)), "period 6, after the last period, 5. Start it"),
        (WEDGE.changed("rollout", transition=1), "period 5 is still in transition"),
        (WEDGE.changed("rollout", refit_after=(1,)), "under a package in stage 1.*Refit later"),
        (WEDGE.changed("rollout", refit_after=(3, 5)), "from 1 to 4"),
        (WEDGE.changed("rollout", centers=3), "4 waves for 3 centers"),
        (WEDGE.changed("rollout", starts=()), "0 waves"),
        (WEDGE.changed("rollout", control_share=0.99), "A control share of 0.99 leaves none"),
        (WEDGE.changed("rollout", sizes=(1, 2)), "only one of the two"),
        (FIXED.changed("rollout", starts=(3,)), "period effects absorb 'package'.*different per"),
        (layouts.recommended(FIXED.changed("rollout", starts=(3,))), "time and dose cannot be"),
        (
            FIXED.changed("rollout", starts=(1,), control_share=0.5),
            "center effects absorb 'package'.*a period before",
        ),
        (STARTER.changed("analysis", center_effects=True), "center effects absorb"),
        (
            structs.replace(WEDGE, start=s.Start(((1, 2), (2, 4)))).changed("rollout", stray=0),
            "after period 3, the doses of 'training' and 'coaching visits' do not vary enough",
        ),
        (WEDGE.changed("rule", power=0.9), "same centers return"),
        (structs.replace(WEDGE, design="most"), "same centers return"),
        (structs.replace(WEDGE, stages=PLAIN.stages), "Keep one of them"),
        (structs.replace(WEDGE, rollout=None), "no layout"),
        (WEDGE.changed("analysis", recommended=True), "own choice of variance"),
        (PLAIN.changed("delivery", need=0.1), "centers do not differ"),
        (PLAIN.changed("outcome", exposure=2), "has no exposure"),
        (VARIED["stepped-wedge"].changed("outcome", trend=40), "or the trend smaller"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_an_impossible_design_is_refused_with_cause_and_remedy(file, message):
    with pytest.raises(LagoError, match=message):
        design_of(file)


def test_arms_that_the_periods_absorb_are_not_compared():
    design = design_of(WEDGE.changed("rollout", starts=(2,)))
    found = run(design, 20)
    assert not found.rejection["arms_adjusted"].known and found.rejection["components"].known


def test_another_size_or_layout_is_a_design_that_a_file_can_hold():
    design = design_of(WEDGE)
    assert sim.resized(design, "stages", 3).rollout.refit_after == (3, 4)
    for axis, size in (("centers", 20), ("patients", 7), ("stages", 1)):
        variant = sim.resized(design, axis, size)
        assert variant != design and design_of(laid_out_as(WEDGE, variant)) == variant
    for file in (STARTER, WEDGE, VARIED["every setting"], VARIED["paper-1-linear"]):
        for kind in ("wedge", "parallel", "new"):
            changed = layouts.with_kind(file, kind)
            assert layouts.kind_of(changed) == kind and summary_of(changed, 3).failed < 3
    assert layouts.following(WEDGE, WEDGE.changed("rollout", periods=3)).rollout.starts == (2, 3)


def test_waste_is_the_cost_beyond_the_cheapest_way_to_the_same_mean():
    # A point costs $800 in training, and $250 / 0.6 in visits, of which there are at most 12.
    packages = np.array([[0, 5], [3, 0], [5, 12], [4, 8]], float)
    expected = [0, 2400 - 1250, 0, 3200 + 2000 - (3000 + 1.6 * 800)]
    assert design_of(PLAIN).waste(packages) == pytest.approx(expected, abs=1e-6)


def test_the_least_wasteful_size_just_meets_the_wish():
    design = design_of(WEDGE.changed("rule", explore=0.5))
    found = least_wasteful(design, "patients", 0.03, lambda d: run(d, 300))
    smaller = sim.resized(design, "patients", found.design.rollout.patients // 2)
    assert found.summary.waste_share.value < 0.03 < run(smaller, 300).waste_share.value


def test_sensitivity_scales_the_effects_and_the_correlation():
    found = {k: (d.truth.icc, d.truth.effects) for k, d in other_truths(design_of(STARTER)).items()}
    assert found[(0.1, 1), 0.5] == (0.1, (0.5, 0.3)) and found[(0.025, 1), 0] == (0.025, (0, 0))
    assert len(found) == 15
    found = {k: d.truth.autocorrelation for k, d in other_truths(design_of(WEDGE)).items()}
    assert {*found.values()} == {0.6, 0.8, 1} and len(found) == 25


def test_the_preset_is_a_real_wedge_whose_analysis_holds():
    design = design_of(VARIED["stepped-wedge"])
    assert design.centers <= 24 and design.truth.icc >= 0.05 and design.adapts
    assert np.ptp(design.rollout.center_sizes) > 0
    found, null = run(design, 2000), run(sim.without_effect(design), 2000)
    assert 0.025 <= null.rejection["arms_adjusted"].value <= 0.06
    assert null.rejection["arms"].value > 0.3 and found.failed == 0
    assert min(term.coverage.value for term in found.coefficients.values()) >= 0.93


def test_every_pair_of_settings_runs_or_is_refused_and_keeps_to_its_seed():
    changes = [
        lambda f: f.changed("rollout", transition=1, starts=(2, 3, 4), refit_after=(4,)),
        lambda f: f.changed("rollout", dropout=0.5),
        lambda f: f.changed("rollout", control_share=0.5, starts=(1, 2)),
        lambda f: f.changed("rollout", patients_per_period=1),
        lambda f: f.changed("rule", explore=1),
        lambda f: f.changed("rule", per_center=True),
        lambda f: f.changed("goal", target=None, change=0.1, unreachable="shrink"),
        lambda f: f.changed("delivery", share=0.5, need=-0.3),
        lambda f: f.changed("analysis", estimator="least-squares", band="this-center"),
        lambda f: f.changed("analysis", covariates=False, shapes=("quadratic", "square-root")),
        lambda f: f.changed_item("components", 0, step=1),
        lambda f: structs.replace(f, covariates=(s.PlannedCovariate("rural", 0.1, share=0.5),)),
        lambda f: structs.replace(f, design="factorial"),
        lambda f: editing.with_interactions(f, [("training", "coaching visits")]),
        lambda f: editing.with_shape(1, f, "quadratic"),
        lambda f: editing.with_kind(f, "binary"),
        lambda f: editing.with_kind(f, "count"),
        layouts.recommended,
    ]
    ran = 0
    for first, second in combinations(changes[::-1], 2):
        with suppress(LagoError):
            design = design_of(second(first(WEDGE)))
            two, one = sim.simulate(design, 2), sim.simulate(design, 1)
            assert sim.summarise(design, two).trials == 2
            assert np.isfinite(two.waste[two.fitted]).all()
            np.testing.assert_allclose(two.p[:1], one.p, rtol=1e-3, atol=1e-9)
            ran += 1
    assert ran > 135
