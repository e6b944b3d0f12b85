"""The charts: their numbers, their cost, and those that a notebook gets."""

import base64
import io
import re
import subprocess
import sys
from dataclasses import replace

import altair as alt
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from PIL import Image

import lago_app
import lago_core as lago
from lago_app.analysis.package.slices import Slice
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import pack_study
from lago_app.locations import ROOT
from lago_app.render import export
from lago_app.views.drawing import chart, drawing
from lago_app.views.marks import DoseAxis, Marks
from lago_app.views.numbers import Numbers
from lago_app.views.package import shading
from lago_app.views.package.drawn_map import cost_map
from lago_app.views.package.shading import above_zero, paths
from lago_app.views.report import report
from tests.app.driving import opened, slide
from tests.app.studies import AWKWARD, STUDIES, clinics, keep, plain
from tests.app.vega_lite import validate

OLS = smf.ols("score ~ days + visits", clinics()).fit(cov_type="HC0")


def problem_and_fit(names=("days", "visits")):
    frame = clinics().rename(columns=dict(zip(("days", "visits"), names, strict=True)))
    trial = lago.Trial.from_columns(frame, outcome="score", components=list(names))
    fit = lago.fit(trial, lago.Model(link="identity", variance="sandwich"))
    components = [
        lago.Component(names[0], (0, 4), (0, 300), step=1),
        lago.Component(names[1], (0, 10), (0, 100), step=1),
    ]
    return lago.Problem(fit.surface(), components, lago.Goal(target=62.5)), fit


def rows(drawn, **mark):
    """The data of the last layer whose mark has these properties."""
    *_, found = (p for p in drawn.layer if mark.items() <= p.mark.to_dict().items())
    return pd.DataFrame(found.data.values)


def predicted(days, visits):
    return OLS.predict(pd.DataFrame({"days": days, "visits": visits})).to_numpy()


def test_the_maps_goal_line_and_diamond_are_those_of_statsmodels():
    drawn = lago_app.confidence_map(problem_and_fit()[0], ["visits", "days"])
    goal, best = rows(drawn, type="line", strokeWidth=3), rows(drawn, shape="diamond")
    assert len(goal) == 2 and predicted(goal.y, goal.x) == pytest.approx(62.5)
    days, visits = np.mgrid[:5, :11].reshape(2, -1)
    cost = np.where(predicted(days, visits) >= 62.5, 300 * days + 100 * visits, np.inf)
    assert (300 * best.y + 100 * best.x).item() == cost.min()


def test_the_curve_the_frontier_and_the_effects_are_those_of_statsmodels():
    problem, fit = problem_and_fit()
    curve = rows(lago_app.dose_response(problem, "visits"), type="line")
    held = lago.recommend(problem).package["days"]
    assert curve.y.to_numpy() == pytest.approx(predicted(held, curve.x))

    frontier = rows(lago_app.frontier(problem), type="line")
    days, visits = np.mgrid[:5, :11].reshape(2, -1)
    means, cost = predicted(days, visits), 300 * days + 100 * visits
    best = [np.where(cost <= x + 1e-6, means, -np.inf).argmax() for x in frontier.x]
    told = [problem.predict({"days": days[i], "visits": visits[i]}).picked.mean for i in best]
    assert frontier.y.tolist() == pytest.approx(told)
    assert told == pytest.approx(means[best], abs=0.5)

    effects = rows(lago_app.effects(fit, level=0.8), type="circle")
    assert effects[["lower", "upper"]].to_numpy() == pytest.approx(OLS.conf_int(0.2).to_numpy()[1:])


