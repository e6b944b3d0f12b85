"""What each dose does by the forecast, with the other doses at their latest average."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.effects import Change, Span, doses_compared
from lago_core.forecast.draws import quantiles
from lago_core.packages.problem import Problem
from lago_core.packages.response import Response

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


def dose_effects(problem: Problem, tried: Floats) -> list[Change]:
    """From each curve's outcome at the first of the `doses_compared` to that at the second.

    `tried` is (2, components). The interval keeps the guard against ties. Effects are drawn towards
    each other, so without it an idle component among useful ones would too often seem to work.
    """
    forecast, tail, found = problem.forecast, (1 - problem.level) / 2, []
    for index, own in enumerate(tried.T):
        ends = _along(problem, index, np.array(doses_compared(own)))
        before, after = forecast.mean(ends).tolist()
        start, end = forecast.link.inverse(forecast.for_gains.draws(ends))
        limits = quantiles(end - start, tail, 1 - tail).tolist()
        found.append(Change(before, after, Span(after - before, *limits), None))
    return found


def dose_curves(problem: Problem, tried: Floats) -> list[DoseCurve]:
    """Each has a point at both of the `doses_compared`. `tried` is (2, components)."""
    space, found = problem.space, []
    # Half of a yes-or-no component is no dose, and nor is more than all of it.
    further = BEYOND * np.ptp(tried, axis=0) * (space.step < space.span)
    ends = np.minimum(tried[0], space.lower), np.maximum(tried[1] + further, space.upper)
    for index, doses in enumerate(np.linspace(*ends, POINTS).T):
        doses = doses if further[index] else doses[[0, -1]]
        doses = np.union1d(doses, doses_compared(tried[:, index]))
        packages = _along(problem, index, doses)
        mean, interval, _ = problem.response.drawn_figures(packages, problem.level, 1.0)
        found.append(DoseCurve(doses, mean, interval, tried[:, index]))
    return found


def _along(problem: Problem, index: int, doses: Floats) -> Floats:
    held = problem.surface.previous
    return np.where(np.arange(len(held)) == index, doses[:, None], held)


def gains_alone(response: Response, doses: Sequence[float], level: float) -> Floats:
    """The outcome with no package, then what each of these doses adds to it alone.

    Each row has the median, and the ends of the interval.
    """
    forecast, tail = response.forecast.for_gains, (1 - level) / 2
    means = forecast.link.inverse(forecast.draws(np.diag(doses)))
    draws = np.vstack([response.forecast.untreated, means - forecast.untreated])
    found = quantiles(draws, 0.5, tail, 1 - tail)
    found[:, 0] = np.r_[response.baseline, response.mean(np.diag(doses)) - response.baseline]
    return found
