"""The fit of one trial, with names on its numbers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.errors import LagoError, require_share, require_type, suggestion
from lago_core.fitting.estimate import Estimate, estimate
from lago_core.fitting.fallback import simpler_models
from lago_core.fitting.model import Model
from lago_core.fitting.profile import Values, profile_row, typical_covariates
from lago_core.fitting.recommended import by_arm
from lago_core.fitting.refusals import check_before, refusal
from lago_core.fitting.significance import Arm, arms_test, wald_test
from lago_core.fitting.spread import CenterSpread, center_spread
from lago_core.fitting.surface import Surface
from lago_core.fitting.terms import Terms
from lago_core.lazy import lazy
from lago_core.printing import text_table
from lago_core.trial.description import arms
from lago_core.trial.links import LINKS
from lago_core.trial.trial import Trial


@dataclass(frozen=True)
class Coefficient:
    """One term's effect on the link scale, with its interval and two-sided p-value."""

    estimate: float
    se: float
    lower: float
    upper: float
    p: float

    def __repr__(self) -> str:
        return (
            f"{self.estimate:.4g} (se {self.se:.4g}, interval {self.lower:.4g} to "
            f"{self.upper:.4g}, p = {self.p:.2g})"
        )


@dataclass(frozen=True)
class Significance:
    """A test of no effect. `df` is set for the test of all components."""

    statistic: float
    p: float
    df: int | None = None

    def __repr__(self) -> str:
        return f"{self.statistic:.4g}{f' on {self.df} df' if self.df else ''} (p = {self.p:.2g})"


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A converged fit, as `fit` returns it. `model` has its defaults filled in.

    `lost` names the settings that a model with `fall_back` had to do without: "center_effects",
    "random_centers", "period_effects", "trend" or "variance". `model` is then the one fitted.
    """

    trial: Trial
    model: Model
    terms: Terms
    batch: Estimate
    lost: tuple[str, ...] = ()

    def __repr__(self) -> str:
        rows = [[name, *vars(c).values()] for name, c in self.coefficients().items()]
        lines = [
            repr(self.trial),
            f"{self.model.link} link, {self.model.estimator}, {self.model.variance} variance, "
            "95% intervals",
            text_table(["term", "estimate", "se", "lower", "upper", "p"], rows),
        ]
        return "\n".join(lines)

    def coefficients(self, level: float = 0.95) -> dict[str, Coefficient]:
        """Effects by term: `intercept`, a column's name, `a:b`, `a^2` or `column[level]`."""
        require_share("level", level)
        beta, se, reference = self.batch.coefficients[0], self.batch.se[0], self.batch.reference
        half = reference.two_sided(level) * se
        with np.errstate(divide="ignore", invalid="ignore"):
            table = np.column_stack(
                [beta, se, beta - half, beta + half, reference.p_value(beta / se)]
            )
        return {
            n: Coefficient(*row) for n, row in zip(self.terms.names, table.tolist(), strict=True)
        }

    @property
    def covariance(self) -> Floats:
        """The covariance matrix of the coefficients, in their order."""
        return self.batch.covariance(np.eye(len(self.terms.names)))[0]

    @lazy
    def tests(self) -> dict[str, Significance]:
        """Tests of no effect: `components`, and where the arms allow, `arms` and `arms_adjusted`.

        They are for the final analysis. The theory does not cover stopping early for efficacy.
        """
        statistic, p = wald_test(self.batch, self.terms.doses)
        tests = {"components": Significance(statistic.item(), p.item(), len(self.terms.dose_names))}
        if arms := arms_of(self.trial):
            z, p = arms_test(*arms)
            if np.isfinite(z):
                tests["arms"] = Significance(float(z), float(p))
        if self.arms:
            adjusted = self.arms.coefficients()[self.arms.terms.dose_names[0]]
            tests["arms_adjusted"] = Significance(adjusted.estimate / adjusted.se, adjusted.p)
        return tests

    @lazy
    def arms(self) -> "Fit | None":
        """The fit with an arm indicator in the place of the doses, if there is one.

        A randomised trial needs no arm column: whoever had a dose is then in the intervention arm.
        """
        has_arms = self.model.randomized if self.trial.treated is None else arms_of(self.trial)
        return self._by_arm(apart=False) if has_arms else None

    @property
    def uses_randomisation(self) -> bool:
        """Whether the arms were randomised, and there are centers enough to draw on that."""
        return self.model.randomized and self.arms is not None and self.arms.model.random_centers

    @lazy
    def each_arm(self) -> "Fit | None":
        """The same with an indicator for each active arm, if there are several."""
        return self._by_arm(apart=True) if self.arms and len(arms(self.trial)) > 2 else None

    def surface(
        self, covariates: Values | None = None, center: str | None = None, period: str | None = None
    ) -> Surface:
        """The predicted outcome as a function of the doses, for one kind of center.

        A covariate left out takes its mean, or its commonest level. `center` and `period` matter
        under center and period effects; the defaults are the average center and the last period.
        """
        covariates = {} if covariates is None else covariates
        require_type("covariates", covariates, Mapping, "{'births': 175}")
        return self.surfaces([(covariates, center)], period)[0]

    def surfaces(
        self, profiles: Sequence[tuple[Values, str | None]], period: str | None
    ) -> Surface:
        """One batched surface for several pairs of covariate values and center."""
        rows, named = self.rows(profiles, period), np.array([c is not None for _, c in profiles])
        surfaces = surface_at(self.batch, rows, self.terms, self.model.link, self._latest, named)
        own = self.model.center_effects
        whom = [
            Profile(self, values, period, center if own else None, own and center is not None)
            for values, center in profiles
        ]
        return replace(surfaces, profile=tuple(whom))

    def rows(self, profiles: Sequence[tuple[Values, str | None]], period: str | None) -> Floats:
        """What multiplies the coefficients at each profile, with all doses zero."""
        for name in {name for covariates, _ in profiles for name in covariates} - {*self.typical}:
            advice = suggestion(name, self.typical) if self.typical else "Leave it out."
            raise LagoError(f"'{name}' is not a covariate of the model. {advice}")
        full = [({**self.typical, **covariates}, center) for covariates, center in profiles]
        return np.array([profile_row(self.terms, self.trial, *at, period) for at in full])

    @lazy
    def kept(self) -> dict[object, Any]:
        """What later steps have worked out from this fit alone, and want only once."""
        return {}

    @lazy
    def center_spread(self) -> CenterSpread:
        """How much the centers differ. The trial must have some."""
        return center_spread(self.terms, self.terms.cells(self.trial), self.model, self.batch)

    @lazy
    def typical(self) -> dict[str, float | str]:
        """Each covariate's mean, or its commonest level."""
        return typical_covariates(self.trial)

    @lazy
    def _latest(self) -> Floats:
        return self.trial.latest_doses()

    def _by_arm(self, apart: bool) -> "Fit | None":
        trial, models = by_arm(self.trial, self.model, apart)
        for model in models:
            with suppress(LagoError):
                return fit_exactly(trial, model)
        return None


