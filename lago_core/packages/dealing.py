"""Learning packages for a real trial's next stage, each with what its center gives up for it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from lago_core.errors import LagoError, require_type, suggestion
from lago_core.fitting.fit import Fit
from lago_core.fitting.profile import Values
from lago_core.packages.centers import center_problems, centers_of, held
from lago_core.packages.exploring import drawn, learners, learning_packages, require_explore
from lago_core.packages.problem import Problem, require_problem
from lago_core.packages.recommendation import Recommendation, described

LEARNING = "learning"
MAX_SEED = 2**32 - 1


@dataclass(frozen=True, repr=False)
class LearningPackage(Recommendation):
    """A package with the status "learning".

    loss: how much worse the center's mean is predicted to be than under its usual package.
    extra_cost: how much more it costs than that. Either may be negative.
    """

    loss: float
    extra_cost: float


def deal_learning(
    fit: Fit,
    problem: Problem,
    usual: Mapping[str, Recommendation],
    explore: float,
    seed: int = 1,
    period: str | None = None,
    own_level: bool = False,
    new_centers: Mapping[str, Values] | None = None,
) -> dict[str, LearningPackage]:
    """Learning packages for the share `explore` of the centers, drawn at random.

    usual: what `center_packages` gave the centers that are to be treated. The last three arguments
        are those of that call.
    seed: one seed serves a whole trial. The draw also depends on the number of stages so far, so
        that the same centers do not pay for the learning every time.
    """
    require_type("fit", fit, Fit, "fit(trial)")
    require_problem(problem)
    require_type("usual", usual, Mapping, "center_packages(fit, problem)")
    require_explore(explore)
    require_seed(seed)
    centers = centers_of(fit, new_centers, own_level)
    for name, best in usual.items():
        require_type(f"The package of '{name}'", best, Recommendation, "recommend(problem)")
        if name not in centers:
            raise LagoError(f"There is no center '{name}'. {suggestion(str(name), centers)}")
    count = learners(explore, len(usual))
    # A center that has had all that there is to give has nothing left to vary.
    spaces = {
        n: replace(problem.menu, had=held(problem, centers[n])).space for n in centers if n in usual
    }
    names = [
        n
        for n, own in spaces.items()
        if (own.upper > own.lower).any() or own.key == problem.space.key
    ]
    stages = fit.trial.stage or fit.trial.period
    turn = len(stages.levels) - 1 if stages else 0
    learns, places = drawn((len(names),), count, np.random.default_rng([seed, turn]), turn)
    dealt, found = {names[i]: places[i] for i in np.flatnonzero(learns)}, {}
    for problems in center_problems(fit, problem, [centers[name] for name in dealt], period):
        for name, own in problems.items():
            offered = learning_packages(own.menu)
            package = described(own, offered[dealt[name] % len(offered)], LEARNING, np.inf)
            before = own.predict(usual[name].package)
            found[name] = LearningPackage(
                **vars(package),
                loss=problem.goal.sign * (before.picked.mean - package.picked.mean),
                extra_cost=package.cost - before.cost,
            )
    return found


def price_of(packages: Mapping[str, LearningPackage]) -> tuple[float, float]:
    """The loss of the average center among these, and their extra cost in all."""
    losses, extras = np.array([(p.loss, p.extra_cost) for p in packages.values()]).T
    return float(losses.mean()), float(extras.sum())


def require_seed(seed: int) -> None:
    if not isinstance(seed, Integral) or not 0 <= seed <= MAX_SEED:
        raise LagoError(f"seed is {seed}, but must be a whole number from 0 to {MAX_SEED:,}.")
