"""What each dose does: one figure for its curve, its table and its forest, near a known truth."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from msgspec.structs import replace
from scipy.special import expit

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import Study
from lago_app.render.text import text
from lago_app.schema.study import Also, Data, Outcome, StudyComponent, StudyGoal, StudyModel
from lago_app.tables import table_of
from lago_app.views.blocks import Document
from lago_app.views.fit import effects
from tests.app.studies import clinics, plain

DOSES = "The effect of each dose"


def chance_of_cure(days, visits):
    return expit(-1.5 + 0.6 * np.sqrt(days) + 0.06 * visits)


@cache
def centers():
    rng = np.random.default_rng(3)
    days, visits = ((np.arange(150) > 30) * rng.integers(0, top, 150) for top in (5, 11))
    cured = rng.binomial(400, chance_of_cure(days, visits))
    frame = pd.DataFrame({"days": days, "visits": visits, "cured": cured, "patients": 400})
    return frame.assign(died=rng.binomial(400, expit(-1 - 0.1 * visits)))


def analysed(forecast, shape):
    days, visits = plain().settings.components
    settings = replace(
        plain().settings,
        data=Data(),
        outcome=Outcome("cured", kind="binary", size="patients"),
        components=(replace(days, shape=shape), visits),
        covariates=(),
        goal=StudyGoal(target=0.4),
        model=StudyModel(forecast=forecast),
        also=(Also("died", kind="binary", size="patients", name="deaths", change=-0.02),),
    )
    return StudyAnalysis(Study(settings, table_of(centers())))


def exhibits(view):
    written = Document("", "", view)
    return {t.name: t.numbers() for t in written.tables}, {
        p.name: p.panels for p in written.pictures
    }


@pytest.mark.parametrize(("forecast", "shape"), [("averaged", None), ("fitted", "square-root")])
def test_a_doses_figure_is_the_rise_of_its_curve_and_near_the_truth(forecast, shape):
    analysis = analysed(forecast, shape)
    tables, pictures = exhibits(effects.results(analysis))
    days, visits = analysis.decision.surface.previous
    truths = {
        "": [chance_of_cure(np.array([0, 4]), visits), chance_of_cure(days, np.array([0, 10]))],
        " for 'deaths'": [expit([-1 - 0.1 * visits] * 2), expit([-1, -2])],
    }
    for goal, both in truths.items():
        table, curves = tables[DOSES + goal], pictures[f"The response to each dose{goal}"]
        for row, (truth, spec, most) in enumerate(zip(both, curves, (4, 10), strict=True)):
            curve, dots = spec["datasets"]["curve"], spec["datasets"]["ends"]
            ends = np.interp([0, most], curve["x"], curve["y"])
            assert [table["From"][row], table["To"][row]] == pytest.approx(ends)
            assert dots["y"] == pytest.approx(ends)
            size, low, high = (table[f"Difference{end}"][row] for end in ("", " low", " high"))
            assert size == pytest.approx(ends[1] - ends[0], abs=1e-6)
            assert size == pytest.approx(truth[1] - truth[0], abs=0.015)
            assert low < size < high < low + 0.05
    (forest,) = exhibits(effects.at_a_glance(analysis))[1]["Effects"]
    figures = [*tables["The whole effect"]["Difference"], *tables[DOSES]["Difference"]]
    assert forest["datasets"]["ranges"]["estimate"] == pytest.approx(100 * np.array(figures))


def test_effects_that_are_far_apart_are_those_of_statsmodels_with_guarded_intervals():
    days, visits = plain().settings.components
    years = StudyComponent("years", (0, 2), (0, 1))
    study = plain(components=(days, replace(visits, shape="quadratic"), years), covariates=())
    table = exhibits(effects.results(StudyAnalysis(study)))[0][DOSES]
    ols = smf.ols("score ~ days + visits + I(visits**2) + years", clinics()).fit(cov_type="HC0")
    assert table["Effect of"][:2] == ["Days, 0 to 4", "Visits, 0 to 10"]
    limits = ols.t_test([[0, 4, 0, 0, 0], [0, 0, 10, 100, 0]]).conf_int()
    found = np.array([table["Difference low"], table["Difference high"]]).T[:2]
    assert table["Difference"][:2] == pytest.approx(limits.mean(axis=1), abs=0.2)
    assert np.ptp(found, axis=1) == pytest.approx(1.33 * np.ptp(limits, axis=1), rel=0.07)


def test_without_controls_the_test_of_the_doses_says_whether_it_worked():
    rows = clinics().query("days > 0")
    for outcome, start in (("score", "The score"), ("years", "It is not clear that the years")):
        settings = plain(data=Data(), outcome=Outcome(outcome, kind="continuous")).settings
        said = text(effects.overall(StudyAnalysis(Study(settings, table_of(rows)))))
        assert said.startswith(f"{start} changes with the doses") and "Nobody went without" in said


def test_only_the_screen_has_the_coefficients_of_centers():
    analysis = StudyAnalysis(plain(model=StudyModel(center_effects=True), covariates=()))
    assert "C11" in text(effects.in_detail(analysis, everything=True))
    assert "C11" not in text(effects.results(analysis))


def test_components_that_are_only_given_or_not_are_pictured_as_a_forest():
    rows = clinics().eval("days = 1 * (days > 2)")
    study = plain(components=(StudyComponent("days", (0, 1), (0, 300), step=1),), covariates=())
    tables, pictures = exhibits(
        effects.each_dose(StudyAnalysis(Study(study.settings, table_of(rows))))
    )
    ((forest,),) = pictures.values()
    gap = rows.groupby("days").score.mean().diff()[1]
    assert [*forest["datasets"]["ranges"]["estimate"]] == tables[DOSES]["Difference"]
    assert tables[DOSES]["Difference"] == pytest.approx([gap], rel=0.01)
