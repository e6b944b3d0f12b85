"""The recommended model in a study: chosen, kept up to date, and answering for one profile."""

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace

from lago_app.analysis.model_choice import OWN, PAPER, RECOMMENDED, choice_of, chosen, settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.commands.printed import text
from lago_app.intake.files import Study
from lago_app.schema.study import Data, Outcome, StudyGoal, StudyModel
from lago_app.tables import table_of
from lago_app.views.next_stage import centers
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from tests.app.driving import opened, ran, words
from tests.app.studies import keep, kept, plain
from tests.cli.test_combinations import ROWS, analysed, study_of
from tests.core.few import one_stage_each
from tests.core.trials import patients


def new():
    return settled(StudyAnalysis(plain(model=StudyModel(recommended=True))))


def test_a_new_study_gets_the_keys_and_an_old_one_keeps_its_meaning():
    settings = new().settings
    assert settings.model == StudyModel(
        variance="jackknife",
        center_effects=True,
        period_effects=True,
        fall_back=True,
        drop_redundant=True,
        recommended=True,
        forecast="averaged",
    )
    assert settings.next_stage.own_level and settings.confidence.band == "this-center"
    old = settled(StudyAnalysis(plain()))
    assert old.settings == plain().settings and choice_of(old) == PAPER
    assert chosen(new(), PAPER) == old.settings


def test_a_band_that_was_asked_for_is_kept():
    start = StudyAnalysis(plain(model=StudyModel(recommended=True, forecast="fitted")))
    asked = settled(start.under(start.settings.changed("confidence", band="all-centers")))
    wide, narrow = (np.ptp(a.decision.recommendation.band) for a in (asked, settled(start)))
    assert asked.settings.model == settled(start).settings.model and wide > narrow


def test_it_is_chosen_again_when_a_role_changes_unless_it_was_edited():
    def without_stages(earlier):
        return settled(earlier.under(earlier.settings.changed("data", stage=None)), earlier)

    again = without_stages(new())
    assert again.settings.model.period_effects is None and choice_of(again) == RECOMMENDED
    start = new()
    edited = settled(start.under(start.settings.changed("model", variance="cluster")), start)
    assert choice_of(edited) == OWN
    assert without_stages(edited).settings.model == edited.settings.model


def test_one_control_switches_the_model_and_shows_both_answers(home):
    keep(home, plain())
    assert not opened("fit").radio
    app = opened("fit", **{"fold Model settings": True})
    paper = StudyAnalysis(plain()).decision.recommendation
    assert f"{paper.cost:,.0f}" in app.radio[0].captions[1] != app.radio[0].captions[0]
    app = ran(app.radio[0].set_value(RECOMMENDED))
    assert kept(home).settings == new().settings
    assert "intervals that rest on its 12 centers" in words(app)


def test_refits_answer_for_the_whole_analysis_or_say_what_stands_in():
    rows = ROWS.assign(volume=ROWS["volume"] + 3 * ROWS["stage"])
    analysis = analysed(study_of("covariate", "period effects"), rows)
    first = analysis.stages["1"]
    assert first.profile["volume"] == pytest.approx(rows["volume"].mean())
    assert first.stand_ins == {"period": "2"}
    assert all(
        d.profile == first.profile and not d.stand_ins for d in analysis.without_center.values()
    )
    named = analysed(study_of("one center"), ROWS).without_center
    assert (named["S3"].stand_ins, named["S4"].center) == ({"site": None}, "S3")


def test_bounds_that_hold_centers_back_lower_the_planned_power():
    study = study_of("center effects")
    study["goal"], study["outcome"] = {"target": None}, {"column": "done", "kind": "binary"}
    study["next_stage"] = {"centers": 60, "patients_per_center": 30, "icc": 0.9, "power": 0.9}
    free = analysed(study, ROWS)
    assert free.planned_power == pytest.approx(0.9) == free.decision.outlook.power
    doses = np.array([[*c.recommendation.package.values()] for c in free.centers.values()])
    study["visits"]["bounds"][1], study["days"]["bounds"][1] = np.median(doses, axis=0).tolist()
    assert analysed(study, ROWS).planned_power < 0.899


