"""One budget for many facilities, against enumeration and closed forms, and on the pages."""

import csv
import dataclasses

import numpy as np
import pytest
from msgspec.structs import replace
from playwright.sync_api import expect
from scipy.linalg import block_diag
from scipy.special import expit
from scipy.stats import norm

from lago_app.analysis.scale_up import scale_up_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.examples import example
from lago_app.intake.facilities import with_list
from lago_app.intake.files import Study, pack_study
from lago_app.intake.privacy import to_send
from lago_app.locations import ASSETS
from lago_app.render import script, sheets
from lago_app.render.text import in_full
from lago_app.render.web import html_table
from lago_app.schema.shared import LimitKeys
from lago_app.schema.study import Outcome, Settings, StatedKeys, StudyComponent, StudyGoal
from lago_app.tables import read_table
from lago_app.views import scale_up as views
from lago_app.views.report import report
from lago_core import LagoError
from lago_core.packages.response import response_of
from lago_core.packages.scale_up.options import THINNING
from lago_core.packages.scale_up.stage import Stage
from scripts.stated_chances import WORLDS, fitted, simulated
from tests.app import driving, studies
from tests.app.driving import opened, visit, words

DECIDE = "Decide now, or run another stage?"


def listed(study, text, **keys):
    study = with_list(study, read_table(text.encode(), "list.csv"), "list.csv")
    return Study(study.settings.changed("scale_up", **keys), study.table)


def what_if(kind, coefficients, components, **stated):
    return Study.without_data(
        Settings(
            format=1,
            outcome=Outcome("cured", kind=kind),
            stated=StatedKeys(coefficients=coefficients, **stated),
            components=components,
            goal=StudyGoal(target=0.6),
        )
    )


def dose(name, most, price, **keys):
    return replace(StudyComponent(name, (0, most), (0, price)), step=1, **keys)


@pytest.mark.parametrize("seed", range(40))
def test_the_plan_is_the_best_of_all_plans_under_random_rules(seed):
    rng = np.random.default_rng(seed)
    sign, horizon, count = rng.choice([1, 1, -1]), int(rng.integers(1, 7)), 3
    effects, prices = sign * rng.uniform(-0.1, 0.8, 3), rng.integers(50, 300, 3)
    setups, each = (rng.integers(0, top, 3) * (rng.random(3) < 0.4) for top in (600, 3))
    recurs, least = rng.random(3) < 0.5, int(rng.random() < 0.3)
    needs, apart, limited, floored = rng.random(4) < 0.4
    components = tuple(
        dose(
            name,
            2,
            int(prices[i]),
            bounds=(least * (i == 0), 2),
            setup=float(setups[i]),
            per_patient=float(each[i]),
            given="each-period" if recurs[i] else "once",
            needs=("a",) * int(needs and name == "b"),
            excludes=("b",) * int(apart and name == "c"),
        )
        for i, name in enumerate("abc")
    )
    study = what_if(
        "binary", {"intercept": 0} | dict(zip("abc", effects.tolist(), strict=True)), components
    )
    limits = (LimitKeys("hours", {"a": 1, "b": 2, "c": 1}, 4),) * int(limited)
    direction = "at-least" if sign > 0 else "at-most"
    settings = replace(study.settings, limits=limits).changed(
        "goal", horizon=horizon, direction=direction
    )
    sizes, now = rng.integers(20, 400, count), rng.uniform(0.2, 0.7, count).round(2)
    travel, floor = rng.choice([1, 1.5], count), 0.45 - 0.1 * sign if floored else None

    a, b, c = (packages := np.array([*np.ndindex(3, 3, 3)])).T
    barred = (a < least) | (needs & (b > 0) & (a == 0)) | (apart & (b > 0) & (c > 0))
    packages = packages[~(barred | (limited & (a + 2 * b + c > 4))) | (a + b + c == 0)]
    paid = (prices + np.outer(sizes, each)) * np.where(recurs, horizon, 1)
    cost = (paid @ packages.T + (packages > 0) @ setups) * travel[:, None]
    mean = expit(np.log(now / (1 - now))[:, None] + packages @ effects)
    gain = sign * (mean - now[:, None]) * sizes[:, None] * horizon
    if floored:
        fine = (sign * (mean - floor) >= -1e-9) | (gain == gain.max(axis=1, keepdims=True))
        gain = np.where(fine, gain, -np.inf)
    costs, gains = (sum(np.meshgrid(*own, sparse=True)) for own in (cost, gain))
    budget = float(costs[np.isfinite(gains)].min() + rng.uniform(0.05, 0.6) * costs.max())

    rows = "".join(f"F{i},{sizes[i]},{now[i]},{travel[i]}\n" for i in range(count))
    study = Study(settings, study.table)
    study = listed(study, "facility,patients,now,travel\n" + rows, budget=budget, floor=floor)
    plan, best = scale_up_of(StudyAnalysis(study)).plan, gains[costs <= budget].max()
    assert plan.cost <= budget
    assert plan.gain == pytest.approx(best, rel=0.003)
    assert plan.bound >= best * (1 - 1e-9) - 1e-9
    same = np.where(cost.sum(axis=0) <= budget, (sign * (mean.T - now) @ sizes) * horizon, 0)
    assert plan.same_for_all[1] == pytest.approx(same.max())


