"""What can be had when the goal cannot: where spending stops paying, and the highest goal."""

from dataclasses import replace

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages import searches
from lago_core.packages.problem import Prediction, Problem
from lago_core.packages.searches import Query

HALVINGS = 16


def near_and_best(problem: Problem) -> tuple[Prediction, Prediction]:
    """The near-best package and the closest, whichever rule the goal has."""
    best = searches.closest([problem])
    near = searches.near_best([problem], best)
    return problem.prediction(near.packages[0]), problem.prediction(best.packages[0])


def highest_goal(problem: Problem, chance: float) -> float | None:
    """The most demanding target, or change, that a package reaches with this chance.

    The chance is that of meeting the further goals too. None if no gain has it.
    """
    query = replace(Query.of([problem]), maximised=0)
    query.targets[:, 0] = np.nan
    # Further goals that only just have the chance would leave none for the first.
    chances = [None, chance, *[(1 + chance) / 2] * bool(problem.also)]
    found = [replace(query, chance=own).run() for own in chances]
    packages: Floats = np.vstack([own.packages[own.found] for own in found])
    key = "target" if problem.goal.change is None else "change"

    def reached(value: float) -> bool:
        own = problem.like(goal=replace(problem.goal, gain=None, **{key: value}))  # type: ignore[arg-type]
        return bool((own.meets(packages).all(axis=1) & (own.chance(packages) >= chance)).any())

    none = float(problem.response.baseline)
    easy, hard = np.array([none, problem.target]) - none * (key == "change")
    if not (len(packages) and problem.goal.sign * (hard - easy) > 0 and reached(easy)):
        return None
    # The goal itself may be far beyond the best that is expected, which bounds the answer.
    gain = (problem.goal.sign * (problem.response.mean(packages) - none)).max()
    hard = easy + problem.goal.sign * gain
    for _ in range(HALVINGS):
        middle = (easy + hard) / 2
        easy, hard = (middle, hard) if reached(middle) else (easy, middle)
    return float(easy)
