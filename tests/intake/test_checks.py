"""Tables that were read rightly, and hold something that their reading cannot show."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import Study
from lago_app.intake.offers import answering_no
from lago_app.intake.reading import roles
from tests.intake.asking import accepted, asked, uploaded

EFFECT = 2.0


def parallel(rng, centers=20, patients=20):
    site = np.repeat(np.arange(centers), patients)
    dose = (np.arange(centers) % 2 * rng.integers(2, 7, centers))[site]
    y = 50 + EFFECT * dose + rng.normal(0, 0.7, centers)[site] + rng.normal(0, 5, len(site))
    return pd.DataFrame({"site": [f"S{s}" for s in site], "visits": dose, "y": y.round(1)})


def unknown_beside_yes_and_no(rng):
    frame = parallel(rng, 30, 60)
    y = rng.random(len(frame)) < expit(-0.6 + 0.3 * frame.visits)
    code = rng.choice([2, 8, 9])
    return frame.assign(y=np.where(rng.random(len(y)) < 0.04, code, y)), "missing-as-number", 0.3


def marked_rows(rng):
    frame = parallel(rng, 24, 30)
    odd = (frame.visits > 0) & (rng.random(len(frame)) < 0.25)
    return frame.assign(k=np.where(odd, "rot", "grün"), y=frame.y - 15 * odd), "marked-rows", EFFECT


def entered_twice(rng):
    frame = parallel(rng).assign(k=[rng.bytes(6).hex() + "z" for _ in range(400)])
    return pd.concat([frame, frame.sample(30, random_state=1)]), "repeated-rows", EFFECT


def pasted_twice(rng):
    frame = parallel(rng).assign(k=rng.integers(20, 70, 400))
    return pd.concat([frame, frame[:60]]), "repeated-rows", EFFECT


def marked_by_a_one(rng):
    frame, code, truth = marked_rows(rng)
    return frame.assign(excluded=1 * (frame.pop("k") == "rot")), code, truth


def reasons_for_exclusion(rng):
    frame, code, truth = marked_rows(rng)
    reasons = np.where(frame.pop("k") == "rot", rng.choice(["too young", "moved"], len(frame)), "")
    return frame.assign(exclusion=reasons), code, truth


def a_row_for_each_drug(rng):
    frame = parallel(rng).assign(mrn=np.arange(400) + 7000)
    frame = frame.loc[frame.index.repeat(rng.integers(1, 5, 400))]
    return frame.assign(k=rng.choice(list("pqrstu"), len(frame))), "repeated-rows", EFFECT


KINDS = [
    unknown_beside_yes_and_no,
    marked_rows,
    entered_twice,
    pasted_twice,
    marked_by_a_one,
    reasons_for_exclusion,
    a_row_for_each_drug,
]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_a_misread_table_raises_one_question_whose_button_gives_the_true_effect(kind, seed):
    frame, code, truth = kind(np.random.default_rng(seed))
    study = uploaded(frame, "y" if "y" in frame else "falls", "visits")
    (question,) = asked(study)
    assert question.code == code
    mended = accepted(study, question)
    assert not asked(mended.study)
    effect = mended.fitted.fit.coefficients()["visits"]
    assert abs(effect.estimate - truth) < min(3.5 * effect.se, 0.3 * abs(truth))
    if code == "repeated-rows":
        assert 395 <= mended.observed.trial.patients <= 400


def test_relatives_and_a_class_of_the_outcome_raise_no_question():
    rng = np.random.default_rng(0)
    frame = parallel(rng, patients=40)
    assert not asked(
        uploaded(frame.assign(k=np.where(frame.y > 60, "high", "usual")), "y", "visits")
    )
    home = np.cumsum(rng.random(800) < 0.75) + 1000 * pd.factorize(frame.site)[0]
    frame = frame.assign(hh_id=home, age=rng.integers(1, 60, 800))
    frame["y"] = 1 * (frame.groupby("hh_id").y.transform("first") > 54)
    assert not asked(uploaded(frame, "y", "visits"))


def test_a_center_that_was_pasted_twice_is_named_though_many_rows_are_alike():
    rng = np.random.default_rng(0)
    frame = parallel(rng, patients=60).assign(k=rng.integers(20, 70, 1200))
    frame["y"] = 1 * (frame.y > 54)
    assert not asked(uploaded(frame, "y", "visits"))
    (question,) = asked(uploaded(pd.concat([frame, frame[frame.site == "S3"]]), "y", "visits"))
    assert question.message.startswith("In 'S3', 120 rows")


def test_outcomes_that_one_arm_lacks_are_pointed_out():
    rng = np.random.default_rng(0)
    frame = parallel(rng)
    gone = rng.random(400) < np.where(frame.visits > 0, 0.3, 0.05)
    assert [q.code for q in asked(uploaded(frame.assign(y=frame.y.mask(gone)), "y", "visits"))] == [
        "missing-by-arm"
    ]
    assert not asked(uploaded(frame.assign(y=frame.y.mask(rng.random(400) < 0.2)), "y", "visits"))


def panel(rng, centers=24, periods=10, each=1, drift=0.0):
    """Centers start in turn, and a third never do. `mean` is on the scale of the link."""
    site, time = np.divmod(np.arange(centers * periods).repeat(each), periods)
    start = np.where(site % 3, periods // 2 + site % 2, periods)
    dose = (time >= start) * (1 + site % 5)
    mean = 0.15 * dose + rng.normal(0, 0.3, centers)[site] + drift * time * (site % 3 > 0)
    labels = [f"S{s}" for s in site]
    return pd.DataFrame({"site": labels, "period": time + 1, "visits": dose}), mean


def outcomes(kind, rng, base=0.0, **layout):
    frame, mean = panel(rng, each=1 if kind in ("events", "rates") else 12, **layout)
    size, mean = rng.integers(80, 200, len(frame)), mean + base
    if kind == "events":
        return frame.assign(patients=size, y=rng.binomial(size, expit(mean - 1)))
    if kind == "rates":
        return frame.assign(**{"bed days": size}, y=rng.poisson(size * np.exp(mean - 1.5)))
    if kind == "yes-no":
        return frame.assign(y=rng.binomial(1, expit(mean)))
    if kind == "count":
        return frame.assign(y=rng.poisson(np.exp(mean)))
    return frame.assign(y=(60 + 8 * (mean + rng.normal(size=len(frame)))).round(1))


def effect(analysis):
    return analysis.fitted.fit.coefficients()["visits"]


def assert_mended(spoilt, sound, code, *words, covariates=()):
    """One question names the fault, and its button leads back to the sound table's effect."""
    study, tidy = (with_covariates(uploaded(f, "y", "visits"), covariates) for f in (spoilt, sound))
    assert not asked(tidy)
    (question,) = asked(study)
    assert question.code == code and all(word in question.message for word in words)
    mended, truth = accepted(study, question), effect(StudyAnalysis(tidy))
    assert not asked(mended.study)
    assert abs(effect(mended).estimate - truth.estimate) < 1.5 * effect(mended).se


