"""A simulated trial, analysed as any study is, gives what the simulator says it gives."""

import numpy as np
import pytest
import statsmodels.api as sm
from msgspec.structs import replace

import lago_core as lago
from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.presets import presets
from lago_app.analysis.design.studies import design_from, study_of
from lago_app.analysis.package.decision import Decision
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import pack_study, unpack_study
from lago_app.schema.design import PlannedRollout
from lago_app.schema.study import NextStage
from lago_core import simulation as sim
from lago_core.packages.confidence import Grid
from lago_core.simulation.replicates import TESTS
from lago_core.simulation.running import one_trial
from tests.simulation.designs import (
    COUNTS,
    CURVED,
    PLAIN,
    STARTER,
    VARIED,
    WEDGE,
    binary,
    preset,
    summary_of,
    with_stages,
)


def analysed(file, index, seed=3):
    study = study_of(file, one_trial(design_of(file), seed, index))
    return StudyAnalysis(unpack_study(pack_study(study), "trial.lago"))


def doses(prediction):
    return np.array(list(prediction.package.values()))


def after_first_stage(file, index):
    """The decision of a team that follows the design's rule, and the whole trial's data."""
    analysis, ahead = analysed(file, index), file.stages[1:]
    rule = file.rule
    plan = NextStage(
        centers=sum(stage.centers for stage in ahead),
        patients_per_center=ahead[0].patients_per_center,
        power=rule.power,
        approach=rule.approach,
        icc=rule.icc,
        control_icc=rule.control_icc,
        futility=rule.futility,
    )
    settings = replace(analysis.settings, next_stage=plan)
    settings = settings.changed("goal", unreachable=file.goal.unreachable)
    fit = analysis.decision.fit
    return Decision(lago.fit(fit.trial.through("1"), fit.model), settings), fit.trial


@pytest.mark.parametrize("name", VARIED)
def test_patient_rows_give_the_simulators_estimates(name):
    file = VARIED[name]
    design = design_of(file)
    trials, analysis = sim.simulate(design, 4, seed=3), analysed(file, 2)
    decision = analysis.decision
    found = decision.fit.coefficients(decision.level)
    assert len(analysis.study.table) == (60 if name == "counts" else design.patients)
    if not (design.model.center_effects or design.model.period_effects or design.model.trend):
        assert list(found) == design.terms.names
    found = {name: found[name] for name in design.terms.names}
    assert [c.estimate for c in found.values()] == pytest.approx(trials.coefficients[2], rel=1e-6)
    assert [c.se for c in found.values()] == pytest.approx(trials.se[2], rel=1e-6)
    pairs = zip(found.values(), design.coefficients, strict=True)
    covered = [c.lower <= truth <= c.upper for c, truth in pairs]
    assert covered == trials.covered[2].tolist()
    assert [decision.fit.tests[t].p for t in TESTS] == pytest.approx(trials.p[2], rel=1e-4)
    assert doses(decision.recommendation) == pytest.approx(trials.final_package[2], abs=1e-4)


@pytest.mark.filterwarnings("ignore:The Logit link")
def test_statsmodels_agrees_on_the_patient_rows():
    design = preset("paper-1-linear")
    rows = one_trial(design, 5, 501).patient_rows(0)
    terms = np.column_stack([rows[name] for name in ("x1", "x2", "z")])
    family = sm.families.Gaussian(sm.families.links.Logit(), check_link=False)
    fit = sm.GLM(rows["outcome"], terms, family).fit(start_params=np.zeros(3), tol=1e-12)
    assert sim.simulate(design, 502, 5).coefficients[501] == pytest.approx(fit.params, rel=1e-6)


