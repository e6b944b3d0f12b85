"""The pictures of a package, of sweeps and of the budget, against statsmodels and enumeration."""

import io
from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from msgspec.structs import replace

from lago_app.analysis.package import sweeps
from lago_app.analysis.study import StudyAnalysis
from lago_app.render import sheets
from lago_app.schema.study import Outcome, StudyComponent, StudyGoal
from lago_app.views.fit import effects
from lago_app.views.package import bars, costs
from lago_app.views.package import sweeps as charts
from tests.app.driving import opened, visit, words
from tests.app.studies import STUDIES, clinics, keep, plain
from tests.app.vega_lite import validate

OLS = smf.ols("score ~ days + visits + years", clinics()).fit(cov_type="HC0")
THREE = (
    StudyComponent("days", (0, 4), (50, 300), step=1),
    StudyComponent("visits", (0, 10), (0, 100), step=1),
    StudyComponent("years", (0, 2), (0, 400), step=1),
)
ALL = pd.DataFrame(product(range(5), range(11), range(3)), columns=["days", "visits", "years"])


def three(**changes):
    return StudyAnalysis(plain(**{"components": THREE, "covariates": (), **changes}))


def least_cost(prices, target):
    return 50 + (ALL @ prices)[OLS.predict(ALL) >= target].min()


def test_the_package_shows_doses_shares_and_the_values_of_statsmodels():
    analysis = three()
    spec = bars.package(analysis)
    validate(spec)
    rows, best = spec["datasets"]["rows"], analysis.decision.recommendation
    days, visits, years = map(int, best.package.values())
    assert best.cost == least_cost([300, 100, 400], 62.5) and years == 0 < days
    assert rows["dose_text"] == [f"{days} of 4", f"{visits} of 10", "0 of 2"]
    assert rows["cost_text"] == [f"{c / best.cost:.0%}" for c in (50 + 300 * days, 100 * visits, 0)]
    assert (rows["dose"] / rows["dose1"]).tolist() == pytest.approx([days / 4, visits / 10, 0])
    expected = np.column_stack([OLS.params, OLS.conf_int()])[1:] / [[300], [100], [400]]
    # Effects this far apart are hardly drawn together, and the draws are widened by a third.
    gains = np.array([value.gain for value in analysis.decision.values])
    widths = np.ptp(expected, axis=1)
    assert (np.abs(gains - expected)[:, 0] < 0.15 * widths).all()
    assert np.ptp(gains, axis=1) == pytest.approx(1.33 * widths, rel=0.1)
    drawn = np.column_stack([rows[name] - rows["zero"] for name in ("value", "lower", "upper")])
    assert drawn / drawn[0, 0] == pytest.approx(gains / gains[0, 0])
    assert spec["datasets"]["headings"]["text"][2] == "Rise per $100"
    assert rows["value_text"][1] == f"{100 * gains[1, 0]:.2f}"


def test_value_for_money_follows_curves_and_the_goals_direction():
    days = StudyComponent("days", (0, 4), (0, 3000), step=1, shape="square-root")
    visits = StudyComponent("visits", (0, 10), (0, 100, -4), step=1)
    counts = Outcome("falls", kind="count", exposure="years")
    goal = StudyGoal(target=1.6, direction="at-most")
    decision = three(components=(days, visits), outcome=counts, goal=goal).decision
    frame, best = clinics(), decision.recommendation
    glm = smf.poisson("falls ~ np.sqrt(days) + visits", frame, exposure=frame.years).fit(disp=0)
    bought = best.package["visits"]
    assert best.package["days"] == 0 < bought
    # The first day is the best value of a square root. A rate's slope is the rate itself.
    rates = -glm.params.to_numpy()[1:] / [3000, 100 - 4 * bought] * best.picked.mean
    assert [value.dose for value in decision.values] == [1, bought]
    for value, rate in zip(decision.values, rates, strict=True):
        assert value.gain.estimate == pytest.approx(rate, abs=np.ptp(value.gain) / 2)


