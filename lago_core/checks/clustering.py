"""Whether patients of one center are more alike than independent patients would be."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lago_core.arrays import Floats, Ints, totals
from lago_core.errors import LagoError
from lago_core.fitting.design import sum_by
from lago_core.fitting.estimate import scores_at
from lago_core.fitting.fit import Fit
from lago_core.fitting.fit import fit as refit
from lago_core.trial.trial import groups

# Strict, since every study is tested. A design effect of 1.2 widens an interval by a tenth.
SIGNIFICANCE = 0.01
NOTABLE_DESIGN_EFFECT = 1.2


@dataclass(frozen=True)
class Clustering:
    """A one-way analysis of variance of the Pearson residuals.

    `design_effect` is the ratio of the mean squares between and within clusters. With
    `within_centers`, center effects absorb the centers, and a cluster is a center in one period.
    """

    icc: float
    design_effect: float
    p: float
    within_centers: bool

    @property
    def notable(self) -> bool:
        """Too large to be chance, and large enough to matter."""
        return self.p < SIGNIFICANCE and self.design_effect > NOTABLE_DESIGN_EFFECT


def clustering(fit: Fit) -> Clustering | None:
    """Test whether centers differ more than independent patients would, given the model.

    If the result is `notable`, only a cluster variance gives honest intervals. None when the data
    cannot tell: no centers, or no freedom left between or within them. Without a center column,
    summary rows stand for centers.
    """
    trial = fit.trial
    if (units := trial.center or trial.units("row")) is None:
        return None
    times = [labels for labels in (trial.period, trial.stage) if labels is not None]
    cluster = groups([units, *times])[0] if fit.model.center_effects else units.codes
    residual, variance, free = _standardised(fit, cluster)
    patients = totals(cluster, trial.size)
    means = totals(cluster, trial.size * residual) / patients
    squares = trial.scatter / variance + trial.size * (residual - means[cluster]) ** 2
    between_df = free.sum()
    within_df = trial.size.sum() - len(fit.terms.names) - between_df
    if min(between_df, within_df) < 0.5 or squares.sum() <= 0:
        return None
    # F is the mean square between clusters over that within, and icc = (F − 1)/(F − 1 + m).
    ratio = (patients @ means**2 / between_df) / (squares.sum() / within_df)
    typical_size = patients @ free / between_df
    return Clustering(
        icc=float(max(ratio - 1, 0) / max(ratio - 1 + typical_size, 1)),
        design_effect=float(ratio),
        p=float(special.fdtrc(between_df, within_df, ratio)),
        within_centers=fit.model.center_effects,
    )


def between_centers(fit: Fit) -> Clustering | None:
    """How centers differ to the two-sample test, which has no center effects to absorb it."""
    if between_centers not in fit.kept:
        try:
            model = replace(fit.model, center_effects=False, variance="")
            found = clustering(refit(fit.trial, model) if fit.model.center_effects else fit)
        except LagoError:
            found = None
        fit.kept[between_centers] = found
    return fit.kept[between_centers]


def _standardised(fit: Fit, cluster: Ints) -> tuple[Floats, Floats, Floats]:
    """The Pearson residuals, one row's variance, and each cluster's degree of freedom.

    That is the share of its mean residual that the model's own terms do not absorb.
    """
    trial, size = fit.trial, fit.trial.size
    cells = replace(fit.terms.cells(trial), weight=np.ones(len(size)))
    s = scores_at(cells, fit.model, fit.batch)
    variance, roots = s.variance[0] / trial.exposure, np.sqrt(s.cells.weight * s.information[0])
    residual = (trial.mean - s.fitted[0]) / np.sqrt(variance)
    # Sampling weights leave some of the model in the residuals, where it would pass for clustering.
    left = s.sums(size * roots * residual)
    left[:, s.design.columns :] /= s.roots
    residual -= roots * s.design.predict(left)[0]
    absorbed = (sum_by(cluster, s.design.dense, size * roots)[0] ** 2).sum(axis=1)
    if s.design.center is not None:
        absorbed += totals(cluster, size * roots / s.roots[0, s.design.center]) ** 2
    return residual, variance, 1 - np.clip(absorbed / totals(cluster, size), 0, 1)


def widening(fit: Fit, clustered: Fit) -> float:
    """By how much another variance widens a dose's interval, at most."""
    own, other = fit.coefficients(), clustered.coefficients()
    return max(
        (other[name].upper - other[name].lower) / (own[name].upper - own[name].lower)
        for name in fit.terms.dose_names
    )
