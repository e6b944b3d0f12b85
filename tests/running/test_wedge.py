"""The rest of a stepped wedge, from the study file to its power."""

import runpy

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from lago_app.analysis.model_choice import settled
from lago_app.commands.printed import text
from lago_app.intake.files import pack_study
from lago_app.render import script
from lago_app.views.numbers import period_name
from lago_core import simulation as sim
from tests.cli.studies import TRIAL, run
from tests.running.wedges import (
    LATER,
    ROWS,
    SCHEDULE,
    SO_FAR,
    STARTS,
    analysed,
    json_of,
    on_rows,
    text_of,
    warning,
    wedge,
)

WEAK = wedge(seed=6, effect=0.38)
WEAK_SO_FAR = WEAK[WEAK["period"] <= 4]


@pytest.mark.parametrize(
    "plan",
    [
        {"starts": LATER},
        {"starts": {}},
        {"starts": LATER, "left_out": ["S01", "S07", "S11", "S12"]},
        {"starts": STARTS, "transition": 1},
    ],
    ids=["as planned", "none starts", "some have left", "a wave is in transition"],
)
def test_the_power_is_the_closed_forms_for_center_and_period_effects(plan):
    # Given the estimate b₁ so far, the final one is normal about b₁ with the variance v₁ − v₂.
    starts = {site: start for site, start in STARTS.items() if start <= 4} | plan["starts"]
    since = WEAK["period"] - WEAK["site"].map(starts).fillna(99)
    rows = WEAK.assign(on=(since >= 0).astype(int), arm=np.where(since >= 0, "package", "control"))
    gone = rows["site"].isin(plan.get("left_out", [])) & (rows["period"] > 4)
    rows = rows[~gone & ~since.between(0, plan.get("transition", 0) - 1)]
    now, end = (
        smf.ols("score ~ on + C(site) + C(period)", part).fit()
        for part in (rows[rows["period"] <= 4], rows)
    )
    v1, v2 = (now.scale * fit.normalized_cov_params.loc["on", "on"] for fit in (now, end))
    expected = stats.norm.cdf((now.params["on"] - 1.96 * v2**0.5) / (v1 - v2) ** 0.5)
    assert 0.1 < expected < 0.9

    components = [{"column": "on", "bounds": [0, 1], "cost": [0, 100]}]
    so_far, plan = rows[rows["period"] <= 4], plan | {"periods": 6}
    analysis = analysed(so_far, components=components, goal={"target": 99}, next_stage=plan)
    assert analysis.planned_power == pytest.approx(expected, abs=0.07)


def test_a_center_whose_package_is_nothing_dilutes_the_intervention_arm():
    fit = analysed(WEAK_SO_FAR).fitted.fit
    nothing = {site: {"visits": 0, "days": 0} for site in STARTS}
    power = [
        sim.final_power(fit, sim.Remainder(periods=4, packages=packages), trials=300)
        for packages in (nothing, {})
    ]
    assert power[0]["arms_adjusted"].value < power[1]["arms_adjusted"].value - 0.1


def test_each_center_has_its_start_and_one_without_stays_control():
    analysis = analysed(next_stage=SCHEDULE)
    found = json_of(analysis)
    centers = found["centers"].items()
    assert {site: c["start"] for site, c in centers if "start" in c} == LATER
    assert [site for site, c in centers if c["left_out"]] == ["S11", "S12"]
    assert found["next_stage"]["simulation"]["test"] == "arms_adjusted"
    assert "4 more centers starting and 2 centers staying control" in text(analysis)
    assert "half of them controls" not in text(analysis)


def test_the_schedule_stays_right_as_periods_arrive():
    later = analysed(ROWS[ROWS["period"] <= 5], next_stage=SCHEDULE)
    assert (later.remainder.periods, later.remainder.starts) == (1, {"S09": 1, "S10": 1})
    assert "next_stage" not in json_of(analysed(ROWS, next_stage=SCHEDULE | {"futility": 0.2}))


def test_futility_is_judged_by_the_strongest_package():
    plan = SCHEDULE | {"futility": 0.5}
    modest = analysed(WEAK_SO_FAR, goal={"target": 40}, next_stage=plan)
    found = json_of(modest)["next_stage"]
    assert found["power"] < 0.5 < found["best_power"] and found["futile"] is False
    wrong_way = analysed(goal={"target": 40, "direction": "at-most"}, next_stage=plan)
    assert "looks futile" in warning(wrong_way, "futile").message


