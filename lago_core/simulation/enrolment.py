"""Draw one stage's centers, doses and outcomes, for a batch of trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.packages.optimum.space import Space
from lago_core.simulation.design import Design
from lago_core.simulation.logbook import Logbook
from lago_core.simulation.template import Batch, Template
from lago_core.simulation.typical import delivered


@dataclass(frozen=True, eq=False)
class Enrolled:
    """Cells of patients in a batch of trials. Stages, periods and centers count from 0.

    stage, period, center, treated, size: (cells,). doses, covariates: (trials, cells, columns).
    mean, scatter: (trials, cells). The doses are as the fit takes them, and `log` holds these
    stages' periods of the `Logbook`'s.
    """

    stage: Ints
    period: Ints
    center: Ints
    treated: Bools
    size: Floats
    doses: Floats
    covariates: Floats
    mean: Floats
    scatter: Floats
    log: Floats

    @classmethod
    def joined(cls, stages: Sequence["Enrolled"]) -> "Enrolled":
        columns = zip(*(vars(stage).values() for stage in stages), strict=True)
        return cls(*(np.concatenate(parts, axis=min(parts[0].ndim - 1, 1)) for parts in columns))

    def batch(self, design: Design, template: Template) -> Batch:
        """The trials as a fit takes them. The template is that of the same stages."""
        covariates = {
            covariate.name: self.covariates[..., column]
            for column, covariate in enumerate(design.truth.covariates)
        }
        return Batch(template, self.mean, self.scatter, self.doses, covariates, self.log)


class Enrolment:
    """The centers of a batch of trials, which later stages may see again.

    Each kind of draw has its own stream, filled trial by trial, so that a trial is the same
    however many follow it.
    """

    def __init__(self, design: Design, trials: int) -> None:
        self.design, self.trials = design, trials
        self.logbook = Logbook(design.menu, design.timing, trials)
        self.covariates: Floats = np.empty((trials, 0, len(design.truth.covariates)))
        self.levels: Floats = np.empty((trials, 0))
        """How far each center lastingly lies from the average, in SDs."""
        self.followed: Floats | None = None
        """Likewise for the mean of each center's cohort."""
        self.gains: list[Floats] = []
        """For each stage (trials, cells), what the doses truly added to the mean."""

    def stage(
        self, index: int, plan: Callable[[Floats], Floats], rng: np.random.Generator
    ) -> Enrolled:
        """The next stage's data. `plan` gives the recipients' packages for their covariates."""
        design, truth, layout = self.design, self.design.truth, self.design.layouts[index]
        of_centers, of_doses, of_outcomes, *of_covariates, of_periods = rng.spawn(
            4 + len(truth.covariates)
        )
        self._add(layout.newcomers, of_centers, of_covariates)
        planned = plan(self.covariates[:, layout.recipients])[:, layout.recipient_of_dose]
        covariates, levels = self.covariates[:, layout.center], self.levels[:, layout.center]
        # A center is weak when its level lies on the wrong side for the goal.
        shift = -truth.need * design.goal.sign * self.levels[:, layout.dosed.center, None]
        if layout.stray:
            shift = shift + layout.stray * of_doses.standard_normal(planned.shape)
        given = delivered(planned, truth.delivered, shift, Space.of(design.components))
        doses, at_work = self.logbook.enter(layout, planned, given)
        # η = intercept + doses + covariates + trend·period + center + its change in this period
        eta = design.effect(at_work, layout.ages)
        self.gains.append(truth.gain(eta))
        eta += covariates @ np.array([c.effect for c in truth.covariates], float)
        eta += truth.intercept + truth.trend * layout.period
        eta += truth.center_sd * truth.autocorrelation**0.5 * levels
        if passing := truth.center_sd * (1 - truth.autocorrelation) ** 0.5:
            eta += passing * of_periods.standard_normal(eta.shape)
        labels = np.full(len(layout.size), index), layout.period, layout.center, layout.treated
        luck = None
        if carried := design.carried:
            of_cohort, of_luck = rng.spawn(2)
            if self.followed is None:
                self.followed = of_cohort.standard_normal(self.levels.shape)
            luck = carried**0.5 * self.followed[:, layout.center]
            luck += (1 - carried) ** 0.5 * of_luck.standard_normal(eta.shape)
        outcomes = truth.outcomes(eta, layout.size, of_outcomes, luck)
        ends = [0, *design.rollout.stage_ends][index : index + 2] if design.rollout else (0, 0)
        log = self.logbook.log[:, slice(*ends)]
        return Enrolled(*labels, layout.size, doses, covariates, *outcomes, log)

    def _add(
        self, count: int, of_centers: np.random.Generator, of_covariates: list[np.random.Generator]
    ) -> None:
        truth, shape = self.design.truth, (self.trials, count)
        covariates = np.empty((*shape, len(truth.covariates)))
        for column, covariate in enumerate(truth.covariates):
            covariates[..., column] = covariate.draw(of_covariates[column], shape)
        levels = of_centers.standard_normal(shape) if truth.icc else np.zeros(shape)
        self.covariates = np.concatenate([self.covariates, covariates], axis=1)
        self.levels = np.concatenate([self.levels, levels], axis=1)
