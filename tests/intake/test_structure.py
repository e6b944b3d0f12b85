"""Names only break ties: under any names, in any order and among decoys, a table reads the same."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from lago_app.analysis.study import StudyAnalysis
from lago_core.checks.grouping import chance_alike, scatter, switches
from tests.intake.asking import accepted, asked, uploaded

TIMES = {
    "numbers": lambda t: {"period": t + 1},
    "years": lambda t: {"year": 2014 + t},
    "months": lambda t: {"month": [f"{2023 + (m + 9) // 12}-{(m + 9) % 12 + 1:02}" for m in t]},
    "two columns": lambda t: {"year": 2023 + (t + 9) // 12, "month": (t + 9) % 12 + 1},
    "words": lambda t: {"period": [f"Round {m + 1}" for m in t]},
}
PLACES = {
    "words": lambda c: {"clinic": [f"C{n:02}" for n in c]},
    "numbers": lambda c: {"clinic": 101 + c},
    "within districts": lambda c: {"district": np.array(list("NESW"))[c % 4], "clinic": c // 4 + 1},
}


def simulated(rng):
    """A trial with plain names, what it truly is, and for each row its center and period."""
    design = rng.choice(["wedge", "baseline", "parallel", "panel"])
    outcome = rng.choice(["patients", "yes or no", "events", "rate"])
    centers, periods = 4 * rng.integers(4, 8), 1 if design == "parallel" else rng.integers(4, 9)
    centers *= 2 if periods == 1 else 1
    each = rng.integers(6, 16, centers * periods) if outcome in ("patients", "yes or no") else 1
    c, t = np.divmod(np.arange(centers * periods).repeat(each), periods)
    turn, size = rng.permutation(centers), rng.integers(1, 7, centers)
    dose = {
        "wedge": (t > turn[c] % max(periods - 1, 1)) * size[c],
        "baseline": (t > 1) * (turn[c] % 2) * size[c],
        "parallel": (turn[c] % 2) * size[c],
        "panel": rng.integers(0, 7, (centers, periods))[c, t],
    }[design]
    eta = rng.normal(0, 0.4, centers)[c] + 0.08 * t + 0.2 * dose
    base = (rng.uniform(40, 300, centers)[c] * rng.uniform(0.8, 1.2, len(c))).round().astype(int)
    results = {
        "patients": {"y": rng.normal(10 * eta + 50, 8).round(1)},
        "yes or no": {"y": rng.binomial(1, expit(eta - 1))},
        "events": {"patients": base, "y": rng.binomial(base, expit(eta - 1.5))},
        "rate": {"person years": base * 1.37, "y": rng.poisson(base * np.exp(eta - 2))},
    }[outcome]
    columns = PLACES[rng.choice(list(PLACES))](c) | {"visits": dose} | results
    columns |= TIMES[rng.choice(list(TIMES))](t) if periods > 1 else {}
    return pd.DataFrame(columns), (centers, periods, outcome), c


def disguised(frame, c, rng):
    rows = len(frame)
    frame = frame.assign(
        row=np.arange(rows) + 1,
        beds=rng.integers(5, 60, c.max() + 1)[c],
        region=rng.choice(list("abc"), c.max() + 1)[c],
        clerk=rng.choice(list("pqrst"), rows),
        noise=rng.normal(size=rows).round(2),
        item=rng.integers(1, 6, rows),
        started=1 * (frame.visits > 0),
        cost=35 * frame.visits,
    )
    frame = frame.sample(frac=1, random_state=0)[rng.permutation(frame.columns)]
    called = {name: f"zq{letter}" for name, letter in zip(frame, "bcdfghjklmnprstvw", strict=False)}
    return frame.rename(columns=called), called


def reading(study):
    trial = StudyAnalysis(study).observed.trial
    counts = [len(labels.levels) if labels else 1 for labels in (trial.center, trial.time)]
    own = study.settings.outcome
    if own.size or own.exposure:
        counts[0] = counts[0] if trial.center else len(study.table)  # Each row is a cluster.
        return *counts, "events" if own.size else "rate"
    return *counts, "yes or no" if own.kind == "binary" else "patients"


def readings(seed):
    rng = np.random.default_rng(seed)
    frame, truth, c = simulated(rng)
    hidden, called = disguised(frame, c, rng)
    plain, other = uploaded(frame, "y", "visits"), uploaded(hidden, called["y"], called["visits"])
    return truth, plain, other


def test_a_table_reads_the_same_without_its_names_or_raises_a_question():
    questioned = 0
    for seed in range(40):
        truth, plain, other = readings(seed)
        assert reading(plain) == truth, seed
        if reading(other) != truth:
            assert any(question.about for question in asked(other)), seed
            questioned += 1
    assert questioned <= 6


@pytest.mark.parametrize("name", ["state", "city", "district", "k"])
@pytest.mark.parametrize("varied", [0.3, 1.5])
def test_a_panels_effect_is_found_within_its_centers(name, varied):
    rng = np.random.default_rng(0)
    c, t = np.divmod(np.arange(30 * 7), 7)
    level = rng.normal(0, 50, 30)
    dose = (8 + level[c] / 25 + rng.normal(0, varied, len(c))).round(2)
    y = level[c] + t - 2 * dose + rng.normal(0, 0.5, len(c))
    frame = pd.DataFrame({name: [f"s{n}" for n in c], "j": 82 + t, "tax": dose, "y": y})
    found = asked(study := uploaded(frame, "y", "tax"))
    assert [question.code for question in found] == ["unlike-centers"] * (varied < 1)
    fit = (accepted(study, found[0]) if found else StudyAnalysis(study)).fitted.fit
    assert fit.coefficients()["tax"].estimate == pytest.approx(-2, abs=0.3)


def test_patients_who_were_drawn_one_by_one_get_no_center_and_no_question():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        arm, age = rng.integers(0, 5, 400), rng.integers(20, 70, 400)
        dose = rng.binomial(2 * arm, 0.8)
        y = rng.normal(dose + age / 10, 3).round(1)
        frame = pd.DataFrame({"a": arm, "b": age, "c": rng.integers(1, 6, 400), "d": dose, "y": y})
        study = uploaded(frame.drop(columns="a") if seed % 2 else frame, "y", "d")
        assert (study.settings.data.center, study.settings.data.period) == (None, None)
        assert seed % 2 == 0 or not asked(study)


def test_the_measures_of_a_grouping_are_those_of_an_analysis_of_variance():
    rng = np.random.default_rng(0)
    groups = rng.integers(0, 6, 90)
    values = rng.normal(0.2 * groups)
    parts = [values[groups == g] for g in range(6)]
    assert chance_alike(values, groups) == pytest.approx(stats.f_oneway(*parts).pvalue)
    within = sum(part.var() * len(part) for part in parts) / 84
    assert scatter(values[:, None], groups) == pytest.approx((within / values.var(ddof=1), 84))
    center, time = np.divmod(np.arange(8), 4)
    assert switches(center, time, np.array([0, 1, 0, 1, 0, 0, 1, 1], bool)) == (3, 1)
