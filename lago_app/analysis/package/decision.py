"""What a study's settings decide, given a fit: the goal in force and the packages."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

import lago_core as lago
from lago_app.analysis.failure import NeedsData
from lago_app.analysis.package.slices import Slice, telling_axes
from lago_app.intake.stated import covariates_at
from lago_app.schema.keys import check
from lago_app.schema.shared import LEVEL
from lago_app.schema.study import Also, Settings
from lago_app.schema.to_core import components_of, limits_of
from lago_core.arrays import Floats, Ints
from lago_core.checks.clustering import between_centers
from lago_core.checks.correlation import Intraclass, intraclass
from lago_core.errors import LagoError
from lago_core.fitting.effects import Change, as_delivered, of_arms, over_doses_tried
from lago_core.fitting.fit import Coefficient
from lago_core.fitting.profile import Values, carried_over
from lago_core.fitting.surface import Surface
from lago_core.lazy import lazy
from lago_core.packages.power import Projection
from lago_core.packages.problem import usual_horizon
from lago_core.packages.recommendation import UNSURE, USUAL_ASSURANCE, surest
from lago_core.packages.response import RESPONSES, Response
from lago_core.packages.whatif.break_even import BreakEven, break_evens
from lago_core.packages.whatif.curves import DoseCurve, dose_curves, dose_effects
from lago_core.packages.whatif.draws import Draws, optima_under_draws
from lago_core.packages.whatif.frontier import extreme_packages, frontier
from lago_core.packages.whatif.reach import highest_goal, near_and_best
from lago_core.packages.whatif.relaxing import Restriction, without_each_goal, without_each_rule
from lago_core.packages.whatif.resting import Comparison, Supposed, resting_on, settling
from lago_core.packages.whatif.shapes import turning_doses
from lago_core.packages.whatif.ties import rival
from lago_core.packages.whatif.value import Value, values_for_money
from lago_core.trial.description import arms

MOST_ICC = 0.99


@dataclass(frozen=True)
class Outlook:
    """The power goal and the futility check. A part that was not asked for is None.

    `needed_mean` is over all intervention patients to come: `needed_gain` beyond control's mean.
    """

    needed_mean: float | None
    needed_gain: float | None
    power: float | None
    best_power: float
    futile: bool | None
    binding: str | None
    """Which goal sets the target: "outcome" or "power"."""


class Decision:
    """Raises `LagoError` on construction when the settings do not suit the fit.

    A refit on part of the data answers for the profile of the `whole` fit. `stand_ins` holds what
    it takes in place of a center, period or category that its own data lack. `further` has the
    fit of each further goal.
    """

    def __init__(
        self,
        fit: lago.Fit,
        settings: Settings,
        whole: lago.Fit | None = None,
        further: Mapping[str, lago.Fit] | None = None,
    ) -> None:
        self._fit: lago.Fit | None = fit
        self._read(settings, (whole or fit).trial)
        self.further = further or {}
        self._settle(self._surface(fit, whole))

    @property
    def fit(self) -> lago.Fit:
        if self._fit is None:
            raise NeedsData
        return self._fit

    def _read(self, settings: Settings, trial: lago.Trial | None) -> None:
        self.settings, goal, level = settings, settings.goal, settings.confidence.level
        self.level = LEVEL.default if level is None else level
        check(settings.confidence)
        check(goal)
        self.direction = goal.direction or "at-least"
        self.components = components_of(settings)
        self.horizon = horizon_of(settings, trial)
        self.profile, self.center, self.period = profile_of(settings)
        self.stand_ins: dict[str, str | None] = {}
        self._patients = goal.patients

    def _surface(self, fit: lago.Fit, whole: lago.Fit | None) -> Surface:
        given, among = {*self.profile}, None
        if whole and self._patients is None and any(c.per_patient for c in self.components):
            self._patients = float(whole.trial.center_sizes.mean())
        if whole is not None and whole.trial is not fit.trial:
            self.profile, self.center, self.period, self.stand_ins = carried_over(
                whole.trial, fit.trial, fit.terms, self.profile, self.center, self.period
            )
            if RESPONSES[fit.model.forecast].over_patients:
                # It averages over the whole trial's patients, and needs no typical one.
                among, averaged = whole.trial, {*whole.trial.covariates} - given
                self.profile = {n: v for n, v in self.profile.items() if n not in averaged}
                self.stand_ins = {n: v for n, v in self.stand_ins.items() if n not in averaged}
        surface = fit.surface(self.profile, self.center, self.period)
        return replace(surface, profile=replace(surface.profile, among=among))

    def _settle(self, surface: Surface) -> None:
        self.surface, settings = surface, self.settings
        _check_target(settings.goal.target, surface, settings.outcome.column)
        self._also = {also.name: self._further_goal(also) for also in settings.also}
        self.projection = self._projection()
        self.problem = self._problem()
        self._slices: dict[tuple[int, ...], Slice] = {}

    @lazy
    def recommendation(self) -> lago.Recommendation | None:
        return lago.recommend(self.problem) if self.problem else None

    @property
    def response(self) -> Response:
        """What a package will do, for the center that results are about."""
        return self.any_problem.response

    @property
    def baseline(self) -> float:
        """The mean to expect with no doses."""
        return float(self.response.baseline)

    @property
    def assurance(self) -> float:
        given = self.settings.goal.assurance
        return USUAL_ASSURANCE if given is None else given

    @lazy
    def sure(self) -> lago.Recommendation | None:
        if self.settings.goal.assurance is not None and self.problem is None:
            raise LagoError("An assurance level needs a goal. Give a target or a change.")
        return lago.sure(self.problem, self.assurance) if self.problem else None

    @property
    def plans_sure(self) -> bool:
        return self.settings.next_stage.plan == "sure"

    @property
    def planned(self) -> lago.Recommendation | None:
        """The package that the study goes on with: the cheapest, or the sure or surest one."""
        if self.plans_sure and self.problem:
            return self.sure or replace(self.surest, status=UNSURE)
        return self.recommendation

    @lazy
    def without_rules(self) -> dict[Restriction, float]:
        """The least cost of the goals without each rule. Needs a goal."""
        assert self.problem and self.recommendation
        return without_each_rule(self.problem, self.recommendation)

    @lazy
    def without_goals(self) -> list[float]:
        """The least cost of the other goals, for each in turn. Needs a goal."""
        assert self.problem and self.recommendation
        return without_each_goal(self.problem, self.recommendation)

    @lazy
    def out_of_reach(self) -> bool:
        """Whether the first goal is, whatever the further ones."""
        best = self.recommendation
        if not (self.problem and best) or best.status == "optimal":
            return False
        return not self.problem.meets(doses_of(best))[0]

    @lazy
    def near_and_best(self) -> tuple[lago.Prediction, lago.Prediction]:
        """Needs a goal that is out of reach."""
        return near_and_best(self.any_problem)

    @lazy
    def highest_goals(self) -> dict[float, float]:
        """In the place of one that is out of reach, by chance. A power goal is not ours to ease."""
        problem = self.any_problem
        if not self.out_of_reach or problem.goal.power_binds(self.response):
            return {}
        found = {chance: highest_goal(problem, chance) for chance in (0.5, self.assurance)}
        return {chance: value for chance, value in found.items() if value is not None}

    @lazy
    def resting_on(self) -> list[Supposed]:
        """The assumptions that change the recommendation."""
        return resting_on(self.any_problem, self.recommendation) if self.recommendation else []

    @lazy
    def settling(self) -> Comparison | None:
        """What would tell most of the first of those. Needs one."""
        assert self.recommendation
        return settling(self.any_problem, self.recommendation, self.resting_on[0].assumption)

    @lazy
    def surest(self) -> lago.Recommendation:
        return surest(self.any_problem)

    @lazy
    def confidence_set(self) -> lago.ConfidenceSet | None:
        grid = self.settings.confidence.grid
        if self.problem is None or self.response.known:
            return None
        return lago.confidence_set(self.problem, grid)

    @lazy
    def within_budget(self) -> lago.Recommendation | None:
        budget = self.settings.goal.budget
        return None if budget is None else lago.within_budget(self.any_problem, budget)

    @lazy
    def assured(self) -> lago.Recommendation | None:
        assurance = self.settings.goal.assurance
        return None if assurance is None else lago.assured(self.any_problem, assurance)

    @lazy
    def own_effects(self) -> dict[str, Coefficient]:
        """Each component's effect over the doses tried, unless it is in an interaction."""
        return over_doses_tried(self.fit, self.level)

    @lazy
    def overall(self) -> Change | None:
        """What the intervention did as it was delivered; None if nobody went without it."""
        if self.fit.model.randomized and self.fit.arms:
            return of_arms(self.fit.arms, self.profile, self.period, self.level)[0]
        return as_delivered(self.fit, self.surface, self.level)

    @lazy
    def each_arm(self) -> dict[str, Change]:
        """Each active arm against control, if there are several."""
        if (fit := self.fit.each_arm) is None:
            return {}
        changes = of_arms(fit, self.profile, self.period, self.level)
        return dict(zip([*arms(self.fit.trial)][1:], changes, strict=True))

    @lazy
    def intraclass(self) -> Intraclass | None:
        return intraclass(self.fit, self.level)

    @lazy
    def changes(self) -> list[Change]:
        """What each component does to the outcome over the doses tried, as its curve has it."""
        return dose_effects(self.any_problem, self.fit.trial.dose_range)

    @lazy
    def values(self) -> list[Value | None]:
        """Each component's value for money in the planned package. Needs a goal."""
        assert self.problem and self.planned
        return values_for_money(self.problem, doses_of(self.planned))

    @lazy
    def turning_doses(self) -> dict[str, float]:
        best = self.recommendation
        return turning_doses(self.any_problem, doses_of(best) if best else self.surface.previous)

    @lazy
    def curves(self) -> list[DoseCurve]:
        """What the forecast has learnt of each dose."""
        return dose_curves(self.any_problem, self.fit.trial.dose_range)

    @lazy
    def rival(self) -> lago.Prediction | None:
        """A quite different package that reaches the goal for nearly the same cost."""
        best = self.recommendation
        if self.problem is None or best is None or best.status != "optimal":
            return None
        doses = rival(self.problem, doses_of(best))
        return None if doses is None else self.problem.prediction(doses)

    @lazy
    def extremes(self) -> tuple[lago.Prediction, lago.Prediction]:
        """The cheapest package of all, and the one with the best mean."""
        least, most = map(self.any_problem.prediction, extreme_packages(self.any_problem))
        return least, most

    @lazy
    def frontier(self) -> tuple[Floats, Floats]:
        """Budgets, and the best package within each."""
        return frontier(self.any_problem)

    @lazy
    def draws(self) -> Draws:
        """The optima under plausible coefficients. Needs a goal."""
        assert self.problem
        return optima_under_draws(self.problem)

    @lazy
    def break_evens(self) -> list[tuple[BreakEven | None, ...]]:
        """Needs a goal that is within reach."""
        assert self.problem and self.recommendation
        return break_evens(self.problem, doses_of(self.recommendation))

    @lazy
    def any_problem(self) -> lago.Problem:
        """The problem, or without a goal a stand-in, for the questions that need none."""
        return self.problem or self._problem_for(lago.Goal(change=0, direction=self.direction))

    @lazy
    def outlook(self) -> Outlook | None:
        if self.projection is None:
            return None
        wanted, best = self.settings.next_stage, self.planned
        needed = np.nan if wanted.power is None else self.projection.needed_mean(wanted.power)
        gain = float(needed - self.projection.baseline) if np.isfinite(needed) else None
        best_power = self.projection.best_power(self.any_problem)
        binds = self.any_problem.goal.power_binds(self.response)
        return Outlook(
            needed_mean=None
            if gain is None
            else float(np.clip(self.projection.untreated + gain, *self.fit.trial.family.limits)),
            needed_gain=gain,
            power=float(self.projection.power(best.mean)) if best else None,
            best_power=best_power,
            futile=None if wanted.futility is None else best_power < wanted.futility,
            binding=("power" if binds else "outcome") if best else None,
        )

    def slice(self, axes: tuple[int, ...] | None = None) -> Slice:
        """The problem along these components, through the recommendation. Needs a goal."""
        assert self.problem and self.recommendation
        best = doses_of(self.recommendation)
        axes = axes or telling_axes(self.problem, best)
        return self._slices.setdefault(axes, Slice(self.problem, axes, best))

    def _projection(self) -> Projection | None:
        wanted = self.settings.next_stage
        asked = {name: getattr(wanted, name) for name in ("power", "futility")}
        check(wanted, *asked)
        if wanted.centers is None or wanted.patients_per_center is None:
            if any(asked.values()) and wanted.periods is None:
                raise LagoError(
                    "A power goal or a futility check needs the size of the next stage. "
                    "Give centers and patients_per_center."
                )
            return None
        plan = lago.Plan(
            centers=wanted.centers,
            patients_per_center=wanted.patients_per_center,
            approach=wanted.approach or "unconditional",
            icc=estimated_icc(self.fit) if wanted.icc == "estimated" else wanted.icc or 0.0,
            control_icc=wanted.control_icc,
        )
        if self.fit.trial.treated is None and not any(asked.values()):
            return None
        return lago.project(self.fit, self.surface, plan, self.direction, self.level)

    def _problem(self) -> lago.Problem | None:
        goal, wanted = self.settings.goal, self.settings.next_stage.power
        gain = float(self.projection.needed_gain(wanted)) if self.projection and wanted else None
        if goal.value is None and gain is None:
            return None
        return self._problem_for(
            lago.Goal(
                target=goal.target,
                change=goal.change,
                direction=self.direction,
                unreachable=goal.unreachable or "best",
                gain=gain,
            )
        )

    def _problem_for(self, goal: lago.Goal) -> lago.Problem:
        band = self.settings.confidence.band or "all-centers"
        return lago.Problem(
            self.surface,
            self.components,
            goal,
            self.level,
            band,
            limits=limits_of(self.settings),
            also=self._also,
            patients=self._patients,
            horizon=self.horizon,
        )

    def _further_goal(self, also: Also) -> tuple[Surface, lago.Goal]:
        """For the same kind of center as the first goal, as far as its own patients allow."""
        fit, trial = self.further[also.name], self.further[also.name].trial
        if not also.name:
            raise LagoError("Each further goal needs a name of its own. Give it one.")
        if (also.target is None) == (also.change is None):
            raise LagoError(f"The goal '{also.name}' needs either a target or a change. Give one.")
        center, period = (
            label if label and labels and labels.has(label) else None
            for label, labels in ((self.center, trial.center), (self.period, trial.time))
        )
        profile = {name: at for name, at in self.profile.items() if name in trial.covariates}
        surface = fit.surface(profile, center, period)
        _check_target(also.target, surface, trial.names["outcome"])
        direction = self.settings.direction_of(also)
        return surface, lago.Goal(target=also.target, change=also.change, direction=direction)


