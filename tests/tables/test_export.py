"""Tables for download, and the stored form."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from lago_app.tables import export_csv, read_stored, table_of, write_stored
from lago_core import LagoError
from tests.tables.making import CSV, assert_is_trial, read

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@A1", " =A1", "\t=A1", "\r=A1", "＝A1", "'=A1"]


def cells_of(content, separator=","):
    lines = io.StringIO(content.decode("utf-8-sig"), newline="")
    return list(csv.reader(lines, delimiter=separator))


@pytest.mark.parametrize("write", [export_csv, lambda frame: write_stored(table_of(frame))])
def test_no_cell_or_header_starts_a_formula(write):
    rows = cells_of(write(pd.DataFrame({"=A1": FORMULAS})))
    assert rows == [[f"'{cell}"] for cell in ["=A1", *FORMULAS]]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_separator_inside_a_cell_starts_no_formula(separator):
    content = export_csv(pd.DataFrame({"x": [f"a{separator}=A1"]}))
    assert cells_of(content, separator)[1] == [f"a{separator}=A1"]


def test_numbers_stay_numbers():
    frame = pd.DataFrame({"x": [-1.5, 2.0, np.nan, -1e-30], "y": [-3, 4, 5, 6]})
    expected = "\ufeffx,y\r\n-1.5,-3\r\n2,4\r\n,5\r\n-1e-30,6\r\n"
    assert export_csv(frame) == expected.encode()


def test_a_download_reads_back_as_it_was():
    assert_is_trial(read(export_csv(read(CSV).frame)))
    table = read(export_csv(pd.DataFrame({"site": ["=A1", "-B"], "y": [1, 2]})))
    assert table.frame["site"].tolist() == ["=A1", "-B"]


def test_the_stored_form_guesses_nothing():
    frame = pd.DataFrame({"x": ["", " 1,5 ", "NA", "x", "Total"], "y": ["", "40%", "", "y", "9"]})
    assert read_stored(write_stored(table_of(frame))).frame.equals(frame)


@pytest.mark.parametrize("content", [b"x,y\n1\n", b"x,y\n\xff,2\n"])
def test_a_damaged_stored_table_is_refused(content):
    with pytest.raises(LagoError, match="damaged"):
        read_stored(content)
