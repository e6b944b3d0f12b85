"""The analysis after a stage, and what it decides, for a batch of trials."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.fit import Fit, surface_at
from lago_core.fitting.profile import profile_row, untreated_eta
from lago_core.fitting.scoring import Fault
from lago_core.fitting.surface import Surface
from lago_core.lazy import lazy
from lago_core.packages.centers import center_packages
from lago_core.packages.choosing import Choice, strongest_of
from lago_core.packages.goal import Goal
from lago_core.packages.power import Plan, Projection
from lago_core.packages.problem import Problem
from lago_core.packages.recommendation import recommend
from lago_core.packages.response import RESPONSES
from lago_core.simulation.design import Design
from lago_core.simulation.enrolment import Enrolled
from lago_core.simulation.template import Attempt, Batch, Fits


@dataclass(frozen=True, eq=False)
class Interim:
    """All data so far, and what follows from them."""

    design: Design
    data: Enrolled

    @lazy
    def batch(self) -> Batch:
        return self.data.batch(self.design, self.design.templates[self.data.stage[-1]])

    @lazy
    def fits(self) -> Fits:
        return Fits.of(self.batch)

    @property
    def ok(self) -> Bools:
        return self.fits.fault == Fault.NONE

    @lazy
    def surface(self) -> Surface:
        """Each trial's surface for the center that results are about.

        Trials that fell back have other degrees of freedom, so for intervals use `judged`.
        """
        return replace(
            self._surfaces[self.fits.attempts[0]],
            effects=self.fits.gather(lambda attempt: self._surfaces[attempt].effects),
            covariance=self.fits.gather(lambda attempt: self._surfaces[attempt].covariance),
        )

    def judged(self, judge: Callable[[Surface, Ints], np.ndarray]) -> np.ndarray:
        """What `judge` makes of each trial's surface. It is also told which trials it has."""
        return self.fits.gather(lambda attempt: judge(self._surfaces[attempt], attempt.rows))

    @lazy
    def final(self) -> Choice:
        """The estimated optimum, were the trial to end here."""
        if not self._batched:
            return self._by_forecast(replace(self.design.goal, unreachable="best"), None)
        return self.design.choose(self.surface, self.design.goal.target_for(self.surface), "best")

    @lazy
    def advice(self) -> Choice:
        """What the rule gives the center that results are about, for the next stage."""
        if not self._batched:
            return self._by_forecast(self.design.goal, self._gain)
        return self._advise(self.surface)

    @property
    def _batched(self) -> bool:
        """Whether the surfaces' formula chooses the packages, for all trials at once."""
        return RESPONSES[self.batch.template.model.forecast].exact

    def problem_of(self, trial: int, goal: Goal) -> Problem:
        """One trial's, as its team would have it."""
        surface = self._fit_of(trial).surface(self._own_profile(trial))
        menu, level = self.design.menu, self.design.analysis.level
        return Problem(
            surface, menu.components, goal, level, limits=menu.limits, patients=menu.patients
        )

    def _fit_of(self, trial: int) -> Fit:
        # Only the latest is kept, since each holds its draws.
        if trial not in self._latest_fit:
            attempt = self.fits.attempts[self.fits.used[trial]]
            self._latest_fit.clear()
            self._latest_fit[trial] = attempt.one(int(np.searchsorted(attempt.rows, trial)))
        return self._latest_fit[trial]

    @lazy
    def _latest_fit(self) -> dict[int, Fit]:
        return {}

    def _own_profile(self, trial: int) -> dict[str, float]:
        return {n: v for n, v in self._profile.items() if n in self._fit_of(trial).trial.covariates}

    def _by_forecast(self, goal: Goal, gain: Floats | None) -> Choice:
        if (key := (goal, gain is None)) not in self._chosen:
            count = len(self.ok)
            found = Choice(np.zeros_like(self._previous), np.zeros(count, bool), np.zeros(count))
            for trial in np.flatnonzero(self.ok).tolist():
                own = goal if gain is None else replace(goal, gain=float(gain[trial]))
                best = recommend(self.problem_of(trial, own))
                found.packages[trial], found.gap[trial] = [*best.package.values()], best.gap
                found.reached[trial] = best.status == "optimal"
            self._chosen[key] = found
        return self._chosen[key]

    @lazy
    def _chosen(self) -> dict[tuple[Goal, bool], Choice]:
        return {}

    def _each_by_forecast(self, centers: Ints, covariates: Floats) -> Floats:
        packages = np.zeros((*covariates.shape[:2], len(self.design.components)))
        for trial in np.flatnonzero(self.ok).tolist():
            fit, goal, used = self._fit_of(trial), self.design.goal, self._own_profile(trial)
            goal = goal if self._gain is None else replace(goal, gain=float(self._gain[trial]))
            names = [str(center + 1) for center in centers]
            new = {
                name: {n: v for n, v in zip(self._profile, own, strict=True) if n in used}
                for name, own in zip(names, covariates[trial].tolist(), strict=True)
                if not (fit.trial.center and fit.trial.center.has(name))
            }
            found = center_packages(fit, self.problem_of(trial, goal), new_centers=new)
            packages[trial] = [[*found[name].package.values()] for name in names]
        return packages

    def packages(self, centers: Ints, covariates: Floats) -> Floats:
        """The next packages for these centers, whose covariates are (trials, centers, columns)."""
        trials, count, columns = covariates.shape
        if not (self.design.rule.per_center and (columns or self.batch.template.terms.absorbed)):
            return np.repeat(self.advice.packages[:, None], count, axis=1)
        if not self._batched:
            return self._each_by_forecast(centers, covariates)

        def own_eta(attempt: Attempt) -> Floats:
            rows = self._rows(attempt, centers, covariates[attempt.rows])
            return (rows @ attempt.fit.coefficients[..., None])[..., 0]

        # Centers differ only in η with no doses, and the rule needs no covariance.
        effects = np.repeat(self.surface.effects, count, axis=0)
        effects[:, 0] = self.fits.gather(own_eta).ravel()
        unused = np.broadcast_to(0.0, (*effects.shape, effects.shape[1]))
        previous = np.repeat(self._previous, count, axis=0)
        surfaces = replace(self.surface, effects=effects, covariance=unused, previous=previous)
        return self._advise(surfaces).packages.reshape(trials, count, -1)

    def stops(self) -> Bools:
        """Whether to give up: for futility, or in MOST because no component seems to help."""
        design, surface, sign = self.design, self.surface, self.design.goal.sign
        stops = np.zeros(len(self.data.mean), bool)
        if design.kind == "most":
            stops |= (sign * surface.effects[:, 1:] <= 0).all(axis=1)
        if design.rule.futility is not None:
            best = surface.mean(strongest_of(surface, design.menu, sign).packages)
            stops |= self._projection.power(best) < design.rule.futility
        return stops & self.ok

    @lazy
    def _projection(self) -> Projection:
        design, rule, arms = self.design, self.design.rule, self.batch.arms()
        # The projection takes all later stages as one, at their average size.
        ahead = design.stages[self.data.stage[-1] + 1 :]
        centers = sum(stage.centers for stage in ahead)
        size = round(sum(stage.centers * stage.patients for stage in ahead) / centers)
        plan = Plan(
            centers=centers,
            patients_per_center=size,
            approach=rule.approach,
            icc=rule.icc,
            control_icc=rule.control_icc,
        )
        if design.kind == "most":
            # Its test leaves the first stage out, which lends the projection only its variances.
            arms = replace(arms[0], patients=0), replace(arms[1], patients=0)

        def control_mean(attempt: Attempt) -> Floats:
            eta = untreated_eta(attempt.batch.template.terms, attempt.batch.cells(), attempt.fit)
            return np.average(self.surface.link.inverse(eta), axis=1, weights=self.data.size)

        return Projection(
            *arms,
            baseline=self.surface.baseline,
            plan=plan,
            binary=design.truth.binary,
            sign=design.goal.sign,
            level=design.analysis.level,
            control_mean=self.fits.gather(control_mean),
        )

    @lazy
    def _gain(self) -> Floats | None:
        """What each trial's power goal needs."""
        power = self.design.rule.power
        return None if power is None else self._projection.needed_gain(power)

    def _advise(self, surface: Surface) -> Choice:
        """The surface has the same number of rows for each trial, side by side."""
        goal, gain = self.design.goal, self._gain
        if gain is not None:
            gain = np.repeat(gain, len(surface.effects) // len(self.ok))
        return self.design.choose(surface, goal.target_for(surface, gain), goal.unreachable)

    @lazy
    def _previous(self) -> Floats:
        """Each trial's mean package over the treated patients of the latest stage."""
        data = self.data
        chosen = data.treated & (data.stage == data.stage[-1])
        return np.average(data.doses[:, chosen], axis=1, weights=data.size[chosen])

    @lazy
    def _surfaces(self) -> dict[Attempt, Surface]:
        surfaces = {}
        for attempt in self.fits.attempts:
            template = attempt.batch.template
            row = profile_row(template.terms, template.trial, self._profile, None, None)
            previous, link = self._previous[attempt.rows], template.model.link
            surfaces[attempt] = surface_at(attempt.fit, row[None], template.terms, link, previous)
        return surfaces

    @property
    def _profile(self) -> dict[str, float]:
        return {covariate.name: covariate.profile for covariate in self.design.truth.covariates}

    def _rows(self, attempt: Attempt, centers: Ints, covariates: Floats) -> Floats:
        """The design's rows with no doses: (trials, centers, terms). A new center is average."""
        terms, trial = attempt.batch.template.terms, attempt.batch.template.trial
        known = trial.center.levels if trial.center and terms.absorbed else ()
        names = [str(center + 1) if str(center + 1) in known else None for center in centers]
        row_of = {name: profile_row(terms, trial, self._profile, name, None) for name in {*names}}
        rows = np.tile([row_of[name] for name in names], (len(covariates), 1, 1))
        columns = list(self._profile)
        for block in terms.blocks:
            if block.role == "covariate":
                rows[..., block.start] = covariates[..., columns.index(block.name)]
        return rows
