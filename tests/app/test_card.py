"""The card that says what we took the table to be."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from lago_app.analysis.study import StudyAnalysis
from lago_app.views.data import overview
from lago_app.views.report import report
from tests.app import studies
from tests.app.driving import card, opened, ran, serving, soon, upload
from tests.cli.studies import lago
from tests.intake.asking import uploaded

rng = np.random.default_rng(0)
PLACE, TIME = np.divmod(np.arange(12 * 6), 6)
SEEN = rng.integers(40, 200, 12)[PLACE] + rng.integers(0, 20, 72)
STARTED = TIME > PLACE % 4
ROWS = pd.DataFrame({
    "note": rng.choice(["a", "b", "c"], 72),
    "woreda": [f"W{place:02}" for place in PLACE],
    "k": [f"2024-{time + 1:02}" for time in TIME],
    "training": (TIME == PLACE % 4 + 1) * (1 + PLACE % 3),
    "visits": STARTED * rng.integers(1, 5, 72),
    "seen": SEEN,
    "screened": rng.binomial(SEEN, 0.4 + 0.2 * STARTED),
})  # fmt: skip
BEFORE = ROWS.screened[~STARTED].sum() / SEEN[~STARTED].sum()
SAID = (
    "Each row is one center in one month: 12 centers, by 'woreda', January 2024 to June 2024, by "
    f"'k'. The outcome is 'screened', out of 'seen': {BEFORE:.1%} before starting. Effects are "
    "adjusted for no other column. All 12 centers had a package: training (1 to 3) once, and "
    "visits (1 to 4) in each month. Control is any row without a dose."
)


def study_of(rows=ROWS):
    return uploaded(rows, "screened", "training", "visits")


def test_the_page_the_terminal_and_the_report_say_the_same(home, tmp_path):
    studies.keep(home, study_of())
    assert card(opened("data")) == SAID
    ROWS.to_csv(table := tmp_path / "t.csv", index=False)
    options = ["--outcome", "screened", "--components", "training", "visits"]
    assert SAID in " ".join(lago("new", table, *options, "-o", tmp_path / "s.toml").out.split())
    assert SAID in [getattr(b, "text", "") for b in report(StudyAnalysis(study_of())).blocks]


def test_it_says_when_there_is_no_center_or_period_and_offers_the_likeliest_first(home):
    studies.keep(home, study_of())
    app = ran(opened("data").selectbox("data.period").set_value(""))
    app = ran(app.selectbox("data.center").set_value(""))
    assert "We found no centers, so every row counts as independent" in card(app)
    assert "We found no periods" in card(app)
    firsts = [app.selectbox(f"data.{role}").options[1] for role in ("center", "period")]
    assert firsts == ["woreda", "k"]


def test_the_pictures_hold_each_centers_doses_and_outcome_in_each_period():
    grid, lines = (
        pd.DataFrame(picture.panels[0]["datasets"]["cells"]).sort_values(["center", "x"])
        for picture in overview.pictures(StudyAnalysis(study_of()))
    )
    trained = ROWS.groupby("woreda").training.cumsum()
    assert [*grid.share] == pytest.approx([*(trained / 3 + ROWS.visits / 4) / 2])
    assert [*lines.y] == pytest.approx([*ROWS.screened / SEEN])


@pytest.mark.browser
def test_a_phrase_is_changed_in_place(page, home, tmp_path):
    rows = ROWS.rename(columns={"screened": "outcome"})
    rows.to_csv(table := tmp_path / "t.csv", index=False)
    with serving(home) as address:
        page.goto(f"{address}/data")
        upload(page, table)
        page.get_by_role("button", name="no other column").click()
        page.get_by_label("What else predicts the outcome").click()
        page.get_by_role("option", name="note").click()
        expect(page.locator(".st-key-phrases-1")).to_contain_text("'note'")
        soon(lambda: [c.column for c in studies.kept(home).settings.covariates], ["note"])
