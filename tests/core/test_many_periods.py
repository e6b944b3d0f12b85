"""A design of many indicators is kept sparse. That must change no figure."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import lago_core as lago
from lago_core.checks.few_clusters import misses
from lago_core.fitting import design, factored, variance
from lago_core.forecast.posterior import posterior_of

CENTERS, PERIODS = 9, 45


@pytest.fixture
def table():
    """Ragged, with a covariate far from zero, and a period that only one center has."""
    rng = np.random.default_rng(3)
    center, period = np.divmod(np.arange(CENTERS * PERIODS).repeat(6), PERIODS)
    x = (period > 4 * center) * rng.integers(1, 4, len(center))
    year = 1e6 + rng.integers(0, 3, len(center))
    eta = rng.normal(0, 0.5, CENTERS)[center] + 0.3 * x + 0.2 * (year - 1e6) - 0.6
    rows = {"center": center, "period": period, "x": x, "year": year}
    rows |= {"continuous": rng.normal(eta), "binary": rng.binomial(1, expit(eta))}
    rows["binary"][period == 7] = np.arange(6 * CENTERS) % 2
    return pd.DataFrame(rows)[(rng.random(len(x)) < 0.9) & ((period != 7) | (center == 1))]


@pytest.fixture
def sparsely(monkeypatch):
    """Turns the sparse rows on, and returns the designs that then got them."""

    def turn_on():
        made, make = [], factored.Factored.of
        monkeypatch.setattr(design, "MUCH_WORK", 0)
        monkeypatch.setattr(factored.Factored, "of", lambda *a: made.append(a) or make(*a))
        return made

    return turn_on


def fitted(table, kind, covariates=("year",), **model):
    roles = {"center": "center", "period": "period", "covariates": covariates}
    trial = lago.Trial.from_columns(table, outcome=kind, components=["x"], kind=kind, **roles)
    return lago.fit(trial, lago.Model(period_effects=True, **model))


def test_the_fit_is_that_of_statsmodels(table, sparsely):
    made = sparsely()
    ours = fitted(table, "binary", variance="cluster").coefficients()
    model = smf.glm(
        "binary ~ x + I(year - 1000000) + C(period)", table, family=sm.families.Binomial()
    )
    clusters = {"groups": table["center"], "use_correction": False}
    theirs = model.fit(cov_type="cluster", cov_kwds=clusters, tol=1e-12)
    assert made
    for name, term in (
        ("x", "x"),
        ("year", "I(year - 1000000)"),
        ("period[9]", "C(period)[T.9]"),
    ):
        assert ours[name].estimate == pytest.approx(theirs.params[term], rel=1e-7)
        assert ours[name].se == pytest.approx(theirs.bse[term], rel=1e-7)


@pytest.mark.parametrize("kind", ["continuous", "binary"])
@pytest.mark.parametrize("centers", ["random_centers", "center_effects"])
def test_sparse_rows_give_what_the_full_design_gives(table, sparsely, monkeypatch, kind, centers):
    def figures():
        fit = fitted(table, kind, variance="jackknife", **{centers: True})
        own = [fit.coefficients()[name] for name in ("x", "year", "period[30]")]
        found = [*(c.estimate for c in own), *(c.se for c in own), misses(fit, 0.95)[0].share]
        return [*found, *posterior_of(fit).response.sum(axis=1)]

    with monkeypatch.context() as plainly:
        plainly.setattr(variance, "MANY_INDICATORS", 1000)
        full = figures()
    made = sparsely()
    assert figures() == pytest.approx(full, rel=1e-6)
    assert len(made) == 3


@pytest.mark.parametrize("fixed_by", ["period", "center"])
def test_a_covariate_that_the_indicators_fix_is_refused(table, sparsely, fixed_by):
    made = sparsely()
    cells = (fit := fitted(table, "continuous", center_effects=True)).terms.cells(fit.trial)
    cells.design[0, :, 2] = 5 + np.sin(getattr(cells, fixed_by))
    sparse = design.DesignMatrix.of(cells).factored(cells.mass)
    assert len(made) == 2 and not sparse.make_orthonormal(cells.mass / cells.mass.sum())[2][0]
