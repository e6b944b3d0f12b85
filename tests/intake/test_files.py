"""Saving and opening studies."""

import math
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from msgspec import inspect

from lago_app.intake.files import Study, load_study, pack_study, unpack_study, unstored
from lago_app.schema.study import Settings
from lago_app.tables import table_of
from lago_core import LagoError
from tests.cli.studies import lago, result_of
from tests.tables.making import CSV, ROWS, assert_is_trial, xlsx, zipped

SAMPLES = Path(__file__).with_name("samples")
AWKWARD = ["", " a ", "NA", "01", "1,5", "40%", "Total", "=A1", "'=A1", "''-", '"', "a\r\nb", "\r"]
AWKWARD += ["\0", "\ufeff", "\x7f", "\\", "'''", "é", "e\u0301", "sep=;", "\u2028", "2024-01-01"]
SMALL = 'format = 1\noutcome.column = "share"\n'

text = st.sampled_from(AWKWARD) | st.text(max_size=5)
SIMPLE = {
    inspect.StrType: text,
    inspect.IntType: st.integers(),
    inspect.FloatType: st.floats(allow_nan=False, allow_infinity=False),
    inspect.BoolType: st.booleans(),
    inspect.NoneType: st.none(),
    inspect.AnyType: text | st.integers(),
}


def values_of(kind):
    """Any value of a type, so that a new setting is tried without a word here."""
    match kind:
        case inspect.StructType():
            return st.builds(kind.cls, **{f.name: values_of(f.type) for f in kind.fields})
        case inspect.UnionType():
            return st.one_of(*map(values_of, kind.types))
        case inspect.LiteralType():
            return st.sampled_from(kind.values)
        case inspect.TupleType():
            return st.tuples(*map(values_of, kind.item_types))
        case inspect.VarTupleType():
            return st.lists(values_of(kind.item_type), max_size=2).map(tuple)
        case inspect.DictType():
            return st.dictionaries(text, values_of(kind.value_type), max_size=2)
    return SIMPLE[type(kind)]


@st.composite
def tables(draw):
    names = draw(st.lists(text, max_size=3))
    row = st.lists(text, min_size=len(names), max_size=len(names))
    rows = draw(st.lists(row, max_size=4 if names else 0))
    return table_of(pd.DataFrame(rows, columns=names))


@settings(
    max_examples=120,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(values_of(inspect.type_info(Settings)), tables())
def test_saving_and_reopening_changes_nothing(chosen, table):
    study = Study(unstored(chosen), table)
    reopened = unpack_study(pack_study(study), "study.lago")
    # Unlike equality, repr tells 1 from 1.0 and from True.
    assert repr(reopened.settings) == repr(study.settings)
    assert reopened.table.frame.equals(table.frame)


@pytest.mark.parametrize("name", ["format-1.toml", "format-1.lago"])
def test_files_of_format_1_keep_their_meaning(name):
    """The table's means are 10 + 2·visits + 3·days + volume, 1 more in São Tomé and in month 2."""
    result = result_of(lago("analyze", SAMPLES / name, "--json"))
    estimates = {term: found["estimate"] for term, found in result["coefficients"].items()}
    expected = {"intercept": 10, "visits": 2, "days": 3, "visits:days": 0, "volume": 1}
    expected |= {"site[S2]": 0, "site[S3]": 0, "site[São Tomé]": 1, "month[2]": 1}
    assert estimates == pytest.approx(expected, abs=1e-9)
    assert result["recommendation"]["package"] == pytest.approx({"visits": 6, "days": 4 / 3})
    assert math.isclose(result["recommendation"]["cost"], 6 * 40 + 150 * 4 / 3)


def test_a_saved_study_holds_the_settings_of_its_study_file():
    toml, saved = (load_study(SAMPLES / name) for name in ("format-1.toml", "format-1.lago"))
    assert (saved.settings, saved.table.checksum) == (toml.settings, toml.table.checksum)


@pytest.mark.parametrize("path", ["trial.csv", "../{name}/trial.csv", "{folder}/trial.csv"])
def test_a_saved_study_never_reads_a_file_beside_it(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trial.csv").write_bytes(CSV.encode())
    text = f"{SMALL}data.path = '{path.format(name=tmp_path.name, folder=tmp_path)}'"
    (tmp_path / "study.toml").write_text(text)
    assert_is_trial(load_study(tmp_path / "study.toml").table)
    (tmp_path / "study.lago").write_bytes(zipped({"study.toml": text}))
    with pytest.raises(LagoError, match="does not hold its table"):
        load_study(tmp_path / "study.lago")


def test_a_folder_zipped_by_hand_opens():
    members = {"trial/study.toml": f"{SMALL}data.path = 'rows.csv'", "trial/rows.csv": CSV}
    content = zipped(members | {"__MACOSX/trial/study.toml": ""})
    assert_is_trial(unpack_study(content, "trial.zip").table)


@pytest.mark.parametrize(
    ("members", "cause"),
    [({"data.csv": CSV}, "not a saved study"), ({"study.toml": "format = 2"}, "Upgrade")],
)
def test_an_archive_that_cannot_be_opened(members, cause):
    with pytest.raises(LagoError, match=cause):
        unpack_study(zipped(members), "study.lago")


def test_data_replaces_the_table_of_a_saved_study(tmp_path):
    (tmp_path / "new.csv").write_bytes(f"A title\n{CSV}".encode())
    study = load_study(SAMPLES / "format-1.lago", tmp_path / "new.csv")
    assert_is_trial(study.table)
    assert (study.settings.data.source, study.settings.data.notes) == ("new.csv", study.table.notes)


def test_the_path_is_relative_to_the_study_and_may_be_written_on_windows(tmp_path):
    shutil.copytree(SAMPLES, tmp_path / "data")
    (tmp_path / "study.toml").write_text(f"{SMALL}data.path = 'data\\format-1.csv'")
    assert load_study(tmp_path / "study.toml").settings.data.source == "format-1.csv"


def test_without_a_named_sheet_the_one_with_the_study_s_columns_is_read(tmp_path):
    log = [["item", "spent"], *[[number, 2.5] for number in range(500)]]
    (tmp_path / "trial.xlsx").write_bytes(xlsx(Empty=[], Spending=log, Patients=ROWS))
    (tmp_path / "study.toml").write_text(f"{SMALL}data.path = 'trial.xlsx'")
    assert load_study(tmp_path / "study.toml").table.sheet == "Patients"
