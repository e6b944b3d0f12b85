"""What the Data page takes in, and that no work is lost."""

import pandas as pd
import pytest

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import store
from lago_app.intake.files import Study, pack_study
from lago_app.schema.study import StudyModel
from lago_app.tables import export_csv, table_of
from tests.app.driving import box_value, opened, ran, slide, slider_value, type_exact, visit, words
from tests.app.studies import STUDIES, clinics, keep, kept, plain


def uploaded(app, name, content, **state):
    app.file_uploader[0].set_value((name, content, "application/octet-stream"))
    return visit(app, "data", **state)


def titles(home):
    return sorted(entry.title for entry in store.FolderStore(home).entries())


def test_a_change_survives_a_page_switch_and_a_new_visit(home):
    keep(home, plain())
    app = slide(opened("optimal"), "price slider 0", 120)
    visit(visit(app, "map"), "optimal")
    assert slider_value(app, "price slider 0") == 120
    assert box_value(opened("optimal"), "price slider 0") == 120


def test_the_recommended_model_is_written_in_on_opening_and_when_a_role_changes(home):
    app = uploaded(
        opened("data"), "ours.csv", export_csv(clinics().drop(columns=["cured", "years", "falls"]))
    )
    assert kept(home).settings.model.variance == "jackknife"
    ran(next(box for box in app.selectbox if box.value == "center").set_value(""))
    model = kept(home).settings.model
    assert model.recommended and model.variance is None and not model.center_effects


def test_a_stale_tab_cannot_overwrite_newer_work(home):
    keep(home, plain())
    first, second = opened("optimal"), opened("optimal")
    type_exact(first, "price slider 0", 777)
    type_exact(second, "price slider 0", 111)
    assert "your last change was not applied" in words(second)
    assert box_value(second, "price slider 0") == 777
    assert kept(home).settings.components[0].cost == (0, 777)


def test_a_change_to_a_study_that_another_tab_deleted_is_kept_as_a_copy(home):
    name = keep(home, plain()).name
    app = opened("optimal")
    store.FolderStore(home).delete(name)
    type_exact(app, "price slider 0", 111)
    assert titles(home) == ["Clinics (copy)"]
    assert kept(home).settings.components[0].cost == (0, 111)


def test_an_unusable_folder_is_reported_and_the_work_goes_on(home):
    home.write_text("a file where the folder should be")
    app = type_exact(opened("optimal"), "price slider 0", 111)
    assert "Not saved" in words(app) and "LAGO_HOME" in words(app)
    assert box_value(app, "price slider 0") == 111
    home.unlink()
    type_exact(app, "price slider 1", 222)
    assert [c.cost[1] for c in kept(home).settings.components] == [111, 222]


def test_a_damaged_study_is_reported_and_left_alone(home):
    file = home / "studies" / keep(home, plain()).name / "study.toml"
    file.write_text("format = 2")
    assert "Upgrade LAGO Workbench" in words(opened())
    assert file.read_text() == "format = 2"


def test_an_upload_or_an_example_leaves_the_previous_study(home):
    keep(home, plain())
    app = uploaded(opened("data"), "later.csv", export_csv(clinics(seed=2)))
    assert "settings were kept" in words(app)
    assert kept(home).settings.components == plain().settings.components
    visit(app, "data", source="Examples").button("example screening").click()
    visit(app, "data", source="Examples")
    assert titles(home) == ["Cancer screening in clinics (simulated)", "Clinics", "later"]


def test_a_saved_study_opens_whole(home):
    study = STUDIES["awkward names"]()
    uploaded(opened("data"), "ours.lago", pack_study(study))
    assert kept(home).settings == study.settings
    assert kept(home).table.frame.equals(study.table.frame)


def test_an_uploaded_study_file_never_reads_the_path_that_it_names(home, tmp_path):
    secret = tmp_path / "secret.csv"
    secret.write_bytes(export_csv(clinics()))
    app = uploaded(opened("data"), "study.toml", plain().settings_file(str(secret)))
    assert len(kept(home).table) == 0 and "Now upload their table" in words(app)
    uploaded(app, "mine.csv", export_csv(clinics(seed=3)))
    assert kept(home).settings.goal.target == 62.5 and len(kept(home).table) == 360


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.lago", "a.toml", "a.sav"])
def test_a_broken_file_gets_a_message_and_changes_nothing(home, name):
    keep(home, plain())
    app = uploaded(opened("data"), name, bytes(range(1, 30)) * 40)
    assert name in words(app) and app.error
    assert titles(home) == ["Clinics"]


def test_a_bad_cell_is_reported_with_its_row_column_and_content(home):
    frame = clinics().drop(columns=["cured", "years", "falls"]).astype(str)
    frame.loc[5, "score"] = "5O.2"
    app = uploaded(opened("data"), "typo.csv", export_csv(frame))
    assert "Row 7 of column 'score' holds '5O.2'" in words(app)


