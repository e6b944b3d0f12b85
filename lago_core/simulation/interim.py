"""The analysis after a stage, and what it decides, for a batch of trials."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.fit import Fit, surface_at
from lago_core.fitting.profile import profile_row
from lago_core.fitting.scoring import Fault
from lago_core.fitting.surface import Surface
from lago_core.lazy import lazy
from lago_core.packages.centers import Center, held, packages_for
from lago_core.packages.choosing import Choice, choose, strongest_of
from lago_core.packages.goal import Goal
from lago_core.packages.power import Plan, Projection, best_gain, control_mean
from lago_core.packages.problem import Problem
from lago_core.packages.recommendation import recommend
from lago_core.packages.response import RESPONSES
from lago_core.simulation.design import Design
from lago_core.simulation.enrolment import Enrolled
from lago_core.simulation.layout import Layout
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
        goal = replace(self.design.goal, unreachable="best")
        if goal == self.design.goal and self.design.rule.power is None:
            return self.advice
        return self._choice(goal, None)

    @lazy
    def advice(self) -> Choice:
        """What the rule gives the center that results are about, for the next stage."""
        return self._choice(self.design.goal, self._gain)

    def problem_of(self, trial: int, goal: Goal, gain: Floats | None = None) -> Problem:
        """One trial's, as its team would have it. `gain` is what each trial's power goal needs."""
        attempt, menu = self.fits.attempts[self.fits.used[trial]], self.design.menu
        # Only the latest fit is kept, since each holds its draws.
        if trial not in self._latest_fit:
            self._latest_fit.clear()
            self._latest_fit[trial] = attempt.one(int(np.searchsorted(attempt.rows, trial)))
        fit, level = self._latest_fit[trial], self.design.analysis.level
        surface = fit.surface({n: v for n, v in self._profile.items() if n in fit.typical})
        goal = goal if gain is None else replace(goal, gain=float(gain[trial]))
        own: dict[str, Any] = {"limits": menu.limits, "patients": menu.patients}
        return Problem(surface, menu.components, goal, level, horizon=menu.horizon, **own)

    @lazy
    def worn(self) -> Floats:
        """What each trial's forecast takes to have worn off, once it has chosen the packages."""
        return np.zeros_like(self.data.log.sum(axis=1))

    def packages(self, layout: Layout, covariates: Floats) -> Floats:
        """For the next stage's recipients, whose covariates are (trials, centers, columns)."""
        (trials, count, columns), design = covariates.shape, self.design
        differ = columns or self.batch.template.terms.absorbed or design.menu.by_center
        if not (design.rule.per_center and (differ or design.lasts)):
            return np.repeat(self.advice.packages[:, None], count, axis=1)
        centers = self._centers(layout, covariates)
        if self._batched and not design.lasts:
            return self._for_each(centers).packages.reshape(trials, count, -1)
        packages = np.zeros((trials, count, len(design.components)))
        for trial, problem in self._problems(design.goal, self._gain):
            fit = problem.surface.profile.fit
            own = [
                replace(
                    center,
                    covariates={name: center.covariates[name][trial] for name in fit.typical},
                    had=None if center.had is None else center.had[trial],
                )
                for center in centers
            ]
            packages[trial] = [
                [*b.package.values()] for b in packages_for(fit, problem, own).values()
            ]
        return packages

    def stops(self) -> Bools:
        """Whether to give up: for futility, or in MOST because no component seems to help."""
        design, surface, sign = self.design, self.surface, self.design.goal.sign
        stops = np.zeros(len(self.data.mean), bool)
        if design.kind == "most":
            stops |= (sign * surface.effects[:, 1:] <= 0).all(axis=1)
        if design.rule.futility is not None:
            gains = (
                surface.mean(strongest_of(surface, design.menu, sign).packages) - surface.baseline
            )
            for trial, problem in () if self._batched else self._problems(design.goal, None):
                gains[trial] = best_gain(problem, sign)
            stops |= self._projection.power_of_gain(gains) < design.rule.futility
        return stops & self.ok

    @property
    def _batched(self) -> bool:
        """Whether the surfaces' formula chooses the packages, for all trials at once."""
        return RESPONSES[self.batch.template.model.forecast].exact

    @lazy
    def _latest_fit(self) -> dict[int, Fit]:
        return {}

    def _problems(self, goal: Goal, gain: Floats | None) -> Iterator[tuple[int, Problem]]:
        """Of the trials that have a fit."""
        for trial in np.flatnonzero(self.ok).tolist():
            problem = self.problem_of(trial, goal, gain)
            if self.design.lasts and not self._batched:
                # Now, while the trial's draws are at hand.
                for center, had in enumerate(self.data.log[trial].sum(axis=0)):
                    left = held(problem, Center(str(center + 1), {}, had=had))
                    self.worn[trial, center] = had - [*left.values()]
            yield trial, problem

    def _choice(self, goal: Goal, gain: Floats | None) -> Choice:
        if self._batched:
            target = goal.target_for(self.surface, gain)
            return self.design.choose(self.surface, target, goal.unreachable)
        count = len(self.ok)
        found = Choice(np.zeros_like(self._previous), np.zeros(count, bool), np.zeros(count))
        for trial, problem in self._problems(goal, gain):
            best = recommend(problem)
            found.packages[trial], found.gap[trial] = [*best.package.values()], best.gap
            found.reached[trial] = best.status == "optimal"
        return found

    def _centers(self, layout: Layout, covariates: Floats) -> list[Center]:
        """The recipients, as each trial's team knows them."""
        labels, sizes = self.batch.template.trial.center, np.zeros(len(layout.recipients))
        assert labels
        sizes[layout.recipient_of_dose] = layout.dosed.size
        cells = dict(zip(labels.levels, labels.rows_of, strict=True))

        def had(center: int) -> Floats:
            most = self.data.doses[:, cells[str(center + 1)]].max(axis=1)
            if not self.design.lasts:
                return most
            return np.where(self.design.menu.repeats, most, self.data.log[:, :, center].sum(axis=1))

        return [
            Center(
                name := str(center + 1),
                dict(zip(self._profile, own.T, strict=True)),
                float(size),
                had(center) if name in cells else None,
            )
            for center, size, own in zip(
                layout.recipients, sizes, covariates.swapaxes(0, 1), strict=True
            )
        ]

    def _for_each(self, centers: list[Center]) -> Choice:
        """Each trial's centers side by side."""
        goal, menu, count = self.design.goal, self.design.menu, len(centers)

        def own_eta(attempt: Attempt) -> Floats:
            return (self._rows(attempt, centers) @ attempt.fit.coefficients[..., None])[..., 0]

        # Centers differ only in η with no doses, and the rule needs no covariance.
        effects = np.repeat(self.surface.effects, count, axis=0)
        effects[:, 0] = self.fits.gather(own_eta).ravel()
        unused = np.broadcast_to(0.0, (*effects.shape, effects.shape[1]))
        previous = np.repeat(self._previous, count, axis=0)
        surfaces = replace(self.surface, effects=effects, covariance=unused, previous=previous)
        target = goal.target_for(surfaces, None if self._gain is None else self._gain.repeat(count))
        prices = None
        if menu.by_center:
            menus, every = [center.menu(menu) for center in centers], np.ones_like(self._previous)
            setups = [every * own.setups * ~c.paid for own, c in zip(menus, centers, strict=True)]
            costs = np.tile(np.stack([own.costs for own in menus], axis=1), (1, len(every), 1))
            prices = costs, np.stack(setups, axis=1).reshape(previous.shape)
        return choose(surfaces, menu, target, goal.sign, goal.unreachable, prices)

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

        def untreated(attempt: Attempt) -> Floats:
            own, cells = attempt.batch.template, attempt.batch.cells()
            return control_mean(own.trial, own.terms, cells, attempt.fit, self.surface.link)

        return Projection(
            *arms,
            baseline=self.surface.baseline,
            plan=plan,
            binary=design.truth.binary,
            sign=design.goal.sign,
            level=design.analysis.level,
            control_mean=self.fits.gather(untreated),
        )

    @lazy
    def _gain(self) -> Floats | None:
        """What each trial's power goal needs."""
        power = self.design.rule.power
        return None if power is None else self._projection.needed_gain(power)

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

    def _rows(self, attempt: Attempt, centers: list[Center]) -> Floats:
        """The design's rows with no doses: (trials, centers, terms). A new center is average."""
        terms, trial = attempt.batch.template.terms, attempt.batch.template.trial
        names = [c.name if terms.absorbed and not c.new else None for c in centers]
        row_of = {name: profile_row(terms, trial, self._profile, name, None) for name in {*names}}
        rows = np.tile([row_of[name] for name in names], (len(attempt.rows), 1, 1))
        for block in terms.blocks:
            if block.role == "covariate":
                values = np.array([center.covariates[block.name] for center in centers])
                rows[..., block.start] = values.T[attempt.rows]
        return rows
