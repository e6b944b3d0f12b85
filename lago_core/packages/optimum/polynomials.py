"""One polynomial per component. Coefficients are (degree + 1, ..., components), constant first."""

from collections.abc import Sequence

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages.component import Component
from lago_core.packages.optimum.space import Space


def cost_coefficients(components: Sequence[Component]) -> Floats:
    """(degree + 1, components), with the least degree that is at least 1."""
    costs = [np.trim_zeros(np.asarray(c.cost, float), "b") for c in components]
    table = np.zeros((max(2, *map(len, costs)), len(costs)))
    for index, cost in enumerate(costs):
        table[: len(cost), index] = cost
    return table


def in_variable(coefficients: Floats, space: Space) -> Floats:
    """Polynomials in the doses, rewritten in the space's variables: x^k is u^2k for u = √x."""
    if space.rooted is None:
        return coefficients
    spread = np.zeros((2 * len(coefficients) - 1, *coefficients.shape[1:]))
    spread[::2] = np.where(space.rooted, coefficients, 0)
    spread[: len(coefficients)] += np.where(space.rooted, 0, coefficients)
    while len(spread) > 2 and not spread[-1].any():
        spread = spread[:-1]
    return spread


def evaluate(coefficients: Floats, doses: Floats, space: Space | None = None) -> Floats:
    """By Horner's rule. With a space, the polynomials are in its variables."""
    doses = space.variable(doses) if space else doses
    value = coefficients[-1] * doses
    for coefficient in coefficients[-2:0:-1]:
        value += coefficient
        value *= doses
    return value + coefficients[0]


def combine(f: Floats, g: Floats, price: Floats) -> Floats:
    """`f + price·g`, for polynomials of different degrees."""
    total: Floats = price * g
    if len(f) > len(g):
        total, f = f.copy(), total
    total[: len(f)] += f
    return total


def along(coefficients: Floats, start: Floats, direction: Floats) -> Floats:
    """Each polynomial at the dose `start + t·direction`, as a polynomial in `t`."""
    shifted = coefficients + np.zeros_like(start)
    for done in range(len(shifted)):
        for power in range(len(shifted) - 2, done - 1, -1):
            shifted[power] += start * shifted[power + 1]
    for power in range(1, len(shifted)):
        shifted[power:] *= direction
    return shifted


def lowest(coefficients: Floats, low: Floats, high: Floats, space: Space) -> Floats:
    """The allowed dose between `low` and `high` at which each polynomial is least."""
    if len(coefficients) == 2:
        return np.where(coefficients[1] < 0, high, low)
    candidates = [high]
    for point in turning_points(coefficients):
        below = space.down(np.fmin(np.fmax(space.dose(point), low), high))
        candidates += [below, np.minimum(below + space.step, high)] if space.has_steps else [below]
    best, least = low, evaluate(coefficients, low, space)
    for candidate in candidates:
        value = evaluate(coefficients, candidate, space)
        best, least = np.where(value < least, candidate, best), np.minimum(value, least)
    return best


def turning_points(c: Floats) -> Sequence[Floats] | Floats:
    """Points that include every local minimum. Spare ones, NaN among them, do no harm."""
    with np.errstate(all="ignore"):
        if len(c) == 3:
            return [-c[1] / (2 * c[2])]
        if len(c) == 4:
            # The derivative's root at which it rises, in the form that avoids cancellation.
            root = np.sqrt(np.maximum(c[2] * c[2] - 3 * c[3] * c[1], 0))
            return [np.where(c[2] > 0, -c[1] / (c[2] + root), (root - c[2]) / (3 * c[3]))]
    # The derivative's roots are the eigenvalues of its companion matrix.
    slopes = c[1:].reshape(len(c) - 1, -1).T * np.arange(1, len(c))
    degrees = ((slopes != 0) * np.arange(len(c) - 1)).max(axis=1)
    roots = np.full((len(slopes), len(c) - 2), np.nan)
    for degree in np.unique(degrees[degrees > 0]):
        chosen = slopes[degrees == degree]
        companion = np.tile(np.eye(degree, k=-1), (len(chosen), 1, 1))
        companion[:, 0] = -chosen[:, degree - 1 :: -1] / chosen[:, degree, None]
        roots[degrees == degree, :degree] = np.linalg.eigvals(companion).real
    return roots.T.reshape(len(c) - 2, *c.shape[1:])
