"""The analysis after a stage, and what it decides, for a batch of trials."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.fitting.estimate import Estimate
from lago_core.fitting.scoring import Fault
from lago_core.goal import more_demanding
from lago_core.lazy import lazy
from lago_core.links import LINKS
from lago_core.optimum.polynomials import cost_coefficients
from lago_core.optimum.solve import strongest
from lago_core.optimum.space import Space
from lago_core.power import Plan, Projection
from lago_core.rules import Choice
from lago_core.simulation.design import Design
from lago_core.simulation.enrolment import Observed
from lago_core.simulation.template import Batch
from lago_core.surface import Surface


@dataclass(frozen=True, eq=False)
class Look:
    """All data so far, and what follows from them."""

    design: Design
    data: Observed

    @lazy
    def batch(self) -> Batch:
        return self.data.batch(self.design, self.design.templates[self.data.stage[-1]])

    @lazy
    def fit(self) -> Estimate:
        """The fits. One that has a fault has zeros, so that it cannot upset the batch."""
        fit = self.batch.fit()
        fit = replace(fit, fault=np.where(self._out_of_range, Fault.OUT_OF_RANGE, fit.fault))
        return replace(
            fit,
            coefficients=np.where(fit.ok[:, None], fit.coefficients, 0),
            working=np.where(fit.ok[:, None, None], fit.working, 0),
        )

    @lazy
    def surface(self) -> Surface:
        """Each trial's surface for the center that results are about."""
        return self._surfaces({})

    @lazy
    def final(self) -> Choice:
        """The estimated optimum, were the trial to end here."""
        return self.design.choose(self.surface, self.design.goal.target_for(self.surface), "best")

    @lazy
    def advice(self) -> Choice:
        """What the rule gives the center that results are about, for the next stage."""
        return self._advise(self.surface)

    def packages(self, covariates: Floats) -> Floats:
        """The next packages for centers with these covariates (trials, centers, columns)."""
        trials, centers, columns = covariates.shape
        if not (self.design.rule.per_center and columns):
            return np.repeat(self.advice.packages[:, None], centers, axis=1)
        own = {c.name: covariates[..., i].T for i, c in enumerate(self.design.truth.covariates)}
        packages = self._advise(self._surfaces(own)).packages
        return packages.reshape(centers, trials, -1).swapaxes(0, 1)

    def stops(self) -> Bools:
        """Whether to give up: for futility, or in MOST because no component seems to help."""
        design, surface, sign = self.design, self.surface, self.design.goal.sign
        stops = np.zeros(len(self.data.mean), bool)
        if design.kind == "most":
            stops |= (sign * surface.effects[:, 1:] <= 0).all(axis=1)
        if design.rule.futility is not None:
            costs, space = cost_coefficients(design.components), Space.of(design.components)
            best = surface.mean(strongest(surface, costs, space, sign))
            stops |= self._projection.power(best) < design.rule.futility
        return stops & self.fit.ok

    @property
    def _out_of_range(self) -> Bools:
        """Whether an analysis would refuse the outcomes, as lying outside the link's range."""
        link, mean = LINKS[self.design.model.link], self.data.mean
        if self.design.model.estimator == "least-squares":
            mean = np.average(mean, axis=1, weights=self.data.size)[:, None]
        return np.asarray(((mean < link.low) | (mean > link.high)).any(axis=1))

    @lazy
    def _projection(self) -> Projection:
        design, rule, arms = self.design, self.design.rule, self.batch.arms()
        assert arms is not None
        ahead = design.stages[self.data.stage[-1] + 1 :]
        centers = sum(stage.centers for stage in ahead)
        size = round(sum(stage.centers * stage.patients for stage in ahead) / centers)
        plan = Plan(centers=centers, patients_per_center=size, approach=rule.approach, icc=rule.icc)
        test = design.truth.binary, design.goal.sign, design.analysis.level
        if design.kind == "most":
            # Its test leaves the first stage out, which lends the projection only its variances.
            arms = replace(arms[0], patients=0), replace(arms[1], patients=0)
        return Projection(arms[0], arms[1], self.surface.baseline, plan, *test)

    def _advise(self, surface: Surface) -> Choice:
        goal, power = self.design.goal, self.design.rule.power
        target = goal.target_for(surface)
        if power is not None:
            needed = np.resize(self._projection.needed_target(power), len(target))
            target = more_demanding(target, needed, goal.sign)
        return self.design.choose(surface, target, goal.unreachable)

    def _surfaces(self, own: dict[str, Floats]) -> Surface:
        """One flat batch of surfaces for covariates (centers, trials)."""
        profile = {c.name: c.profile for c in self.design.truth.covariates}
        return self.batch.surfaces(self.fit, profile, own, self.data.latest_doses())
