"""The guard against ties: on a package that may be picked, and on nothing else."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import lago_core as lago
from lago_core import simulation as sim
from lago_core.forecast import ties
from lago_core.packages.whatif.draws import optima_under_draws

EACH = pytest.mark.parametrize("forecast", ["averaged", "fitted"])


@cache
def trial_of(count, controls=True):
    """Independent patients and straight effects, so that the fit's own interval is right."""
    rng, names = np.random.default_rng(count), [f"x{index}" for index in range(count)]
    doses = rng.uniform(0.2, 1, (900, count)).round(1)
    doses[: 300 * controls] = 0
    rows = dict(zip(names, doses.T, strict=True))
    rows["y"] = rng.normal(50 + 12 * doses.mean(axis=1), 10)
    return lago.Trial.from_columns(rows, outcome="y", components=names)


def posed(count, forecast, controls=True, **goal):
    fit = lago.fit(trial_of(count, controls), lago.Model(forecast=forecast))
    offer = [lago.Component(name, (0, 1), (0, 100)) for name in fit.terms.components]
    return lago.Problem(fit.surface(), offer, lago.Goal(**goal or {"target": 57}))


def widths(problem, *doses):
    packages = np.outer(doses, np.ones(len(problem.components)))
    return np.ptp(problem.forecasts(packages).interval, axis=0)


def without_guard(monkeypatch):
    monkeypatch.setattr(ties, "AVERAGED", 0)
    monkeypatch.setattr(ties, "FITTED", 0)


@EACH
@pytest.mark.parametrize("count", [6, 12])
def test_no_package_has_the_fits_own_interval_and_a_real_one_is_guarded(count, forecast):
    problem = posed(count, forecast)
    own = 2 * 1.96 * problem.surface.se(np.outer([0, 0.6], np.ones(count)))
    none, token, usual = widths(problem, 0, 1e-4, 0.6)
    assert none == pytest.approx(own[0], rel=0.15)
    assert token == pytest.approx(none, rel=0.01)
    assert usual > (1 + 0.07 * count) * own[1]


@EACH
@pytest.mark.parametrize("controls", [True, False])
def test_the_guard_narrows_no_interval(forecast, controls, monkeypatch):
    doses = np.geomspace(1e-3, 1, 40)
    guarded = widths(posed(12, forecast, controls), *doses)
    without_guard(monkeypatch)
    assert (guarded > 0.99 * widths(posed(12, forecast, controls), *doses)).all()


def test_a_change_is_as_uncertain_as_the_gain_and_takes_nothing_from_the_baseline():
    # A weak package's gain is known far better than the level that it adds to.
    surface, package = posed(6, "fitted").surface, np.full(6, 0.05)
    terms = np.r_[0, package]
    gain, se = terms @ surface.effects, np.sqrt(terms @ surface.covariance @ terms)
    problem = posed(6, "fitted", change=gain - (1 + 6 * ties.FITTED) * se)
    assert problem.chance(package) == pytest.approx(stats.norm.cdf(1), abs=0.02)
    assert problem.chance(0 * package) == 0


@EACH
def test_the_optima_under_the_draws_are_those_with_no_guard(forecast, monkeypatch):
    guarded = optima_under_draws(posed(3, forecast, change=6), 10).costs
    without_guard(monkeypatch)
    assert optima_under_draws(posed(3, forecast, change=6), 10).costs == pytest.approx(guarded)


def test_the_rest_of_a_trial_is_simulated_with_no_guard(monkeypatch):
    rng, (center, period) = np.random.default_rng(0), np.divmod(np.arange(64), 4)
    doses = rng.uniform(0.2, 1, (3, 64)) * (period > center % 4)
    rows = dict(zip("abc", doses, strict=True)) | {"center": center, "period": period}
    rows["y"] = rng.normal(0.5 * doses.sum(axis=0))
    roles = {"center": "center", "period": "period"}
    trial = lago.Trial.from_columns(rows, outcome="y", components=list("abc"), **roles)
    rest = sim.Remainder(
        periods=12, packages={str(name): dict.fromkeys("abc", 1) for name in range(12)}
    )

    def power():
        model = lago.recommended_model(trial, lago.Model(forecast="averaged"))
        return sim.final_power(lago.fit(trial, model), rest, trials=100)["components"].value

    guarded = power()
    monkeypatch.setattr(ties, "AVERAGED", 3)
    assert 0.1 < power() == guarded < 0.99
