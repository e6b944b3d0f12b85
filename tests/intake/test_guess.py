"""First guesses at the columns' roles, and the examples that ship."""

import runpy

import pandas as pd
import pytest

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.examples import EXAMPLES, TEMPLATES, blank_study, example
from lago_app.intake.files import Study
from lago_app.intake.guessing.guess import guessed
from lago_app.intake.reading import roles
from lago_app.locations import ASSETS, ROOT
from lago_app.tables import table_of
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_come_from_their_script_and_say_so(name):
    made = runpy.run_path(str(ROOT / "scripts" / "make_examples.py"))["table"](name)
    shipped = pd.read_csv(ASSETS / "examples" / f"{name}-simulated.csv")
    pd.testing.assert_frame_equal(made.reset_index(drop=True), shipped, check_dtype=False)
    assert "simulated" in example(name).settings.title


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_roles_are_guessed(name):
    study = example(name)
    guess, right = guessed(study.table, "Guess"), study.settings
    if right.also:
        assert guess.outcome.column is None, "Of two outcomes, the user must choose."
        return
    for role in ("center", "stage", "period", "arm", "control"):
        assert getattr(guess.data, role) == getattr(right.data, role)
    for key in ("column", "kind", "link", "size"):
        assert getattr(guess.outcome, key) == getattr(right.outcome, key)
    assert [c.column for c in guess.components] == [c.column for c in right.components]
    assert notices(StudyAnalysis(Study(guess, study.table)))[0].code == "placeholder"


def test_summary_rows_and_other_names_are_guessed():
    frame = pd.DataFrame({
        "Record ID": [1, 2, 3, 4],
        "Site ID": ["a", "b", "c", "d"],
        "Study Arm": ["Usual care", "Usual care", "Bundle", "Bundle"],
        "SMS": [0, 0, 2.5, 4],
        "Mean": [5.1, 5.3, 6.2, 7.0],
        "SD": [1, 1.2, 0.9, 1.1],
        "N": [20, 25, 22, 21],
    })  # fmt: skip
    guess = guessed(table_of(frame), "Guess")
    assert (guess.data.center, guess.data.control) == ("Site ID", "Usual care")
    assert (guess.outcome.column, guess.outcome.sd, guess.outcome.size) == ("Mean", "SD", "N")
    assert [(c.column, c.bounds, c.step) for c in guess.components] == [("SMS", (0, 4), None)]


def test_an_arm_whose_control_cannot_be_told_is_not_guessed():
    frame = pd.DataFrame({"arm": ["A", "B"], "visits": [0, 2], "y": [1, 0]})
    assert guessed(table_of(frame), "Guess").data.arm is None


@pytest.mark.parametrize("template", TEMPLATES)
def test_bounds_follow_typed_rows_until_the_user_sets_them(template):
    blank = blank_study(template, ["visits"])
    rows = pd.DataFrame("1", index=range(2), columns=blank.table.columns).assign(visits=["0", "6"])
    followed = roles.refreshed(blank.settings, table_of(rows))
    assert followed.components[0].bounds == (0, 6)
    fixed = followed.changed_item("components", 0, bounds=(1, 9), bounds_from_data=False)
    assert roles.refreshed(fixed, table_of(rows)).components[0].bounds == (1, 9)


def summaries(**columns):
    doses = {"Site": list("abcd"), "Visits": [0, 0, 2, 4]}
    return table_of(pd.DataFrame(doses | {k.replace("_", " "): v for k, v in columns.items()}))


@pytest.mark.parametrize(
    ("columns", "kind", "size", "sd"),
    [
        (
            {"Number_screened": [40, 50, 45, 60], "Number_positive": [9, 11, 20, 31]},
            "binary",
            0,
            None,
        ),
        (
            {"Patients": [200, 220, 180, 190], "Percent_treated": [20, 22, 33, 50]},
            "continuous",
            0,
            None,
        ),
        (
            {"No_of_patients": [9, 8, 7, 9], "SD_BMI": [1, 2, 1, 3], "BMI": [5, 6, 4, 3]},
            "continuous",
            0,
            1,
        ),
        ({"Household_size": [4, 2, 5, 3], "Cured": [0, 1, 0, 1]}, "binary", None, None),
    ],
)
def test_events_are_told_from_percentages_means_and_single_patients(columns, kind, size, sd):
    table = summaries(**columns)
    outcome, names = guessed(table, "Guess").outcome, dict(enumerate(table.columns[2:]))
    assert (outcome.column, outcome.kind) == (table.columns[-1], kind)
    assert (outcome.size, outcome.sd) == (names.get(size), names.get(sd))


def test_misread_summary_rows_are_warned_of():
    table = summaries(Patients=[200, 220, 180, 190], Percent_treated=[20, 22, 33, 50])
    guess = guessed(table, "Guess")
    for changes, code in (
        ({"kind": "binary"}, "average-as-events"),
        ({"size": None}, "rows-as-patients"),
    ):
        analysis = StudyAnalysis(Study(guess.changed("outcome", **changes), table))
        assert code in [notice.code for notice in notices(analysis, Results.DATA)]
