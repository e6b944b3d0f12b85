"""The Design a trial page."""

import math
import re
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from lago_app.analysis.design import runs
from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.presets import presets, scratch
from lago_app.analysis.design.studies import study_of
from lago_app.schema.design import Start, read_design
from lago_app.schema.files import write_settings
from lago_app.schema.study import StudyGoal
from lago_app.ui.design import jobs
from lago_app.ui.serving.server import launch
from lago_core import simulation as sim
from lago_core.simulation.running import one_trial
from tests.app import driving
from tests.app.driving import opened, ran, visit, words
from tests.app.studies import AWKWARD, keep, kept, plain
from tests.simulation.designs import FROZEN, STARTER, VARIED, WEDGE, binary, summary_of, with_stages

SETTINGS, RESULTS = "design settings", "design results"
DETAIL = {RESULTS: "In detail"}
QUICK = STARTER.changed("simulation", trials=100)

# From the sentence that states the power, and found nowhere else on the page.
POWER = "With no true effect, it would find one"


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """However slow the machine is, the first result needs no button."""
    monkeypatch.setattr(jobs, "UNASKED_SECONDS", 600)


def showing(home, file=QUICK, **state):
    home.mkdir(exist_ok=True)
    (home / "design.toml").write_bytes(write_settings(file))
    return opened("design", **opening(state))


def opening(state):
    return state | {"fold All other settings": SETTINGS in state}


def again(app, widget, **state):
    """Run after a widget was set. AppTest forgets which tabs were open."""
    for key, value in opening(state).items():
        app.session_state[key] = value
    return ran(widget)


def press(app, label, **state):
    return again(app, next(b for b in app.button if b.label == label).click(), **state)


def design_in(app):
    return app.session_state["draft"].file


def test_the_page_opens_on_a_first_look_and_its_code_repeats_the_full_result(home, capsys):
    code = {"fold Python for this step": True}
    app = opened("design")
    found = summary_of(scratch().changed("analysis", forecast=None))
    assert f"arms {found.rejection['arms_adjusted'].value:.0%} power" in words(app)
    assert "A first look" in words(app) and not app.warning and not app.error
    file = scratch().changed("simulation", trials=500, averaged_trials=2)
    app = press(showing(home, file), "Simulate it with the averaged forecast")
    null = sim.without_effect(design_of(file.changed("analysis", forecast=None)))
    false = sim.summarise(null, sim.simulate(null, 500)).rejection["arms_adjusted"]
    assert f"{false.value:.1%} (type I error" in words(app) and "A first look" not in words(app)
    exec(visit(app, "design", **code).code[0].value, {})
    assert capsys.readouterr().out == f"{summary_of(file, 2)}\ntype I error {false}\n"


@pytest.mark.parametrize("name", ["logit", "every setting", "curved", "counts", "baseline"])
def test_every_control_is_drawn_and_changes_nothing(home, name):
    file = VARIED[name].changed("simulation", trials=10)
    app = showing(
        home, file, **DETAIL, **LAYOUT, **{"fold Estimates, packages, confidence and cost": True}
    )
    assert "RMS SE" in words(app) and len(app.tabs) == 10
    for label in [tab.label for tab in app.tabs]:
        state = {SETTINGS: label, "fold A model that differs from the truth": True}
        app = visit(app, "design", **opening(state))
        assert not app.error and " nan" not in words(app), label
    assert design_in(app) == file


def test_an_edit_changes_the_answer_and_survives_a_page_switch_and_a_refresh(home):
    app = showing(home, **{SETTINGS: "Stages and layout"})
    app = ran(app.number_input(key="design stages.2.centers").set_value(30))
    assert "1,080 patients in 54 centers" in words(app)
    assert "54 centers" in words(visit(visit(app, "learn"), "design"))
    assert "54 centers" in words(opened("design"))


def test_a_classroom_keeps_designs_apart(home, monkeypatch):
    monkeypatch.setattr(launch, "classroom", True)
    app = opened("design", **{RESULTS: "Try one trial"})
    again(app, app.number_input(key="design outcome.sd").set_value(9), **{RESULTS: "Try one trial"})
    assert design_in(app).outcome.sd == 9 and not home.exists()


