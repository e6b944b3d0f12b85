"""Deleting a study takes no other trial with it, and can be taken back."""

import asyncio

import pytest

from lago_app.intake import store
from lago_app.intake.files import Study
from lago_app.intake.versions import versions_of
from lago_app.schema.study import Outcome
from lago_app.tables import export_csv, table_of
from lago_app.ui.serving import server
from tests.app.driving import opened, visit, words
from tests.app.studies import clinics, keep, kept, plain
from tests.app.test_keeping import titles, uploaded

ROWS, LIST = clinics(), {"source": "My studies"}
CURED = ["center", "stage", "arm", "cured"]
RARE = [ROWS[CURED].assign(id=ROWS.index, cured=ROWS.index % every == 1) for every in (50, 61)]


def of_rows(rows, **changes):
    return Study(plain(**changes).settings, table_of(rows))


def asked(app, name):
    return visit(app, "data", **LIST, **{f"ask {name}": True})


def clicked(app, button, name):
    app.button(f"{button} {name}").click()
    return visit(app, "data", **LIST)


@pytest.mark.parametrize(
    ("one", "other", "related"),
    [
        pytest.param(ROWS, ROWS, True, id="the same table"),
        pytest.param(ROWS[:180], ROWS, True, id="a stage more"),
        pytest.param(ROWS[:180], ROWS.sort_values("score"), True, id="exported in another order"),
        pytest.param(ROWS, ROWS.assign(score=[1, *ROWS.score[1:]]), True, id="a cell corrected"),
        pytest.param(ROWS[:180], ROWS.drop(columns="region"), True, id="a column removed"),
        pytest.param(ROWS, clinics(2), False, id="another trial"),
        pytest.param(ROWS[CURED], clinics(2)[CURED], False, id="the same layout, yes or no"),
        pytest.param(ROWS[CURED][:120], clinics(2)[CURED], False, id="a smaller such trial"),
        pytest.param(ROWS, ROWS[["center", "arm"]].drop_duplicates(), False, id="its centers"),
        pytest.param(*RARE, False, id="the same layout and ids, a rare outcome"),
        pytest.param(ROWS[:0], ROWS[:0], False, id="both empty"),
        pytest.param(ROWS[:0], ROWS, False, id="one empty"),
        pytest.param(ROWS[:2], ROWS[:2], False, id="tiny"),
    ],
)
def test_without_a_recorded_parent_only_rows_make_a_version(one, other, related):
    """Title and source are the same throughout."""
    shelf = store.MemoryStore()
    for name, rows in (("one", one), ("other", other)):
        shelf.save(name, of_rows(rows, outcome=Outcome("cured", kind="binary")), None)
    assert [len(versions_of(entry, shelf)) for entry in shelf.entries()] == [related] * 2


def test_two_pasted_trials_are_not_versions(home):
    app, tab = opened("data"), {"source": "Type or paste"}
    for seed in (1, 2):
        visit(app, "data", **tab).text_area("pasted").set_value(clinics(seed).to_csv(index=False))
        next(b for b in app.button if b.label == "Read it as a new study").click()
        visit(app, "data", **tab)
    second, first, _ = store.FolderStore(home).entries()
    assert (first.title, first.source) == (second.title, second.source)
    assert "other version" not in words(asked(app, first.name))
    assert not [button for button in app.button if button.label.startswith("Delete all")]


def with_stage(app, rows):
    tab = {"source": "Add the next stage"}
    uploaded(visit(app, "data", **tab), "more.csv", export_csv(rows), **tab)
    next(button for button in app.button if button.label.startswith("Add ")).click()
    visit(app, "data", **tab)


@pytest.mark.parametrize(("rows", "related"), [(2, True), (0, False)])
def test_stages_added_to_one_parent_are_versions_even_once_it_is_erased(home, rows, related):
    """A table without rows is no trial yet, so it is nobody's parent."""
    parent, shelf = keep(home, of_rows(ROWS[:rows])).name, store.FolderStore(home)
    for seed in (2, 3):
        shelf.open(parent)
        with_stage(opened("data"), clinics(seed))
    shelf.erase(parent)
    assert [len(versions_of(entry, shelf)) for entry in shelf.entries()] == [related] * 2


def test_versions_are_listed_by_title_deleted_together_and_brought_back_in_any_tab(home):
    keep(home, of_rows(clinics(2), title="Theirs"))
    pilot = keep(home, of_rows(ROWS[:100], title="Pilot")).name
    ours = keep(home, plain(title="Ours")).name
    other_tab, app = opened("data"), asked(opened("data"), ours)
    (listed,) = (part.value for part in app.markdown if part.value.startswith("- **"))
    assert "Pilot" in listed and "Theirs" not in listed
    assert "Deleted 'Pilot' and 'Ours'" in words(clicked(app, "delete all", ours))
    assert titles(home) == ["Theirs"] and app.text_input("title").value == "Theirs"
    assert "deleted elsewhere" in words(visit(other_tab, "data", **LIST))
    assert "deleted elsewhere" not in words(clicked(other_tab, "restore", ours))
    assert "was not erased" in words(clicked(app, "erase", ours))
    clicked(clicked(app, "erase", pilot), "open", ours)
    assert kept(home).table.checksum == plain().table.checksum
    assert titles(home) == ["Ours", "Theirs"] and len(list(home.rglob("*.csv"))) == 2


@pytest.mark.parametrize("damaged", [False, True])
def test_erasing_now_leaves_no_file(home, damaged):
    name = keep(home, plain(title="Old")).name
    keep(home, of_rows(clinics(2), title="New"))
    if damaged:
        (home / "studies" / name / "study.toml").write_text("format = 2")
    app = asked(opened("data"), name)
    app.checkbox(f"for good {name}").check()
    assert "cannot be undone" in words(asked(app, name))
    assert "Bring back" not in [button.label for button in clicked(app, "delete", name).button]
    assert titles(home) == ["New"] and not list(home.rglob(name))


def test_the_server_erases_what_was_deleted_as_it_starts_and_as_it_ends(home):
    shelf, name = store.FolderStore(home), keep(home, plain()).name
    (left := shelf.folder / ".deleted" / "crashed" / "study").mkdir(parents=True)
    (left / "table.csv").write_bytes(export_csv(ROWS))

    async def serve():
        async with server.lifespan(None):
            assert not left.exists()
            shelf.delete(name)
            assert len(list(home.rglob("*.csv"))) == 1

    asyncio.run(serve())
    assert not list(home.rglob("*.csv"))
