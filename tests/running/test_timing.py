"""Doses over time, from a team's files to the centers' sheets and what followed."""

import json
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import what_if
from lago_app.intake.adding import with_stage
from lago_app.intake.files import Study, load_study, pack_study, unpack_study
from lago_app.intake.intake import new_study
from lago_app.intake.offers import Mendable
from lago_app.intake.privacy import to_send
from lago_app.intake.reading import roles
from lago_app.render import script
from lago_app.render.text import text
from lago_app.tables import table_of
from lago_app.views import report
from lago_app.views.blocks import Paragraph
from lago_app.views.next_stage import centers, records
from lago_app.views.package import answers, compare, course
from tests.cli.studies import lago, run, study_text
from tests.running.wedges import json_of, recorded, warning

KEYS = ["site", "month"]
TRAINING = {"column": "days", "bounds": [0, 6], "cost": [0, 400], "step": 1, "given": "once"}
VISITS = {"column": "visits", "bounds": [0, 9], "cost": [0, 30], "step": 1, "given": "each-period"}
STUDY = {
    "data": {"period": "month", "arm": None, "control": None},
    "model": {"center_effects": True, "period_effects": True},
    "components": [TRAINING, VISITS],
    "goal": {"target": 60},
    "confidence": {"grid": None},
}


def logged(months=8):
    """Twelve sites start in the months 2 to 5, with training in that month alone."""
    rng, (site, month) = np.random.default_rng(4), np.indices((12, months)).reshape(2, -1)
    since = month - 1 - site % 4
    return pd.DataFrame({
        "site": [f"S{number:02}" for number in site],
        "month": [f"2025-{number + 1:02}" for number in month],
        "days": (since == 0) * (1 + site * 5 % 4),
        "visits": (since >= 0) * rng.integers(0, 8, (months, 12)).T.ravel(),
    })  # fmt: skip


def patients(log, late=0):
    """A day of training adds 2 for good, and a visit 1 in its month, or so many months `late`."""
    by_site, rng = log.groupby("site"), np.random.default_rng(1)
    cells = log.assign(
        total=by_site["days"].cumsum(), acts=by_site["visits"].shift(late, fill_value=0)
    )
    rows = cells.loc[cells.index.repeat(4 + cells.index % 7)].reset_index(drop=True)
    noise = rng.normal(0, 2, len(rows))
    return rows.assign(score=(50 + 2 * rows["total"] + rows.pop("acts") + noise).round(2))


LOG = logged()
ROWS = patients(LOG)
MEASURED = ROWS[ROWS["days"] == 0]
"""No outcome is taken in the month of training."""


def study_in(folder, rows=ROWS, log=None, **changes):
    rows.drop(columns="total").to_csv(folder / "trial.csv", index=False)
    if log is not None:
        log.to_csv(folder / "log.csv", index=False)
    changes = {k: STUDY[k] | v if k in ("data", "model", "goal") else v for k, v in changes.items()}
    (folder / "study.toml").write_text(study_text(**STUDY | changes))
    return StudyAnalysis(load_study(folder / "study.toml"))


def effects(analysis):
    found = analysis.fitted.fit.coefficients()
    return [found[name].estimate for name in ("days", "visits")]


def by_statsmodels(rows):
    fit = smf.ols("score ~ total + visits + C(site) + C(month)", rows).fit()
    return pytest.approx(fit.params[["total", "visits"]].tolist())


JOIN = [{"path": "log.csv", "on": KEYS}]
BARE = MEASURED.drop(columns=["days", "visits"])
SPARSE = LOG[LOG["days"] + LOG["visits"] > 0]
LOSSES = {
    "a blank outcome": {"rows": ROWS.assign(score=ROWS["score"].where(ROWS["days"] == 0))},
    "a step that leaves rows out": {
        "rows": ROWS.assign(phase=np.where(ROWS["days"] > 0, "transition", "measured")),
        "prepare": {"leave_out": {"phase": ["transition"]}},
    },
    "a joined log": {"rows": BARE, "log": LOG, "prepare": {"join": JOIN}},
    "a sparse log, spelt otherwise": {
        "rows": BARE,
        "log": SPARSE.assign(site=SPARSE["site"].str.lower(), days=SPARSE["days"].replace(0, None)),
        "prepare": {"join": JOIN, "blank_is_zero": ["days", "visits"]},
    },
}


