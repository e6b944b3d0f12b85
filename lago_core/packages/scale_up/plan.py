"""Who gets what under one budget, and what that buys."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.errors import LagoError, is_number
from lago_core.forecast.draws import quantiles
from lago_core.lazy import lazy
from lago_core.packages.scale_up import knapsack
from lago_core.packages.scale_up.knapsack import taken
from lago_core.packages.scale_up.options import Options

PRICES = 40


@dataclass(frozen=True, eq=False)
class Offer:
    """The options, less those that leave a center below the `floor`. It holds for any budget."""

    options: Options
    floor: float | None = None

    @lazy
    def short(self) -> Bools:
        """The centers that no package lifts to the floor. Each gets its best."""
        return np.asarray(~self._lifts.any(axis=1))

    @lazy
    def gain(self) -> Floats:
        gain = self.options.gain
        best = gain >= gain.max(axis=1, keepdims=True)
        return np.where(np.where(self.short[:, None], best, self._lifts), gain, -np.inf)

    @lazy
    def least(self) -> float:
        """What the floor takes of the budget."""
        return float(np.where(np.isfinite(self.gain), self.options.cost, np.inf).min(axis=1).sum())

    @lazy
    def curve(self) -> tuple[Floats, Floats, Floats]:
        """Costs up to the most worth spending, their gains, and intervals (2, costs)."""
        cost, gain = self.options.cost, self.gain
        high = float(knapsack.highest_price(cost, gain))
        most = taken(cost, knapsack.at_price(cost, gain, high / knapsack.SPAN)).sum()
        first, last = (
            knapsack.priced(cost, gain, self.least + s * (most - self.least), 12)
            for s in (0.01, 0.99)
        )
        prices = [high, *np.geomspace(float(first), float(last), PRICES), high / knapsack.SPAN]
        choices = [knapsack.at_price(cost, gain, price) for price in prices]
        costs, gains = (np.array([taken(own, c).sum() for c in choices]) for own in (cost, gain))
        return costs, gains, np.transpose([self.interval(choice) for choice in choices])

    def interval(self, choice: Ints) -> Floats:
        """Of the total gain; NaN if the response comes with no uncertainty."""
        problem = self.options.problem
        if problem.response.known:
            return np.full(2, np.nan)
        return quantiles(
            self.options.totals(choice), (1 - problem.level) / 2, (1 + problem.level) / 2
        )

    def plan(self, budget: float) -> "Plan":
        if not is_number(budget) or budget < 0:
            raise LagoError(f"The budget of the scale-up is {budget}. Give a number from 0 up.")
        if budget < self.least * (1 - 1e-12):
            raise LagoError(
                f"Lifting every center to the floor costs {np.ceil(self.least):,.0f}, and the "
                f"budget is {budget:,.0f}. Raise the budget, or lower the floor."
            )
        return Plan(self, budget, *knapsack.solve(self.options.cost, self.gain, budget))

    @lazy
    def _lifts(self) -> Bools:
        allowed, sign = np.isfinite(self.options.gain), self.options.problem.goal.sign
        if self.floor is None:
            return allowed
        return allowed & (sign * (self.options.mean - self.floor) >= -1e-9)


@dataclass(frozen=True, eq=False)
class Plan:
    """`price` is the gain of one more unit of money. No plan of the options exceeds `bound`."""

    offer: Offer
    budget: float
    choice: Ints
    price: float
    bound: float

    @lazy
    def costs(self) -> Floats:
        return taken(self.offer.options.cost, self.choice)

    @lazy
    def gains(self) -> Floats:
        return taken(self.offer.options.gain, self.choice)

    @property
    def cost(self) -> float:
        return float(self.costs.sum())

    @property
    def gain(self) -> float:
        return float(self.gains.sum())

    @property
    def gap(self) -> float:
        return max(1 - self.gain / self.bound, 0) if self.bound > 0 else 0.0

    @lazy
    def interval(self) -> Floats:
        return self.offer.interval(self.choice)

    @lazy
    def doses(self) -> Floats:
        """Each center's package, and what of that is still to give: (2, centers, components)."""
        options = self.offer.options
        found = np.zeros((2, len(self.choice), options.packages.shape[1]))
        for problem, members, *_ in options.kinds:
            offered = options.offered(problem)
            found[:, members] = np.array([offered, offered - offered[0]])[:, self.choice[members]]
        return found.round(10)

    @lazy
    def same_for_all(self) -> tuple[Floats, float]:
        """The best single package that the budget buys for everyone, and its gain."""
        options = self.offer.options
        gains = np.where(options.cost.sum(axis=0) <= self.budget, options.gain.sum(axis=0), -np.inf)
        return options.packages[gains.argmax()], float(gains.max())
