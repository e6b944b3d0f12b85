"""Batches of trials that share a layout, fitted by the code that fits a real one."""

from dataclasses import dataclass, replace

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.cells import Cells
from lago_core.fitting.estimate import Estimate, estimate
from lago_core.fitting.fit import surface_at
from lago_core.fitting.model import Model
from lago_core.fitting.profile import Values, profile_row
from lago_core.fitting.significance import Arm, arms_test, wald_test
from lago_core.fitting.terms import Terms
from lago_core.lazy import lazy
from lago_core.surface import Surface, dose_terms
from lago_core.trial import Trial


@dataclass(frozen=True, eq=False)
class Template:
    """A trial that lends a batch its cells, with their sizes and labels, and its model."""

    trial: Trial
    model: Model

    @lazy
    def terms(self) -> Terms:
        return Terms.of(self.trial, self.model)

    @lazy
    def cells(self) -> Cells:
        return self.terms.cells(self.trial)

    @lazy
    def by_arm(self) -> "Template":
        """With an arm indicator in the place of the doses."""
        trial = replace(self.trial, doses={"\0arm": np.asarray(self.trial.treated, float)})
        return Template(trial, replace(self.model, interactions=()))


@dataclass(frozen=True, eq=False)
class Batch:
    """Trials that differ from their template in outcomes, and perhaps in doses and covariates.

    mean, scatter: (trials, cells). doses: (trials, cells, components), or None for the template's.
    covariates: (trials, cells) by name, for those that are not the template's.
    """

    template: Template
    mean: Floats
    scatter: Floats
    doses: Floats | None
    covariates: dict[str, Floats]

    def fit(self) -> Estimate:
        terms, shared = self.template.terms, self.template.cells
        design = np.repeat(shared.design, len(self.mean), axis=0)
        if self.doses is not None:
            design[..., terms.doses] = dose_terms(self.doses, terms.products)
        for block in terms.blocks:
            if block.role == "covariate" and block.name in self.covariates:
                design[..., block.start] = self.covariates[block.name]
        cells = replace(shared, design=design, mean=self.mean, scatter=self.scatter)
        return estimate(cells, self.template.model, terms.doses)

    def surfaces(
        self, fit: Estimate, profile: Values, own: dict[str, Floats], previous: Floats
    ) -> Surface:
        terms = self.template.terms
        row = profile_row(terms, self.template.trial, profile, None, None)
        shape = next(iter(own.values())).shape if own else (1, len(self.mean))
        rows = np.tile(row, (*shape, 1))
        for block in terms.blocks:
            if block.role == "covariate" and block.name in own:
                rows[..., block.start] = own[block.name]
        surface = surface_at(
            fit, rows, terms, self.template.model.link, np.tile(previous, (shape[0], 1))
        )
        return replace(
            surface,
            effects=np.concatenate(surface.effects),
            covariance=np.concatenate(surface.covariance),
        )

    def arms(self) -> tuple[Arm, Arm] | None:
        """Control and intervention, when each has at least two patients."""
        trial = self.template.trial
        treated, center = trial.treated, None if trial.center is None else trial.center.codes
        if treated is None or min(trial.size[treated].sum(), trial.size[~treated].sum()) < 2:
            return None
        cells = trial.size, self.mean, self.scatter, center
        return Arm.of(~treated, *cells), Arm.of(treated, *cells)

    def p_arms(self) -> Floats:
        """The p-values of the plain comparison of arms; NaN without two arms."""
        arms = self.arms()
        return arms_test(*arms)[1] if arms else np.full(len(self.mean), np.nan)

    def p_arms_adjusted(self) -> Floats:
        by_arm = replace(self, template=self.template.by_arm, doses=None)
        return wald_test(by_arm.fit(), by_arm.template.terms.doses)[1]
