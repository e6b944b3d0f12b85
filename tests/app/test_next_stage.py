"""The Next stage page for a stepped wedge, learning on purpose, and the record of decisions."""

import json

import pytest

from lago_app.intake.files import Study
from lago_app.schema.study import NextStage, StudyGoal
from lago_app.ui.next_stage.power import WEDGE as TAB
from tests.app.driving import opened, visit, words
from tests.app.studies import STUDIES, keep, kept, plain
from tests.running.wedges import ROWS, SCHEDULE, SO_FAR, analysed, on_rows, recorded

RECORDS = "Record of decisions"


def again(app, tab, **state):
    return visit(app, "next_stage", next=tab, **state)


def button(app, label):
    (found,) = (button for button in app.button if button.label.startswith(label))
    return found


def test_a_wedge_is_offered_and_its_schedule_is_saved(home):
    keep(home, analysed().study)
    app = opened("next_stage")
    assert "looks like a stepped wedge" in words(app)
    assert "6 of the 12 centers have started" in words(again(app, TAB))
    app.text_input("next_stage.periods").set_value("6")
    for period, centers in ((5, ["S07", "S08"]), (6, ["S08", "S09"])):
        again(app, TAB).multiselect(f"wave {period}").set_value(centers)
    assert "3 more centers starting and 3 centers staying control" in words(again(app, TAB))
    assert kept(home).settings.next_stage.starts == {"S07": 5, "S08": 6, "S09": 6}

    app.text_input("next_stage.periods").set_value("5")
    assert "'S08' is to start in period 6" in words(again(app, TAB))
    button(app, "Remove the start").click()
    assert not again(app, TAB).error and kept(home).settings.next_stage.starts == {"S07": 5}
    app.text_input("next_stage.periods").set_value("")
    assert not again(app, TAB).error and kept(home).settings.next_stage == NextStage()


def test_a_parallel_trial_keeps_its_formula_with_a_correlation_for_each_arm(home):
    wanted = NextStage(2, 5, icc=0.9, control_icc=0.9)
    keep(home, plain(goal=StudyGoal(target=51), next_stage=wanted))
    app = opened("next_stage", next="Power and futility")
    before = app.header[0].value
    app.text_input("next_stage.control_icc").set_value("0")
    assert "half of them controls" in again(app, "Power and futility").header[0].value != before
    assert kept(home).settings.next_stage.control_icc == 0


def test_learning_gets_a_seed_that_stays(home):
    keep(home, analysed().study)
    fold, seeds = {"fold Learn on purpose": True, "fold The price of learning": True}, set()
    app = opened("next_stage", **fold)
    for share, count in ((0.4, 5), (None, 0), (0.25, 3)):
        app.text_input("next_stage.explore").set_value(str(share or ""))
        shown = words(visit(app, "next_stage", **fold))
        assert (f"{count} of the 12 centers" in shown) == ("Usual cost" in shown) == bool(share)
        seeds.add(kept(home).settings.next_stage.seed)
    assert len(seeds) == 1 and None not in seeds


@pytest.mark.parametrize("shape", ["awkward names", "no labels"])
def test_a_decision_is_recorded_once_unless_it_has_a_new_note(home, shape):
    keep(home, STUDIES[shape]())
    app, fold = (
        opened("next_stage", next=RECORDS),
        {"fold Record it again, with another note": True},
    )
    for note in ("**First**", "", "**First**", "Second"):
        again(app, RECORDS, **fold).text_input("decision note").set_value(note)
        button(app, "Record this decision").click()
        again(app, RECORDS, **fold)
    assert [record.note for record in kept(home).settings.decisions] == ["**First**", "Second"]
    assert "on record, as decision 2" in words(app) and "Note: Second" in words(app)


def test_placeholders_show_no_package_and_cannot_be_recorded(home):
    keep(home, analysed(goal={"placeholder": True}, next_stage=SCHEDULE | {"explore": 0.4}).study)
    app = opened("next_stage", **{"fold Learn on purpose": True})
    for tab in [tab.label for tab in app.tabs]:
        shown = words(again(app, tab, **{"fold Learn on purpose": True}))
        assert "Not a real answer yet" in shown or "to find the cheapest package" in shown, tab
        assert "$" not in shown and not app.header, tab
        assert "Monte Carlo" not in shown and "Record this decision" not in [
            b.label for b in app.button
        ]


def test_a_record_stays_in_view_when_the_plan_has_a_mistake(home):
    study = on_rows(recorded(analysed(SO_FAR, next_stage=SCHEDULE)), ROWS).study
    keep(home, Study(study.settings.changed("next_stage", explore=40), study.table))
    app = opened("next_stage", next=RECORDS)
    assert "Write 40% as 0.4" in words(app) and "centers kept to the plan" in words(app)


def test_the_report_page_explains_a_faulty_schedule(home):
    keep(home, analysed(next_stage={"periods": 5, "starts": {"S11": 6}}).study)
    app = opened("report")
    assert "'S11' is to start in period 6" in words(app)
    assert "Go to Next stage" in [link.proto.label for link in app.get("page_link")]


def test_a_typed_dose_is_kept_only_if_its_component_allows_it(home):
    keep(home, plain())
    app = opened("next_stage", **{"edit packages": True})
    for dose, said in (
        (-2, "cannot be -2"),
        (11, "cannot be 11"),
        (2.5, "in steps of 1"),
        (None, "To give none, type 0"),
        (3, "chosen by hand"),
    ):
        edit = {"edited_rows": {1: {"Visits": dose}}, "added_rows": [], "deleted_rows": []}
        states = app._tree.get_widget_states()
        states.widgets.add(id=app.dataframe[0].proto.id, string_value=json.dumps(edit))
        app._run(states)
        assert said in words(app)
        chosen = kept(home).settings.next_stage.chosen
        assert {name: own["visits"] for name, own in chosen.items()} == (
            {"C1": 3} if dose == 3 else {}
        )
