"""The record of decisions."""

import hashlib
import io
import zipfile
from pathlib import Path

import pytest

from lago_app.analysis import recording
from lago_app.analysis.study import StudyAnalysis
from lago_app.commands.printed import text
from lago_app.intake import adding
from lago_app.intake.files import Study, load_study, pack_study, unpack_study
from lago_app.render import web
from lago_app.schema.files import write_settings
from lago_app.schema.study import read_settings
from lago_app.tables import table_of
from lago_app.views.next_stage import centers, records
from lago_app.views.package import answers, tables
from lago_app.views.table import Table
from lago_core import LagoError
from tests.cli.studies import lago, result_of
from tests.running.wedges import (
    LATER,
    ROWS,
    SCHEDULE,
    SO_FAR,
    analysed,
    json_of,
    on_rows,
    recorded,
    warning,
)

SAMPLE = Path(__file__).parents[1] / "intake" / "samples" / "decisions-1.lago"
PLAN = SCHEDULE | {"explore": 0.4, "seed": 7}
NEXT = ROWS[ROWS["period"] > 4]


@pytest.fixture(scope="module")
def then():
    return analysed(next_stage=PLAN)


def since(settings, rows, number=0):
    found = json_of(on_rows(settings, rows))["decisions"][number].get("since", [])
    return {row["center"]: row for row in found}


def states(settings, rows):
    return [sequel.state for sequel in on_rows(settings, rows).sequels]


def test_a_record_holds_what_the_page_showed_and_the_tables_checksum(then):
    study = Study(recorded(then, " Agreed "), then.study.table)
    (account,) = records.accounts(StudyAnalysis(study))
    assert account.packages().shown() == centers.table(then).shown()
    honest = Table("", [tables.package(then, then.decision.recommendation)]).shown()[0]
    shown = f"{honest['Predicted']} ({honest['Interval']})"
    assert shown in account.decided()[0]
    assert honest["Predicted"] in answers.outcome(then, then.decision.recommendation)
    stored = zipfile.ZipFile(io.BytesIO(pack_study(study))).read("data.csv")
    record = account.record
    assert record.checksum == hashlib.sha256(stored).hexdigest()
    assert (record.date, record.note) == ("2027-03-01T12:00:00+00:00", "Agreed")
    assert (record.control, record.power) == (("S11", "S12"), then.planned_power)
    assert record.settings["next_stage"] == PLAN


def test_a_record_travels_and_never_changes(then):
    study = unpack_study(pack_study(Study(recorded(then, "a\r\n'''"), then.study.table)), "it")
    before = records.accounts(StudyAnalysis(study))[0]
    new = table_of(NEXT)
    study = adding.with_stage(study, new, "next.csv").study
    settings = study.settings.changed("goal", target=52)
    settings = settings.changed_item("components", 0, cost=(0, 999), label="calls")
    study = unpack_study(pack_study(Study(settings, study.table)), "it")
    after = records.accounts(StudyAnalysis(study))[0]
    assert after.record == before.record and after.record.intact
    assert after.decided() == before.decided()
    assert after.packages().shown() == before.packages().shown()
    assert (before.sequel.state, after.sequel.state) == ("waiting", "compared")


def test_delivered_and_observed_are_the_averages_of_the_rows_since_each_start(then):
    found = since(recorded(then), ROWS.sample(frac=1, random_state=1))
    due = NEXT[NEXT["period"] >= NEXT["site"].map(LATER).fillna(0)]
    assert set(found) == set(due["site"])
    for site, rows in due.groupby("site"):
        plan = then.centers[site].recommendation if then.centers[site].planned else None
        assert found[site] == {
            "center": site,
            "planned": plan and plan.package,
            "delivered": pytest.approx(dict(rows[["visits", "days"]].mean())),
            "predicted": plan and plan.picked.mean,
            "observed": pytest.approx(rows["score"].mean()),
            "patients": len(rows),
        }


def test_the_summary_counts_who_kept_to_the_plan_and_no_excess_makes_up_for_a_shortfall(then):
    rows, treated = ROWS.astype({"visits": float, "days": float}), ROWS["arm"] == "package"
    plans = {site: c.recommendation for site, c in then.centers.items() if c.planned}
    for site, plan in plans.items():
        own = treated & (rows["site"] == site) & (rows["period"] > 4)
        rows.loc[own, ["visits", "days"]] = [*plan.package.values()]
    short, generous = [site for site, plan in plans.items() if plan.package["visits"] > 2][:2]
    later = rows["period"] > 4
    rows.loc[later & (rows["site"] == short), "visits"] = 0
    rows.loc[later & (rows["site"] == generous), "visits"] *= 3
    rows.loc[later & (rows["site"] == "S12"), "days"] = 1
    (account,) = records.accounts(on_rows(recorded(then), rows))
    due = rows[later & treated]
    predicted = due["site"].map({site: plan.picked.mean for site, plan in plans.items()}).mean()
    assert account.verdict() == (
        f"8 of 11 centers kept to the plan. For the {len(due)} patients due a package, "
        f"{predicted:.2f} was predicted and {due['score'].mean():.2f} observed."
    )
    logged = due.drop_duplicates(["site", "period"])["site"]
    planned = logged.map({site: plan.package["visits"] for site, plan in plans.items()})
    share = planned[logged != short].sum() / planned.sum()
    assert (
        f"{share:.0%} of the visits ({planned[logged != short].sum():g} of " in account.details()[0]
    )