def test_a_fixed_dose_and_a_free_one_have_no_value_for_money():
    odd = (replace(THREE[0], bounds=(2, 2)), replace(THREE[1], cost=(0,)), THREE[2])
    rows = bars.package(three(components=odd))["datasets"]["rows"]
    assert rows["value_text"][:2] == ["fixed", "free"] and np.isfinite(rows["zero"]).all()


def sheet(analysis, swept):
    return pd.read_csv(io.BytesIO(sheets.csv(charts.table(analysis, swept))), encoding="utf-8-sig")


def test_a_sweep_over_a_price_is_that_of_enumeration():
    analysis = three(components=(replace(THREE[0], price_factor=0.5), *THREE[1:]))
    found = sheet(analysis, sweeps.of_price(analysis.decision, 0))
    prices = found["Price of one day ($)"]
    assert prices.max() == 450 and found["Days"].nunique() > 1
    assert found["Cost"].tolist() == [least_cost([price, 100, 400], 62.5) for price in prices]
    assert (found.Cost == 50 + prices * found.Days + 100 * found.Visits + 400 * found.Years).all()


@pytest.mark.parametrize("goal", [StudyGoal(target=500), StudyGoal(change=9)])
def test_a_sweep_over_the_goal_is_that_of_enumeration(goal):
    analysis = three(goal=goal)
    found = sheet(analysis, sweeps.of_goal(analysis.decision))
    targets = found.iloc[:, 0] + (OLS.params["Intercept"] if goal.change else 0)
    assert found["Cost"].tolist() == [least_cost([300, 100, 400], target) for target in targets]
    assert 0 <= OLS.predict(ALL).max() - targets.max() < 0.3


@pytest.mark.parametrize("shape", [name for name in STUDIES if name != "no goal"])
def test_every_kind_of_study_has_valid_pictures(shape):
    analysis = StudyAnalysis(STUDIES[shape]())
    swept = sweeps.of_goal(analysis.decision)
    assert len(swept.values) == len(swept.found.packages) > 20
    for draw in (charts.doses, charts.cost):
        validate(draw(analysis, swept))
    rows = bars.package(analysis)["datasets"]["rows"]
    assert np.isfinite([rows["dose"], rows["cost"], rows["zero"]]).all()


def test_the_curve_of_chances_is_what_each_budget_is_told():
    analysis = three()
    curve = costs.chance(analysis)["datasets"]["curve"]
    assert curve["y"][0] < 0.01 and curve["y"][-1] > 0.99
    for budget, chance in list(zip(curve["x"], curve["y"], strict=True))[::4]:
        told = analysis.under(analysis.settings.changed("goal", budget=budget)).decision
        assert chance == pytest.approx(told.within_budget.picked.chance)


def test_many_components_are_pictured_as_a_package_and_never_as_a_slice(home):
    keep(home, three().study)
    app = opened()
    for page, state in (("start", {}), ("optimal", {"what if": "How sure?"})):
        (drawn,) = visit(app, page, **state).get("vega_lite_chart")
        assert "cost_text" in drawn.proto.spec and "Held at" not in words(app)


def test_the_whole_effect_is_said_with_its_direction_or_as_unclear():
    frame = clinics()
    glm = smf.poisson("falls ~ days + visits", frame, exposure=frame.years).fit(disp=0)
    given = frame[frame.days > 0]
    ratio = np.exp(glm.params["days"] * given.days.mean() + glm.params.visits * given.visits.mean())
    fall = np.exp(glm.params["Intercept"]) * (1 - ratio)
    counts = Outcome("falls", "falls", kind="count", exposure="years")
    said = effects.verdict_in_full(three(components=THREE[:2], outcome=counts, goal=StudyGoal()))
    assert f"lowered the falls by {fall:.2f}" in said and f"rate ratio is {ratio:.2f}" in said
    unrelated = three(components=THREE[:2], outcome=Outcome("years", kind="continuous"))
    assert effects.verdict(unrelated).startswith("It is not clear")
