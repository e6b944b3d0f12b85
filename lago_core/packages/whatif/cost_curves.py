"""Cost polynomials from what a planner knows: prices, economies of scale, quotes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from lago_core.arrays import Floats
from lago_core.errors import LagoError, are_numbers
from lago_core.packages.component import Component


@dataclass(frozen=True)
class ScaleEconomy:
    """A fixed cost plus a unit price that falls by the share `discount` at `cheapest_at`.

    The marginal cost is a parabola with its lowest point there, so the total is a cubic.
    """

    fixed: float
    price: float
    discount: float
    cheapest_at: float

    @classmethod
    def of(cls, cost: Sequence[float], top: float) -> "ScaleEconomy | None":
        """The shape of a polynomial, if it has one. A straight line is cheapest at `top`."""
        fixed, price, square, cube, *higher = [*cost, 0.0, 0.0, 0.0]
        if not any([square, cube, *higher]):
            return cls(fixed, price, 0.0, top if top > 0 else 1.0)
        if any(higher) or not (price > 0 > square and cube > 0):
            return None
        # The marginal cost price + 2·square·x + 3·cube·x² is least at its vertex.
        cheapest_at = -square / (3 * cube)
        discount = round(-square * cheapest_at / price, 9)
        return cls(fixed, price, discount, cheapest_at) if discount <= 1 else None

    @property
    def back_at(self) -> float:
        """The dose at which a unit costs its starting price again."""
        return 2 * self.cheapest_at

    @property
    def cost(self) -> tuple[float, ...]:
        if not self.discount:
            return self.fixed, self.price
        if self.cheapest_at <= 0:
            raise LagoError("The dose at which a unit is cheapest must be above 0. Raise it.")
        square = -self.price * self.discount / self.cheapest_at
        return _tidy([self.fixed, self.price, square, -square / (3 * self.cheapest_at)])


def cost_through(quotes: Sequence[tuple[float, float]]) -> tuple[float, ...]:
    """The polynomial through up to four (dose, cost) quotes; for more, the closest cubic."""
    if not all(map(are_numbers, quotes)):
        raise LagoError("Each quote needs a dose and a cost, as numbers. Complete or remove it.")
    distinct = len({dose for dose, _ in quotes})
    if distinct < 2:
        raise LagoError("A cost curve needs quotes for at least two different doses. Add one.")
    doses, costs = np.array(quotes, float).T
    coefficients = Polynomial.fit(doses, costs, min(distinct - 1, 3)).convert().coef
    reach = np.abs(coefficients) * np.abs(doses).max() ** np.arange(len(coefficients))
    return _tidy(np.where(reach > 1e-10 * reach.max(), coefficients, 0).tolist())


def with_coefficient(cost: Sequence[float], power: int, value: float) -> tuple[float, ...]:
    """The polynomial with one coefficient replaced, and the others exactly as they were."""
    changed = [*cost, *[0.0] * (max(power, 1) + 1 - len(cost))]
    changed[power] = value
    return _trimmed(changed)


def marginal_cost(component: Component, doses: Floats) -> Floats:
    return Polynomial(component.cost).deriv()(doses)


def falling_range(component: Component) -> tuple[float, float] | None:
    """The span of allowed doses over which more costs less, if there is one."""
    count = min(component.count(component.step), 100_001) if component.step else 2001
    doses = np.linspace(component.lower, component.upper, count)
    costs = component.cost_of(doses)
    falls = np.flatnonzero(np.diff(costs) < -1e-12 * np.abs(costs).max())
    return (float(doses[falls[0]]), float(doses[falls[-1] + 1])) if len(falls) else None


def _tidy(coefficients: Sequence[float]) -> tuple[float, ...]:
    return _trimmed([float(f"{value:.12g}") for value in coefficients])


def _trimmed(coefficients: list[float]) -> tuple[float, ...]:
    while len(coefficients) > 2 and not coefficients[-1]:
        coefficients.pop()
    return tuple(coefficients)
