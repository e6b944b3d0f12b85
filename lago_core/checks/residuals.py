"""Observed against fitted outcomes, in groups of patients."""

from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats, Ints, totals
from lago_core.fitting.fit import Fit
from lago_core.trial.trial import Trial

# Enough groups to show a curve, each large enough to have a steady mean.
MOST_DOSE_GROUPS = 8
# With 30 patients an SD is known to about an eighth of itself.
ENOUGH_PATIENTS = 30


@dataclass(frozen=True, eq=False)
class Groups:
    """For each group: patients, mean outcome, mean fitted value, and the residuals' SD."""

    patients: Floats
    observed: Floats
    fitted: Floats
    spread: Floats

    @property
    def residual(self) -> Floats:
        return self.observed - self.fitted

    @property
    def spread_ratio(self) -> float:
        """The largest SD over the smallest, among groups large enough to tell."""
        spreads = self.spread[(self.patients >= ENOUGH_PATIENTS) & (self.spread > 0)]
        return float(spreads.max() / spreads.min()) if len(spreads) else 1.0


def mean_by(trial: Trial, group: Ints, values: Floats) -> Floats:
    """The mean over patients, or over exposure, of a value per cell, in each group of cells."""
    return totals(group, trial.volume * values) / totals(group, trial.volume)


def residuals_by(fit: Fit, group: Ints) -> Groups:
    """Summarise the fit in groups of cells, numbered from 0 without gaps."""
    trial, fitted = fit.trial, fit.batch.fitted[0]
    rows = totals(group, trial.size)
    observed, expected = mean_by(trial, group, trial.mean), mean_by(trial, group, fitted)
    centered = trial.mean - fitted - (observed - expected)[group]
    squares = totals(group, trial.exposure * (trial.scatter + trial.size * centered**2))
    spread = np.sqrt(squares / np.maximum(rows - 1, 1))
    return Groups(totals(group, trial.people), observed, expected, spread)


def residual_sd(fit: Fit) -> float:
    """The standard deviation of outcomes about the fit, per unit of exposure."""
    trial = fit.trial
    squares = (
        trial.exposure @ trial.scatter + trial.volume @ (trial.mean - fit.batch.fitted[0]) ** 2
    )
    return float(np.sqrt(squares / max(trial.size.sum() - len(fit.terms.names), 1)))


def dose_groups(trial: Trial, component: str, most: int = MOST_DOSE_GROUPS) -> tuple[Ints, Floats]:
    """Each cell's group by dose, and each group's mean dose. Zero is a group of its own."""
    doses = trial.doses[component]
    distinct = np.unique(doses)
    if len(distinct) > most:
        given = doses != 0
        shares = np.arange(1, most) / most
        edges = np.quantile(doses[given], shares, weights=trial.size[given], method="inverted_cdf")
        bins = np.where(given, np.searchsorted(edges, doses), -1)
    else:
        bins = np.searchsorted(distinct, doses)
    group = np.unique(bins, return_inverse=True)[1]
    return group, mean_by(trial, group, doses)
