"""Logs of doses, dates and typed rows, as a new user has them."""

import numpy as np
import pandas as pd
import pytest

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import intake
from lago_app.intake.examples import blank_study, example
from lago_app.intake.files import Study, pack_study, unpack_study
from lago_app.intake.offers import Mendable, answering_no
from lago_app.intake.preparing.steps import prepared
from lago_app.intake.reading import roles
from lago_app.intake.reading.rows import Rows
from lago_app.intake.store import FolderStore
from lago_app.intake.typed import typed_table
from lago_app.schema.study import Data, Join, Prepare, Settings, StudyComponent
from lago_app.tables import Table, append_table, read_table, table_of
from lago_app.views.data import appending, preparation
from lago_core import LagoError
from tests.intake import team
from tests.intake.asking import accepted, asked, uploaded
from tests.intake.test_adding import doses, first, opened, truth, with_files  # noqa: F401

LOGS = {
    "names": lambda log: log.assign(Month=log.Month.dt.month_name()),
    "short names": lambda log: log.assign(Month=log.Month.dt.strftime("%b")),
    "numbers": lambda log: log.assign(Month=log.Month.dt.month),
    "year and name": lambda log: log.assign(
        Year=log.Month.dt.year, Month=log.Month.dt.month_name()
    ),
    "as decimals": lambda log: log.assign(
        Y=log.Month.dt.strftime("%Y.0"), Month=log.Month.dt.month.astype(str) + ".0"
    ),
    "year and number": lambda log: log.assign(Jahr=log.Month.dt.year, Month=log.Month.dt.month),
}


@pytest.mark.parametrize("form", LOGS)
def test_a_log_is_read_however_it_writes_its_months(form, truth):  # noqa: F811
    visits, log = team.parts()
    assert np.array_equal(doses(opened(team.workbook(visits, LOGS[form](log)))), truth)
    one, two = (team.workbook(v, LOGS[form](log)) for v, log in map(team.parts, (1, 2)))
    assert np.array_equal(doses(with_files(opened(one), **{"two.xlsx": two}).study), truth)


def test_a_mistyped_center_or_month_in_one_row_of_a_log_is_named():
    visits, log = team.parts()
    log = LOGS["names"](log)
    (question,) = asked(
        opened(
            team.workbook(visits, log.assign(Facility=log.Facility.mask(log.index == 0, "Clinc A")))
        )
    )
    assert "'Clinc A', which no row matches" in question.message
    other = log.assign(Month=log.Month.mask(log.index == 2, "Janury")).to_csv(index=False).encode()
    study = intake.from_file(example("vaccination"), team.workbook(visits), "a.xlsx", None)[0]
    study = intake.with_second_file(study, other, "log.csv", None, None)
    assert "holds 'Janury', which is not a month" in str(
        prepared(study.settings, study.table).fault
    )


def joined(own, other, on, **steps):
    """The study's table and another, prepared."""
    join = Join(on, "log.csv")
    table = table_of(pd.DataFrame(own))
    table = Table(table.frame, table.rows, beside={join.origin: table_of(pd.DataFrame(other))})
    settings = Settings(
        format=1,
        data=Data(period="when" if "when" in own else None),
        components=(StudyComponent("visits", (0, 9), (0, 1)),),
        prepare=Prepare(join=(join,), **steps),
    )
    return Study(settings, table), prepared(settings, table)


def test_a_month_before_the_first_outcome_lies_in_the_year_before():
    log = {"when": ["December", "January"], "visits": [3, 1]}
    _, done = joined({"when": ["2025-01", "2025-02"]}, log, ("when",), dates={"when": "month"})
    assert [*done.joins[0].unused.frame["when"]] == ["2024-12"]


def test_months_that_could_be_of_either_year_are_refused_with_the_cause():
    log = {"when": ["January", "February"], "visits": [3, 1]}
    study, _ = joined({"when": ["2024-01", "2025-01"]}, log, ("when",), dates={"when": "month"})
    assert "have no year" in " ".join(preparation.what_was_done(study).values())


