"""Files as trial teams' programs write them: read right, or refused for the true cause."""

import datetime as dt
import io
import re
import struct
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lago_app.tables import isolation
from lago_core import LagoError
from tests.tables import making
from tests.tables.making import ROWS, SAMPLES, assert_is_trial, column, r_vector, read, texts

NAN = np.nan


def labelled(form, values, labels):
    if form == "rds":
        names = r_vector(list(labels), names=list(labels.values()))
        return making.rds(making.r_frame({"x": r_vector(values, labels=names)}))
    return making.readstat(form, pd.DataFrame({"x": values}), variable_value_labels={"x": labels})


@pytest.mark.parametrize("form", ["dta", "sav", "rds"])
def test_one_dont_know_does_not_turn_yes_and_no_round(form):
    table = read(labelled(form, [1, 2, 3], {1: "Yes", 2: "No", 3: "Don't know"}))
    assert_array_equal(table.numbers("x"), [1, 0, NAN])
    assert "'Don't know' count as missing" in table.notes[-1]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1 = Poor|5 = Good|7 = Refused|8 = Don’t know", [1, 5, NAN, NAN]),
        ("0|100|77 = Don't know|-9 = Not applicable", [0, 100, NAN, NAN]),
        ("1 = Yes|2 = No|9 = Keine Angabe", [1, 0, NAN]),
        ("0 = Refused|1 = Accepted", [0, 1]),
        ("1 = Disagree|2 = Unsure|3 = Agree", [1, 2, 3]),
        ("0 = No|1 = Partly|2 = Yes", [0, 1, 2]),
    ],
)
def test_codes_for_no_answer_are_missing_and_points_of_a_scale_are_not(cells, values):
    assert_array_equal(column(*cells.split("|")).numbers("x"), values)


def test_a_third_answer_beside_yes_and_no_is_refused():
    with pytest.raises(LagoError, match="'3 = Sometimes', beside yes and no"):
        column("1 = Yes", "2 = No", "3 = Sometimes").numbers("x")


@pytest.mark.parametrize(
    "ordered",
    [
        "6 weeks|3 months|12 months|2 years",
        "Baseline|Day 30|Week 6|Month 3|Endline",
        "enrolment_arm_1|week_6_arm_1|month_3_arm_1",
        "Screening (Arm 1: Usual)|6-week follow-up (Arm 1: Usual)|3-month follow-up (Arm 1: Usual)",
        "6 semanas|3 meses",
        "baseline|midline|endline",
        "pre|post",
    ],
)
def test_visits_are_in_order_of_time(ordered):
    levels = tuple(ordered.split("|"))
    assert column(*sorted(levels)).times("x").levels == levels


def spss_seconds(*day):
    return (dt.date(*day) - dt.date(1582, 10, 14)).days * 86_400.0


@pytest.mark.parametrize(
    ("form", "display", "values", "shown"),
    [
        ("dta", "%tm", [767, 768], ["2023-12", "2024-01"]),
        ("dta", "%tq", [255, 256], ["2023-Q4", "2024-Q1"]),
        ("dta", "%tw", [3327, 3328], ["2023-W52", "2024-W01"]),
        (
            "sav",
            "MOYR8",
            [spss_seconds(2023, 12, 1), spss_seconds(2024, 1, 1)],
            ["2023-12", "2024-01"],
        ),
        (
            "sav",
            "QYR8",
            [spss_seconds(2023, 10, 1), spss_seconds(2024, 1, 1)],
            ["2023-Q4", "2024-Q1"],
        ),
        ("xport", "DATE9.", [23375, 23376], ["2023-12-31", "2024-01-01"]),
    ],
)
def test_months_and_quarters_of_statistics_programs(form, display, values, shown):
    frame = pd.DataFrame({"x": np.array(values[::-1], float)})
    table = read(making.readstat(form, frame, variable_format={"x": display}))
    assert list(table.times("x").levels) == shown