@pytest.mark.parametrize("seed", range(3))
def test_doses_without_steps_lose_little_to_a_fine_grid(seed):
    rng, found = np.random.default_rng(seed), []
    effects = dict(zip("ab", rng.uniform(0.1, 0.4, 2).tolist(), strict=True))
    rows = "".join(f"F{i},{rng.integers(20, 400)},{rng.uniform(0.1, 0.8):.2f}\n" for i in range(20))
    for step in (None, 0.05):
        components = (dose("a", 6, 90, setup=200.0), dose("b", 6, 40, cost=(0, 40, 15)))
        study = what_if(
            "binary", {"intercept": 0} | effects, tuple(replace(c, step=step) for c in components)
        )
        study = listed(study, "facility,patients,now\n" + rows, budget=3000.0 * (1 + seed))
        found.append(scale_up_of(StudyAnalysis(study)).plan.gain)
    assert found[0] == pytest.approx(found[1], rel=0.003)


@pytest.mark.parametrize(("seen", "periods", "uneven"), [(0, 3, 0), (3, 3, 0), (0, 1, 0.6)])
def test_a_stage_tells_what_generalised_least_squares_would(seen, periods, uneven, monkeypatch):
    components = (dose("a", 1, 100),)
    study = what_if("continuous", {"intercept": 0, "a": 9}, components, se={"intercept": 1, "a": 2})
    response = StudyAnalysis(study).decision.any_problem.response
    monkeypatch.setattr(type(response), "uneven", lambda self: uneven)
    on = np.arange(-seen, periods) >= np.array([-2, -1, 0, 1, 2, 3])[:, None]

    def information(on):
        own = [(90 / 20 + 2) * np.eye(len(x)) + 8 + np.outer(x, x) * (9 * uneven) ** 2 for x in on]
        design = np.c_[on.ravel(), np.tile(np.eye(on.shape[1]), (6, 1))]
        return 1 / np.linalg.inv(design.T @ np.linalg.solve(block_diag(*own), design))[0, 0]

    added = information(on) - (information(on[:, :seen]) if seen else 0)
    past = seen, on[:, :seen].sum(axis=1), 1.0
    stage = Stage(
        np.ones((6, 1)), on[:, seen:], 6, 20, lambda mean: 100 + 0 * mean, 0.1, 0.8, *past
    )
    told = stage.told(response).var(axis=0).sum()
    assert told / response.forecast.truths[1, ::THINNING].var() == pytest.approx(added, rel=1e-3)


