"""A trial as a linear mixed model on the link scale, for the forecast to weigh its choices by."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats, Ints, totals
from lago_core.fitting.design import DesignMatrix, beside, gram, mean_by
from lago_core.fitting.fit import Fit
from lago_core.fitting.terms import Terms
from lago_core.forecast.clusters import Spread, Sums
from lago_core.forecast.curves import Curves
from lago_core.lazy import lazy
from lago_core.trial.links import LINKS
from lago_core.trial.trial import LEAST_CENTERS, Trial, groups

# More periods than this share their passing parts, which keeps a center's matrices small.
MOST_TURNS = 12
# The prior SD of a covariate's or a period's effect, in SDs of the outcome: as good as flat.
WIDE = 10.0


class Working(NamedTuple):
    """Each cell's outcome carried to the link scale, and one over its variance there."""

    outcome: Floats
    weight: Floats


class Pilot(NamedTuple):
    """A first fit with one middling shape. It gives the prior its scale.

    size: of a typical component's effect in full. gain: of the packages as they were delivered.
    between, within: the scatter of the clusters' means, and of their periods about those.
    noise: the sampling error of a typical cluster's mean.
    """

    working: Working
    effects: Floats
    size: float
    gain: float
    between: float
    within: float
    noise: float


@dataclass(frozen=True, eq=False)
class Evidence:
    """The columns are the fit's other terms, the curves once for each of the `decays`, the
    centers' `habits`, and last the outcome.

    plain_size: the pilot's `size` with the fit's own doses, if the curves have other memories.
    """

    fit: Fit
    curves: Curves
    plain_size: float | None = None

    @property
    def trial(self) -> Trial:
        return self.fit.trial

    @property
    def by_center(self) -> bool:
        return self.trial.center is not None and len(self.trial.center.levels) >= LEAST_CENTERS

    @lazy
    def cluster(self) -> Ints | None:
        """Centers; failing those, patients with several rows; failing those, summary rows."""
        trial = self.trial
        if self.by_center and trial.center:
            return trial.center.codes
        if trial.patients_repeat and trial.patient:
            return trial.patient.codes
        return np.arange(len(trial.size)) if self.fit.model.cluster == "row" else None

    @lazy
    def turn(self) -> Ints | None:
        """Each cell's period, counted from its center's first."""
        if not self.by_center or self.trial.time is None:
            return None
        since = self.trial.periods_since(np.ones(len(self.trial.size), bool))
        return since // (since.max() // MOST_TURNS + 1)

    @lazy
    def half_lives(self) -> Floats:
        """In periods, of the first period's difference from the lasting effect."""
        return np.array(
            [1, max(2, self.trial.ages.max() / 3)] if self.trial.ages.any() else [], float
        )

    def decays(self, age: Ints) -> Floats:
        """(..., 1 + half-lives): 1, then what is left of that difference at each age."""
        return 0.5 ** (age[..., None] / np.r_[np.inf, self.half_lives])

    @lazy
    def habits(self) -> Floats:
        """(centers, 1 + components): how far each center's mean doses lie above the others'.

        A center's level may follow them (Mundlak 1978). Only where the fit has center effects can
        that be told from the doses' own effects.
        """
        if not (self.by_center and self.fit.model.center_effects):
            return np.zeros((0, 0))
        assert self.cluster is not None
        doses, people = self._typical, self.trial.people
        means = np.array([totals(self.cluster, people * dose) for dose in doses.T]).T
        means /= totals(self.cluster, people)[:, None]
        means = np.column_stack([means.sum(axis=1), means])
        means -= means.mean(axis=0)
        return means / np.where(means.std(axis=0) > 1e-9, means.std(axis=0), np.inf)

    @lazy
    def terms(self) -> Terms:
        return forecast_terms(self.fit)

    @lazy
    def others(self) -> Ints:
        """The positions of the terms other than the doses'."""
        return np.delete(np.arange(len(self.terms.names)), self.terms.doses)

    @lazy
    def _design(self) -> tuple[Floats, Floats]:
        """The other terms' columns, as a batch of one, and the means that were taken off them."""
        dense, standing = (
            self.terms.cells(self.trial).design.take(self.others, -1),
            self.trial.standing,
        )
        means = standing @ dense[0] * self.terms.intercept
        means[: self.terms.intercept] = 0
        design = DesignMatrix(dense, np.zeros(len(standing), np.intp)).factored(standing)
        design.lower(means[None, None])
        return design.dense, means

    def rows_of(self, cells: Ints) -> Floats:
        """The other terms' columns in these cells."""
        return self._design[0][:, cells][0]

    def centered(self, row: Floats) -> Floats:
        """A row of the `terms` as these columns have it."""
        return row[..., self.others] - self._design[1]

    @lazy
    def origin(self) -> float:
        """What is taken off the outcome, so that its digits are kept."""
        return float(self.trial.standing @ self.fit.batch.eta[0]) * self.terms.intercept

    @lazy
    def ridge(self) -> Floats:
        """The prior precision of the other terms."""
        squares = np.diag(gram(self._design[0], self.trial.standing[None])[0])
        return np.where(squares > 0, squares, 1) / (WIDE * self._scale) ** 2

    @lazy
    def sums(self) -> Sums:
        work, ages = self.work, self.trial.ages

        def curves(cells: Ints) -> Floats:
            aged = self.decays(ages[cells])[..., None] * self.curves.columns(work[cells])[:, None]
            if not self.habits.size or self.cluster is None:
                return aged.reshape(len(cells), -1)
            return np.hstack([aged.reshape(len(cells), -1), self.habits[self.cluster[cells]]])

        slopes = slice(None if self.by_center else 0)
        sums = self.sums_of(curves, self.pilot.working, slopes)
        return replace(sums, effects=self.pilot.effects[slopes])

    def sums_of(self, doses: Callable[[Ints], Floats], working: Working, slopes: slice) -> Sums:
        """Cells that differ only in covariates share the columns of their `doses`, made once."""
        (group, first), design, weight = self._alike, self._design[0], working.weight
        total, own = totals(group, weight), beside(design, working.outcome[None])
        means = mean_by(group, own, weight[None], total[None])
        outcome = means[..., -1][0]
        sums = Sums.of(
            lambda at: np.column_stack([doses(first[at]), outcome[at]]),
            total,
            None if self.cluster is None else self.cluster[first],
            None if self.turn is None else self.turn[first],
            self._typical[first, slopes],
            means[..., :-1],
        )
        own -= means[:, group]
        at = np.r_[: design.shape[-1], -1]
        sums.whole[np.ix_(at, at)] += gram(own, weight[None])[0]
        return sums

    @lazy
    def _alike(self) -> tuple[Ints, Ints]:
        trial = self.trial
        labels = (self.cluster, trial.time and trial.time.codes, trial.ages)
        center = trial.center.codes if trial.given and trial.center else None
        return groups([*trial.doses.values(), *(c for c in (*labels, center) if c is not None)])

    @lazy
    def pilot(self) -> Pilot:
        """Off the identity link it is refitted at its own predictions (penalised quasi-likelihood).

        The fit's would not do: a center effect follows the luck of a center with few events.
        """
        design, doses = DesignMatrix(self._design[0]), self._typical
        reach = np.where(np.ptp(doses, axis=0) > 0, np.ptp(doses, axis=0), 1)
        ridge = np.diag(np.r_[self.ridge, (reach / (WIDE * self._scale)) ** 2])
        working = self._working(self.fit.batch.eta[0])
        for _ in range(1 if self.fit.model.link == "identity" else 2):
            sums = self.sums_of(doses.__getitem__, working, slice(0))
            plain = np.linalg.solve(sums.whole[:-1, :-1] + ridge, sums.whole[:-1, -1])
            between, noise = _scatter(sums, np.eye(len(sums.whole))[-1])[::2]
            level, within, _ = _scatter(sums, np.r_[-plain, 1])
            spread = Spread(level, within / 2, 0, 0)
            normal = sums.gram(spread, np.array([level]))[0][0]
            covariance = np.linalg.inv(normal[:-1, :-1] + ridge)
            beta = covariance @ normal[:-1, -1]
            eta = self.origin + design.predict(beta[None])[0] + doses @ beta[len(self.others) :]
            if self.cluster is not None:
                own = (sums.covariance(spread) @ (sums.cross @ np.r_[-beta, 1])[..., None])[..., 0]
                eta += own[self.cluster, 0]
                eta += 0 if self.turn is None else own[self.cluster, 1 + self.turn]
            working = self._working(eta)
        at = slice(len(self.others), None)
        effects, covariance = beta[at], covariance[at, at]
        dosed = doses.any(axis=1)
        delivered = np.average(doses[dosed], axis=0, weights=self.trial.people[dosed])
        gain = np.sqrt((delivered @ effects) ** 2 + delivered @ covariance @ delivered)
        size = typical_size(effects, covariance)
        # Each effect is drawn towards that size as far as it is uncertain.
        pull = np.diag(covariance) / (np.diag(covariance) + size**2)
        effects = np.sqrt((1 - pull) * effects**2 + pull * size**2)
        if self.plain_size is not None:
            # A memory that was picked for its fit flatters the effects. But the fit's own doses may
            # show no effect at all of one that acts late.
            size = float(np.clip(self.plain_size, size / 2, size))
        return Pilot(working, effects, size, float(gain), between, within, noise)

    @lazy
    def dispersion(self) -> tuple[float, float]:
        """Pearson's φ among the rows of one cluster and period, and its degrees of freedom."""
        trial, fitted = self.trial, self.fit.batch.fitted[0]
        if not trial.family.dispersed:
            return 1.0, np.inf
        residual, variance = trial.mean - fitted, self.variance(fitted)
        rows, share = trial.size.sum(), 1.0
        freedom = rows - len(self.fit.terms.names)
        if self.cluster is not None:
            turn = 0 if self.turn is None else self.turn
            occasion = np.unique(self.cluster * MOST_TURNS + turn, return_inverse=True)[1]
            if rows >= 1.5 * (occasion.max() + 1):
                weight, freedom = trial.volume / variance, rows - occasion.max() - 1
                slope = LINKS[self.fit.model.link].slope(self.fit.batch.eta[0])
                shift = totals(occasion, weight * slope * residual)
                residual -= slope * (shift / totals(occasion, weight * slope**2))[occasion]
            elif trial.family.has_exposure:
                return 1.0, np.inf
            else:
                # With a row each, only the sum with the clusters' own variances can be known.
                share, freedom = 0.1 * freedom / rows, np.inf
        squares = (trial.scatter + trial.size * residual**2) * trial.exposure / variance
        found = share * squares.sum() / (max(freedom, 1) if np.isfinite(freedom) else rows)
        overall = trial.outcome_sd**2 / variance.mean()
        return float(max(found, 1e-10 * overall)), float(max(freedom, 1))

    @lazy
    def work(self) -> Floats:
        """The doses at work: (cells, versions)."""
        return self.curves.at_work(self.trial)

    @lazy
    def _typical(self) -> Floats:
        return self.curves.typical(self.work)

    @lazy
    def _scale(self) -> float:
        """The SD of one observation on the link scale."""
        working, share = self._working(self.fit.batch.eta[0]), self.trial.standing
        spread = np.average(working.outcome**2, weights=working.weight)
        return float(np.sqrt(spread + 1 / (share @ (working.weight / self.trial.size))))

    def _inside(self, mean: Floats) -> Floats:
        """Kept away from the ends of its range, where weights would vanish."""
        trial = self.trial
        low, high = trial.family.limits_under(LINKS[self.fit.model.link])
        overall = np.clip(np.average(trial.mean, weights=trial.volume), low, high)
        return np.clip(mean, 0.999 * low + 0.001 * overall, 0.999 * high + 0.001 * overall)

    def variance(self, mean: Floats) -> Floats:
        """One patient's, but for the dispersion."""
        link, own = LINKS[self.fit.model.link], self.trial.family.variance_function
        if own is None and self.fit.model.estimator == "least-squares":
            return np.ones_like(mean)
        return (own or link.variance_function).variance(self._inside(mean))

    def _working(self, eta: Floats) -> Working:
        trial, link = self.trial, LINKS[self.fit.model.link]
        mean = self._inside(link.inverse(eta))
        eta = link(mean)
        weight = trial.volume * link.slope(eta) ** 2 / (self.variance(mean) * self.dispersion[0])
        # Sampling weights keep their ratios, and the patients count as fewer (Kish 1965).
        weight *= trial.weight * (weight @ trial.weight) / (weight @ trial.weight**2)
        return Working(eta - self.origin + (trial.mean - mean) / link.slope(eta), weight)


