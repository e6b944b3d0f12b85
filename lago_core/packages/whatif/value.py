"""Value for money: what spending on each component adds to a package's outcome."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.effects import Span, span_of
from lago_core.packages.optimum.polynomials import evaluate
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
    surface, space, sign = problem.surface, problem.space, problem.goal.sign
    own = np.eye(len(package), dtype=bool)
    # (levels, components): the package's own dose, then others across the bounds.
    doses = np.vstack([package, space.nearest(np.linspace(space.lower, space.upper, LEVELS))])
    added = surface.basis(np.where(own, doses[:, None], package))
    added -= surface.basis(np.where(own, space.lower, package))
    spent = evaluate(problem.costs, doses) - evaluate(problem.costs, space.lower)
    bought = package > space.lower + 1e-9 * space.span
    is_own = np.arange(len(doses))[:, None] == 0
    priced = (spent > 0) & (is_own == bought)
    rates = np.where(priced, sign * added @ surface.effects / np.where(priced, spent, 1), -np.inf)

    # One slope, the link's at the package, turns every η into outcome. That keeps their order.
    def gain(rate: Floats, eta: Floats) -> Floats:
        return rate * surface.link.slope(eta)

    found: list[Value | None] = []
    for index, level in enumerate(rates.argmax(axis=0)):
        if priced[level, index]:
            rows = sign * added[level, index] / spent[level, index], surface.basis(package)
            span = span_of(gain, surface, np.array(rows), problem.level)
            found.append(Value(float(doses[level, index]), span))
        else:
            found.append(None)
    return found
