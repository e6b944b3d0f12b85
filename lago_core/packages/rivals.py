"""The packages that other data would have picked in this one's place."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats
from lago_core.packages.optimum.polynomials import evaluate
from lago_core.packages.problem import Problem

# Enough for a chance that is within a point or so of its limit.
DRAWS = 512
# Estimates lie further apart than the truth does, and exact ties are the worst case. So the
# bootstrap's truth keeps only this share of each package's estimated lead over its rivals.
KEPT_LEAD = 0.3
# A rival that trails by this many standard errors stops, by degrees, being taken for a tie.
PLAUSIBLE, RULED_OUT = 2.2, 3.8
# Doses tried for each component when its cost or its effect is curved.
LEVELS = 13
# Halvings of the price of money. They leave it within 0.03% of the range searched.
HALVINGS = 12


class Rivals(NamedTuple):
    """For each draw of `errors`, the basis of the package picked. Each is (draws, terms).

    `tied` takes plausible rivals to be nearly tied. `estimated` takes the estimates as the truth.
    `understated` is by what factor the tied picks' standard errors are too small for being picked.
    `best` is the one basis that the estimates themselves pick, without a margin.
    """

    errors: Floats
    tied: Floats
    estimated: Floats
    understated: float
    best: Floats


def rivals(problem: Problem, doses: Floats, margin: float, judged: Floats) -> Rivals:
    """Pick again at this package's cost, for the best η less `margin` standard errors.

    Those are from the `judged` covariance. Errors count in the direction of the goal.
    """
    surface = problem.surface
    effects, errors = (
        problem.goal.sign * surface.effects,
        _standard_draws(len(surface.effects)) @ _root(surface.covariance),
    )
    drawn = np.concatenate([KEPT_LEAD * effects + errors, effects + errors, effects[None]])
    winners = surface.basis(_winners(problem, doses, drawn))
    tied, estimated, apart = winners[:DRAWS], winners[DRAWS:-1], winners[-1] - winners[:DRAWS]
    se = np.sqrt(np.maximum(np.vecdot(apart @ surface.covariance, apart), 1e-300))
    ruled_out = np.interp(apart @ effects / se, [PLAUSIBLE, RULED_OUT], [0, 1])
    tied = tied + ruled_out[:, None] * (estimated - tied)
    if margin == 0:
        return Rivals(errors, tied, estimated, 1.0, winners[-1])
    # A covariance from few centers has errors too, and a margin seeks out where it is too small.
    root = _root(judged)
    noisy = root.T @ _wisharts(len(root), surface.reference.freedom) @ root
    choices = np.concatenate([tied[::4], surface.basis(doses)[None]])
    mixed = _mixed(tied, choices, drawn[:DRAWS], margin, noisy)
    before, after = (
        np.log(
            (np.vecdot(_times(noisy, b), b) + 1e-300) / (np.vecdot(b @ judged, b) + 1e-300)
        ).mean()
        for b in (tied, mixed)
    )
    return Rivals(errors, mixed, estimated, float(np.exp(max(before - after, 0) / 2)), winners[-1])


def _mixed(
    start: Floats, choices: Floats, effects: Floats, margin: float, covariance: Floats
) -> Floats:
    """Raise `η − margin·se` for each draw over mixes of the choices (Frank and Wolfe 1956).

    A package that must be sure spreads its money, and so can follow the errors of many components
    at once. In standard errors, that flatters it more than the plain optimum.
    """
    mix = start
    # Each step brings one more package into a mix.
    for _ in range(start.shape[1]):
        spread = _times(covariance, mix)
        v = np.maximum(np.vecdot(spread, mix), 1e-300)
        gradient = effects - margin * spread / np.sqrt(v)[:, None]
        way = choices[(gradient @ choices.T).argmax(axis=1)] - mix
        # The best step t along the way maximises r·t − sqrt(v + 2c·t + d·t²).
        r, c = np.vecdot(effects, way) / margin, np.vecdot(spread, way)
        d = np.vecdot(_times(covariance, way), way)
        with np.errstate(all="ignore"):
            step = (r * np.sqrt(np.maximum(v * d - c**2, 0) / (d - r**2)) - c) / d
        mix = mix + np.clip(np.where(d > r**2, step, np.sign(r)), 0, 1)[:, None] * way
    # Fading in keeps the result continuous as the margin falls to none.
    return start + min(2 * margin, 1) * (mix - start)


def _times(matrices: Floats, rows: Floats) -> Floats:
    return np.einsum("...ij,...j->...i", matrices, rows)


def _root(covariance: Floats) -> Floats:
    """An `R` with `R'R = covariance` that changes smoothly with it, whatever the units."""
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    unit = np.where(se > 0, se, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * se


@lru_cache(maxsize=8)
def _wisharts(dimensions: int, freedom: int | None) -> Floats:
    """Estimates of an identity matrix from so many degrees of freedom, one for each draw."""
    if freedom is None or freedom > 20 * dimensions:
        return np.eye(dimensions)
    # With fewer, the jackknife's floor would have set in.
    freedom = max(freedom, dimensions)
    rows = np.random.default_rng(1).standard_normal((DRAWS, freedom, dimensions))
    return rows.mT @ rows / freedom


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