@dataclass(frozen=True, eq=False)
class Profile:
    """Whom a surface is about. An averaged forecast is over these patients' other covariates.

    center: one of the data's, whose patients they then are.
    own_level: whether it is about one center's own mean, be that center named or new.
    among: the trial whose patients they are, if the fit is to a part of it.
    listed: whether it is one of many, whose draws are not worth keeping.
    """

    fit: Fit
    covariates: Values
    period: str | None
    center: str | None = None
    own_level: bool = False
    among: Trial | None = None
    listed: bool = False


def fit(trial: Trial, model: Model | None = None) -> Fit:
    """Fit the model to all of the trial's stages, pooled.

    Raises `LagoError`, naming the columns at fault, when the model cannot be estimated.
    """
    model = Model() if model is None else model
    require_type("trial", trial, Trial, "Trial.from_columns(data, outcome=..., components=[...])")
    require_type("model", model, Model, "Model(link='logit')")
    *richer, (plainest, lost) = simpler_models(
        trial, model.resolved_for(trial.family, trial.weighted)
    )
    for attempt, without in richer:
        with suppress(LagoError):
            return replace(fit_exactly(trial, attempt), lost=without)
    return replace(fit_exactly(trial, plainest), lost=lost)


def fit_exactly(trial: Trial, model: Model) -> Fit:
    """Fit a model that has its defaults filled in, and no simpler one."""
    check_before(trial, model)
    terms = Terms.of(trial, model)
    cells = terms.cells(trial)
    batch = estimate(cells, model, terms.doses)
    if not batch.ok[0]:
        raise refusal(trial, model, terms, cells, batch)
    return Fit(trial, model, terms, batch)


def surface_at(
    batch: Estimate,
    rows: Floats,
    terms: Terms,
    link: str,
    previous: Floats,
    one_center: Bools | bool = False,
) -> Surface:
    """Surfaces for profile rows (..., terms), which broadcast against the batch of fits.

    `one_center` marks the rows that are about a single center, and not the average one.
    """
    doses = np.eye(terms.doses.stop, rows.shape[-1])[terms.doses]
    doses = np.broadcast_to(doses, (*rows.shape[:-1], *doses.shape))
    contrasts = np.concatenate([rows[..., None, :], doses], axis=-2)
    covariance = batch.covariance(contrasts, one_center=bool(np.all(one_center)))
    if batch.meat.average and np.any(one_center) and not np.all(one_center):
        own = np.asarray(one_center)[..., None, None]
        covariance = np.where(own, batch.covariance(contrasts), covariance)
    return Surface(
        components=terms.components,
        products=terms.products,
        link=LINKS[link],
        effects=(contrasts @ batch.coefficients[..., None])[..., 0],
        covariance=covariance,
        reference=batch.reference,
        model_terms=rows.shape[-1],
        previous=previous,
        shapes=terms.shapes,
    )


def arms_of(trial: Trial) -> tuple[Arm, Arm] | None:
    """Control and intervention, when each has at least two patients."""
    treated = trial.treated
    if treated is None or min(trial.size[treated].sum(), trial.size[~treated].sum()) < 2:
        return None
    center = None if trial.center is None else trial.center.codes
    cells = trial.size, trial.mean, trial.scatter, center, trial.exposure, trial.people
    return Arm.of(~treated, *cells), Arm.of(treated, *cells)