def with_covariates(study, columns):
    return Study(roles.with_covariates(study.settings, columns), study.table)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("factor", "count"), [(10, 2), (100, 1), (0.1, 12), (0, 12), (-1, 4)])
def test_slips_in_the_outcome_are_named_by_their_rows(factor, count, seed):
    sound = parallel(rng := np.random.default_rng(seed))
    odd = rng.choice(np.flatnonzero(sound.visits > 2), count, replace=False)
    spoilt = sound.assign(y=sound.y.mask(sound.index.isin(odd), (sound.y * factor).round(2) + 0))
    assert_mended(spoilt, sound, "far-value", "'y'", str(odd.min() + 2))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("factor", [2.2, 1 / 2.2, 18, 0.01])
@pytest.mark.parametrize("layout", ["parallel", "panel"])
def test_centers_with_another_unit_are_named(layout, factor, seed):
    rng = np.random.default_rng(seed)
    sound = parallel(rng) if layout == "parallel" else outcomes("score", rng)
    odd = sound.site.isin(["S19", "S13"])
    spoilt = sound.assign(y=sound.y.mask(odd, (sound.y * factor).round(3)))
    if asked(study := uploaded(spoilt, "y", "visits")):
        assert_mended(spoilt, sound, "far-value", "'S13' and 'S19'")
    else:
        truth = effect(StudyAnalysis(uploaded(sound, "y", "visits")))
        assert abs(effect(StudyAnalysis(study)).estimate - truth.estimate) < 1.3 * truth.se


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["score", "yes-no", "events", "rates"])
def test_a_slip_in_a_dose_is_named(kind, seed):
    sound = outcomes(kind, np.random.default_rng(seed))
    odd = (sound.site == "S4") & (sound.period == 9)
    assert_mended(sound.assign(visits=sound.visits.mask(odd, 50)), sound, "far-dose", "'50'")


