"""The forecast along each dose."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages.problem import Problem

POINTS = 81
# A curve goes this share of the doses tried past them, to show how little is known there.
BEYOND = 0.25


@dataclass(frozen=True, eq=False)
class DoseCurve:
    """The expected outcome and its `interval` (2, doses). `tried` is the least and the most."""

    doses: Floats
    mean: Floats
    interval: Floats
    tried: Floats


def dose_curves(problem: Problem, tried: Floats) -> list[DoseCurve]:
    """Each with the other doses at their latest average. `tried` is (2, components)."""
    space, held, found = problem.space, problem.surface.previous, []
    # Half of a yes-or-no component is no dose, and nor is more than all of it.
    further = BEYOND * np.ptp(tried, axis=0) * (space.step < space.span)
    ends = np.minimum(tried[0], space.lower), np.maximum(tried[1] + further, space.upper)
    for index, doses in enumerate(np.linspace(*ends, POINTS).T):
        doses = doses if further[index] else doses[[0, -1]]
        along = problem.forecasts(np.where(np.arange(len(held)) == index, doses[:, None], held))
        found.append(DoseCurve(doses, along.mean, along.interval, tried[:, index]))
    return found