@pytest.mark.parametrize("by_day", [False, True])
def test_two_rows_for_a_month_are_added_up_on_request(by_day, truth):  # noqa: F811
    visits, log = team.parts()
    half = log["Coaching visits"] // 2
    second = log.assign(**{"Coaching visits": half, "Training days": None, "SMS reminders": "No"})
    second["Month"] += pd.Timedelta(days=14 * by_day)
    log = pd.concat([log.assign(**{"Coaching visits": log["Coaching visits"] - half}), second])
    if by_day:
        visits["Visit date"] = visits["Visit date"].dt.strftime("%b %Y")
    study, _ = intake.from_file(example("vaccination"), team.workbook(visits, log), "a.xlsx", None)
    for label in ("Add up those rows", "They got none: treat as 0"):
        with pytest.raises(Mendable) as raised:
            Rows.of(study)
        offer = raised.value.offers[0]
        assert offer.label == label
        study = Study(roles.accepting(offer, study.table)(study.settings), study.table)
    assert np.array_equal(doses(unpack_study(pack_study(study), "a.lago")), truth)


def test_rows_of_several_periods_are_not_offered_to_be_added_up():
    _, done = joined({"site": ["A"]}, {"site": ["A", "A"], "visits": [1, 2]}, ("site",))
    assert [offer.label for offer in done.fault.offers] == ["Undo this step"]


@pytest.mark.parametrize("heading", ["Coaching", "Mentorship"])
@pytest.mark.parametrize("column", ["Coaching visits", "Training days"])
def test_a_later_log_with_another_heading_is_noticed_and_mended(first, truth, column, heading):  # noqa: F811
    visits, log = team.parts(2)
    book = team.workbook(visits, log.rename(columns={column: heading}))
    added = with_files(first, **{"two.xlsx": book})
    _, doubts = appending.of_stage(StudyAnalysis(first), added, len(visits))
    assert f"lacks '{column}'" in doubts[0]
    (question,) = asked(added.study)
    assert np.array_equal(doses(accepted(added.study, question).study), truth)


def test_a_stage_whose_dose_comes_from_the_rule_alone_is_questioned(first):  # noqa: F811
    visits, log = team.parts(2)
    book = team.workbook(visits, log.drop(columns="Coaching visits"))
    study = with_files(first, **{"two.xlsx": book}).study
    (question,) = asked(study)
    assert "'Coaching visits' is blank for" in question.message
    assert not asked(Study(answering_no(question).edit(study.settings), study.table))


