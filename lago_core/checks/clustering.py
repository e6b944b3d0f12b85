"""Whether patients of one center are more alike than independent patients would be."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from lago_core.arrays import Floats, Ints, totals
from lago_core.fitting.cells import gram, transform
from lago_core.fitting.equations import Equations
from lago_core.fitting.fit import Fit
from lago_core.trial import groups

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
    cannot tell: no centers, or no freedom left between or within them.
    """
    trial = fit.trial
    if trial.center is None:
        return None
    times = [labels for labels in (trial.period, trial.stage) if labels is not None]
    cluster = groups([trial.center, *times])[0] if fit.model.center_effects else trial.center.codes
    design, residual, variance = _standardised(fit)
    patients = totals(cluster, trial.size)
    means = totals(cluster, trial.size * residual) / patients
    squares = trial.scatter / variance + trial.size * (residual - means[cluster]) ** 2
    free = 1 - _leverage(design, trial.size, cluster)
    between_df = free.sum()
    within_df = trial.patients - len(fit.terms.names) - between_df
    if min(between_df, within_df) < 0.5 or squares.sum() <= 0:
        return None
    ratio = (patients @ means**2 / between_df) / (squares.sum() / within_df)
    typical_size = patients @ free / between_df
    return Clustering(
        icc=float(max(ratio - 1, 0) / max(ratio - 1 + typical_size, 1)),
        design_effect=float(ratio),
        p=float(special.fdtrc(between_df, within_df, ratio)),
        within_centers=fit.model.center_effects,
    )


def _standardised(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """The design, made orthonormal over the patients, the Pearson residuals, and `V(fitted)`."""
    trial, fitted = fit.trial, fit.batch.fitted[0]
    equations = Equations.of(fit.model, trial.binary)
    eta = np.clip(equations.link(fitted), -700, 700)
    variance, information = equations.moments(eta)[1], equations.parts(eta)[2]
    design = fit.terms.cells(trial).design
    transform(design, fit.batch.basis)
    design *= np.sqrt(information)[:, None]
    transform(design, np.linalg.inv(np.linalg.cholesky(gram(design, trial.size[None]))).mT)
    residual = (trial.mean - fitted) / np.sqrt(variance)
    # Sampling weights leave some of the model in the residuals, where it would pass for clustering.
    residual -= design[0] @ (trial.size * residual @ design[0])
    return design[0], residual, variance


def _leverage(design: Floats, size: Floats, cluster: Ints) -> Floats:
    """The share of each cluster's mean residual that the model's own terms absorb."""
    absorbed = sum(totals(cluster, size * column) ** 2 for column in design.T)
    return np.clip(absorbed / totals(cluster, size), 0, 1)