def test_an_impossible_date_matters_only_in_its_own_column():
    frame = pd.DataFrame({"y": [1, 2, 3], "day": [1.39e10, 1.391e10, 9e13]})
    table = read(making.readstat("sav", frame, variable_format={"day": "DATE11"}))
    assert_array_equal(table.numbers("y"), [1, 2, 3])
    with pytest.raises(LagoError, match=r"Row 3 .* not a date"):
        table.times("day")


@pytest.mark.parametrize(
    ("value", "display"), [(3e6, "yyyy-mm-dd"), (1e12, "yyyy-mm-dd"), (1e15, "[h]:mm:ss")]
)
def test_an_impossible_date_in_a_workbook(value, display):
    book = making.workbook(Data=[["y", "day"], [1, dt.date(2024, 1, 5)], [2, value]])
    book["Data"]["B3"].number_format = display
    table = read(making.saved(book))
    assert table.frame.to_numpy().tolist() == [["1", "2024-01-05"], ["2", f"{value:.0f}"]]


def test_an_error_of_a_newer_excel_is_an_empty_cell():
    content = making.xlsx(Data=[["y", "x"], [1, "#N/A"], [2, 3], [3, 4]])
    spilt = changed(content, "xl/worksheets/sheet1.xml", lambda x: x.replace(b"#N/A", b"#SPILL!"))
    assert_array_equal(read(spilt).numbers("x"), [NAN, 3, 4])


def test_a_workspace_with_a_model_a_function_and_odd_cells():
    """samples/README.md has the R that wrote it."""
    table = read((SAMPLES / "workspace.RData").read_bytes())
    assert texts(table.labels("site")) == ["1", "1", None, "2", "2", "3"]
    assert_array_equal(table.numbers("visits"), range(6))
    assert table.orders == {"phase": ("pilot", "main", "scale")}


@pytest.mark.parametrize("cells", ['1|"1,2"|3|"2,3"', '"1,2,4"|"1,3"', '2|"1, 3"|1'])
def test_ticked_boxes_are_no_decimals(cells):
    table = read("race,y\n" + "".join(f"{cell},1.5\n" for cell in cells.split("|")))
    assert texts(table.labels("race")) == cells.replace('"', "").split("|")
    assert not table.is_numeric("race")
    with pytest.raises(LagoError, match="ticked boxes"):
        table.numbers("race")


@pytest.mark.parametrize(
    ("content", "values"),
    [("x;y\n1,5;1\n2;1\n2,5;1", [1.5, 2, 2.5]), ("x;y\n1,2;7,1\n2;1\n2,3;1", [1.2, 2, 2.3])],
)
def test_decimal_commas_are_no_ticked_boxes(content, values):
    assert_array_equal(read(content).numbers("x"), values)


@pytest.mark.parametrize("gap", ",;\t ")
@pytest.mark.parametrize("names", ["123", "pqr"])
def test_row_names_of_r_do_not_shift_the_columns(gap, names):
    rows = "".join(f'"{name}",{7 - i},{i}\n' for i, name in enumerate(names))
    assert_array_equal(read(f'"x","y"\n{rows}'.replace(",", gap)).numbers("x"), [7, 6, 5])


def test_a_separator_that_ends_each_row_does_not_shift_the_columns():
    assert_array_equal(read('"id";"x"\n"1";"7";\n"2";"6";\n"3";"5";\n').numbers("x"), [7, 6, 5])


@pytest.mark.parametrize("header", ["x,y", "x,y,"])
def test_a_header_that_may_have_shifted_is_refused(header):
    with pytest.raises(LagoError, match=r"row\.names = FALSE"):
        read(f"{header}\n1,7,0\n2,6,1\n3,5,2\n")


