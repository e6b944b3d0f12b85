"""Bad input gives exit status 2 and one message that names the cause and the remedy."""

import math

import pytest

from tests.cli.studies import BINARY, DAYS, TRIAL, VISITS, lago, run, study_text

PLAN = {"centers": 8, "patients_per_center": 20, "power": 0.9}


def visits(**changes):
    return {"components": [VISITS | changes, DAYS]}


def with_cell(column, content):
    table = TRIAL.astype(object)
    table.loc[3, column] = content
    return {"table": table}


CASES = [
    ({"format": 2, "unknown": 1}, "has format 2", "Upgrade"),
    ({"format": "1"}, 'format is "1"', "Use 1"),
    ({"format": None}, "'format' is missing", "Add it"),
    ({"titel": "x"}, "unknown key 'titel'", "Did you mean 'title'?"),
    ({"data": {"centre": "site"}}, "'data.centre'", "Did you mean 'center'?"),
    (visits(bound=[0, 1]), "'components[1].bound'", "Did you mean 'bounds'?"),
    ({"model": {"link": "log"}}, "'model.link'", "belongs under [outcome]"),
    ({"target": 62}, "'target'", "belongs under [goal]"),
    ({"components": VISITS}, "components is a list", "[[components]]"),
    ({"goal": [{"target": 62}]}, "only one goal", "single brackets"),
    ({"outcome": {"link": "Logit"}}, 'outcome.link is "Logit"', '"logit"'),
    ({"goal": {"target": "80%"}}, "goal.target", "expected a number"),
    ({"next_stage": PLAN | {"centers": 2.5}}, "next_stage.centers", "a whole number"),
    ({"goal": {"target": math.nan}}, "goal.target is nan", "ordinary number"),
    (visits(bounds=[0, math.inf]), "bounds[2] is inf", "ordinary number"),
    (visits(bounds=[8, 0]), "'visits', 8, is above the most", "lower bound first"),
    (visits(bounds=[8]), "components[1].bounds", "length 2"),
    (visits(cost=[]), "cannot have cost", "constant first"),
    (visits(step=0), "step of 'visits' is 0", "above 0"),
    (visits(column="visit"), "no column 'visit'", "Did you mean 'visits'?"),
    (visits(column="Days"), "'days' is used twice", "one role"),
    ({"covariates": [{"column": "Score"}]}, "'Score' is used twice", "one role"),
    ({"data": {"weights": "score"}}, "'score' is used twice", "one role"),
    ({"components": [{"column": "visits"}]}, "'components[1].bounds' is missing", "Add it"),
    ({"components": None}, "No component", "Name at least one"),
    ({"outcome": None}, "No outcome column", "Name the column"),
    ({"outcome": {"kind": None}}, "no kind", '"continuous", "binary" or "count"'),
    ({"outcome": {"kind": "binary"}}, "Row 2 of column 'score'", "0 or 1"),
    ({"outcome": {"link": "logit"}}, "'score' runs from", "divide them by 100"),
    ({"outcome": {"size": "stage"}}, "need their SD", "Name the sd column"),
    ({"outcome": BINARY}, "target is 62", "Write 80% as 0.8"),
    ({"goal": {"change": 5}}, "either a target or a change", "Give one"),
    ({"goal": {"assurance": 90}}, "assurance is 90", "Write 90% as 0.9"),
    ({"confidence": {"level": 95}}, "level is 95", "below 1"),
    ({"confidence": {"grid": [1]}}, "grid is [1.0]", "each of the 2 components"),
    ({"next_stage": {"power": 0.9}}, "size of the next stage", "Give centers"),
    ({"data": {"control": "usual"}}, "'usual' does not occur", "'control' and 'package'"),
    ({"data": {"path": None}}, "names no table", "--data"),
    ({"data": {"path": "absent.csv"}}, "absent.csv' does not exist", "Check the name"),
    ({"data": {"path": "."}}, "is a folder", "Check the name"),
    ({"model": {"interactions": [["visits", "dys"]]}}, "'dys'", "Did you mean 'days'?"),
    ({"model": {"period_effects": True}}, "need a period column", "Name one"),
    ({"covariates": [{"column": "region", "at": "hill"}]}, "'hill'", "Did you mean 'hills'?"),
    ({"text": study_text().replace('"score"', "“score”")}, "at line", "straight quotes"),
    ({"text": study_text() + "\n[goal]\n"}, "not valid TOML", "Correct that line"),
    (with_cell("visits", "1O"), "Row 5 of column 'visits' holds '1O'", "Correct it"),
    (with_cell("volume", "3+") | {"covariates": [{"column": "volume"}]}, "'3+'", "categorical"),
    ({"table": TRIAL[:0]}, "no rows", "Add the trial's data"),
    ({"table": TRIAL.assign(score="")}, "missing in 'score'", "Fill them in"),
    ({"table": TRIAL.rename(columns={"done": "days"})}, "more than one column", "Rename"),
]


def assert_refused(done, *phrases):
    assert (done.status, done.out) == (2, "")
    (message,) = done.err.splitlines()
    assert message.startswith("Error: ")
    assert [phrase for phrase in phrases if phrase not in message] == []


@pytest.mark.parametrize(("changes", "cause", "remedy"), CASES, ids=[case[1] for case in CASES])
def test_a_faulty_study(changes, cause, remedy):
    assert_refused(run("--json", **changes), cause, remedy)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("study.toml", 'format = 1\ntitle = "é"'.encode("cp1252"), "not UTF-8"),
        ("study.toml", b"#" * 6_000_000, "limit of 5 MB"),
        ("study.toml", b"title = " + b"[" * 5_000, "not valid TOML"),
        ("study.lago", b"PK\x03\x04 cut short", "damaged"),
        ("trial.csv", b"x,y\n1,2\n", "is a table, not a study"),
    ],
    ids=range(5),
)
def test_a_file_that_is_no_study(name, content, cause, tmp_path):
    (tmp_path / name).write_bytes(content)
    assert_refused(lago("analyze", tmp_path / name), name, cause)


def test_a_study_that_is_not_there(tmp_path):
    assert_refused(lago("analyze", tmp_path / "absent.toml"), "does not exist")
