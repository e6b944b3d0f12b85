"""The truths that a trial's data leave possible, to draw the rest of the trial from.

On the link scale, the fit's mean residual in period t of center c is taken to be

    r = x'θ + a + w + e,    a ~ N(0, τ²),  w ~ N(0, ω²),  e ~ N(0, 1 / information)

where θ is the error of the fit in the doses' and the periods' effects, a is what it misses of the
center's lasting level, and w is the center's change in that period. θ, τ and ω have flat priors,
and so has a under center effects. This is the mixed model of Hussey and Hughes (2007) with a
cluster-period term.

The packages to come were picked for their estimates, so under flat priors they would promise too
much. The components' effects over their ranges are therefore taken to scatter about a common mean.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from lago_core.arrays import Floats, Ints, totals
from lago_core.fitting.fit import Fit
from lago_core.lazy import lazy
from lago_core.trial.links import LINKS

# Values of τ and of ω to average over. They are closer together near 0, where ω mostly lies.
STEPS = ((np.arange(24) + 0.5) / 24) ** 2
# Likewise for the shrinkage. A step's width is as its value to the power ¾.
SHRINKAGES = ((np.arange(100) + 0.5) / 100) ** 4


@dataclass(frozen=True, eq=False)
class _Posterior:
    """For one τ and ω: θ is `mean + root @ z`, and a is `level − rows @ θ + spread·z`."""

    change: float
    log_weight: float
    mean: Floats
    root: Floats
    level: Floats
    rows: Floats
    spread: Floats


@dataclass(frozen=True, eq=False)
class Doubt:
    """`dispersion` is σ² for a measurement, and for a count its variance over its mean."""

    fit: Fit
    dispersion: float
    posteriors: list[_Posterior]

    @classmethod
    def of(cls, fit: Fit) -> "Doubt":
        trial, eta, fitted = fit.trial, fit.batch.eta[0], fit.batch.fitted[0]
        assert trial.occasions is not None and trial.center is not None and trial.time is not None
        occasion, slope = trial.occasions, LINKS[fit.model.link].slope(eta)
        dispersion = _dispersion(fit)
        measured = dispersion * (fitted if trial.family.has_exposure else 1)
        variance = np.maximum(trial.family.patient_variance(fitted, measured), 1e-300)
        information = trial.volume * slope**2 / variance
        weight = totals(occasion, information)
        columns = _columns(fit, fit.terms.dose_terms(trial.packages), trial.time.codes)
        residual, *x = (
            totals(occasion, information * column) / weight
            for column in ((trial.mean - fitted) / slope, *columns.T)
        )
        center = np.zeros(len(weight), np.intp)
        center[occasion] = trial.center.codes
        # Neither SD can be far above that of the residuals; 0 stands for the flat prior on a.
        steps = 3 * np.sqrt(np.mean(residual**2 + 1 / weight)) * STEPS
        precisions = [0.0] if fit.model.center_effects else steps**-2
        posteriors = [
            _posterior(residual, np.array(x).T, center, 1 / weight, change, precision)
            for change, precision in product(steps, precisions)
        ]
        return cls(fit, dispersion, posteriors)

    def draw(
        self,
        trials: int,
        dose_terms: Floats,
        ahead: Ints,
        center: Ints,
        occasion: Ints,
        rng: np.random.Generator,
    ) -> Floats:
        """`x'θ + a + w` for cells that lie `ahead` periods after the last: (trials, cells)."""
        assert self.fit.trial.time is not None
        x = _columns(self.fit, dose_terms, len(self.fit.trial.time.levels) - 1 + ahead)
        weights = np.array([posterior.log_weight for posterior in self.posteriors])
        weights = np.exp(weights - weights.max())
        chosen = rng.choice(len(weights), trials, p=weights / weights.sum())
        shifts = np.empty((trials, len(center)))
        for index in np.unique(chosen):
            p, count = self.posteriors[index], np.count_nonzero(chosen == index)
            theta = p.mean + rng.standard_normal((count, len(p.mean))) @ p.root.T
            theta = self._drawn_together(theta, p, rng)
            levels = (
                p.level - theta @ p.rows.T + p.spread * rng.standard_normal((count, len(p.level)))
            )
            changes = p.change * rng.standard_normal((count, occasion.max() + 1))
            shifts[chosen == index] = theta @ x.T + levels[:, center] + changes[:, occasion]
        return shifts

    def _drawn_together(self, theta: Floats, p: _Posterior, rng: np.random.Generator) -> Floats:
        """Draws of θ under the prior `Cβ ~ N(0, s²I)` for the contrasts C between components.

        The shrinkage `v / (v + s²)` has a uniform prior (Strawderman 1971), for the contrasts'
        average variance v. A draw is conditioned as in kriging: θ + ΣC'(CΣC' + s²I)⁻¹(s·z − Cβ).
        """
        if not len(contrasts := self._contrasts):
            return theta
        doses, estimates = slice(contrasts.shape[1]), self.fit.batch.coefficients[0]
        # On the axes of CΣC', the contrasts are independent.
        axes, sd, _ = np.linalg.svd(contrasts @ p.root[doses], full_matrices=False)
        contrasts = axes.T @ contrasts
        seen = contrasts @ estimates[self.fit.terms.doses]
        spreads = np.mean(sd**2) * (1 / SHRINKAGES[:, None] - 1)
        misfit = (seen + contrasts @ p.mean[doses]) ** 2 / (sd**2 + spreads)
        logs = -(misfit + np.log(sd**2 + spreads)).sum(axis=1) / 2 + np.log(SHRINKAGES) * 3 / 4
        weights = np.exp(logs - logs.max())
        spread = spreads[rng.choice(len(weights), len(theta), p=weights / weights.sum())]
        wanted = np.sqrt(spread) * rng.standard_normal((len(theta), len(sd)))
        gaps = (wanted - seen - theta[:, doses] @ contrasts.T) / (sd**2 + spread)
        return theta + gaps @ contrasts @ p.root[doses] @ p.root.T

    @lazy
    def _contrasts(self) -> Floats:
        """Orthonormal contrasts among the components' effects from least to most dose tried."""
        least, most = self.fit.trial.packages.min(axis=0), self.fit.trial.packages.max(axis=0)
        terms = self.fit.terms.dose_terms
        each = terms(least + np.diag(most - least)) - terms(least[None])
        return np.linalg.qr(np.ones((len(each), 1)), mode="complete")[0].T[1:] @ each

    def outcomes(
        self, eta: Floats, size: Floats, exposure: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """The means and sums of squares of cells with this true η."""
        family, link = self.fit.trial.family, LINKS[self.fit.model.link]
        # φ times a Poisson count of mean μ/φ has the variance φμ. NumPy's limit is near 1e19.
        unit = self.dispersion / exposure if family.has_exposure else 1.0
        expected = np.minimum(link.inverse(eta) / unit, 1e15 if family.has_exposure else np.inf)
        mean, scatter = family.draw(expected, size, self.dispersion, rng)
        return np.clip(mean * unit, link.low, link.high), scatter * unit**2


def _columns(fit: Fit, dose_terms: Floats, period: Ints) -> Floats:
    """x: the doses' terms, the model's terms for time, and a constant unless centers hold it."""
    assert fit.trial.time is not None
    periods = len(fit.trial.time.levels)
    time = np.ones((len(period), 1))
    if fit.model.period_effects:
        time = np.eye(periods)[np.minimum(period, periods - 1)]
    elif fit.model.trend:
        time = np.column_stack([time, period])
    return np.concatenate([dose_terms, time[:, int(fit.model.center_effects) :]], axis=1)


def _dispersion(fit: Fit) -> float:
    """Pearson's, among the rows of one center and period. Where those are single, ω² holds it."""
    trial, fitted = fit.trial, fit.batch.fitted[0]
    assert trial.occasions is not None
    occasion, residual = trial.occasions, trial.mean - fitted
    freedom = trial.size.sum() - occasion.max() - 1
    if freedom > occasion.max():
        shift = totals(occasion, trial.volume * residual) / totals(occasion, trial.volume)
        residual = residual - shift[occasion]
    elif trial.family.has_sd:
        freedom = trial.size.sum() - len(fit.terms.names)
    else:
        return 1.0
    squares = (trial.scatter + trial.size * residual**2) * trial.exposure
    return float((squares / (fitted if trial.family.has_exposure else 1)).sum() / max(freedom, 1))


def _posterior(
    residual: Floats, x: Floats, center: Ints, sampling: Floats, change: float, precision: float
) -> _Posterior:
    """Generalised least squares with the centers' levels eliminated. `precision` is 1/τ²."""
    weight = 1 / (sampling + change**2)
    own = totals(center, weight) + precision
    level, *rows = (totals(center, weight * column) / own for column in (residual, *x.T))
    means = np.array(rows).T
    # A = X'V⁻¹X and b = X'V⁻¹r, where V⁻¹ = W − WZ(Z'WZ + I/τ²)⁻¹Z'W for the center indicators Z.
    left, rest = x - means[center], residual - level[center]
    a, b = (weight * x.T) @ left, (weight * x.T) @ rest
    unit = np.sqrt(np.diag(a))
    values, vectors = np.linalg.eigh(a / np.outer(unit, unit))
    root = vectors / np.sqrt(np.maximum(values, 1e-12)) / unit[:, None]
    mean = root @ root.T @ b
    # The restricted likelihood is |V|^−½ |A|^−½ exp(−Q/2). A step's width is as the root of its SD.
    logs = (
        np.log(own).sum() - np.log(weight).sum() + np.log(np.maximum(values, 1e-12) * unit**2).sum()
    )
    if precision:
        logs -= (len(own) - 0.5) * np.log(precision)
    log_weight = (np.log(change) - logs - (weight * residual) @ rest + b @ mean) / 2
    return _Posterior(change, float(log_weight), mean, root, level, means, own**-0.5)