class StatedDecision(Decision):
    """With no fit. Whatever would need one raises `NeedsData`, and no power is projected."""

    def __init__(self, stated: lago.Stated, settings: Settings) -> None:
        if settings.also:
            raise LagoError("A further goal needs data. Remove it until the study has some.")
        self._fit, self.further = None, {}
        self._read(settings, None)
        self._settle(stated.surface(self.profile))

    def _projection(self) -> None:
        return None


def _check_target(target: float | None, surface: Surface, column: str | None) -> None:
    low, high = surface.link.low, surface.link.high
    if surface.profile:
        low, high = surface.profile.fit.trial.family.limits_under(surface.link)
    if target is not None and not low <= target <= high:
        advice = "from 0 to 1. Write 80% as 0.8" if high == 1 else "0 or more. Correct the target"
        raise LagoError(
            f"The target is {target:g}, but the mean of '{column}' can only be {advice}."
        )


def estimated_icc(fit: lago.Fit) -> float:
    """For the projection of power; 0 where the data cannot tell."""
    found, trial = between_centers(fit), fit.trial
    # Where a row counts a ward's events, the correlation is of rows, and spreads over its patients.
    share = min(trial.size.sum() / trial.people.sum(), 1)
    return min(float(f"{found.icc * share:.2g}"), MOST_ICC) if found else 0.0


def horizon_of(settings: Settings, trial: lago.Trial | None) -> int:
    given = settings.goal.horizon
    return usual_horizon([c.given for c in settings.components], trial) if given is None else given


def exposure_of(trial: lago.Trial, cells: Ints | slice = slice(None)) -> float:
    """How much of a rate's unit one of the trial's patients stands for."""
    return float(trial.volume[cells].sum() / trial.people[cells].sum())


def profile_of(settings: Settings) -> tuple[Values, str | None, str | None]:
    """The covariates' values, the center and the period that predictions are for."""
    center, period = (
        None if v is None else str(v) for v in (settings.goal.center, settings.goal.period)
    )
    return covariates_at(settings), center, period


def doses_of(prediction: lago.Prediction) -> Floats:
    return np.array(list(prediction.package.values()))
