"""What knowing more would add to a scale-up's gain: the value of information.

Each draw is taken as the truth in turn. A stage's data move the expected gains by a linear update
(Strong, Oakley and Brennan 2015). That is learnt on half of the draws and scored on the others, or
noise would pass for value.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.checks.correlation import intraclass
from lago_core.fitting.fit import Fit
from lago_core.forecast.draws import Forecast
from lago_core.lazy import lazy
from lago_core.packages.scale_up import knapsack
from lago_core.packages.scale_up.knapsack import taken
from lago_core.packages.scale_up.options import THINNING
from lago_core.packages.scale_up.plan import Plan

# So many centers stand for a longer list.
MOST_CENTERS = 100
HALVINGS, AT_ONCE = 14, 50
# A plan has changed if this share of its budget goes elsewhere.
MOVED = 0.1
SIZES = (0.25, 0.5, 2.0, 4.0)


@dataclass(frozen=True, eq=False)
class Stage:
    """Its `centers` are like the rows of `packages`, and have those in the periods that are `on`.

    patients: in a center and period. variance: one patient's, at a mean.
    lasting: the share of the `icc` that stays with a center, and that the periods `seen` tell of.
    """

    packages: Floats
    on: Bools
    centers: float
    patients: float
    variance: Callable[[Floats], Floats]
    icc: float
    lasting: float = 1.0
    seen: int = 0

    @staticmethod
    def halves(packages: Floats) -> tuple[Floats, Bools]:
        """`packages` and `on` for one period, in which half of the centers are control."""
        return np.vstack([packages, packages]), np.repeat([[True], [False]], len(packages), axis=0)

    @classmethod
    def of_same_centers(
        cls, fit: Fit, packages: Floats, on: Bools, variance: Callable[[Floats], Floats], icc: float
    ) -> "Stage":
        """The trial's own centers go on, with the patients that they have had in a period."""
        found, trial = intraclass(fit), fit.trial
        lasting = found.autocorrelation if found and found.autocorrelation is not None else 1.0
        patients = float(trial.center_sizes.mean())
        seen = round(trial.people.sum() / trial.center_sizes.sum())
        return cls(packages, on, len(packages), patients, variance, icc, lasting, seen)

    @property
    def size(self) -> int:
        """Its periods, if the trial's own centers go on; else its centers."""
        return self.on.shape[1] if self.seen else round(self.centers)

    @property
    def sizes(self) -> list[int]:
        """Its own and some others, to compare. New centers come in pairs."""
        step = 1 if self.seen else 2
        return sorted({self.size, *(step * max(round(s * self.size / step), 1) for s in SIZES)})

    def resized(self, size: int) -> "Stage":
        if not self.seen:
            return replace(self, centers=size)
        return replace(self, on=self.on[:, np.minimum(np.arange(size), self.size - 1)])

    def told(self, forecast: Forecast) -> Floats:
        """(draws, contrasts): what it estimates, on axes where its errors are standard normal.

        Each period has a level of its own, so only differences within one tell anything.
        """
        rows = _evenly(np.lexsort([*self.packages.T, self.on.sum(axis=1)]))
        packages, each = np.unique(self.packages[rows], axis=0, return_inverse=True)
        eta = forecast.draws(np.vstack([0 * packages[0], packages]))[:, ::THINNING]
        means, cells = forecast.link.inverse(eta), (1 + each[:, None]) * self.on[rows]
        between, periods = self.icc * self.lasting, cells.shape[1]
        passing = (1 - self.icc) / self.patients + self.icc - between
        level = between * passing / (passing + self.seen * between)
        # Generalised least squares takes this share of a center's mean off each of its cells.
        share = 1 - np.sqrt(passing / (passing + periods * level))
        design = np.eye(len(means))[cells]
        design -= design.mean(axis=0)
        design = (design - share * design.mean(axis=1, keepdims=True)).reshape(-1, len(means))
        noise = passing * self.variance(means.mean(axis=1))[cells].mean() * len(rows) / self.centers
        values, axes = np.linalg.eigh(design.T @ design / noise)
        return np.asarray(means.T @ axes * np.sqrt(np.maximum(values, 0)))


class Value(NamedTuple):
    """The further gain to expect, and the chance that the plan changes."""

    gain: float
    changes: float


