"""A further goal is read as the outcome is. Each table is made from a known truth."""

import runpy

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from msgspec.structs import replace
from scipy.special import expit

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import privacy
from lago_app.intake.files import Study, pack_study
from lago_app.intake.guessing import guess
from lago_app.intake.reading import roles
from lago_app.render import script, study_json
from lago_app.schema.study import (
    Also,
    Data,
    Outcome,
    Range,
    Settings,
    StudyComponent,
    StudyGoal,
    read_settings,
)
from lago_app.tables import table_of
from lago_app.views.notices.listing import notices
from lago_core import LagoError
from tests.app.driving import opened, visit, words
from tests.app.studies import keep, kept

STATE = {"what if": "Add a goal"}
SCREENED = Outcome("women_screened", kind="binary", size="women_eligible")
SCORE = Outcome("score", kind="continuous")


def clinic_months():
    rng = np.random.default_rng(0)
    visits = np.tile(np.arange(6), 20)
    women, infants = rng.integers(150, 400, 120), rng.integers(20, 120, 120)
    return pd.DataFrame({
        "clinic": np.repeat(np.arange(20), 6),
        "visits": visits,
        "women_eligible": women,
        "women_screened": rng.binomial(women, expit(-1 + 0.3 * visits)),
        "infants_eligible": infants,
        "infants_vaccinated": rng.binomial(infants, expit(0.4 * visits)),
        "weight_sd": rng.normal(9, 0.3, 120).round(1),
        "wait_mean": rng.normal(60 - 4 * visits, 15 / np.sqrt(women)).round(1),
        "wait_sd": rng.normal(15, 0.5, 120).round(1),
    })  # fmt: skip


def patients():
    rng = np.random.default_rng(0)
    visits, age = rng.integers(0, 6, 3000), rng.integers(20, 95, 3000)
    years = rng.uniform(0.2, 6, 3000).round(2)
    severe = rng.random(3000) < expit(-1 - 0.3 * visits)
    return pd.DataFrame({
        "clinic": rng.integers(0, 20, 3000),
        "visits": visits,
        "age": age,
        "village": [f"V{n:02}" for n in rng.integers(0, 40, 3000)],
        "score": rng.normal(50 + np.where(age >= 65, 1, 3) * visits, 4).round(1),
        "reaction": np.where(severe, "Severe", "Mild"),
        "person_years": years,
        "ulcers": rng.poisson(years * np.exp(-0.2 * visits)),
    })  # fmt: skip


def study_of(rows, outcome, *also, direction=None):
    settings = Settings(
        format=1,
        data=Data(center="clinic"),
        outcome=outcome,
        components=(StudyComponent("visits", (0, 5), (0, 100), step=1),),
        goal=StudyGoal(0.3 if outcome.size else 52, direction=direction),
        also=also,
    )
    return Study(settings, table_of(rows))


def at_three_visits(study):
    """What the only further goal's outcome is predicted to be."""
    (own,) = StudyAnalysis(study).decision.problem.predict({"visits": 3}).also.values()
    return own.mean


def page(home, study):
    keep(home, study)
    app = opened("optimal", **STATE)

    def enter(kind, key, value):
        getattr(app, kind)(f"new {key}").set_value(value)
        return visit(app, "optimal", **STATE)

    return app, enter


def press(app, label):
    next(button for button in app.button if button.label == label).click()
    return visit(app, "optimal", **STATE)


@pytest.mark.parametrize(
    ("rows", "outcome", "column", "direction", "truth"),
    [
        (clinic_months, SCREENED, "infants_vaccinated", "at-least", expit(1.2)),
        (clinic_months, SCREENED, "wait_mean", "at-most", 48),
        (patients, SCORE, "reaction", "at-most", expit(-1.9)),
        (patients, SCORE, "ulcers", "at-most", np.exp(-0.6)),
    ],
    ids=["own patients", "own SD", "the harm", "time at risk"],
)
def test_a_further_outcome_is_guessed_in_full(rows, outcome, column, direction, truth):
    study = study_of(rows(), outcome)
    own = guess.further_outcome(study.settings, study.table, column, direction)
    assert own.sd == ("wait_sd" if column == "wait_mean" else None)
    also = Also(*(getattr(own, key) for key in own.__struct_fields__), name="x", change=0)
    assert at_three_visits(study_of(rows(), outcome, also)) == pytest.approx(truth, rel=0.1)


