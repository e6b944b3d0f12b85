"""Every entry of the core's lists has its words, and sentences point the right way."""

import pytest

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import Study
from lago_app.schema import choices
from lago_app.schema.study import Outcome, StudyComponent, StudyGoal, StudyModel
from lago_app.tables import table_of
from lago_app.views.fit import coefficients
from lago_app.views.notices.listing import notices
from lago_app.views.package import answers
from lago_core.fitting import model, variance
from lago_core.fitting.shapes import SHAPES
from lago_core.packages import goal, power, problem
from lago_core.trial.links import LINKS
from tests.app.studies import clinics, plain

LISTS = [
    (LINKS, choices.LINK_WORDS),
    (variance.VARIANCES, choices.VARIANCE_WORDS),
    (SHAPES, choices.SHAPES),
    (SHAPES, choices.TERMS),
    (model.ESTIMATORS, choices.ESTIMATORS),
    (model.CLUSTERS, choices.CLUSTERS),
    (goal.DIRECTIONS, choices.DIRECTIONS),
    (goal.UNREACHABLE_RULES, choices.RULES),
    (problem.BANDS, choices.BANDS),
    (power.APPROACHES, choices.APPROACHES),
]


@pytest.mark.parametrize(("core", "words"), LISTS)
def test_each_entry_has_words(core, words):
    assert list(words) == list(core)


def analysis_of(change, **settings):
    return StudyAnalysis(Study(plain(**settings).settings, table_of(change(clinics()))))


@pytest.mark.parametrize(("sign", "side", "verb"), [(1, "higher", "rise"), (-1, "lower", "fall")])
def test_higher_and_lower_are_the_right_way_round(sign, side, verb):
    right, wrong = ("at-least", "at-most")[::sign]

    def scored(rows):
        return rows.assign(score=sign * rows["score"])

    analysis = analysis_of(scored, goal=StudyGoal(change=sign * 6, direction=right))
    unadjusted = next(coefficients.of_fit(analysis)).rows[-1]
    assert unadjusted["Finding"] == f"The outcome is {side} with intervention"
    assert f"a {verb} of at least 6" in answers.outcome(analysis, analysis.decision.recommendation)
    assert not {"wrong-direction", "change-direction"} & {n.code for n in notices(analysis)}
    found = {
        n.code: n.message
        for n in notices(analysis_of(scored, goal=StudyGoal(change=sign * 6, direction=wrong)))
    }
    other = "lower" if sign > 0 else "higher"
    assert (
        f"to {'raise' if sign > 0 else 'lower'} the outcome, yet {other} is"
        in found["wrong-direction"]
    )
    assert found["change-direction"].startswith(f"{other.title()} is set as better")


def with_score(extra):
    return lambda rows: rows.assign(score=rows["score"] + extra(rows))


def number(rows):
    return rows["center"].str[1:].astype(int)


PARTS = plain().settings.components
FAULTS = {
    "clustering": (with_score(lambda r: 4 * (number(r) % 5)), {}),
    "time-trend": (with_score(lambda r: 5 * r["stage"]), {}),
    "shape": (with_score(lambda r: 9 * r["visits"] ** 0.5 - r["visits"]), {}),
    "unclear-effect": (with_score(lambda r: -2 * r["days"]), {}),
    "uneven-errors": (with_score(lambda r: (r.index % 2 - 0.5) * 9 * r["days"]), {}),
    "nearly-collinear": (lambda r: r.assign(days=r["visits"] + (r.index % 2) / 9), {}),
    "one-center": (lambda r: r.assign(days=1 * (number(r) == 4)), {}),
    "few-centers": (lambda r: r[number(r) < 6], {}),
    "time-and-dose": (
        lambda r: r.assign(days=r["stage"]),
        {"model": StudyModel(period_effects=True, fall_back=True)},
    ),
    "fell-back": (
        lambda r: r.assign(days=number(r) % 4),
        {"model": StudyModel(center_effects=True, fall_back=True)},
    ),
    "turns-down": (
        with_score(lambda r: -(r["days"] ** 2) / 2),
        {"components": (StudyComponent("days", (0, 4), (0, 300), shape="quadratic"), PARTS[1])},
    ),
    "unused-setting": (lambda r: r, {"goal": StudyGoal(target=60, center="C1")}),
    "impossible-probability": (
        lambda r: r,
        {
            "outcome": Outcome("cured", kind="binary", link="identity"),
            "model": StudyModel(estimator="least-squares"),
            "goal": StudyGoal(target=1),
            "components": (StudyComponent("days", (0, 40), (0, 3)), PARTS[1]),
        },
    ),
}


@pytest.mark.parametrize("code", FAULTS)
def test_a_fault_gets_its_warning_and_the_button_mends_it(code):
    change, settings = FAULTS[code]
    assert code not in {n.code for n in notices(StudyAnalysis(plain()))}
    analysis = analysis_of(change, **settings)
    notice = next(n for n in notices(analysis) if n.code == code)
    if notice.remedy:
        mended = analysis.under(notice.remedy.edit(analysis.settings))
        assert code not in {n.code for n in notices(mended)}
