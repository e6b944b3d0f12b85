"""The report, its downloads, and the scripts that reproduce it."""

import base64
import hashlib
import io
import re
import runpy
import zipfile
from html.parser import HTMLParser
from xml.etree import ElementTree

import pandas as pd
import pytest
from PIL import Image

from lago_app.analysis.study import StudyAnalysis
from lago_app.cli import main
from lago_app.intake.examples import example
from lago_app.intake.files import Study, pack_study
from lago_app.intake.privacy import to_send
from lago_app.render import export, script, sheets
from lago_app.render.text import text
from lago_app.tables import table_of
from lago_app.views import methods
from lago_app.views.next_stage import centers
from lago_app.views.notices.listing import notices
from lago_app.views.report import report
from lago_app.views.settings_table import settings_record
from tests.app.driving import opened
from tests.app.studies import AWKWARD, STUDIES, clinics, keep, plain
from tests.running import wedges


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text, self.pieces = set(), [], "", []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data
        self.pieces += [data.strip()] * ("body" in self.tags)


def reported(study, folder):
    (folder / "study.lago").write_bytes(pack_study(study))
    assert main(["report", str(folder / "study.lago"), "-o", str(folder / "report.html")]) == 0
    return Parsed(folder / "report.html")


@pytest.mark.parametrize("shape", STUDIES)
def test_the_report_stands_alone_and_holds_every_warning(shape, tmp_path):
    study = STUDIES[shape]()
    report = reported(study, tmp_path)
    assert not report.tags & {"script", "link", "iframe", "b"}
    for address in report.addresses:
        kind, drawn = address.split(",")
        assert kind == "data:image/svg+xml;base64"
        assert "NaN" not in "".join(ElementTree.fromstring(base64.b64decode(drawn)).itertext())
    assert all(notice.message in report.text for notice in notices(StudyAnalysis(study)))
    assert report.text.index("The decision") < report.text.index("Did it work?")
    table = zipfile.ZipFile(tmp_path / "study.lago").read("data.csv")
    assert hashlib.sha256(table).hexdigest() in report.text


def test_the_report_keeps_users_text_and_holds_no_patient_row(tmp_path):
    report = reported(STUDIES["awkward names"](), tmp_path)
    assert all(name in report.text for name in AWKWARD.values())
    figures = set(re.findall(r"\d+\.\d\d\b", report.text))
    assert len(figures & {f"{score:.2f}" for score in clinics()["score"]}) < 20


@pytest.mark.parametrize("output", ["study.lago", "report.pdf", "absent/report.html"])
def test_a_report_that_cannot_be_written_harms_nothing(output, tmp_path, capsys):
    saved = pack_study(plain())
    (tmp_path / "study.lago").write_bytes(saved)
    assert main(["report", str(tmp_path / "study.lago"), "-o", str(tmp_path / output)]) == 2
    assert output.split("/")[-1] in capsys.readouterr().err
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [saved]


def test_the_methods_follow_the_settings():
    found = [methods.sections(StudyAnalysis(STUDIES[s]())) for s in ("binary", "everything")]
    simple, rich = (text([own]) for own, _ in found)
    for phrase in ("logit link", "by maximum likelihood", "model-based", "$300 per unit"):
        assert phrase in simple and phrase not in rich
    for phrase in ("Mancl", "days × visits", "90% power", "chance is 80%", "480x − 108x² + 16.8x³"):
        assert phrase in rich and phrase not in simple
    assert [len(references.view) for _, references in found] == [3, 4]


def test_each_setting_is_recorded_as_given_or_default():
    rows = settings_record(StudyAnalysis(STUDIES["everything"]()))
    record = {row["In the study file"]: (row["Value"], row["Source"]) for row in rows}
    assert record["model.variance"] == ("cluster-corrected", "given")
    assert record["model.estimator"] == ("quasi-likelihood", "default")
    assert record["confidence.level"] == ("0.95", "default")
    assert record["region: at"] == ("=south", "default")


def test_settings_are_in_the_appendix_and_the_first_page_has_all_that_a_decision_needs(tmp_path):
    reported(STUDIES["binary"](), tmp_path)
    html = (tmp_path / "report.html").read_text("utf-8")
    first, body, appendix = html.split('<div class="page">')
    assert "model.estimator" in appendix and "model.estimator" not in body
    for part in ("cheapest package is", "chance", "<img", "odds ratio", "360 patients", "$300 for"):
        assert part in first
    assert "<table" not in first


