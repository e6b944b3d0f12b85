"""Effects as differences and ratios, against statsmodels and against a known truth."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import lago_core as lago
from lago_core.fitting.effects import as_delivered

FORMULA = "y ~ np.sqrt(days) + visits + I(visits**2) + days:visits + C(center) + C(period)"
MODEL = {
    "shapes": {"days": "square-root", "visits": "quadratic"},
    "interactions": [("days", "visits")],
    "center_effects": True,
    "period_effects": True,
    "variance": "sandwich",
}
FAMILIES = {
    "binary": sm.families.Binomial(),
    "count": sm.families.Poisson(),
    "continuous": sm.families.Gaussian(),
}


def wedge(kind):
    rng = np.random.default_rng(3)
    center, period = np.repeat(np.mgrid[:8, :5].reshape(2, -1), 60, axis=1)
    days, visits = (period > center // 2) * rng.integers(1, [[5], [9]], (2, len(center)))
    eta = rng.normal(0, 0.3, 8)[center] - 0.6 + 0.5 * np.sqrt(days) + 0.03 * days * visits
    years = rng.choice([0.5, 2], len(eta)) if kind == "count" else np.ones(len(eta))
    outcomes = {
        "binary": rng.random(len(eta)) < expit(eta),
        "count": rng.poisson(years * np.exp(eta)),
        "continuous": rng.normal(eta),
    }
    columns = {"center": center, "period": period, "days": days, "visits": visits, "years": years}
    return pd.DataFrame(columns | {"y": outcomes[kind].astype(float)})


def fitted(frame, kind, model, **roles):
    trial = lago.Trial.from_columns(
        frame, outcome="y", components=["days", "visits"], kind=kind, **roles
    )
    return lago.fit(trial, lago.Model(**model))


@pytest.mark.parametrize("kind", FAMILIES)
def test_effects_are_those_of_statsmodels_under_curves_products_and_center_effects(kind):
    frame, family = wedge(kind), FAMILIES[kind]
    exposure = {"exposure": "years"} if kind == "count" else {}
    fit = fitted(frame, kind, MODEL, center="center", period="period", **exposure)
    glm = smf.glm(FORMULA, frame, family=family, offset=np.log(frame.years)).fit(cov_type="HC0")

    def row(packages):
        """The average row of the design, over the packages and the centers, in the last period."""
        at = packages.merge(pd.DataFrame({"center": range(8), "period": 4}), how="cross")
        return smf.ols(FORMULA, pd.concat([frame, at.assign(y=0)])).exog[len(frame) :].mean(axis=0)

    start = row(pd.DataFrame({"days": [0], "visits": [0]}))
    end = row(frame.loc[frame.days > 0, ["days", "visits"]])
    ours, (low, high) = as_delivered(fit, fit.surface(), 0.9), np.array([start, end]) @ glm.params
    before, after = family.link.inverse(np.array([low, high]))
    assert (ours.before, ours.after) == pytest.approx((before, after), rel=1e-6)
    gradient = family.link.inverse_deriv(high) * end - family.link.inverse_deriv(low) * start
    delta = glm.t_test(gradient).conf_int(0.1)[0]
    size, lower, upper = ours.difference
    assert size == pytest.approx(after - before, rel=1e-6)
    assert upper - lower == pytest.approx(np.ptp(delta), rel=0.03)
    contrast = glm.t_test(end - start)
    expected = np.r_[contrast.effect, contrast.conf_int(0.1)[0]]
    if kind == "continuous":
        assert ours.ratio is None and ours.difference == pytest.approx(expected, rel=1e-5)
    else:
        assert ours.ratio == pytest.approx(np.exp(expected), rel=1e-5)


def test_the_intervals_of_a_small_trial_hold_the_truth_and_agree_with_each_other():
    rng, held = np.random.default_rng(0), []
    days, visits = np.array([[0, 0], [0, 0], [1, 6], [4, 1], [3, 5]]).T
    eta = -2.2 + 0.1 * days + 0.08 * visits
    true = expit(eta[2:].mean()) - expit(eta[0])
    for _ in range(400):
        frame = {"days": days, "visits": visits, "n": [100] * 5, "y": rng.binomial(100, expit(eta))}
        fit = fitted(frame, "binary", {}, size="n")
        found = as_delivered(fit, fit.surface(), 0.95)
        assert found.clear == (found.ratio.lower > 1 or found.ratio.upper < 1)
        held.append(found.difference.lower <= true <= found.difference.upper)
    assert 0.925 < np.mean(held) < 0.98


def test_where_everyone_had_a_dose_the_whole_effect_is_against_control_or_unknown():
    frame = wedge("continuous").query("days > 0")
    frame["arm"] = np.where(frame.days > 1, "new", "usual")
    fit = fitted(frame, "continuous", {})
    assert as_delivered(fit, fit.surface(), 0.95) is None
    fit = fitted(frame, "continuous", {}, arm="arm", control="usual")
    means = smf.ols("y ~ days + visits", frame).fit().fittedvalues.groupby(frame.arm).mean()
    found = as_delivered(fit, fit.surface(), 0.95)
    assert (found.before, found.after) == pytest.approx((means["usual"], means["new"]))