def test_a_stored_goal_out_of_the_wrong_patients_is_questioned_and_mended():
    rows = clinic_months()
    study = study_of(
        rows, SCREENED, Also("infants_vaccinated", kind="binary", name="x", target=0.7)
    )
    (asked,) = (n for n in notices(StudyAnalysis(study)) if n.code == "missed-denominator")
    mended = asked.remedy.edit(study.settings)
    assert (mended.outcome, mended.goal) == (SCREENED, study.settings.goal)
    assert mended.also[0].target is None
    study = Study(mended.changed_item("also", 0, target=0.7), study.table)
    assert at_three_visits(study) == pytest.approx(expit(1.2), abs=0.02)


def test_the_form_says_how_it_read_a_goal_and_takes_another_event(home):
    app, enter = page(home, study_of(patients(), SCORE))
    assert "counting 'Mild'" in words(enter("selectbox", "outcome.column", "reaction"))
    enter("selectbox", "outcome.event", "Severe")
    enter("selectbox", "also.0.direction", "at-most")
    enter("number_input", "also.0.target", 12)
    assert "reaching both goals" in words(press(app, "Add this goal"))
    study = kept(home)
    assert (study.settings.outcome, study.settings.also[0].target) == (SCORE, 0.12)
    assert at_three_visits(study) == pytest.approx(expit(-1.9), abs=0.02)
    press(app, "Change")
    enter("selectbox", "subgroup", "village")
    enter("multiselect", "also.0.where.village", ["V38", "V39"])
    press(app, "Keep the change")
    (also,) = kept(home).settings.also
    assert (also.where, also.event) == ({"village": ("V38", "V39")}, "Severe")


def test_a_range_starts_in_the_studys_direction_and_reaches_every_way_out(home, monkeypatch):
    rows = patients()
    app, enter = page(home, study_of(rows, SCORE, direction="at-most"))
    enter("selectbox", "subgroup", "age")
    enter("text_input", "least age", "65")
    enter("number_input", "also.0.target", 54)
    old = rows[rows.age >= 65]
    assert f"{len(old):,} patients where age is 65 or more" in words(press(app, "Add this goal"))
    study = kept(home)
    ols = smf.ols("score ~ visits", old).fit().params @ [1, 3]
    assert at_three_visits(study) == pytest.approx(ols)
    (goal,) = study_json.result(StudyAnalysis(study), [])["further_goals"].values()
    assert (goal["within"], goal["direction"]) == ({"age": {"least": 65}}, "at-most")
    monkeypatch.chdir(home)
    (home / script.STUDY_FILE).write_bytes(pack_study(privacy.to_send(study)))
    (home / "a.py").write_text(script.for_step(StudyAnalysis(study), "optimal"), "utf-8")
    assert runpy.run_path("a.py")["own_trial"].patients == len(old)


def test_a_range_that_is_misspelt_or_empty_is_refused():
    with pytest.raises(LagoError, match="Did you mean 'least'"):
        read_settings(b'format = 1\n[[also]]\nname = "x"\nwithin.age.lest = 65', "study.toml")
    nobody = Also(name="x", within={"age": Range(70, 60)}, target=1)
    with pytest.raises(LagoError, match="no patient where age is 70 to 60"):
        at_three_visits(study_of(patients(), SCORE, nobody))


def test_a_subgroups_rate_keeps_its_meaning_in_another_unit():
    rate = Outcome("ulcers", kind="count", exposure="person_years")
    old = Also(name="old", within={"age": Range(65)}, target=0.5)
    settings = study_of(patients(), rate, old).settings
    assert roles.with_rate_unit(settings, 100).also == (replace(old, target=50),)
