"""What it costs to be sure: packages chosen for their honest chance of reaching the goal."""

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import require_share
from lago_core.packages.optimum.solve import cheapest, strongest, surest_at
from lago_core.packages.picking import against_goal, lead, optimism
from lago_core.packages.problem import Problem, require_problem
from lago_core.packages.recommendation import Recommendation, described
from lago_core.packages.rules import choose

USUAL_ASSURANCE = 0.9
# Two are usual.
MOST_ROUNDS = 7
# In standard errors: under half a point of chance.
SETTLED = 0.02


def sure(problem: Problem, assurance: float = USUAL_ASSURANCE) -> Recommendation | None:
    """The cheapest package whose chance, as `picked` gives it, is `assurance`; None if none is.

    `assurance` is from 0.5 up to, but not including, 1.
    """
    require_problem(problem)
    if assurance != 0.5:
        require_share("assurance", assurance, low=0.5)
    surface, sign, target = (
        against_goal(problem)[None],
        problem.goal.sign,
        np.array([problem.target]),
    )
    start = choose(surface, problem.components, target, sign, "best")
    if not start.reached[0]:
        return None
    # Find the margin that the package picked with it needs. That need changes little with the
    # margin and the cost, so a first guess at the plain optimum's cost is already close.
    guess = problem.surface.reference.quantile(assurance) + 0.5
    margin, found = _margin(problem, start.packages[0], assurance, guess), None
    for _ in range(MOST_ROUNDS):
        solution = cheapest(surface, problem.costs, problem.space, target, sign, margin)
        doses = solution.packages[0] if solution.found[0] else _surest_doses(problem)
        needed = _margin(problem, doses, assurance)
        if lead(problem, doses) >= needed - SETTLED:
            best = described(
                problem, doses, "optimal", solution.gap[0] if solution.found[0] else np.inf
            )
            found = best if found is None or best.cost < found.cost else found
        elif not solution.found[0]:
            break
        if abs(needed - margin) <= SETTLED:
            break
        margin = needed + (needed > margin) * SETTLED / 2
    # A chance can jump from one package to the next, and the rounds then never settle.
    if found is None and lead(problem, doses := _surest_doses(problem)) >= _margin(
        problem, doses, assurance
    ):
        return described(problem, doses, "optimal", np.inf)
    return found


def surest(problem: Problem) -> Recommendation:
    """The package whose estimate is the most standard errors beyond the goal, at any cost."""
    doses = _surest_doses(problem)
    return described(problem, doses, "optimal" if lead(problem, doses) >= 0 else "unreachable", 0)


def _margin(problem: Problem, doses: Floats, assurance: float, at: float | None = None) -> float:
    return max(optimism(problem, doses, at).of_goal.quantile(assurance), 0)


def _surest_doses(problem: Problem) -> Floats:
    """Maximise the ratio by Dinkelbach's method. Short of the goal, take the strongest package."""
    surface, sign = against_goal(problem)[None], problem.goal.sign
    doses = strongest(surface, problem.costs, problem.space, sign)[0]
    for _ in range(MOST_ROUNDS):
        # Ten standard errors are as good as certain.
        if not 0 < (margin := lead(problem, doses)) < 10:
            break
        better = surest_at(surface, problem.space, sign, margin)[0]
        gain = lead(problem, better) - margin
        doses = better if gain > 0 else doses
        if not gain > SETTLED:
            break
    return doses
