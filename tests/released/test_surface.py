"""Whatever was released stays: names, arguments, flags, pages, and the keys of files and JSON."""

import json
import re
import tomllib
from pathlib import Path
from zipfile import ZipFile

import pytest

from lago_app import read_columns
from lago_app.intake.files import load_study
from lago_app.schema.design import read_design
from lago_app.schema.files import write_settings
from tests.released.surface import DESIGN, STUDIES, surface

RELEASED = set(json.loads(Path(__file__).with_name("surface.json").read_text("utf-8")))


def test_nothing_released_is_gone_and_no_old_call_needs_a_new_argument():
    now = surface()
    assert sorted(RELEASED - now) == []
    required = [line for line in now - RELEASED if re.search(r"\(\w+: \w+\)$", line)]
    assert [line for line in required if line.split("(")[0] in RELEASED] == []


@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.name)
def test_a_released_study_opens_with_every_key_and_its_seal(path):
    with ZipFile(path) as archive:
        written = tomllib.loads(archive.read("study.toml").decode())
    study = load_study(path)
    assert tomllib.loads(study.settings_file(written["data"]["path"]).decode()) == written
    assert [record.intact for record in study.settings.decisions] == [True]


def test_released_steps_and_subgroups_give_the_same_rows():
    """Twelve centers start in threes, in months 2 to 5, and have 40 patients in each of four."""
    goals, wedge = STUDIES
    rows = read_columns(wedge)
    assert (len(rows["site"].levels), len(rows["day"].levels)) == (12, 4)
    assert list(rows["patients"]) == [40] * 48
    assert sum(rows["visits"] > 0) == 3 * (3 + 2 + 1)
    assert len(read_columns(goals, "Remote")["score"]) == 192 / 2


def test_a_released_design_opens_with_every_key():
    written = write_settings(read_design(DESIGN.read_bytes(), DESIGN.name))
    assert tomllib.loads(written.decode()) == tomllib.loads(DESIGN.read_text("utf-8"))
