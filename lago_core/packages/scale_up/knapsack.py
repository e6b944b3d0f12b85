"""One option for each center within one budget: a multiple-choice knapsack.

At a price on money, each center takes the option with the most gain less price times cost. Arrays
are (..., centers, options). An option that a center cannot have has a gain of −∞.
"""

from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats, Ints

HALVINGS = 26
# Prices are looked for over this factor, below the highest at which anything is bought.
SPAN = 1e9
# Closer than this to the bound, a plan is not improved on.
ENOUGH = 5e-4
MOST_OPEN, MOST_STATES = 120, 1500


class Solved(NamedTuple):
    """`price` is the gain of one more unit of money. No plan gains more than `bound`."""

    choice: Ints
    price: float
    bound: float


def taken(values: Floats, choice: Ints) -> Floats:
    """Each center's value under its choice."""
    values = np.broadcast_to(values, (*choice.shape, values.shape[-1]))
    return np.take_along_axis(values, choice[..., None], axis=-1)[..., 0]


def at_price(cost: Floats, gain: Floats, price: Floats | float) -> Ints:
    return np.asarray(
        (gain - np.asarray(price, gain.dtype)[..., None, None] * cost).argmax(axis=-1)
    )


def highest_price(cost: Floats, gain: Floats) -> Floats:
    """Above it, every center takes its cheapest option."""
    least = np.where(np.isfinite(gain), cost, np.inf).argmin(axis=-1)
    more, extra = gain - taken(gain, least)[..., None], cost - taken(cost, least)[..., None]
    rate = np.maximum(more, 0) / np.where(extra > 0, extra, np.inf)
    return np.asarray(2 * rate.max(axis=(-2, -1), initial=1e-30))


def priced(cost: Floats, gain: Floats, budget: float, halvings: int = HALVINGS) -> Floats:
    """The lowest price at which the centers' choices keep within the budget."""
    high = highest_price(cost, gain)
    low = high / SPAN
    for _ in range(halvings):
        middle = np.sqrt(low) * np.sqrt(high)
        fits = taken(cost, at_price(cost, gain, middle)).sum(axis=-1) <= budget
        low, high = np.where(fits, low, middle), np.where(fits, middle, high)
    return high


def solve(cost: Floats, gain: Floats, budget: float) -> Solved:
    """The budget must pay for every center's cheapest option."""
    price = float(priced(cost, gain, budget))
    choice = at_price(cost, gain, price)
    net = gain - price * cost
    bound = float(net.max(axis=1).sum() + price * budget)
    if price < 2 * highest_price(cost, gain) / SPAN:
        return Solved(choice, 0.0, float(taken(gain, choice).sum()))
    choice = _filled(cost, gain, choice, budget)
    if bound - taken(gain, choice).sum() > ENOUGH * abs(bound):
        choice, proven = _improved(
            cost, gain, net.max(axis=1)[:, None] - net, choice, budget, bound
        )
        bound = float(taken(gain, choice).sum()) if proven else bound
    return Solved(choice, price, bound)


def _filled(cost: Floats, gain: Floats, choice: Ints, budget: float) -> Ints:
    """Spend what is left, on the changes that gain most for their money."""
    choice = choice.copy()
    for _ in range(MOST_OPEN):
        left = budget - taken(cost, choice).sum()
        more, extra = gain - taken(gain, choice)[:, None], cost - taken(cost, choice)[:, None]
        rate = np.where((more > 0) & (extra <= left), more / np.maximum(extra, 1e-300), 0)
        best = rate.argmax(axis=1)
        if not len(order := np.flatnonzero(taken(rate, best) > 0)):
            break
        order = order[np.argsort(-taken(rate, best)[order], kind="stable")]
        order = order[: max((taken(extra, best)[order].cumsum() <= left).sum(), 1)]
        choice[order] = best[order]
    return choice


def _improved(
    cost: Floats, gain: Floats, loss: Floats, choice: Ints, budget: float, bound: float
) -> tuple[Ints, bool]:
    """Add up the undecided centers' options, keeping the sums that no other beats.

    A better plan's `loss`, at the price, is less than this plan's distance from the bound. It is
    proven best if no center and no sum had to be left out.
    """
    now, room = taken(gain, choice).sum(), bound - taken(gain, choice).sum()
    usable = (loss < room) | (np.arange(cost.shape[1]) == choice[:, None])
    undecided = np.flatnonzero(usable.sum(axis=1) > 1)
    undecided = undecided[np.argsort(np.partition(loss[undecided], 1)[:, 1], kind="stable")]
    proven, undecided = len(undecided) <= MOST_OPEN, undecided[:MOST_OPEN]
    rest = np.ones(len(choice), bool)
    rest[undecided] = False
    sums = np.array([[taken(own, choice)[rest].sum()] for own in (cost, gain, loss)])
    steps = []
    for center in undecided[::-1]:
        options = np.flatnonzero(usable[center])
        added = np.array([own[center, options] for own in (cost, gain, loss)])
        sums = (sums[:, :, None] + added[:, None]).reshape(3, -1)
        kept = np.flatnonzero((sums[2] <= room * (1 + 1e-9)) & (sums[0] <= budget))
        kept = kept[np.lexsort([-sums[1, kept], sums[0, kept]])]
        kept = kept[np.diff(np.maximum.accumulate(sums[1, kept]), prepend=-np.inf) > 0]
        if len(kept) > MOST_STATES:
            proven, kept = False, kept[np.argsort(sums[2, kept], kind="stable")[:MOST_STATES]]
        if not len(kept):
            return choice, proven
        sums = sums[:, kept]
        steps.append((center, options, kept))
    if sums[1, state := int(sums[1].argmax())] > now:
        choice = choice.copy()
        for center, options, kept in reversed(steps):
            state, option = divmod(int(kept[state]), len(options))
            choice[center] = options[option]
    return choice, proven
