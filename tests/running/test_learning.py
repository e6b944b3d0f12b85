"""Learning packages in a real trial's next stage."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import lago_core as lago
from lago_app.commands.printed import text
from lago_app.views.next_stage import centers
from tests.running.wedges import ROWS, SCHEDULE, SO_FAR, analysed, json_of, on_rows, warning, wedge


@pytest.mark.parametrize("sign", [1, -1])
def test_the_price_is_what_a_regression_and_the_price_list_give(sign):
    rows = SO_FAR.assign(score=sign * SO_FAR["score"])
    goal = {"target": sign * 54, "direction": "at-least" if sign > 0 else "at-most"}
    analysis = analysed(rows, goal=goal, next_stage={"explore": 0.4, "seed": 7})
    found, plain = json_of(analysis), json_of(analysed(rows, goal=goal))["centers"]
    ols = smf.ols("score ~ visits + days + C(site) + C(period)", rows).fit()
    losses, extras = [], []
    for site, center in found["centers"].items():
        if site not in found["learning"]["centers"]:
            assert center == plain[site]
            continue
        assert center["package"] in ({"visits": 8, "days": 0}, {"visits": 0, "days": 3})
        both = pd.DataFrame([plain[site]["package"], center["package"]])
        predicted = ols.get_prediction(both.assign(site=site, period=4))
        mean, se = predicted.predicted_mean[1], predicted.se_mean[1]
        assert center["interval"] == pytest.approx([mean - 1.959964 * se, mean + 1.959964 * se])
        losses.append(sign * (plain[site]["picked"]["mean"] - center["picked"]["mean"]))
        extras.append(np.diff(both @ [40, 150])[0])
        assert (center["loss"], center["extra_cost"]) == pytest.approx((losses[-1], extras[-1]))
        assert center["usual"]["package"] == plain[site]["package"]
    assert len(losses) == 5
    price = found["learning"]["loss"], found["learning"]["extra_cost"]
    assert price == pytest.approx((np.mean(losses), sum(extras)))
    sentence = centers.learning(analysis)
    assert f"${abs(sum(extras)):,.0f} {'more' if sum(extras) > 0 else 'less'}" in sentence
    assert f"{abs(np.mean(losses)):.2f} {'worse' if np.mean(losses) > 0 else 'better'}" in sentence
    assert sentence in text(analysis)


def test_every_center_is_as_likely_to_be_drawn():
    decision = analysed().decision
    usual = lago.center_packages(decision.fit, decision.problem)
    deals = (lago.deal_learning(decision.fit, decision.problem, usual, 0.25, s) for s in range(200))
    counts = Counter(site for dealt in deals for site in dealt)
    assert len(counts) == 12 and 30 < min(counts.values()) <= max(counts.values()) < 70


def test_the_draw_follows_the_seed_and_the_stage_but_not_the_goal():
    def drawn(rows=SO_FAR, seed=7, **changes):
        return set(analysed(rows, next_stage={"explore": 0.4, "seed": seed}, **changes).learning)

    assert drawn() == drawn(goal={"target": 52}) == drawn(SO_FAR[::-1])
    assert drawn(seed=8) != drawn() != drawn(ROWS)


def test_only_centers_that_are_to_be_treated_learn():
    plan = SCHEDULE | {"explore": 1, "left_out": ["S01"], "new_centers": [{"name": "Hill"}]}
    expected = {f"S{site:02}" for site in range(2, 11)} | {"Hill"}
    assert set(analysed(next_stage=plan).learning) == expected
    over = analysed(ROWS, next_stage=plan)
    assert not over.learning and "no period left" in centers.learning(over)


def test_a_share_that_reaches_no_center_says_so():
    analysis = analysed(next_stage={"explore": 0.01})
    assert "1% of 12 centers is too few" in centers.learning(analysis)


def test_the_warning_of_little_variation_is_mended_by_its_button():
    rows = SO_FAR.assign(score=SO_FAR["score"] - SO_FAR["days"])
    analysis = analysed(rows, goal={"target": 50}, model={"center_effects": False})
    mended = warning(analysis, "little-variation").remedy.edit(analysis.settings)
    assert mended.next_stage.explore == 0.4 and mended.next_stage.seed is not None
    assert not warning(on_rows(mended.changed("next_stage", seed=1), rows), "little-variation")


def test_in_a_wedge_only_the_schedules_own_controls_count_as_variation():
    # All get the same package. New controls would show its effect, but none are to come.
    weak = wedge(effect=0)
    changes = {"goal": {"target": 99}, "model": {"center_effects": False, "variance": "jackknife"}}
    changes["components"] = [{"column": "visits", "bounds": [7, 8], "cost": [0, 40]}]
    rows = weak[weak["period"] <= 4]
    everyone = {"periods": 5, "starts": {f"S{site:02}": 5 for site in range(7, 13)}}
    assert analysed(rows, next_stage=everyone, **changes).too_little_varied == ["visits"]
    assert analysed(rows, next_stage={"periods": 5}, **changes).too_little_varied == []
