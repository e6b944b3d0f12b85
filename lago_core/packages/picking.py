"""Honest chances for a package that was picked from the same data that judge it.

The search buys the components whose effects were most overestimated, so the winner's prediction is
too good (Andrews, Kitagawa and McCloskey 2024). We measure by how much, in standard errors, by a
parametric bootstrap of the picking itself. docs/validation.md shows how often the results are true.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from lago_core.arrays import Floats
from lago_core.errors import require_type
from lago_core.fitting.reference import Reference
from lago_core.fitting.surface import Surface
from lago_core.packages.problem import Prediction, Problem, require_problem
from lago_core.packages.recommendation import Recommendation
from lago_core.packages.rivals import rivals

# Beyond this lead a package is sure whatever is picked.
MOST_MARGIN = 8.0


@dataclass(frozen=True, repr=False)
class Picked:
    """A package's mean outcome, its interval, and its chance of truly reaching the goal.

    All allow for the package having been picked from these data. For a goal that is a change, the
    chance is that of the true change.
    """

    mean: float
    interval: tuple[float, float]
    chance: float

    def __repr__(self) -> str:
        percent = round(100 * self.chance)
        chance = {0: "under 1", 100: "over 99"}.get(percent, percent)
        return (
            f"mean {self.mean:.4g}, interval {self.interval[0]:.4g} to {self.interval[1]:.4g}, "
            f"chance of reaching the goal: {chance}%"
        )


@dataclass(frozen=True)
class Optimism:
    """By how many of its standard errors the picked package's η is too good.

    That is `(bias + spread·Z) / sqrt(χ²(f)/f)`: a noncentral t, or with no bias the usual one.
    """

    bias: float
    spread: float
    reference: Reference

    def quantile(self, probability: float) -> float:
        if (freedom := self.reference.freedom) is None:
            return self.bias + self.spread * self.reference.quantile(probability)
        return self.spread * float(special.nctdtrit(freedom, self.bias / self.spread, probability))

    def below(self, lead: float) -> float:
        if (freedom := self.reference.freedom) is None:
            return float(special.ndtr((lead - self.bias) / self.spread))
        chance = special.nctdtr(freedom, self.bias / self.spread, lead / self.spread)
        # The function gives up only far out in a tail.
        return float(lead > self.bias if np.isnan(chance) else chance)


def picked(problem: Problem, package: Prediction) -> Picked:
    """What to expect of a package that `recommend`, `sure` or `within_budget` picked.

    Its own `mean`, `interval` and `confidence` hold for a package that was chosen beforehand. With
    one component, or a clear winner, there is no difference. Nor is there for a package from
    `predict` that is far from the best at its cost.
    """
    require_problem(problem)
    require_type("package", package, Prediction, "recommend(problem)")
    surface, sign, tail = problem.surface, problem.goal.sign, (1 + problem.level) / 2
    doses = np.array([problem.predict(package.package).package[n] for n in surface.components])
    of_mean, of_goal, least = optimism(
        problem, doses, typed=not isinstance(package, Recommendation)
    )
    eta, se = float(surface.eta(doses)), float(surface.se(doses))
    # Ties are the worst case only on the flattered side. On the other, a clear winner is.
    discounts = np.array([of_mean.quantile(0.5), of_mean.quantile(tail), least.quantile(1 - tail)])
    mean, *limits = surface.link.inverse(eta - sign * se * discounts).tolist()
    return Picked(mean, (min(limits), max(limits)), of_goal.below(lead(problem, doses)))


def lead(problem: Problem, doses: Floats) -> float:
    """By how many standard errors the package's estimate is beyond the goal."""
    surface = against_goal(problem)
    beyond = problem.goal.sign * (surface.eta(doses) - surface.link(problem.target))
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.clip(np.nan_to_num(beyond / surface.se(doses), nan=np.inf), -1e6, 1e6))


def against_goal(problem: Problem) -> Surface:
    """The surface with the standard errors of `η − link(target)`."""
    kept = _kept_errors(problem)
    return replace(problem.surface, covariance=problem.surface.covariance * np.outer(kept, kept))


def _kept_errors(problem: Problem) -> Floats:
    """How much of each effect's error counts in `η − link(target)`.

    A target that is a change moves with η₀, the estimate with no doses, at the rate
    `slope(η₀) / slope(link(target))`. So that much of η₀'s error cancels (the delta method).
    """
    surface, link = problem.surface, problem.surface.link
    kept, goal = np.ones(len(surface.effects)), link(problem.target)
    if problem.goal.is_relative(surface) and np.isfinite(goal):
        kept[0] -= link.slope(surface.effects[0]) / link.slope(goal)
    return kept


class Optimisms(NamedTuple):
    """Under near ties, in the mean and against the goal; and if the estimates are the truth."""

    of_mean: Optimism
    of_goal: Optimism
    least: Optimism


def optimism(
    problem: Problem, doses: Floats, margin: float | None = None, typed: bool = False
) -> Optimisms:
    """The optimism of a package that was picked like this one.

    The cheapest package that leads the goal by some margin is the best at its cost for that margin.
    So by default its own lead is the `margin`, whichever function returned it.
    A `typed` package may have been read off the same estimates. It counts as picked if it is the
    best at its cost, and less so the further it trails that one.
    """
    surface, kept = problem.surface, _kept_errors(problem)
    margin = float(np.clip(lead(problem, doses) if margin is None else margin, 0, MOST_MARGIN))
    found = rivals(problem, doses, margin * (margin > 1e-6), against_goal(problem).covariance)

    share = 1.0
    if typed and (se := float(surface.se(doses))) > 0:
        trails = problem.goal.sign * (found.best - surface.basis(doses)) @ surface.effects / se
        share = float(np.clip(1 - trails, 0, 1))

    def of(rows: Floats, scale: float) -> Optimism:
        se = np.sqrt(np.maximum(np.vecdot(rows @ surface.covariance, rows), 0))
        z = scale * np.vecdot(rows, found.errors) / np.where(se > 0, se, np.inf)
        bias, spread = max(float(z.mean()), 0), float(z.std()) or 1.0
        return Optimism(share * bias, 1 + share * (spread - 1), surface.reference)

    return Optimisms(
        of(found.tied, found.understated),
        of(found.tied * kept, found.understated),
        of(found.estimated, 1),
    )


def overestimate(problem: Problem, doses: Floats) -> float:
    """By how much the best package at this cost is overestimated in η."""
    found = rivals(problem, doses, 0.0, problem.surface.covariance)
    # Halfway between near ties and taking the estimates as the truth.
    return max(float(np.vecdot(found.tied + found.estimated, found.errors).mean() / 2), 0)
