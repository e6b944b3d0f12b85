"""Stepped wedges with training given once and visits in each period."""

import numpy as np
import pandas as pd

import lago_core as lago

GIVEN = {"training": "once", "visits": "each-period"}


def wedge(seed=0, centers=14, periods=8, patients=6, keeps=(1, 0), delay=(0, 0), noise=4.0):
    """Patient rows. Each day at work adds 2 points, and each visit at work 1."""
    rng, rows = np.random.default_rng(seed), []
    for center in range(centers):
        since = np.arange(periods) - 1 - center % (periods - 1)
        training = rng.integers(1, 6) * (since == 0) + (since == 3) * (center % 3 == 0)
        visits = rng.integers(0, 9, periods) * (since >= 0)
        level = rng.normal(50, 2)
        for t in range(periods):
            gain = sum(
                effect * keep ** (t - s - late) * doses[s]
                for effect, keep, late, doses in zip(
                    (2, 1), keeps, delay, (training, visits), strict=True
                )
                for s in range(t - late + 1)
            )
            for y in rng.normal(level + gain, noise, patients):
                rows.append(
                    (f"C{center}", t + 1, 1 + (t >= periods // 2), training[t], visits[t], y)
                )
    table = pd.DataFrame(rows, columns=["center", "period", "stage", "training", "visits", "y"])
    return table.astype({"training": float, "visits": float})


def trial_of(table, given=GIVEN, **more):
    roles = {"center": "center", "period": "period", "stage": "stage"} | more
    return lago.Trial.from_columns(table, outcome="y", components=[*GIVEN], given=given, **roles)


def fit_to(table, forecast="fitted", **more):
    model = lago.Model(center_effects=True, period_effects=True, forecast=forecast)
    return lago.fit(trial_of(table, **more), model)
