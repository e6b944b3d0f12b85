"""Simulated figures against formulas, and against those that the paper publishes."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import stats

import lago_core as lago
from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.presets import presets
from lago_app.render.text import text
from lago_app.schema import design as s
from lago_app.views.design import sizes
from lago_app.views.design.words import Words
from lago_core import simulation as sim
from lago_core.simulation import figures
from lago_core.simulation.running import one_trial
from lago_core.simulation.sizing import performance, rivals, smallest, sweep
from tests.simulation.designs import PLAIN, STARTER, binary, preset, summary_of, with_stages

TWO_ARMS = sim.Design(
    truth=sim.Truth(intercept=5, effects=[0.25], sd=1),
    components=[lago.Component("x", (0, 2), (0, 10))],
    goal=lago.Goal(change=0.25),
    stages=[sim.Stage(centers=10, patients=30, control_share=0.5)],
    packages=[[1]],
    kind="factorial",
)


def run(design, trials=2000):
    return sim.summarise(design, sim.simulate(design, trials))


def near(figure, expected, slack=0.0):
    return abs(figure.value - expected) < 3.5 * figure.error + slack


def textbook_power(patients):
    return stats.norm.cdf(0.25 * np.sqrt(patients / 4) - 1.96)


def test_a_two_arm_trial_has_its_textbook_properties():
    found = performance(TWO_ARMS, lambda design: run(design, 8000))
    term = found.summary.coefficients["x"]
    for test in ("components", "arms", "arms_adjusted"):
        assert near(found.summary.rejection[test], textbook_power(300))
        assert near(found.null.rejection[test], 0.05)
    assert near(term.bias, 0) and near(term.sd, np.sqrt(4 / 300)) and near(term.coverage, 0.95)
    assert near(term.rms_se, np.sqrt(4 / 300 * 298 / 300))
    assert near(found.summary.final.reaches_goal, 0.5)
    assert found.summary.spent.value == 50 and found.summary.patients.value == 300


def test_the_smallest_design_is_the_textbook_sample_size():
    found = smallest(TWO_ARMS, "patients", "arms", 0.9, run)
    assert 0.895 < textbook_power(found.design.patients) < 0.93
    assert near(found.null.rejection["arms"], 0.05)
    assert (
        smallest(sim.without_effect(TWO_ARMS), "centers", "arms", 0.9, lambda d: run(d, 50)) is None
    )


def test_a_size_that_the_layout_forces_is_not_blamed_on_power():
    design = preset("paper-1-linear")
    found = smallest(design, "patients", "components", 0.8, lambda d: run(d, 50))
    assert found.design.patients == 80
    words = Words(presets()["paper-1-linear"].changed("simulation", test="components"), design)
    assert "cannot be laid out" in text(sizes.smallest(words, "patients", "power", 0.8, found))


def test_a_sweep_follows_the_power_curve():
    found = sweep(TWO_ARMS, "centers", run, [1, 4, 20])
    assert list(found) == [4, 20]
    for centers, point in found.items():
        assert near(point.summary.rejection["arms"], textbook_power(30 * centers), 0.005)


@pytest.mark.parametrize("name", presets())
def test_rival_designs_have_the_same_size(name):
    design = preset(name)
    found = rivals(design, lambda rival: run(rival, 2))
    assert found[design.kind].design is design
    if design.rollout:
        assert "the same centers return" in str(found.pop("most"))
    for kind, rival in found.items():
        assert (rival.design.kind, rival.design.patients) == (kind, design.patients)


def test_a_rival_that_cannot_be_laid_out_says_why():
    file = replace(PLAIN, start=s.Start(packages=((2, 4),)))
    design = design_of(file.changed_item("stages", 0, centers=3, control_share=0.3))
    assert "3 centers for 4 packages" in str(rivals(design, lambda d: run(d, 2))["factorial"])


def test_most_projects_power_for_its_own_test():
    file = with_stages(presets()["paper-4-most"], patients_per_center=5)
    file = file.changed_item("stages", 0, patients_per_center=20_000)
    file = replace(file, goal=s.PlannedGoal(target=0.11)).changed("rule", power=0.8)
    assert near(summary_of(file).rejection["arms"], 0.8, 0.01)


def test_clustering_breaks_the_default_interval_and_not_the_corrected_one():
    file = with_stages(replace(STARTER, stages=STARTER.stages[:2]), patients_per_center=50)
    assert file.outcome.icc == 0.05 and design_of(file).centers == 24
    default = summary_of(file.changed("analysis", variance=None), 4000)
    corrected = summary_of(file.changed("analysis", variance="cluster-corrected"), 4000)
    assert max(term.coverage.value for term in default.coefficients.values()) < 0.8
    assert min(term.coverage.value for term in corrected.coefficients.values()) >= 0.93


@pytest.mark.parametrize("file", [PLAIN, binary()], ids=["continuous", "binary"])
def test_control_centers_have_the_stated_mean_spread_and_correlation(file):
    stage = s.PlannedStage(2000, 20, control_share=0.99)
    file = replace(file, stages=(stage,)).changed("outcome", icc=0.05)
    rows = one_trial(design_of(file)).patient_rows(0)
    y = rows["outcome"][: 1980 * 20].reshape(-1, 20)
    between, within = 20 * y.mean(axis=1).var(ddof=1), y.var(axis=1, ddof=1).mean()
    assert (between - within) / (between + 19 * within) == pytest.approx(0.05, abs=0.011)
    assert y.mean() == pytest.approx(file.outcome.baseline, rel=0.06)
    assert y.std() == pytest.approx(file.outcome.sd or np.sqrt(0.21), rel=0.02)


def test_doses_stray_as_stated_and_keep_to_their_steps_and_bounds():
    file = replace(PLAIN, stages=(s.PlannedStage(2000, 2, stray=0.1),), start=s.Start(((4, 6),)))
    rows = one_trial(design_of(file.changed_item("components", 0, step=1))).summary_rows()
    assert set(rows["training"]) <= {1, 2, 3, 4, 5} and len(set(rows["training"])) > 2
    assert rows["coaching visits"].std() == pytest.approx(1.2, rel=0.05)


def test_monte_carlo_errors_match_the_spread_between_runs():
    rng = np.random.default_rng(0)
    runs = []
    for _ in range(400):
        se = np.exp(rng.normal(0, 0.3, 600))
        values = se * rng.standard_normal(600)
        runs.append(
            [
                figures.share(values > 1),
                figures.mean(values),
                figures.sd(values),
                figures.root_mean_square(se),
                figures.over_sd(se, values, 1),
                figures.over_sd(se, values, 2),
                figures.quantile(values, 0.025),
            ]
        )
    for same in zip(*runs, strict=True):
        spread = np.std([figure.value for figure in same])
        assert np.mean([figure.error for figure in same]) == pytest.approx(spread, rel=0.18)


def test_simulation_1_agrees_with_the_paper():
    found = run(preset("paper-1-linear"), 4000)
    for name, coverage, ratio in (("x1", 0.951, 0.976), ("x2", 0.952, 0.912)):
        assert found.coefficients[name].coverage.value == pytest.approx(coverage, abs=0.012)
        assert found.coefficients[name].mean_se_ratio.value == pytest.approx(ratio, abs=0.04)
    assert found.set_coverage.value == pytest.approx(0.953, abs=0.012)
    assert found.set_share.value == pytest.approx(0.055, abs=0.004)
    assert found.band_coverage.value == pytest.approx(0.952, abs=0.012)
    assert [q.value for q in found.final.quantiles] == pytest.approx([0.789, 0.811], abs=0.002)


@pytest.mark.parametrize(
    ("name", "test", "published"),
    [
        ("paper-3", "components", 0.99),
        ("paper-3", "arms", 0.93),
        ("paper-3-null", "components", 0.047),
        ("paper-3-uv", "arms", 0.93),
        ("paper-3-factorial", "arms", 0.91),
        ("paper-4-lago", "arms", 0.871),
        ("paper-4-factorial", "arms", 0.529),
        ("paper-4-most", "arms", 0.489),
    ],
)
def test_power_agrees_with_the_paper(name, test, published):
    error_of_both = np.sqrt(published * (1 - published) * (1 / 2000 + 1 / 4000))
    found = run(preset(name), 4000).rejection_if_finished[test]
    assert found.value == pytest.approx(published, abs=3 * error_of_both)
