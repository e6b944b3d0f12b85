"""A package for each center."""

from dataclasses import dataclass

import numpy as np

from lago_app.analysis.decision import Decision, doses_of
from lago_core import LagoError, Recommendation
from lago_core.checks.variation import little_learnt
from lago_core.fitting.profile import Values, column_of_typical, profile_row, typical_covariates

MOST_CENTERS = 10_000


@dataclass(frozen=True)
class CenterPlan:
    """One center's covariates and package. `planned` centers take part in the next stage."""

    covariates: Values
    recommendation: Recommendation
    new: bool
    planned: bool


def plan_centers(decision: Decision) -> dict[str, CenterPlan]:
    """Each center in the data at its own covariates and effect, then each newly entered one."""
    if decision.problem is None:
        return {}
    wanted, existing = decision.settings.next_stage, _existing(decision)
    profiles = dict(existing)
    defaults = typical_covariates(decision.fit.trial) | dict(decision.profile)
    for center in wanted.new_centers:
        if center.name in profiles:
            raise LagoError(f"There is already a center '{center.name}'. Rename the new one.")
        profiles[center.name] = defaults | center.covariates
    own = [(values, name if name in existing else None) for name, values in profiles.items()]
    return {
        name: CenterPlan(profiles[name], best, name not in existing, name not in wanted.left_out)
        for name, best in zip(profiles, decision.for_profiles(own), strict=True)
    }


def too_little_varied(decision: Decision, centers: dict[str, CenterPlan]) -> list[str]:
    """Components that the planned packages would leave with too little variation."""
    fit, wanted, best = decision.fit, decision.settings.next_stage, decision.recommendation
    planned = [
        (plan.covariates, None if plan.new else name, plan.recommendation)
        for name, plan in centers.items()
        if plan.planned
    ]
    if not centers and best is not None:
        planned = [(typical_covariates(fit.trial) | dict(decision.profile), decision.center, best)]
    if not planned:
        return []
    rows = [profile_row(fit.terms, fit.trial, at, name, decision.period) for at, name, _ in planned]
    packages = np.array([doses_of(package) for _, _, package in planned])
    total = (wanted.centers or 0) * (wanted.patients_per_center or 0) or fit.trial.patients
    each = total / len(planned) / (1 if fit.trial.treated is None else 2)
    return little_learnt(fit, np.array(rows), packages, each, decision.level)


def _existing(decision: Decision) -> dict[str, Values]:
    trial = decision.fit.trial
    if trial.center is None or len(trial.center.levels) > MOST_CENTERS:
        return {}
    own = {
        n: column_of_typical(v, trial.center.codes, trial.size) for n, v in trial.covariates.items()
    }
    return {
        center: {name: column[code] for name, column in own.items()}
        for code, center in enumerate(trial.center.levels)
    }
