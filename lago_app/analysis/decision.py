"""What a study's settings decide, given a fit: the goal in force and the packages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import lago_core as lago
from lago_app.analysis.slices import Slice, telling_axes
from lago_app.study.settings import Settings
from lago_core.arrays import Floats
from lago_core.errors import LagoError, require_share
from lago_core.fitting.profile import Values
from lago_core.goal import more_demanding, sign_of
from lago_core.lazy import lazy
from lago_core.power import Projection
from lago_core.recommendation import recommend_each
from lago_core.surface import Surface
from lago_core.whatif.break_even import BreakEven, break_evens
from lago_core.whatif.draws import Draws, optima_under_draws
from lago_core.whatif.frontier import extreme_packages, frontier
from lago_core.whatif.ties import rival

DEFAULT_LEVEL = 0.95


@dataclass(frozen=True)
class Outlook:
    """The power goal and the futility check. A part that was not asked for is None."""

    needed_mean: float | None
    power: float | None
    best_power: float
    futile: bool | None
    binding: str | None
    """Which goal sets the target: "outcome" or "power"."""


class Decision:
    """Raises `LagoError` on construction when the settings do not suit the fit."""

    def __init__(self, fit: lago.Fit, settings: Settings) -> None:
        self.fit, self.settings = fit, settings
        goal, level = settings.goal, settings.confidence.level
        self.level = DEFAULT_LEVEL if level is None else level
        require_share("level", self.level)
        self.direction = goal.direction or "at-least"
        self.components = components_of(settings)
        self.profile, self.center, self.period = profile_of(settings)
        self.surface = fit.surface(self.profile, self.center, self.period)
        self.outcome_goal = self._outcome_goal()
        self.projection = self._projection()
        self.problem = self._problem()
        self._slices: dict[tuple[int, ...], Slice] = {}

    @lazy
    def recommendation(self) -> lago.Recommendation | None:
        return lago.recommend(self.problem) if self.problem else None

    @lazy
    def confidence_set(self) -> lago.ConfidenceSet | None:
        grid = self.settings.confidence.grid
        return lago.confidence_set(self.problem, grid) if self.problem else None

    @lazy
    def within_budget(self) -> lago.Recommendation | None:
        budget = self.settings.goal.budget
        return None if budget is None else lago.within_budget(self.any_problem, budget)

    @lazy
    def assured(self) -> lago.Recommendation | None:
        assurance = self.settings.goal.assurance
        if assurance is not None and self.problem is None:
            raise LagoError("An assurance level needs a goal. Give a target or a change.")
        return None if assurance is None else lago.assured(self.any_problem, assurance)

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
        wanted, best = self.settings.next_stage, self.recommendation
        needed = np.nan if wanted.power is None else self.projection.needed_mean(wanted.power)
        best_power = self.projection.best_power(self.any_problem)
        own_target = self.outcome_goal and self.outcome_goal.target_for(self.surface)
        return Outlook(
            needed_mean=float(needed) if np.isfinite(needed) else None,
            power=float(self.projection.power(best.mean)) if best else None,
            best_power=best_power,
            futile=None if wanted.futility is None else best_power < wanted.futility,
            binding=("outcome" if best.target == own_target else "power") if best else None,
        )

    def means_along(self, component: int, doses: Sequence[float]) -> Floats:
        """The mean at these doses of one component, with the others at their latest average."""
        packages = np.tile(self.surface.previous, (len(doses), 1))
        packages[:, component] = doses
        return self.surface.mean(packages)

    def slice(self, axes: tuple[int, ...] | None = None) -> Slice:
        """The problem along these components, through the recommendation. Needs a goal."""
        assert self.problem and self.recommendation
        best = doses_of(self.recommendation)
        axes = axes or telling_axes(self.problem, best)
        return self._slices.setdefault(axes, Slice(self.problem, axes, best))

    def for_profiles(
        self, profiles: Sequence[tuple[Values, str | None]]
    ) -> list[lago.Recommendation]:
        """A recommendation for each pair of covariate values and center."""
        if self.problem is None or not profiles:
            return []
        surfaces = self.fit.surfaces(profiles, self.period)
        return recommend_each(self.problem, surfaces, self._targets(surfaces))

    def _outcome_goal(self) -> lago.Goal | None:
        goal, link = self.settings.goal, self.surface.link
        if goal.value is None:
            return None
        low, high = (0, 1) if self.fit.trial.binary else (link.low, link.high)
        if goal.target is not None and not low <= goal.target <= high:
            advice = (
                "from 0 to 1. Write 80% as 0.8" if high == 1 else "0 or more. Correct the target"
            )
            raise LagoError(
                f"The target is {goal.target:g}, but the mean of "
                f"'{self.settings.outcome.column}' can only be {advice}."
            )
        return self._goal(target=goal.target, change=goal.change)

    def _goal(self, target: float | None, change: float | None = None) -> lago.Goal:
        rule = self.settings.goal.unreachable or "best"
        return lago.Goal(target=target, change=change, direction=self.direction, unreachable=rule)

    def _projection(self) -> Projection | None:
        wanted = self.settings.next_stage
        asked = {name: getattr(wanted, name) for name in ("power", "futility")}
        for name, value in asked.items():
            if value is not None:
                require_share(name, value)
        if wanted.centers is None or wanted.patients_per_center is None:
            if any(asked.values()):
                raise LagoError(
                    "A power goal or a futility check needs the size of the next stage. "
                    "Give centers and patients_per_center."
                )
            return None
        plan = lago.Plan(
            centers=wanted.centers,
            patients_per_center=wanted.patients_per_center,
            approach=wanted.approach or "unconditional",
            icc=wanted.icc or 0.0,
        )
        if self.fit.trial.treated is None and not any(asked.values()):
            return None
        return lago.project(self.fit, self.surface, plan, self.direction, self.level)

    def _problem(self) -> lago.Problem | None:
        if self.settings.next_stage.power is None:
            return self._problem_for(self.outcome_goal) if self.outcome_goal else None
        target = float(self._targets(self.surface))
        if self.outcome_goal and target == self.outcome_goal.target_for(self.surface):
            return self._problem_for(self.outcome_goal)
        return self._problem_for(self._goal(target))

    def _problem_for(self, goal: lago.Goal) -> lago.Problem:
        band = self.settings.confidence.band or "all-centers"
        return lago.Problem(self.surface, self.components, goal, self.level, band)

    def _targets(self, surfaces: Surface) -> Floats:
        """The more demanding of the outcome goal and the power goal."""
        sign, power = sign_of(self.direction), self.settings.next_stage.power
        targets = np.full(surfaces.effects.shape[:-1], -sign * np.inf)
        if self.outcome_goal:
            targets = self.outcome_goal.target_for(surfaces)
        if self.projection and power is not None:
            return more_demanding(targets, self.projection.needed_target(power), sign)
        return targets


def components_of(settings: Settings) -> list[lago.Component]:
    for c in settings.components:
        if c.bounds[0] > c.bounds[1]:
            raise LagoError(
                f"The least dose of '{c.column}', {c.bounds[0]:g}, is above the most, "
                f"{c.bounds[1]:g}. Give the lower bound first, then the upper."
            )
    return [
        lago.Component(c.column, c.bounds, c.priced_cost, c.step, c.previous)
        for c in settings.components
    ]


def profile_of(settings: Settings) -> tuple[Values, str | None, str | None]:
    """The covariates' values, the center and the period that predictions are for."""
    center, period = (
        None if v is None else str(v) for v in (settings.goal.center, settings.goal.period)
    )
    return {c.column: c.at for c in settings.covariates if c.at is not None}, center, period


def doses_of(prediction: lago.Prediction) -> Floats:
    return np.array(list(prediction.package.values()))


def decide(fit: lago.Fit | str, settings: Settings) -> Decision | str:
    """The decision on a refit, or the reason why there is none."""
    if isinstance(fit, str):
        return fit
    try:
        return Decision(fit, settings)
    except LagoError as error:
        return str(error)


def power_by_centers(decision: Decision, mean: float, centers: Sequence[int]) -> list[float]:
    """The projected power of a package with this mean, for other sizes of the next stage."""
    now = decision.projection
    assert now is not None
    return [float(replace(now, plan=replace(now.plan, centers=n)).power(mean)) for n in centers]
