"""Tables that were read rightly, and hold something that their reading cannot show."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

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


def sicker_patients_get_more(rng):
    frame, level = parallel(rng, 16, 40), rng.integers(0, 3, 640)
    dose = rng.binomial(8, 0.2 + 0.25 * level)
    y = frame.y + EFFECT * (dose - frame.visits) - 12 * level
    return frame.assign(visits=dose, y=y, k=np.array(list("pqr"))[level]), "unused-column", EFFECT


KINDS = [
    unknown_beside_yes_and_no,
    marked_rows,
    entered_twice,
    pasted_twice,
    marked_by_a_one,
    reasons_for_exclusion,
    a_row_for_each_drug,
    sicker_patients_get_more,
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
