"""From one stage to the next, on workbooks as a team keeps them."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

from lago_app.analysis.recording import record_of, with_record
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import adding, intake
from lago_app.intake.examples import example
from lago_app.intake.files import Study, pack_study, unpack_study
from lago_app.intake.offers import Mendable
from lago_app.intake.preparing.keys import as_periods, combined
from lago_app.intake.reading import roles
from lago_app.intake.reading.rows import Rows
from lago_app.schema.study import StudyGoal
from lago_app.tables import read_table, table_of
from lago_app.views.data import appending
from lago_core import LagoError
from tests.intake import team
from tests.intake.asking import asked


def opened(content, name="one.xlsx"):
    """As after an upload, and a press of the one button that it asks for."""
    study, _ = intake.from_file(example("vaccination"), content, name, None)
    with pytest.raises(Mendable) as raised:
        Rows.of(study)
    return Study(roles.accepting(raised.value.offers[0], study.table)(study.settings), study.table)


def with_files(study, **files):
    tables = [t for name, content in files.items() for t in adding.sheets_of(content, name)]
    new = adding.likest(study.table, tables)
    return adding.with_stage(study, new, "two.xlsx", [t for t in tables if t is not new])


def doses(study):
    rows = Rows.of(study)
    ids = rows.table.take(rows.kept).frame["Patient ID"]
    return pd.DataFrame({name: rows.columns[name] for name in team.DOSES}, ids).sort_index()


@pytest.fixture(scope="module")
def first():
    return opened(team.workbook(*team.parts(1)))


@pytest.fixture(scope="module")
def truth():
    """By pandas' own merge."""
    visits, log = team.parts()
    visits = visits.assign(Month=visits["Visit date"].dt.to_period("M").dt.to_timestamp())
    log = log.assign(**{"SMS reminders": log["SMS reminders"] == "Yes"})
    both = visits.merge(log, "left", left_on=["Clinic", "Month"], right_on=["Facility", "Month"])
    return both.set_index("Patient ID")[team.DOSES].astype(float).fillna(0).sort_index()


def test_dates_of_visits_are_matched_with_the_months_of_a_log(first, truth):
    assert first.settings.prepare.dates == {"Visit date": "month"}
    assert Rows.of(first).trial().period.levels == ("2024-10", "2024-11", "2024-12")
    assert np.array_equal(doses(first), truth.loc[doses(first).index])
    assert not asked(first)


@pytest.mark.parametrize("form", ["same", "renamed", "apart", "whole log", "respelt"])
def test_a_stage_brings_its_log_with_it(first, truth, form):
    visits, log = team.parts(2)
    log = team.parts()[1] if form == "whole log" else log
    if form == "respelt":
        log = log.rename(columns={"Facility": "Site"}).assign(Month=log.Month.dt.strftime("%b %Y"))
    files = {
        "two.xlsx": team.workbook(visits, log, "Log 2025" if form == "renamed" else "Delivery log")
    }
    if form == "apart":
        files = {"a.csv": log.to_csv(index=False).encode(), "b.xlsx": team.workbook(visits)}
    added = with_files(unpack_study(pack_study(first), "a.lago"), **files)
    assert np.array_equal(doses(unpack_study(pack_study(added.study), "b.lago")), truth)
    changes, doubts = appending.of_stage(StudyAnalysis(first), added, len(visits))
    assert not doubts
    assert "3 new periods: '2025-01'" in changes[1]
    assert "The earlier rows keep their doses." in changes


def test_a_stage_without_its_log_does_not_get_zero_in_silence(first):
    added = with_files(first, **{"two.xlsx": team.workbook(team.parts(2)[0])})
    changes, doubts = appending.of_stage(StudyAnalysis(first), added, 900)
    assert "In the new rows: nobody got any component." in changes
    assert "which had a package earlier" in doubts[0]
    assert [question.code for question in asked(added.study)] == ["unmatched-as-zero"]


def test_a_log_of_later_months_does_not_wipe_the_earlier_ones(first, truth):
    visits, log = team.parts(2)
    study = with_files(first, **{"two.xlsx": team.workbook(visits)}).study
    (join,) = study.settings.prepare.join
    study = intake.with_second_file(study, log.to_csv(index=False).encode(), "log.csv", join, None)
    assert np.array_equal(doses(study), truth)


