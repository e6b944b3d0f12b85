"""The study file's text. tests/cli/test_bad_input.py has the messages for common faults."""

import copy
import math
import re
import tomllib
from pathlib import Path

import pytest
import tomli_w

from lago_app.schema.keys import declared
from lago_app.schema.records import Record
from lago_app.schema.study import Scenario, read_settings
from lago_core import LagoError
from scripts import key_tables

TEXT = (Path(__file__).with_name("samples") / "format-1.toml").read_text(encoding="utf-8")
DOCUMENT = tomllib.loads(TEXT)
LABELS = ("control", "at", "center", "period")


def places(value, path=()):
    """The path to every table, list and value."""
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for key, item in items:
        yield (*path, key), item
        if isinstance(item, dict | list):
            yield from places(item, (*path, key))


def with_value(path, value):
    document = inner = copy.deepcopy(DOCUMENT)
    for key in path[:-1]:
        inner = inner[key]
    inner[path[-1]] = value
    return tomli_w.dumps(document).encode()


def wrong_values(path, value):
    wrong = [math.nan, {"nonsense": 1}, [[[1]]]]
    if path[-1] not in LABELS or (path[0] == "data" and path[-1] != "control"):
        wrong += [1] if isinstance(value, str | bool) else ["1", True]
    return wrong


def test_every_wrong_type_is_refused_with_its_key():
    for path, value in places(DOCUMENT):
        key = [part for part in path if isinstance(part, str)][-1]
        for wrong in wrong_values(path, value):
            with pytest.raises(LagoError, match=f"^study.toml: .*{key}") as caught:
                read_settings(with_value(path, wrong), "study.toml")
            assert not re.search(r"[`$]", str(caught.value))


def test_every_misspelt_key_suggests_the_right_one():
    for path, value in places(DOCUMENT):
        if isinstance(key := path[-1], str):
            with pytest.raises(LagoError, match=f"Did you mean '{key}'"):
                read_settings(with_value((*path[:-1], key + key[-1]), value), "study.toml")


@pytest.mark.parametrize("name", key_tables.FILES)
def test_the_manual_has_every_key_as_it_is_declared(name):
    page = (key_tables.DOCS / name).read_text("utf-8")
    assert page == key_tables.current(name), "Run scripts/key_tables.py."
    tables = [key.table for key in declared(key_tables.FILES[name]).values() if key.table]
    for table in {*tables, key_tables.FILES[name]} - {Record, Scenario}:
        assert {*declared(table)} == {*table.__struct_fields__}, "Declare it with a Setting."


def test_the_manuals_example_is_read():
    page = (key_tables.DOCS / "study-file.md").read_text("utf-8")
    read_settings(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1].encode(), "the example")


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
    ],
    ids=["mark", "utf-16", "windows", "old mac"],
)
def test_the_file_as_editors_save_it(content):
    assert read_settings(content, "") == read_settings(TEXT.encode(), "")
