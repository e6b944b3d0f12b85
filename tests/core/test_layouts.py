"""Layouts that are easily taken for others."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import lago_core as lago
from lago_core.checks.drift import over_time
from lago_core.checks.variation import taken_by_periods
from lago_core.trial.calendar import positions
from tests.core.test_forecast import TRUTHS, fitted, wedge


def recommended(rows, **roles):
    trial = lago.Trial.from_columns(rows, outcome="y", **{"components": ["x"]} | roles)
    return lago.fit(trial, lago.recommended_model(trial))


def parallel(periods=1, strays=0.0, baseline=False):
    rng = np.random.default_rng(1)
    center, period, _ = np.indices((20, periods, 30)).reshape(3, -1)
    x = 4.0 * (center % 2) * (period >= baseline) * (rng.random(len(center)) >= strays)
    y = x + rng.normal(0, 2, 20)[center] + rng.normal(0, 5, len(x))
    return pd.DataFrame({"center": center, "period": period, "x": x, "y": y})


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        ({"strays": 0.05}, False),
        ({"strays": 0.12, "periods": 3}, False),
        ({"baseline": True, "periods": 2}, True),
        ({"baseline": True, "periods": 8}, True),
    ],
)
def test_center_effects_need_information_within_centers(layout, expected):
    fit = recommended(parallel(**layout), center="center", period="period")
    assert fit.model.center_effects == expected


def test_patients_randomised_within_centers_get_center_effects():
    rows = parallel().assign(x=np.arange(600) % 3)
    assert recommended(rows, center="center").model.center_effects


@pytest.mark.parametrize("centers", [7, 9])
def test_nearly_as_many_terms_as_centers_keep_their_coverage(centers):
    rng, covered = np.random.default_rng(3), []
    center = np.repeat(np.arange(centers), 40)
    for _ in range(150):
        rows = dict(zip("xzuv", rng.normal(size=(4, centers))[:, center], strict=True))
        rows["kind"] = np.array(list("abcd"))[center % (centers - 5)]
        rows["y"] = rows["x"] + rng.normal(0, 1, centers)[center] + rng.normal(0, 3, len(center))
        fit = recommended(
            rows | {"c": center}, components=list("xz"), covariates=["u", "v", "kind"], center="c"
        )
        covered.append(fit.coefficients()["x"].lower < 1 < fit.coefficients()["x"].upper)
    assert fit.model.variance == "random-centers" and np.mean(covered) > 0.92


def test_with_equal_centers_the_random_variance_is_that_of_their_means():
    rows = parallel()
    trial = lago.Trial.from_columns(rows, outcome="y", components=["x"], center="center")
    found = lago.fit(trial, lago.Model(variance="random-centers")).coefficients()["x"]
    means = smf.ols("y ~ x", rows.groupby("center").mean()).fit()
    assert [found.lower, found.upper] == pytest.approx(means.conf_int().loc["x"].tolist(), rel=0.01)


def test_summary_rows_without_a_center_are_clusters():
    rows = (
        parallel()
        .groupby("center")
        .agg(x=("x", "first"), n=("y", "size"), sd=("y", "std"), y=("y", "mean"))
    )
    named = recommended(rows.reset_index(), size="n", sd="sd", center="center")
    unnamed = recommended(rows, size="n", sd="sd")
    assert unnamed.model.cluster == "row"
    assert vars(unnamed.coefficients()["x"]) == pytest.approx(vars(named.coefficients()["x"]))
    assert lago.clustering(lago.fit(unnamed.trial)).notable


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ("1 2 3 9", [0, 1, 2, 8]),
        ("0 3 6 12", [0, 1, 2, 4]),
        ("2023-11 2023-12 2024-01 2024-04", [0, 1, 2, 5]),
        ("202311 202312 202401 202403", [0, 1, 2, 4]),
        ("2023-Q3 2023-Q4 2024-Q1 2024-Q3", [0, 1, 2, 4]),
        ("2023-W51 2023-W52 2024-W01 2024-W04", [0, 1, 2, 5]),
        ("2024-01-08 2024-01-15 2024-01-22 2024-02-05", [0, 1, 2, 4]),
        ("M1 M2 M3 M7", [0, 1, 2, 6]),
        ("spring summer autumn", [0, 1, 2]),
        ("11 12 1", [0, 1, 2]),
    ],
)
def test_a_trend_runs_over_the_periods_own_times(labels, expected):
    assert positions(labels.split()).tolist() == expected


def test_a_single_arm_trial_is_told_what_period_effects_cost_and_a_wedge_is_not():
    rows = parallel(periods=6).assign(x=lambda r: (r["period"] >= 3) * (4 + r["center"] % 3 / 4))
    assert taken_by_periods(recommended(rows, center="center", period="period")) == ["x"]
    assert taken_by_periods(fitted(wedge())) == []


def test_an_effect_over_time_is_found_with_its_direction_and_a_steady_one_seldom():
    builds, fades = (over_time(fitted(wedge(TRUTHS[name]))) for name in ("builds", "fades"))
    assert (builds.notable, builds.builds, fades.notable, fades.builds) == (True, True, True, False)
    assert sum(over_time(fitted(wedge(seed=seed))).notable for seed in range(100)) <= 3