def test_notebook_charts_are_valid_and_keep_their_own_keys_and_names_when_joined():
    names = AWKWARD["days"], AWKWARD["visits"]
    problem, fit = problem_and_fit(names)
    joined = alt.hconcat(
        lago_app.confidence_map(problem, view="zones"),
        lago_app.confidence_map(problem),
        lago_app.dose_response(problem, names[0]),
        lago_app.frontier(problem),
        lago_app.effects(fit),
    )
    joined.save(drawn := io.StringIO(), "svg")
    assert drawn.getvalue().count(">Goal<") == 4 and drawn.getvalue().count(">Uncertain<") == 1


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda p, f: lago_app.confidence_map(f), "must be a Problem"),
        (lambda p, f: lago_app.confidence_map(p, "days"), "two different"),
        (lambda p, f: lago_app.confidence_map(p, ["days", "days"]), "two different"),
        (lambda p, f: lago_app.confidence_map(p, ["days", "vists"]), "'days' or 'visits'"),
        (lambda p, f: lago_app.confidence_map(p, view="band"), "'zones'"),
        (lambda p, f: lago_app.dose_response(p), "Name one of"),
        (lambda p, f: lago_app.effects(p), "must be a Fit"),
        (lambda p, f: lago_app.effects(f, 95), "0.9"),
        (lambda p, f: lago_app.frontier(f), "must be a Problem"),
    ],
)
def test_a_wrong_argument_is_explained(draw, message):
    with pytest.raises(lago.LagoError, match=message):
        draw(*problem_and_fit())


@pytest.mark.parametrize("shape", ["everything", "one component"])
def test_the_reports_charts_are_valid(shape):
    figures = report(StudyAnalysis(STUDIES[shape]())).pictures
    assert len(figures) > 3
    for spec in (spec for figure in figures for spec in figure.panels):
        validate(spec)


def test_a_slider_builds_no_chart(home, monkeypatch):
    keep(home, plain())
    state = {"what if": "Budget"}
    app = opened("optimal", **state)
    monkeypatch.delattr(alt, "LayerChart")
    for key, value in (("price slider 0", 40), ("goal slider", 58), ("price slider 1", 250)):
        assert len(slide(app, key, value, **state).get("vega_lite_chart")) >= 3


def test_lago_analyze_does_not_load_altair(tmp_path):
    (tmp_path / "study.lago").write_bytes(pack_study(plain()))
    code = "import sys, lago_app.cli as c; sys.exit(c.main() or 'altair' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, "analyze", tmp_path / "study.lago"], check=True)


def ground_at(view, name, package):
    """The entry of the key whose colour the map has at this package."""
    ground = shading.image(view, [name])
    address = ground.datasets["images"]["url"][0]
    image = Image.open(io.BytesIO(base64.b64decode(address.split(",")[1]))).convert("RGBA")
    (left, right), (bottom, top) = view.limits
    across, down = (package[0] - left) / (right - left), (top - package[1]) / (top - bottom)
    colour = image.getpixel((round(across * (image.width - 1)), round(down * (image.height - 1))))
    key = ground.keys[name]["colours"]
    return key["ranked"][key["colour"].index(f"#{bytes(colour).hex()}")][2:]


@pytest.mark.parametrize("direction", ["at-least", "at-most"])
def test_each_zone_lies_where_its_name_says(direction):
    problem, _ = problem_and_fit()
    goal = lago.Goal(target=predicted([3], [2]).item(), direction=direction)
    view = Slice(replace(problem, goal=goal), (0, 1), np.zeros(2))
    low, high = "Surely misses", "Surely reaches"
    if direction == "at-most":
        low, high = high, low
    found = [ground_at(view, "zones", package) for package in ((0, 0), (3, 2), (4, 10), (1, 10))]
    assert found == [low, "Uncertain", high, high]


def peaked():
    """A score that is best at 2 days and 5 visits, and falls away on every side."""
    days, visits = np.mgrid[:5, :11].reshape(2, -1).repeat(4, axis=1)
    noise = np.random.default_rng(0).normal(0, 2, len(days))
    score = 70 - 2 * (days - 2) ** 2 - 0.4 * (visits - 5) ** 2 + noise
    return pd.DataFrame({"days": days, "visits": visits, "score": score})


