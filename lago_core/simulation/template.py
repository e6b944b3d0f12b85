"""Batches of trials that share a layout, fitted by the code that fits a real one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.errors import LagoError
from lago_core.fitting.cells import Cells
from lago_core.fitting.estimate import Estimate, estimate
from lago_core.fitting.fallback import simpler_models
from lago_core.fitting.fit import Fit
from lago_core.fitting.model import Model
from lago_core.fitting.recommended import by_arm
from lago_core.fitting.refusals import check_clusters
from lago_core.fitting.scoring import Fault
from lago_core.fitting.significance import Arm
from lago_core.fitting.terms import Terms
from lago_core.lazy import lazy
from lago_core.simulation.logbook import with_log
from lago_core.trial.links import LINKS
from lago_core.trial.trial import Trial

_Array = TypeVar("_Array", bound=np.ndarray)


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
    def attempts(self) -> list["Template"]:
        """With each model that a real analysis would try, in turn."""
        found = []
        for model, _ in simpler_models(self.trial, self.model):
            with suppress(LagoError):
                check_clusters(self.trial, model)
                found.append(self if model == self.model else Template(self.trial, model))
        return found or [self]

    @lazy
    def by_arm(self) -> list["Template"]:
        """With an arm indicator in the place of the doses, under each model to try."""
        trial, models = by_arm(self.trial, self.model)
        return [Template(trial, model) for model in models]


@dataclass(frozen=True, eq=False)
class Batch:
    """Trials that differ from their template in outcomes, and perhaps in doses and covariates.

    mean, scatter: (trials, cells). doses: (trials, cells, components), or None for the template's.
    covariates: (trials, cells) by name, for those that are not the template's.
    log: as in a `Logbook`, where the template has a history.
    """

    template: Template
    mean: Floats
    scatter: Floats
    doses: Floats | None = None
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    log: Floats | None = None

    def cells(self) -> Cells:
        terms, shared = self.template.terms, self.template.cells
        design = np.repeat(shared.design, len(self.mean), axis=0)
        if self.doses is not None:
            design[..., terms.doses] = terms.dose_terms(self.doses)
        for block in terms.blocks:
            # Covariates come before any absorbed center effects, so they keep their places.
            if block.role == "covariate" and block.name in self.covariates:
                design[..., block.start] = self.covariates[block.name]
        return replace(shared, design=design, mean=self.mean, scatter=self.scatter)

    def estimate(self) -> Estimate:
        """Under the template's own model. A fit with a fault has zeros, which upset nothing."""
        model, link = self.template.model, LINKS[self.template.model.link]
        fit = estimate(self.cells(), model, self.template.terms.doses)
        # A real analysis refuses outcomes outside the link's range; least squares, only their mean.
        mean = self.mean
        if model.estimator == "least-squares":
            mean = np.average(mean, axis=1, weights=self.template.trial.volume)[:, None]
        fit.fault[((mean < link.low) | (mean > link.high)).any(axis=1)] = Fault.OUT_OF_RANGE
        for array in (fit.coefficients, fit.eta, *(a for part in fit.meat if part for a in part)):
            array[~fit.ok] = 0
        return fit

    def arm_effect(self) -> tuple[Floats, Floats]:
        """The adjusted comparison of arms: its estimate, and its p-value or NaN."""

        def tested(attempt: Attempt) -> Floats:
            fit, term = attempt.fit, attempt.batch.template.terms.doses.start
            # se² = r·W·r' for the term's row r of the basis, without the other terms' errors.
            row, effect = fit.basis[:, term], fit.coefficients[:, term]
            se = np.sqrt(np.vecdot(row, (fit.working @ row[..., None])[..., 0]))
            p = fit.reference.p_value(effect / np.where(fit.ok, se, np.nan))
            return np.column_stack([effect, p])

        effect, p = Fits.of(replace(self, doses=None), self.template.by_arm).gather(tested).T
        return effect, p

    def arms(self) -> tuple[Arm, Arm]:
        """Control and intervention."""
        trial = self.template.trial
        assert trial.treated is not None and trial.center is not None
        cells = (
            trial.size,
            self.mean,
            self.scatter,
            trial.center.codes,
            trial.exposure,
            trial.people,
        )
        return Arm.of(~trial.treated, *cells), Arm.of(trial.treated, *cells)

    def take(self, rows: Ints, template: Template) -> "Batch":
        doses = None if self.doses is None else self.doses[rows]
        covariates = {name: values[rows] for name, values in self.covariates.items()}
        log = None if self.log is None else self.log[rows]
        return Batch(template, self.mean[rows], self.scatter[rows], doses, covariates, log)


@dataclass(frozen=True, eq=False)
class Attempt:
    """The trials `rows` of a batch, fitted under one model."""

    rows: Ints
    batch: Batch
    fit: Estimate

    def one(self, row: int) -> Fit:
        """The trial in this row of the attempt, as a real analysis would have fitted it."""
        batch, trial = self.batch, self.batch.template.trial
        doses = trial.packages if batch.doses is None else batch.doses[row]
        own = {
            name: batch.covariates[name][row]
            for name in trial.covariates
            if name in batch.covariates
        }
        trial = replace(
            trial,
            mean=batch.mean[row],
            scatter=batch.scatter[row],
            doses=dict(zip(trial.doses, doses.T, strict=True)),
            covariates={**trial.covariates, **own},
        )
        if trial.history and batch.log is not None:
            trial = with_log(trial, batch.log[row], dict(trial.given))
        return Fit(trial, batch.template.model, batch.template.terms, self.fit[row : row + 1])


@dataclass(frozen=True, eq=False)
class Fits:
    """The fit of each trial of a batch. An attempt takes the trials that failed the one before."""

    attempts: list[Attempt]

    @classmethod
    def of(cls, batch: Batch, templates: Sequence[Template] = ()) -> "Fits":
        def attempts() -> Iterator[Attempt]:
            rows = np.arange(len(batch.mean))
            for template in templates or batch.template.attempts:
                part = batch if template is batch.template else batch.take(rows, template)
                yield (attempt := Attempt(rows, part, part.estimate()))
                if not len(rows := rows[~attempt.fit.ok]):
                    return

        return cls([*attempts()])

    def gather(self, result: Callable[[Attempt], _Array]) -> _Array:
        """Each trial's `result` under the last model tried on it. Trials are the first axis."""
        first, *later = self.attempts
        whole = result(first).copy() if later else result(first)
        for attempt in later:
            whole[attempt.rows] = result(attempt)
        return whole

    @lazy
    def fault(self) -> Ints:
        return self.gather(lambda attempt: attempt.fit.fault)

    @lazy
    def used(self) -> Ints:
        """Each trial's position in `attempts`."""
        return self.gather(lambda one: np.full(len(one.rows), self.attempts.index(one)))
