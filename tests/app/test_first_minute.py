"""What a newcomer sees: the first example, and a table that has no prices yet."""

import re

import pytest
from msgspec.structs import replace

from lago_app.analysis.model_choice import RECOMMENDED, chosen
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.examples import FIRST_EXAMPLE, example
from lago_app.intake.what_if import with_factor
from lago_app.render import web
from lago_app.views import report as contents
from lago_app.views.notices.listing import notices
from lago_core.checks.clustering import between_centers
from tests.app.driving import opened, ran, visit, words
from tests.app.studies import everything, keep, kept, plain, replace_settings
from tests.app.test_pages import every_view


@pytest.mark.parametrize("name", [FIRST_EXAMPLE, "screening", "blood-pressure"])
def test_an_example_has_the_model_that_an_upload_would_get(name):
    analysis = StudyAnalysis(example(name))
    assert chosen(analysis, RECOMMENDED) == analysis.settings


def test_the_first_example_is_calm_and_its_optimum_is_central_and_moves_with_a_price():
    analysis = StudyAnalysis(example(FIRST_EXAMPLE))
    best = analysis.decision.recommendation.package
    assert notices(analysis) == [] and between_centers(analysis.fitted.fit).icc > 0.01
    for index, component in enumerate(analysis.settings.components):
        assert 0.3 < best[component.column] / component.bounds[1] < 0.7
        cheaper, dearer = (
            analysis.under(with_factor(analysis.settings, index, factor)).decision.recommendation
            for factor in (0.5, 2)
        )
        name = component.column
        # Today's prices are no exact tie.
        assert all(abs(found.factor - 1) > 0.1 for found in analysis.decision.break_evens[index])
        assert cheaper.package[name] > best[name] > dearer.package[name]


def unpriced(study, goal):
    first, second = study.settings.components
    components = first, replace(second, placeholder=True)
    settings = replace(study.settings, components=components, currency="£")
    return replace_settings(study, settings.changed("goal", placeholder=goal))


def test_nothing_looks_like_an_answer_while_a_price_is_a_placeholder(home):
    study = keep(home, unpriced(everything(), goal=False)).study
    shown = {view: words(app) for view, app in every_view(["start", "fit", "optimal", "map"])}
    for view, text in shown.items():
        assert not re.search(r"£\d|Proven|package is", text), view
    for view in ("start", "fit", "optimal", "map"):
        assert "The intervention raised the score by" in shown[view]
    analysis = StudyAnalysis(study)
    report = web.html(contents.report(analysis))
    assert "The intervention raised" in report and "Not entered" in report
    assert not re.search(r"£\d|Proven|package is (?!recommended until)|We sought", report)


def test_the_answer_appears_where_its_prices_and_goal_were_asked_for(home):
    keep(home, unpriced(plain(), goal=True))
    app = opened()
    assert app.header[0].value.startswith("Enter the goal and the price of visits")
    assert [box.value for box in app.number_input] == [None, 300, None]
    ran(app.number_input("first goal").set_value(55))
    assert [box.value for box in visit(app, "optimal").number_input[:3]] == [55, 300, None]
    ran(visit(app, "start").number_input("first price 1").set_value(70))
    assert "0 days and 5 visits, for £350" in app.header[0].value
    assert not kept(home).settings.has_placeholders
