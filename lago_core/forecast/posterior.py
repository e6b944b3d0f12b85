"""Draws of the whole response and of every center, averaged over the prior's models.

Each model's marginal likelihood has a closed form. Models are drawn from the prior, weighed by it
and resampled (Rubin 1988), so there is no chain to converge.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lago_core.arrays import Floats, Ints
from lago_core.fitting.fit import Fit
from lago_core.forecast import prior, ties
from lago_core.forecast.clusters import Spread
from lago_core.forecast.curves import DIMINISHING, ONWARD, STRAIGHT, Curves
from lago_core.forecast.evidence import Evidence
from lago_core.forecast.memories import Memory
from lago_core.forecast.prior import Choices, Dice
from lago_core.forecast.recall import with_memories
from lago_core.lazy import lazy
from lago_core.trial.memory import ONCE, dose_at_work

DRAWS = 1000
SPREADS, CHOICES = 12, 300
# Other terms beyond this many are left out of the screening of spreads, which is only a proposal.
MOST_SCREENED = 40


@dataclass(frozen=True, eq=False)
class Posterior:
    """The last axis of each array is the draws.

    columns: the coefficients of the evidence's columns, with −1 for its outcome.
    response: those of the curves, for the settled effect. ageing: as in `Choices`.
    spread: each draw's place among the `spreads`. versions: each component's among the curves'.
    jump, first, product: in each draw, the jump and the product in η, or 0 where it has none, and
        the first period's effect as a multiple of the settled one.
    shapes, onward: each component's leading shape, and how much of its course it keeps beyond the
        doses tried.
    """

    evidence: Evidence
    columns: Floats
    response: Floats
    ageing: Floats
    spreads: list[Spread]
    spread: Ints
    jump: Floats
    first: Floats
    product: Floats
    versions: Ints
    shapes: Ints
    onward: Floats

    @property
    def others(self) -> Floats:
        return self.columns[: len(self.evidence.others)]

    @lazy
    def with_guard(self) -> tuple[Floats, Floats]:
        """`columns` and `response`, each stacked on its twin that is widened against ties."""
        wider = 1 + ties.AVERAGED * self.evidence.curves.count

        def stacked(draws: Floats) -> Floats:
            mean = draws.mean(axis=1, keepdims=True)
            return np.array([draws, mean + wider * (draws - mean)])

        return stacked(self.columns), stacked(self.response)

    def aged(self, periods: Ints) -> Floats:
        """(..., draws): the effect in these periods of a package, as a multiple of the settled.

        After the trial's follow-up it gains no more, but may go on fading.
        """
        own = self.evidence.decays(periods - 1) @ self.ageing
        return np.where(
            periods[..., None] < self.evidence.curves.follow_up, own, np.minimum(own, 1)
        )

    def memories(self, index: int) -> list[Memory]:
        """Of the trial's component with this index, in each draw."""
        curves = self.evidence.curves
        return [curves.versions[own].memory for own in self.versions[curves.order.argsort()[index]]]

    @lazy
    def worn(self) -> dict[str, Floats]:
        """By center, the median of what each dose given once will have lost by the next period."""
        trial = self.evidence.trial
        if trial.history is None:
            return {}
        lost = np.zeros((len(trial.history.centers), len(trial.doses)))
        for index, name in enumerate(trial.doses):
            if trial.given.get(name) == ONCE:
                keeps = np.quantile([m.keeps for m in self.memories(index)], 0.5, method="higher")
                doses = trial.history.calendar(name, ONCE)
                whole, left = dose_at_work(doses, [[1], [keeps]])[..., -1]
                lost[:, index] = whole - keeps * left
        return dict(zip(trial.history.centers, lost, strict=True))

    def center(self, code: int | None, columns: Floats, noise: Floats | None = None) -> Floats:
        """What one center adds to the response; None is a new one. Its level is in the first row.

        `columns` are the posterior's own, or a stack of such.
        All centers have the same standard normal `noise` by default, so no name or order matters.
        """
        evidence, sums = self.evidence, self.evidence.sums
        noise = self._noise if noise is None else noise
        kept, habits = len(noise), columns[..., -1 - evidence.habits.shape[1] : -1, :]
        own = np.zeros((*columns.shape[:-2], *noise.shape))
        if code is None:
            roots = np.array([sums.root(spread)[:kept, :kept] for spread in self.spreads])
            own += np.einsum("sij,js->is", roots[self.spread], noise)
            if habits.size:
                own[..., 0, :] = np.hypot(roots[self.spread, 0, 0], habits.sum(axis=-2)) * noise[0]
        else:
            inner = np.eye(self._roots.shape[1]) + self._roots.mT @ sums.own[code] @ self._roots
            covariance = (self._roots @ np.linalg.solve(inner, self._roots.mT))[:, :kept]
            values, vectors = np.linalg.eigh(covariance[..., :kept])
            roots = vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.mT
            each = np.moveaxis(covariance, 0, -1).take(self.spread, axis=-1)
            own -= np.einsum("ijs,...js->...is", each, sums.cross[code] @ columns)
            own += np.einsum("sij,js->is", roots[self.spread], noise)
            if habits.size:
                own[..., 0, :] += evidence.habits[code] @ habits
        added = evidence.curves.typical_columns @ own[..., 1:, :]
        added[..., 0, :] = own[..., 0, :]
        return added

    @lazy
    def _noise(self) -> Floats:
        return Dice(DRAWS, seed=2).normal(1 + len(self.evidence.sums.effects)).T

    @lazy
    def _roots(self) -> Floats:
        return np.array([self.evidence.sums.root(spread) for spread in self.spreads])


