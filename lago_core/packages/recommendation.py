"""Recommended packages: cheapest for a goal, best for a budget, cheapest with assurance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import require_number, require_share, require_type
from lago_core.fitting.surface import Surface
from lago_core.packages import searches
from lago_core.packages.choosing import Choice, choose, shrunk
from lago_core.packages.joint import Query, closest
from lago_core.packages.optimum.search import PROVEN_GAP, Solution
from lago_core.packages.optimum.solve import cheapest
from lago_core.packages.problem import Picked, Prediction, Problem, require_problem

USUAL_ASSURANCE = 0.9
UNSURE = "unsure"


@dataclass(frozen=True, repr=False)
class Recommendation(Prediction):
    """A `Prediction` for a chosen package.

    status: "optimal"; or, when no package reaches `target`, "unreachable" or "shrunk".
    gap: the share by which a better package than this could exist, as far as the search proved.
        It is infinite after a search among draws that could not try every package.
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
    return recommend_each([problem], problem.surface[None])[0]


def recommend_each(problems: Sequence[Problem], surfaces: Surface) -> list[Recommendation]:
    """`recommend` for problems that differ only in their surfaces, which are also given as one."""
    first, goal = problems[0], problems[0].goal
    if not first.plain:
        choice = _under_rules(problems)
    elif not first.response.exact:
        choice = _by_forecast(problems)
    else:
        targets = np.array([problem.target for problem in problems])
        choice = choose(surfaces, first.menu, targets, goal.sign, goal.unreachable)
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
        best.packages[short] = searches.likeliest_each([problems[i] for i in short], assurance)
    return [
        described(problem, best.packages[i], UNSURE if i in short else "optimal", best.gap[i])
        for i, problem in enumerate(problems)
    ]


def _under_rules(problems: Sequence[Problem]) -> Choice:
    solution = Query.of(problems).run()
    packages, reached = solution.packages.copy(), solution.found
    if short := np.flatnonzero(~reached).tolist():
        packages[short] = closest([problems[index] for index in short])[0]
    for index in short:
        problem, met = problems[index], problems[index].meets(packages[index])
        reached[index] = met.all()
        if not met[0] and problem.goal.unreachable == "shrink":
            best, target = packages[index, None], problem.targets[:1]
            packages[index] = shrunk(
                problem.response.expected, problem.menu, best, target, problem.goal.sign
            )[0]
    return Choice(packages, reached, np.where(reached, solution.gap, 0))


def _by_forecast(problems: Sequence[Problem]) -> Choice:
    first = problems[0]
    alone = len(problems) == 1 and not first.surface.profile.listed
    solution = searches.optimum(first) if alone else searches.optima(problems)
    packages, reached, sign = solution.packages.copy(), solution.found, first.goal.sign
    if short := np.flatnonzero(~reached).tolist():
        missing = [problems[index] for index in short]
        packages[short] = (
            searches.strongest(first, sign) if alone else searches.strongest_each(missing)
        )
    for index in short:
        problem, best = problems[index], packages[index]
        reached[index] = sign * (problem.forecast.mean(best) - problem.target) > 0
        if not reached[index] and first.goal.unreachable == "shrink":
            target = np.array([problem.target])
            packages[index] = shrunk(problem.forecast, first.menu, best[None], target, sign)[0]
    return Choice(packages, reached, np.where(reached, solution.gap, 0))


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
    return _if_found(problem, searches.cheapest_with_chance(problem, assurance))


def surest(problem: Problem) -> Recommendation:
    """The package with the best chance, at any cost."""
    best = searches.strongest(problem, problem.goal.sign)
    # If the strongest has the chance c, a likelier one leads the goal by more at that quantile.
    rival = searches.likeliest(problem, float(np.clip(problem.chance(best), 0.01, 0.99)))
    doses = max(best, rival, key=lambda doses: float(problem.chance(doses)))
    return described(
        problem, doses, "optimal" if problem.chance(doses) >= 0.5 else "unreachable", 0
    )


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
    if not problem.response.exact:
        return sure(problem, assurance)
    margin = problem.surface.reference.quantile(assurance)
    if not problem.plain:
        return _if_found(problem, replace(Query.of([problem]), margin=float(margin)).run())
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
