"""Undo, and what is said of a study that is edited, replaced, deleted or sent on."""

from datetime import datetime

import pandas as pd
import pytest
from playwright.sync_api import expect

from lago_app.analysis.recording import for_sending, is_recorded, record_of, with_record
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import intake, store
from lago_app.intake.files import Study, pack_study, unpack_study
from lago_app.intake.typed import edited_part
from lago_app.schema.study import StudyModel
from lago_app.tables import export_csv, table_of
from lago_app.ui import session
from tests.app import driving
from tests.app.driving import open_tab, press, settle
from tests.app.studies import clinics, keep, kept, plain


def recorded(study):
    record = record_of(StudyAnalysis(study), "", [], datetime(2025, 1, 1))
    return Study(with_record(study.settings, record), study.table)


def with_cell(table, column, value):
    return table_of(table.frame.assign(**{column: [value, *table.frame[column][1:]]}))


@pytest.fixture
def tab(home):
    """A session without a page. Its model is the user's own, in the recommended one's place."""
    own = plain(model=StudyModel(recommended=True, variance="model"))
    with session.holding(session.Session(store.FolderStore(home), keep(home, own), {})):
        yield session.current()


def test_undo_puts_the_study_back_exactly_and_leaves_a_decision(tab, home):
    before = kept(home)
    session.change_table(before.table)
    assert not tab.earlier
    session.change_table(with_cell(before.table, "score", "oops"))
    session.undo()
    assert kept(home).settings == before.settings
    session.change_table(with_cell(before.table, "score", "1"))
    session.change(lambda _: recorded(session.study()).settings)
    session.undo()
    assert kept(home).table.frame.equals(before.table.frame)
    assert len(kept(home).settings.decisions) == 1 and not session.last_change()


def test_undo_holds_a_bounded_number_of_cells(tab, monkeypatch):
    table = session.study().table
    monkeypatch.setattr(session, "MOST_CELLS_UNDONE", 2 * table.frame.size)
    for score in "12345":
        session.change_table(with_cell(table, "score", score))
    assert [step.before.table.frame["score"][0] for step in tab.earlier] == ["2", "3", "4"]


def test_undo_never_overwrites_another_tabs_work(tab, home):
    session.change_table(with_cell(session.study().table, "score", "1"))
    tab.store.save(tab.kept.name, plain(title="Theirs"), tab.kept.revision)
    session.undo()
    assert kept(home).settings.title == "Theirs" and not tab.earlier


def test_an_edit_is_named_by_its_rows():
    table = table_of(pd.DataFrame({"a": list("12345"), "b": list("vwxyz")}))
    assert edited_part(table, table) == ""
    assert edited_part(table, with_cell(table, "b", "")) == "'b' in row 2"
    assert edited_part(table, table.take(table.rows % 2 == 0)) == "rows 3 and 5"
    assert edited_part(table.take(table.rows < 0), table) == "5 rows"


@pytest.mark.parametrize(("seed", "title"), [(1, "Clinics"), (2, "kenya")])
def test_only_the_same_trial_keeps_the_title(seed, title):
    before = Study(plain().settings, table_of(clinics()[:180]))
    study, _ = intake.from_file(before, export_csv(clinics(seed)), "kenya.csv", None)
    assert (study.settings.title, study.settings.goal) == (title, before.settings.goal)


def test_a_sent_study_is_on_record_just_when_its_original_was_and_nothing_has_changed():
    def sent(study):
        return unpack_study(pack_study(for_sending(study)), "sent.lago")

    def without_c1(study):
        return Study(study.settings.changed("prepare", leave_out={"center": ("C1",)}), study.table)

    copy = sent(original := recorded(plain()))
    assert is_recorded(copy) and is_recorded(sent(copy)) and copy.settings.decisions[0].intact
    assert not is_recorded(Study(copy.settings.changed("goal", target=60), copy.table))
    assert not is_recorded(Study(copy.settings, with_cell(copy.table, "days", "1")))
    assert not any(is_recorded(sent(own)) for own in (plain(), without_c1(original)))
    assert not is_recorded(sent(without_c1(copy)))


@pytest.mark.browser
def test_edits_are_undone_in_order_and_a_study_is_sent_on_and_deleted(page, home, tmp_path):
    def now():
        study = kept(home)
        return study.settings.title, study.table.frame.to_csv()

    def return_to_tab():
        page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")

    original = keep(home, recorded(plain())).name
    with driving.serving(home) as address:
        page.goto(f"{address}/data")
        open_tab(page, "Type or paste")
        grid, states = page.get_by_test_id("stDataFrame").first, [now()]
        driving.type_in_cell(page, 140, 50, "C99")
        return_to_tab()
        driving.soon(lambda: now() != states[-1])
        settle(page)
        states.append(now())
        driving.enter(page, "Study name", "Renamed")
        driving.soon(lambda: now()[0], "Renamed")
        states.append(now())
        grid.click(position={"x": 16, "y": 85})
        page.keyboard.press("Delete")
        driving.soon(lambda: len(kept(home).table), 359)
        settle(page)
        for part in ("row 3", "title", "'center' in row 2"):
            press(page, "Undo last change")
            expect(page.get_by_text(f"Took back the change of {part}.")).to_be_visible()
            assert now() == states.pop()
        expect(page.get_by_test_id("glide-cell-2-0")).to_have_text("C0")
        return_to_tab()  # With nothing to catch up on, the page goes on working.
        settle(page)
        sent = driving.downloaded(page, "Study to send", tmp_path)

        other = page.context.new_page()
        other.goto(f"{address}/data")
        driving.upload(other, sent)
        open_tab(other, "My studies")
        expect(other.get_by_text("a copy that was sent on ·")).to_be_visible()
        driving.go_to(other, "Next stage")
        open_tab(other, "Record")
        expect(other.get_by_text("on record, as decision 1")).to_be_visible()
        other.close()

        expect(page.get_by_test_id("stSidebar")).to_contain_text("Saved on this computer")
        store.FolderStore(home).erase(original)
        return_to_tab()
        expect(page.get_by_test_id("stSidebar")).to_contain_text("Not saved")
        expect(page.get_by_text("deleted elsewhere")).to_be_visible()