@pytest.mark.parametrize(
    ("tab", "key", "value", "message"),
    [
        ("Outcome", "outcome.icc", 5, '"Intraclass correlation" is 5, but must be at least 0'),
        ("Components", "components.0.step", "-1", '"Dose step" is -1, but must be above 0'),
        ("Stages and layout", "stages.1.stray", 3, '"Doses stray by for stage 2" is 3'),
        ("Adapting", "rule.power", "90", "Write 90% as 0.9"),
        ("Test and simulation", "simulation.trials", 10**9, "from 1 to 100,000"),
    ],
)
def test_a_number_out_of_range_is_refused_in_its_controls_words(home, tab, key, value, message):
    app = showing(home, **{SETTINGS: tab})
    boxes = app.text_input if isinstance(value, str) else app.number_input
    app = again(app, boxes(key=f"design {key}").set_value(value), **{SETTINGS: tab})
    assert len(app.error) == 1 and message in words(app) and design_in(app) == QUICK


@pytest.mark.parametrize(
    ("tab", "key", "value", "message"),
    [
        ("Components", "components.0.bounds.1", -1, "lower bound"),
        ("Curves and covariates", "components.0.effect", 1e300, "larger unit"),
    ],
)
def test_a_mistake_is_explained_and_can_be_put_right(home, tab, key, value, message):
    state = {SETTINGS: tab}
    app = showing(home, **state)
    before = app.number_input(key=f"design {key}").value
    app = again(app, app.number_input(key=f"design {key}").set_value(value), **state)
    assert len(app.error) == 1 and message in words(app) and POWER not in words(app)
    app = again(app, app.number_input(key=f"design {key}").set_value(before), **state)
    assert not app.error and POWER in words(app)


def test_the_first_screen_asks_in_the_outcomes_terms_and_a_formula_needs_no_run(home, monkeypatch):
    monkeypatch.setattr(jobs, "UNASKED_SECONDS", -1)
    app = showing(home, presets()["stepped-wedge"])
    assert "Hussey and Hughes's formula gives 99% power, if" in words(app) and not app.tabs
    box = app.number_input(key="design alone 0")
    assert box.label == "With 6 coaching visits alone, it is (%)"
    app = ran(box.set_value(50))
    assert design_in(app).components[0].effect * 6 == pytest.approx(-math.log(0.35 / 0.65))
    assert "between 0 and 100" in words(
        ran(app.number_input("design outcome.baseline").set_value(0))
    )


def test_the_order_of_typing_the_means_plays_no_part(home, monkeypatch):
    monkeypatch.setattr(jobs, "UNASKED_SECONDS", -1)
    typed = [("outcome.baseline", 20), ("goal.target", 30), ("alone 0", 27), ("alone 1", 28)]
    for order in (typed, typed[::-1]):
        app = showing(home, binary())
        for key, percent in order:
            app = ran(app.number_input(f"design {key}").set_value(percent))
        design = design_of(design_in(app))
        most = np.diag([component.upper for component in design.components])
        assert design.surface.mean(most) == pytest.approx([0.27, 0.28])
        assert (design.goal.target, design.goal.direction) == (0.3, "at-least")


def test_rules_are_set_as_in_a_study_and_rare_keys_show_only_if_set(home, monkeypatch):
    monkeypatch.setattr(jobs, "UNASKED_SECONDS", -1)
    tab = {SETTINGS: "Costs and rules"}
    app = press(showing(home, **tab), "Add a limit", **tab)
    app = again(app, app.number_input("design limits.0.uses.training").set_value(8), **tab)
    app = again(app, app.text_input("design components.1.setup").set_value("500"), **tab)
    design = design_of(design_in(app))
    assert design.components[1].setup == 500 and dict(design.limits[0].uses) == {"training": 8}
    for approach, lists in (("unconditional", 0), ("conditional", 1)):
        file = QUICK.changed("rule", power=0.9, approach=approach)
        assert len(showing(home, file, **{SETTINGS: "Adapting"}).tabs[6].selectbox) == lists


