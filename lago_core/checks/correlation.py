"""How alike the patients of a center are, and a patient's own rows."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lago_core.arrays import totals
from lago_core.errors import LagoError
from lago_core.fitting.equations import Equations
from lago_core.fitting.fit import Fit, fit_exactly
from lago_core.fitting.mixed import Nesting


@dataclass(frozen=True)
class Intraclass:
    """The correlation of two patients of one center and period, on the outcome's own scale.

    `autocorrelation` is the share of it that lasts between periods; None if that cannot be told.
    """

    icc: float
    interval: tuple[float, float]
    autocorrelation: float | None


def intraclass(fit: Fit, level: float = 0.95) -> Intraclass | None:
    """From the variances of the fit's model with random centers. None if the data cannot tell.

    The variance of a center's mean in a period is taken as a multiple of χ², with the degrees of
    freedom that its information gives (Satterthwaite 1946).
    """
    model = replace(fit.model, center_effects=False, random_centers=True, variance="model")
    try:
        mixed = fit_exactly(fit.trial, model)
    except LagoError:
        return None
    trial, found = mixed.trial, mixed.batch.mixed
    nesting = Nesting.of(cells := mixed.terms.cells(trial))
    if found is None or trial.size.sum() < 1.5 * len(nesting.center):
        return None
    equations = Equations.of(model, trial.family)
    rows = trial.size * trial.weight * trial.exposure**equations.exposure_power
    information = rows @ equations.parts(mixed.batch.eta[0])[2]
    dispersion, passing, lasting = found.variances[0]
    mix = np.array([len(nesting.center) / information, 1, 1])
    total, noise = mix @ found.variances[0], mix[0] * dispersion
    unit = np.sqrt(np.diag(found.information[0]))
    scaled = np.linalg.pinv(found.information[0] / np.outer(unit, unit), rcond=1e-8)
    centers, left = nesting.center.max() + 1, cells.free_clusters
    freedom = 2 * total**2 / (mix / unit @ scaled @ (mix / unit)) * left / centers
    tails = np.array([1 - level, 1 + level]) / 2
    between = np.maximum(total * np.r_[1, freedom / special.chdtri(freedom, tails)] - noise, 0)
    icc, low, high = between / (between + dispersion * trial.people.sum() / information)
    lasts = len(nesting.center) > centers and passing + lasting > 0 and not trial.patients_repeat
    share = float(lasting / (passing + lasting)) if lasts else None
    return Intraclass(float(icc), (float(low), float(high)), share)


def carried_over(fit: Fit) -> float:
    """The correlation of a center's means in two periods that comes from patients who return."""
    trial = fit.trial
    if trial.patient is None or trial.center is None:
        return 0.0
    nesting = Nesting.of(fit.terms.cells(trial))
    visit, residual = nesting.visit, trial.mean - fit.batch.fitted[0]
    means = totals(visit, trial.volume * residual) / totals(visit, trial.volume)
    pairs, pair = np.unique(trial.patient.codes * len(means) + visit, return_inverse=True)
    sums = totals(pair, trial.volume * (residual - means[visit]))
    sizes = np.sqrt(totals(pairs % len(means), sums**2))
    seen = (totals(pairs // len(means), sums) ** 2).sum() - sums @ sums
    most = (totals(nesting.center, sizes) ** 2).sum() - sizes @ sizes
    return float(np.clip(seen / most, 0, 0.9)) if most > 0 else 0.0