def test_another_sheet_can_be_chosen(home, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        clinics().to_excel(book, sheet_name="All", index=False)
        clinics().head(90).to_excel(book, sheet_name="Pilot", index=False)
    keep(home, plain(title="Before", components=()))
    app = uploaded(opened("data"), "book.xlsx", (tmp_path / "book.xlsx").read_bytes())
    ran(app.selectbox("sheet").set_value("Pilot"))
    assert (kept(home).settings.data.sheet, len(kept(home).table)) == ("Pilot", 90)
    assert titles(home) == ["Before", "book"]


@pytest.mark.parametrize(("seed", "repeated"), [(1, True), (2, False)])
def test_the_next_stage_is_appended_by_name_with_a_warning_if_repeated(home, seed, repeated):
    keep(home, plain())
    more = clinics(seed).iloc[:, ::-1].rename(columns=str.upper)
    tab = {"source": "Add the next stage"}
    app = uploaded(opened("data", **tab), "more.csv", export_csv(more), **tab)
    assert ("seem to be in the study already" in words(app)) == repeated
    next(button for button in app.button if button.label.startswith("Add 360")).click()
    visit(app, "data", **tab)
    scores = kept(home).table.numbers("score")
    assert scores.tolist() == [*clinics()["score"], *more["SCORE"]]
    assert kept(home).settings.components == plain().settings.components


@pytest.mark.parametrize("source", ["Add the next stage", "Upload a file"])
def test_a_second_stage_gets_the_model_that_both_stages_call_for(home, source):
    rows, tab = clinics(), {"source": source}
    new = plain(model=StudyModel(recommended=True))
    first, later = (rows[(rows.stage == rows.stage.min()) == early] for early in (True, False))
    keep(home, settled(StudyAnalysis(Study(new.settings, table_of(first)))).study)
    assert not kept(home).settings.model.period_effects
    adding = source == "Add the next stage"
    app = uploaded(opened("data", **tab), "b.csv", export_csv(later if adding else rows), **tab)
    if adding:
        assert "calls for another model" in words(app)
        next(button for button in app.button if button.label.startswith("Add ")).click()
        visit(app, "data", **tab)
    assert kept(home).settings.model == settled(StudyAnalysis(new)).settings.model


def test_rows_left_out_are_counted_and_listed(home):
    frame = clinics()
    frame.loc[[3, 9], "score"] = None
    keep(home, plain())
    app = uploaded(opened("data"), "gaps.csv", export_csv(frame))
    visit(app, "data", **{"fold See the rows left out": True})
    assert "2 of 360 rows" in words(app)
    assert app.dataframe[0].value["Row in file"].tolist() == [5, 11]


def test_rows_without_a_stage_column_become_the_next_stage(home):
    keep(home, plain())
    tab, more = {"source": "Add the next stage"}, export_csv(clinics(2).drop(columns="stage"))
    app = uploaded(opened("data", **tab), "more.csv", more, **tab)
    next(button for button in app.button if button.label.startswith("Add 360")).click()
    assert "720 patients in 12 centers over 3 stages" in words(visit(app, "data", **tab))


def test_changes_are_undone_one_by_one(home):
    keep(home, plain())
    app = opened("data")
    before = kept(home).settings
    ran(app.selectbox("outcome.column").set_value(""))
    assert kept(home).settings.goal.placeholder
    ran(app.button("undo").click())
    assert kept(home).settings == before
    assert "undo" not in [button.key for button in app.button]


def test_a_browser_that_reports_every_default_changes_nothing(home):
    """As one does that has missed the messages after a widget's first."""
    keep(home, plain())
    before = kept(home).settings
    app = opened("data")
    states = app._tree.get_widget_states()
    by_id = {state.id: state for state in states.widgets}
    for box in app.selectbox:
        assert box.proto.HasField("default") and not box.proto.set_value
        by_id[box.id].string_value = box.options[box.proto.default]
    app._run(states)
    assert kept(home).settings == before


def test_work_that_could_not_be_saved_is_saved_once_there_is_room(home, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    keep(home, plain())
    app = opened("optimal")
    with monkeypatch.context() as patch:
        patch.setattr(store, "write_whole", full)
        type_exact(app, "price slider 0", 777)
        visit(app, "data", source="Examples")
        app.button("example childbirth").click()
        assert "Still not saved" in words(visit(app, "data", source="Examples"))
    assert "ot saved" not in words(visit(app, "data"))
    shelf = store.FolderStore(home)
    costs = [shelf.open(e.name).study.settings.components[0].cost for e in shelf.entries()]
    assert (0, 777) in costs and len(costs) == 2
