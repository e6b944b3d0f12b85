"""The report and the plan as a journal needs them, on the web and in Word."""

import io
import re

import docx
import pytest

from lago_app.analysis.study import StudyAnalysis
from lago_app.cli import main
from lago_app.intake.files import pack_study
from lago_app.render.word import word
from lago_app.ui.layout import PAGES
from lago_app.views.blocks import Document, Lead, Section
from lago_app.views.report import report
from lago_app.views.table import Column, Sideways, Table
from lago_core import simulation
from tests.app.driving import opened, ran, words
from tests.app.studies import AWKWARD, STUDIES, keep, kept
from tests.app.test_report import reported
from tests.running.wedges import ROWS, analysed

JACKKNIFE = {"variance": "jackknife"}


def tables_of(analysis):
    return {table.name: table.shown() for table in report(analysis).tables}


def test_word_has_what_the_web_page_has_under_its_own_styles(tmp_path):
    page = reported(STUDIES["awkward names"](), tmp_path)
    assert main(["report", str(tmp_path / "study.lago"), "-o", str(tmp_path / "r.DOCX")]) == 0
    file = docx.Document(tmp_path / "r.DOCX")
    cells = [cell.text for table in file.tables for row in table.rows for cell in row.cells]
    assert all(text in page.text for text in [*cells, *(p.text for p in file.paragraphs)])
    assert all(any(name in cell for cell in cells) for name in (AWKWARD["days"], AWKWARD["visits"]))
    captions = [p.text for p in file.paragraphs if p.style.name == "Caption"]
    numbers = [int(text.split()[1][:-1]) for text in captions if text.startswith("Table")]
    assert numbers == [*range(1, len(file.tables) + 1)]
    assert len(file.inline_shapes) == len(page.addresses) > 3
    headings = [p.text for p in file.paragraphs if p.style.name.startswith("Heading")]
    assert {"Methods", "What the data chose", "Appendix"} <= {*headings}


def test_control_characters_do_not_spoil_a_word_file():
    odd = "a\x00\x0b<w:p>&amp;"
    table = Table(odd, [{odd: odd}], odd)
    file = docx.Document(io.BytesIO(word(Document(odd, odd, [Section(odd, [Lead(odd), table])]))))
    assert file.tables[0].cell(1, 0).text == "a  <w:p>&amp;"


def test_the_plan_is_written_for_word(tmp_path):
    assert main(["simulate", "stepped-wedge", "--trials", "6", "-o", str(tmp_path / "p.docx")]) == 0
    text = " ".join(p.text for p in docx.Document(tmp_path / "p.docx").paragraphs)
    for phrase in (
        "cluster autocorrelation of 0.8",
        "at random",
        "whole trial, over its",
        "Hughes's",
    ):
        assert phrase in text
    assert not re.search(r"\d\.\d+ coaching", text)


def test_the_trial_is_described_as_pandas_would():
    rows = ROWS.assign(Age=20 + ROWS.index % 41, sex=["F", "M", "F"] * (len(ROWS) // 3), secret="x")
    tables, by_arm = tables_of(analysed(rows)), rows.groupby("arm")
    base = {row.pop("Characteristic"): row for row in tables["Baseline characteristics"]}
    low, middle, high = by_arm["Age"].quantile([0.25, 0.5, 0.75], interpolation="lower")["control"]
    assert base["Age, median (quartiles)"]["Control"] == f"{middle} ({low} to {high})"
    assert base["Sex: M"]["All"] == f"{len(rows) // 3} (33%)" and "secret" not in str(base).lower()
    mean, sd = by_arm["score"].agg(["mean", "std"]).loc["package"]
    assert tables["Outcomes and doses by arm"][0]["Intervention"] == f"{mean:.2f} ({sd:.2f})"
    first, *_, never, everyone = tables["Flow of centers and patients"]
    wave = rows[rows["site"].isin(["S01", "S02"])].groupby("arm").size()
    assert [*first.values()] == ["Period 2", "2", "2", *map(str, wave)]
    assert (never["Started in"], everyone["Centers"]) == ("Not started", "12")


def test_active_arms_are_not_pooled():
    arm = ROWS["arm"].where(
        ROWS["arm"] == "control", ROWS["site"].map(lambda s: "AB"[int(s[1:]) % 2])
    )
    tables = tables_of(analysed(ROWS.assign(arm=arm), model=JACKKNIFE))
    assert [row["Effect of"][:5] for row in tables["The whole effect"]] == ["Arm A", "Arm B"]
    assert tables["Tests of no effect"][1]["Test"].startswith("Arm B against control")
    assert [*tables["Outcomes and doses by arm"][0]][1:] == ["Control", "Arm A", "Arm B", "All"]


def test_periods_make_a_history_where_there_are_no_stages():
    analysis = analysed(ROWS, data={"stage": None})
    early = analysed(ROWS[ROWS["period"] <= 4], data={"stage": None}).fitted.fit
    assert analysis.history["4"].fit.coefficients() == early.coefficients() and not analysis.stages
    assert tables_of(analysis)["The cheapest package, by period"][-1]["After period"] == "6"


@pytest.mark.parametrize("shape", ["everything", "curves", "lower is better"])
def test_the_text_names_no_page_and_only_the_appendix_names_files_and_keys(shape):
    blocks = [b for b in report(StudyAnalysis(STUDIES[shape]())).blocks if hasattr(b, "text")]
    body = blocks[: [block.text for block in blocks].index("Appendix")]
    text = " ".join(block.text for block in body)
    assert not re.search(r"\.csv|\.xlsx|SHA-256|\b(model|goal|data)\.[a-z]|\bpage\b", text)
    assert not [title for title, _ in PAGES.values() if " " in title and f" {title}" in text]
    assert max(len(block.text.split()) for block in body) < 170


def test_whether_the_order_was_random_is_asked_once_and_used(home):
    study = analysed(ROWS, model=JACKKNIFE).study
    keep(home, study)
    app = opened("fit")
    before = app.header[0].value
    assert "order of starting drawn at random" in words(app)
    app = ran(app.button(key="randomized Yes").click())
    assert kept(home).settings.data.randomized and "drawn at random" not in words(app)
    assert app.header[0].value != before and pack_study(kept(home))
    own, plain = (StudyAnalysis(s).decision for s in (kept(home), study))
    assert own.recommendation.package == plain.recommendation.package
    assert own.overall.clear == (own.fit.tests["arms_adjusted"].p < 0.05)


def test_a_sideways_table_turns_its_words_and_keeps_its_numbers():
    power = Column("Power", lambda figure: f"{figure.value:.0%}", ("", "error"))
    rows = [
        {"Design": "LAGO", power: simulation.Figure(0.9, 0.01), Column("Centers"): 12},
        {"Design": "MOST", power: simulation.Figure(0.8, 0.02)},
    ]
    table = Sideways("Designs", rows)
    assert table.shown() == [
        {"Design": "Power", "LAGO": "90%", "MOST": "80%"},
        {"Design": "Centers", "LAGO": "12", "MOST": ""},
    ]
    assert table.flush_right == [False, True, True]
    assert table.numbers()["Power error"] == [0.01, 0.02]
