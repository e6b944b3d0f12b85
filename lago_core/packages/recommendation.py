"""Recommended packages: cheapest for a goal, best for a budget, cheapest with assurance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import require_number, require_share, require_type
from lago_core.packages import searches
from lago_core.packages.choosing import Choice, shrunk
from lago_core.packages.optimum.search import PROVEN_GAP, Solution
from lago_core.packages.problem import Picked, Prediction, Problem, require_problem
from lago_core.packages.searches import Query

USUAL_ASSURANCE = 0.9
UNSURE = "unsure"


@dataclass(frozen=True, repr=False)
class Recommendation(Prediction):
    """A `Prediction` for a chosen package.

    status: "optimal"; or, when no package reaches `target`, "unreachable" or "shrunk".
    gap: the share by which a better package than this could exist, as far as the search proved.
        It is infinite after a search among draws that could not try every package. A goal is
        surely out of reach only if the answer is `proven`.
    """

    status: str
    target: float
    gap: float

    @property
    def proven(self) -> bool:
        """Whether no package is better by more than one part in a million."""
        return self.gap <= PROVEN_GAP

    def __repr__(self) -> str:
        gap = f": gap {self.gap:.2%}" if np.isfinite(self.gap) else ""
        proof = "" if self.proven else f", not proven{gap}"
        return f"{self.status} (target {self.target:.4g}{proof}): {super().__repr__()}"


def recommend(problem: Problem) -> Recommendation:
    """The cheapest package that is expected to reach the goal.

    It sits on the boundary, so its chance is about one half: see `sure`. When the goal is out of
    reach, `status` says so and the goal's `unreachable` rule picks the package. With further goals
    it meets as many as it can in their order, and comes closest on the next.
    """
    require_problem(problem)
    return recommend_each([problem])[0]


def recommend_each(problems: Sequence[Problem]) -> list[Recommendation]:
    """`recommend` for problems that differ only in their center."""
    first, goal = problems[0], problems[0].goal
    solution = searches.optimum(first) if len(problems) == 1 else Query.of(problems).run()
    choice = Choice(solution.packages, solution.found, solution.gap)
    if short := [problems[index] for index in np.flatnonzero(~solution.found).tolist()]:
        best = searches.closest(short)
        met = np.array([own.meets(doses) for own, doses in zip(short, best.packages, strict=True)])
        for row in np.flatnonzero(~met[:, 0] & (goal.unreachable == "shrink")).tolist():
            own, doses = short[row], best.packages[row, None]
            best.packages[row] = shrunk(
                own.response.expected, own.menu, doses, own.targets[:1], goal.sign
            )[0]
        if goal.unreachable == "near-best":
            best = searches.near_best(short, best)
        choice = Choice.of(solution, best, np.asarray(met.all(axis=1)))
    missed = "shrunk" if goal.unreachable == "shrink" else "unreachable"
    return [
        described(problem, doses, "optimal" if reached else missed, gap)
        for problem, doses, reached, gap in zip(
            problems, choice.packages, choice.reached, choice.gap, strict=True
        )
    ]


def sure_each(problems: Sequence[Problem], assurance: float) -> list[Recommendation]:
    """`sure` for each. Where no package is, the surest, with the status "unsure"."""
    best = replace(Query.of(problems), chance=assurance).run()
    if short := np.flatnonzero(~best.found).tolist():
        own = searches.likeliest([problems[index] for index in short], assurance)
        best.packages[short], best.gap[short] = own.packages, np.maximum(best.gap[short], own.gap)
    return [
        described(problem, best.packages[i], UNSURE if i in short else "optimal", best.gap[i])
        for i, problem in enumerate(problems)
    ]


def picked(problem: Problem, package: Prediction) -> Picked:
    """What the forecast expects of a package. That depends on the data and the doses alone."""
    require_problem(problem)
    require_type("package", package, Prediction, "recommend(problem)")
    return problem.predict(package.package).picked


def sure(problem: Problem, assurance: float = USUAL_ASSURANCE) -> Recommendation | None:
    """The cheapest package whose chance of reaching the goal is `assurance`; None if none is.

    `assurance` is from 0.5 up to, but not including, 1.
    """
    require_problem(problem)
    require_assurance(assurance)
    if problem.response.known:
        return None
    return _if_found(problem, replace(Query.of([problem]), chance=assurance).run())


def surest(problem: Problem) -> Recommendation:
    """The package with the best chance, at any cost."""
    likeliest = replace(Query.free([problem], len(problem.goals)), chance=0.5).run()
    # Where the draws cannot tell them apart, as far from the goal, the strongest is the better bet.
    rivals = [searches.strongest(problem, problem.goal.sign), *likeliest.packages[likeliest.found]]
    doses = max(rivals, key=lambda doses: float(problem.chance(doses)))
    status = "optimal" if problem.chance(doses) >= 0.5 else "unreachable"
    return described(problem, doses, status, likeliest.gap[0])


def require_assurance(assurance: float) -> None:
    if assurance != 0.5:
        require_share("assurance", assurance, low=0.5)


def within_budget(problem: Problem, budget: float) -> Recommendation | None:
    """The package with the best mean among those costing at most `budget`; None if none does.

    Only the goal's direction matters here: an "optimal" package may fall short of the target.
    Further goals are met, in their order, as far as the budget allows.
    """
    require_problem(problem)
    require_number("budget", budget)
    return _if_found(problem, searches.most_effective(problem, np.array([budget], float)))


def assured(problem: Problem, assurance: float) -> Recommendation | None:
    """The cheapest package whose one-sided confidence bound at level `assurance` reaches the goal.

    The bound is for a package chosen beforehand, so prefer `sure`. Under an averaged forecast the
    two are one.
    None if no package within the bounds does. `assurance` is from 0.5 up to, but not including, 1.
    """
    require_problem(problem)
    require_assurance(assurance)
    if problem.response.known or not problem.response.exact:
        return sure(problem, assurance)
    margin = problem.surface.reference.quantile(assurance)
    return _if_found(problem, replace(Query.of([problem]), margin=float(margin)).run())


def _if_found(problem: Problem, solution: Solution) -> Recommendation | None:
    if not solution.found[0]:
        return None
    return described(problem, solution.packages[0], "optimal", solution.gap[0])


def described(problem: Problem, doses: Floats, status: str, gap: float) -> Recommendation:
    prediction = problem.prediction(np.clip(doses, problem.space.lower, problem.space.upper))
    return Recommendation(**vars(prediction), status=status, target=problem.target, gap=float(gap))