@pytest.mark.parametrize("seed", range(3))
def test_a_slip_in_a_covariate_is_named_if_it_moves_an_effect(seed):
    sound = parallel(rng := np.random.default_rng(seed))
    sound["k"] = (rng.normal(70, 8, 400) + 3 * sound.visits).round(1)
    sound["y"] = (sound.y + 0.8 * sound.k).round(1)
    spoilt = sound.assign(k=sound.k.mask(sound.index % 150 == 7, sound.k * 10))
    assert_mended(spoilt, sound, "far-value", "'k'", covariates=["k"])


@pytest.mark.parametrize("seed", range(3))
def test_a_slip_in_a_count_of_events_is_named(seed):
    sound = outcomes("rates", np.random.default_rng(seed))
    spoilt = sound.assign(y=sound.y.mask(sound.index == 49, sound.y * 10))
    assert_mended(spoilt, sound, "far-value", "row 51")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", ["yes-no", "count", "events", "score"])
@pytest.mark.parametrize("marks", [("p", "q"), ("", "2024-03-01"), (0, 2)])
def test_zeros_that_a_column_explains_are_not_outcomes(marks, kind, seed):
    sound = outcomes(kind, rng := np.random.default_rng(seed))
    lost = rng.random(len(sound)) < (0.15 + 0.2 * (sound.visits > 0) if marks[0] == 0 else 0.3)
    name = "exit_form_complete" if marks[0] == 0 else "k"
    spoilt = sound.assign(y=sound.y * ~lost, **{name: np.where(lost, *marks)})
    study = uploaded(spoilt, "y", "visits")
    question, *others = asked(study)
    assert not others and f"'{name}'" in question.message
    mended = accepted(study, question)
    assert mended.observed.rows.used == (~lost).sum() and not asked(mended.study)


@pytest.mark.parametrize(("column", "label"), [("site", "S4"), ("period", 10)])
def test_a_center_or_period_that_reports_only_zeros_is_named(column, label):
    sound = outcomes("events", np.random.default_rng(0))
    spoilt = sound.assign(y=sound.y * (sound[column] != label))
    assert_mended(spoilt, sound, "zero-as-missing", f"'{label}'")


def test_a_step_on_the_way_to_the_outcome_is_no_unfilled_form():
    frame, mean = panel(rng := np.random.default_rng(0), each=12)
    tested = rng.binomial(1, expit(2 * mean))
    frame = frame.assign(k=tested, y=tested * rng.binomial(1, 0.6, len(frame)))
    assert not asked(uploaded(frame, "y", "visits"))


