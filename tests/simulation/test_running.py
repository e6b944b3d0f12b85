"""Seeds, batches, memory, and trials that cannot be fitted."""

import doctest
import tracemalloc

import numpy as np
import pytest
from msgspec.structs import replace

import lago_core as lago
from lago_app.analysis.design.building import design_of
from lago_app.schema import design as s
from lago_core import simulation as sim
from lago_core.simulation.running import batches, by_hand, one_trial
from tests.simulation.designs import PLAIN, VARIED, binary, preset, summary_of, with_stages

SPARSE = replace(binary(), stages=(s.PlannedStage(4, 2), s.PlannedStage(4, 2, control_share=0.5)))


def assert_same(first, second, rows=slice(None)):
    for name, column in vars(first).items():
        np.testing.assert_allclose(column[rows], getattr(second, name), atol=1e-7, err_msg=name)


def test_the_example_in_the_docstring_runs():
    outcome = doctest.testmod(sim)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", ["paper-1-linear", "logit", "clustered"])
def test_a_trial_depends_on_the_seed_and_not_on_how_many_follow(name):
    design = design_of(VARIED[name])
    many = sim.simulate(design, 600, seed=4)
    assert_same(many, sim.simulate(design, 507, seed=4), slice(507))
    assert len(np.unique(many.coefficients[:, 1])) == 600
    assert not np.isin(sim.simulate(design, 9, seed=5).coefficients, many.coefficients).any()


def test_a_stopped_run_resumes_where_it_was():
    design = preset("paper-4-most")
    first = next(batches(design, 700, 2))
    rest = batches(design, 700, 2, done=len(first))
    assert len(first) < 700
    assert_same(sim.Replicates.joined([first, *rest]), sim.simulate(design, 700, 2))


def test_memory_does_not_grow_with_centers_or_patients():
    design = design_of(with_stages(PLAIN, centers=660, patients_per_center=100_000))
    tracemalloc.start()
    sim.simulate(design, 200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 70e6


def test_the_trials_that_fail_are_those_that_a_real_analysis_refuses():
    design = design_of(SPARSE)
    trials, refused = sim.simulate(design, 40), []
    for index in range(40):
        try:
            lago.fit(one_trial(design, 1, index).trial())
            refused.append(False)
        except lago.LagoError:
            refused.append(True)
    summary = sim.summarise(design, trials)
    assert refused == (~trials.fitted).tolist()
    assert 0 < summary.failed == sum(refused) == sum(summary.failures.values()) < 40
    assert summary.trials == 40 and summary.unadapted > 0
    assert np.isnan(trials.p[refused]).all()


def test_doses_that_never_vary_fail_every_trial():
    file = with_stages(replace(PLAIN, start=s.Start(((2, 4),))), stray=0, control_share=0.5)
    summary = summary_of(file, 30)
    assert summary.failures == {"collinear": 30}
    assert summary.rejection["components"].value == 0
    assert not summary.coefficients["training"].bias.known


def test_choosing_by_hand_changes_the_doses_and_not_the_luck():
    design = design_of(with_stages(PLAIN, stray=0))
    low, high = (
        by_hand(design, 8, [[(1, 1), (2, 5)], [p]]).summary_rows() for p in ((0, 2), (3, 7))
    )
    treated = (low["stage"] == 2) & (low["arm"] == "intervention")
    assert high["outcome"] - low["outcome"] == pytest.approx(treated * (3 * 1 + 5 * 0.6))
    assert treated.sum() == 6 and set(low["training"][low["stage"] == 1]) == {0, 1, 2}


def test_random_designs_run_or_are_refused_and_never_crash():
    rng, ran = np.random.default_rng(0), 0

    def pick(*options):
        return options[rng.integers(len(options))]

    for _ in range(120):
        file = pick(PLAIN, binary(), binary("log", (0.05, 0.04)), VARIED["paper-1-cubic"])
        stages = tuple(
            s.PlannedStage(
                pick(2, 5, 8, 8), pick(1, 2, 9), pick(0, 0.3), pick(0, 0, 0.5), pick(0, 0.5)
            )
            for _ in range(pick(1, 2, 3))
        )
        rule = s.PlannedRule(pick(True, False), power=pick(None, 0.9), futility=pick(None, 0.3))
        file = replace(file, stages=stages, rule=rule, design=pick("lago", "factorial", "most"))
        file = file.changed(
            "analysis", variance=pick(None, "model", "cluster", "cluster-corrected")
        )
        try:
            design = design_of(file)
        except lago.LagoError:
            continue
        trials = sim.simulate(design, pick(1, 12))
        assert sim.summarise(design, trials).trials == len(trials)
        assert np.isfinite(trials.final_package[trials.fitted]).all()
        assert np.isfinite(trials.spent).all()
        ran += 1
    assert ran > 30
