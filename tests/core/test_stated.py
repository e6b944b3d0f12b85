"""Stated effects, against the formulas, a fit, and draws made here."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

import lago_core as lago

OFFER = [lago.Component("days", (0, 6), (0, 360), 1), lago.Component("visits", (0, 12), (0, 80), 1)]
GAINS = {"days": (3, (0.09, 0.19)), "visits": (6, (0.09, 0.14))}
LOGIT = lago.Model(link="logit")


def problem_of(stated, target=0.6, **at):
    return lago.Problem(stated.surface(at), OFFER, lago.Goal(target=target))


@pytest.mark.parametrize(
    "form", [{}, {"interactions": [("days", "visits")], "shapes": {"visits": "square-root"}}]
)
def test_a_fits_coefficients_and_covariance_give_its_package_interval_and_band(form):
    rng = np.random.default_rng(0)
    rows = {"days": rng.integers(0, 7, 900), "visits": rng.integers(0, 13, 900)}
    rows |= {"size": rng.normal(2, 1, 900), "area": rng.choice(["a", "b", "c"], 900)}
    rows["y"] = rng.binomial(1, expit(-1 + 0.2 * rows["days"] + 0.1 * rows["visits"]))
    roles = {"components": ["days", "visits"], "covariates": ["size", "area"], "kind": "binary"}
    model, at = lago.Model(link="logit", **form), {"size": 1.5, "area": "b"}
    fit = lago.fit(lago.Trial.from_columns(rows, outcome="y", **roles), model)
    terms = {name: own.estimate for name, own in fit.coefficients().items()}
    stated = lago.Stated.from_coefficients(["days", "visits"], terms, model, None, fit.covariance)
    theirs = lago.recommend(lago.Problem(fit.surface(at), OFFER, lago.Goal(target=0.6)))
    ours = lago.recommend(problem_of(stated, **at))
    assert ours.package == theirs.package
    assert [*ours.interval, *ours.band] == pytest.approx([*theirs.interval, *theirs.band])


def test_ranges_are_the_middle_nine_tenths_and_chances_are_the_normals():
    problem = problem_of(lago.Stated.from_guesses((0.36, 0.46), GAINS, LOGIT))
    level, z = expit(logit([0.36, 0.46]).mean()), stats.norm.ppf(0.95)
    ends = [logit([0.36, 0.46])]
    ends += [(logit(level + np.array(gain)) - logit(level)) / x for x, gain in GAINS.values()]
    mean, sd, chances = np.mean(ends, axis=1), np.ptp(ends, axis=1) / 2 / z, {}
    for doses in product(range(7), range(13)):
        v = np.array([1, *doses])
        chances[doses] = stats.norm.sf(logit(0.6), v @ mean, np.linalg.norm(v * sd))
        said = problem.predict(dict(zip(GAINS, doses, strict=True))).picked
        assert said.chance == pytest.approx(chances[doses], abs=0.02)
    sure = min((d for d in chances if chances[d] >= 0.9), key=lambda d: np.dot(d, [360, 80]))
    assert (*lago.sure(problem).package.values(),) == sure


def test_averaged_guesses_pass_through_each_guess_and_fan_out_beyond_it():
    guesses = {"days": (3, 0.1), "visits": (6, 0.2)}
    model = lago.Model(link="logit", forecast="averaged")
    problem = problem_of(lago.Stated.from_guesses(0.4, guesses, model))
    assert problem.predict({"days": 0, "visits": 6}).interval == pytest.approx((0.6, 0.6))
    straight = expit(2 * logit(0.6) - logit(0.4))
    assert problem.predict({"days": 0, "visits": 12}).interval == pytest.approx((0.6, straight))
    low, high = problem.predict({"days": 0, "visits": 3}).interval
    assert 0.4 < low < 0.51 < 0.55 < high < 0.601


def test_without_any_uncertainty_there_is_no_chance():
    problem = problem_of(
        lago.Stated.from_guesses(0.4, {"days": (3, 0.1), "visits": (6, 0.2)}, LOGIT)
    )
    best = lago.recommend(problem)
    assert best.package == {"days": 0, "visits": 6} and lago.sure(problem) is None
    assert np.isnan([best.picked.chance, *best.interval, *best.band]).all()


@pytest.mark.parametrize(
    ("baseline", "gain", "words"),
    [
        (40, 0.1, "Write 40% as 0.4"),
        (0.4, 10, "Write 10% as 0.1"),
        (0.85, (0.1, 0.3), "gain of 'days' puts the outcome at 115%"),
        (0.4, (0.2, 0.1), "Give the lower first"),
        ((0.1, 0.2, 0.3), 0.1, "a range of two"),
    ],
)
def test_an_impossible_guess_is_refused(baseline, gain, words):
    with pytest.raises(lago.LagoError, match=words):
        lago.Stated.from_guesses(baseline, {"days": (3, gain)}, LOGIT)


@pytest.mark.parametrize(
    ("more", "keys", "words"),
    [
        ({}, {"covariance": [[1, 2], [2, 1]]}, "impossible"),
        ({}, {"covariance": [[1, 0.5], [0, 1]]}, "impossible"),
        ({}, {"covariance": [[1]]}, "2 rows of 2"),
        ({}, {"se": {"day": 1}}, "'days'"),
        ({"vists": 1}, {}, "'vists', which is no component"),
    ],
)
def test_impossible_coefficients_are_refused(more, keys, words):
    with pytest.raises(lago.LagoError, match=words):
        terms = {"intercept": 0, "days": 1} | more
        lago.Stated.from_coefficients(["days"], terms, LOGIT, **keys).surface()
