"""Reading columns into a trial."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lago_core as lago
from tests.core.trials import estimates, fit_of, patients

DATA = {"y": [0.0, 1, 1, 0], "x": [0, 1, 2, 3]}


def read(columns=(), **roles):
    roles = {"outcome": "y", "components": ["x"]} | roles
    return lago.Trial.from_columns(DATA | dict(columns), **roles)


@pytest.mark.parametrize(
    ("columns", "roles", "message"),
    [
        ({"y": [0, np.nan, 1, 0]}, {}, "Row 2 of column 'y' is nan. Drop"),
        ({"y": [0, None, 1, 0]}, {"row_numbers": [5, 7, 8, 9]}, "Row 7 of column 'y' is None"),
        ({"y": pd.array([0, 1, None, 0], "Int64")}, {}, "Row 3 of column 'y'"),
        ({"y": np.ma.masked_equal([0, 1, -9, 0], -9)}, {}, "Row 3 of column 'y'"),
        ({"x": [0, 1, 2, np.inf]}, {}, "Row 4 of column 'x' is inf"),
        ({"x": ["a", 1, 2, 3]}, {}, "'x' must hold numbers"),
        ({"x": pd.to_timedelta([0, 1, 2, 3], "D")}, {}, "'x' holds timedelta"),
        ({"x": [0, 1]}, {}, r"'x' has shape \(2,\), but 'y' has 4 rows"),
        ({"y": []}, {}, "no rows"),
        ({"c": ["a", np.nan, "b", "b"]}, {"center": "c"}, "Row 2 of column 'c'"),
        ({"c": ["a", pd.NA, "b", "b"]}, {"covariates": ["c"]}, "Row 2 of column 'c'"),
        ({"c": [1, 2, np.nan, 3]}, {"stage": "c"}, "Row 3 of column 'c'"),
        ({"site": [1] * 4}, {"center": "Sites"}, "Did you mean 'site'"),
        ({}, {"center": ["x"]}, "name has type list"),
        ({}, {"components": "x"}, "lists of column names"),
        ({}, {"components": []}, "from 1 to 12 components"),
        ({}, {"covariates": ["x"]}, "'x' is used twice"),
        ({}, {"kind": "ordinal"}, "'continuous', 'binary' or 'count'"),
        ({"y": [0, 2, 1, 0]}, {"kind": "binary"}, "Row 2 .* name the size column"),
        ({"n": [1, 1, 0.5, 1]}, {"kind": "binary", "size": "n"}, "Row 3 .* whole number"),
        ({"y": [3, 0, 0, 0], "n": [2] * 4}, {"kind": "binary", "size": "n"}, "Row 1 .* Events"),
        ({"n": [2] * 4}, {"size": "n"}, "Name the sd column"),
        ({"n": [2] * 4, "s": [1, -1, 1, 1]}, {"size": "n", "sd": "s"}, "cannot be negative"),
        ({"w": [1, 0, 1, 1]}, {"weights": "w"}, "above 0"),
        ({"a": list("ccii")}, {"arm": "a"}, "not named.*'c' and 'i'"),
        ({"a": list("ccii")}, {"arm": "a", "control": "x"}, "'x' does not occur"),
    ],
)
def test_bad_columns(columns, roles, message):
    with pytest.raises(lago.LagoError, match=message):
        read(columns, **roles)


@pytest.mark.parametrize(
    ("stages", "order"),
    [
        (["S10", "S2", "S1", "S2"], ("S1", "S2", "S10")),
        ([10, 2, -1, 2], ("-1", "2", "10")),
        (np.array(["2021-01", "2020-12"] * 2, "M8[M]"), ("2020-12", "2021-01")),
        (pd.Categorical(list("bcba"), list("czba"), ordered=True), ("c", "b", "a")),
        (pd.Series(pd.Categorical(list("bcba"), list("cba"), ordered=True)), ("c", "b", "a")),
        (pd.Categorical(list("bcba"), list("cba")), ("a", "b", "c")),
    ],
)
def test_order_of_stages(stages, order):
    stage = read({"stage": stages}, stage="stage").stage
    assert stage.levels == order
    assert [order[code] for code in stage.codes].count(order[0]) == [*map(str, stages)].count(
        order[0]
    )


def test_a_trial_through_a_stage_is_its_earlier_rows():
    data = pd.DataFrame(patients()).assign(stage=lambda table: table["period"] + 1.0)
    roles = {"stage": "stage", "period": "period", "covariates": ["ward"]}
    model = lago.Model(period_effects=True)
    earlier = lago.fit(fit_of(data, **roles).trial.through(2), model)
    assert_allclose(estimates(earlier), estimates(fit_of(data.query("stage < 3"), model, **roles)))


def test_shrink_starts_from_the_treated_patients_of_the_latest_stage():
    data = pd.DataFrame(patients())[:-7]
    fit = fit_of(data, stage="period", arm="arm", control="usual")
    expected = data.query("period == 2 and arm == 'package'")[["days", "visits"]].mean()
    components = [lago.Component(name, (0, 30), (0, 1)) for name in ("days", "visits")]
    problem = lago.Problem(fit.surface(), components, lago.Goal(target=99, unreachable="shrink"))
    assert_allclose(list(lago.recommend(problem).package.values()), expected)


def test_a_million_rows_reduce_to_their_cells():
    rng = np.random.default_rng(0)
    center = rng.integers(0, 50, 1_000_000)
    data = {"center": center, "x": center % 5, "y": rng.normal(2 * (center % 5))}
    fit = fit_of(data, components=["x"], center="center")
    assert (len(fit.trial.size), fit.trial.patients) == (50, 1_000_000)
    assert_allclose(estimates(fit)[0], np.polyfit(data["x"], data["y"], 1)[::-1])