def test_new_doses_for_the_same_centers_apply_to_the_new_stage_alone():
    def stage(number, visits):
        rows = pd.DataFrame(
            {"site": list("ABCD") * 3, "stage": number, "score": np.arange(12) + number / 4}
        )
        return team.workbook(rows, pd.DataFrame({"site": list("ABCD"), "visits": visits}))

    content = stage(1, [0, 1, 2, 3])
    study = intake.new_study(read_table(content, "a"), "one.xlsx", content, "score", ["visits"])
    study = with_files(study, **{"two.xlsx": stage(2, [0, 5, 6, 7])}).study
    assert Rows.of(study).columns["visits"].tolist() == [0, 1, 2, 3] * 3 + [0, 5, 6, 7] * 3


def test_decisions_stay_with_their_own_trial(first):
    priced = tuple(replace(c, placeholder=False) for c in first.settings.components)
    study = Study(
        replace(first.settings, components=priced, goal=StudyGoal(target=0.5)), first.table
    )
    record = record_of(StudyAnalysis(study), "", [], datetime(2025, 1, 5))
    study = Study(with_record(study.settings, record), study.table)
    grown, _ = intake.from_file(study, team.workbook(*team.parts()), "all.xlsx", None)
    other, said = intake.from_file(study, team.workbook(*team.parts(1, seed=1)), "b.xlsx", None)
    assert (grown.settings.decisions, other.settings.decisions) == ((record,), ())
    assert other.settings.goal == study.settings.goal
    assert "the recorded decisions stay there" in said


def test_the_user_can_choose_the_columns_to_match(first):
    (join,) = first.settings.prepare.join
    wrong = intake.with_match(first, join, {"Clinic": "Facility"})
    with pytest.raises(Mendable, match="more than one row"):
        Rows.of(Study(wrong, first.table))
    pairs = {"Clinic": "Facility", "Visit date": "Month"}
    assert (
        intake.with_match(Study(wrong, first.table), wrong.prepare.join[0], pairs).prepare
        == first.settings.prepare
    )


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", "%Y%m%d", "%Y-%m-%d %H:%M"]
)
def test_periods_agree_with_pandas(form):
    days = pd.Series(pd.date_range("2023-12-20", "2025-01-10", freq="5D"))
    table, iso = table_of(pd.DataFrame({"d": days.dt.strftime(form)})), days.dt.isocalendar()
    expected = {
        "week": [f"{y}-W{w:02}" for y, w in zip(iso.year, iso.week, strict=True)],
        "month": days.dt.strftime("%Y-%m").tolist(),
        "quarter": days.dt.to_period("Q").dt.strftime("%Y-Q%q").tolist(),
        "year": days.dt.strftime("%Y").tolist(),
    }
    assert {unit: as_periods(table, "d", unit).to_pylist() for unit in expected} == expected


@pytest.mark.parametrize(
    ("cells", "message"),
    [(["02/03/2024", "04/05/2024"], "which part is the day"), (["2024-01-02", "soon"], "Row 3")],
)
def test_dates_that_are_unclear_are_refused(cells, message):
    with pytest.raises(LagoError, match=message):
        as_periods(table_of(pd.DataFrame({"d": cells})), "d", "month")


def test_combined_labels_stay_apart_and_sort_by_time():
    table = table_of(pd.DataFrame({"a": [1, 11, 1, ""], "b": [11, 1, 2, 3], "c": list("xyzz")}))
    assert combined(table, ["a", "b"]).to_pylist() == ["01-11", "11-01", "01-02", ""]
    assert combined(table, ["c", "b"]).to_pylist() == ["x / 11", "y / 1", "z / 2", "z / 3"]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("respelt center", "No patient matches"),
        ("no dates", "Only 0 of"),
        ("gap", "writes 0 elsewhere"),
    ],
)
def test_a_fault_in_the_new_stage_is_told_before_it_is_added(first, fault, message):
    visits, log = (part.copy() for part in team.parts(2))
    if fault == "respelt center":
        visits["Clinic"] = visits["Clinic"].replace("Clinic A", "Ahero")
    elif fault == "no dates":
        visits["Visit date"] = None
    else:
        log["Coaching visits"] = log["Coaching visits"].mask(log.index == log.index[0])
    added = with_files(first, **{"two.xlsx": team.workbook(visits, log)})
    assert message in " ".join(appending.of_stage(StudyAnalysis(first), added, 900)[1])
