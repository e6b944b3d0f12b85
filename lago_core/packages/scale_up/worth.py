"""What knowing more would add to a scale-up's gain: the value of information.

Each draw is taken as the truth in turn. A stage's data move the expected gains by a linear update
(Strong, Oakley and Brennan 2015). That is learnt on most of the draws and scored on the others, or
noise would pass for value.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.lazy import lazy
from lago_core.packages.scale_up import knapsack
from lago_core.packages.scale_up.knapsack import taken
from lago_core.packages.scale_up.plan import Plan
from lago_core.packages.scale_up.stage import Stage, evenly

HALVINGS, AT_ONCE, FOLDS = 14, 50, 5
# A plan has changed if this share of its budget goes elsewhere.
MOVED = 0.1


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
        told = stage.told(self.plan.offer.options.problem.response).astype(np.float32)
        truths, found = self._gains.transpose(2, 0, 1), []
        normal = np.random.default_rng(0).standard_normal(told.shape, np.float32)
        # The second half of the draws mirrors the first, so a draw and its twin stay together.
        folds = np.arange(len(told)) % (len(told) // 2) % FOLDS
        for other in folds == np.arange(FOLDS)[:, None]:
            own = ~other
            apart = told - told[own].mean(axis=0)
            spread = np.cov(told[own].T, bias=True) + np.eye(told.shape[1])
            weights = np.linalg.solve(spread, apart[own].T) / len(apart[own])
            usual = truths[own].mean(axis=0, keepdims=True)
            slopes = np.tensordot(weights.astype(np.float32), truths[own] - usual, 1)
            now = self._shares(usual)
            for seen in (apart[other] + normal[other], apart[other] - normal[other]):
                then = self._shares(usual + np.tensordot(seen, slopes, 1))
                found.append(self._value(truths[other], then, now))
        gain, changes = np.mean(found, axis=0).tolist()
        return Value(min(max(gain, 0), self.if_known), changes)

    @lazy
    def _centers(self) -> Ints:
        """Evenly from the smallest to the largest."""
        return evenly(np.argsort(self.plan.offer.options.volume, kind="stable"))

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