def test_each_record_answers_for_the_data_until_the_next(then):
    fifth = ROWS[ROWS["period"] <= 5]
    twice = recorded(on_rows(recorded(then), SO_FAR), "Corrected")
    settings = recorded(on_rows(twice, fifth))
    assert states(settings, fifth) == ["replaced", "compared", "waiting"]
    assert all(
        record.intact and "decisions" not in record.settings for record in settings.decisions
    )
    for number, period in ((1, 5), (2, 6)):
        observed = ROWS.query(f"site == 'S01' and period == {period}")["score"].mean()
        assert since(settings, ROWS, number)["S01"]["observed"] == pytest.approx(observed)
    # It was to start in period 6, so the second record expected nothing of it in period 5.
    assert since(settings, ROWS, 1)["S09"]["planned"] is None


@pytest.mark.parametrize("stage", ["stage", None])
def test_in_a_parallel_trial_new_centers_are_held_against_their_own_or_the_recommended(stage):
    rows = ROWS.assign(site=ROWS["site"] + "-" + ROWS["stage"].astype(str))
    layout = {"data": {"stage": stage, "period": None}}
    layout["model"] = {"center_effects": False, "period_effects": False}
    plan = {"new_centers": [{"name": "S01-3"}], "explore": 1}
    then = analysed(rows[rows["stage"] < 3], next_stage=plan, **layout)
    found = since(recorded(then), rows)
    assert found["S01-3"]["planned"] == then.learning["S01-3"].package
    assert found["S02-3"]["planned"] == then.decision.recommendation.package
    assert found["S09-3"]["patients"] == len(rows.query("site == 'S09-3' and arm == 'package'"))
    assert set(found) == {f"S{site:02}-3" for site in range(1, 11)}


def test_rows_that_cannot_be_told_apart_or_another_outcome_are_not_compared(then):
    relabelled = ROWS.assign(period=ROWS["period"] + 10, stage=ROWS["stage"] + 10)
    assert states(recorded(then), relabelled) == ["unmatched"]
    timeless = analysed(data={"stage": None, "period": None}, model={"period_effects": False})
    assert states(recorded(timeless), ROWS) == ["unmatched"]
    other = recorded(then).changed("outcome", column="other")
    found = since(other, ROWS.assign(other=ROWS["score"] + 1))["S01"]
    assert (found["predicted"], found["observed"]) == (None, None) and found["delivered"]


def test_a_change_to_the_data_behind_a_decision_is_told(then):
    corrected = ROWS.assign(score=ROWS["score"] + (ROWS.index == 0))
    for rows, revised in ((ROWS[::-1], False), (corrected, True), (SO_FAR[1:], True)):
        analysis = on_rows(recorded(then), rows)
        assert json_of(analysis)["decisions"][0]["data_revised"] == revised
        assert ("have changed since" in text(analysis)) == revised


@pytest.mark.parametrize(
    ("old", "new"),
    [('"Agreed"', '"Vetoed"'), ("2027-03-01", "2027-02-01"), ('"continuous"', '"round"')],
)
def test_an_edit_by_hand_is_noticed_and_breaks_nothing(then, old, new):
    written = write_settings(recorded(then, "Agreed")).decode()
    assert not warning(on_rows(read_settings(written.encode(), "it"), ROWS), "record-altered")
    edited = new.join(written.rsplit(old, 1))
    analysis = on_rows(read_settings(edited.encode(), "it"), ROWS)
    assert warning(analysis, "record-altered") and "Decision 1" in text(analysis)
    assert not json_of(analysis)["decisions"][0]["intact"] and records.decisions(analysis)


def test_placeholders_and_a_full_study_are_refused(then, monkeypatch):
    with pytest.raises(LagoError, match="Enter the prices and the goal"):
        recorded(analysed(goal={"placeholder": True}))
    monkeypatch.setattr(recording, "MOST_BYTES", 1000)
    with pytest.raises(LagoError, match="no room for another record"):
        recorded(then)


def test_a_sheet_has_one_centers_doses_and_start_and_its_name_stays_text():
    name = "<script>{{ 7*7 }}"
    rows, plan = SO_FAR.replace({"S09": name}), {"periods": 6, "starts": {name: 6}, "explore": 1}
    then = analysed(rows, next_stage=plan)
    (account,) = records.accounts(on_rows(recorded(then, "Private"), rows))
    sheet = web.instructions(account, [name])
    assert "&lt;script&gt;{{ 7*7 }}" in sheet and "From period 6, deliver" in sheet
    visits = then.learning[name].package["visits"]
    assert f'<td>Visits</td><td class="number">{visits:.0f}</td>' in sheet
    assert [word for word in ("<script", "S01", "Private", "Predicted") if word in sheet] == []
    every = web.instructions(account, account.addressees)
    assert every.count("<section>") == 12 and every.count("Do not start") == 5


def test_a_saved_record_of_format_1_keeps_its_meaning():
    """The sample is the invented wedge: a decision after period 4, then periods 5 and 6."""
    (found,) = result_of(lago("analyze", SAMPLE, "--json"))["decisions"]
    assert found["intact"] and found["note"] == "Agreed by the steering committee"
    assert {site: c["start"] for site, c in found["centers"].items() if "start" in c} == LATER
    (last,) = (row for row in found["since"] if row["center"] == "S10")
    rows = load_study(SAMPLE).table.frame.query("site == 'S10' and period == '6'")
    assert last["observed"] == pytest.approx(rows["score"].astype(float).mean())
    assert last["planned"] == found["centers"]["S10"]["package"]
