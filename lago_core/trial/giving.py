"""How a column of doses seems to be given, from its log."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.trial.columns import Columns
from lago_core.trial.history import Log
from lago_core.trial.memory import EACH_PERIOD, IN_TOTAL, ONCE

AMBIGUOUS = "ambiguous"
# After a dose given once, at most this share of periods has another, and the mean period at most
# this share of the first dose. Less is asked of a dose that comes as its center starts.
SELDOM, LITTLE, VERY_LITTLE = 0.35, 0.2, 0.1
# A dose that this share of centers had three times running is a series, however soon it ends.
RUNNING = 0.25
FEW = 6


def seems_given(
    log: Any, components: Sequence[str], *, center: str, period: str
) -> dict[str, str | None]:
    """By component: "once", "each-period", "in-total", "ambiguous" or None.

    `log` is a DataFrame or a dict of arrays, with NaN for a dose that is not known.
    An ambiguous dose stands unchanged once a center has it, or only steps up now and then. That
    fits a dose in each period and a total so far alike, so only the team can say.
    None is for a dose that no center with several periods has had.
    """
    rows = Log.of(Columns(log, center, None), center, period, components)
    tables = {name: rows.table(name, rows.center.levels, rows.time.levels) for name in components}
    dosed = np.logical_or.reduce([np.isfinite(own) & (own != 0) for own in tables.values()])
    return {name: _reading(own, dosed.cumsum(axis=1) == 1) for name, own in tables.items()}


def _reading(doses: Floats, starting: Bools) -> str | None:
    known = np.isfinite(doses)
    since = known & np.logical_or.accumulate(known & (doses != 0), axis=1)
    if not (since.any(axis=1) & (known.sum(axis=1) > 1)).any():
        return None
    # Each center's known doses from its first, one center after another.
    center, series, turn = np.nonzero(since)[0], doses[since], since.cumsum(axis=1)[since] - 1
    change = np.diff(series)[turn[1:] > 0]
    rises, falls = (sign * change > 1e-9 * np.abs(series).max() for sign in (1, -1))
    if falls.sum() <= 0.03 * rises.sum():
        often = np.bincount(center[turn > 0][rises], minlength=1).max() >= 3
        return IN_TOTAL if often and rises.mean() >= 0.5 and not falls.any() else AMBIGUOUS
    second, third = series[np.flatnonzero(turn == 2) - 1], series[turn == 2]
    # In a crossover, nothing at all follows the first period's package.
    crossover = doses.shape[1] == 2 and starting[starting[:, 0], 1].all()
    if crossover or series.min() < 0 or ((second > 0) & (third > 0)).sum() > RUNNING * len(third):
        return EACH_PERIOD
    # A first dose may be spread over two periods.
    later = turn > 0
    later[np.flatnonzero(turn == 2)[(second > 0) & (third == 0)] - 1] = False
    little = LITTLE if starting[since][turn == 0].mean() >= 0.8 else VERY_LITTLE
    seldom = (series[later] > 0).mean() <= SELDOM
    small = series[later].mean() <= little * series[turn == 0].mean()
    # A few empty periods may be chance, unless nearly every center began with this dose.
    shown = later.sum() >= FEW or (turn == 0).sum() >= 0.8 * starting.any(axis=1).sum()
    return ONCE if seldom and small and shown else EACH_PERIOD
