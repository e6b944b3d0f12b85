"""A package for each center."""

from dataclasses import dataclass

import numpy as np

from lago_app.analysis.decision import Decision, doses_of
from lago_core import LagoError, Recommendation
from lago_core.centers import center_packages, center_profiles, center_surfaces
from lago_core.checks.variation import little_learnt
from lago_core.fitting.profile import Values, typical_covariates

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
    fit, wanted = decision.fit, decision.settings.next_stage
    if fit.trial.center and len(fit.trial.center.levels) > MOST_CENTERS:
        return {}
    if len(new := new_centers(decision)) < len(wanted.new_centers):
        raise LagoError("Two new centers have the same name. Rename one.")
    profiles = center_profiles(fit, new)
    packages = center_packages(fit, decision.problem, decision.period, bool(wanted.own_level), new)
    return {
        name: CenterPlan(profiles[name], best, name in new, name not in wanted.left_out)
        for name, best in packages.items()
    }


def new_centers(decision: Decision) -> dict[str, Values]:
    """The covariates of each center that is not in the data. By default they are the profile's."""
    entered = decision.settings.next_stage.new_centers
    return {center.name: {**decision.profile, **center.covariates} for center in entered}


def planned_power(decision: Decision, centers: dict[str, CenterPlan]) -> float | None:
    """The power that the planned centers' own packages give, which bounds may hold back."""
    planned = {name: plan for name, plan in centers.items() if plan.planned}
    if decision.projection is None or not planned:
        return None
    profiles = {name: plan.covariates for name, plan in planned.items()}
    own_level = bool(decision.settings.next_stage.own_level)
    surfaces = center_surfaces(decision.fit, profiles, decision.period, own_level)
    packages = np.array([doses_of(plan.recommendation) for plan in planned.values()])
    return decision.projection.power_of_packages(surfaces, packages)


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
    packages = np.array([doses_of(package) for _, _, package in planned])
    total = (wanted.centers or 0) * (wanted.patients_per_center or 0) or fit.trial.patients
    each = total / len(planned) / (1 if fit.trial.treated is None else 2)
    return little_learnt(fit, [plan[:2] for plan in planned], packages, each, decision.level)
