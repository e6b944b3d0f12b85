"""The dose at work after what a center has had: for the fit, the forecast and the simulator."""

import numpy as np
from numpy.typing import ArrayLike

from lago_core.arrays import Floats
from lago_core.errors import LagoError

ONCE, EACH_PERIOD, IN_TOTAL = GIVEN = ("once", "each-period", "in-total")


def dose_at_work(doses: ArrayLike, keeps: ArrayLike = 1.0, delay: ArrayLike = 0) -> Floats:
    """In each period t, `Σ keeps^(t − s − delay)·doses[s]` over the periods s up to `t − delay`.

    doses: (..., periods), what was given in each of consecutive periods.
    keeps: the share that is still at work a period later. 1 gives the running total.
    delay: the whole periods before a dose starts to act.
    Those two broadcast against the leading axes of `doses`.
    """
    given, share, late = np.asarray(doses, float), np.asarray(keeps, float), np.asarray(delay)
    if not given.ndim:
        raise LagoError("doses is one number. Give one for each period, as in [4, 0, 0].")
    if not ((share >= 0) & (share <= 1)).all():
        raise LagoError(f"keeps is {share}, but must be from 0 to 1. Write 80% as 0.8.")
    if not ((late >= 0) & (late % 1 == 0)).all():
        raise LagoError(f"delay is {late}, but must be a whole number of periods, from 0 up.")
    periods = given.shape[-1]
    # The first period stands for all before the doses.
    level = np.zeros((1 + periods, *np.broadcast_shapes(given.shape[:-1], share.shape, late.shape)))
    for period in range(periods):
        level[period + 1] = share * level[period] + given[..., period]
    level = np.moveaxis(level, 0, -1)
    if not late.any():
        return level[..., 1:]
    places = np.maximum(np.arange(1, 1 + periods) - late[..., None], 0).astype(np.intp)
    return np.take_along_axis(level, np.broadcast_to(places, level[..., 1:].shape), axis=-1)
