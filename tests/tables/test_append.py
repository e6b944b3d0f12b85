"""Adding the next stage's rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from lago_app.tables import append_table, table_of
from lago_core import LagoError
from tests.tables.making import CSV, TRIAL, read, texts


def patients(seed):
    """Rows of so few kinds that any two samples share them all."""
    random = np.random.default_rng(seed)
    site = random.integers(0, 6, 300)
    return table_of(pd.DataFrame({"site": site, "y": random.integers(0, 2, 300)}))


def test_columns_are_matched_by_name():
    joined = append_table(read("site,dose,old\nA,1,x\n"), read("new;DOSE ;Site\ny;2,5;B\n"))
    assert joined.table.frame.to_dict("list") == {
        "site": ["A", "B"],
        "dose": ["1", "2.5"],
        "old": ["x", ""],
        "new": ["", "y"],
    }
    assert (joined.missing, joined.added, joined.repeated) == (("old",), ("new",), 0)


def test_files_of_different_conventions_mean_the_same_once_joined():
    first = read("site,share,done\n7.0,40%,Yes\n8.0,50%,No\n")
    table = append_table(first, read("site;share;done\n7;0,6;1\n")).table
    assert texts(table.labels("site")) == ["7", "8", "7"]
    assert_array_equal(table.numbers("share"), [0.4, 0.5, 0.6])
    assert_array_equal(table.numbers("done"), [1, 0, 1])


def test_the_same_rows_in_another_spelling_and_order_are_noticed():
    again = TRIAL[::-1].assign(screened=TRIAL["screened"].map({1: "yes", 0: "no"}))
    joined = append_table(read(CSV), table_of(again))
    assert (joined.repeated, joined.looks_repeated, len(joined.table)) == (60, True, 120)


def test_percentages_added_to_fractions_are_noted():
    old = table_of(TRIAL[:30])
    assert append_table(old, table_of(TRIAL[30:])).table.notes == ()
    joined = append_table(old, table_of(TRIAL[30:].eval("share = 100 * share")))
    (note,) = joined.other_units
    assert note.startswith("In 'share'")
    assert note in joined.table.notes


def test_a_cumulative_export_is_noticed():
    assert append_table(table_of(TRIAL[:30]), table_of(TRIAL)).looks_repeated


def test_other_patients_who_look_alike_raise_no_alarm_but_the_same_ones_do():
    assert not any(append_table(patients(0), patients(n)).looks_repeated for n in range(1, 20))
    assert append_table(patients(0), patients(0)).looks_repeated


@pytest.mark.parametrize(
    ("new", "message"), [("a,b\n1,2", "none of the study's columns"), ("DOSE,Dose\n1,2", "both")]
)
def test_columns_that_cannot_be_matched_are_refused(new, message):
    with pytest.raises(LagoError, match=message):
        append_table(read("site,dose\nA,1"), read(new))
