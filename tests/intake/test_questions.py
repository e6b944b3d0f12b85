"""Tables that hold another trial than they seem to. Columns have names that give nothing away.

Each raises one question, whose button leads to the true effect and to no further question.
"""

from datetime import date
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.examples import EXAMPLES, example
from lago_app.intake.files import Study
from lago_app.intake.guessing import guess
from lago_app.intake.offers import Mendable, Question, answering_no
from lago_app.intake.preparing.steps import prepared
from lago_app.tables import table_of
from lago_core import LagoError
from tests.intake.asking import accepted, asked, uploaded

EFFECT = 2.0


def parallel(rng, centers=20, patients=20):
    site = np.repeat(np.arange(centers), patients)
    dose = (np.arange(centers) % 2 * rng.integers(2, 7, centers))[site]
    y = 50 + EFFECT * dose + rng.normal(0, 0.7, centers)[site] + rng.normal(0, 5, len(site))
    return pd.DataFrame({"site": [f"S{s}" for s in site], "visits": dose, "y": y.round(1)})


def wedge(rng, labels, centers=12, patients=10):
    site, time = np.divmod(np.arange(centers * len(labels)).repeat(patients), len(labels))
    dose = (time > site % (len(labels) - 1)) * (2 + site % 5)
    y = 50 + 1.5 * time + EFFECT * dose + rng.normal(0, 5, len(site))
    period = [labels[t] for t in time]
    return pd.DataFrame({"site": site, "period": period, "visits": dose, "y": y.round(1)})


def summaries(rng, rows=24):
    dose, size = np.arange(rows) % 6, rng.integers(60, 300, rows)
    return dose, size, rng.binomial(size, expit(-1.2 + 0.3 * dose))


def out_of_a_total(rng):
    dose, size, events = summaries(rng)
    return pd.DataFrame({"visits": dose, "k": size, "y": events}), "missed-denominator", 0.3


def rare_out_of_a_total(rng):
    frame = wedge(rng, [1, 2, 3, 4, 5, 6], centers=30, patients=1)
    size = rng.integers(200, 500, len(frame))
    events = rng.binomial(size, expit(-4.2 + 0.15 * frame.visits))
    return frame.assign(k=size, y=events), "missed-denominator", 0.15


def beside_failures(rng):
    dose, size, events = summaries(rng, 40)
    return (
        pd.DataFrame({"visits": dose, "k": size - events, "y": events}),
        "missed-denominator",
        0.3,
    )


def with_frequencies(rng):
    dose, size, events = summaries(rng)
    rows = [
        (f"S{i}", dose[i], y, n)
        for i, k in enumerate(events)
        for y, n in ((1, k), (0, size[i] - k))
    ]
    return pd.DataFrame(rows, columns=["site", "visits", "y", "k"]), "frequency-rows", 0.3


def counts(rng):
    dose, time = np.arange(80) % 6, rng.uniform(100, 1500, 80)
    return pd.DataFrame({"visits": dose, "y": rng.poisson(0.05 * time * np.exp(-0.2 * dose))}), time


def logged_exposure(rng):
    frame, time = counts(rng)
    return frame.assign(**{"person years": np.log(time)}), "logged-exposure", -0.2


def strata(rng):
    frame = parallel(rng, 30)
    number = frame.site.str[1:].astype(int)
    high = (frame.visits > 0) ^ (number % 5 == 0)
    return frame.assign(k=np.where(high, "p", "q"), y=frame.y + 9 * high), "unused-column", EFFECT


