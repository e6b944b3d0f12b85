"""A text file as people save it gives the clean table, or a message that names the cause."""

import codecs
import csv
import re
import unicodedata

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lago_app.tables import delimited
from lago_core import LagoError
from tests.tables.making import CSV, TRIAL, assert_is_trial, read, texts

HEADER, BODY = CSV.split("\n", 1)
SEMICOLONS = CSV.replace(",", ";")
SUMS = ",".join(f"{total:g}" for total in TRIAL.iloc[:, 1:].sum())
SMALL = "site,visits,share\nA,1,0.5\nB,2,0.6\nC,3,0.4\nD,4,0.7\n"

SAME_TABLE = {
    "utf-8 mark": (CSV.encode("utf-8-sig"), None),
    "utf-16": (CSV.replace(",", "\t").encode("utf-16"), "UTF-16"),
    "utf-16 big-endian": (codecs.BOM_UTF16_BE + CSV.encode("utf-16-be"), "UTF-16"),
    "utf-16 without a mark": (CSV.encode("utf-16-le"), "UTF-16"),
    "windows-1252": (CSV.encode("cp1252"), "Windows-1252"),
    "joined encodings": (CSV.encode().replace("ã".encode(), b"\xe3", 1), "Windows-1252"),
    "decomposed accents": (unicodedata.normalize("NFD", CSV), None),
    "windows line ends": (CSV.replace("\n", "\r\n"), None),
    "old mac line ends": (CSV.replace("\n", "\r"), None),
    "no last line end": (CSV.rstrip(), None),
    "semicolons": (SEMICOLONS, "semicolons"),
    "decimal commas": (SEMICOLONS.replace(".", ","), "comma was read as the decimal"),
    "quoted decimal commas": (re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CSV), "decimal mark"),
    "declared separator": ("sep=|\n" + CSV.replace(",", "|"), "vertical bars"),
    "all quoted": (TRIAL.to_csv(index=False, quoting=csv.QUOTE_ALL), None),
    "spaces around cells": (CSV.replace(",", " ,\xa0"), None),
    "header in capitals": (f"{HEADER.upper().replace(',', ' , ')}\n{BODY}", None),
    "title": (f"Trial, final data\n\n{CSV}", "Skipped row 1 above the header"),
    "export details": (f"Project,Trial\nRows,60\n\n{CSV}", "Skipped rows 1 and 2"),
    "group names": (f",Doses,,Outcomes,\n{CSV}", "above the header"),
    "units": (f"{HEADER}\n,count,days,share,\n{BODY}", "as units"),
    "no units": (f"{HEADER}\n,-,-,-,-\n{BODY}", "as units"),
    "empty rows": (CSV.replace("\n", "\n\n,,,,\n \n", 3), None),
    "empty columns": ("".join(f",{line},,\n" for line in CSV.splitlines()), None),
    "repeated header": (CSV.replace("\nNone", f"\n{HEADER}\nNone", 1), "repeated header"),
    "totals": (f"{CSV}Total,{SUMS}\n", "totals in row 62"),
    "totals without a label": (f"{CSV},{SUMS}\n", "totals in row 62"),
    "totals first": (f"{HEADER}\nTOTAL,{SUMS}\n{BODY}", "totals in row 2"),
    "means": (f"{CSV}\nOverall mean,3,1.5,0.6,0.5\nSD,2,1,0.1,0.5\n", "rows 63 and 64"),
    "footnote": (f"{CSV}\n* Visits as delivered\n", "below the data"),
    "percent signs": (TRIAL.assign(share=TRIAL["share"].map("{:.0%}".format)).to_csv(), "40%"),
    "row names of R": (
        TRIAL.rename(index=str).to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC),
        "spaces",
    ),
}


@pytest.mark.parametrize("case", SAME_TABLE)
def test_the_file_gives_the_clean_table_and_says_what_was_assumed(case):
    content, note = SAME_TABLE[case]
    table = read(content)
    assert_is_trial(table)
    assert note in " ".join(table.notes) if note else not table.notes


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1251", ["Центральная больница", "Северная поликлиника"]),
        ("cp932", ["東京の中央病院", "さくらクリニック"]),
    ],
)
def test_code_pages_of_other_scripts(page, names):
    table = read(f"site,y\n{names[0]},1\n{names[1]},2\n".encode(page))
    assert texts(table.labels("site")) == names


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ('x,y\n"1,234.5",1\n"12,000",2', [1234.5, 12000]),
        ('x,y\n"1,234",0.5\n900,2', [1234, 900]),
        ('x,y\n"1,23,456",1\n900,2', [123456, 900]),
        ("x;y\n1.234,5;1\n12.000;2", [1234.5, 12000]),
        ("x;y\n1.234;0,5\n900;2", [1234, 900]),
        ("x;y\n1,234;0,5\n900;2", [1.234, 900]),
        ("x;y\n1\u202f234,5;1\n12 000;2", [1234.5, 12000]),
        ("x;y\n1'234.5;1\n900;2", [1234.5, 900]),
        ("x,y\n1.234,1\n2.5,2", [1.234, 2.5]),
        ("x,y\n−1.5,1\n+2E3,2", [-1.5, 2000]),
    ],
)
def test_thousands_separators_and_decimal_marks(content, values):
    assert_array_equal(read(content).numbers("x"), values)


