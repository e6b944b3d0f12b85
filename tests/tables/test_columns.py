"""A column as numbers, labels and times."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lago_core import LagoError
from tests.tables.making import column, texts


@pytest.mark.parametrize("marker", ["", " ", ".", ".a", "NA", "n/a", "#N/A", "NaN", "NULL", "-"])
def test_missing_numbers(marker):
    assert_array_equal(column("1.5", marker).numbers("x"), [1.5, np.nan])


@pytest.mark.parametrize(
    "pair", ["yes no", "Y n", "TRUE false", "Checked Unchecked", "T F", "oui non", "Yes 0"]
)
def test_answers_are_one_and_zero(pair):
    assert_array_equal(column(*pair.split()).numbers("x"), [1, 0])


def test_percentages_are_exact_fractions():
    assert_array_equal(column("7%", "12,5 %", "100%", "0").numbers("x"), [0.07, 0.125, 1, 0])


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        (("1", "2", "1O"), "not a number"),
        (("1", "2", "<5"), "not a number"),
        (("1", "2", "3 days"), "not a number"),
        (("1", "2", "#DIV/0!"), "not a number"),
        (("1", "2", "2024-03-01"), "not a number"),
        (("3", "2", "no"), "not a number"),
        (("1", "0", "F"), "not a number"),
        (("1", "2", "inf"), "not a finite number"),
        (("1", "2", "1e999"), "not a finite number"),
        (("40%", "50%", "60"), "percent sign"),
    ],
)
def test_a_bad_cell_is_reported_with_row_column_and_content(cells, fault):
    message = f"Row 4 of column 'x' holds '{re.escape(cells[2])}'.*{fault}"
    with pytest.raises(LagoError, match=message):
        column(*cells).numbers("x")


def test_a_typo_does_not_make_a_column_categorical():
    assert column("1", "2", "1O", "NA").is_numeric("x")
    assert not column("urban", "rural", "3").is_numeric("x")


def test_center_ids_are_text():
    ids = ["NA", "None", "01", "1", "1.1", "1.10", "1e1", "10", "1 11", "11 1"]
    assert texts(column(*ids).labels("x")) == ids


def test_spellings_of_one_label_are_one():
    labels = column("North", " north", "North", "Ｎorth", "7", "7.0", "").labels("x")
    assert texts(labels) == ["North"] * 4 + ["7", "7", None]


def test_markers_are_missing_labels_only_on_request():
    assert texts(column("a", "NA", ".").labels("x", missing_markers=True)) == ["a", None, None]


def test_a_code_finds_its_label():
    assert column("No", "Yes").label_of("x", 0) == "No"
    assert column("0", "1").label_of("x", True) == "1"
    assert column("0 = Usual", "1 = New").label_of("x", 0.0) == "Usual"
    assert column("a", "b").label_of("x", 0) is None


@pytest.mark.parametrize(
    "ordered",
    [
        "-1|2|10",
        "01|02|10",
        "Stage 2|Stage 10",
        "2024.9|2024.10",
        "2023-12-31|2024-01-02",
        "31/12/2023|02/01/2024|01/02/2024",
        "12/31/2023|1/2/2024|2/1/2024",
        "01/02/2024|01/03/2024|01/01/2025",
        "31.12.23|02.01.24",
        "15DEC2023|01JAN2024",
        "Dec-23|Jan-24|Apr-24",
        "décembre 2023|février 2024",
        "12/2023|1/2024",
        "March|April|May",
        "Q4 2023|Q1 2024",
        "Week 52 2023|Week 2 2024|Week 10 2024",
        "Oct-Dec 2023|Jan-Mar 2024|Apr-Jun 2024",
        "2024-01-01 9:00|2024-01-01 10:00",
    ],
)
def test_stages_and_periods_are_in_order_of_time(ordered):
    levels = tuple(ordered.split("|"))
    assert column(*reversed(levels)).times("x").levels == levels


@pytest.mark.parametrize("spellings", [("1", "1.0", "01"), ("2024-03-01", "1 March 2024")])
def test_spellings_of_one_time_are_one(spellings):
    assert len(column(*spellings).times("x").levels) == 1


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("01/02/2024|02/01/2024", "which part is the day"),
        ("12/23|01/24", "which part is the day"),
        ("13/01/2024|01/14/2024", "mixes orders"),
        ("2024-01-01|2024-02-01|2024-02-30", "Row 4 .* not a date"),
        ("Nov|Dec|Jan", "no year"),
    ],
)
def test_dates_whose_order_is_open_are_refused(cells, cause):
    with pytest.raises(LagoError, match=cause):
        column(*cells.split("|")).times("x")