def test_a_narrower_bound_raises_no_error_and_an_allocation_keeps_its_seed(home):
    state = {SETTINGS: "Components", RESULTS: "Planning document", "fold Draw the allocation": True}
    app = showing(home, scratch().changed("simulation", trials=20), **state)
    app = again(app, app.number_input(key="design components.0.bounds.1").set_value(2), **state)
    app = press(app, "Draw at random", **state)
    seed = design_in(app).allocation.seed
    assert not app.error and "As the refit advises" in words(app) and seed is not None
    assert design_in(opened("design")).allocation.seed == seed


def test_an_untrustworthy_power_and_failed_trials_are_flagged(home):
    assert "Power gained that way is not real" in words(
        showing(home, QUICK.changed("analysis", variance="sandwich").changed("outcome", icc=0.3))
    )
    same = with_stages(replace(QUICK, start=Start(((2, 4),))), stray=0, control_share=0.5)
    assert "100 of 100 trials could not be fitted" in words(showing(home, same))


def test_a_preset_replaces_the_design_and_that_can_be_undone(home):
    app = showing(home, **DETAIL)
    assert len(app.selectbox(key="design source").options) == 5
    app = ran(app.selectbox(key="design source").set_value("paper"))
    assert len(app.selectbox(key="design paper").options) == 10 and design_in(app) == QUICK
    app = again(app, app.selectbox(key="design paper").set_value("paper-4-most"), **DETAIL)
    assert design_in(app) == presets()["paper-4-most"] and "give up early" in words(app)
    assert design_in(press(app, "Back to the design before")) == QUICK


def test_a_design_starts_from_the_open_study_whatever_its_names(home):
    keep(home, plain(AWKWARD))
    app = showing(home)
    app = ran(app.selectbox(key="design source").set_value("the open study"))
    assert [c.effect for c in design_in(app).components] == pytest.approx([2, 1], abs=0.3)
    assert (
        POWER in words(app)
        and AWKWARD["days"][1:] in app.number_input("design alone 0").label.replace("\\", "")
        and not app.error
    )


def test_a_study_without_a_goal_says_what_it_lacks(home):
    keep(home, plain(goal=StudyGoal()))
    app = showing(home)
    app = ran(app.selectbox(key="design source").set_value("the open study"))
    assert "no target or change" in words(app) and design_in(app) == QUICK


def test_a_saved_design_opens_and_a_wrong_file_is_refused(home):
    app = showing(home)
    app = ran(app.file_uploader[0].set_value(("notes.toml", b"format = 1", "text/plain")))
    assert "notes.toml: 'outcome' is missing" in words(app) and design_in(app) == QUICK
    app = ran(app.file_uploader[0].set_value(("mine.toml", FROZEN.read_bytes(), "text/plain")))
    assert design_in(app) == VARIED["every setting"]


def test_rivals_wait_for_the_button_and_are_never_stale(home):
    state = {RESULTS: "Other designs"}
    app = showing(home, **state)
    assert "has a power of" not in words(app)
    app = press(app, "Compare the three designs", **state)
    most = sim.as_kind(design_of(QUICK), "most")
    power = sim.summarise(most, sim.simulate(most, 100)).rejection["arms_adjusted"].value
    assert f"{power:.0%} for MOST. Its type I error is" in words(app)
    assert design_of(design_in(press(app, "Switch to MOST", **state))) == most
    app = again(app, app.number_input(key="design outcome.sd").set_value(20), **state)
    assert "has a power of" not in words(app)


def test_sizes_and_the_smallest_design(home):
    state = {RESULTS: "How large?"}
    app = press(showing(home, **state), "Simulate other sizes", **state)
    assert len(app.get("vega_lite_chart")) == 3 and "Type I error" in words(app)
    app = again(app, app.number_input(key="draft wanted_power").set_value(0.6), **state)
    app = press(app, "Find the smallest design", **state)
    said = words(app)
    smaller = design_in(press(app, "Use this size"))
    assert f"60% power takes {design_of(smaller).centers} centers" in said
    assert design_of(smaller).centers < 36
    assert summary_of(smaller).rejection["arms_adjusted"].value > 0.55
    app = visit(app, "design", **state)
    app = again(app, app.radio(key="draft axis").set_value("stages"), **state)
    assert "shared out evenly" in words(press(app, "Simulate other sizes", **state))


