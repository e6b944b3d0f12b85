"""Rules, further goals and the committee's choices, on every way out and over time."""

import json
import runpy
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from msgspec.structs import replace
from playwright.sync_api import expect

from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.studies import design_from
from lago_app.analysis.model_choice import PAPER, model_for
from lago_app.analysis.recording import record_of, with_record
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import adding, privacy, what_if
from lago_app.intake.examples import example
from lago_app.intake.files import Study, pack_study, unpack_study
from lago_app.intake.reading import roles
from lago_app.render import script, study_json, web
from lago_app.schema.study import Also
from lago_app.tables import table_of
from lago_app.views import report as contents
from lago_app.views.next_stage import records
from lago_app.views.notices.listing import notices
from lago_app.views.package import about_rules, answers, bars
from lago_core import LagoError
from lago_core import simulation as sim
from tests.app.driving import (
    downloaded,
    go_to,
    open_tab,
    opened,
    ran,
    serving,
    settle,
    type_in_cell,
    visit,
    words,
)
from tests.app.studies import clinics, keep, kept, plain
from tests.running.wedges import ROWS, analysed

CHOSEN = {"H03": {"counselling_sessions": 6.0, "peer_support": 0.0, "tracing_calls": 1.0}}


def hiv(**next_stage):
    study = example("hiv-care")
    return Study(study.settings.changed("next_stage", **next_stage), study.table)


def test_a_subgroup_has_the_fit_of_its_own_patients():
    frame = clinics()
    region = frame["region"].iloc[0]
    analysis = StudyAnalysis(
        plain(also=(Also(name="there", where={"region": (region,)}, target=58),))
    )
    best = analysis.decision.recommendation
    ols = smf.ols("score ~ days + visits", frame[frame.region == region]).fit()
    assert best.also["there"].mean == pytest.approx(
        ols.predict(pd.DataFrame([best.package])).item()
    )
    assert best.also["there"].mean >= 58


@pytest.mark.parametrize(
    ("also", "message"),
    [
        (Also(name="x", where={"region": ("Mars",)}, target=1), "No patient has 'Mars'"),
        (Also(name="x", where={"center": ("C1",)}, target=1), "Widen the subgroup"),
        (Also(name="x", column="curd", kind="binary", target=0.5), "cured"),
        (Also(name="x", column="cured", kind="binary", target=50), "Write 80% as 0.8"),
        (Also(name="x", column="cured", kind="binary"), "either a target or a change"),
    ],
)
def test_a_goal_that_cannot_be_had_gets_one_message(also, message):
    with pytest.raises(LagoError, match=message):
        StudyAnalysis(plain(also=(also,))).decision  # noqa: B018


def on_wedge(rows=ROWS, **changes):
    """A wedge without stages."""
    settings = analysed(rows, data={"stage": None}, goal={"target": 55}).settings
    return StudyAnalysis(Study(replace(settings, **changes), table_of(rows)))


def test_the_history_of_a_further_goal_uses_no_later_period():
    rows = ROWS.assign(other=ROWS.score + np.random.default_rng(0).normal(0, 3, len(ROWS)))
    also = (Also(name="o", column="other", kind="continuous", target=54),)
    then = on_wedge(rows[rows.period <= 4], also=also).decision.recommendation
    assert on_wedge(rows, also=also).history["4"].recommendation.also == then.also


def test_a_cost_per_patient_is_for_one_period_however_many_there_have_been():
    for last in (3, 6):
        analysis = on_wedge(ROWS[ROWS.period <= last])
        analysis = analysis.under(analysis.settings.changed_item("components", 0, per_patient=1))
        assert about_rules.center(analysis) == "one center of 16 patients for one period"
        assert analysis.decision.problem.menu.patients == np.mean(10 + np.arange(12))


