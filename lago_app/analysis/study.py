"""The analysis object. Each part is computed when it is first asked for."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace as with_fields
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec.structs import replace

from lago_app.analysis.data import Observed, data_key, study_of, subgroup
from lago_app.analysis.failure import Failure, NeedsData
from lago_app.analysis.fit import Fitted, with_layout_keys
from lago_app.analysis.next_stage.centers import (
    CenterPlan,
    plan_centers,
    planned_power,
    responding_less,
    still_to_join,
    too_little_varied,
    too_little_varied_in_wedge,
)
from lago_app.analysis.next_stage.records import Sequel, sequels
from lago_app.analysis.next_stage.schedule import (
    FinalPower,
    FinalPowers,
    Schedule,
    remainder_of,
    schedule_of,
)
from lago_app.analysis.package.decision import (
    Decision,
    StatedDecision,
    exposure_of,
    horizon_of,
    profile_of,
)
from lago_app.intake.facilities import Facilities
from lago_app.intake.files import Study
from lago_app.intake.stated import stated_of
from lago_app.schema.shared import readable
from lago_app.schema.study import Also, Confidence, NextStage, Settings, StudyCovariate
from lago_app.schema.to_core import components_of, limits_of, model_of
from lago_app.waiting import doing
from lago_core import Fit, Goal, LagoError, Model, Problem, Stated, Trial
from lago_core.arrays import Floats
from lago_core.checks.dose_response import DoseResponse, dose_response
from lago_core.checks.shape import ShapeFit
from lago_core.fitting.recommended import by_arm
from lago_core.fitting.shapes import LINEAR
from lago_core.lazy import lazy
from lago_core.packages.dealing import LearningPackage
from lago_core.packages.response import Response, response_of
from lago_core.packages.whatif.frontier import mean_range
from lago_core.packages.whatif.shapes import overturns
from lago_core.trial.description import arms
from lago_core.trial.progress import Progress, progress_of

if TYPE_CHECKING:
    from lago_core.simulation import Remainder

# A subgroup with fewer patients for each coefficient gets intervals that are far too narrow.
LEAST_PER_TERM = 3
AGE_OR_SEX = r"(patient |participant )?(age|sex|gender)( group| \(?(in )?y(ea)?rs\)?)?"
DECISIONS = ("decision.confidence_set", "decision.sure", "decision.within_budget", "centers")


class StudyAnalysis:
    """A study's results. Any part may raise `LagoError`.

    Work that does not depend on what changed since the `earlier` analysis is taken over from it,
    so a new cost or goal never refits the model.
    """

    def __init__(self, study: Study, earlier: StudyAnalysis | None = None) -> None:
        self.study, self.settings = study, study.settings
        self._observed: Observed | None = None
        self._fitted: Fitted | None = None
        self._final_powers: FinalPowers | None = None
        # Work that outlives a change of settings. Whoever keeps it here checks that it still holds.
        self.carried: dict[str, object] = earlier.carried if earlier else {}
        if earlier and earlier._observed and earlier._observed.key == data_key(study):
            self._observed = earlier._observed
            if earlier._fitted and earlier._fitted.requested == model_of(study.settings):
                self._fitted, self._final_powers = earlier._fitted, earlier._final_powers
        # A new budget leaves the problem as it is, with what has been searched for it.
        self._problem: Problem | None = None
        if earlier and "decision" in vars(earlier) and earlier.study.table is study.table:
            same = earlier.settings.changed("goal", budget=self.settings.goal.budget)
            self._problem = earlier.decision.problem if same == self.settings else None

    def under(self, settings: Settings) -> StudyAnalysis:
        """The same table under other settings."""
        if settings == self.settings:
            return self
        return StudyAnalysis(Study(settings, self.study.table), self)

    @property
    def is_what_if(self) -> bool:
        return self.study.is_what_if

    @lazy
    def stated(self) -> Stated:
        return stated_of(self.settings, moved=self.is_what_if)

    @property
    def response(self) -> Response:
        """For the average center. It needs no goal, and no prices."""
        if self.is_what_if:
            return response_of(self.stated.surface(profile_of(self.settings)[0]))
        return self.fitted.response

    @lazy
    def outcome_sd(self) -> float:
        """The scale by which outcomes are rounded."""
        if not self.is_what_if:
            return self.observed.outcome_sd
        tops = np.array([c.bounds[1] for c in self.settings.components])
        surface = self.response.surface
        span = np.abs(surface.mean(np.diag(tops)) - surface.baseline).sum()
        usual = 0.5 if self.settings.outcome.is_share else float(span or abs(surface.baseline) or 1)
        return self.settings.stated.sd or usual

    @property
    def observed(self) -> Observed:
        if self.is_what_if:
            raise NeedsData
        self._observed = self._observed or Observed(self.study)
        return self._observed

    @property
    def fitted(self) -> Fitted:
        self._fitted = self._fitted or Fitted(self.observed, model_of(self.settings))
        return self._fitted

    @lazy
    def decision(self) -> Decision:
        if self.is_what_if:
            return StatedDecision(self.stated, self._sized())
        further = {name: own.fitted.fit for name, own in self.further.items()}
        found = Decision(self.fitted.fit, self.settings, further=further)
        found.problem = self._problem or found.problem
        return found

    def _sized(self) -> Settings:
        """Where a price needs a center's size and none is given, it is the facilities' average."""
        settings = self.settings
        needed = settings.goal.patients is None and any(c.per_patient for c in settings.components)
        if needed and any(settings.scale_up.origin):
            return settings.changed("goal", patients=float(Facilities(self.study).patients.mean()))
        return settings

    @lazy
    def further(self) -> dict[str, StudyAnalysis]:
        """Each further goal's own outcome and patients, fitted under the study's settings."""
        names = [also.name for also in self.settings.also]
        if len({*names}) < len(names):
            raise LagoError("Each further goal needs a name of its own. Rename one.")
        return {also.name: self._further(also) for also in self.settings.also}

    @property
    def horizon(self) -> int:
        return horizon_of(self.settings, None if self.is_what_if else self.observed.trial)

    @lazy
    def attainable(self) -> tuple[Floats, float]:
        """The least and greatest mean within the bounds, and the mean with no doses.

        Unlike `decision`, it does not need a valid goal.
        """
        surface = (
            self.response.surface
            if self.is_what_if
            else self.fitted.fit.surface(*profile_of(self.settings))
        )
        components, limits = components_of(self.settings), limits_of(self.settings)
        own: dict[str, Any] = {"limits": limits, "horizon": self.horizon, "patients": 1.0}
        problem = Problem(surface, components, Goal(change=0), **own)
        return mean_range(problem), float(problem.response.baseline)

    @property
    def stages(self) -> dict[str, Decision | Failure]:
        return self.history if self.observed.trial.stage else {}

    @lazy
    def history(self) -> dict[str, Decision | Failure]:
        """The decision on all data up to each stage, or else period; or why there is none.

        The next stage's plan says what remains now, so it does not apply to earlier stages. They
        aim at the outcome goal; if there is only a power goal, at the mean that it asks for now.
        """
        earlier, problem = replace(self.settings, next_stage=NextStage()), self.decision.problem
        if problem and self.settings.goal.value is None:
            link = problem.surface.link
            earlier = earlier.changed("goal", target=min(max(problem.target, link.low), link.high))
        return {
            stage: self.decision if fit is self.fitted.fit else self.under_fit(fit, earlier)
            for stage, fit in self.fitted.by_stage.items()
        }

    @lazy
    def centers(self) -> dict[str, CenterPlan]:
        return {} if self.is_what_if else plan_centers(self.decision, self.schedule)

    @lazy
    def volume(self) -> float | None:
        """What the outcome is of in one center and period, if that is known: patients, or time."""
        patients = self.settings.goal.patients
        if self.is_what_if:
            return patients
        trial = self.observed.trial
        usual = trial.center_sizes.mean() if trial.center else 0
        return float(patients or usual) * exposure_of(trial) or None

    @lazy
    def responding_less(self) -> list[str]:
        return responding_less(self.decision, self.centers)

    @lazy
    def learning(self) -> dict[str, LearningPackage]:
        packages = {name: plan.recommendation for name, plan in self.centers.items()}
        return {name: p for name, p in packages.items() if isinstance(p, LearningPackage)}

    @lazy
    def age_and_sex(self) -> list[Trial]:
        """The trial with each of these that its table has, for the report to describe.

        No other unused column is read, since the report is for sending on.
        """
        found, used = [], {*self.observed.rows.columns}
        for name in self.observed.rows.table.columns if not self.settings.outcome.size else ():
            if re.fullmatch(AGE_OR_SEX, readable(name), re.IGNORECASE) and name not in used:
                settings = replace(self.settings, covariates=(StudyCovariate(name),))
                with suppress(LagoError):
                    found.append(self.under(settings).observed.trial)
        return found

    @lazy
    def progress(self) -> Progress | None:
        return progress_of(self.observed.trial)

    @lazy
    def schedule(self) -> Schedule | None:
        """The rest of a stepped wedge, if one is planned."""
        trial = self.observed.trial
        wanted = replace(self.settings.next_stage, new_centers=still_to_join(self.settings, trial))
        known = {
            *(trial.center.levels if trial.center else ()),
            *(c.name for c in wanted.new_centers),
        }
        return schedule_of(wanted, self.progress, known)

    @lazy
    def remainder(self) -> Remainder | None:
        """The schedule with each center's package."""
        if self.schedule is None or not self.centers:
            return None
        packages = {n: c.recommendation.package for n, c in self.centers.items() if c.planned}
        return remainder_of(self.decision, self.schedule, packages)

    @lazy
    def final_power(self) -> FinalPower | Failure | None:
        """The power of a wedge's final test, or why it cannot be simulated."""
        return self._final_power(self.remainder) if self.remainder else None

    @lazy
    def power_without_learning(self) -> FinalPower | None:
        if not (self.learning and self.remainder and isinstance(self.final_power, FinalPower)):
            return None
        usual = {name: self.centers[name].usual.package for name in self.remainder.packages}
        found = self._final_power(with_fields(self.remainder, packages=usual))
        return found if isinstance(found, FinalPower) else None

    @lazy
    def best_power(self) -> FinalPower | None:
        """For the futility check: the same with the strongest package for all that are treated."""
        if self.settings.next_stage.futility is None or not isinstance(
            self.final_power, FinalPower
        ):
            return None
        assert self.remainder
        strongest = dict.fromkeys(self.remainder.packages, self.decision.extremes[1].package)
        found = self._final_power(with_fields(self.remainder, packages=strongest))
        # The plan itself is within the bounds too, and may by chance have done better.
        both = [f for f in (found, self.final_power) if isinstance(f, FinalPower)]
        return max(both, key=lambda found: found.power.value)

    @lazy
    def futile(self) -> bool | None:
        if self.best_power:
            return self.best_power.power.value < (self.settings.next_stage.futility or 0)
        return self.decision.outlook.futile if self.decision.outlook else None

    @lazy
    def sequels(self) -> list[Sequel]:
        """Each recorded decision, with what has followed it."""
        if not self.settings.decisions:
            return []
        return sequels(
            self.settings, self.observed.trial, self.observed.history, self.study.table.checksum
        )

    @lazy
    def too_little_varied(self) -> list[str]:
        if self.schedule and self.centers:
            return too_little_varied_in_wedge(self.decision, self.centers, self.schedule)
        return too_little_varied(self.decision, self.centers)

    @lazy
    def planned_power(self) -> float | None:
        if isinstance(self.final_power, FinalPower):
            return self.final_power.power.value
        return planned_power(self.decision, self.centers)

    @property
    def could_use_randomisation(self) -> bool:
        """Whether it would change the comparison of the arms."""
        trial, told = self.observed.trial, model_of(self.settings.changed("data", randomized=True))
        return len(arms(trial)) > 1 and len(by_arm(trial, told)[1]) > 1

    @property
    def chooses_model_anew(self) -> bool:
        """Whether the final analysis will get the model that its own layout calls for."""
        if not self.settings.model.recommended:
            return False
        trial, models = self.observed.trial, (self.fitted.requested, self.fitted.recommended)
        own, recommended = (model.resolved_for(trial.family, trial.weighted) for model in models)
        return own == recommended

    @lazy
    def shapes(self) -> list[tuple[ShapeFit, Decision | Failure]]:
        """The decision under each choice of shapes: first the one in use, then the best fitting."""
        own, *others = self.fitted.shapes
        return [(own, self.decision), *((other, self.under_fit(other.fit)) for other in others)]

    @lazy
    def dose_responses(self) -> dict[str, tuple[list[str], DoseResponse]]:
        """By component: its shapes, each at its best fit, and their curves against the data."""
        found, fits = {}, [other.fit for other in self.fitted.shapes]
        own, in_use = self.under_fit(fits[0]), fits[0].model.shapes.items()
        nearest_first = sorted(fits, key=lambda fit: len(fit.model.shapes.items() ^ in_use))
        for name in fits[0].trial.doses:
            by_shape: dict[str, Fit] = {}
            for fit in nearest_first:
                by_shape.setdefault(fit.model.shapes.get(name, LINEAR.name), fit)
            if len(by_shape) > 1 and isinstance(own, Decision):
                found[name] = [*by_shape], dose_response([*by_shape.values()], own.surface, name)
        return found

    @lazy
    def overturning_shape(self) -> tuple[ShapeFit, Decision] | None:
        """The best of the shapes that fit as well as those in use, yet change the decision."""
        problem, best = self.decision.problem, self.decision.recommendation
        if problem is None or best is None:
            return None
        for rank, other in enumerate(s for s in self.fitted.shapes[1:] if s.misfit <= 0):
            then = self.under_fit(other.fit)
            # A search for each shape would hold up a slider, so only the best fitting gets one.
            if isinstance(then, Decision) and overturns(problem, best, then.any_problem, rank == 0):
                return other, then
        return None

    @lazy
    def allowing_for_time(self) -> Decision | Failure | None:
        found = self.fitted.drift
        return self.under_model(found.fit.model) if found else None

    def under_model(self, model: Model) -> Decision | Failure:
        """The decision under another model, or why there is none."""
        return self.under_fit(self.fitted.under(model))

    @lazy
    def without_center(self) -> dict[str, Decision | Failure]:
        return {key: self.under_fit(fit) for key, fit in self.fitted.without_center.items()}

    @lazy
    def scenarios(self) -> dict[str, Decision | Failure]:
        """Each pinned scenario on today's data."""
        columns = [component.column for component in self.settings.components]
        return {
            scenario.name: self._under_scenario(self.settings.under(scenario))
            if [component.column for component in scenario.components] == columns
            else Failure("It was pinned with other components. Remove it and pin it again.")
            for scenario in self.settings.scenarios
        }

    def _under_scenario(self, settings: Settings) -> Decision | Failure:
        if not self.is_what_if:
            return self.under_fit(self.fitted.fit, settings)
        try:
            return self.under(settings).decision
        except LagoError as error:
            return Failure(str(error))

    def _final_power(self, remainder: Remainder) -> FinalPower | Failure:
        self._final_powers = self._final_powers or FinalPowers(
            self.fitted.fit, self.fitted.requested
        )
        with doing("Simulating the rest of the trial"):
            return self._final_powers.of(self.decision, remainder, self.chooses_model_anew)

    def under_fit(self, fit: Fit | Failure, settings: Settings | None = None) -> Decision | Failure:
        """The decision on a refit, or why there is none."""
        if fit is self.fitted.fit and settings is None:
            return self.decision
        if isinstance(fit, Failure):
            return fit
        try:
            own = {also.name: self._further(also) for also in (settings or self.settings).also}
            remodelled = fit.trial is self.fitted.trial and fit is not self.fitted.fit
            further = {
                name: analysis.fitted.like(fit, remodelled) for name, analysis in own.items()
            }
            return Decision(fit, settings or self.settings, self.fitted.fit, further)
        except LagoError as error:
            return Failure(str(error))

    def _further(self, also: Also) -> StudyAnalysis:
        key = repr(replace(also, name="", target=None, change=None, direction=None))
        earlier: StudyAnalysis | None = self.observed.further.get(key)
        try:
            table = earlier.study.table if earlier else subgroup(self.observed.rows.table, also)
            own = StudyAnalysis(study_of(self.settings, also, table), earlier)
            own._observed = own._observed or Observed(own.study, self.observed.rows)
            if self.settings.model.recommended:
                model = own.observed.recommended(model_of(own.settings))
                same = earlier if earlier and earlier._observed is own.observed else own
                own = StudyAnalysis(Study(with_layout_keys(own.settings, model), table), same)
            fit = own.fitted.fit
            if also.whom and fit.trial.patients < LEAST_PER_TERM * len(fit.terms.columns):
                raise LagoError(f"It has only {fit.trial.patients:,} patients.")
        except LagoError as error:
            advice = " Widen the subgroup, or remove this goal." * bool(also.whom)
            goal = f"The goal '{also.name}'" if also.name else "This goal"
            raise LagoError(f"{goal} cannot be fitted. {error}{advice}") from error
        self.observed.further[key] = own
        return own


def at_fault(analysis: StudyAnalysis, error: LagoError) -> str:
    """One of "data", "model", "confidence", "next_stage" and "goal"; empty if not the study's."""

    def fails(attempt: StudyAnalysis, part: str) -> bool:
        try:
            attrgetter(part)(attempt)
        except LagoError as again:
            return str(again) == str(error)
        return False

    first = [("data", "response")] if analysis.is_what_if else []
    for name, part in (*first, ("data", "observed"), ("model", "fitted")):
        if fails(analysis, part):
            return name
    if not any(fails(analysis, part) for part in DECISIONS):
        return ""
    for name, default in (("confidence", Confidence()), ("next_stage", NextStage())):
        without = analysis.under(replace(analysis.settings, **{name: default}))
        if not any(fails(without, part) for part in DECISIONS):
            return name
    return "goal"
