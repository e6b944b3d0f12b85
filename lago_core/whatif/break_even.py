"""Break-even prices: how far each price can move before the mix changes."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.optimum.solve import cheapest
from lago_core.problem import Problem
from lago_core.whatif.batches import copies

WIDEST_FACTOR = 100.0
CURVED_SHIFT = 0.1
SECTIONS = 6
ROUNDS = 8


@dataclass(frozen=True, eq=False)
class BreakEven:
    """When a component's price is multiplied by `factor`, `package` becomes the cheapest."""

    factor: float
    package: Floats


def break_evens(problem: Problem, optimum: Floats) -> list[tuple[BreakEven | None, ...]]:
    """For each component, the nearest fall and the nearest rise in price that change the mix.

    None where no factor up to `WIDEST_FACTOR` does. With curved costs a continuous dose drifts
    with any change of price, so there the mix has changed once one moves `CURVED_SHIFT` of its range.
    """
    count = len(optimum)
    component = np.repeat(np.arange(count), 2)
    near, far = np.zeros(2 * count), np.tile([-1.0, 1.0], count) * np.log(WIDEST_FACTOR)
    packages = _optima(problem, component, far[:, None])[:, 0]
    rows = np.flatnonzero(_differs(problem, packages, optimum))
    for _ in range(ROUNDS if len(rows) else 0):
        cuts = np.linspace(near[rows], far[rows], SECTIONS + 1, axis=1)
        inner = _optima(problem, component[rows], cuts[:, 1:-1])
        tried = np.concatenate([inner, packages[rows, None]], axis=1)
        first, each = _differs(problem, tried, optimum).argmax(axis=1), np.arange(len(rows))
        near[rows], far[rows] = cuts[each, first], cuts[each, first + 1]
        packages[rows] = tried[each, first]
    found = {int(row): BreakEven(float(np.exp(far[row])), packages[row]) for row in rows}
    return [(found.get(2 * index), found.get(2 * index + 1)) for index in range(count)]


def drifts(problem: Problem) -> bool:
    """Whether the optimum can move by degrees as a price changes, and not only in jumps."""
    curved = len(problem.costs) > 2 or bool(problem.surface.products)
    return curved and not problem.space.stepped.all()


def _optima(problem: Problem, component: np.ndarray, log_factors: Floats) -> Floats:
    """The optimum with each row's component repriced by each factor: (rows, factors, components)."""
    own = np.eye(len(problem.components))[component]
    scale = np.exp(log_factors[..., None] * own[:, None]).reshape(-1, own.shape[1])
    surfaces, targets = copies(problem, len(scale)), np.full(len(scale), problem.target)
    costs = problem.costs[:, None] * scale
    solution = cheapest(surfaces, costs, problem.space, targets, problem.goal.sign)
    return solution.packages.reshape(*log_factors.shape, -1)


def _differs(problem: Problem, packages: Floats, optimum: Floats) -> np.ndarray:
    space = problem.space
    shift = (CURVED_SHIFT if drifts(problem) else 1e-6) * space.span
    return (np.abs(packages - optimum) > np.where(space.stepped, space.step / 2, shift)).any(
        axis=-1
    )
