"""Whether doses vary enough, and separately enough, to estimate each component's effect."""

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.cells import gram
from lago_core.fitting.fit import Fit
from lago_core.surface import dose_terms
from lago_core.trial import Trial

POOR_GAIN = 0.25
ENTANGLED = 100.0


def little_learnt(
    fit: Fit, profiles: Floats, packages: Floats, patients: float, level: float
) -> list[str]:
    """Components whose effect would stay unclear because the planned doses add little about it.

    Each planned center has a row of `profiles` (the design with no doses), a package, and
    `patients` in each arm that the trial has. A component is starved when the new patients are
    worth under `POOR_GAIN` of as many earlier ones, and its interval would still include zero.
    """
    terms, trial = fit.terms, fit.trial
    planned = profiles.copy()
    planned[:, terms.doses] = dose_terms(packages, terms.products)
    if trial.treated is not None:
        planned = np.concatenate([planned, profiles])
    if fit.model.period_effects:
        planned -= planned.mean(axis=0)
    basis = fit.batch.basis[0]
    before = gram(terms.cells(trial).design @ basis, trial.size[None])[0]
    after = before + patients * (planned @ basis).T @ (planned @ basis)
    rows = basis[terms.doses]
    old, new = ((rows * np.linalg.solve(a, rows.T).T).sum(axis=1) for a in (before, after))
    worth = (old / new - 1) / (patients * len(planned) / trial.patients)
    z = np.abs(fit.batch.coefficients[0] / fit.batch.se[0])[terms.doses] * np.sqrt(old / new)
    weak = (worth < POOR_GAIN) & (z < fit.batch.reference.two_sided(level))
    return [name for name, flag in zip(terms.components, weak, strict=False) if flag]


def nearly_collinear(fit: Fit) -> list[str]:
    """Components whose estimate is over `ENTANGLED` times less precise for the other doses."""
    count, start = len(fit.terms.components), fit.terms.doses.start
    covariance = fit.covariance[start : start + count, start : start + count]
    se = np.sqrt(np.diag(covariance))
    inflation = np.diag(np.linalg.pinv(covariance / np.outer(se, se)))
    return [name for name, v in zip(fit.terms.components, inflation, strict=True) if v > ENTANGLED]


def resting_on_one_center(trial: Trial) -> dict[str, str]:
    """Components whose dose would be constant without one center, with that center."""
    found: dict[str, str] = {}
    if trial.center is None:
        return found
    codes = trial.center.codes
    for name, doses in trial.doses.items():
        # Some center of any two is not the odd one, so one of their doses is the usual dose.
        for usual in doses[[codes.argmin(), codes.argmax()]]:
            others = codes[doses != usual]
            if len(others) and np.ptp(others) == 0:
                found[name] = trial.center.levels[others[0]]
    return found
