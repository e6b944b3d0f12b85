"""From a study's table to the rows that its trial uses."""

from numpy.testing import assert_array_equal

from lago_app.intake.files import Study
from lago_app.intake.reading.rows import Rows
from lago_app.schema.study import Data, Outcome, Settings, StudyComponent, StudyCovariate
from tests.tables.making import read, texts


def rows_of(content, outcome=None, covariates=(), **data):
    settings = Settings(
        format=1,
        data=Data(**data),
        outcome=Outcome("y", kind="continuous", **outcome or {}),
        components=(StudyComponent("dose", (0, 1), (0, 1)),),
        covariates=tuple(covariates),
    )
    return Rows.of(Study.of(settings, read(content), "file"))


def test_excluded_rows_are_listed_with_what_they_lack():
    rows = rows_of(
        "Title\n\nsite,dose,y,unused\nNA,1,2,\n,1,.,a\nB,n/a,3,a\nB,0,3,a", center="site"
    )
    assert (rows.read, rows.used, rows.left_out) == (4, 2, [5, 6])
    listed = rows.excluded()[["Row in file", "Lacks", "dose"]].to_numpy().tolist()
    assert listed == [[5, "y, site", "1"], [6, "dose", "n/a"]]


def test_summary_rows_of_one_patient_need_no_sd_and_those_of_none_are_left_out():
    rows = rows_of("dose,y,n,sd\n0,2,1,\n1,3,0,0\n1,3,5,\n2,4,3,1", {"size": "n", "sd": "sd"})
    assert (rows.left_out, rows.trial().patients) == ([3, 4], 4)


def test_a_dose_can_be_the_arm_too():
    trial = rows_of("dose,y\nno,1\nyes,2", arm="dose", control=0).trial()
    assert_array_equal(trial.doses["dose"], [0, 1])
    assert_array_equal(trial.treated, [False, True])


def test_the_control_arm_may_be_named_by_its_code_or_its_label():
    for control in (2, "usual care"):
        rows = rows_of("arm,dose,y\n2 = Usual care,0,1\n1 = New,1,2", arm="arm", control=control)
        assert_array_equal(rows.trial().treated, [False, True])


def test_na_is_a_category_among_words_but_missing_among_answers_and_codes():
    content = "region,urban,type,dose,y\nNA,yes,1,0,1\nEU,NA,2,1,2\nEU,no,.,1,2\nEU,no,2,1,2"
    covariates = [
        StudyCovariate("region"),
        StudyCovariate("urban"),
        StudyCovariate("type", categorical=True),
    ]
    rows = rows_of(content, covariates=covariates)
    assert (rows.left_out, texts(rows.columns["region"])) == ([3, 4], ["NA", "EU"])


def test_yes_and_no_are_numbers_to_a_study_that_sets_them_at_a_number():
    content = "urban,dose,y\nyes,0,1\nno,1,2"
    assert_array_equal(
        rows_of(content, covariates=[StudyCovariate("urban", 1)]).columns["urban"], [1, 0]
    )
    labels = rows_of(content, covariates=[StudyCovariate("urban", "yes")]).columns["urban"]
    assert labels.levels == ("no", "yes")
