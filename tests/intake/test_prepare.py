"""`[prepare]`: raw exports give the rows that tidying by other means gives, or one message."""

import re

import numpy as np
import pandas as pd
import pytest
import tomli_w
from numpy.testing import assert_array_equal

import lago_app
from lago_app.intake import adding, intake, offers, store
from lago_app.intake.examples import example
from lago_app.intake.files import Study, load_study, pack_study, unpack_study
from lago_app.intake.offers import Mendable
from lago_app.intake.preparing.steps import steps
from lago_app.intake.reading import roles
from lago_app.intake.reading.rows import Rows
from lago_app.schema.study import read_settings
from lago_app.views.data import preparation
from lago_core import LagoError
from tests.intake.asking import asked
from tests.intake.test_files import SAMPLES
from tests.tables import making
from tests.tables.making import read, texts

EXPORT = """record_id,redcap_event_name,site,arm,age,score
1,enrolment_arm_1,A,control,30,
1,month_6_arm_1,A,,,50
2,enrolment_arm_1,A,control,999,
2,month_6_arm_1,A,,,52
3,enrolment_arm_1,B,new,41,
3,month_6_arm_1,B,,,UNK
4,enrolment_arm_1,B,new,52,
4,month_6_arm_1,b,,,61
5,enrolment_arm_1,C,new,63,
5,month_6_arm_1,C,,,66
6,enrolment_arm_1,D,new,24,
6,month_6_arm_1,D,,,70
"""
SITES = "site,visits\nB,2\nC,5\nD,6\nE,1\n"
STEPS = {
    "join": [{"path": "sites.csv", "on": ["site"]}],
    "carry": ["arm", "age"],
    "blank_is_zero": ["visits"],
    "missing": {"score": ["UNK"], "age": [999]},
    "keep": {"redcap_event_name": ["month_6_arm_1"]},
    "leave_out": {"site": ["D"]},
}
DATA = {"center": "site", "arm": "arm", "control": "control", "patient": "record_id"}


def study_file(prepare, data=(), outcome=(), component=(), **more):
    document = {
        "format": 1,
        "data": {"path": "export.csv", **dict(data)},
        "outcome": {"column": "score", "kind": "continuous", **dict(outcome)},
        "components": [{"column": "visits", "bounds": [0, 6], "cost": [0, 1], **dict(component)}],
        "prepare": prepare,
    }
    return tomli_w.dumps(document | more).encode()


@pytest.fixture
def on_disk(tmp_path):
    def write(export=EXPORT, sites=SITES, **changes):
        (tmp_path / "export.csv").write_text(export)
        (tmp_path / "sites.csv").write_text(sites)
        (tmp_path / "study.toml").write_bytes(study_file(STEPS | changes, DATA))
        return tmp_path / "study.toml"

    return write


def small(content, prepare=(), **parts):
    return Study.of(read_settings(study_file(dict(prepare), **parts), "study"), read(content), "f")


def mended(study, offer):
    return Study(roles.accepting(offer, study.table)(study.settings), study.table)


def refusal(study):
    with pytest.raises(Mendable) as raised:
        Rows.of(study)
    return raised.value


def assert_is_prepared(study):
    columns = Rows.of(study).columns
    assert (columns["score"].tolist(), columns["visits"].tolist()) == (
        [50, 52, 61, 66],
        [0, 0, 2, 5],
    )
    assert texts(columns["arm"]) == ["control", "control", "new", "new"]


def test_the_steps_give_the_tidy_rows_and_leave_the_table_alone(on_disk):
    study = load_study(on_disk())
    assert_is_prepared(study)
    assert study.table.frame.equals(read(EXPORT).frame)
    assert lago_app.read_columns(on_disk())["visits"].tolist() == [0, 0, 2, 5]


def test_every_row_is_accounted_for_by_arm(on_disk):
    lines = preparation.account(Rows.of(load_study(on_disk()))).shown()
    assert [list(line.values()) for line in lines] == [
        ["Read", "4", "8", "12"],
        ["Left out: 'redcap_event_name' is not 'month_6_arm_1'", "2", "4", "6"],
        ["Left out: 'site' is 'D'", "0", "1", "1"],
        ["Left out: no value in 'score'", "0", "1", "1"],
        ["Analysed", "2", "2", "4"],
    ]