def test_a_last_period_that_one_center_has_is_pointed_out():
    for rows, told in ((ROWS, False), (ROWS[(ROWS.period < 6) | (ROWS.site == "S03")], True)):
        analysis = analysed(rows, model={"variance": "jackknife"})
        assert any("only center S03" in notice.message for notice in notices(analysis)) == told


def test_earlier_stages_are_priced_for_todays_patients():
    analysis = on_wedge(ROWS[(ROWS.period < 6) | (ROWS.index % 2 == 0)])
    analysis = analysis.under(analysis.settings.changed_item("components", 0, per_patient=1))
    assert len({then.problem.menu.patients for then in analysis.history.values()}) == 1


def test_a_subgroup_takes_the_direction_of_its_outcome():
    region = clinics()["region"].iloc[0]
    study = plain(also=(Also(name="there", where={"region": (region,)}, target=55),))
    lower = study.settings.changed("goal", direction="at-most")
    problem = StudyAnalysis(Study(lower, study.table)).decision.problem
    assert [own.goal.sign for own in problem.goals] == [-1, -1]


@pytest.mark.parametrize("forecast", ["fitted", "averaged"])
def test_a_named_center_gets_one_package_though_it_lacks_the_subgroup(home, forecast):
    center, rows = "S01", ROWS.assign(area=np.where(ROWS.site < "S04", "town", "remote"))
    for_all = on_wedge(rows, also=(Also(name="there", where={"area": ("remote",)}, target=57),))
    for_all = for_all.under(for_all.settings.changed("model", forecast=forecast))
    analysis = for_all.under(for_all.settings.changed("goal", center=center))
    best = analysis.decision.recommendation
    assert best.cost == pytest.approx(analysis.centers[center].recommendation.cost, 1e-3)
    assert for_all.decision.recommendation.also and not best.also
    assert [bool(plan.recommendation.also) for plan in analysis.centers.values()] == [
        bool(plan.recommendation.also) for plan in for_all.centers.values()
    ]
    keep(home, analysis.study)
    assert "no patients for the goal 'there'" in words(
        opened("optimal", **{"what if": "Add a goal"})
    )
    assert words(opened("map")) and contents.report(analysis) and study_json.result(analysis, [])


def test_further_goals_keep_their_meaning_when_the_outcome_changes():
    there = Also(name="there", where={"region": (clinics()["region"].iloc[0],)}, target=55)
    study = plain(also=(there, Also(name="cure", column="cured", kind="binary", target=0.4)))
    lower = study.settings.changed("goal", direction="at-most")
    settings = roles.with_outcome(lower, study.table, "cured")
    assert (settings.goal.target, settings.goal.direction) == (0.4, "at-least")
    assert [(a.name, a.column, a.direction) for a in settings.also] == [
        ("there", "score", "at-most")
    ]


def test_a_budget_keeps_the_goals_that_it_can_beside_one_that_it_cannot():
    cap = Also(name="cap", target=58, direction="at-most")
    study = plain(also=(Also(name="far", target=1000), cap))
    analysis = StudyAnalysis(Study(study.settings.changed("goal", budget=1e6), study.table))
    assert 57 < analysis.decision.within_budget.mean < 58.001 < analysis.decision.extremes[1].mean


def test_the_report_and_the_record_lead_with_the_package_that_was_chosen():
    analysis = StudyAnalysis(hiv(plan="sure"))
    sure, (first, _) = analysis.decision.sure, contents.opening(analysis)
    assert next(first.view).text.endswith(f"${sure.cost:,.0f} a center for one month.")
    pictured = (bars.package(own)["datasets"]["rows"] for own in (analysis, StudyAnalysis(hiv())))
    assert len({tuple(rows["dose_text"]) for rows in pictured}) == 2
    record = record_of(analysis, "", (), datetime.now().astimezone())
    (account,) = records.accounts(analysis.under(with_record(analysis.settings, record)))
    lost = sure.also["lost to care"].picked.mean
    assert f"the prediction was {lost:.1%}" in " ".join(account.decided())


