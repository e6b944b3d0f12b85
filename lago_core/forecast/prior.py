"""What is believed of a response and of centers before the data: see docs/reference/method.md."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from lago_core.arrays import Bools, Floats, Ints
from lago_core.forecast.clusters import Spread
from lago_core.forecast.curves import Curves
from lago_core.forecast.evidence import Evidence

# The chance of each of `curves.SHAPES`, and that all components have the same one.
SHAPE = (0.4, 0.12, 0.16, 0.07, 0.07, 0.05, 0.11, 0.02)
SHARED_SHAPE = 0.7
# No true curve is exactly one of the shapes. The SD of the share of another that is mixed in.
BLEND = 0.2
JUMP, QUICK_JUMP, PRODUCT, OVER_TIME, HABIT = 0.4, 0.3, 0.3, 0.35, 0.4
# In multiples of the gain: the part of a jump that goes the way of the doses, and the rest.
ALONG, ASIDE = 0.3, 0.25
JUMP_HELPS = JUMP * (1 - float(np.arctan2(ASIDE, ALONG)) / np.pi)
# The first period's effect, as a multiple of the lasting one.
FIRST = {0.15: 0.2, 0.35: 0.2, 0.6: 0.2, 1.4: 0.15, 1.8: 0.15, 2.3: 0.1}
# In multiples of a typical effect: the SD of the effects about their common mean, and of that mean.
APART = {0.25: 0.2, 0.6: 0.35, 1.0: 0.35, 2.0: 0.1}
COMMON, FLAT = 2.0, 10.0
# Likewise, the SD of a product of two full doses.
JOINT = {0.8: 0.6, 2.0: 0.4}
# Beyond the doses tried, a curve goes on as it began with this chance, and else does less.
GOES_ON = 0.4
# Of centers: the passing part against the scatter from period to period, its memory, and the SD
# of their slopes against the effects.
PASSING = {0.1: 0.25, 0.3: 0.25, 0.55: 0.25, 0.85: 0.2, 1.3: 0.05}
MEMORY = {0.0: 0.5, 0.6: 0.5}
SLOPES = {0.05: 0.4, 0.25: 0.35, 0.55: 0.25}
LEVELS = 20


class Dice:
    """Seeded numbers that cover their range evenly (a Latin hypercube), so that few are enough."""

    def __init__(self, count: int, seed: int = 0) -> None:
        self.count, self._rng = count, np.random.default_rng(seed)

    def uniform(self, *shape: int) -> Floats:
        ranks = self._rng.random((*shape, self.count)).argsort(axis=-1)
        return np.moveaxis((ranks + 0.5) / self.count, -1, 0)

    def normal(self, *shape: int) -> Floats:
        """The second half mirrors the first."""
        ranks = self._rng.random((*shape, self.count // 2)).argsort(axis=-1)
        signs = self._rng.choice([-1, 1], ranks.shape)
        half = np.moveaxis(signs * special.ndtri((ranks + 0.5) / self.count), -1, 0)
        return np.concatenate([half, -half])

    def happens(self, chance: float) -> Bools:
        return self.uniform() < chance

    def index(self, chances: Floats | tuple[float, ...], *shape: int) -> Ints:
        return np.searchsorted(np.cumsum(chances) / np.sum(chances), self.uniform(*shape))

    def value(self, chances: Mapping[float, float]) -> Floats:
        return np.array([*chances])[self.index(tuple(chances.values()))]


@dataclass(frozen=True, eq=False)
class Choices:
    """Models drawn from the prior. Given one, the trial is a linear model with normal coefficients.

    columns: (choices, terms), those of the curves that it uses; the last is a habit's.
    root: (choices, terms, terms). The prior covariance of their coefficients is `root @ root'`.
    ageing: (choices, decays). The effect at any age is `ageing @ decays(age)` times the settled.
    versions: (choices, components), the memory of each. Those are drawn as the data suggest, and
        `odds` is the log of their prior chance over that.
    """

    columns: Ints
    root: Floats
    ageing: Floats
    versions: Ints
    odds: Floats


def choices(evidence: Evidence, count: int, unsure: bool) -> Choices:
    """Without `unsure`, the response is the fit's own and only the effects are drawn together."""
    dice, curves, pilot = Dice(count), evidence.curves, evidence.pilot
    size, components = pilot.size, curves.count
    stated = np.array([len(powers) for powers in curves.stated])
    own = np.where(
        dice.happens(SHARED_SHAPE)[:, None],
        (shared := dice.index(SHAPE))[:, None],
        dice.index(SHAPE, components),
    )
    other = (own + 1 + dice.index(np.ones(len(SHAPE) - 1), components)) % len(SHAPE)
    each, (versions, odds) = np.arange(components), _versions(curves, count)
    columns = [
        curves.shapes[versions, np.where(stated, k, at)] for k, at in enumerate((own, other))
    ]
    if curves.products:
        columns.append(np.tile(curves.product_columns, (count, 1)))
        joint = np.full((count, len(curves.products)), COMMON * size)
    else:
        pair = dice.index((max(len(curves.pairs) / 2, 1), *[1] * len(curves.pairs)))
        columns.append(curves.product_columns[(shared > 0).astype(int), pair][:, None])
        pooled = np.where(pair == 0, 1 / max(components - 1, 1), 1)
        joint = (unsure * dice.happens(PRODUCT) * dice.value(JOINT) * size * pooled)[:, None]
    columns.append(curves.jump + dice.happens(QUICK_JUMP)[:, None])
    columns.append(dice.index((2 * components, *[1] * components))[:, None])

    terms = 2 * components + joint.shape[1] + 2
    root = np.zeros((count, terms, terms))
    # The symmetric root of apart²·I + common²·11'.
    apart = dice.value(APART)[:, None, None]
    together = (
        np.sqrt(apart**2 + components * (COMMON if unsure else FLAT) ** 2) - apart
    ) / components
    root[:, :components, :components] = size * (apart * np.eye(components) + together)
    # A blend leaves the full dose's effect as it is. A stated quadratic is a wide one.
    blend = size * np.array([BLEND, 0, 2 * COMMON])[stated]
    root[:, each, components + each], root[:, components + each, components + each] = -blend, blend
    root[:, : 2 * components] *= np.tile(curves.reach[versions], 2)[..., None]
    at = 2 * components + np.arange(joint.shape[1])
    root[:, at, at] = joint
    jump = unsure * dice.happens(JUMP) * pilot.gain
    root[:, -2, :components] = (ALONG * jump / np.sqrt(components))[:, None]
    root[:, -2, -2] = ASIDE * jump
    habit = unsure * dice.happens(HABIT) * bool(evidence.habits.size)
    root[:, -1, -1] = habit * pilot.between * 0.5

    ageing = np.zeros((count, 1 + len(evidence.half_lives)))
    ageing[:, 0] = 1
    if unsure and len(evidence.half_lives):
        excess = dice.happens(OVER_TIME) * (dice.value(FIRST) - 1)
        ageing[np.arange(count), 1 + dice.index(np.ones(len(evidence.half_lives)))] = excess
    ageing /= (ageing @ evidence.decays(evidence.trial.ages.max()))[:, None]
    return Choices(np.hstack(columns), root, ageing, versions, odds)


