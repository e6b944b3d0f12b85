"""`lago new` writes the study that it is sure of, and otherwise asks."""

import re
import tomllib

import pandas as pd
import pytest
import tomli_w

from lago_app.intake.guessing.guess import candidates, guessed
from lago_app.tables import table_of
from tests.cli.studies import TRIAL, lago, result_of
from tests.intake.test_prepare import cells_of
from tests.tables import making

ONE_OUTCOME = TRIAL.drop(columns=["done", "weight"])


def new(folder, table, *options):
    content = table if isinstance(table, bytes) else table.to_csv(index=False).encode()
    (folder / "table").write_bytes(content)
    done = lago("new", folder / "table", *options, "-o", folder / "study.toml")
    return done, done.status or tomllib.loads((folder / "study.toml").read_text())


def test_it_asks_when_two_columns_could_be_the_outcome(tmp_path):
    done, _ = new(tmp_path, TRIAL)
    assert done.status == 2 and not (tmp_path / "study.toml").exists()
    assert "--outcome: likely are 'score', 'done'" in done.err and "--components" not in done.err
    _, study = new(tmp_path, TRIAL, "--outcome", "Done")
    assert study["outcome"] == {"column": "done", "kind": "binary"}
    assert [c["column"] for c in study["components"]] == ["visits", "days"]
    assert study["goal"]["unreachable"] == "near-best"


def test_it_says_which_label_it_took_for_the_event(tmp_path):
    status = TRIAL["done"].map({1: "Alive", 0: "Died"})
    done, _ = new(tmp_path, TRIAL[["site", "arm"]].assign(status=status))
    assert "counting 'Alive'" in done.out and "(when 'package')" in done.out
    result = result_of(lago("analyze", tmp_path / "study.toml", "--json"))
    assert result["coefficients"]["arm"]["estimate"] > 0


@pytest.mark.parametrize("options", [[], ["--components", "visits", "days"]])
def test_doses_are_found_on_another_sheet(options, tmp_path):
    doses = TRIAL[["site", "stage", "visits", "days"]].drop_duplicates()
    patients = ONE_OUTCOME.drop(columns=["visits", "days"])
    book = making.xlsx(Patients=cells_of(patients), Doses=cells_of(doses))
    _, study = new(tmp_path, book, *options)
    assert study["prepare"]["join"] == [{"on": ["site", "stage"], "sheet": "Doses"}]
    joined = result_of(lago("analyze", tmp_path / "study.toml", "--json"))["coefficients"]
    new(tmp_path, ONE_OUTCOME)
    assert joined == result_of(lago("analyze", tmp_path / "study.toml", "--json"))["coefficients"]


def test_it_does_not_write_over_the_table(tmp_path):
    new(tmp_path, ONE_OUTCOME)
    done = lago("new", tmp_path / "table", "-o", tmp_path / "table")
    assert done.status == 2 and len(pd.read_csv(tmp_path / "table")) == len(TRIAL)


@pytest.mark.parametrize(
    "name", ["patientID", "Subject no", "visit_date", "baseline_score", "score.pre", "PreWt", "age"]
)
@pytest.mark.parametrize("like", ["score", "visits"])
def test_an_id_a_date_or_a_baseline_is_never_the_outcome_or_a_dose(name, like):
    table = table_of(TRIAL[["site", "arm"]].assign(**{name: TRIAL[like]}))
    guess = guessed(table, "Guess")
    offered = [column for found in candidates(guess, table) for column in found.likely]
    assert name not in [guess.outcome.column, *(c.column for c in guess.components), *offered]


def test_who_took_part_is_not_taken_for_a_dose():
    took_part = TRIAL["done"] * (TRIAL["arm"] != "control")
    assert not guessed(table_of(TRIAL[["arm", "score"]].assign(complied=took_part)), "G").components


def test_counts_with_time_at_risk_and_repeated_patients():
    falls = TRIAL[["site", "arm", "visits"]].assign(
        record_id=TRIAL.index // 2, falls=TRIAL["score"] // 20, person_years=TRIAL["weight"]
    )
    guess = guessed(table_of(falls), "Guess")
    assert (guess.outcome.column, guess.outcome.kind) == ("falls", "count")
    assert (guess.outcome.exposure, guess.data.patient) == ("person_years", "record_id")


def test_factors_coded_minus_one_and_one_are_off_and_on():
    frame = pd.DataFrame({"sms": [-1, -1, 1, 1], "app": [-1, 1, -1, 1], "score": [4, 5, 7, 9]})
    components = guessed(table_of(frame), "Guess").components
    assert [(c.column, c.on, c.bounds) for c in components] == [
        ("sms", "1", (0, 1)),
        ("app", "1", (0, 1)),
    ]


def test_a_study_at_the_path_is_kept_and_a_saved_study_can_be_written(tmp_path):
    for text in ("first", "second"):
        (tmp_path / "study.toml").write_text(text)
        done, _ = new(tmp_path, ONE_OUTCOME)
    assert "is kept as" in done.out
    assert {file.read_text() for file in tmp_path.glob("study-earlier*")} == {"first", "second"}
    lago("new", tmp_path / "table", "-o", tmp_path / "x.lago")
    one, other = (
        result_of(lago("analyze", tmp_path / n, "--json")) for n in ("x.lago", "study.toml")
    )
    assert one["coefficients"] == other["coefficients"]


def test_the_advice_for_three_labels_leads_to_an_answer(tmp_path):
    arms = (["control", "low", "high"] * len(TRIAL))[: len(TRIAL)]
    table = TRIAL[["score"]].assign(arm=arms)
    done, study = new(tmp_path, table, "--outcome", "score", "--components", "arm")
    keep, on = (
        tomllib.loads(found) for found in re.findall(r'keep = \{.*?\}|on = ".*?"', done.err)
    )
    study |= {"prepare": keep, "components": [study["components"][0] | on]}
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study))
    assert "arm" in result_of(lago("analyze", tmp_path / "study.toml", "--json"))["coefficients"]