def test_a_yes_or_no_component_can_be_given_always(home):
    frame = clinics()
    study = plain().settings.changed_item("components", 0, bounds=(0.0, 1.0))
    keep(home, Study(study, table_of(frame.assign(days=np.where(frame.days > 1, "yes", "no")))))
    before = StudyAnalysis(kept(home)).fitted.fit.coefficients()["days"]
    app = opened("optimal", **{"what if": "Doses and center"})
    ran(app.selectbox("given 0").set_value((1.0, 1.0)))
    after = StudyAnalysis(kept(home))
    assert after.fitted.fit.coefficients()["days"] == before
    assert (
        after.decision.recommendation.package["days"] == 1
        and after.settings.components[0].is_switch
    )


def test_a_rule_says_what_it_costs_and_an_untried_mix_offers_one():
    study = hiv()
    tight = study.settings.changed_item("limits", 0, most=13.0)
    analysis = StudyAnalysis(Study(tight, study.table))
    free = analysis.under(replace(tight, limits=())).decision.recommendation
    assert f"${free.cost:,.0f}" in " ".join(about_rules.rule_costs(analysis))
    assert "'lost to care' is in the way" in answers.headline(analysis)
    loose = study.settings.changed_item("components", 1, needs=()).changed("goal", target=0.7)
    analysis = analysis.under(loose.changed_item("components", 0, cost=(0, 900)))
    (notice,) = (n for n in notices(analysis) if n.code == "untried-mix")
    mended = analysis.under(notice.remedy.edit(analysis.settings))
    assert mended.settings.components[1].needs == ("counselling_sessions",)
    assert "untried-mix" not in [n.code for n in notices(mended)]


def test_the_script_gives_the_json_result_under_every_setting(tmp_path, monkeypatch):
    study = hiv(plan="sure", chosen=CHOSEN, explore=0.3)
    analysis = StudyAnalysis(Study(what_if.pinned(study.settings, "now"), study.table))
    result = json.loads(json.dumps(study_json.result(analysis, notices(analysis))))
    monkeypatch.chdir(tmp_path)
    (tmp_path / script.STUDY_FILE).write_bytes(pack_study(privacy.to_send(analysis.study)))
    (tmp_path / "a.py").write_text(script.for_step(analysis, "next_stage"), "utf-8")
    found = runpy.run_path("a.py")
    assert found["sure"].package == result["sure"]["package"]
    assert result["scenarios"]["now"] == result["recommendation"]
    for name, own in result["centers"].items():
        theirs = found["centers"][name]
        assert (theirs.package, theirs.cost, theirs.status) == (
            own["package"],
            own["cost"],
            own["status"],
        )
        assert theirs.picked.chance == pytest.approx(own["picked"]["chance"])
        assert own["status"] != "optimal" or own["picked"]["chance"] >= 0.9
        assert own["picked"]["chance"] <= own["also"]["lost to care"]["picked"]["chance"] + 1e-3
        assert own["status"] == "chosen" or analysis.decision.problem.menu.allows(
            np.array([*own["package"].values()])
        )


def test_every_refit_meets_the_further_goal_too():
    analysis = StudyAnalysis(hiv())
    paper = analysis.under_model(model_for(analysis, PAPER))
    for then in (paper, *analysis.stages.values(), *list(analysis.without_center.values())[:2]):
        assert then.recommendation.also["lost to care"].mean <= 0.11
        assert then.further["lost to care"].trial.patients == then.fit.trial.patients