def posterior_of(fit: Fit, unsure: bool = True) -> Posterior:
    """Made once for a fit. Without `unsure`, every center responds as the fit says."""
    if (key := ("posterior", unsure)) not in fit.kept:
        evidence = Evidence(fit, Curves.of(fit, unsure))
        fit.kept[key] = _posterior(with_memories(evidence) if unsure else evidence, unsure)
    found: Posterior = fit.kept[key]
    return found


def _posterior(evidence: Evidence, unsure: bool) -> Posterior:
    curves, others = evidence.curves, len(evidence.others)
    spreads, times, proposed = _screened(evidence, unsure)
    grams, logs, given = [], [], []
    for one in spreads:
        (gram,), (log,) = evidence.sums.gram(one, np.array([one.level]))
        root = np.linalg.cholesky(gram[:others, :others] + np.diag(evidence.ridge))
        whitened = np.linalg.solve(root, gram[:others, others:])
        grams.append(gram[others:, others:] - whitened.T @ whitened)
        logs.append(-(log + grams[-1][-1, -1]) / 2 - np.log(np.diag(root)).sum())
        given.append((np.linalg.inv(root).T, whitened))

    spread = np.repeat(np.arange(len(spreads)), CHOICES * times)
    choices = prior.choices(evidence, len(spread), unsure)
    places, factors = _places(evidence, choices)
    root, score = np.empty_like(choices.root), np.empty(choices.root.shape[:2])
    # A few choices at a time, which share a spread and fit in the processor's cache.
    for start in range(0, len(spread), CHOICES):
        at = slice(start, start + CHOICES)
        inner, score[at] = _normal_equations(
            grams[spread[start]], places[:, at], factors[:, at], choices.root[at]
        )
        root[at] = np.linalg.cholesky(inner)
    whitened = _forward(root, score)
    log = (np.array(logs) - proposed)[spread] + (whitened**2).sum(axis=1) / 2 + choices.odds
    log -= np.log(np.diagonal(root, axis1=1, axis2=2)).sum(axis=1)

    dice, kept = Dice(DRAWS, seed=1), np.tile(_resampled(log, DRAWS // 2), 2)
    t = stretch(DRAWS, evidence.dispersion[1])[:, None]
    noise = t * dice.normal(root.shape[1])
    standard = np.linalg.solve(root[kept].mT, (whitened[kept] + noise)[..., None])
    values = (choices.root[kept] @ standard)[..., 0]

    each, spread = np.arange(DRAWS), spread[kept]
    rest, response = np.zeros((len(grams[0]), DRAWS)), np.zeros((curves.size, DRAWS))
    for place, factor in zip(places[:, kept], factors[:, kept], strict=True):
        np.add.at(rest, (place, each[:, None]), factor * values)
    rest[-1] = -1
    response[choices.columns[kept, :-1], each[:, None]] = values[:, :-1]
    free = [not powers for powers in curves.stated]
    onward = (prior.onward(dice, len(free)) * free).T
    response[curves.beyond] = ONWARD @ response[curves.shapes] * onward[curves.places]
    own = (t * dice.normal(others)).T
    for index, (inverse, taken) in enumerate(given):
        own[:, spread == index] = inverse @ (own - taken @ rest)[:, spread == index]

    ageing = choices.ageing[kept].T
    return Posterior(
        evidence,
        np.vstack([own, rest]),
        response,
        ageing,
        spreads,
        spread,
        jump=values[:, -2],
        first=ageing.sum(axis=0),
        product=values[:, -3],
        versions=choices.versions[kept].T,
        shapes=(choices.columns[kept, : curves.count] - curves.shapes[choices.versions[kept], 0]).T,
        onward=onward,
    )


def _screened(evidence: Evidence, unsure: bool) -> tuple[list[Spread], Ints, Floats]:
    """The spreads that one roomy model of the response finds likely.

    Returns them, how often each was drawn, and their log likelihoods under that model.
    """
    curves, pilot, others = evidence.curves, evidence.pilot, len(evidence.others)
    unit = np.eye(len(evidence.sums.whole))
    own, size = unit[:, others : others + curves.size], pilot.size
    typical = own @ curves.typical_columns
    shapes = curves.shapes[: curves.count]
    bends = own[:, shapes[:, DIMINISHING]] - own[:, shapes[:, STRAIGHT]]
    parts = [size * typical, size * typical.sum(axis=1), size / 2 * bends, size * bends.sum(axis=1)]
    parts += [
        size / 3 * own[:, curves.product_columns.flat[0]],
        pilot.gain / 3 * own[:, curves.jump],
    ]
    if len(evidence.half_lives):
        parts.append(size / 2 * np.roll(typical.sum(axis=1), curves.size))
    if evidence.habits.size:
        parts.append(pilot.between / 3 * unit[:, -1 - evidence.habits.shape[1]])
    scaled, outcome = unit[:, :others] / np.sqrt(evidence.ridge), unit[:, -1]
    if others > MOST_SCREENED:
        plain = np.column_stack([scaled, *parts, outcome])
        gram = plain.T @ evidence.sums.whole @ plain
        fitted = np.linalg.solve(gram[:-1, :-1] + np.eye(len(gram) - 1), gram[:-1, -1])
        scaled, outcome = scaled[:, :1], outcome - scaled @ fitted[:others]
    sums = evidence.sums.through(np.column_stack([scaled, *parts, outcome]))

    chances, levels, of_levels = prior.spreads(evidence, unsure)
    logs = []
    for spread in chances:
        grams, log = sums.gram(spread, levels)
        # With the prior's precision on the diagonal, the last pivot is the misfit, plus one.
        pivots = np.diagonal(np.linalg.cholesky(grams + np.eye(grams.shape[1])), axis1=1, axis2=2)
        logs.append(-(log + pivots[:, -1] ** 2) / 2 - np.log(pivots[:, :-1]).sum(axis=1))
    log = np.array(logs).T
    drawn = _resampled((log + np.log(np.outer(of_levels, [*chances.values()]))).ravel(), SPREADS)
    distinct, times = np.unique(drawn, return_counts=True)
    spreads = [
        [*chances][index]._replace(level=float(levels[level]))
        for level, index in zip(*np.unravel_index(distinct, log.shape), strict=True)
    ]
    return spreads, times, log.ravel()[distinct]


def _places(evidence: Evidence, choices: Choices) -> tuple[Ints, Floats]:
    """Each term is a column at once, plus one that decays: both (2, choices, terms)."""
    size, ageing = evidence.curves.size, choices.ageing
    block = (ageing != 0) @ np.arange(ageing.shape[1])
    places = np.array([choices.columns, choices.columns + size * block[:, None]])
    weights = np.array([ageing[:, 0], ageing[:, 1:].sum(axis=1)])
    factors = np.repeat(weights[..., None], places.shape[-1], axis=-1)
    habits = choices.ageing.shape[1] * size + choices.columns[:, -1]
    places[..., -1] = habits if evidence.habits.size else 0
    factors[0, :, -1], factors[1, :, -1] = 1, 0
    return places, factors


def _normal_equations(
    whole: Floats, places: Ints, factors: Floats, root: Floats
) -> tuple[Floats, Floats]:
    """`I + R'X'V⁻¹XR` and `R'X'V⁻¹z` for each choice."""
    rows = places * len(whole)

    def block(a: int, b: int, among: Ints | slice) -> Floats:
        return whole.take(rows[a, among, :, None] + places[b, among, None, :])

    # Where the effect does not age, every factor is 1.
    gram, aged = block(0, 0, slice(None)), np.flatnonzero(factors[1, :, 0])
    at_once, decaying = factors[:, aged, :, None]
    mixed = block(0, 1, aged) * (at_once * decaying.mT)
    gram[aged] *= at_once * at_once.mT
    gram[aged] += mixed + mixed.mT + block(1, 1, aged) * (decaying * decaying.mT)
    score = (factors * whole[places, -1]).sum(axis=0)
    return np.eye(root.shape[1]) + root.mT @ gram @ root, (score[:, None] @ root)[:, 0]


def _forward(lower: Floats, right: Floats) -> Floats:
    """Solve many small triangular systems, a row of all of them at a time."""
    solved = np.zeros_like(right)
    for row in range(right.shape[1]):
        solved[:, row] = (right[:, row] - np.vecdot(lower[:, row], solved)) / lower[:, row, row]
    return solved


def _resampled(log_weights: Floats, count: int) -> Ints:
    """Systematic resampling: each is drawn as nearly in proportion to its weight as can be."""
    cumulative = np.exp(log_weights - log_weights.max()).cumsum()
    return np.searchsorted(cumulative / cumulative[-1], (np.arange(count) + 0.5) / count)


def stretch(count: int, freedom: float) -> Floats:
    """What turns normal draws into t's, the same for both of a mirrored pair."""
    shares = Dice(count // 2, seed=3).uniform()
    return np.tile(
        np.sqrt(freedom / special.chdtri(freedom, shares)) if freedom < 1e4 else 1 + 0 * shares, 2
    )