def test_a_long_simulation_pauses_and_goes_on(home, monkeypatch):
    monkeypatch.setattr(jobs, "UNASKED_SECONDS", -1)
    app = showing(home)
    assert "Paused" in words(app) and POWER not in words(app)
    assert POWER in words(press(app, "Simulate this design"))


@pytest.mark.browser
def test_edit_save_and_send_a_trial_in_a_browser(page, home):
    home.mkdir()
    few = scratch().changed("simulation", trials=10, averaged_trials=1)
    (home / "design.toml").write_bytes(write_settings(few))
    with driving.serving(home) as address:
        page.goto(f"{address}/design")
        driving.settle(page)
        page.get_by_text("All other settings").click()
        driving.enter(page, "Title", "Mine")
        driving.open_tab(page, "Stages")
        driving.enter(page, "Patients in each for stage 2", 30)
        with page.expect_download() as download:
            page.get_by_role("button", name="Save this design").click()
        saved = read_design(download.value.path().read_bytes(), "saved")
        assert saved == replace(few, title="Mine").changed_item("stages", 1, patients_per_center=30)
        driving.open_tab(page, "Try one trial")
        page.get_by_role("button", name="Send it to the Data page").click()
        page.wait_for_url("**/data")
        expect(page.locator("body")).to_contain_text(re.compile("Simulated:\u2060? Mine"))
        expect(page.locator("body")).to_contain_text("840")


def test_going_back_to_a_layout_brings_its_stages_back(home):
    app = showing(home)
    app = again(app, app.number_input("design centers").set_value(17))
    before = (home / "design.toml").read_bytes()
    for kind in ("wedge", "new"):
        app = again(app, app.selectbox("design layout").set_value(kind))
        assert ((home / "design.toml").read_bytes() == before) == (kind == "new")


def test_the_final_test_is_kept_with_the_design(home):
    tab = {"design settings": "Test and simulation"}
    app = showing(home, **tab)
    again(app, app.selectbox("design simulation.test").set_value("components"), **tab)
    assert "give the test of the components" in words(opened("design"))


def test_effects_against_the_direction_are_called_harm(home):
    app = showing(home, QUICK.changed("goal", direction="at-most", target=52))
    assert "that of finding harm" in words(app) and "Widen the bounds" not in words(app)


LAYOUT = {SETTINGS: "Stages and layout"}
QUICK_WEDGE = WEDGE.changed("simulation", trials=60, picked_trials=5)


def test_a_wedge_is_laid_out_drawn_and_put_right_in_the_pages_words(home):
    app = showing(home, **LAYOUT)
    app = again(app, app.selectbox(key="design layout").set_value("wedge"), **LAYOUT)
    assert "24 centers over 7 periods" in words(app) and len(app.get("vega_lite_chart")) == 1
    assert design_in(app).outcome.autocorrelation == 0.8
    assert design_in(app).analysis.recommended and not app.error
    app = again(app, app.number_input("design rollout.periods").set_value(6), **LAYOUT)
    assert design_in(app).rollout.starts == (2, 3, 4, 5, 6)
    app = again(app, app.text_input(key="design rollout.starts").set_value("2; 4 9"), **LAYOUT)
    assert len(app.error) == 1 and "period 9, after the last period, 6" in words(app)
    app = again(app, app.text_input(key="design rollout.starts").set_value("2, 4"), **LAYOUT)
    app = again(app, app.number_input(key="design rollout.size_cv").set_value(50), **LAYOUT)
    assert '"Sizes vary by" is 50' in words(app) and "size_cv" not in words(app)
    app = again(app, app.text_input(key="design rollout.refit_after").set_value("2-4"), **LAYOUT)
    assert "takes whole numbers" in words(app)
    assert (design_in(app).rollout.starts, design_in(app).rollout.refit_after) == ((2, 4), (4,))