@pytest.mark.parametrize("loss", LOSSES)
def test_training_counts_though_its_month_has_no_outcome(loss, tmp_path, monkeypatch, capsys):
    also = [{"name": "half", "where": {"site": [f"S{n:02}" for n in range(7)]}, "target": 55}]
    analysis = study_in(tmp_path, **LOSSES[loss], also=also)
    assert effects(analysis) == by_statsmodels(MEASURED) and analysis.horizon == 7
    assert effects(analysis.further["half"]) == by_statsmodels(MEASURED[MEASURED["site"] < "S07"])

    sent = pack_study(to_send(analysis.study))
    assert effects(StudyAnalysis(unpack_study(sent, "s.lago"))) == by_statsmodels(MEASURED)
    monkeypatch.chdir(tmp_path)
    (tmp_path / script.STUDY_FILE).write_bytes(sent)
    exec(script.for_step(analysis, "next_stage"), made := {})
    assert made["recommendation"].cost == pytest.approx(analysis.decision.recommendation.cost)
    assert {name: own.to_give for name, own in made["centers"].items()} == {
        name: plan.recommendation.to_give for name, plan in analysis.centers.items()
    }


@pytest.mark.parametrize("horizon", [1, 3, 24])
def test_the_package_is_the_cheapest_of_all_over_the_horizon(horizon, tmp_path):
    analysis = study_in(tmp_path, goal={"horizon": horizon})
    (day, visit), best = effects(analysis), json_of(analysis)["recommendation"]

    def cheapest(level, had=0):
        enough = (
            p for p in product(range(had, 7), range(10)) if level + np.dot(p, (day, visit)) >= 60
        )
        return min(400 * (days - had) + 30 * horizon * visits for days, visits in enough)

    assert best["cost"] == cheapest(analysis.decision.baseline)
    assert best["cost"] == best["cost_once"] + horizon * best["cost_each_period"]
    for name, had in LOG.groupby("site")["days"].sum().items():
        own = analysis.centers[name].recommendation
        assert own.cost == cheapest(own.mean - np.dot([*own.package.values()], (day, visit)), had)
        assert own.to_give["days"] == own.package["days"] - had
    assert bool(warning(analysis, "beyond-follow-up")) == (horizon > 7)


def test_no_package_is_priced_without_its_span(tmp_path):
    changes = {
        "goal": {"horizon": 12, "budget": 3000, "target": 64},
        "next_stage": {"explore": 0.3},
    }
    analysis = study_in(tmp_path, **changes)
    assert answers.headline(analysis) == (
        "The cheapest package is 6 days once, then 2 visits a month: "
        "$3,120 a center over 12 months."
    )
    blocks = report.report(analysis.under(recorded(analysis))).blocks
    priced = [b.text for b in blocks if isinstance(b, Paragraph) and "$" in b.text]
    assert len(priced) > 6 and [said for said in priced if "over 12 months" not in said] == []
    assert "The outcome in each month" in [getattr(block, "name", "") for block in blocks]
    assert "Cost over 12 months" in centers.table(analysis).shown()[0]


def test_a_scenario_keeps_its_own_horizon_and_takes_todays_way_of_giving(tmp_path):
    bare = [{key: c[key] for key in c if key != "given"} for c in (TRAINING, VISITS)]
    unsaid = study_in(tmp_path, components=bare, goal={"horizon": 3})
    told = warning(unsaid, "dose-timing").remedy.edit(what_if.pinned(unsaid.settings, "Short"))
    analysis = unsaid.under(what_if.with_horizon(told, 24))
    short = study_in(tmp_path, goal={"horizon": 3}).decision.recommendation
    (row,) = next(compare.scenarios(analysis)).shown()
    assert row["Cost"] == f"${short.cost:,.0f} over 3 months"


