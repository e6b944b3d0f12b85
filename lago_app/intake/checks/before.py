"""Were the centers alike before they started? Trends of their own, and totals that only grow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from lago_app.intake import offers
from lago_app.intake.offers import Question
from lago_app.intake.sample import FALSE_ALARMS, SampledRows, dummies
from lago_core import Trial
from lago_core.arrays import Floats, totals
from lago_core.checks.columns import Screen
from lago_core.errors import quoted

LEAST_STEPS = 12


def running_totals(sample: SampledRows) -> Iterator[Question]:
    """An outcome that never falls in any center, and gains about its first value each period."""
    rows, outcome, center, time = sample.rows, sample.settings.outcome, sample.center, sample.time
    if center is None or time is None or sample.groups(center, time).max() + 1 < sample.count:
        return
    gains: dict[str, Floats] = {}
    for name in filter(None, (outcome.column, outcome.size, outcome.exposure)):
        grid = pd.Series(sample.numbers(name), [time, center]).unstack()
        steps = grid.diff()
        # Totals for the year start anew in all centers together.
        anew = (steps < 0).sum(axis=1) > steps.count(axis=1) / 2
        own = steps[~anew].stack().dropna()
        steady = (own >= 0).mean() > 0.97 and (own > 0).sum() >= LEAST_STEPS and anew.mean() < 0.3
        if steady and 0.5 < own.mean() / max(grid.iloc[0].mean(), 1e-300) < 4:
            gains[name] = np.nan_to_num(steps.fillna(grid).to_numpy())
    if (events := gains.get(outcome.column or "")) is not None:
        within = (events >= 0) & (events <= gains.get(outcome.size or "", np.inf))
        fits = rows.kept.all() and within.all()
        offer = offers.step("Yes: take each period's increase", "increases", [*gains])
        finding = f"In each center, the numbers in {quoted(gains)} only grow from period to period."
        message = f"{finding} Are they running totals? Each row needs its own period's numbers."
        yield Question("running-totals", message, offer if fits else None, outcome.column or "")


def trends(trial: Trial, outcome: str) -> Iterator[Question]:
    """Before their start, do the centers that later get more, or get it sooner, drift apart?"""
    if not (trial.center and trial.time):
        return
    cell, cells = pd.factorize(trial.center.codes * len(trial.time.levels) + trial.time.codes)
    center, time = np.divmod(cells, len(trial.time.levels))
    volume, sums = totals(cell, trial.volume), totals(cell, trial.volume * trial.mean)
    # Trends are parallel, if at all, on the scale that the model has by default.
    rest = volume if trial.family.has_exposure else volume - sums + 0.5
    y = sums / volume if trial.family.has_sd else np.log((sums + 0.5) / rest)
    scaled = np.abs(trial.packages) / np.maximum(np.abs(trial.packages).max(axis=0), 1e-300)
    dose = totals(cell, trial.volume * scaled.sum(axis=1)) / volume
    start = pd.Series(np.where(dose > 0, time, np.inf)).groupby(center).transform("min").to_numpy()
    before = time < start
    before &= np.bincount(center, before)[center] > 1
    if (count := len(np.unique(center[before]))) < 6:
        return
    whole = Screen(y, 1.0 * (time >= start)[:, None], dummies(time), center, center, y * 0 + 1)
    for given in (1.0 * (time >= start), dose):
        drift = time * (totals(center, given) / np.maximum(np.bincount(center), 1))[center]
        early = replace(whole, doses=drift[:, None]).take(before)
        (slope,), t = early.effects, early.t_along(np.ones(1))
        # What the same drift would add to the effect of starting, were it to go on.
        bias = whole.of(slope * drift).effects[0] / whole.errors[0]
        if 2 * special.stdtr(count - 2, -abs(t)) < FALSE_ALARMS and abs(bias) > 1:
            way = "rising" if slope > 0 else "falling"
            yield Question(
                "pre-trends",
                f"Before they started, '{outcome}' was already {way} in the centers that got more, "
                "or got it sooner, compared with the others. If that trend went on, it is counted "
                "as an effect. Unless the starts were drawn by lot, compare like with like.",
                about=outcome,
            )
