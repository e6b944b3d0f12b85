"""Value for money: what spending on each component adds to a package's outcome."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.effects import Span
from lago_core.forecast.draws import quantiles
from lago_core.packages.problem import Problem

LEVELS = 21


@dataclass(frozen=True)
class Value:
    """The outcome's gain, in the goal's direction, for each unit of money that `dose` costs.

    Both are counted from the component's least dose, with the rest of the package as it is.
    """

    dose: float
    gain: Span


def values_for_money(problem: Problem, package: Floats) -> list[Value | None]:
    """For a component that is bought, at its dose; for another, at the dose of best value.

    None if its dose is fixed, or more of it costs no more.
    """
    forecast, space, sign = problem.forecast.for_gains, problem.space, problem.goal.sign
    own, tail = np.eye(len(package), dtype=bool), (1 - problem.level) / 2
    # (levels, components): the package's own dose, then others across the bounds.
    doses = np.vstack([package, space.nearest(np.linspace(space.lower, space.upper, LEVELS))])
    added = forecast.draws(np.where(own, doses[:, None], package))
    added -= forecast.draws(np.where(own, space.lower, package))
    spent = problem.menu.spent(doses) - problem.menu.spent(space.lower)
    bought = package > space.lower + 1e-9 * space.span
    priced = (spent > 0) & ((np.arange(len(doses))[:, None] == 0) == bought)
    # One slope, the link's at the package, turns every η into outcome. That keeps their order.
    slope = forecast.link.slope(forecast.link(forecast.mean(package)))
    gains = quantiles(sign * slope * added, 0.5, tail, 1 - tail)
    gains /= np.where(priced, spent, 1)[..., None]
    return [
        Value(float(doses[level, index]), Span(*gains[level, index].tolist()))
        if priced[level, index]
        else None
        for index, level in enumerate(np.where(priced, gains[..., 0], -np.inf).argmax(axis=0))
    ]
