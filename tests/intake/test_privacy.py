"""Nothing that identifies a patient goes into what a team sends on."""

import io
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

from lago_app.analysis.recording import is_recorded, record_of, with_record
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import adding, privacy
from lago_app.intake.files import Study, pack_study, unpack_study
from lago_app.intake.intake import new_study
from lago_app.render import script, web
from lago_app.schema.files import write_settings
from lago_app.schema.study import StudyCovariate, StudyGoal
from lago_app.tables import read_table
from lago_app.views import report as contents
from lago_app.views.notices.listing import notices

SECRETS = ["Zawadi", "Qwerty", "HIV", "0712", "MRN-"]


def content():
    rng, rows = np.random.default_rng(0), np.arange(240)
    frame = pd.DataFrame({
        "site": rows % 12,
        "patient": [f"MRN-{n // 2}" for n in rows],
        "who": [f"Zawadi {chr(97 + n % 26)}{chr(97 + n // 26)}" for n in rows],
        "contact": [f"0712 {345000 + n}" for n in rows],
        "remark": ["HIV+ withdrew" if n == 7 else "" for n in rows],
        "visits": rows % 12 % 5,
    })  # fmt: skip
    frame["site"] = frame["visits"] = rows // 20
    frame["score"] = (50 + frame.visits + rng.normal(0, 4, 240)).round(1)
    frame.loc[9, "who"] = "ZAWADI aa"
    return (frame.to_csv(index=False) + "Zawadi Qwerty withdrew; HIV+\n").encode()


@pytest.fixture(scope="module")
def study():
    new = new_study(read_table(content(), "t.csv"), "t.csv", content(), "score", ["visits"])
    left_out = {
        "who": ("Zawadi ba", "Qwerty O'Neil"),
        "remark": ("HIV+ withdrew",),
        "patient": ("MRN-50",),
    }
    settings = new.settings.changed("prepare", leave_out=left_out)
    settings = settings.changed_item("components", 0, placeholder=False)
    return Study(replace(settings, goal=StudyGoal(target=55)), new.table)


def recorded(study):
    analysis = StudyAnalysis(study)
    said = [notice.message for notice in notices(analysis)]
    assert any("Qwerty" in message for message in said)
    return record_of(analysis, "", said, datetime(2025, 1, 1)), said


def leaks(text):
    return [secret for secret in SECRETS if secret.casefold() in text.casefold()]


def report(study):
    analysis = StudyAnalysis(study)
    return web.html(contents.report(analysis)) + script.whole(analysis)


def test_a_report_and_a_record_give_counts_and_no_cell(study):
    record, _ = recorded(study)
    study = Study(with_record(study.settings, record), study.table)
    assert not leaks(str(record))
    assert is_recorded(study)
    assert not leaks(written := report(study))
    assert "2 chosen values" in written
    other = study.settings.changed(
        "prepare", leave_out=study.settings.prepare.leave_out | {"patient": ("MRN-51",)}
    )
    assert not is_recorded(Study(other, study.table))


def test_a_note_in_an_analysed_column_stays_out_of_the_report():
    frame = pd.read_csv(io.BytesIO(content())).dropna(subset="score").astype({"score": object})
    frame = frame[["site", "visits", "score"]].assign(job=["farmer", "trader"] * 120)
    frame.loc[4, "score"], frame.loc[7, "job"] = "Qwerty died", "wife of Zawadi"
    text = frame.to_csv(index=False).encode()
    new = new_study(read_table(text, "t.csv"), "t.csv", text, "score", ["visits"])
    settings = new.settings.changed("prepare", missing={"score": ("Qwerty died",)})
    settings = replace(settings, covariates=(StudyCovariate("job"),), goal=StudyGoal(target=55))
    written = report(Study(settings.changed_item("components", 0, placeholder=False), new.table))
    assert not leaks(written) and "Job: trader" in written


def test_an_older_record_keeps_its_seal_and_shows_no_cell(study):
    record, said = recorded(study)
    notes = ["Skipped row 9 below the data, starting with 'Zawadi Qwerty withdrew; HIV+'."]
    settings = record.settings | {
        "prepare": {"leave_out": {"who": ["Qwerty O'Neil"], "gone": ["Zawadi"]}}
    }
    settings["data"] = settings["data"] | {"notes": notes}
    record = replace(record, settings=settings, warnings=tuple(said))
    record = replace(record, seal=record.fingerprint)
    older = with_record(study.settings.changed("data", notes=tuple(notes)), record)
    assert not leaks(report(Study(older, study.table)))
    assert older.decisions[0].intact
    assert not leaks(write_settings(privacy.to_send(Study(older, study.table)).settings).decode())


def test_the_study_to_send_gives_the_same_answer_from_the_used_columns_alone(study):
    packed = pack_study(privacy.to_send(study))
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        assert not leaks("".join(archive.read(name).decode() for name in archive.namelist()))
    sent = unpack_study(packed, "sent.lago")
    assert set(sent.table.columns) == {"site", "patient", "visits", "score"}
    ours, theirs = (StudyAnalysis(s).decision.recommendation for s in (study, sent))
    assert (ours.package, ours.mean) == (theirs.package, pytest.approx(theirs.mean))


def test_identifiers_are_noticed_by_their_cells_and_stay_out_of_later_stages(study):
    plain = Study(study.settings.changed("prepare", leave_out={}), study.table)
    assert privacy.identifying(plain) == ["who", "contact"]
    without = privacy.without_columns(plain, ["who", "contact"])
    grown = adding.with_stage(without, read_table(content(), "u.csv"), "u.csv").study
    assert "who" not in grown.table.columns
    assert not privacy.identifying(grown)