def _versions(curves: Curves, count: int) -> tuple[Ints, Floats]:
    dice, found = Dice(count, seed=4), np.tile(np.arange(curves.count), (count, 1))
    chance, proposed = np.array([version[2:] for version in curves.versions]).T
    for place in range(curves.count):
        if len(own := np.flatnonzero(curves.places == place)) > 1:
            found[:, place] = own[dice.index(proposed[own])]
    return found, np.log(chance / proposed)[found].sum(axis=1)


def onward(dice: Dice, components: int) -> Floats:
    """How much of its course each curve keeps beyond the doses tried: (draws, components)."""
    return np.minimum(dice.uniform(components) * 1.2 / (1 - GOES_ON) - 0.2, 1)


def spreads(evidence: Evidence, unsure: bool) -> tuple[dict[Spread, float], Floats, Floats]:
    """The chance of each spread but for its level; then the levels, and the chance of each."""
    pilot, none = evidence.pilot, {0.0: 1.0}
    if evidence.cluster is None:
        return {Spread(0, 0, 0, 0): 1.0}, np.zeros(1), np.ones(1)
    turns = 0 if evidence.turn is None else evidence.turn.max() + 1
    tables = (
        PASSING if turns else none,
        MEMORY if turns > 2 else none,
        SLOPES if evidence.by_center and unsure else none,
    )
    found = {
        Spread(0, passing * pilot.within, memory, slopes): a * b * c
        for (passing, a), (memory, b), (slopes, c) in product(*(t.items() for t in tables))
    }
    if evidence.fit.model.center_effects and not unsure:
        return found, np.array([FLAT * pilot.between]), np.ones(1)
    # A half-Cauchy prior, on a grid of equal ratios.
    levels = np.geomspace(pilot.noise / 4, 3 * pilot.between, LEVELS)
    return found, levels, levels / (1 + (levels / pilot.between) ** 2)
