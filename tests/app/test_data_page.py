"""The Data page asks what it cannot guess, and offers only the steps that a table needs."""

from lago_app.tables import export_csv
from tests.app.driving import opened, ran, visit, words
from tests.app.studies import AWKWARD, clinics, keep, kept, plain
from tests.app.test_keeping import uploaded


def press(app, label):
    (button,) = (button for button in app.main.button if button.label.startswith(label))
    return ran(button.click())


def test_an_unsure_outcome_is_asked_for_and_the_rest_is_guessed(home):
    app = uploaded(opened("data"), "ours.csv", export_csv(clinics()))
    question = app.selectbox("ask outcome")
    assert set(question.options[:2]) == {"score", "cured"} and question.value is None
    assert "patients in" not in words(app)
    press(ran(question.set_value("cured")), "Continue")
    assert "360 patients in 12 centers" in words(app)
    settings = kept(home).settings
    assert (settings.outcome.kind, [c.column for c in settings.components]) == (
        "binary",
        ["days", "visits"],
    )


def test_a_clean_table_is_offered_nothing(home):
    keep(home, plain())
    app = opened("data")
    assert not app.warning and not app.button and "Analysed" not in words(app)


def test_a_step_is_one_button_and_can_be_undone(home):
    frame = clinics().drop(columns=["cured", "years", "falls"])
    frame["visits"] = frame["visits"].where(frame["arm"] != "control")
    app = uploaded(opened("data"), "ours.csv", export_csv(frame.rename(columns=AWKWARD)))
    asked = "is blank in all 120 control rows"
    ran(app.multiselect("ask components").set_value([AWKWARD["days"], AWKWARD["visits"]]))
    press(ran(app.selectbox("ask outcome").set_value(AWKWARD["score"])), "Continue")
    assert asked in words(app)
    stored = kept(home).table.checksum
    assert "from all 360 rows" in words(press(app, "Treat as 0"))
    assert asked in words(press(app, "Undo"))
    assert kept(home).table.checksum == stored


def test_a_center_is_left_out_by_hand_and_accounted_for(home):
    keep(home, plain())
    fold = {"fold Leave out rows, give an order, or join a table": True}
    app = opened("data", **fold)
    app.selectbox("choose column").set_value("center")
    visit(app, "data", **fold).multiselect("choose values").set_value(["C0", "C1"])
    visit(app, "data", **fold).button("choose leave_out").click()
    shown = " ".join(words(visit(app, "data", **fold)).split())
    assert "300 patients in 10 centers" in shown and "'C0' or 'C1' 30 30 60" in shown