@pytest.mark.parametrize(
    "file",
    [
        presets()["paper-1-cubic"],
        presets()["paper-3-null"],
        presets()["paper-4-lago"],
        VARIED["every setting"].changed("rule", futility=None),
        with_stages(binary(), stray=0).changed("rule", power=0.99, icc=0.02, control_icc=0.08),
    ],
    ids=["cubic", "shrunk", "power goal", "every setting", "binary power goal"],
)
def test_the_next_stage_gets_what_a_real_analysis_recommends(file):
    for index in range(3):
        decision, trial = after_first_stage(file, index)
        second = trial.take((trial.stage.codes == 1) & trial.treated)
        new = {
            f"new {cell}": {name: values[cell] for name, values in second.covariates.items()}
            for cell in range(len(second.size))
        }
        found = lago.center_packages(decision.fit, decision.problem, new_centers=new)
        wanted = np.array([doses(found[name]) for name in new])
        assert second.packages == pytest.approx(wanted, abs=1e-4)


def test_trials_stop_when_a_real_analysis_calls_them_futile():
    file = presets()["paper-4-lago"].changed("rule", futility=0.95)
    design = design_of(file)
    trials = sim.simulate(design, 16, seed=3)
    futile = [after_first_stage(file, index)[0].outlook.futile for index in range(16)]
    assert futile == (trials.stages == 1).tolist()
    assert 0 < sum(futile) < 16
    stopped = futile.index(True)
    assert np.isnan(trials.p[stopped]).all()
    assert len(analysed(file, stopped).study.table) == 100


def test_most_tests_the_arms_on_its_later_stages_alone():
    file = presets()["paper-4-most"]
    trial = analysed(file, 1).decision.fit.trial
    later = trial.take(trial.stage.codes > 0)
    alone = lago.fit(replace_doses(later)).tests
    first = lago.fit(trial.through("1")).tests
    expected = [first["components"].p, alone["arms"].p, alone["arms_adjusted"].p]
    assert sim.simulate(design_of(file), 2, 3).p[1] == pytest.approx(expected)


def replace_doses(trial):
    return type(trial)(**vars(trial) | {"doses": {"package": trial.treated.astype(float)}})


def test_set_and_band_are_those_of_the_real_analysis():
    # At this level about half of the sets and bands miss.
    file = presets()["paper-3"].changed("analysis", level=0.4, grid=(0.1, 0.2))
    design = design_of(file)
    trials, grid = sim.simulate(design, 40, 3), Grid.of(design.components, (0.1, 0.2))
    packages = np.indices(grid.counts).reshape(2, -1).T * grid.steps
    truth, bands, sets, shares = 0.1 + packages @ [0.2, 0.3], [], [], []
    for index in range(40):
        fit = lago.fit(one_trial(design, 3, index).trial())
        problem = lago.Problem(fit.surface({"z": 0}), design.components, design.goal, 0.4)
        low, high = problem.predictions(packages).band
        bands.append(((low <= truth) & (truth <= high)).all())
        low, high = problem.predict({"x1": 0, "x2": 3}).interval
        sets.append(low <= 1 <= high)
        shares.append(lago.confidence_set(problem, (0.1, 0.2)).share)
    assert bands == trials.band_covers.tolist() and 5 < sum(bands) < 35
    assert sets == (trials.set_covers == 1).tolist() and 5 < sum(sets) < 35
    assert trials.set_share.mean() == pytest.approx(np.mean(shares), abs=0.02)


def test_outcomes_that_an_analysis_would_refuse_are_sent_as_summary_rows():
    file = presets()["paper-1-linear"].changed("analysis", estimator="quasi-likelihood")
    analysis = analysed(file, 0)
    assert len(analysis.study.table) == 80
    estimates = [c.estimate for c in analysis.decision.fit.coefficients().values()]
    assert estimates == pytest.approx(sim.simulate(design_of(file), 1, 3).coefficients[0])


def test_a_component_may_be_named_like_a_column_of_the_table():
    file = PLAIN.changed_item("components", 0, name="Stage").changed_item(
        "components", 1, name="arm"
    )
    estimates = [c.estimate for c in analysed(file, 0).decision.fit.coefficients().values()]
    assert estimates == pytest.approx(sim.simulate(design_of(PLAIN), 1, 3).coefficients[0])