@pytest.mark.parametrize("stage", [2, 3])
def test_so_is_one_in_a_table_that_never_writes_a_zero(stage):
    rng, stages = np.random.default_rng(0), np.arange(360) % 3 + 1
    frame = pd.DataFrame({"site": np.arange(360) // 30, "stage": stages, "y": rng.normal(size=360)})
    frame["calls"] = frame.site % 3
    frame["visits"] = (frame.site % 4).mask((frame.site % 4 == 0) | (frame.stage == stage))
    study = uploaded(frame, "y", "visits", "calls")
    (question,) = asked(accepted(study, asked(study)[0]).study)
    assert f"No dose of 'visits' is written down for '{stage}'" in question.message


WEEKS = pd.date_range("2024-01-01", periods=20, freq="7D")


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y"])
def test_the_periods_settle_the_order_of_the_starts(form):
    own = {"site": "A", "when": WEEKS.strftime(form)}
    starts = {"site": ["A"], "start": [f"{WEEKS[5]:{form}}"], "visits": 2}
    _, done = joined(own, starts, ("site",), dosed_from=("start",))
    assert [*done.table.numbers("visits")] == [0] * 5 + [2] * 15


def test_starts_that_nothing_settles_are_refused():
    starts = {"site": ["A"], "start": ["02/05/2024"], "visits": 2}
    _, done = joined({"site": "A", "when": WEEKS}, starts, ("site",), dosed_from=("start",))
    assert "which part is the day and which the month" in str(done.fault)


@pytest.mark.parametrize(("other", "order"), [("25/03/2024", [0, 1]), ("03/25/2024", [1, 0])])
def test_any_column_of_dates_settles_the_periods_and_a_logs_months(other, order):
    table = table_of(pd.DataFrame({"when": ["05/02/2024", "02/05/2024"], "seen": other}))
    assert [*table.times("when").codes] == order
    log = {"when": ["05/02/2024", "02/05/2024"], "visits": [0, 1]}
    own = {"when": ["2024-02", "2024-05"], "seen": other}
    _, done = joined(own, log, ("when",), dates={"when": "month"})
    assert [*done.table.numbers("visits")] == order


@pytest.mark.parametrize(
    ("own", "logged"),
    [([1, 2], [1, 2, 12]), ([1, 2], ["01", "02"]), ([1, 2], [1, 2, "spare"]), ([1, 2, 12], [1, 2])],
)
def test_a_combined_key_matches_whatever_else_either_table_has(own, logged):
    log = {"district": 1, "clinic": logged, "visits": range(len(logged))}
    parts = {"clinic": ("district", "clinic")}
    _, done = joined({"district": 1, "clinic": own}, log, ("clinic",), combine=parts)
    assert [*done.table.numbers("visits")[:2]] == [0, 1]


def typed(change=lambda frame: frame):
    """A grid as the user leaves it, and the study that it makes."""
    rng, dose = np.random.default_rng(0), np.arange(24) % 4
    arm, events = np.where(dose, "package", "control"), rng.binomial(80, 0.3 + dose / 10)
    cells = {"center": np.arange(24) % 12, "stage": 1 + np.arange(24) // 12, "arm": arm}
    frame = pd.DataFrame(cells).assign(visits=dose, events=events, patients=80).astype(str)
    blank, frame = blank_study("Events out of patients, per center", ["visits"]), change(frame)
    table = typed_table(blank.table, frame.set_axis(range(1, len(frame) + 1)))
    return settled(StudyAnalysis(Study(roles.refreshed(blank.settings, table), table))).study


def test_typed_rows_get_the_model_that_pasted_ones_do():
    study = typed()
    content = study.table.frame.to_csv(index=False).encode()
    pasted = intake.new_study(read_table(content, "t"), "t", content, "events", ["visits"])
    assert study.settings.model == settled(StudyAnalysis(pasted)).settings.model
    assert study.settings.model.variance


def test_a_dose_in_a_control_row_is_questioned_by_its_number_in_the_grid():
    study = typed(lambda frame: frame.assign(visits=frame.visits.mask(frame.index == 4, "2")))
    (question,) = asked(study)
    assert "row 5" in question.message
    assert accepted(study, question).observed.rows.columns["visits"][4] == 0


def with_header(frame, order, titles=None):
    cells = [titles or [name.title() for name in order], *frame[order].to_numpy()]
    return pd.DataFrame(cells, columns=frame.columns)


def test_a_pasted_header_is_no_row_and_says_which_column_is_which():
    order = ["center", "stage", "arm", "visits", "patients", "events"]
    table = typed(lambda frame: with_header(frame, order)).table
    assert table.frame.equals(typed().table.frame) and table.rows[0] == 2
    with pytest.raises(LagoError, match="Row 1 looks like a header"):
        typed(lambda frame: with_header(frame, order, [*"abcdef"]))


def test_rows_keep_their_numbers_when_a_study_is_reopened_or_grows(tmp_path):
    content = b"Our trial\n\nsite,visits,y\nA,0,1\nB,1,2\n\nC,2,4\nD,3,5\n"
    study = intake.new_study(read_table(content, "t.csv"), "t.csv", content, "y", ["visits"])
    study = intake.with_second_file(study, b"Log\n\nsite,k\nA,1\nB,2\n", "l.csv", None, None)
    FolderStore(tmp_path).save("a", study, None)
    for again in (unpack_study(pack_study(study), "a.lago"), FolderStore(tmp_path).read("a").study):
        assert again.settings == study.settings
        tables = again.table, *again.table.beside.values()
        assert [[*table.rows] for table in tables] == [[4, 5, 7, 8], [4, 5]]
    assert [*append_table(study.table, study.table).table.rows[3:6]] == [8, 9, 10]