def test_every_step_is_described_and_can_be_undone(on_disk):
    study = load_study(on_disk())
    settings = study.settings
    assert len(preparation.what_was_done(study)) == 8
    for step in preparation.what_was_done(study):
        settings = offers.undo(*step).edit(settings)
    assert not list(steps(settings))


def test_a_join_and_a_carry_agree_with_pandas():
    rng = np.random.default_rng(3)
    rows = pd.DataFrame({"id": rng.integers(0, 80, 400), "score": rng.normal(size=400).round(2)})
    rows = rows.assign(site=rows["id"] % 7, stage=rng.integers(1, 3, 400))
    rows["age"] = (rows["id"] + 20).where(rng.random(400) < 0.3)
    sites = rows[["site", "stage"]].drop_duplicates().assign(visits=rng.integers(0, 7, 14))
    tidy = rows.merge(sites, how="left").assign(age=rows.groupby("id")["age"].transform("first"))
    prepare = {"join": [{"sheet": "S", "on": ["site", "stage"]}], "carry": ["age"]}
    content = study_file(prepare, {"patient": "id"}, covariates=[{"column": "age"}])
    book = making.xlsx(R=cells_of(rows), S=cells_of(sites))
    waiting, _ = intake.from_file(example("screening"), content, "study.toml", None)
    columns = Rows.of(intake.from_file(waiting, book, "book.xlsx", None)[0]).columns
    for name in ("score", "visits", "age"):
        assert_array_equal(columns[name], tidy.dropna()[name])


def cells_of(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def test_a_joined_table_is_saved_with_the_study(on_disk, tmp_path):
    study, kept_in = load_study(on_disk()), store.FolderStore(tmp_path / "home")
    (tmp_path / "sites.csv").unlink()
    for again in (
        unpack_study(pack_study(study), "s.lago"),
        kept_in.open(store.add(kept_in, study).name).study,
    ):
        assert again.settings == study.settings
        assert_is_prepared(again)


def test_a_saved_study_with_steps_keeps_its_meaning():
    assert_is_prepared(load_study(SAMPLES / "prepared-1.lago"))


def test_the_steps_apply_to_the_next_export(on_disk, tmp_path):
    later = "7,enrolment_arm_1,E,new,33,\n7,month_6_arm_1,E,,,58\n"
    study, header = load_study(on_disk()), EXPORT.partition("\n")[0]
    (tmp_path / "later.csv").write_text(EXPORT + later)
    (tmp_path / "study.lago").write_bytes(pack_study(study))
    new = read(f"{header}\n{later}")
    for again in (
        load_study(tmp_path / "study.toml", tmp_path / "later.csv"),
        load_study(tmp_path / "study.lago", tmp_path / "later.csv"),
        intake.from_file(study, (EXPORT + later).encode(), "later.csv", None)[0],
        adding.with_stage(study, new, "later.csv").study,
    ):
        assert Rows.of(again).columns["visits"].tolist() == [0, 0, 2, 5, 1]


@pytest.mark.parametrize("key", ["path", "stored"])
def test_an_upload_never_reads_the_path_of_a_join(key, on_disk, tmp_path, monkeypatch):
    on_disk()
    monkeypatch.chdir(tmp_path)
    join = {"path": "sites.csv", key: str(tmp_path / "sites.csv"), "on": ["site"]}
    content = study_file(STEPS | {"join": [join]}, DATA)
    waiting, _ = intake.from_file(example("screening"), content, "study.toml", None)
    zipped = making.zipped({"study.toml": content, "export.csv": EXPORT})
    for study, _ in (
        intake.from_file(waiting, EXPORT.encode(), "export.csv", None),
        intake.from_file(waiting, zipped, "study.lago", None),
    ):
        error = refusal(study)
        assert "is not here" in str(error)
        assert_is_prepared(
            intake.with_second_file(study, SITES.encode(), "s.csv", error.join, None)
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sites": SITES + "c,3\n"}, "site 'C' has more than one row (rows 3 and 6)"),
        ({"blank_is_zero": []}, "no row in 'sites.csv' for site 'A'"),
        ({"sites": SITES.replace("site", "place")}, "Choose other columns to match"),
        (
            {"sites": "site,visits,arm\nB,2,old\n", "carry": []},
            "'new' in 'arm', but 'sites.csv' gives it 'old'",
        ),
        (
            {"export": EXPORT.replace(",,,66", ",,64,66")},
            "'5' has two values of 'age', '63' and '64'",
        ),
        (
            {"keep": {"redcap_event_name": ["month_9"]}},
            "'month_9' in 'redcap_event_name' leaves no",
        ),
        ({"leave_out": {"site": list("ABCD")}}, "leaves no row. That column holds 'A', 'B'"),
        (
            {"sites": SITES.replace("5", "5x")},
            "In 'sites.csv': Row 3 of column 'visits' holds '5x'",
        ),
        ({"carry": ["ages"]}, "no column 'ages'. Did you mean 'age'?"),
        ({"join": [{"on": ["site"]}]}, "A join needs its table"),
        ({"join": [{"sheet": "Sites", "on": ["site"]}]}, "export.csv has no sheets"),
    ],
)
def test_a_step_that_cannot_be_taken_names_the_values(changes, message, on_disk):
    with pytest.raises(LagoError) as raised:
        Rows.of(load_study(on_disk(**changes)))
    assert message in str(raised.value)