def forecast_terms(fit: Fit) -> Terms:
    """The fit's, with all that center effects would hold. Only a few centers have columns."""
    if "terms" not in fit.kept:
        center, model = fit.trial.center, fit.model
        few = center is None or len(center.levels) < LEAST_CENTERS
        terms = Terms.of(fit.trial, replace(model, center_effects=model.center_effects and few))
        fit.kept["terms"] = replace(terms, cluster="patient")
    found: Terms = fit.kept["terms"]
    return found


def typical_size(effects: Floats, covariance: Floats) -> float:
    """The root mean square of the true effects; never less than their mean's own error."""
    count = len(effects)
    of_mean = covariance.sum() / count**2
    among = effects.var() - (np.trace(covariance) / count - of_mean)
    return float(np.sqrt(effects.mean() ** 2 + of_mean + max(among, 0)))


def _scatter(sums: Sums, mix: Floats) -> tuple[float, float, float]:
    """Of the column `X @ mix`: `between`, `within` and `noise` as `Pilot` has them."""
    if not len(sums.own):
        return 0.0, 0.0, 0.0
    weight, total = np.diagonal(sums.own, axis1=1, axis2=2), sums.cross @ mix
    means = total / np.where(weight > 0, weight, 1)
    noise = 1 / weight[:, 0].mean()
    overall = np.average(means[:, 0], weights=weight[:, 0])
    between = np.average((means[:, 0] - overall) ** 2, weights=weight[:, 0]) + noise
    within = 0.0
    if weight.shape[1] > 1:
        periods = np.count_nonzero(weight[:, 1:])
        squares = (weight[:, 1:] * (means[:, 1:] - means[:, :1]) ** 2).sum()
        # Where no center returns, what lasts cannot be told from what passes.
        within = between / 4
        if freedom := periods - len(weight):
            within = max(squares / freedom, 1) * periods / weight[:, 0].sum()
    return float(np.sqrt(between)), float(np.sqrt(within)), float(np.sqrt(noise))
