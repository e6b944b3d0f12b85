"""What a package does in each period of the horizon."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.forecast.draws import quantiles
from lago_core.packages.problem import Problem, require_problem
from lago_core.trial.memory import IN_TOTAL


@dataclass(frozen=True, eq=False)
class Course:
    """The forecast's `mean` in each of the `periods`, from 1, and its `interval` (2, periods).

    `untreated` and its interval are the mean with no package, which is the same in all.
    """

    periods: Ints
    mean: Floats
    interval: Floats
    untreated: float
    untreated_interval: tuple[float, float]


def outcome_by_period(problem: Problem, package: Mapping[str, float]) -> Course:
    """From a package's first period to the horizon's last, where it has its own `picked` figures.

    A total so far is reached in even steps, or at the start if the trial's totals rose only then.
    """
    require_problem(problem)
    doses = np.array([*problem.predict(package).package.values()])
    packages, tail = packages_by_period(problem, doses), (1 - problem.level) / 2
    periods = np.arange(1, len(packages) + 1)
    own = problem.response.course(packages[:, None], periods)[:, 0]
    draws = np.vstack([own, problem.forecast.draws(0 * doses)])
    figures = problem.forecast.link.inverse(quantiles(draws, 0.5, tail, 1 - tail)).T
    none, low, high = figures[:, -1].tolist()
    return Course(periods, figures[0, :-1], figures[1:, :-1], none, (low, high))


def packages_by_period(problem: Problem, packages: Floats) -> Floats:
    """As they stand in each period of the horizon, which is a new first axis."""
    history, menu = (
        problem.surface.profile and problem.surface.profile.fit.trial.history,
        problem.menu,
    )
    gradual = [
        bool(c.given == IN_TOTAL and history and history.rises_later(c.name))
        for c in menu.components
    ]
    behind = 1 - np.arange(1, menu.horizon + 1) / menu.horizon
    return np.asarray(packages - np.multiply.outer(behind, (packages - menu.held) * gradual))