def test_a_center_that_is_only_on_the_first_row_is_still_refused_if_unmatched(on_disk):
    export = re.sub(r"(month_6_arm_1,)\w", r"\1", EXPORT)
    study = load_study(on_disk(export, carry=["site", "arm", "visits"], blank_is_zero=[]))
    assert "for site 'A'" in str(refusal(study))


def test_a_label_is_mended_before_it_is_matched(on_disk):
    relabel = {"site": {"Cee": "C"}}
    assert_is_prepared(load_study(on_disk(EXPORT.replace(",C,", ",Cee,"), relabel=relabel)))


def test_a_carry_passes_over_codes_and_a_code_never_becomes_zero():
    prepare = {"carry": ["visits"], "blank_is_zero": ["visits"], "missing": {"visits": [99, "NA"]}}
    content = "id,visits,score\n1,99,1\n1,3,2\n1,,3\n2,NA,4\n2,,6\n3,,5"
    columns = Rows.of(small(content, prepare, data={"patient": "id"})).columns
    assert (columns["score"].tolist(), columns["visits"].tolist()) == ([2, 3, 5], [3, 3, 0])


def test_patients_who_are_numbered_within_each_center_stay_apart():
    content = "site,id,visits,score\nA,1,2,1\nA,1,,2\nB,1,5,3\nB,1,,4"
    rows = Rows.of(small(content, {"carry": ["visits"]}, data={"patient": "id", "center": "site"}))
    assert (rows.columns["visits"].tolist(), rows.trial().patients) == ([2, 2, 5, 5], 2)


@pytest.mark.parametrize("code", [4, 4.0, "4", "vague", "4 = Vague"])
def test_a_missing_value_is_named_by_its_code_or_its_label(code):
    content = "visits,score\n0,1 = Low\n1,2 = High\n2,4 = Vague"
    assert Rows.of(small(content, {"missing": {"SCORE": [code]}})).left_out == [4]


def test_an_order_is_given_or_comes_with_an_r_factor():
    factor = making.r_vector([1, 2, 3], levels=["pilot", "main", "scale"], class_=["factor"])
    content = making.rds(making.r_frame({"phase": factor, "visits": [0, 1, 2], "score": [1, 2, 3]}))
    for prepare, order in (
        ({}, "pilot main scale"),
        ({"order": {"phase": ["scale", "Pilot", "main"]}}, "scale pilot main"),
    ):
        study = unpack_study(pack_study(small(content, prepare, data={"stage": "phase"})), "s.lago")
        stages = Rows.of(study).columns["phase"]
        assert (stages.levels, texts(stages)) == (tuple(order.split()), ["pilot", "main", "scale"])
        assert not asked(study)
    error = refusal(
        small(content, {"order": {"phase": ["main", "pilot"]}}, data={"stage": "phase"})
    )
    assert "does not say where 'scale' comes" in str(error)