def test_a_stage_shows_its_own_periods_however_long_the_horizon():
    world = WORLDS["Horizon 24 of 8: wears off, carries over"]
    fit = fitted(world, simulated(world, np.random.default_rng(1))[0], "averaged")
    stage = Stage(*Stage.halves(np.eye(2)), 20, 40, lambda mean: 2 + 0 * mean, 0.02)

    def told(stage, horizon):
        return stage.told(response_of(fit.surface(), horizon)).var(axis=0).sum()

    assert told(stage, 24) == pytest.approx(told(stage, 1))
    assert told(dataclasses.replace(stage, had=23), 24) > 1.2 * told(stage, 24)


def test_the_interval_and_the_worth_of_knowing_have_their_closed_forms():
    components = dose("a", 1, 100, excludes=("b",)), dose("b", 1, 100)
    effects, errors = {"intercept": 0, "a": 9, "b": 8.5}, {"intercept": 1, "a": 1.2, "b": 1.6}
    study = what_if("continuous", effects, components, se=errors)
    own = scale_up_of(
        StudyAnalysis(listed(study, "facility,patients\nA,100\nB,300\n", budget=500.0))
    )
    assert own.plan.interval / 400 == pytest.approx(norm.interval(0.95, 9, 1.2), rel=0.03)
    regret = 2 * norm.pdf(0.25) - 0.5 * norm.cdf(-0.25)
    assert own.if_known == pytest.approx(400 * regret, rel=0.15)


@pytest.mark.parametrize(
    ("rows", "keys", "cause"),
    [
        ("A,10,0.2\nB,20,0.3\nA,30,0.2\n", {}, "'A' is listed more than once"),
        ("A,10,0.2\nB,,0.3\nC,30,0.2\n", {}, "'B' has no value in 'patients'"),
        ("A,10,0.2\nB,20,about 0.3\nC,30,0.2\n", {}, "about 0.3"),
        ("A,10,0.2\nB,20,1.3\nC,30,0.2\n", {}, "'B' has a baseline out of range"),
        ("A,10,0.2\nB,20,0.3\n", {"floor": 0.35}, "floor costs 300, and the budget is 100"),
        ("".join(f"F{i},9,0.2\n" for i in range(50_001)), {}, "1 to 50,000 facilities"),
    ],
    ids=["twice", "blank", "word", "baseline", "floor", "too many"],
)
def test_a_fault_in_the_list_is_named(rows, keys, cause):
    study = what_if("binary", {"intercept": 0, "a": 0.5}, (dose("a", 2, 100),))
    study = listed(study, "facility,patients,now\n" + rows, budget=100.0, **keys)
    with pytest.raises(LagoError, match=cause):
        scale_up_of(StudyAnalysis(study))


def test_names_stay_text_and_the_script_of_the_study_to_send_prints_the_plan(
    tmp_path, monkeypatch, capsys
):
    names = ["=1+1", "007", "<b>North</b>"]
    rows = "".join(f"{name},@west,{50 * (1 + i)},0.4,Dr Nobody\n" for i, name in enumerate(names))
    study = listed(
        example("vaccination"), "facility,district,patients,now,contact\n" + rows, budget=9000.0
    )
    analysis = StudyAnalysis(study)
    written = sheets.csv(views.each_facility(analysis))
    assert [row[:2] for row in csv.reader(written.decode("utf-8-sig").splitlines())][1:] == [
        [name, "'@west"] for name in ("'=1+1", "007", "<b>North</b>")
    ]
    assert "<b>North" not in html_table(views.each_facility(analysis))
    monkeypatch.chdir(tmp_path)
    (tmp_path / script.STUDY_FILE).write_bytes(pack_study(sent := to_send(study)))
    assert not any("contact" in table.columns for table in sent.table.beside.values())
    exec(script.for_step(analysis, "scale_up"))
    printed = capsys.readouterr().out
    assert next(views.answer(analysis)).text in printed and "<b>North</b>" in printed
    assert "The cheapest package" not in printed


