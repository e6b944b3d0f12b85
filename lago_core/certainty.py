"""What it costs to be sure: packages chosen for their honest chance of reaching the goal."""

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import require_share
from lago_core.optimum.solve import cheapest, strongest, surest_at
from lago_core.picking import against_goal, lead, optimism
from lago_core.problem import Problem, require_problem
from lago_core.recommendation import Recommendation, described
from lago_core.rules import choose

USUAL_ASSURANCE = 0.9
# The margin depends only weakly on the package's cost, so it settles within a few rounds.
MOST_ROUNDS = 5
# In standard errors: a fifth of a point of chance, or less.
SETTLED = 0.005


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
    margin, found = _margin(problem, start.packages[0], assurance), None
    for _ in range(MOST_ROUNDS):
        solution = cheapest(surface, problem.costs, problem.space, target, sign, margin)
        doses = solution.packages[0] if solution.found[0] else _surest_doses(problem)
        needed = _margin(problem, doses, assurance)
        if lead(problem, doses) >= needed - SETTLED:
            gap = solution.gap[0] if solution.found[0] else np.inf
            best = described(problem, doses, "optimal", gap)
            found = best if found is None or best.cost < found.cost else found
        elif not solution.found[0]:
            break
        if abs(needed - margin) <= SETTLED:
            break
        margin = needed
    return found


def surest(problem: Problem) -> Recommendation:
    """The package whose estimate is the most standard errors beyond the goal, at any cost."""
    doses = _surest_doses(problem)
    return described(problem, doses, "optimal" if lead(problem, doses) >= 0 else "unreachable", 0)


def _margin(problem: Problem, doses: Floats, assurance: float) -> float:
    return max(optimism(problem, doses)[1].quantile(assurance), 0)


def _surest_doses(problem: Problem) -> Floats:
    """Maximise the ratio by Dinkelbach's method. Short of the goal, take the strongest package."""
    surface, sign = against_goal(problem)[None], problem.goal.sign
    doses = strongest(surface, problem.costs, problem.space, sign)[0]
    for _ in range(MOST_ROUNDS):
        # Ten standard errors are as good as certain.
        if not 0 < (margin := lead(problem, doses)) < 10:
            break
        better = surest_at(surface, problem.space, sign, margin)[0]
        if not lead(problem, better) > margin + SETTLED:
            break
        doses = better
    return doses