def numbered_within_areas(rng):
    frame = parallel(rng, 21)
    number = frame.site.str[1:].astype(int)
    return (
        frame.assign(site=number % 7, k=np.array(list("pqr"))[number // 7]),
        "split-centers",
        EFFECT,
    )


def centers_by_another_name(rng):
    return parallel(rng).rename(columns={"site": "k"}), "missed-center", EFFECT


def centers_by_two_other_names(rng):
    frame = parallel(rng, 24)
    number = frame.pop("site").str[1:].astype(int)
    return (
        frame.assign(j=number % 6, k=np.array(list("pqrs"))[number // 6]),
        "missed-center",
        EFFECT,
    )


def period_by_two_other_names(rng):
    frame = wedge(rng, [(22, 3), (22, 4), (23, 1), (23, 2), (23, 3)]).sample(frac=1, random_state=0)
    year, quarter = np.array(frame.pop("period").tolist()).T
    return frame.assign(j=quarter, k=year), "split-periods", EFFECT


def period_in_two_columns(rng):
    frame = wedge(rng, [(2023, 11), (2023, 12), (2024, 1), (2024, 2), (2024, 3)])
    year, month = np.array(frame.pop("period").tolist()).T
    return frame.assign(year=year, k=month), "split-periods", EFFECT


def dates_of_visits(rng):
    frame = wedge(rng, ["2023-11", "2023-12", "2024-01", "2024-02", "2024-03"])
    days = [f"{month}-{rng.integers(1, 29):02}" for month in frame.pop("period")]
    return frame.assign(k=days), "split-periods", EFFECT


def doses_before_the_start(rng):
    frame = parallel(rng, 24, 30)
    early = np.arange(len(frame)) % 2 == 0
    frame["y"] -= EFFECT * frame.visits * early
    return frame.assign(k=np.where(early, "p", "q")), "baseline-as-outcome", EFFECT


def imputed(rng):
    frame = parallel(rng)
    gap = rng.random(len(frame)) < 0.2
    copies = [
        frame.assign(k=k, y=frame.y + gap * rng.normal(0, 3, 400).round(1)) for k in range(1, 6)
    ]
    return pd.concat(copies), "repeated-rows", EFFECT


def totals_by_two_strata(rng):
    dose, site = np.arange(96) // 6 % 5, np.arange(96) // 6
    size = rng.integers(20, 200, 96)
    frame = pd.DataFrame({"site": site, "i": np.arange(96) % 2, "j": np.arange(96) % 3, "k": size})
    events = rng.binomial(size, expit(-1 + 0.3 * dose))
    return frame.assign(visits=dose, y=events), "missed-denominator", 0.3


def out_of_the_wrong_total(rng):
    dose, size, events = summaries(rng, 48)
    everyone = (size * rng.uniform(2, 9, 48)).astype(int)
    frame = pd.DataFrame({"visits": dose, "patients": everyone, "k": size, "y": events})
    return frame, "missed-denominator", 0.3


def percentages(rng):
    dose, size = np.arange(30) % 6, rng.integers(100, 400, 30)
    y = (100 * rng.binomial(size, 0.4 + EFFECT * dose / 100) / size).round().astype(int)
    return pd.DataFrame({"visits": dose, "n": size, "y": y}), "average-as-events", EFFECT


def frequencies_by_stratum(rng):
    halves = [with_frequencies(rng)[0].assign(j=label) for label in "pq"]
    return pd.concat(halves), "frequency-rows", 0.3


def patients_followed_unequally(rng):
    frame = parallel(rng, 24, 60)
    time = np.clip(rng.normal(7 + 1.5 * frame.visits, 3), 1, None).round(1)
    falls = rng.poisson(0.3 * time * np.exp(-0.15 * frame.visits))
    return frame.drop(columns="y").assign(k=time, falls=falls), "missed-denominator", -0.15


def wards_with_a_logged_time(rng):
    frame, time = counts(rng)
    return frame.assign(k=np.log(time)), "missed-denominator", -0.2


def strata_with_blanks(rng):
    frame, code, truth = strata(rng)
    return frame.assign(k=(10 + 5 * (frame.k == "p")).mask(frame.site == "S3")), code, truth


def attending(frame, rng):
    dose = rng.binomial(frame.visits, 0.7)
    arm = np.where(frame.visits > 0, "package", "control")
    return frame.assign(arm=arm, visits=dose, y=frame.y + EFFECT * (dose - frame.visits))


def numbered_within_areas_and_attending(rng):
    frame, code, truth = numbered_within_areas(rng)
    return attending(frame, rng), code, truth


def centers_by_another_name_and_attending(rng):
    frame, code, truth = centers_by_another_name(rng)
    return attending(frame, rng), code, truth


def doses_throughout_a_wedge(rng):
    frame = wedge(rng, [1, 2, 3, 4, 5], patients=30)
    frame = frame.assign(k=1 * (frame.visits > 0), visits=2 + frame.site % 5)
    return frame, "baseline-as-outcome", EFFECT


def doses_on_control_rows(rng):
    frame, code, truth = doses_throughout_a_wedge(rng)
    return frame.assign(arm=np.where(frame.pop("k"), "package", "control")), code, truth


def a_start_for_each_center(rng):
    frame = wedge(rng, ["Nov 2023", "Dec 2023", "Jan 2024", "Feb 2024", "Mar 2024"], patients=30)
    starts = np.array(["2023-12-01", "2024-01-08", "2024-02-01", "2024-03-04"])
    frame = frame.assign(visits=2 + frame.site % 5, k=starts[frame.site % 4])
    return frame, "baseline-as-outcome", EFFECT


def several_periods_before_the_start(rng):
    frame = pd.concat(
        [parallel(np.random.default_rng(1), 24, 8).assign(period=p) for p in range(6)]
    )
    frame["y"] += rng.normal(0, 4, len(frame)) - EFFECT * frame.visits * (frame.period < 3)
    return frame, "baseline-as-outcome", EFFECT


def totals_of_many_classes(rng):
    dose, size, events = summaries(rng, 144)
    frame = pd.DataFrame({"site": np.arange(144) % 12, "visits": dose, "k": size, "y": events})
    return frame.assign(k=frame.k.mask(frame.index == 5)), "missed-denominator", 0.3


def steps_that_straddle_months(rng):
    frame = wedge(rng, [0, 1, 2, 3, 4], patients=30)
    days = 42 * frame.pop("period") + rng.integers(0, 42, len(frame))
    frame["y"] -= 1.5 * (days // 42 - days / 42)
    when = pd.Timestamp("2024-01-10") + pd.to_timedelta(days, "D")
    return frame.assign(k=when.dt.strftime("%Y-%m-%d")), "split-periods", EFFECT


def crossover(rng):
    frame = parallel(rng, 32)
    number = frame.site.str[1:].astype(int)
    frame = frame.assign(site=number // 2, k=1 + (number + number // 2) % 2)
    return frame, "split-periods", EFFECT


KINDS = [
    *(a_start_for_each_center, several_periods_before_the_start, totals_of_many_classes),
    *(steps_that_straddle_months, crossover),
    *(totals_by_two_strata, out_of_the_wrong_total, percentages, frequencies_by_stratum),
    *(patients_followed_unequally, wards_with_a_logged_time),
    *(numbered_within_areas_and_attending, centers_by_another_name_and_attending),
    *(strata_with_blanks, doses_throughout_a_wedge, doses_on_control_rows),
    *(out_of_a_total, beside_failures, with_frequencies, logged_exposure, strata),
    *(numbered_within_areas, period_in_two_columns, dates_of_visits, doses_before_the_start),
    rare_out_of_a_total,
    *(centers_by_another_name, centers_by_two_other_names, period_by_two_other_names),
    imputed,
]


@pytest.fixture
def by_names_alone(monkeypatch):
    """New studies get their roles as if a user had written them."""
    monkeypatch.setattr(guess, "adopted", lambda settings, *_: settings)


def gives_the_truth(mended, truth):
    assert not asked(mended.study)
    effect = mended.fitted.fit.coefficients()["visits"]
    assert abs(effect.estimate - truth) < min(3.5 * effect.se, 0.3 * abs(truth))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_a_misread_study_is_asked_one_question_whose_button_mends_it(kind, seed, by_names_alone):
    frame, code, truth = kind(np.random.default_rng(seed))
    study = uploaded(frame, "y" if "y" in frame else "falls", "visits")
    (question,) = asked(study)
    assert question.code == code
    mended = accepted(study, question)
    gives_the_truth(mended, truth)
    if code == "repeated-rows":
        assert 395 <= mended.observed.trial.patients <= 400


ASKED = (*(k for k in KINDS if "doses" in k.__name__ or "start" in k.__name__),)
ASKED += (strata_with_blanks, totals_of_many_classes, percentages, patients_followed_unequally)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ASKED])
def test_a_new_table_is_read_rightly_unasked(kind):
    frame, _, truth = kind(np.random.default_rng(2))
    gives_the_truth(StudyAnalysis(uploaded(frame, "y", "visits")), truth)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    "labels",
    [
        ["Q3 FY23", "Q4 FY23", "Q1 FY24", "Q2 FY24", "Q3 FY24"],
        ["11-23", "12-23", "01-24", "02-24", "03-24"],
        ["W51", "W52", "W1", "W2", "W3"],
        [51, 52, 1, 2, 3],
        ["Meskerem", "Tikimt", "Hidar", "Tahsas", "Tir"],
    ],
)
def test_an_order_under_which_centers_stop_and_restart_is_questioned(
    labels, shuffled, by_names_alone
):
    frame = wedge(np.random.default_rng(0), labels)
    study = uploaded(frame.sample(frac=1, random_state=0) if shuffled else frame, "y", "visits")
    (question,) = asked(study)
    assert list(accepted(study, question).observed.trial.period.levels) == list(map(str, labels))


@pytest.mark.parametrize(
    ("labels", "shuffled"),
    [
        ([10, 11, 12, 1, 2, 3], True),
        ([3, 4, 1, 2], False),
        (["Q3 FY23", "Q4 FY23", "Q1 FY24", "Q2 FY24"], True),
        ([1, 2, 3, 12], True),
    ],
)
def test_periods_over_a_new_year_are_questioned_though_no_center_stops(labels, shuffled):
    frame = pd.concat([parallel(np.random.default_rng(0)).assign(period=p) for p in labels])
    frame["y"] += np.random.default_rng(1).normal(0, 9, len(frame)).round(1)
    study = uploaded(frame.sample(frac=1, random_state=0) if shuffled else frame, "y", "visits")
    assert len(asked(study)) == (labels[0] != 1)
    for question in asked(study):
        assert [*accepted(study, question).observed.trial.period.levels] == [*map(str, labels)]


@pytest.mark.parametrize("form", ["%b %Y", "%d/%m/%Y", "%m/%d/%Y", "%B"])
def test_a_trend_runs_over_dates_however_they_are_written(form):
    months = [1, 2, 3, 7, 8, 9]
    frame = wedge(np.random.default_rng(0), [f"{date(2020, m, 1):{form}}" for m in months])
    period = StudyAnalysis(uploaded(frame, "y", "visits")).observed.trial.period
    assert period.positions == pytest.approx(np.subtract(months, 1))


def test_a_component_that_is_on_or_off_is_off_before_the_start():
    frame = doses_on_control_rows(np.random.default_rng(0))[0]
    study = uploaded(
        frame.assign(kit=np.where(frame.site % 3, "full", "none")), "y", "visits", "kit"
    )
    trial = accepted(study, asked(study)[0]).observed.trial
    assert (
        not trial.packages[~trial.treated].any() and trial.packages[trial.treated].any(axis=0).all()
    )


def test_whether_treatment_was_completed_is_no_period():
    rng = np.random.default_rng(0)
    given = rng.random(800) < 0.5
    done = np.where(given, rng.choice(["", "No", "Yes"], 800, p=[0.02, 0.38, 0.6]), "")
    frame = pd.DataFrame({"site": np.arange(800) % 5, "visits": 1 * given, "k": done})
    assert not asked(uploaded(frame.assign(y=rng.normal(50, 5, 800)), "y", "visits"))


@pytest.mark.parametrize(("outcome", "other"), [("y", "k"), ("test_pos", "test_neg")])
def test_the_patients_without_a_rare_event_are_told_from_all_patients(
    outcome, other, by_names_alone
):
    dose, size, events = summaries(np.random.default_rng(0), 60)
    frame = pd.DataFrame({"visits": dose, other: size - events // 4, outcome: events // 4})
    study = uploaded(frame, outcome, "visits")
    if outcome == "y":
        study = Study(answering_no(asked(study)[0]).edit(study.settings), study.table)
    assert accepted(study, asked(study)[0]).observed.trial.patients == size.sum()


def test_hours_and_minutes_are_not_taken_for_labels():
    frame = parallel(np.random.default_rng(0))
    with pytest.raises(LagoError, match="duration"):
        asked(uploaded(frame.assign(visits=frame.visits.astype(str) + ":30"), "y", "visits"))


def written_once(frame):
    heads = ~frame.duplicated(["site", "period"])
    return frame.assign(
        site=frame.site.where(~frame.site.duplicated()),
        period=frame.period.where(heads),
        visits=frame.visits.where(heads),
    )


def ticked(frame):
    return frame.assign(y=np.where(frame.y, "✓", ""))


def months_without_years(frame):
    return frame.assign(period=np.array(["Oct", "Nov", "Dec", "Jan", "Feb"])[frame.period - 1])


@pytest.mark.parametrize("spoil", [written_once, ticked, months_without_years])
def test_a_refusal_has_the_button_that_gives_the_tidy_tables_answer(spoil):
    frame = wedge(np.random.default_rng(0), [1, 2, 3, 4, 5], patients=30)
    frame["y"] = 1 * (frame.y > 56)
    study = uploaded(spoil(frame), "y", "visits")
    with pytest.raises(Mendable) as refusal:
        asked(study)
    mended = accepted(study, Question("", "", refusal.value.offers[0])).fitted.fit
    tidy = StudyAnalysis(uploaded(frame, "y", "visits")).fitted.fit
    assert mended.trial.patients == len(frame)
    assert vars(mended.coefficients()["visits"]) == pytest.approx(
        vars(tidy.coefficients()["visits"])
    )


def test_rows_that_were_sorted_by_their_labels_offer_no_order():
    frame = months_without_years(wedge(np.random.default_rng(0), [1, 2, 3, 4, 5]))
    with pytest.raises(LagoError, match="no year") as refusal:
        asked(uploaded(frame.sort_values("period"), "y", "visits"))
    assert not isinstance(refusal.value, Mendable)


def test_the_doses_tell_which_coded_arm_is_control_and_time_since_starting_is_no_dose():
    frame = wedge(np.random.default_rng(0), [1, 2, 3, 4, 5])
    data = uploaded(frame.assign(arm=2 - (frame.visits > 0)), "y", "visits").settings.data
    assert (data.arm, data.control) == ("arm", "2")
    since = (frame.period - frame.site % 4 - 1).clip(0)
    study = uploaded(frame.assign(arm=1 * (frame.visits > 0), k=since), "y")
    assert [c.column for c in study.settings.components] == ["visits"]


def clean(seed):
    """A sound trial among other outcomes, and characteristics of patients and centers."""
    rng = np.random.default_rng(seed)
    frame = wedge(rng, [1, 2, 3, 4, 5]) if seed % 2 else parallel(rng)
    rows, site = len(frame), pd.factorize(frame.site)[0]
    age = rng.integers(20, 80, rows)
    frame["y"] = (frame.y + 0.1 * age).round(seed % 3 // 2)
    return frame.assign(
        id=np.arange(rows),
        age=age,
        sex=rng.choice(["F", "M"], rows),
        second=(frame.y + rng.normal(30, 3, rows)).round(),
        controlled=np.where(frame.y > 58, "Yes", "No"),
        interviewer=rng.choice(list("abc"), rows, p=[0.8, 0.1, 0.1]),
        area=rng.choice(["hills", "coast"], 20)[site],
    )


def test_sound_tables_raise_next_to_no_question():
    found = [q.message for seed in range(40) for q in asked(uploaded(clean(seed), "y", "visits"))]
    assert len(found) <= 1, found
    assert not [q.message for name in EXAMPLES for q in asked(example(name))]


def test_a_question_that_is_answered_with_no_stays_away_and_changes_nothing(by_names_alone):
    study = uploaded(strata(np.random.default_rng(0))[0], "y", "visits")
    (question,) = asked(study)
    denied = Study(answering_no(question).edit(study.settings), study.table)
    assert not asked(denied)
    before, after = (StudyAnalysis(s).fitted.fit.coefficients() for s in (study, denied))
    assert before["visits"].estimate == after["visits"].estimate


WEEKS = ["2023-01-01", "2023-01-08", "2023-01-15", "2023-01-22"]


@pytest.mark.parametrize(
    ("periods", "starts", "steps"),
    [
        (WEEKS, ["2023-01-10", "2023-01-15", "2023-03-01"], {}),
        (WEEKS, ["2023-01-05", "2023-01-09", "2023-03-01"], {"dates": {"period": "week"}}),
        ([2019, 2020, 2021, 2022], ["2020-03-01", "2021-01-01", "2023-01-01"], {}),
        ([202211, 202212, 202301, 202302], ["31/12/2022", "01/01/2023", "01/04/2023"], {}),
        ([11, 12, 1, 2], [12, 1, 3], {"order": {"period": (11, 12, 1, 2)}}),
        (["Step 8", "Step 9", "Step 10", "Step 11"], ["step 9", "step 10", "step 12"], {}),
    ],
)
def test_doses_count_from_the_period_in_which_the_start_lies(periods, starts, steps):
    frame = pd.DataFrame(product(starts, periods), columns=["start", "period"]).assign(visits=2)
    settings = uploaded(wedge(np.random.default_rng(0), [1, 2, 3]), "y", "visits").settings
    settings = settings.changed("prepare", dosed_from=("start",), **steps)
    done = prepared(settings, table_of(frame))
    assert [*done.table.numbers("visits")] == [0, 2, 2, 2, 0, 0, 2, 2, 0, 0, 0, 0]
    unlike = prepared(settings, table_of(frame.assign(start="spring")))
    assert "cannot be placed among the periods" in str(unlike.fault)