@pytest.mark.parametrize(
    ("content", "cell"),
    [
        ('x,y\n"1,234",1\n900,2', "1,234"),
        ("x;y\n1.234;1\n900;2", "1.234"),
        ('x,answers\n1.250,"1,2"\n2.375,"2,3"', "1.250"),
    ],
)
def test_a_mark_that_the_file_does_not_settle_is_refused(content, cell):
    with pytest.raises(LagoError, match=f"Row 2 of column 'x' holds '{cell}'.*or thousands"):
        read(content).numbers("x")


def test_a_dot_that_only_another_column_settles_between_semicolons_is_noted():
    assert "dot in numbers like 1.234" in read("x;wave\n1.250;2024.1\n900;2024.2").notes[-1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (BODY, "has no header"),
        (SMALL + "E,2,0,5\n", "Row 6 .* has 4 cells"),
        (SMALL + "E,0.5\nF,1,0.5\n", "Row 6 .* has only 2"),
        (SMALL.replace("B", '"B'), "Row 3 .* quotation mark"),
        (SMALL.replace("B", '"B').replace("D", 'D"'), "Row 3 .* quotation mark"),
        (CSV.encode("utf-16")[:-1], "cut short"),
    ],
    ids=range(7),
)
def test_a_file_whose_cells_cannot_be_placed_is_refused(content, message):
    with pytest.raises(LagoError, match=message):
        read(content)


def test_subtotals_are_left_out_when_they_add_up():
    block = "A,1,10\nB,2,20\nC,4,35\n"
    table = read(f"site,events,n\n{block}Stage 1 total,7,65\n{block}Stage 2 total,7,65\n")
    assert table.rows.tolist() == [2, 3, 4, 6, 7, 8]


@pytest.mark.parametrize("last", ["Total Care Clinic,2,0.5", "E,10,0.5", "N,1,0.5", "D,,"])
def test_a_last_row_of_data_is_kept(last):
    assert len(read(SMALL + last)) == 5


def test_a_first_row_with_words_for_numbers_is_reported_and_not_skipped_as_units():
    table = read(SMALL.replace("\n", "\nB,two,half\n", 1))
    with pytest.raises(LagoError, match="Row 2 of column 'visits' holds 'two'"):
        table.numbers("visits")


def test_a_bad_cell_is_reported_by_its_row_in_the_file():
    table = read("A title\n\n" + SMALL.replace("C,3", "\nC,1O"))
    with pytest.raises(LagoError, match="Row 7 of column 'visits' holds '1O', which is not a n"):
        table.numbers("visits")


def test_columns_of_one_name_are_never_used_unasked():
    table = read("x,x,Y,y\n1,2,3,4\n")
    with pytest.raises(LagoError, match="more than one column called 'x'"):
        table.numbers("x")
    assert table.numbers("x (column 2)") == [2]
    assert (table.numbers("Y"), table.numbers("y ")) == ([3], [4])
    with pytest.raises(LagoError, match="could be 'Dose' or 'DOSE'"):
        read("Dose,DOSE\n1,2\n").numbers("dose")


def test_merged_spellings_are_noted():
    assert "'North' and 'north'" in read("site,y\nNorth,1\nnorth,2\nSouth,3").notes[0]


def test_text_without_quotes_is_split_as_the_csv_module_splits_it():
    rng = np.random.default_rng(0)
    for _ in range(300):
        text = "a,b" + "".join(rng.choice([*",,,é1 '=", "\n", "\r\n", "\r"], rng.integers(30)))
        quick, _ = delimited.split_text(b"sep=,\n" + text.encode(), "t")
        slow = delimited._grid(delimited._records(text.encode(), ",", "t"), "t")
        assert quick.head(99) == slow.head(99) and [*quick.lengths] == [*slow.lengths], text
