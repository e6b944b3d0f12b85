"""Honest chances for a package that was picked from the same data that judge it.

The search buys the components whose effects were most overestimated, so the winner's prediction is
too good (Andrews, Kitagawa and McCloskey 2024). We measure by how much, in standard errors, by a
parametric bootstrap of the picking itself. docs/validation.md shows how often the results are true.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from lago_core.arrays import Floats
from lago_core.errors import require_type
from lago_core.optimum.polynomials import evaluate
from lago_core.problem import Prediction, Problem, require_problem
from lago_core.reference import Reference
from lago_core.surface import Surface

# Enough for a chance that is within half a point of its limit.
DRAWS = 512
# Estimates lie further apart than the truth does, and exact ties are the worst case. So the
# bootstrap's truth keeps only this share of each package's estimated lead over its rivals.
KEPT_LEAD = 0.35
# Doses tried for each component when its cost or its effect is curved.
LEVELS = 13
# Halvings of the price of money. They leave it within 0.02% of the range searched.
HALVINGS = 12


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
    one component, or a clear winner, there is no difference.
    """
    require_problem(problem)
    require_type("package", package, Prediction, "recommend(problem)")
    surface, sign, tail = problem.surface, problem.goal.sign, (1 + problem.level) / 2
    doses = np.array([problem.predict(package.package).package[n] for n in surface.components])
    of_mean, of_goal = optimism(problem, doses)
    eta, se = float(surface.eta(doses)), float(surface.se(doses))
    # Ties are the worst case only on the flattered side. On the other, a clear winner is.
    least = optimism(problem, doses, kept_lead=1.0)[0].quantile(1 - tail)
    discounts = np.array([of_mean.quantile(0.5), of_mean.quantile(tail), least])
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


def optimism(
    problem: Problem, doses: Floats, kept_lead: float = KEPT_LEAD
) -> tuple[Optimism, Optimism]:
    """The optimism of a package picked at this one's cost: in its mean, and against the goal."""
    surface, sign = problem.surface, problem.goal.sign
    errors = _errors(surface.covariance)
    rivals = _winners(problem, doses, kept_lead * sign * surface.effects + errors)
    basis, found = surface.basis(rivals), []
    for rows in (basis, basis * _kept_errors(problem)):
        se = np.sqrt(np.maximum(np.vecdot(rows @ surface.covariance, rows), 0))
        z = np.vecdot(rows, errors) / np.where(se > 0, se, np.inf)
        found.append(Optimism(max(float(z.mean()), 0), float(z.std()) or 1.0, surface.reference))
    return found[0], found[1]


def _errors(covariance: Floats) -> Floats:
    """Draws with exactly this covariance. They change smoothly with it, whatever the units."""
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    unit = np.where(se > 0, se, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    return _standard_draws(len(se)) @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * se


@cache
def _standard_draws(dimensions: int) -> Floats:
    """Normal draws in opposite pairs, with no sampling error in their mean or covariance.

    So where every draw has the same winner, the correction is exactly none.
    """
    half = np.random.default_rng(0).standard_normal((DRAWS // 2, dimensions))
    half = half @ np.linalg.inv(np.linalg.cholesky(half.T @ half / len(half))).T
    return np.concatenate([half, -half])


def _winners(problem: Problem, doses: Floats, effects: Floats) -> Floats:
    """For each draw of effects, the best package that costs what this one does.

    At a price of money, each component's best dose can be found alone. Bisection finds the price at
    which the cost passes the package's, and the packages on its two sides are mixed. Products are
    taken at this package's other doses.
    """
    surface, space = problem.surface, problem.space
    count = LEVELS if surface.shapes or len(problem.costs) > 2 else 2
    levels = space.nearest(np.linspace(space.lower, space.upper, count))
    own = np.eye(len(doses), dtype=bool)
    # (levels, components, terms): what one dose adds to the basis, and to the cost.
    steps = surface.basis(np.where(own, levels[:, None], doses)) - surface.basis(doses)
    costs = evaluate(problem.costs, levels) - evaluate(problem.costs, doses)
    gains = steps @ effects.T
    gains /= np.abs(gains).max(axis=(0, 1)) + 1e-300
    costs /= np.abs(costs).max() + 1e-300
    components = np.arange(len(doses))[:, None]

    def best(angle: Floats) -> tuple[Floats, Floats]:
        chosen = (gains - np.tan(angle) * costs[..., None]).argmax(axis=0)
        return levels[chosen, components], costs[chosen, components].sum(axis=0)

    if problem.goal.sign * (surface.mean(doses) - problem.target) < 0 and _is_strongest(
        problem, steps
    ):
        # Cost played no part in the choice.
        return best(np.zeros(len(effects)))[0].T
    low, width = np.full(len(effects), -1.5707), 2 * 1.5707
    for _ in range(HALVINGS):
        width /= 2
        low += width * (best(low + width)[1] > 0)
    (dear, over), (cheap, under) = best(low), best(low + width)
    share = np.clip(over / np.where(over > under, over - under, np.inf), 0, 1)
    return (dear + share * (cheap - dear)).T


def _is_strongest(problem: Problem, steps: Floats) -> bool:
    gains = problem.goal.sign * steps @ problem.surface.effects
    return bool(gains.max() <= 1e-9 * np.abs(gains).max())
