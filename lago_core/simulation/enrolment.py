"""Draw one stage's centers, doses and outcomes, for a batch of trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.cells import Cells
from lago_core.fitting.significance import Arm
from lago_core.optimum.space import Space
from lago_core.simulation.design import Design
from lago_core.surface import dose_terms


@dataclass(frozen=True, eq=False)
class Observed:
    """Cells of patients in a batch of trials. Centers and stages count from 0.

    stage, center, treated, size: (cells,). doses, covariates: (trials, cells, columns).
    mean, scatter: (trials, cells).
    """

    stage: Ints
    center: Ints
    treated: Bools
    size: Floats
    doses: Floats
    covariates: Floats
    mean: Floats
    scatter: Floats

    @classmethod
    def joined(cls, stages: Sequence["Observed"]) -> "Observed":
        columns = zip(*(vars(stage).values() for stage in stages), strict=True)
        return cls(*(np.concatenate(parts, axis=min(parts[0].ndim - 1, 1)) for parts in columns))

    def cells(self, design: Design, tested: Floats) -> Cells:
        """What a fit needs, with the `tested` columns in the place of the doses."""
        rows = design_rows(design, tested, self.covariates)
        weight, binary = np.ones_like(self.size), design.truth.binary
        return Cells(rows, self.mean, self.scatter, self.size, weight, self.center, binary)

    def arms(self) -> tuple[Arm, Arm] | None:
        """Control and intervention, when each has at least two patients."""
        if min(self.size[self.treated].sum(), self.size[~self.treated].sum()) < 2:
            return None
        cells = self.size, self.mean, self.scatter, self.center
        return Arm.of(~self.treated, *cells), Arm.of(self.treated, *cells)

    def latest_doses(self) -> Floats:
        """Each trial's mean package over the treated patients of the latest stage."""
        chosen = self.treated & (self.stage == self.stage[-1])
        return np.average(self.doses[:, chosen], axis=1, weights=self.size[chosen])


def design_rows(design: Design, doses: Floats, covariates: Floats) -> Floats:
    """The model's columns side by side: the intercept, the dose terms and the covariates."""
    ones = np.ones((*doses.shape[:-1], int(design.analysis.intercept)))
    return np.concatenate([ones, doses, covariates], axis=-1)


def enrol(
    design: Design,
    stage: int,
    trials: int,
    plan: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> tuple[Observed, Floats]:
    """A stage's data, and the packages that `plan` gave for the recipients' covariates.

    Each kind of draw has its own stream, filled trial by trial, so that a trial is the same
    however many follow it.
    """
    truth, layout = design.truth, design.layouts[stage]
    shape = trials, design.stages[stage].centers
    of_centers, of_doses, of_outcomes, *of_covariates = rng.spawn(3 + len(truth.covariates))
    covariates = np.empty((*shape, len(truth.covariates)))
    for column, covariate in enumerate(truth.covariates):
        covariates[..., column] = covariate.draw(of_covariates[column], shape)
    planned = plan(covariates[:, layout.recipients])
    doses = np.zeros((trials, len(layout.size), len(design.components)))
    doses[:, layout.treated] = _delivered(design, planned, design.stages[stage].stray, of_doses)
    covariates = covariates[:, layout.center]
    rows = design_rows(design, dose_terms(doses, design.terms.products), covariates)
    eta = rows @ design.coefficients
    if truth.icc:
        eta += of_centers.normal(0, truth.center_sd, shape)[:, layout.center]
    earlier = sum(past.centers for past in design.stages[:stage])
    labels = np.full(len(layout.size), stage), layout.center + earlier, layout.treated
    outcomes = truth.outcomes(eta, layout.size, of_outcomes)
    return Observed(*labels, layout.size, doses, covariates, *outcomes), planned


def _delivered(design: Design, planned: Floats, stray: float, rng: np.random.Generator) -> Floats:
    """Doses that stray, within their bounds. A dose of 0 that lies outside them stays 0."""
    if not stray:
        return planned
    space = Space.of(design.components)
    strayed = planned + stray * (space.upper - space.lower) * rng.standard_normal(planned.shape)
    left_out = (planned == 0) & ((space.lower > 0) | (space.upper < 0))
    return np.where(left_out, 0, space.nearest(strayed))
