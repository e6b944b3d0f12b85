"""What the map, its tooltips, its spreadsheet and Compare say of one package."""

import io

import numpy as np
import pandas as pd
import pytest

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.examples import example
from lago_app.intake.files import Study
from lago_app.render import sheets
from lago_app.render.text import text
from lago_app.views import numbers as say
from lago_app.views.package import cheapest, compare, confidence, maps, shading, sureness
from lago_app.views.package.cells import pointer_cells
from tests.app.driving import opened, ran, words
from tests.app.studies import keep, plain


def cells_of(analysis, axes=None):
    view = analysis.decision.slice(axes)
    return pd.DataFrame(pointer_cells(view, say.Numbers.of(analysis))).set_index(["x", "y"])


@pytest.fixture(scope="module")
def hiv():
    return StudyAnalysis(example("hiv-care"))


@pytest.mark.parametrize("forecast", [None, "averaged"])
def test_the_tooltips_the_set_and_the_spreadsheet_agree(forecast):
    study = example("childbirth")
    settings = study.settings.changed("model", forecast=forecast)
    analysis = StudyAnalysis(Study(settings.changed("confidence", grid=(1, 1)), study.table))
    numbers, cells = say.Numbers.of(analysis), cells_of(analysis)
    sheet = pd.read_csv(io.BytesIO(sheets.confidence_set(analysis)))
    sheet = sheet.set_index([*sheet.columns[:2]])
    within = cells[cells["In the confidence set"] == "Yes"]
    assert len(within) > 5 and {*within.index} == {*sheet.index}
    for place, row in sheet.iterrows():
        assert cells.loc[place, "Chance of goal"] == say.chance(row["Chance of goal"])
        assert cells.loc[place, "Interval"] == numbers.between(
            row[["Interval low", "Interval high"]]
        )
    low, high = (
        cells["Interval"].str.replace("%", "").str.split(" to ", expand=True).T.astype(float).values
    )
    goal = 100 * settings.goal.target
    clear = (low != goal) & (high != goal)
    assert (((low < goal) & (goal < high)) == cells.index.isin(within.index))[clear].all()


@pytest.mark.parametrize("rule", ["best", "shrink"])
def test_nothing_is_called_the_cheapest_when_the_goal_is_out_of_reach(rule):
    study = plain()
    settings = study.settings.changed("goal", target=500, unreachable=rule)
    analysis = StudyAnalysis(Study(settings, study.table))
    best = analysis.decision.recommendation
    views = compare.own_package(analysis, best), confidence.examined(analysis, best)
    said = text([*cheapest.answer(analysis), *confidence.the_set(analysis), *views[0], *views[1]])
    assert "and falls short" in said and "cheapest" not in said.lower()
    (beside,) = sureness.answer(analysis)
    assert [own.name for own in cheapest.picture(analysis)] == ["The outcome against the cost"]
    assert [own.name for own in confidence.chances(analysis)] == ["Each package's outcome"]
    for picture in maps.picture(analysis, "chance", False), *beside.right:
        names = picture.panels[0]["datasets"]["key"]["name"]
        assert "Cheapest" not in names and "Recommended" in names


def test_a_package_that_is_not_allowed_names_its_rule(hiv):
    cells = cells_of(hiv, (0, 2))
    hours = np.array([4 * sessions + 3 * calls for sessions, calls in cells.index])
    assert (cells["Allowed"].str.contains("nurse hours") == (hours > 30)).all()
    doses = {"counselling_sessions": 0, "peer_support": 1, "tracing_calls": 2}
    said = text(confidence.examined(hiv, hiv.decision.problem.predict(doses)))
    assert "breaks the rule 'peer support only with counselling sessions'" in said


def test_a_tooltip_shows_every_goal(hiv):
    doses = hiv.decision.recommendation.package | {"counselling_sessions": 1, "tracing_calls": 3}
    own, cell = hiv.decision.problem.predict(doses), cells_of(hiv, (0, 2)).loc[1, 3]
    assert cell["Goal 2"].startswith(f"lost to care: {own.also['lost to care'].mean:.1%}")
    assert cell["Goal 2"].endswith("at most 11%")
    assert cell["Chance of all goals"] == say.chance(own.picked.chance)


def test_a_clicked_package_is_not_said_to_have_been_chosen():
    analysis = StudyAnalysis(plain())
    own = analysis.decision.problem.predict({"days": 4, "visits": 0})
    assert abs(own.mean - own.picked.mean) > 0.05
    said = text(confidence.examined(analysis, own))
    assert "luck" not in said and say.Numbers.of(analysis).outcome(own.picked.mean) in said


def test_each_quantity_has_its_own_palette_and_title():
    view = StudyAnalysis(plain()).decision.slice()
    keys = [key["colours"] for key in shading.image(view, [*shading.VIEWS]).keys.values()]
    assert len({key["ranked"][0] for key in keys}) == len(keys)
    strongest = {key["view"][0]: bytes.fromhex(key["colour"][1][1:7]) for key in keys}
    del strongest["lower"]  # The band's two ends are one quantity.
    colours = np.array([[*colour] for colour in strongest.values()])
    apart = np.abs(colours[:, None] - colours).sum(axis=2)
    assert apart[~np.eye(len(colours), dtype=bool)].min() > 80


def test_compare_refuses_a_dose_that_cannot_be_given(home, hiv):
    keep(home, hiv.study)
    app = opened("optimal", **{"what if": "Compare"})
    before = words(app).split("Mine")[1]
    assert app.checkbox("own peer_support").label == "Peer support"
    app.number_input("own counselling_sessions").set_value(-3)
    app.session_state["what if"] = "Compare"
    said = words(ran(app))
    assert "cannot be -3. Give a dose from 0 to 6" in said and "−3" not in said
    assert said.split("Mine")[1] == before


@pytest.mark.parametrize("axes", [(1,), (2, 0), (0, 1)])
def test_a_slice_costs_what_its_packages_do(hiv, axes):
    view = hiv.decision.slice(axes)
    assert view.cost == pytest.approx(view.problem.menu.cost(view._packages))
