"""What a recommendation rests on: the answer among the draws in which an assumption holds."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats
from lago_core.forecast.assumptions import Assumption
from lago_core.packages.climbing import scattered
from lago_core.packages.problem import Problem
from lago_core.packages.recommendation import Recommendation, recommend
from lago_core.packages.whatif.shapes import MATERIAL

# Fewer draws give no steady answer, and the data then speak against the assumption anyway.
LEAST_DRAWS = 50
# A shift of so many Monte Carlo errors is the assumption's doing, and not the choice of draws.
CLEAR = 3
# The answer changes if its cost does by this share.
DEARER = 0.1
# Of the package's gain.
TRIFLE = 0.02
MOST_SEARCHED, MOST_LISTED, LEVELS = 10, 5, 9
# No choice of doses settles these.
TAKE_TIME = ("time", "memory")


@dataclass(frozen=True, eq=False)
class Supposed:
    """If the assumption holds: the `answer`, and the `mean` and `gain` of today's package."""

    assumption: Assumption
    answer: Recommendation
    mean: float
    gain: float
    shift: float
    """Of today's package against the goal, from where all the draws have it."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two packages, and what the first adds to the second if an assumption holds, and if not."""

    packages: Floats
    if_so: float
    if_not: float


def resting_on(problem: Problem, best: Recommendation) -> list[Supposed]:
    """The assumptions that change the answer, the likeliest and largest changes first."""
    doses, found = np.array([*best.package.values()]), []
    gain = best.mean - float(problem.response.baseline)
    for assumption in _clear(problem, doses)[:MOST_SEARCHED]:
        own = problem.like(problem.response.supposing(assumption.holds))
        answer, mean = recommend(own), float(own.response.mean(doses))
        shift = (mean - own.target) - (best.mean - best.target)
        moved = abs(shift) / max(abs(gain), 1e-300)
        size = max(min(moved, 1) * DEARER / MATERIAL, _apart(answer, best))
        both = np.array([doses, [*answer.package.values()]])
        if size >= DEARER and _own_shift(problem, own, assumption, both) > TRIFLE * abs(gain):
            supposed = Supposed(
                assumption, answer, mean, mean - float(own.response.baseline), shift
            )
            found.append((size * assumption.after**0.5, supposed))
    listed: list[Supposed] = []
    for _, supposed in sorted(found, key=lambda pair: -pair[0]):
        if not any(_repeats(supposed, other) for other in listed):
            listed.append(supposed)
    return listed[:MOST_LISTED]


def settling(problem: Problem, best: Recommendation, assumption: Assumption) -> Comparison | None:
    """The two allowed packages, or one and none, whose difference tells most of an assumption."""
    if assumption.question in TAKE_TIME:
        return None
    doses, names = np.array([*best.package.values()]), problem.surface.components
    if assumption.component:
        pool = _varied(problem, doses)[names.index(assumption.component)]
    else:
        pool = np.vstack([doses, problem.menu.least, scattered(problem.space, 40)])
    pool = np.unique(pool[problem.menu.allows(pool)], axis=0)
    pool = np.vstack([0 * doses, pool]) if not assumption.component else pool
    if len(pool) < 2:
        return None
    means, holds = problem.forecast.link.inverse(problem.forecast.draws(pool)), assumption.holds
    if_so, if_not = (np.median(means[:, own], axis=1) for own in (holds, ~holds))
    covariance, apart = np.cov(means), if_so - if_not
    variance = np.add.outer(np.diag(covariance), np.diag(covariance)) - 2 * covariance
    # A stage has noise of its own, or two packages that are nearly the same would do.
    telling = np.subtract.outer(apart, apart) ** 2 / (variance + variance.mean() + 1e-300)
    if not telling.any():
        return None
    pair = np.array(np.unravel_index(telling.argmax(), telling.shape))
    first, second = pair[np.argsort(-(pool[pair] / problem.space.span).sum(axis=1))]
    gains = (float(own[first] - own[second]) for own in (if_so, if_not))
    return Comparison(pool[[first, second]], *gains)


def _apart(one: Recommendation, other: Recommendation) -> float:
    """The share by which their costs differ, plus 1 if only one of them reaches the goal."""
    dearer = abs(one.cost - other.cost) / max(abs(one.cost), abs(other.cost), 1e-300)
    return dearer + (one.status != other.status)


def _repeats(one: Supposed, other: Supposed) -> bool:
    """Whether it answers the same kind of question, and comes to the same."""
    alike = np.sign(one.shift) == np.sign(other.shift) and _apart(one.answer, other.answer) < DEARER
    return alike and one.assumption.question == other.assumption.question


def _clear(problem: Problem, doses: Floats) -> list[Assumption]:
    """Those that clearly shift the outcome of packages like this one, the weightiest first."""
    if not (assumptions := [a for a in problem.response.assumptions if _arises(problem, a)]):
        return []
    pool = np.vstack([doses, *_varied(problem, doses)])
    leads = problem.judged.draws(pool) - problem.goal_in_draws
    middle, sd, found = np.median(leads, axis=1), leads.std(axis=1), []
    for own in assumptions:
        if LEAST_DRAWS <= (count := int(own.holds.sum())) < len(own.holds):
            shift = np.abs(np.median(leads[:, own.holds], axis=1) - middle)
            # Of a median, from draws that come in pairs of one model.
            error = sd * np.sqrt(np.pi * (1 / count - 1 / len(own.holds)))
            if (shift > CLEAR * error).any():
                found.append((own.after**0.5 * (shift[0] + shift.mean()), own))
    return [own for _, own in sorted(found, key=lambda pair: -pair[0])]


def _varied(problem: Problem, doses: Floats) -> Floats:
    """One dose at a time runs through its range: (components, levels, package)."""
    space, own = problem.space, np.eye(len(doses), dtype=bool)[:, None]
    return np.where(own, space.nearest(np.linspace(space.lower, space.upper, LEVELS)), doses)


def _arises(problem: Problem, assumption: Assumption) -> bool:
    """A dose that is given or not has no shape, and one within those tried has no beyond."""
    if assumption.question not in ("shape", "beyond"):
        return True
    own = problem.components[problem.surface.components.index(assumption.component)]
    if assumption.question == "beyond":
        return own.upper > assumption.most
    return own.upper > (own.step or 0)


def _own_shift(problem: Problem, supposed: Problem, of: Assumption, packages: Floats) -> float:
    """The most by which it changes what its own component adds to these packages.

    Components tend to share a shape, so one that hardly counts could else seem to matter.
    """
    if not of.component:
        return np.inf
    own = np.array(problem.surface.components) == of.component
    without = np.where(
        own, np.minimum(packages, of.most if of.question == "beyond" else 0), packages
    )
    now, then = (p.response.mean(packages) - p.response.mean(without) for p in (problem, supposed))
    return float(np.abs(then - now).max())