def test_a_design_from_a_large_study_recovers_its_truth():
    file = with_stages(STARTER, centers=300).changed("outcome", icc=0.1)
    found = design_from(analysed(file, 0))
    assert found.outcome.baseline == pytest.approx(60, abs=0.7)
    assert found.outcome.sd == pytest.approx(15, rel=0.02)
    assert found.outcome.icc == pytest.approx(0.1, abs=0.02)
    assert [c.effect for c in found.components] == pytest.approx([1, 0.6], abs=0.3)


@pytest.mark.parametrize(
    "name",
    [
        "paper-2",
        "paper-1-linear",
        "every setting",
        "risk ratio",
        "stepped-wedge",
        "curved",
        "counts",
    ],
)
def test_a_design_from_a_study_has_the_studys_optimum_and_can_be_fitted(name):
    analysis = analysed(VARIED[name], 0)
    design = design_of(design_from(analysis))
    assert design.optimum == pytest.approx(doses(analysis.decision.recommendation), abs=0.03)
    assert sim.simulate(design, 10).fitted.all()


def test_a_design_from_a_large_wedge_recovers_its_layout_and_truth():
    file = WEDGE.changed("rollout", centers=400, patients_per_period=40, size_cv=0)
    found = design_from(analysed(file.changed("outcome", icc=0.2, autocorrelation=0.6), 0))
    assert found.rollout == PlannedRollout(400, 5, 40, (2, 3, 4, 5), (3,), stray=0.1)
    outcome = found.outcome
    assert (outcome.baseline, outcome.sd) == pytest.approx((60, 15), abs=0.8)
    assert (outcome.icc, outcome.autocorrelation) == pytest.approx((0.2, 0.6), rel=0.12)
    assert outcome.trend == pytest.approx(0.5, abs=0.35) and found.analysis.recommended


def test_a_counts_patients_give_the_estimates_of_its_summary_rows():
    design = design_of(COUNTS)
    sample = one_trial(design, 3, 1)
    roles = {role: role for role in ("outcome", "center", "period", "exposure")}
    names = design.terms.components
    trial = lago.Trial.from_columns(sample.patient_rows(0), components=names, kind="count", **roles)
    found, trials = lago.fit(trial, design.model).coefficients(), sim.simulate(design, 2, 3)
    assert trial.patients == design.patients
    assert [found[name].estimate for name in names] == pytest.approx(trials.coefficients[1])


def test_each_center_of_a_wedge_gets_what_a_real_analysis_gives_it():
    file = WEDGE.changed("rule", per_center=True).changed("rollout", stray=0)
    design = design_of(file)
    trial = one_trial(design, 3, 1).trial()
    fit = lago.fit(trial.through("1"), design.templates[0].model)
    problem = lago.Problem(fit.surface(), design.components, design.goal)
    wanted = np.array([doses(best) for best in lago.center_packages(fit, problem).values()])
    last = trial.take(trial.period.codes == 4)
    assert last.packages == pytest.approx(wanted[last.center.codes], abs=1e-6)
    assert len(np.unique(wanted.round(6), axis=0)) > 5


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
def test_each_center_pays_its_own_prices_as_in_a_real_analysis(forecast):
    file = WEDGE.changed("rule", per_center=True).changed("rollout", stray=0, size_cv=0.8)
    file = file.changed("analysis", forecast=forecast)
    file = file.changed_item("components", 0, setup=900, step=1)
    design = design_of(file.changed_item("components", 1, per_patient=8, step=1))
    trial = one_trial(design, 3, 1).trial()
    fit = lago.fit(trial.through("1"), design.templates[0].model)
    problem = lago.Problem(fit.surface(), design.components, design.goal)
    wanted = np.array([doses(best) for best in lago.center_packages(fit, problem).values()])
    last = trial.take(trial.period.codes == 4)
    assert last.packages == pytest.approx(wanted[last.center.codes])


