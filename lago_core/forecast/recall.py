"""Which memories are worth weighing: a search under one roomy model, a component at a time.

It only proposes. The posterior weighs each memory again, with every shape.
"""

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.forecast.clusters import Spread
from lago_core.forecast.curves import SHAPES, Curves
from lago_core.forecast.evidence import Evidence
from lago_core.forecast.memories import Version, possible

# The roomy model is not the posterior's, so its likelihood counts to this power.
TEMPER = 0.7
# A memory that would be proposed less often is left out, unless it is the fit's own.
NEGLIGIBLE = 0.01
SWEEPS = 4


def with_memories(plain: Evidence) -> Evidence:
    """The evidence with curves for each memory that the data allow, the likeliest leading."""
    trial, curves, names = plain.trial, plain.curves, [*plain.trial.doses]
    every = tuple(
        Version(place, *pair)
        for place, index in enumerate(curves.order)
        for pair in possible(trial, names[index]).items()
    )
    if len(every) == curves.count:
        return plain
    leading, others = [], list[Version]()
    for own, log in _likelihoods(plain, curves.under(every, trial)):
        chances = np.array([every[index].chance for index in own])
        shares = chances * np.exp(TEMPER * (log - log.max()))
        shares /= shares.sum()
        shares[0] = max(shares[0], NEGLIGIBLE)
        kept = shares >= NEGLIGIBLE
        shares /= shares[kept].sum()
        best = np.where(kept, np.log(chances) + log, -np.inf).argmax()
        found = {i: every[own[i]]._replace(proposed=shares[i]) for i in np.flatnonzero(kept)}
        leading.append(found.pop(best))
        others += found.values()
    return Evidence(plain.fit, curves.under((*leading, *others), trial), plain.pilot.size)


def _likelihoods(plain: Evidence, curves: Curves) -> list[tuple[Ints, Floats]]:
    """For each component: its versions, and their log likelihoods with the others at their best."""
    pilot, count, others = plain.pilot, len(curves.versions), len(plain.others)
    work, ages = curves.at_work(plain.trial), plain.trial.ages

    def columns(cells: Ints) -> Floats:
        s = np.clip(curves.shares(work[cells]), 0, 1)
        own, early = SHAPES["easing"](s), plain.decays(ages[cells])[:, 1:].mean(axis=1)
        parts = [own, SHAPES["diminishing"](s) - s, own * early[:, None]]
        parts.append(curves.jumps(s)[0][:, None] / 3)
        # The fit's own figure for a dose that acts otherwise is too small to set the scale.
        return 2 * pilot.size * np.hstack(parts)

    sums = plain.sums_of(columns, pilot.working, slice(0))
    spread = Spread(pilot.between, pilot.within / 2, 0.3, 0)
    gram = sums.gram(spread, np.array([spread.level]))[0][0]
    taken = np.linalg.solve(gram[:others, :others] + np.diag(plain.ridge), gram[:others, others:])
    gram = gram[others:, others:] - gram[others:, :others] @ taken
    unit = np.eye(len(gram))

    def likelihood(mix: Ints) -> float:
        bends, early = unit[count + mix], unit[2 * count + mix].sum(axis=0)
        rows = np.vstack([unit[mix], bends / 4, bends.sum(axis=0) / 2, early / 4, unit[-2:]])
        pivots = np.diag(np.linalg.cholesky(rows @ gram @ rows.T + np.eye(len(rows))))
        return float(-(pivots[-1] ** 2) / 2 - np.log(pivots[:-1]).sum())

    each = [np.flatnonzero(curves.places == place) for place in range(curves.count)]
    mix, priors = np.array([own[0] for own in each]), np.log([v.chance for v in curves.versions])
    for _ in range(SWEEPS):
        before, found = mix.copy(), list[tuple[Ints, Floats]]()
        for place, own in enumerate(each):
            log = np.array([likelihood(np.where(mix == mix[place], index, mix)) for index in own])
            mix[place] = own[(log + priors[own]).argmax()]
            found.append((own, log))
        if (mix == before).all():
            break
    return found