@pytest.mark.parametrize(
    "header",
    [
        "site,Baseline,,Endline,\n,n,events,n,events",
        ",Baseline,,Endline,\nsite,n,events,n,events",
        "Trial\n\nsite,Baseline,Baseline,Endline,Endline\nsite,n,events,n,events",
    ],
)
def test_a_header_in_two_rows(header):
    table = read(f"{header}\nA,50,14,60,19\nB,51,15,61,11\nC,52,13,62,17\n")
    assert table.columns == ["site", "Baseline n", "Baseline events", "Endline n", "Endline events"]
    assert_array_equal(table.numbers("endline events"), [19, 11, 17])


def changed(content, part, edit):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return making.zipped(parts | {part: edit(parts[part])})


def test_cells_merged_downwards_in_open_document():
    frame = pd.DataFrame({"y": [1, 2, 3, 4], "site": ["A", "", "", "B"]})

    def merge(xml):
        return re.sub(rb'(office:string-value="A")', rb'\1 table:number-rows-spanned="3"', xml)

    table = read(changed(making.ods(frame), "content.xml", merge))
    assert texts(table.labels("site")) == ["A", "A", "A", "B"]


@pytest.mark.parametrize("stored", [b"<v></v>", b"<v>0</v>", b""])
def test_formulas_that_were_never_calculated_are_named(stored):
    content = making.xlsx(Data=[["x", "twice"], [1, "=2*A2"], [2, "=2*A3"], [3, "=2*A4"]])
    sheet = "xl/worksheets/sheet1.xml"
    table = read(changed(content, sheet, lambda xml: re.sub(rb"<v ?/>|<v></v>", stored, xml)))
    assert_array_equal(table.numbers("x"), [1, 2, 3])
    with pytest.raises(LagoError, match=r"Row 2 of column 'twice'.*never calculated"):
        table.numbers("twice")


def test_formulas_that_were_calculated_count_as_their_result():
    content = making.xlsx(Data=[["x", "twice"], [1, "=2*A2"], [1, "=2*A3"]])
    sheet = "xl/worksheets/sheet1.xml"
    table = read(changed(content, sheet, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>2</v>", xml)))
    assert_array_equal(table.numbers("twice"), [2, 2])


def with_bytes(content, part, mark, offset, new):
    """A zip with other bytes in one part's local header or directory entry."""
    distance = {b"PK\x03\x04": 30, b"PK\x01\x02": 46}[mark]
    entries = (found.start() - distance for found in re.finditer(re.escape(part), content))
    at = next(at for at in entries if content[at : at + 4] == mark) + offset
    return content[:at] + new + content[at + len(new) :]


@pytest.mark.parametrize(
    "oddity",
    [
        (b"_rels/.rels", b"PK\x03\x04", 10, b"\x01\x02"),
        (b"xl/workbook.xml", b"PK\x03\x04", 32, b"\\"),
        (b"docProps/app.xml", b"PK\x01\x02", 16, b"\x01\x02\x03\x04"),
        (b"xl/worksheets/sheet1.xml", b"PK\x01\x02", 24, struct.pack("<I", 1)),
    ],
    ids=["time", "backslash", "checksum of an unused part", "stated size"],
)
def test_a_workbook_whose_zip_is_untidy(oddity):
    assert_is_trial(read(with_bytes(making.xlsx(Data=ROWS), *oddity)))


def test_cells_that_fail_their_checksum_are_refused():
    oddity = b"xl/worksheets/sheet1.xml", b"PK\x01\x02", 16, b"\x01\x02\x03\x04"
    with pytest.raises(LagoError, match="damaged"):
        read(with_bytes(making.xlsx(Data=ROWS), *oddity))


def test_a_fault_in_a_reader_is_not_blamed_on_the_file():
    with pytest.raises(LagoError, match=r"AttributeError.*the fault is ours") as refusal:
        options = {"reader": "absent", "most_rows": 9, "most_cells": 99}
        isolation.parse("readstat", "file", "a Stata file", making.FORMATS["dta"](), **options)
    assert "damaged" not in str(refusal.value)
