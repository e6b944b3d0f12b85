"""A package for each center."""

from dataclasses import dataclass, replace

import numpy as np

from lago_app.analysis.next_stage.schedule import Schedule, is_over, seed_of
from lago_app.analysis.package.decision import Decision, doses_of
from lago_app.schema.study import NewCenter, Settings
from lago_app.schema.to_core import spelt
from lago_app.waiting import counted, doing
from lago_core import LagoError, Recommendation, Trial
from lago_core.checks.variation import little_learnt
from lago_core.fitting.profile import Values
from lago_core.packages.centers import (
    AT_ONCE,
    Center,
    center_problems,
    centers_of,
    chosen_packages,
    packages_for,
)
from lago_core.packages.dealing import deal_learning, require_seed
from lago_core.packages.exploring import require_explore
from lago_core.packages.recommendation import UNSURE

MOST_CENTERS = 10_000


@dataclass(frozen=True)
class CenterPlan:
    """One center's package, and every covariate that it is for.

    `planned` centers get it in the next stage.
    `usual` is what it would get, were it not to learn, or had the committee not chosen for it.
    `start` is the period of a stepped wedge in which it starts, if it has yet to.
    """

    center: Center
    covariates: Values
    recommendation: Recommendation
    usual: Recommendation
    planned: bool
    start: int | None

    @property
    def new(self) -> bool:
        return self.center.new


def plan_centers(decision: Decision, schedule: Schedule | None) -> dict[str, CenterPlan]:
    """Each center in the data at its own covariates and effect, then each newly entered one."""
    fit, problem, wanted = decision.fit, decision.problem, decision.settings.next_stage
    require_explore(wanted.explore or 0)
    require_seed(seed_of(wanted))
    if problem is None or (fit.trial.center and len(fit.trial.center.levels) > MOST_CENTERS):
        return {}
    if len({center.name for center in wanted.new_centers}) < len(wanted.new_centers):
        raise LagoError("Two new centers have the same name. Rename one.")
    new, period, own_level = new_centers(decision), decision.period, bool(wanted.own_level)
    centers = centers_of(fit, new, own_level)
    assurance = decision.assurance if decision.plans_sure else None
    usual, listed = dict[str, Recommendation](), [*centers.values()]
    for done in range(0, len(listed), AT_ONCE):
        with doing(counted("Choosing each center's package", done, len(listed))):
            usual |= packages_for(fit, problem, listed[done : done + AT_ONCE], period, assurance)
    idle = {*wanted.left_out, *(schedule.control if schedule else ())}
    treated = {name: best for name, best in usual.items() if name not in idle}
    dealt = (
        deal_learning(
            fit, problem, treated, wanted.explore, seed_of(wanted), period, own_level, new
        )
        if wanted.explore and not is_over(wanted, schedule)
        else {}
    )
    advised = {**usual, **dealt}
    given = {
        name: (advised[name].package if name in advised else {}) | doses
        for name, doses in committees(decision.settings).items()
        if all(c.can_mean(doses.get(c.column, 0)) for c in decision.settings.components)
    }
    chosen = chosen_packages(fit, problem, centers, given, period)
    starts = schedule.starts if schedule else {}
    return {
        name: CenterPlan(
            centers[name],
            fit.typical | dict(centers[name].covariates),
            chosen.get(name, advised[name]),
            advised[name] if name in chosen else best,
            name in treated,
            starts.get(name),
        )
        for name, best in usual.items()
    }


def responding_less(decision: Decision, centers: dict[str, CenterPlan]) -> list[str]:
    """Centers that fall short and get less than the strongest package, as it would do no better.

    The averaged forecast learns each center's own effects. Under the fitted one all have the same.
    """
    short = {
        name: plan.recommendation
        for name, plan in centers.items()
        if plan.planned and not plan.new and plan.recommendation.status in ("unreachable", UNSURE)
    }
    if not short or decision.response.exact:
        return []
    most, own = decision.extremes[1], {name: centers[name].center for name in short}
    less = {n: most.package for n, best in short.items() if best.package != most.package}
    problem = decision.any_problem
    return [
        name
        for name, other in chosen_packages(
            decision.fit, problem, own, less, decision.period
        ).items()
        if other.cost > short[name].cost and problem.goal.sign * (other.mean - short[name].mean) < 0
    ]


def committees(settings: Settings) -> dict[str, dict[str, float]]:
    """The doses that the committee chose, by center and by the components' own spelling."""
    return {
        name: dict(zip(spelt(settings.components, doses), doses.values(), strict=True))
        for name, doses in settings.next_stage.chosen.items()
    }


def still_to_join(settings: Settings, trial: Trial) -> tuple[NewCenter, ...]:
    """The new centers, less those that a recorded decision brought in and whose data have come."""
    recorded = {
        n for record in settings.decisions for n, plan in record.centers.items() if plan.new
    }
    arrived = recorded & set(trial.center.levels if trial.center else ())
    return tuple(c for c in settings.next_stage.new_centers if c.name not in arrived)


def new_centers(decision: Decision) -> dict[str, Values]:
    """The covariates of each center that is not in the data. By default they are the profile's."""
    entered = still_to_join(decision.settings, decision.fit.trial)
    return {center.name: {**decision.profile, **center.covariates} for center in entered}


def planned_power(decision: Decision, centers: dict[str, CenterPlan]) -> float | None:
    """The power that the planned centers' own packages give, which bounds may hold back."""
    planned = {name: plan for name, plan in centers.items() if plan.planned}
    if decision.projection is None or not planned:
        return None
    treated = [plan.center for plan in planned.values()]
    gains = [
        planned[name].recommendation.mean - own.response.baseline
        for part in center_problems(decision.fit, decision.any_problem, treated, decision.period)
        for name, own in part.items()
    ]
    return float(decision.projection.power_of_gain(np.mean(gains)))


def too_little_varied(decision: Decision, centers: dict[str, CenterPlan]) -> list[str]:
    """Components that the planned packages would leave with too little variation."""
    fit, wanted, best = decision.fit, decision.settings.next_stage, decision.planned
    planned = [
        (plan.covariates, None if plan.new else name, plan.recommendation)
        for name, plan in centers.items()
        if plan.planned
    ]
    if not centers and best is not None:
        planned = [(fit.typical | dict(decision.profile), decision.center, best)]
    if not planned:
        return []
    packages = np.array([doses_of(package) for _, _, package in planned])
    total = (wanted.centers or 0) * (wanted.patients_per_center or 0) or fit.trial.patients
    each = total / len(planned) / (1 if fit.trial.treated is None else 2)
    return little_learnt(fit, [plan[:2] for plan in planned], packages, each, decision.level)


def too_little_varied_in_wedge(
    decision: Decision, centers: dict[str, CenterPlan], schedule: Schedule
) -> list[str]:
    """The same for the schedule's next period, whose only controls are the centers that wait."""
    fit = decision.fit
    staying = {n: plan for n, plan in centers.items() if plan.planned or n in schedule.control}
    if not any(plan.planned for plan in staying.values()):
        return []
    profiles = [(plan.covariates, None if plan.new else name) for name, plan in staying.items()]
    packages = np.array([
        doses_of(plan.recommendation) * (plan.planned and (plan.start or 0) <= schedule.done + 1)
        for plan in staying.values()
    ])  # fmt: skip
    each = fit.trial.patients * schedule.ahead / schedule.done / len(staying)
    one_arm = replace(fit, trial=replace(fit.trial, treated=None))
    return little_learnt(one_arm, profiles, packages, each, decision.level)
