"""Every page, the report and the JSON give a package the same figures."""

import io
import re

import pandas as pd
import pytest

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.examples import FIRST_EXAMPLE, example
from lago_app.intake.files import Study
from lago_app.render import sheets, web
from lago_app.render.study_json import result
from lago_app.views import numbers as say
from lago_app.views import report as contents
from lago_app.views.next_stage import centers, records
from lago_app.views.package import costs, maps
from lago_app.views.package.drawn_map import confidence_map
from tests.app.driving import opened, words
from tests.app.studies import keep
from tests.running.wedges import recorded


def study_with(forecast):
    study = example(FIRST_EXAMPLE)
    return Study(study.settings.changed("model", forecast=forecast), study.table)


@pytest.mark.parametrize("forecast", ["averaged", None])
def test_one_package_has_one_mean_interval_and_chance(home, forecast):
    study = study_with(forecast)
    keep(home, study)
    analysis = StudyAnalysis(study)
    numbers, found = say.Numbers.of(analysis), result(analysis, [])

    def figures(package):
        said = package["picked"]
        return [
            numbers.outcome(said["mean"]),
            numbers.between(said["interval"]),
            say.chance(said["chance"]),
        ]

    def holds(text, package):
        return re.search(".{1,90}".join(map(re.escape, figures(package))), text, re.DOTALL)

    best, center = found["recommendation"], found["centers"]["V07"]
    report = web.html(contents.report(analysis))
    (account,) = records.accounts(StudyAnalysis(Study(recorded(analysis), study.table)))
    for text in (
        *(words(opened(p)) for p in ("start", "optimal", "map")),
        report,
        account.decided()[0],
    ):
        assert holds(text, best)
    assert holds(words(opened("optimal", **{"what if": "Compare"})).split("Mine")[1], best)
    for text in (words(opened("next_stage")), report, str(account.packages().shown())):
        assert holds(text, center)
    row = (
        pd.read_csv(io.BytesIO(sheets.csv(centers.table(analysis)))).set_index("Center").loc["V07"]
    )
    assert row["Chance of goal"] == pytest.approx(center["picked"]["chance"])

    view = analysis.decision.slice()
    data = confidence_map(view, numbers, maps.study_marks(analysis, view), "chance")["datasets"]
    cells = pd.DataFrame(data["cells"]).set_index(["x", "y"])
    for package in (best, found["sure"]):
        cell = cells.loc[(*package["package"].values(),)]
        assert cell["Chance of goal"] == figures(package)[2]
        assert cell["Predicted" if forecast else "Estimate"] == numbers.outcome(package["mean"])
        assert cell["Interval"] == numbers.between(package["interval"])
    assert data["named"]["name"] == ["90% sure"]
    marker = costs.frontier(analysis, analysis.decision.recommendation)["datasets"]["chosen"]
    assert marker["y"] == [best["picked"]["mean"]]


def test_an_older_study_is_offered_the_forecast_and_never_switched_unasked(home):
    old = study_with(None)
    shorter = Study(old.settings.changed("data", stage=None), old.table)
    assert settled(StudyAnalysis(shorter), StudyAnalysis(old)).settings.model.forecast is None
    keep(home, old)
    app = opened("fit")
    assert "The response bends" in words(app) and "The shape of the response" in words(app)
    app.button("offer").click().run()
    assert "The response bends" not in words(app) and "The shape of the response" not in words(app)