@dataclass(frozen=True, eq=False)
class Worth:
    plan: Plan

    @lazy
    def if_known(self) -> float:
        truths = self._gains.transpose(2, 0, 1)
        now = self._shares(truths.mean(axis=0, keepdims=True))
        return self._value(truths, self._shares(truths), now).gain

    def after(self, stage: Stage) -> Value:
        told = stage.told(self.plan.offer.options.problem.forecast.unguarded).astype(np.float32)
        truths, found = self._gains.transpose(2, 0, 1), []
        normal = np.random.default_rng(0).standard_normal(told.shape, np.float32)
        for half in (0, 1):
            own, other = slice(half, None, 2), slice(1 - half, None, 2)
            apart = told - told[own].mean(axis=0)
            spread = np.cov(told[own].T, bias=True) + np.eye(told.shape[1])
            weights = np.linalg.solve(spread, apart[own].T) / len(apart[own])
            usual = truths[own].mean(axis=0, keepdims=True)
            slopes = np.tensordot(weights.astype(np.float32), truths[own] - usual, 1)
            for seen in (apart[other] + normal[other], apart[other] - normal[other]):
                then = self._shares(usual + np.tensordot(seen, slopes, 1))
                found.append(self._value(truths[other], then, self._shares(usual)))
        gain, changes = np.mean(found, axis=0).tolist()
        return Value(min(max(gain, 0), self.if_known), changes)

    @lazy
    def _centers(self) -> Ints:
        """Evenly from the smallest to the largest."""
        return _evenly(np.argsort(self.plan.offer.options.volume, kind="stable"))

    @lazy
    def _scale(self) -> float:
        return len(self.plan.choice) / len(self._centers)

    @lazy
    def _gains(self) -> Floats:
        return self.plan.offer.options.truths.gains

    def _own(self, gains: Floats) -> Floats:
        options = self.plan.offer.options
        return options.under(options.truths, gains, self._centers)

    def _shares(self, gains: Floats) -> tuple[Ints, Ints, Floats]:
        """For each set of gains, the plans just within and beyond the budget, and how much of the
        second it leaves room for. So no plan gains by fitting the budget more snugly."""
        offer, parts = self.plan.offer, []
        cost = offer.options.cost[self._centers].astype(np.float32)
        barred = np.where(np.isfinite(offer.gain[self._centers]), 0, -np.inf).astype(np.float32)
        least = np.where(np.isfinite(barred), cost, np.inf).min(axis=1).sum()
        budget = float(least) + (self.plan.budget - offer.least) / self._scale
        for part in np.array_split(gains, -(-len(gains) // AT_ONCE)):
            gain = self._own(part) + barred
            price = knapsack.priced(cost, gain, budget, HALVINGS)
            step = knapsack.SPAN ** (0.5**HALVINGS)
            both = [knapsack.at_price(cost, gain, price / own) for own in (1, step)]
            within, beyond = (taken(cost, choice).sum(axis=-1) for choice in both)
            share = (budget - within) / np.where(beyond > within, beyond - within, np.inf)
            parts.append((*both, share.clip(0, 1)))
        first, second, shares = map(np.concatenate, zip(*parts, strict=True))
        return first, second, shares

    def _value(
        self, truths: Floats, then: tuple[Ints, Ints, Floats], now: tuple[Ints, Ints, Floats]
    ) -> Value:
        gain, cost = self._own(truths), self.plan.offer.options.cost[self._centers]

        def total(first: Ints, second: Ints, share: Floats) -> Floats:
            a, b = (
                taken(gain, np.broadcast_to(c, gain.shape[:2])).sum(axis=-1)
                for c in (first, second)
            )
            return np.asarray(a + share * (b - a))

        spent = np.maximum(taken(cost, then[0]), taken(cost, now[0]))
        doses = self.plan.offer.options.packages / self.plan.offer.options.problem.space.span
        a, b = doses[then[0]], doses[now[0]]
        unlike = np.abs(a - b).sum(axis=-1) / np.maximum(np.maximum(a, b).sum(axis=-1), 1e-12)
        changes = (spent * unlike).sum(axis=-1) > MOVED * spent.sum(axis=-1)
        return Value(
            float((total(*then) - total(*now)).mean()) * self._scale, float(changes.mean())
        )


def _evenly(order: Ints) -> Ints:
    count = min(len(order), MOST_CENTERS)
    return order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]
