"""Studies without data: on every page, from their beginning to the arrival of data."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace
from playwright.sync_api import expect
from scipy.special import expit, logit

from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.studies import design_from
from lago_app.analysis.saving import as_what_if
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import intake, supposing, what_if
from lago_app.intake.examples import BETTERBIRTH, example
from lago_app.intake.files import Study, pack_study
from lago_app.render import script
from lago_app.render.text import in_full
from lago_app.schema.files import write_settings
from lago_app.schema.shared import LimitKeys
from lago_app.schema.study import Gain, Outcome, StatedKeys
from lago_app.views import stated
from lago_app.views.report import report
from tests.app import studies
from tests.app.driving import (
    enter,
    go_to,
    open_tab,
    opened,
    press,
    ran,
    serving,
    slide,
    upload,
    visit,
    words,
)
from tests.cli.studies import lago, result_of
from tests.intake import team

GAINS = {"training days": Gain(3, (0.05, 0.15)), "visits": Gain(6, (0.1, 0.2))}


def guessed():
    guesses = StatedKeys("our team", baseline=(0.35, 0.45), gains=GAINS)
    most = {"training days": 6, "visits": 12}
    settings = supposing.new_what_if(Outcome("screened", kind="binary"), guesses, most)
    settings = what_if.with_price(what_if.with_price(settings, 0, 300), 1, 80)
    return what_if.with_goal(settings, 0.6)


def with_everything():
    settings = guessed().changed_item("components", 0, given="once", setup=500.0)
    settings = settings.changed_item("components", 1, given="each-period", per_patient=0.1)
    settings = settings.changed("goal", horizon=12, budget=9000.0, patients=200.0)
    limits = (LimitKeys("hours", {"training days": 8, "visits": 3}, 60),)
    return what_if.pinned(replace(settings, limits=limits), "first")


WHAT_IFS = {
    "guesses": guessed,
    "everything": with_everything,
    "straight": lambda: with_everything().changed("model", forecast=None),
    "known": lambda: example(BETTERBIRTH).settings.changed("goal", budget=5000.0),
    "out of reach": lambda: what_if.with_goal(guessed(), 0.99),
}
ASKED = ("Doses and center", "Costs and rules", "Budget", "Other prices and goals", "Compare")


@pytest.mark.parametrize("name", WHAT_IFS)
def test_every_page_answers_and_says_what_it_rests_on(home, name):
    studies.keep(home, Study.without_data(settings := WHAT_IFS[name]()))
    app = opened("fit")
    assert "needs data" in words(app) and "Stated" in words(visit(app, "data"))
    views = [("optimal", {"what if": part}) for part in (*ASKED, "How sure?")]
    for page, state in [("start", {}), ("map", {}), *views]:
        visit(app, page, **state)
        assert f"not on data: {settings.stated.source}" in words(app) and not app.error
        assert "nan" not in words(app).casefold().split()
    text = in_full(report(StudyAnalysis(Study.without_data(settings))))
    assert "not on data" in text and "nan" not in text.casefold().replace("%", " ").split()


@pytest.mark.parametrize("name", ["everything", "known"])
def test_the_script_gives_the_same_package(name, tmp_path):
    settings = WHAT_IFS[name]().changed_item("components", 0, moved_gain=0.25)
    analysis = StudyAnalysis(Study.without_data(settings))
    (tmp_path / script.STUDY_FILE).write_bytes(pack_study(analysis.study))
    run = [sys.executable, "-c", script.whole(analysis)]
    out = subprocess.run(run, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert f"recommendation {analysis.decision.recommendation}" in out


def test_betterbirth_gives_the_papers_answer():
    best = StudyAnalysis(example(BETTERBIRTH)).decision.recommendation
    assert ([*best.package.values()], best.cost) == ([5, 31], 9270)


def test_an_effects_slider_moves_that_gain_and_can_be_reset(home):
    studies.keep(home, example(BETTERBIRTH))
    app = slide(opened("optimal"), "effect slider 0", 30)
    problem = StudyAnalysis(studies.kept(home)).decision.problem
    alone = problem.predict({"launch_days": 5, "coaching_visits": 0}).mean
    assert alone - expit(-0.138 - 1.75 * 0.202) == pytest.approx(0.3)
    assert "$9,270" not in words(app) and "is not the stated one" in words(visit(app, "start"))
    assert what_if.reset(studies.kept(home).settings) == example(BETTERBIRTH).settings


def test_a_papers_table_is_confirmed_row_by_row(home):
    tab = {"source": "Guesses or a paper", "start from": "A paper's table"}
    app = opened("data", **tab, published="OR (95% CI)\nVisits, per 5\t2.00 (1.50, 2.67)")
    next(box for box in app.text_input if box.label == "The outcome").set_value("screened")
    next(box for box in app.number_input if "no package" in box.label).set_value(40)
    next(button for button in app.button if button.label.startswith("Explore")).click()
    visit(app, "data", **tab)
    found = studies.kept(home).settings.stated.coefficients
    assert found == pytest.approx({"Visits": np.log(2) / 5, "intercept": logit(0.4)})


def first_stage(**names):
    rng = np.random.default_rng(0)
    clinic, month = np.divmod(np.arange(16 * 5), 5)
    started = month > clinic % 4
    days, visits = started * (1 + clinic % 5), started * rng.integers(0, 9, 80)
    rows = {"clinic": clinic, "month": month, "Training_days": days, "visits": visits, "n": 400}
    rows["screened"] = rng.binomial(400, expit(logit(0.4) + 0.3 * days))
    return pd.DataFrame(rows).rename(columns=names).to_csv(index=False).encode()


def test_data_take_over_and_the_prices_rules_and_goal_stay():
    before = Study.without_data(with_everything())
    study, _ = intake.from_file(before, first_stage(), "stage 1.csv", None)
    settings = study.settings
    assert (settings.goal, settings.limits[0].uses["Training_days"]) == (before.settings.goal, 8)
    assert [(c.cost[1], c.given) for c in settings.components] == [
        (300, "in-total"),
        (80, "each-period"),
    ]
    (table,) = stated.supposed(StudyAnalysis(study))
    guess, found = ([row[c].value[0] for row in table.rows] for c in table.columns[1:])
    assert guess == pytest.approx([0.4, 0.1, 0.15], abs=0.005)
    assert found == pytest.approx([0.4, expit(logit(0.4) + 0.9) - 0.4, 0], abs=0.04)


def test_other_names_are_asked_about(home):
    table = first_stage(screened="y", Training_days="course")
    studies.keep(home, intake.from_file(Study.without_data(guessed()), table, "t.csv", None)[0])
    app = opened("data")
    for box, column in zip(app.selectbox, ("y", "course"), strict=False):
        box.set_value(column)
    app = ran(next(b for b in ran(app).button if b.label == "Continue").click())
    settings = studies.kept(home).settings
    assert [*settings.stated.gains] == ["course", "visits"] and settings.outcome.size == "n"
    assert "The cheapest package" in words(visit(app, "start"))


@pytest.mark.parametrize("name", ["vaccination", "childbirth", "hiv-care"])
def test_a_saved_what_if_has_the_fits_answer_and_no_rows(name, tmp_path):
    study = example(name)
    fitted = replace(study.settings.changed("model", forecast=None), also=())
    analysis = StudyAnalysis(Study(fitted, study.table))
    (file := tmp_path / "w.toml").write_bytes(write_settings(as_what_if(analysis).settings))
    best, own = (
        result_of(lago("analyze", file, "--json"))["recommendation"],
        analysis.decision.recommendation,
    )
    assert best["package"] == pytest.approx(own.package) and best["cost"] == pytest.approx(own.cost)
    assert best["interval"] == pytest.approx(own.interval) and file.stat().st_size < 4000
    full = StudyAnalysis(study)
    assert "the full forecast expects" in stated.saved(full, as_what_if(full))


@pytest.mark.parametrize("name", ["guesses", "everything", "known"])
def test_its_design_has_its_effects_for_truth_and_can_learn_from_its_first_packages(home, name):
    analysis = StudyAnalysis(Study.without_data(WHAT_IFS[name]()))
    design, surface = design_of(design_from(analysis)), analysis.decision.surface
    packages = np.array(design.packages)
    assert design.surface.mean(packages) == pytest.approx(surface.mean(packages), abs=1e-3)
    assert np.linalg.matrix_rank(packages - packages[0]) == 2
    assert analysis.decision.problem.menu.allows(packages).all()
    assert (surface.mean(packages) > surface.baseline).all()
    studies.keep(home, analysis.study)
    assert "Begin with these" in words(opened("next_stage"))


def test_a_teacher_hides_its_effects_in_the_game(home):
    studies.keep(home, Study.without_data(guessed()))
    app = opened("learn")
    for label in ("Hide the open", "Run stage", "Run stage", "Run stage", "Reveal"):
        app = visit(next(b for b in app.button if b.label.startswith(label)).click().root, "learn")
    truth = app.session_state["session"].desk["game"].game.design.surface
    assert truth.mean(np.array([[0, 0], [3, 0]])) == pytest.approx([0.4, 0.5], abs=0.002)
    # From 40%, three days give 50%, so six give 60%; six visits give 55%, so twelve give 69%.
    said = re.findall(r"([\d.]+)% with (?:6 training days|12 visits) alone", app.header[0].value)
    assert [*map(float, said)] == pytest.approx([60, 69.1], abs=0.3)


def test_a_what_if_whose_goal_is_out_of_reach_makes_no_game(home):
    studies.keep(home, Study.without_data(what_if.with_goal(guessed(), 0.99)))
    app = ran(next(b for b in opened("learn").button if b.label.startswith("Hide")).click())
    assert "Change its goal" in words(app) and "quality score" in words(app)


@pytest.mark.browser
def test_from_an_empty_home_through_guesses_the_map_and_a_design_to_data(page, home, tmp_path):
    (table := tmp_path / "stage 1.csv").write_bytes(first_stage())
    with serving(home) as address:
        page.goto(address)
        page.get_by_text("Start from guesses or a paper").click()
        for label, value in {"The outcome": "screened", "Today (%), from": 35}.items():
            enter(page, label, value)
        for row, (name, gain) in enumerate(GAINS.items(), 1):
            enter(page, f"Dose {row}", gain.dose)
            enter(page, f"Component {row}", name)
            enter(page, f"Component {row} might add (points), from", 100 * gain.gain[0])
            enter(page, f"Component {row} might add up to", 100 * gain.gain[1])
        press(page, "Explore these guesses")
        enter(page, "Price of one training day ($)", 300)
        enter(page, "Price of one visit ($)", 80)
        enter(page, page.get_by_label("Goal for").first.get_attribute("aria-label"), 50)
        expect(page.locator("h2").first).to_contain_text("The cheapest package is")
        go_to(page, "Confidence map")
        expect(page.get_by_text("This rests on stated effects")).to_be_visible()
        expect(page.locator("canvas").first).to_be_visible()
        go_to(page, "Next stage")
        press(page, "Design a trial with these effects")
        expect(page.get_by_text("The middle of each stated effect").first).to_be_visible()
        go_to(page, "Data")
        open_tab(page, "Upload a file")
        upload(page, table)
        expect(page.get_by_role("button", name="16 clinics")).to_be_visible()
        go_to(page, "Model fit")
        expect(page.get_by_text("What was stated, and what was found")).to_be_visible()
    settings = studies.kept(home).settings
    assert (settings.goal.target, [c.cost[1] for c in settings.components]) == (0.5, [300, 80])


def test_the_tutorials_guesses_meet_its_workbook():
    gains = dict(
        zip(
            team.DOSES,
            [Gain(3, (0.03, 0.12)), Gain(4, (0.05, 0.15)), Gain(1, (0, 0.1))],
            strict=True,
        )
    )
    guesses, most = (
        StatedKeys(baseline=(0.3, 0.4), gains=gains),
        dict(zip(gains, (6, 8, 1), strict=True)),
    )
    before = Study.without_data(
        supposing.new_what_if(Outcome("Outcome", kind="binary"), guesses, most)
    )
    study, said = intake.from_file(before, team.workbook(*team.parts(1)), "stage 1.xlsx", None)
    assert "were kept" in said and study.settings.prepare.join
    assert [c.given for c in study.settings.components] == ["once", "each-period", "each-period"]