@pytest.mark.parametrize("kind", ["score", "yes-no", "events"])
@pytest.mark.parametrize("column", ["y", "visits"])
@pytest.mark.parametrize("by", ["period", "site"])
def test_a_question_under_two_names_is_made_one(by, column, kind):
    sound = outcomes(kind, np.random.default_rng(0))
    later = sound.period > 7 if by == "period" else sound.site > "S4"
    spoilt = sound.assign(k=sound[column].where(later), **{column: sound[column].mask(later)})
    study = uploaded(spoilt, "y", "visits")
    (question,) = asked(study)
    assert (question.code, "'k'" in question.message) == ("renamed-column", True)
    tidy = StudyAnalysis(uploaded(sound, "y", "visits"))
    assert effect(accepted(study, question)).estimate == pytest.approx(effect(tidy).estimate)


def test_a_renamed_question_on_another_scale_gets_no_button():
    frame = outcomes("score", np.random.default_rng(0))
    later = frame.period > 7
    spoilt = frame.assign(y_2=(frame.y / 10).where(later), y=frame.y.mask(later))
    assert [(q.code, q.offer) for q in asked(uploaded(spoilt, "y", "visits"))] == [
        ("renamed-column", None)
    ]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["events", "rates"])
@pytest.mark.parametrize(
    ("least", "zeros", "base"), [(5, False, -1.7), (11, False, -1), (5, True, -2.3)]
)
def test_small_counts_that_are_withheld_are_not_offered_as_zero(least, zeros, base, kind, seed):
    frame = outcomes(kind, np.random.default_rng(seed), base)
    hidden = (frame.y < least) & ((frame.y > 0) | (not zeros))
    found = asked(uploaded(frame.assign(y=frame.y.mask(hidden)), "y", "visits"))
    assert [(q.code, q.offer) for q in found] == [("withheld-counts", None)]


def test_zeros_that_were_not_stored_are_offered_as_zero():
    sound = outcomes("events", np.random.default_rng(0), -3.5)
    assert_mended(sound.assign(y=sound.y.mask(sound.y == 0)), sound, "blank-not-zero")


def test_numbers_too_large_to_count_on_from_are_checked_too():
    frame = parallel(np.random.default_rng(0))
    assert not asked(uploaded(frame.assign(y=frame.y * 1e16), "y", "visits"))


def test_centers_that_lack_a_covariate_are_named():
    frame = parallel(rng := np.random.default_rng(0))
    frame["k"] = pd.Series(rng.normal(size=400)).mask(frame.site.isin(["S2", "S3", "S4"]))
    (question,) = asked(with_covariates(uploaded(frame, "y", "visits"), ["k"]))
    assert "'k' is blank in most rows of 'S2', 'S3' and 'S4'" in question.message


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["score", "count", "events", "rates"])
@pytest.mark.parametrize(("drift", "word"), [(0.15, "rising"), (-0.15, "falling")])
def test_centers_that_were_already_on_their_way_are_noticed(drift, word, kind, seed):
    frame = outcomes(kind, np.random.default_rng(seed), drift=drift, centers=30, periods=12)
    (question,) = asked(study := uploaded(frame, "y", "visits"))
    assert (question.code, word in question.message) == ("pre-trends", True)
    assert not asked(Study(answering_no(question).edit(study.settings), study.table))


@pytest.mark.parametrize("kind", ["events", "rates"])
def test_running_totals_are_turned_into_each_periods_numbers(kind):
    sound = outcomes(kind, np.random.default_rng(0))
    summed = sound.assign(**sound.groupby("site")[[*sound.columns[3:]]].cumsum())
    study = uploaded(summed.sample(frac=1, random_state=0), "y", "visits")
    (question,) = asked(study)
    tidy = StudyAnalysis(uploaded(sound, "y", "visits"))
    assert effect(accepted(study, question)).estimate == pytest.approx(effect(tidy).estimate)


def test_totals_for_the_year_so_far_are_noticed_and_get_no_button():
    frame = outcomes("events", np.random.default_rng(0), periods=12)
    frame = frame.assign(**frame.groupby(["site", frame.period > 6])[["patients", "y"]].cumsum())
    found = asked(uploaded(frame, "y", "visits"))
    assert [(q.code, q.offer) for q in found] == [("running-totals", None)]
