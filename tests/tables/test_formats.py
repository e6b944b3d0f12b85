"""Workbooks and the files of Stata, SPSS, SAS and R."""

import bz2
import datetime as dt
import gzip
import io
import lzma

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lago_core import LagoError
from tests.tables import making
from tests.tables.making import FORMATS, ROWS, TRIAL, assert_is_trial, r_vector, read, texts


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_table(form):
    assert_is_trial(read(FORMATS[form]()))


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compressed_files_are_unpacked(library):
    assert_is_trial(read(library.compress(making.CSV.encode())))


@pytest.mark.parametrize("form", ["xlsx", "xls", "dta", "sav", "xpt", "sas7bdat", "rds", "rda"])
def test_a_file_that_is_cut_short_is_refused(form):
    content = FORMATS[form]()
    with pytest.raises(LagoError, match="damaged"):
        read(content[: len(content) * 2 // 3 + 1])


@pytest.mark.parametrize(
    "content",
    [b"%PDF-1.7\n1 0 obj", b"<html><table>", b'[{"a": 1}]', b"\x89PNG\r\n" + bytes(range(32)) * 9],
)
def test_other_kinds_of_file_are_refused(content):
    with pytest.raises(LagoError, match="not a table"):
        read(content)


def test_a_zip_of_tables_is_not_taken_for_a_workbook():
    with pytest.raises(LagoError, match="Unpack it"):
        read(making.zipped({"trial.csv": making.CSV}))


def test_the_sheet_with_the_data_is_found_and_another_can_be_chosen():
    content = making.xlsx(Notes=[["Read me"], ["Exported", 2024]], Rows=ROWS, Old=ROWS[:4])
    table = read(content)
    assert_is_trial(table)
    assert (table.sheets, table.sheet) == (("Notes", "Rows", "Old"), "Rows")
    assert table.notes == ("Read the sheet 'Rows', and not 'Notes' or 'Old'.",)
    assert len(read(content, " old")) == 3
    with pytest.raises(LagoError, match=r"no sheet 'Rose'. Did you mean 'Rows'"):
        read(content, "Rose")


def test_a_hidden_sheet_is_not_chosen():
    book = making.workbook(Shown=ROWS[:4], Hidden=ROWS)
    book["Hidden"].sheet_state = "hidden"
    assert read(making.saved(book)).sheet == "Shown"


def test_a_sheet_with_a_title_a_margin_and_totals_keeps_its_row_numbers():
    total = ["Total", int(TRIAL["visits"].sum()), float(TRIAL["days"].sum())]
    rows = [[], ["Trial of 2024"], [], *ROWS, total]
    table = read(making.xlsx(Sheet=[[None, *row] for row in rows]))
    assert_is_trial(table)
    assert (table.rows[0], table.rows[-1]) == (5, 64)


def test_merged_cells_dates_percent_formats_and_booleans_in_a_sheet():
    rows = [
        ["site", "month", "share", "done"],
        ["A", dt.date(2024, 1, 5), 0.4, True],
        [None, dt.date(2023, 12, 5), "55%", False],
        [7, dt.datetime(2024, 1, 5), "#N/A", True],
    ]
    book = making.workbook(Sheet=rows)
    book["Sheet"].merge_cells("A2:A3")
    book["Sheet"]["C2"].number_format = "0%"
    table = read(making.saved(book))
    assert texts(table.labels("site")) == ["A", "A", "7"]
    assert table.times("month").levels == ("2023-12-05", "2024-01-05")
    assert_array_equal(table.numbers("share"), [0.4, 0.55, np.nan])
    assert_array_equal(table.numbers("done"), [1, 0, 1])


@pytest.mark.parametrize("form", ["dta", "sav"])
def test_value_labels(form):
    frame = pd.DataFrame({"phase": [2, 1, 2], "done": [1, 2, 1], "visits": [0, 3, 5]})
    labels = {"phase": {1: "Pilot", 2: "Main"}, "done": {1: "Yes", 2: "No"}, "visits": {0: "None"}}
    table = read(making.readstat(form, frame, variable_value_labels=labels))
    assert texts(table.labels("phase")) == ["Main", "Pilot", "Main"]
    assert table.times("phase").levels == ("Pilot", "Main")
    assert table.label_of("phase", 1) == "Pilot"
    assert_array_equal(table.numbers("done"), [1, 0, 1])
    assert_array_equal(table.numbers("visits"), [0, 3, 5])
    assert (table.is_numeric("phase"), table.is_numeric("visits")) == (False, True)


def test_spss_missing_codes_are_missing():
    content = making.readstat("sav", pd.DataFrame({"x": [1, 99, 3]}), missing_ranges={"x": [99]})
    assert_array_equal(read(content).numbers("x"), [1, np.nan, 3])


def test_stata_floats_keep_the_digits_that_were_typed_and_dates_are_dates():
    days = pd.to_datetime(["2024-02-01", "2023-11-30"])
    buffer = io.BytesIO()
    frame = pd.DataFrame({"x": np.float32([0.1, 2.7]), "day": days})
    frame.to_stata(buffer, write_index=False, convert_dates={"day": "td"})
    table = read(buffer.getvalue())
    assert_array_equal(table.numbers("x"), [0.1, 2.7])
    assert table.times("day").levels == ("2023-11-30", "2024-02-01")


def test_r_factors_dates_labels_and_lists():
    columns = {
        "dose": r_vector([2, 1, np.nan], levels=["10", "40"], class_=["factor"]),
        "day": r_vector([19754, 19723, np.nan], class_=["Date"]),
        "time": r_vector([0, 3600, np.nan], class_=["POSIXct", "POSIXt"], tzone=["UTC"]),
        "arm": r_vector([0, 1, 9], labels=r_vector([0, 1], names=["Usual", "New"]), na_values=[9]),
        "nested": r_vector([r_vector([1.0])] * 3),
    }
    table = read(making.rds(making.r_frame(columns)))
    assert_array_equal(table.numbers("dose"), [40, 10, np.nan])
    assert texts(table.times("day")) == ["2024-02-01", "2024-01-01", None]
    assert texts(table.times("time")) == ["1970-01-01", "1970-01-01 01:00:00", None]
    assert texts(table.labels("arm")) == ["Usual", "New", None]
    assert "Left out 'nested'" in table.notes[-1]


def test_an_r_workspace_offers_its_data_frames():
    frames = {"small": making.r_frame(TRIAL[:2]), "trial": making.r_frame(TRIAL)}
    content = making.rda(seed=r_vector([1]), **frames)
    table = read(content)
    assert (table.sheets, table.sheet) == (("small", "trial"), "trial")
    assert len(read(content, "small")) == 2
    with pytest.raises(LagoError, match="holds no data frame"):
        read(making.rds(r_vector([1, 2])))