def test_a_dragged_horizon_never_refits_and_can_be_reset(tmp_path):
    analysis = study_in(tmp_path, model={"forecast": "averaged"})
    fitted = analysis.fitted
    dragged = analysis.under(what_if.with_horizon(analysis.settings, 20, as_what_if=True))
    assert dragged.fitted is fitted
    assert "over 20 months" in warning(dragged, "what-if").message
    assert what_if.reset(dragged.settings) == analysis.settings
    (picture,) = course.picture(dragged)
    drawn, best = picture.panels[0]["datasets"], dragged.decision.recommendation
    assert (drawn["course"]["x"][-1], drawn["end"]["x"].tolist()) == (20, [7])
    assert drawn["course"]["y"][-1] == pytest.approx(best.picked.mean)


def new_from(rows):
    table = table_of(rows.drop(columns="total"))
    return StudyAnalysis(new_study(table, "trial.csv", b"", "score", ["days", "visits"]))


def test_a_new_study_reads_how_doses_are_given_and_bounds_them_by_their_totals():
    refreshed = LOG.assign(
        days=LOG["days"] + 2 * ((LOG["site"] == "S03") & (LOG["month"] > "2025-07"))
    )
    analysis = new_from(patients(refreshed))
    assert analysis.settings.ways == {"days": "once", "visits": "each-period"}
    assert analysis.settings.components[0].bounds == (
        0,
        refreshed.groupby("site")["days"].sum().max(),
    )
    assert not warning(analysis, "dose-timing")


def test_blanks_are_settled_before_the_way_is_read():
    analysis = new_from(ROWS.assign(days=ROWS["days"].replace(0, None)))
    assert "days" not in analysis.settings.ways
    mend = roles.accepting(analysis.observed.rows.gaps.need.offer, analysis.study.table)
    assert effects(analysis.under(mend(analysis.settings).changed("model", **STUDY["model"]))) == (
        by_statsmodels(ROWS)
    )


def test_a_dose_copied_down_is_asked_about_and_each_answer_has_its_cost():
    analysis = new_from(ROWS.assign(days=ROWS["total"]))
    asked = warning(analysis, "dose-timing")
    assert "Is 'days' paid once, or every month?" in asked.message
    for answer, cost in ((asked.remedy, 200), (asked.denial, 7 * 200)):
        told = analysis.under(answer.edit(analysis.settings))
        assert told.decision.any_problem.predict({"days": 2, "visits": 0}).cost == cost
        assert not warning(told, "dose-timing")


def test_a_study_that_adds_up_a_dose_copied_down_is_asked_once(tmp_path):
    analysis = study_in(tmp_path, ROWS.assign(days=ROWS["total"]))
    asked = warning(analysis, "dose-timing")
    assert effects(analysis.under(asked.remedy.edit(analysis.settings))) == by_statsmodels(ROWS)
    assert not warning(analysis.under(asked.denial.edit(analysis.settings)), "dose-timing")


def test_a_dose_that_acts_late_is_named(tmp_path):
    assert not warning(study_in(tmp_path), "dose-memory")
    fitted = study_in(tmp_path, patients(LOG, late=1))
    found = warning(fitted, "dose-memory")
    assert (
        "visits seems to start about 1 month late" in found.message and "'visits'" in found.message
    )
    averaged = fitted.under(found.remedy.edit(fitted.settings))
    assert effects(averaged)[1] < 0.4 and warning(averaged, "dose-memory").remedy is None
    assert averaged.decision.changes[1].difference.estimate == pytest.approx(7, abs=1.5)


GAP = (ROWS["site"] == "S02") & (ROWS["month"] == "2025-05")