def test_the_layout_comes_from_the_open_study_if_it_has_one(home):
    keep(home, plain())
    assert "not seen over several" in words(press(showing(home, **LAYOUT), "As in the open study"))
    source = VARIED["wedge with gaps"].changed("rollout", dropout=0)
    keep(home, study_of(source, one_trial(design_of(source))))
    taken = design_of(design_in(press(showing(home, **LAYOUT), "As in the open study")))
    assert (taken.rollout.grid == design_of(source).rollout.grid).all()


def test_own_choices_start_from_the_recommended_model(home):
    tab = {SETTINGS: "Analysis"}
    app = showing(home, VARIED["counts"].changed("simulation", trials=20), **tab)
    before = design_of(design_in(app)).model
    app = again(app, app.radio(key="design analysis.recommended").set_value(False), **tab)
    assert design_of(design_in(app)).model == before and not design_in(app).analysis.recommended
    app = again(app, app.checkbox(key="design analysis.period_effects").uncheck(), **tab)
    assert "for each center" in words(app) and "for each period" not in words(app)


def test_learning_shows_its_gain_and_its_price_and_the_chances_are_checked(home):
    file = QUICK_WEDGE.changed("rule", explore=0.4)
    said = words(showing(home, file, **DETAIL, **{"fold Do the stated chances come true?": True}))
    found = summary_of(file, 60)
    assert f"pays ${float(f'{abs(found.learning_cost.value):.2g}'):,.0f} " in said
    loss = found.learning_loss.value
    assert f"is {abs(loss):.1f} {'lower' if loss > 0 else 'higher'}" in said
    assert "In 5 simulated trials, the 95% interval" in said


def test_how_large_to_waste_little_and_the_planning_document(home):
    state = {RESULTS: "How large?"}
    app = showing(home, QUICK_WEDGE, **state)
    app = again(app, app.radio(key="draft aim").set_value("waste"), **state)
    app = again(app, app.number_input(key="draft most_waste").set_value(0.03), **state)
    app = press(app, "Find the smallest design", **state)
    said, larger = words(app), design_in(press(app, "Use this size"))
    assert f"To waste at most 3% takes {larger.rollout.centers} centers" in said
    assert summary_of(larger, 60).waste_share.value < 0.03
    state = {RESULTS: "Planning document"}
    app = press(showing(home, QUICK_WEDGE, **state), "Prepare the planning document", **state)
    assert "We will enrol 900 patients" in words(app) and len(app.get("download_button")) == 3


def test_a_dose_can_be_given_once_and_wear_off_and_the_page_says_if_that_would_show(home):
    tab = {SETTINGS: "Doses over time"}
    app = showing(home, WEDGE.changed("simulation", trials=40, picked_trials=2), **tab)
    assert "a center for one period" in words(app)
    app = again(app, app.selectbox("design components.0.given").set_value("once"), **tab)
    assert [c.given for c in design_in(app).components] == ["once", "each-period"]
    app = again(app, app.number_input("design components.0.keeps").set_value(80), **tab)
    tab[RESULTS] = "Could it tell?"
    app = again(app, app.text_input("design goal.horizon").set_value("12"), **tab)
    assert "80% is left a period later" in words(app) and "over 12 periods" in words(app)
    assert "This design could not be" in words(press(app, "See if it would be noticed", **tab))
    tab[RESULTS] = "Try one trial"
    next(b for b in visit(app, "design", **tab).button if b.label.startswith("Send")).click()
    again(app, app, **tab)
    assert kept(home).settings.model.forecast == "averaged"


def test_one_press_runs_a_job_to_its_end_however_long_it_takes(home, monkeypatch):
    monkeypatch.setattr(runs, "time", SimpleNamespace(monotonic=count(0, 3600).__next__))
    state = {RESULTS: "Planning document"}
    app = showing(home, STARTER.changed("simulation", trials=5, picked_trials=1), **state)
    assert "We will enrol" in words(press(app, "Prepare the planning document", **state))