def test_charts_and_tables_download(home):
    keep(home, STUDIES["awkward names"]())
    assert len(opened("report", **{"fold Single tables and charts": True}).selectbox) == 2
    analysis = StudyAnalysis(STUDIES["awkward names"]())
    (spec,) = report(analysis).pictures[0].panels
    assert Image.open(io.BytesIO(export.png(spec))).width == 2 * export.WIDTH
    sheet = pd.read_csv(io.BytesIO(sheets.csv(centers.table(analysis))), encoding="utf-8-sig")
    planned = [plan.recommendation.cost for plan in analysis.centers.values() if plan.planned]
    assert sheet["Cost"].tolist() == pytest.approx(planned) and len(sheet) == 12
    assert sheet["Center"].iloc[-1] == "'@new" and "'=south" in sheet.iloc[:, -1].tolist()


def run_script(code, study, folder, monkeypatch):
    monkeypatch.chdir(folder)
    (folder / script.STUDY_FILE).write_bytes(pack_study(study))
    (folder / "analysis.py").write_text(code, "utf-8")
    return runpy.run_path("analysis.py")


def expected(analysis):
    decision = analysis.decision
    return {
        "trial": analysis.observed.trial.patients,
        "fit": decision.fit.coefficients(),
        "recommendation": decision.recommendation,
        "affordable": decision.within_budget,
        "picked": decision.recommendation and decision.recommendation.picked,
        "sure": decision.sure,
        "confidence_set": decision.confidence_set,
        "power": decision.outlook and decision.outlook.power,
        "centers": {n: c.recommendation for n, c in analysis.centers.items() if c.planned} or None,
    }


def assert_same(found, wanted):
    if isinstance(wanted, dict):
        assert list(found) == list(wanted)
        for key in wanted:
            assert_same(found[key], wanted[key])
    elif hasattr(wanted, "__dict__"):
        assert_same(*({k: v for k, v in vars(x).items() if k != "gap"} for x in (found, wanted)))
    elif wanted is None or isinstance(wanted, str | bool):
        assert found == wanted
    else:
        assert found == pytest.approx(wanted, rel=1e-6, abs=1e-9)


def results(names):
    names = names | {"trial": names["trial"].patients}
    return names | ({"fit": names["fit"].coefficients()} if "fit" in names else {})


@pytest.mark.parametrize("shape", STUDIES)
def test_the_steps_in_python_reproduce_the_analysis(shape, tmp_path, monkeypatch):
    analysis = StudyAnalysis(STUDIES[shape]())
    code = script.for_step(analysis, "next_stage")
    found = results(run_script(code, analysis.study, tmp_path, monkeypatch))
    for name, wanted in expected(analysis).items():
        if name != "confidence_set":
            assert_same(found.get(name), wanted)


def running_wedge():
    then = wedges.analysed(next_stage=wedges.SCHEDULE | {"explore": 0.4})
    return wedges.on_rows(wedges.recorded(then), wedges.ROWS.query("period <= 5")).study


def many_centers():
    rows = clinics().assign(center=[f"C{row // 5}" for row in range(360)])
    return Study(plain().settings, table_of(rows))


def drawn_labels(address):
    """What a chart writes on its marks, as against its axes and its key."""
    drawn = ElementTree.fromstring(base64.b64decode(address.split(",")[1]))
    marks = (g for g in drawn.iter() if "mark-text role-mark" in g.get("class", ""))
    return [label for group in marks for label in group.itertext()]


@pytest.mark.parametrize(
    "make",
    [STUDIES["awkward names"], lambda: example("hiv-care"), running_wedge, many_centers],
    ids=["awkward names", "rules and two goals", "running wedge", "many centers"],
)
def test_the_script_prints_all_that_the_report_says(make, tmp_path, monkeypatch, capsys):
    study = make()
    written, code = reported(study, tmp_path), script.whole(StudyAnalysis(study))
    capsys.readouterr()
    run_script(code, to_send(study), tmp_path, monkeypatch)
    rest = printed = capsys.readouterr().out
    labels = [label for address in written.addresses for label in drawn_labels(address)]
    assert labels and [label for label in labels if label.replace("−", "-") not in printed] == []
    for piece in written.pieces:
        # The file that is sent has its own checksum, and does not name its source.
        if piece != study.table.checksum and "SHA-256 of its table" not in piece:
            words = re.sub(r"^(?:Table|Figure) \d+\. (.*)\.$", r"\1", piece).replace("−", "-")
            assert words in rest
            rest = rest.partition(words)[2] if words else rest


@pytest.mark.parametrize(
    ("page", "name"),
    {
        "data": "trial",
        "fit": "fit",
        "optimal": "sure",
        "map": "confidence_set",
        "next_stage": "centers",
        "report": "power",
    }.items(),
)
def test_each_pages_python_gives_its_numbers(page, name, home, tmp_path, monkeypatch):
    study = keep(home, STUDIES["awkward names"]()).study
    code = opened(page, **{"fold Python for this step": True}).code[0].value
    found = results(run_script(code, study, tmp_path, monkeypatch))
    assert_same(found[name], expected(StudyAnalysis(study))[name])