def test_a_new_price_that_changes_no_package_does_not_simulate_again(monkeypatch):
    first = analysed(next_stage=SCHEDULE)
    power = first.planned_power
    monkeypatch.setattr("lago_core.simulation.final_power", None)
    dearer = first.settings.changed_item("components", 0, cost=(0, 41))
    assert first.under(dearer).planned_power == power


def test_without_an_arm_the_test_is_of_the_components_and_a_cohort_needs_a_variance_by_center():
    no_arm = analysed(data={"arm": None, "control": None}, next_stage=SCHEDULE)
    assert json_of(no_arm)["next_stage"]["simulation"]["test"] == "components"
    rows = SO_FAR.assign(id=SO_FAR.index % 5)
    found = json_of(analysed(rows, data={"patient": "id"}, next_stage=SCHEDULE))
    assert found["next_stage"]["power"] is None and found["centers"]
    assert "Patients return" in found["next_stage"]["unavailable"]
    by_center = {"data": {"patient": "id"}, "model": {"variance": "jackknife"}}
    assert 0 < analysed(rows, **by_center, next_stage=SCHEDULE).planned_power <= 1


def test_the_script_deals_the_same_packages_and_finds_the_same_power(tmp_path, monkeypatch):
    plan = SCHEDULE | {"explore": 0.4, "seed": 5, "left_out": ["S02"]}
    plan |= {"new_centers": [{"name": "O'Hill"}]}
    model = dict.fromkeys(["center_effects", "period_effects", "variance"]) | {"recommended": True}
    analysis = settled(analysed(WEAK_SO_FAR, model=model, next_stage=plan))
    monkeypatch.chdir(tmp_path)
    (tmp_path / script.STUDY_FILE).write_bytes(pack_study(analysis.study))
    (tmp_path / "analysis.py").write_text(script.for_step(analysis, "next_stage"), "utf-8")
    names = runpy.run_path("analysis.py")
    assert 0 < names["power"] == analysis.planned_power < 1 and analysis.chooses_model_anew
    planned = {name: c.recommendation for name, c in analysis.centers.items() if c.planned}
    assert names["centers"] == planned and not {"S02", "S11", "S12"} & {*planned}


@pytest.mark.parametrize(
    ("code", "rows", "plan"),
    [
        ("wedge-as-parallel", SO_FAR, {"centers": 6, "patients_per_center": 20, "power": 0.8}),
        ("absent-centers", SO_FAR.query("site != 'S03' or period < 4"), SCHEDULE),
        ("chosen-without-start", SO_FAR, SCHEDULE | {"chosen": {"S11": {"days": 1}}}),
        ("late-start", SO_FAR, {"periods": 6, "starts": {"S11": 4}}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_warning_is_mended_by_its_button(code, rows, plan):
    analysis = analysed(rows, next_stage=plan)
    assert not warning(on_rows(warning(analysis, code).remedy.edit(analysis.settings), rows), code)


def test_only_centers_that_return_and_cross_over_make_a_wedge():
    new_centers = SO_FAR.assign(site=SO_FAR["site"] + SO_FAR["period"].astype(str))
    parallel = TRIAL.assign(period=TRIAL["stage"])
    tables = SO_FAR, SO_FAR[SO_FAR["period"] <= 2], ROWS, new_centers, parallel
    assert [analysed(rows).progress.is_wedge for rows in tables] == [True] * 3 + [False] * 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"starts": {"S07": 7}}, "period 7, but the trial has periods 1 to 6"),
        ({"starts": {"S7": 5}}, "no such center. Did you mean 'S07'?"),
        ({"periods": None}, "Give periods"),
        ({"periods": 0}, "Count the 4 so far"),
        ({"periods": 10**9}, "at most 120"),
        ({"transition": -1}, "transition is -1"),
        ({"power": 0.9}, "Leave one or the other out"),
        ({"explore": 40}, "Write 40% as 0.4"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_a_mistake_gets_one_message(changes, message):
    study = text_of(data={"path": "trial.csv"}, next_stage=SCHEDULE | changes)
    done = run(table=SO_FAR, text=study)
    assert done.status == 2 and message in done.err and done.err.count("\n") == 1


@pytest.mark.parametrize(
    ("labels", "name"),
    [
        (["0", "1", "2"], "period 4"),
        (["Month 07", "Month 08", "Month 09"], "Month 11"),
        (["Q1", "Q2", "Q3"], "period Q5"),
        (["3", "6", "9"], "the 2nd period after 9"),
        (["2024-10", "2024-11", "2024-12"], "February 2025"),
    ],
)
def test_the_fifth_period_is_named_as_the_team_would(labels, name):
    assert period_name(labels, 5) == name
