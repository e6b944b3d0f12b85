"""The ways on from a goal that is out of reach, and the table of assumptions, on the pages."""

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.examples import example
from lago_app.intake.files import Study
from lago_app.render.text import text
from lago_app.schema.study import StudyGoal
from lago_app.views.blocks import Document
from lago_app.views.package import reach, resting
from lago_app.views.report import report
from lago_core.forecast.assumptions import assumptions
from tests.app.driving import opened, ran, slide, slider_value, words
from tests.app.studies import keep, plain


def press(app, part):
    (button,) = (b for b in app.button if part in b.label)
    return ran(button.click())


def test_a_stored_study_keeps_its_package_until_it_takes_a_way_on(home):
    keep(home, plain(goal=StudyGoal(target=90)))
    app = opened("optimal")
    assert "The closest is 4 days and 10 visits, for $2,200" in words(app)
    assert "The cheapest that comes near the best" in words(press(app, "Keep the goal"))
    said = words(press(app, "a chance of 90"))
    assert "The cheapest package is" in said and "So it is already 90% sure" in said


def test_the_goals_on_offer_have_their_chances_when_lower_is_better():
    study = example("blood-pressure")
    analysis = StudyAnalysis(
        Study(study.settings.changed("goal", target=None, change=-60), study.table)
    )
    even, sure = reach.goals(analysis).values()

    def under(change):
        return analysis.under(analysis.settings.changed("goal", change=change)).decision

    assert under(even).recommendation.status == "optimal" and under(even - 0.2).out_of_reach
    assert under(sure).sure and not under(sure - 0.2).sure


def test_the_table_waits_for_a_held_slider_and_is_in_the_report(home):
    keep(home, study := example("vaccination"))
    table = next(iter(resting.section(analysis := StudyAnalysis(study)).view))
    first = table.shown()[0]["Suppose that"]
    app = opened("optimal")
    assert first in words(app) and "To settle the first" in words(app)
    goal = slider_value(app, "goal slider")
    assert resting.TITLE not in words(slide(app, "goal slider", goal - 1, released=False))
    assert first in words(slide(app, "goal slider", goal))
    assert table.shown() in [own.shown() for own in report(analysis).tables]
    said = {resting.in_words(analysis, own) for own in assumptions(analysis.fitted.fit)}
    assert {"each further outreach visit adds less", "the components need each other"} <= said


def test_under_the_fitted_forecast_one_line_says_what_is_taken_as_known():
    view = [resting.section(StudyAnalysis(plain()))]
    assert "form is taken as known" in text(view) and not Document("", "", view).tables
