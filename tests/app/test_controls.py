"""The controls of the analysis pages change the study, and the answers follow."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from msgspec.structs import replace

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import store
from lago_app.intake.examples import example
from lago_app.intake.files import Study
from lago_app.locations import ASSETS
from lago_app.schema.study import NextStage, StudyGoal
from lago_app.views.package import costs
from tests.app.driving import box_value, opened, ran, slide, type_exact, visit, words
from tests.app.studies import clinics, keep, kept, plain, replace_settings

FIT = smf.ols("score ~ days + visits + region", clinics()).fit(cov_type="HC0")

CURVES = {"fold Cost curves": True}


def on_tab(name, **state):
    """A function that runs the page with that tab open, which AppTest would forget."""
    state = {"what if": name, **state}
    app = opened("optimal", **state)
    return app, lambda _widget=None: visit(app, "optimal", **state)


def button(app, label):
    return next(found for found in app.button if found.label.startswith(label))


def test_reset_returns_to_the_typed_figures(home):
    keep(home, plain())
    app = type_exact(opened("optimal"), "price slider 0", 150)
    typed = app.header[0].value
    slide(app, "price slider 0", 400)
    slide(app, "goal slider", 55)
    slide(app, "goal slider", 57)
    assert app.header[0].value != typed
    ran(button(app, "Reset").click())
    assert app.header[0].value == typed
    assert (box_value(app, "price slider 0"), box_value(app, "goal slider")) == (150, 62.5)


@pytest.mark.parametrize(
    ("key", "typed", "said"),
    [("horizon", 2.5, "whole number"), ("horizon", 0, "at least 1"), ("goal", 150, "too large")],
)
def test_a_sliders_box_takes_only_what_its_setting_allows(home, key, typed, said):
    saved = keep(home, example("vaccination"))
    assert said in words(type_exact(opened("optimal"), f"{key} slider", typed))
    assert kept(home).settings == saved.study.settings


def test_a_held_slider_is_answered_but_saved_only_when_let_go(home):
    saved = keep(home, plain())
    app = opened("optimal")
    typed = app.header[0].value
    held = slide(app, "price slider 0", 20, released=False).header[0].value
    assert held != typed and "4 days" in held
    assert store.FolderStore(home).revision(saved.name) == saved.revision
    assert slide(app, "price slider 0", 20).header[0].value == held
    assert kept(home).settings.components[0].priced_cost == (0, 20)


def test_a_drag_whose_end_never_arrives_leaves_no_unsaved_answer(home):
    keep(home, plain())
    app = opened("optimal")
    typed = app.header[0].value
    assert slide(app, "goal slider", 55, released=False).header[0].value != typed
    assert ran(app).header[0].value == typed


def test_a_slider_scales_a_curve_but_not_its_fixed_cost(home):
    keep(home, plain())
    app, run = on_tab("Costs and rules", **CURVES)
    run(app.number_input("fixed of 0").set_value(50))
    run(app.number_input("discount of 0").set_value(40))
    curve = np.polynomial.Polynomial(kept(home).settings.components[0].cost)
    assert curve.deriv()([0, 4]) == pytest.approx([300, 180])
    slide(app, "price slider 0", 200)
    priced = np.polynomial.Polynomial(kept(home).settings.components[0].priced_cost)
    assert priced(3) == pytest.approx(50 + 2 * (curve(3) - 50))


def test_a_cost_that_falls_is_flagged(home):
    keep(home, plain())
    app, run = on_tab("Costs and rules", **CURVES, **{"curve editor": "Coefficients"})
    run(app.number_input("components.0.cost.2").set_value(-60))
    assert "cost of days falls" in words(app)


def test_my_own_package_gets_nearly_the_prediction_of_statsmodels(home):
    keep(home, plain())
    app, run = on_tab("Compare")
    run(app.number_input("own days").set_value(1))
    run(app.number_input("own visits").set_value(7))
    found = FIT.get_prediction(pd.DataFrame({"days": [1], "visits": [7], "region": ["=south"]}))
    shown = re.search(r"Mine  1  7  \$1,000  (\S+)  (\S+) to (\S+)", words(app))
    expected = [found.predicted_mean[0], *found.conf_int()[0]]
    assert [*map(float, shown.groups())] == pytest.approx(expected, abs=0.3)


def test_a_budget_is_kept_and_answered(home):
    keep(home, plain())
    app, _ = on_tab("Budget")
    slide(app, "budget slider", 700, **{"what if": "Budget"})
    assert kept(home).settings.goal.budget == 700
    assert "The best package within $700 is 0 days and 7 visits" in words(app)


def test_a_new_budget_keeps_the_problem_and_moves_the_mark():
    first = StudyAnalysis(example("blood-pressure"))
    curves, problem = costs.curves(first), first.decision.problem
    for budget in first.decision.recommendation.cost * np.array([0.5, 1.5]):
        settings = first.settings.changed("goal", budget=float(budget))
        kept, fresh = first.under(settings), StudyAnalysis(Study(settings, first.study.table))
        best = fresh.decision.within_budget
        assert kept.decision.problem is problem
        assert kept.decision.within_budget.package == best.package
        marks = [spec["datasets"]["chosen"]["y"] for spec in curves(best)[0].panels]
        assert marks == [[best.picked.mean], [best.picked.chance]]
    assert first.under(settings.changed("goal", assurance=0.8)).decision.problem is not problem


def test_the_break_even_price_is_where_the_answer_changes(home):
    keep(home, plain(components=tuple(_continuous(plain().settings.components))))
    app, _ = on_tab("Other prices and goals")
    ratio = FIT.params["days"] / FIT.params["visits"]
    assert f"one day costs less than ${100 * ratio:.0f}" in words(app)


def _continuous(components):
    return (type(c)(c.column, c.bounds, c.cost) for c in components)


def test_scenarios_are_pinned_compared_brought_back_and_removed(home):
    keep(home, plain())
    app, run = on_tab("Compare")
    for name, price in (("Dear", 500), ("Cheap", 50), ("Cheap", 60)):
        type_exact(app, "price slider 0", price, **{"what if": "Compare"})
        app.text_input("scenario name").set_value(name)
        run(button(app, "Pin").click())
    assert "needs a name of its own" in words(app)
    assert "$500, $100" in words(app) and "$50, $100" in words(app)
    run(button(app, "Bring it back").click())
    assert box_value(app, "price slider 0") == 500
    run(button(app, "Remove").click())
    assert [scenario.name for scenario in kept(home).settings.scenarios] == ["Cheap", "Before Dear"]


def test_a_goal_keeps_its_meaning_as_a_change(home):
    keep(home, plain())
    app, run = on_tab("Doses and center", **{"fold Kind of goal, and currency": True})
    before = app.header[0].value
    run(app.selectbox("form").set_value("A change from no intervention"))
    assert kept(home).settings.goal.change == pytest.approx(
        62.5 - FIT.params["Intercept"], abs=0.01
    )
    assert app.header[0].value == before
    run(app.text_input("currency").set_value("KSh"))
    assert "for KSh 1," in words(app)


def test_a_goal_out_of_reach_is_said_plainly(home):
    keep(home, plain(goal=StudyGoal(target=90)))
    assert "No package within the bounds reaches the goal" in words(opened("optimal"))
    assert "confidence set is empty" in words(opened("map"))


def test_one_click_switches_to_the_recommended_model(home):
    study = example("blood-pressure")
    keep(home, replace_settings(study, study.settings.changed("model", variance=None)))
    app = opened("fit")
    assert "intraclass correlation 0." in words(app) and "times as wide" in words(app)
    ran(button(app, "Use the recommended model").click())
    assert kept(home).settings.model.variance == "jackknife"
    assert "too narrow. With" not in words(app)


def test_a_refused_model_opens_its_settings(home):
    keep(home, plain())
    fold = {"fold Model settings": True}
    app = opened("fit", **fold)
    ran(app.checkbox("model.center_effects").check())
    assert "center effects absorb 'region'" in words(app)
    assert "Can it be trusted" in words(ran(app.checkbox("model.center_effects").uncheck()))


def test_the_map_offers_axes_for_more_than_two_components(home):
    keep(home, example("screening"))
    app = ran(opened("map").selectbox("Across").set_value("Posters"))
    ran(app.selectbox("Up").set_value("Training days"))
    spec = app.get("vega_lite_chart")[0].proto.spec
    assert '"Posters"' in spec and '"Training days"' in spec
    assert (
        "The rest is as in the marked package" in words(app)
        and "poster" not in app.caption[0].value
    )


def test_a_center_that_is_left_out_leaves_the_total(home):
    keep(home, plain(covariates=()))
    fold = {"fold Leave out centers, or add new ones": True}
    app = opened("next_stage", **fold)
    assert "each of 12 centers costs $19,200" in words(app)
    app.multiselect("next_stage.left_out").set_value(["C0", "C1"])
    assert "each of 10 centers costs $16,000" in words(visit(app, "next_stage", **fold))


def test_a_discount_that_turns_into_a_surcharge_is_flagged(home):
    keep(home, plain())
    app, run = on_tab("Costs and rules", **CURVES)
    run(app.number_input("discount of 0").set_value(50))
    assert "discount is gone" not in words(app)
    run(app.number_input("cheapest_at of 0").set_value(1))
    assert "discount is gone at a dose of 2" in words(app)


@pytest.mark.parametrize(
    ("icc", "warned"), [(None, True), (0.005, True), (0.2, False), ("estimated", False)]
)
def test_power_is_flagged_while_it_understates_the_clustering(home, icc, warned):
    study = example("blood-pressure")
    keep(home, replace_settings(study, study.settings.changed("next_stage", icc=icc)))
    app = opened("next_stage", next="Power and futility")
    assert ("power is overstated" in words(app)) == warned


def test_a_new_projection_of_power_allows_for_how_the_centers_differ(home):
    study = example("blood-pressure")
    keep(home, replace_settings(study, replace(study.settings, next_stage=NextStage())))
    tab = {"next": "Power and futility"}
    app = opened("next_stage", **tab)
    for key, value in (("centers", "6"), ("patients_per_center", "20")):
        app.text_input(f"next_stage.{key}").set_value(value)
        app = visit(app, "next_stage", **tab)
    analysis = StudyAnalysis(kept(home))
    rows = pd.read_csv(ASSETS / "examples" / study.settings.data.source)
    terms = "counselling_sessions + home_checks + pharmacist_calls + age + C(stage)"
    mixed = smf.mixedlm(f"systolic ~ {terms}", rows, groups="clinic").fit()
    between = mixed.cov_re.iloc[0, 0]
    icc = analysis.decision.projection.plan.icc
    assert icc == pytest.approx(between / (between + mixed.scale), abs=0.01) and icc > 0.03
    assert analysis.settings.next_stage.icc == "estimated"


def test_a_goal_stated_as_a_change_says_what_it_is_a_change_from(home):
    keep(home, plain(goal=StudyGoal(change=9)))
    text = words(opened("optimal"))
    assert "a rise of at least 9" in text and f"from {FIT.params['Intercept']:.2f}" in text


def test_a_power_goal_does_not_rewrite_earlier_stages(home):
    plan = NextStage(centers=2, patients_per_center=5, power=0.9999, icc=0.9)
    tables = []
    for study in (plain(), plain(next_stage=plan)):
        keep(home, study)
        app = opened("next_stage", next="What the trial has learnt")
        bodies = [part.proto.body for part in app.get("html")]
        tables.append(next(body for body in bodies if "Patients" in body).split("<tr>"))
    assert tables[0][2].removesuffix("</tr>") in tables[1][2] and tables[0][3] != tables[1][3]


@pytest.mark.parametrize(
    ("changes", "page"),
    [
        ({"goal": StudyGoal(target=60, assurance=90)}, "Optimal package"),
        ({"next_stage": NextStage(power=0.9)}, "Next stage"),
        ({"components": ()}, "Data"),
    ],
)
def test_an_error_links_to_the_page_that_mends_it(home, changes, page):
    keep(home, plain(**changes))
    assert [link.proto.label for link in opened("report").get("page_link")] == [f"Go to {page}"]


def test_a_what_if_is_flagged_wherever_it_is_read_as_the_answer(home):
    keep(home, plain(next_stage=NextStage(centers=6, patients_per_center=20)))
    app = slide(opened("optimal"), "price slider 0", 150)
    for page in ("start", "map", "next_stage", "report"):
        assert "the price of days is 50% of the one entered" in words(visit(app, page))
    assert "what-if from" in words(visit(app, "next_stage", next="Power and futility"))
    assert "what-if from" not in words(ran(button(app, "Reset").click()))


def test_scenarios_show_the_center_when_it_differs(home):
    keep(home, plain())
    for region in ("north", "=south"):
        app, run = on_tab("Doses and center")
        run(app.selectbox("covariates.0.at").set_value(region))
        app, run = on_tab("Compare")
        app.text_input("scenario name").set_value(f"Case {len(region)}")
        run(button(app, "Pin").click())
    table = words(app).split("Scenario  Goal")[1]
    assert "region = north" in table and "region = =south" in table


def test_a_power_goal_that_is_already_met_says_so(home):
    study, plan = example("childbirth"), {"centers": 6, "patients_per_center": 20, "power": 0.9}
    settings = study.settings.changed("next_stage", **plan).changed("goal", target=None)
    keep(home, replace_settings(study, settings))
    text = words(opened("optimal"))
    assert (
        "Even the cheapest package of all" in text and "set by the next stage's power goal" in text
    )
    assert "Not fitted" not in words(opened("next_stage", next="What the trial has learnt"))
