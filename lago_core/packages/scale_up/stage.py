"""A further stage of the trial, and what its data would tell."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.checks.correlation import intraclass
from lago_core.fitting.fit import Fit
from lago_core.packages.response import Response
from lago_core.packages.scale_up.options import THINNING

# So many centers stand for a longer list.
MOST_CENTERS = 100
SIZES = (0.25, 0.5, 2.0, 4.0)
# A stage tells of so many contrasts at most. A package's periods are taken in steps of this ratio.
AXES, OLDER = 40, 1.3


@dataclass(frozen=True, eq=False)
class Stage:
    """Its `centers` are like the rows of `packages`, and have those in the periods that are `on`.

    patients: in a center and period. variance: one patient's, at a mean.
    lasting: the share of the `icc` that stays with a center, and that the periods `seen` tell of.
    had, before: for how many periods each has had a package already, and its mean doses in them.
    """

    packages: Floats
    on: Bools
    centers: float
    patients: float
    variance: Callable[[Floats], Floats]
    icc: float
    lasting: float = 1.0
    seen: int = 0
    had: Ints | int = 0
    before: Floats | float = 0.0

    @staticmethod
    def halves(packages: Floats) -> tuple[Floats, Bools]:
        """`packages` and `on` for one period, in which half of the centers are control."""
        return np.vstack([packages, packages]), np.repeat([[True], [False]], len(packages), axis=0)

    @classmethod
    def of_same_centers(
        cls,
        fit: Fit,
        codes: Ints,
        packages: Floats,
        on: Bools,
        variance: Callable[[Floats], Floats],
        icc: float,
    ) -> "Stage":
        """These of the trial's centers go on, with the patients that they have had in a period."""
        found, trial = intraclass(fit), fit.trial
        lasting = found.autocorrelation if found and found.autocorrelation is not None else 1.0
        patients = float(trial.center_sizes.mean())
        seen = round(trial.people.sum() / trial.center_sizes.sum())
        assert trial.center
        had, before = np.zeros(len(codes), int), np.zeros(packages.shape)
        for row, cells in enumerate(trial.center.rows_of[code] for code in codes):
            if len(cells := cells[trial.packages[cells].any(axis=1) | (trial.ages[cells] > 0)]):
                had[row] = trial.ages[cells].max() + 1
                before[row] = np.average(trial.packages[cells], 0, trial.people[cells])
        return cls(packages, on, len(codes), patients, variance, icc, lasting, seen, had, before)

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

    def told(self, response: Response) -> Floats:
        """(draws, contrasts): what it estimates, on axes where its errors are standard normal.

        Each period has a level of its own, so only differences within one tell anything.
        """
        rows = evenly(np.lexsort([*self.packages.T, self.on.sum(axis=1)]))
        had, on = np.broadcast_to(self.had, len(self.on))[rows, None], self.on[rows]
        before = np.broadcast_to(self.before, self.packages.shape)[rows]
        none = _means(response, 0 * before[:1], np.ones((1, 1), int))
        means = _means(response, self.packages[rows], on * (had + on.cumsum(axis=1)))
        variance, between = self.variance(means.mean(axis=-1)).mean(), self.icc * self.lasting
        passing = (1 - self.icc) / self.patients + self.icc - between
        unknown = passing / (passing + self.seen * between)
        # The SDs of a center's own level and response, over that of what passes: (..., cells, 2).
        slope = response.uneven() * (means - none).mean(axis=-1) / np.sqrt(variance)
        own = np.stack([np.full(on.shape, np.sqrt(between * unknown)), slope], -1) / passing**0.5
        if self.seen:
            # That level is known only as well as what the center's doses have done so far.
            past = np.minimum(had / self.seen, 1)[..., None]
            means -= (1 - unknown) * past * (_means(response, before, (had + 1) // 2) - none)
        weights = 1 / (1 + (own**2).sum(axis=-1, keepdims=True))
        means -= (weights * means).sum(axis=0) / weights.sum(axis=0)
        means -= means.mean(axis=-1, keepdims=True)
        lost = np.linalg.solve(np.linalg.cholesky(np.eye(2) + own.mT @ own), own.mT @ means)
        cells, lost = (part.reshape(-1, means.shape[-1]) for part in (means, lost))
        noise = passing * variance * len(rows) / self.centers
        values, axes = np.linalg.eigh((cells.T @ cells - lost.T @ lost) / noise)
        return np.asarray(axes[:, -AXES:] * np.sqrt(np.maximum(values[-AXES:], 0)))


def evenly(order: Ints) -> Ints:
    count = min(len(order), MOST_CENTERS)
    return order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]


def _means(response: Response, packages: Floats, periods: Ints) -> Floats:
    """(packages, cells, draws): the true outcome in these periods of each; 0 is before it."""
    steps = (OLDER ** np.round(np.log(periods.clip(1)) / np.log(OLDER))).round().astype(int)
    doses = packages[:, None] * (periods > 0)[..., None]
    eta = np.empty((*steps.shape, response.forecast.truths[0, ::THINNING].size))
    for step in np.unique(steps).tolist():
        forecast = replace(response, horizon=step).forecast.unguarded
        eta[steps == step] = forecast.draws(doses[steps == step])[:, ::THINNING]
    return response.forecast.link.inverse(eta)