def test_the_forecast_that_chooses_the_packages_also_judges_futility():
    file = presets()["starter"].changed("analysis", forecast="averaged")
    file = file.changed_item("components", 0, step=1).changed_item("components", 1, step=1)
    file = file.changed("rule", futility=0.95)
    stopped = sim.simulate(design_of(file), 3, seed=3).stages == 1
    # The fit alone would have let the last one go on.
    assert [after_first_stage(file, i)[0].outlook.futile for i in (0, 2)] == [False, True]
    assert stopped[[0, 2]].tolist() == [False, True]


def test_trials_fall_back_as_a_real_analysis_does():
    sparse = replace(binary(), stages=(), rollout=WEDGE.rollout, start=WEDGE.start)
    sparse = sparse.changed("rollout", patients_per_period=4)
    design = design_of(replace(sparse, analysis=WEDGE.analysis).changed("analysis", fall_back=True))
    trials = sim.simulate(design, 30)
    assert 1 < trials.fell_back.sum() < 27
    for index in np.flatnonzero(trials.fitted):
        fit = lago.fit(one_trial(design, 1, index).trial(), design.model)
        found = [fit.coefficients()[name] for name in design.terms.names]
        assert bool(fit.lost) == trials.fell_back[index]
        assert [c.se for c in found] == pytest.approx(trials.se[index], rel=1e-5)
        assert fit.tests["components"].p == pytest.approx(trials.p[index, 0], rel=1e-4)


@pytest.mark.parametrize("name", ["wedge", "counts"])
def test_the_chances_are_those_that_real_analyses_state(name):
    design, stated, covers, sure = design_of(VARIED[name]), [], [], []
    for index in range(12):
        fit = lago.fit(one_trial(design, 1, index).trial(), design.model)
        problem = lago.Problem(fit.surface(), design.components, design.goal)
        best, safe = lago.recommend(problem), lago.sure(problem)
        picked = lago.picked(problem, best)
        stated.append(picked.chance)
        covers.append(picked.interval[0] <= design.surface.mean(doses(best)) <= picked.interval[1])
        if safe:
            sure.append(design.goal.sign * (design.surface.mean(doses(safe)) - design.target) >= 0)
    found = sim.chances(design, 12)
    assert found.stated_chance.value == pytest.approx(np.mean(stated), abs=1e-4)
    assert found.interval_coverage.value == np.mean(covers)
    assert (found.sure_found.value, found.sure_reaches_goal.value) == (
        len(sure) / 12,
        np.mean(sure),
    )


def test_a_model_of_another_form_has_no_true_coefficients_and_its_band_misses():
    large = CURVED.changed("rollout", patients_per_period=2000).changed("outcome", icc=0)
    right, wrong = (
        summary_of(large.changed("analysis", shapes=shapes, band="this-center"), 60)
        for shapes in (None, ("linear", "linear"))
    )
    assert list(right.coefficients) == ["training", "sqrt(coaching visits)", "training^2"]
    assert all(term.coverage.value > 0.85 for term in right.coefficients.values())
    assert not any(term.coverage.known for term in wrong.coefficients.values())
    assert right.band_coverage.value > 0.85 and wrong.band_coverage.value < 0.2


@pytest.mark.parametrize("per_center", [False, True])
def test_a_trial_that_adapts_by_the_forecast_gets_what_its_team_would(per_center):
    file = WEDGE.changed("analysis", forecast="averaged")
    design = design_of(file.changed("rule", per_center=per_center).changed("rollout", stray=0))
    trial = one_trial(design, 1, 1).trial()
    fit = lago.fit(early := trial.through("1"), design.templates[0].model)
    problem = lago.Problem(fit.surface(), design.components, design.goal)
    last = np.flatnonzero(trial.treated & (trial.stage.codes == 1))[0]
    center = trial.center.levels[trial.center.codes[last]]
    told = lago.center_packages(fit, problem)[center] if per_center else lago.recommend(problem)
    assert len(early.size) < len(trial.size) and problem.averaged
    assert trial.packages[last] == pytest.approx([*told.package.values()], rel=1e-3)