def test_the_record_keeps_advice_and_decision_and_the_next_stage_starts_afresh():
    whole = hiv(chosen=CHOSEN)
    early = whole.table.holds("stage", [1])
    study = Study(whole.settings, whole.table.take(early))
    analysis = StudyAnalysis(study)
    record = record_of(analysis, "", [], datetime(2025, 4, 1))
    assert record.centers["H03"].package == CHOSEN["H03"]
    assert (
        record.centers["H03"].advised
        == StudyAnalysis(Study(hiv().settings, study.table)).centers["H03"].recommendation.package
    )
    study = unpack_study(
        pack_study(Study(with_record(study.settings, record), study.table)), "a.lago"
    )
    later = adding.with_stage(study, whole.table.take(~early), "b.csv").study
    (account,) = records.accounts(StudyAnalysis(later))
    assert account.record.intact and not later.settings.next_stage.chosen
    sheet = web.instructions(account, ["H03"])
    assert (
        "From April 2025, deliver 6 counselling sessions and 1 tracing call in each month." in sheet
    )


def test_a_stored_dose_that_cannot_be_given_reaches_no_sheet():
    chosen = {"H03": CHOSEN["H03"] | {"tracing_calls": -2}, "H04": {"tracing_calls": 2.5}}
    analysis = StudyAnalysis(unpack_study(pack_study(hiv(chosen=chosen)), "a.lago"))
    advised = StudyAnalysis(hiv()).centers["H03"].recommendation
    assert analysis.centers["H03"].recommendation.package == advised.package
    assert analysis.centers["H04"].recommendation.package["tracing_calls"] == 2.5
    first, second = (n.message for n in notices(analysis) if n.code == "chosen-not-allowed")
    assert "'H03' is set aside" in first and "tracing calls cannot be -2" in first
    assert "'H04' is not allowed" in second and "in steps of 1" in second
    record = record_of(analysis, "", [], datetime(2025, 4, 1))
    older = replace(record, centers={"H03": replace(record.centers["H03"], package=chosen["H03"])})
    (account,) = records.accounts(analysis.under(with_record(analysis.settings, older)))
    sheet = web.instructions(account, ["H03"])
    assert "cannot be given" in sheet and "deliver" not in sheet


def test_a_design_keeps_the_studys_rules_in_every_simulated_trial():
    design = design_of(design_from(StudyAnalysis(hiv())))
    trials = sim.simulate(design, 20)
    assert design.menu.has_rules and design.menu.allows(trials.final_package[trials.fitted]).all()


def test_a_rule_is_added_on_the_page(home):
    keep(home, plain())
    state = {"what if": "Costs and rules"}
    app = opened("optimal", **state)
    app.multiselect("components.1.needs").set_value(["days"])
    visit(app, "optimal", **state).text_input("components.0.setup").set_value("1,200.50")
    visit(app, "optimal", **state)
    settings = kept(home).settings
    assert (settings.components[0].setup, settings.components[1].needs) == (1200.5, ("days",))


@pytest.mark.browser
def test_the_example_goes_from_start_to_the_centers_sheets(page, home, tmp_path):
    keep(home, hiv())
    sure = StudyAnalysis(hiv(plan="sure"))
    with serving(home) as address:
        page.goto(address)
        expect(page.get_by_text("reaching both goals")).to_be_visible()
        go_to(page, "Optimal package")
        expect(page.get_by_text("Price of peer support ($)")).to_be_visible()
        page.get_by_text("90% sure: $").click()
        settle(page)
        go_to(page, "Next stage")
        total = sum(plan.recommendation.cost for plan in sure.centers.values())
        expect(page.locator("h2").first).to_contain_text(f"${total:,.0f} in all")
        page.get_by_text("Edit the packages").click()
        settle(page)
        type_in_cell(page, 130, 52, "6")
        expect(page.locator("h2").first).to_contain_text("For 1 of them it was chosen by hand")
        open_tab(page, "Record")
        page.get_by_role("button", name="Record this decision").click()
        settle(page)
        sheets = downloaded(page, "nstructions", tmp_path).read_text("utf-8")
    assert "From July 2025, deliver 6 counselling sessions" in sheets.split("<section>")[1]
    assert ">Yes<" in sheets
