"""Recommended packages: cheapest for a goal, best for a budget, cheapest with assurance."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import require_number, require_share
from lago_core.fitting.surface import Surface
from lago_core.packages.goal import Goal
from lago_core.packages.optimum.search import PROVEN_GAP, Solution
from lago_core.packages.optimum.solve import cheapest, most_effective
from lago_core.packages.problem import Prediction, Problem, require_problem
from lago_core.packages.rules import choose


@dataclass(frozen=True, repr=False)
class Recommendation(Prediction):
    """A `Prediction` for a chosen package.

    status: "optimal"; or, when no package reaches `target`, "unreachable" or "shrunk".
    gap: the share by which a better package than this could exist, as far as the search proved.
    """

    status: str
    target: float
    gap: float

    @property
    def proven(self) -> bool:
        """Whether no package is better by more than one part in a million."""
        return self.gap <= PROVEN_GAP

    def __repr__(self) -> str:
        proof = "" if self.proven else f", not proven: gap {self.gap:.2%}"
        return f"{self.status} (target {self.target:.4g}{proof}): {super().__repr__()}"


def recommend(problem: Problem) -> Recommendation:
    """The cheapest package predicted to reach the goal: a global optimum.

    It sits on the boundary, so its chance is one half at best: see `picked` and `sure`. When the
    goal is out of reach, `status` says so and the goal's `unreachable` rule picks the package.
    """
    require_problem(problem)
    return recommend_each(problem, problem.surface[None], np.array([problem.target]))[0]


def recommend_each(problem: Problem, surfaces: Surface, targets: Floats) -> list[Recommendation]:
    """`recommend` for a batch of surfaces, each with its own target."""
    goal = problem.goal
    choice = choose(surfaces, problem.components, targets, goal.sign, goal.unreachable)
    missed = "shrunk" if goal.unreachable == "shrink" else "unreachable"
    results = []
    for index, target in enumerate(targets.tolist()):
        own_goal = Goal(target=target, direction=goal.direction)
        own = replace(problem, surface=surfaces[index], goal=own_goal)
        status = "optimal" if choice.reached[index] else missed
        results.append(described(own, choice.packages[index], status, choice.gap[index]))
    return results


def within_budget(problem: Problem, budget: float) -> Recommendation | None:
    """The package with the best mean among those costing at most `budget`; None if none does.

    Only the goal's direction matters here: an "optimal" package may fall short of the target.
    """
    require_problem(problem)
    require_number("budget", budget)
    solution = most_effective(
        problem.surface[None],
        problem.costs,
        problem.space,
        np.array([budget], float),
        problem.goal.sign,
    )
    return _if_found(problem, solution)


def assured(problem: Problem, assurance: float) -> Recommendation | None:
    """The cheapest package whose one-sided confidence bound at level `assurance` reaches the goal.

    The bound is for a package chosen beforehand; `sure` allows for the picking.
    None if no package within the bounds does. `assurance` is from 0.5 up to, but not including, 1.
    """
    require_problem(problem)
    if assurance != 0.5:
        require_share("assurance", assurance, low=0.5)
    margin = problem.surface.reference.quantile(assurance)
    target, sign = np.array([problem.target]), problem.goal.sign
    solution = cheapest(problem.surface[None], problem.costs, problem.space, target, sign, margin)
    return _if_found(problem, solution)


def _if_found(problem: Problem, solution: Solution) -> Recommendation | None:
    if not solution.found[0]:
        return None
    return described(problem, solution.packages[0], "optimal", solution.gap[0])


def described(problem: Problem, doses: Floats, status: str, gap: float) -> Recommendation:
    prediction = problem.prediction(np.clip(doses, problem.space.lower, problem.space.upper))
    return Recommendation(**vars(prediction), status=status, target=problem.target, gap=float(gap))