def test_a_column_under_a_complete_second_header_row_answers_to_both_names():
    content = ",Endline,\nvisits,score,n\n0,5,9\n1,6,9\n2,8,9"
    for name in ("score", "Endline score"):
        assert Rows.of(small(content, outcome={"column": name})).columns[name].tolist() == [5, 6, 8]


@pytest.mark.parametrize(
    ("cells", "event"),
    [("Died|alive|Alive|", "ALIVE"), ("2|1|1|NA", 1), ("2 = Dead|1 = Well|1|9 = Unknown", "Well")],
)
def test_an_outcome_of_two_labels(cells, event):
    content = "visits,score\n" + "".join(f"1,{cell}\n" for cell in cells.split("|"))
    assert "event" in str(refusal(small(content, outcome={"kind": "binary"})))
    study = small(content, outcome={"kind": "binary", "event": event})
    assert Rows.of(study).columns["score"].tolist() == [0, 1, 1]


def test_a_component_of_labels():
    content = "visits,score\nusual,1\nSMS,2\nsms,3\n,4"
    assert Rows.of(small(content, component={"on": "sms"})).columns["visits"].tolist() == [0, 1, 1]
    assert "holds only 'SMS' and 'usual'" in str(refusal(small(content, component={"on": "text"})))
    three = small(content + "\ncall,5", data={"arm": "visits", "control": "usual"})
    first = refusal(three).offers[0]
    assert first.label == "Compare 'call' with 'usual'"
    assert Rows.of(mended(three, first)).columns["score"].tolist() == [1, 5]


ARMS = {"arm": "arm", "control": "control"}
VISITS = "record_id,event,visits,score\n" + "".join(
    f"{n},baseline,{n},{{0}}\n{n},month 6,{{1}},{n + 5}\n" for n in range(1, 5)
)


@pytest.mark.parametrize(
    ("content", "data", "key", "visits"),
    [
        (
            "arm,visits,score\ncontrol,,1\ncontrol,,2\nnew,,3\nnew,2,4",
            ARMS,
            "blank_is_zero",
            [0, 0, 2],
        ),
        ("visits,score\n,1\n,2\n3,3\n2,4", {}, "blank_is_zero", [0, 0, 3, 2]),
        ("visits,score\n0,1\n1,n/k\n3,3", {}, "missing", [0, 3]),
        ("visits,score\n0,51\n1,999\n2,997\n3,48\n4,-99\n4,55", {}, "missing", [0, 3, 4]),
        (VISITS.format("", ""), {}, "carry", [1, 2, 3, 4]),
        (VISITS.format(1, 2), {}, "leave_out", [2, 2, 2, 2]),
        ("visits,score\n1,1\n2,2\n3,3\n1500,4", {}, "missing", [1, 2, 3]),
    ],
)
def test_a_need_is_noticed_and_its_button_mends_it(content, data, key, visits):
    study = small(content, data=data)
    try:
        (offer,) = (q.offer for q in asked(study) if q.code != "repeated-patients")
    except Mendable as error:
        (offer,) = error.offers
    assert f"add {key}" in offer.in_file
    assert Rows.of(mended(study, offer)).columns["visits"].tolist() == visits


def test_a_second_name_for_control_is_noticed_and_mended():
    study = small("arm,visits,score\ncontrol,0,1\nUsual care,0,2\nnew,2,3", data=ARMS)
    (question,) = asked(study)
    study = mended(study, question.offer)
    assert (Rows.of(study).trial().treated.tolist(), asked(study)) == ([False, True], [])


def test_a_treated_center_that_the_doses_lack_does_not_get_zero_in_silence(on_disk):
    assert not asked(load_study(on_disk()))
    (question,) = asked(load_study(on_disk(sites=SITES.replace("C,", "See,"))))
    assert (question.code, "for site 'C'" in question.message) == ("unmatched-as-zero", True)


def test_a_mistyped_value_to_leave_out_is_noticed():
    study = small("site,visits,score\nA,0,1\nB,1,2", {"leave_out": {"site": ["BB"]}})
    assert [question.code for question in asked(study)] == ["unused-step"]