@pytest.mark.parametrize(
    ("name", "forecast", "own_centers"),
    [
        ("vaccination", "averaged", True),
        ("blood-pressure", "fitted", False),
    ],
)
def test_the_pages_and_the_report_of_a_stored_study_agree(home, name, forecast, own_centers):
    study = example(name)
    settings = study.settings.changed("model", forecast=forecast)
    study = Study(settings.changed("scale_up", budget=20_000.0, stage_cost=5000.0), study.table)
    if not own_centers:
        study = listed(study, "facility,patients,now\nA,100,150\nB,300,145\nC,40,155\n")
    studies.keep(home, study)
    app = visit(opened(), "scale_up")
    assert not app.error, words(app)
    written = " ".join(in_full(report(StudyAnalysis(study))).split())
    brings = written.partition("brings about ")[2].split()[0]
    assert f"brings about {brings} " in words(app)
    app = visit(app, "next_stage", next=DECIDE)
    assert not app.error, words(app)
    assert "Knowing the effects exactly" in words(app)


def test_a_fault_in_the_list_leads_from_the_report_to_its_page(home):
    studies.keep(home, listed(example("vaccination"), "facility,patients\nA,9\nA,8\n", budget=9.0))
    app = opened("report")
    assert "'A' is listed more than once" in words(app)
    assert "Go to Scale up" in [link.proto.label for link in app.get("page_link")]


@pytest.mark.browser
def test_the_shipped_list_goes_from_upload_to_the_downloaded_plan(page, home, tmp_path):
    with driving.serving(home) as address:
        page.goto(f"{address}/scale-up")
        main = page.get_by_test_id("stMain")
        page.get_by_role("button", name="Upload or paste a list").click()
        driving.upload(page, ASSETS / "examples" / "facilities-simulated.csv")
        expect(main).to_contain_text("For 300 facilities")
        driving.enter(page, "Exact total budget", 900000)
        expect(main).to_contain_text("$900,000 over 7 quarters brings about")
        driving.enter(page, "First bring every facility to (%)", 60)
        expect(main).to_contain_text("Bringing every facility to the floor of 60% takes")
        file = driving.downloaded(page, "The plan for each facility", tmp_path)
    rows = [*csv.DictReader(file.read_text("utf-8-sig").splitlines())]
    assert [row["Facility"] for row in rows] == [f"F{number:03}" for number in range(1, 301)]
    assert 895_000 < sum(float(row["Cost over 7 quarters"]) for row in rows) <= 900_000
    assert min(float(row["With it"]) for row in rows) >= 0.6


@pytest.mark.browser
def test_the_question_of_another_stage_opens_from_its_link_and_stays_open(page, home):
    with driving.serving(home) as address:
        page.goto(f"{address}/scale-up")
        main = page.get_by_test_id("stMain")
        driving.enter(page, "Exact total budget", 60000)
        expect(main).to_contain_text("$60,000 over 7 quarters brings about")
        page.get_by_role("link", name=DECIDE).click()
        expect(main).to_contain_text("Enter the size of the stage")
        driving.enter(page, "Centers to come", 12)
        driving.settle(page)
        # This renames the tab beside it.
        driving.enter(page, "Patients in each", 100)
        expect(page.get_by_role("tab", name="Power and futility")).to_be_visible()
        expect(page.get_by_text("A stage in 12 centers of 100 patients")).to_be_visible()
        driving.open_tab(page, "A package for each center")
        expect(page.get_by_text("A package for each of 24 centers")).to_be_visible()


def test_facilities_may_be_numbered_beside_a_column_of_districts():
    rows = "".join(f"{'NS'[i % 2]},{i},{40 + i}\n" for i in range(6))
    keys = listed(example("vaccination"), "area,code,patients\n" + rows).settings.scale_up
    assert (keys.center, keys.patients) == ("code", "patients")