def test_a_wards_counts_are_events_and_their_rates_can_be_per_thousand(home):
    wards = ROWS.groupby(["site", "period", "arm"], as_index=False)
    rows = wards.agg(
        {"events": "sum", "years": "sum", "visits": "mean", "days": "mean", "stage": "max"}
    )
    before = analysed(study_of("count"), rows)
    keep(home, before.study)
    app = opened("data")
    assert f"{rows['events'].sum():,} events in 10 centers" in words(app)
    app = ran(next(box for box in app.selectbox if box.label == "Rates per").set_value(1000.0))
    after = StudyAnalysis(kept(home))
    assert after.settings.goal.target == 2200 and "per 1,000 'years'" in words(app)
    best, same = before.decision.recommendation, after.decision.recommendation
    assert (same.cost, same.mean) == pytest.approx((best.cost, 1000 * best.mean))
    ran(next(box for box in app.selectbox if box.label == "It is").set_value("A measurement"))
    assert kept(home).settings.outcome.per is None


def of_rows(data, model, **roles):
    settings = plain(model=model, covariates=(), outcome=Outcome("y", kind="continuous")).settings
    settings = replace(settings, data=Data(center="center", **roles), goal=StudyGoal(target=9))
    return StudyAnalysis(Study(settings, table_of(pd.DataFrame(data))))


def test_a_stored_study_keeps_its_fit_and_is_offered_the_one_that_a_new_study_gets(home):
    new = settled(of_rows(one_stage_each(1), StudyModel(recommended=True), stage="stage"))
    assert "before and after alone, in the 24 centers" in text(new)
    assert "redundant-terms" not in {notice.code for notice in notices(new)}
    stored = settled(new.under(new.settings.changed("model", drop_redundant=None)))
    more = StudyAnalysis(Study(stored.settings, table_of(pd.DataFrame(one_stage_each(2)))))
    for analysis in (stored, settled(more, stored)):
        assert analysis.fitted.fit.lost == ("center_effects",)
        assert choice_of(analysis) == RECOMMENDED
    keep(home, stored.study)
    button = next(b for b in opened("fit").button if b.label == "Leave out what is redundant")
    assert "before and after alone" in words(ran(button.click()))
    assert kept(home).settings == new.settings


def test_a_result_says_when_few_centers_carry_an_effect():
    def said(controls):
        data = patients(centers=14)
        each = np.random.default_rng(0).integers(1, 5, (2, len(data["y"])))
        data["days"], data["visits"] = (data["center"] >= controls) * each
        data["arm"] = np.where(data["days"] > 0, "package", "usual")
        analysis = of_rows(data, StudyModel(variance="jackknife"), arm="arm", control="usual")
        return [n.message for n in notices(analysis, Results.EFFECTS) if n.code == "few-centers"]

    assert "above all 0 and 1." in said(2)[0] and not said(7)


def test_a_center_that_gets_less_than_its_like_has_the_reason_beside_it():
    rng, (center, late) = np.random.default_rng(0), np.divmod(np.arange(32).repeat(200), 2)
    days, visits = (late * rng.integers(1, top, 16)[center] for top in (5, 11))
    y = np.where(center == 5, -0.5, 1) * (0.2 * days + 0.1 * visits) + rng.normal(size=len(days))
    data = {"center": center, "days": days, "visits": visits, "y": y}
    analysis = settled(of_rows(data, StudyModel(recommended=True)))
    shown = {row["Center"]: row for row in centers.table(analysis).shown()}
    odd = shown.pop("5")
    assert odd["Result"] == "Out of reach; responded less than others"
    assert {(r["Result"], r["Cost"] != odd["Cost"]) for r in shown.values()} == {
        ("Out of reach", True)
    }