@pytest.mark.parametrize(
    ("rows", "changes", "words"),
    [
        (ROWS, {"goal": {"target": 60, "horizon": 0}}, ["horizon", "at least 1"]),
        (ROWS, {"components": [TRAINING | {"given": "monthly"}]}, ["given", "each-period"]),
        (ROWS, {"components": [TRAINING | {"given": "in-total"}]}, ["cannot fall", "S00"]),
        (ROWS[~GAP], {}, ["S02", "2025-05", "blank_is_zero"]),
        (
            ROWS.assign(days=ROWS["days"].mask(GAP, 99)),
            {"prepare": {"missing": {"days": [99]}, "blank_is_zero": ["days"]}},
            ["S02", "2025-05", "marked as missing"],
        ),
    ],
)
def test_bad_timing_gets_its_cause_and_remedy(rows, changes, words):
    done = run(table=rows, **STUDY | changes)
    assert done.status == 2 and [word for word in words if word not in done.err] == []


def test_a_gap_is_mended_by_its_button(tmp_path):
    analysis = study_in(tmp_path, ROWS[~GAP])
    with pytest.raises(Mendable) as refusal:
        analysis.observed  # noqa: B018
    mended = analysis.under(refusal.value.offers[0].edit(analysis.settings))
    assert effects(mended) == by_statsmodels(ROWS[~GAP])


def test_a_sheet_says_what_is_due_now_and_what_followed_is_counted_as_the_log_counts(tmp_path):
    chosen = {"S00": {"days": 3, "visits": 2}}
    first, longer = ROWS["month"] <= "2025-05", ROWS["month"] > "2025-05"
    then = study_in(tmp_path, ROWS[first], next_stage={"chosen": chosen}, goal={"horizon": 12})
    settings = recorded(then)
    sheet = text(records.accounts(then.under(settings))[0].sheet("S00"))
    assert "From June 2025, deliver 2 days once, then 2 visits a month." in sheet
    assert "the 1 day that you still have" in sheet and "Once, at the start" in sheet

    # It got its training in a month without outcomes, and visits of 2, 0 and 0.
    later, own = ROWS[longer].drop(columns="total"), ROWS[longer]["site"] == "S00"
    june = own & (later["month"] == "2025-06")
    later.loc[own, ["days", "visits"]] = 0
    later.loc[june, ["days", "visits", "score"]] = 2, 2, np.nan
    added = with_stage(Study(settings, then.study.table), table_of(later), "later.csv").study
    analysis = StudyAnalysis(unpack_study(pack_study(added), "again.lago"))
    (decision,) = json_of(analysis)["decisions"]
    assert decision["intact"] and decision["since"][0]["planned"] == {"days": 2, "visits": 2}
    assert decision["since"][0]["delivered"] == pytest.approx({"days": 2, "visits": 2 / 3})
    due = pd.Series({n: 3 * c.recommendation.package["visits"] for n, c in then.centers.items()})
    came = later.groupby(KEYS)["visits"].first().groupby("site").sum().clip(upper=due).sum()
    assert (
        f"of the visits ({came:g} of {due.sum():g})" in records.accounts(analysis)[0].details()[0]
    )
    assert analysis.centers["S00"].center.had[0] == 3


def test_lago_new_prints_the_reading_and_writes_it(tmp_path):
    ROWS.drop(columns="total").to_csv(table := tmp_path / "trial.csv", index=False)
    done = lago(
        "new",
        table,
        "--outcome",
        "score",
        "--components",
        "days",
        "visits",
        "-o",
        tmp_path / "s.toml",
    )
    assert re.search(
        r"days \(.*\) once, and visits \(.*\) in each month", " ".join(done.out.split())
    )
    result = json.loads(lago("analyze", tmp_path / "s.toml", "--json").out)
    assert result["coefficients"]["days"]["estimate"] == pytest.approx(2, abs=0.3)