def test_a_response_that_turns_down_crosses_the_goal_twice():
    frame, shapes = peaked(), {"days": "quadratic", "visits": "quadratic"}
    ols = smf.ols("score ~ days + I(days**2) + visits + I(visits**2)", frame).fit()
    trial = lago.Trial.from_columns(frame, outcome="score", components=["days", "visits"])
    surface = lago.fit(trial, lago.Model(link="identity", shapes=shapes)).surface()
    problem = replace(problem_and_fit()[0], surface=surface, goal=lago.Goal(target=66))
    goal = rows(lago_app.confidence_map(problem), type="line", strokeWidth=3)
    on_line = ols.predict(goal.rename(columns={"x": "days", "y": "visits"}))
    assert on_line.to_numpy() == pytest.approx(66, abs=0.02)
    assert goal.x.min() < 1 < 3 < goal.x.max() and goal.y.min() < 3 < 7 < goal.y.max()
    view = Slice(problem, (0, 1), np.zeros(2))
    zones = [ground_at(view, "zones", (2, visits)) for visits in (0, 5, 10)]
    assert zones == ["Surely misses", "Surely reaches", "Surely misses"]
    in_set = rows(lago_app.dose_response(problem, "visits"), type="line", strokeWidth=5).y.notna()
    assert (in_set.astype(int).diff() == 1).sum() == 2


def pixels(spec, **changes):
    return Image.open(io.BytesIO(export.png(spec | changes, 400))).convert("L")


def test_a_region_keeps_its_holes():
    view = Slice(problem_and_fit()[0], (0, 1), np.zeros(2))
    x, y = np.meshgrid(*view.doses, indexing="ij")
    holes = np.minimum(np.hypot(x - 1, (y - 3) / 2.5), np.hypot(x - 3, (y - 7) / 2.5)) - 0.6
    axes = DoseAxis("", (0, 4), 0).x().axis(None), DoseAxis("", (0, 10), 0).y().axis(None)
    build = drawing(lambda: chart("", shading.reach(view).layers(*axes)))
    image = pixels(build({"short": paths([]), "reach": paths(above_zero(view, holes))}))
    shades = [
        image.getpixel((across * image.width, (1 - up) * image.height)) == 255
        for across, up in ((0.25, 0.3), (0.75, 0.7), (0.5, 0.5), (0.25, 0.8), (0.75, 0.2))
    ]
    assert shades == [True, True, False, False, False]


def test_a_map_is_dark_on_a_dark_page_with_ink_that_shows():
    analysis = StudyAnalysis(plain())
    view = analysis.decision.slice()
    spec = cost_map(view, Numbers.of(analysis), Marks(view.held))
    light, dark = (np.asarray(pixels(spec, background=page)) for page in ("white", "#111111"))
    assert np.median(light) > 200 and np.median(dark) < 70
    assert (dark > 230).sum() > 500 and (light < 50).sum() > 500
    address = shading.image(view, ["mean"]).datasets["images"]["url"][0]
    ground = Image.open(io.BytesIO(base64.b64decode(address.split(",")[1]))).convert("RGBA")
    assert ground.getchannel("A").getextrema()[1] < 200


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(
        "```python(.*?)```", (ROOT / "docs/reference/charts.md").read_text("utf-8"), re.DOTALL
    )
    exec("\n".join(blocks), {})
    assert Image.open(tmp_path / "packages.png").width > 1600


def test_a_line_is_sent_by_its_corners():
    line = [[0, 0], [1, 1], [2, 2], [2, 2], [3, 2], [4, 2], [3, 2], [2, 2.001], [0, 9]]
    sent = paths([(np.array(line), "")])
    assert np.c_[sent["x"], sent["y"]].tolist() == [line[i] for i in (0, 2, 3, 5, 6, 7, 8)]
