"""Whether doses vary enough, and separately enough, to estimate each component's effect."""

from collections.abc import Sequence

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.design import DesignMatrix
from lago_core.fitting.fit import Fit
from lago_core.fitting.profile import Values, profile_row
from lago_core.fitting.recommended import share_kept
from lago_core.trial.trial import Trial, groups

# New patients who teach under a quarter of what as many earlier ones did are mostly wasted.
POOR_GAIN = 0.25
# This much variance inflation makes an interval ten times as wide.
MOST_INFLATION = 100.0
# A stepped wedge keeps about half of its information under period effects.
LITTLE_LEFT = 0.2


def little_learnt(
    fit: Fit,
    profiles: Sequence[tuple[Values, str | None]],
    packages: Floats,
    patients: float,
    level: float,
) -> list[str]:
    """Components whose effect would stay unclear because the planned doses add little about it.

    Each planned center has a profile (all covariates, and its name unless it is new), a package,
    and `patients` in each arm that the trial has. A component is named when the new patients are
    worth under `POOR_GAIN` of as many earlier ones, and its interval would still include zero.
    """
    terms, trial = fit.terms, fit.trial
    z = np.abs(fit.batch.coefficients[0] / fit.batch.se[0])[terms.doses]
    if (z >= (clear := fit.batch.reference.two_sided(level))).all():
        return []
    untreated = np.array([profile_row(terms, trial, *at, None)[terms.columns] for at in profiles])
    planned = untreated.copy()
    planned[:, terms.doses] = terms.dose_terms(packages)
    arms = 1 if trial.treated is None else 2
    planned = np.concatenate([planned, untreated][:arms])
    if terms.block("period"):
        planned -= planned.mean(axis=0)
    cells = terms.cells(trial)
    before, center, doses = DesignMatrix.of(cells), None, terms.doses
    if cells.absorbed and trial.center is not None:
        # New centers are taken to share one effect, as they share the average center's package.
        codes = {name: code for code, name in enumerate(trial.center.levels)}
        own = [codes.get(name or "", len(codes)) for _, name in profiles]
        center = np.r_[trial.center.codes, own * arms]
        planned, doses = (
            planned[:, cells.absorbed.kept(len(terms.columns))],
            slice(len(terms.dose_names)),
        )
    after = DesignMatrix(np.concatenate([before.dense[0], planned])[None], center)
    sizes = np.r_[trial.people, np.full(len(planned), patients)]
    # With orthonormal columns `design @ basis`, the coefficients' covariance is `basis @ basis'`.
    old, new = (
        (design.make_orthonormal(size / size.sum())[1][0, doses] ** 2).sum(axis=1) / size.sum()
        for design, size in ((before, trial.people), (after, sizes))
    )
    worth = (old / new - 1) / (patients * len(planned) / trial.people.sum())
    weak = (worth < POOR_GAIN) & (z * np.sqrt(old / new) < clear)
    return [name for name, flag in zip(terms.components, weak, strict=False) if flag]


def taken_by_periods(fit: Fit) -> list[str]:
    """Components of which the period effects leave little, and a steady trend would leave more."""
    trial, time = fit.trial, fit.trial.time
    if not (fit.terms.block("period") and time and len(time.levels) > 2):
        return []
    kept = share_kept(trial.packages, trial.people, None, time.codes)
    line = np.column_stack([trial.packages, time.positions[time.codes]])
    moments = np.cov(line.T, aweights=trial.people)
    with_trend = np.diag(np.linalg.pinv(moments[:-1, :-1])) / np.diag(np.linalg.pinv(moments))[:-1]
    return [
        n
        for n, a, b in zip(trial.doses, kept, with_trend, strict=True)
        if a < min(LITTLE_LEFT, b / 2)
    ]


def nearly_collinear(fit: Fit) -> list[str]:
    """Components whose estimate is over `MOST_INFLATION` times less precise for the other doses."""
    rows = np.eye(len(fit.terms.components), len(fit.terms.names), fit.terms.doses.start)
    covariance = fit.batch.covariance(rows)[0]
    se = np.sqrt(np.diag(covariance))
    inflation = np.diag(np.linalg.pinv(covariance / np.outer(se, se)))
    return [
        name for name, v in zip(fit.terms.components, inflation, strict=True) if v > MOST_INFLATION
    ]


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


def changing_centers(trial: Trial) -> int:
    """How many centers had more than one package. The trial must have centers."""
    assert trial.center
    first = groups([trial.center, *trial.doses.values()])[1]
    return int((np.bincount(trial.center.codes[first]) > 1).sum())


def untried_mixes(trial: Trial, package: Floats) -> list[tuple[str, str]]:
    """Each component that the package uses without another that always came with it."""
    names, had = list(trial.doses), trial.packages > 0
    always = ~(had.T @ ~had) & np.asarray(had.any(axis=0))[:, None]
    lacking = always & (package > 0)[:, None] & (package <= 0)
    return [(names[used], names[other]) for used, other in zip(*np.nonzero(lacking), strict=True)]
