"""A package for each center, with an interval for that center's own true mean."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from lago_core.errors import LagoError, require_type
from lago_core.fitting.fit import Fit, Profile, surface_at
from lago_core.fitting.profile import Values, column_of_typical
from lago_core.fitting.surface import Surface
from lago_core.packages.problem import Problem, require_problem
from lago_core.packages.recommendation import Recommendation, recommend_each
from lago_core.trial.trial import LEAST_CENTERS

# Centers whose draws are in memory at a time.
AT_ONCE = 64


def center_packages(
    fit: Fit,
    problem: Problem,
    period: str | None = None,
    own_level: bool = False,
    new_centers: Mapping[str, Values] | None = None,
) -> dict[str, Recommendation]:
    """The problem's recommendation for each center, at its own covariates and effect.

    own_level: allow for how each center has done so far, as center effects do anyway.
    new_centers: covariates by name, for centers that are not in the data. Under center effects or
        `own_level`, their intervals allow for how much centers differ.
    """
    require_type("fit", fit, Fit, "fit(trial)")
    require_problem(problem)
    found: dict[str, Recommendation] = {}
    for own, surfaces in center_problems(fit, problem, period, own_level, new_centers or {}):
        found |= zip(own, recommend_each([*own.values()], surfaces), strict=True)
    return found


def center_problems(
    fit: Fit,
    problem: Problem,
    period: str | None,
    own_level: bool,
    new_centers: Mapping[str, Values],
) -> Iterator[tuple[dict[str, Problem], Surface]]:
    """The problem as each center has it, a few at a time, with those centers' surfaces as one."""
    profiles = [*center_profiles(fit, new_centers).items()]
    own = own_level or fit.model.center_effects
    for start in range(0, len(profiles), AT_ONCE):
        part = dict(profiles[start : start + AT_ONCE])
        whom = [
            Profile(fit, new_centers[name], period, None, own, listed=True)
            if name in new_centers
            else Profile(fit, {}, period, name, own, listed=True)
            for name in part
        ]
        surfaces = replace(center_surfaces(fit, part, period, own_level), profile=tuple(whom))
        yield {n: replace(problem, surface=surfaces[i]) for i, n in enumerate(part)}, surfaces


def center_profiles(fit: Fit, new_centers: Mapping[str, Values]) -> dict[str, Values]:
    """Every covariate's value in each center of the data, then in each new one."""
    trial, profiles = fit.trial, dict[str, Values]()
    if center := trial.center:
        own = {
            n: column_of_typical(v, center.codes, trial.people * trial.weight)
            for n, v in trial.covariates.items()
        }
        for code, name in enumerate(center.levels):
            profiles[name] = {covariate: column[code] for covariate, column in own.items()}
    require_type("new_centers", new_centers, Mapping, "{'North': {'births': 175}}")
    for name, covariates in new_centers.items():
        require_type(f"The center '{name}'", covariates, Mapping, "{'births': 175}")
        if name in profiles:
            raise LagoError(f"There is already a center '{name}'. Rename the new one.")
        profiles[name] = fit.typical | dict(covariates)
    return profiles


def center_surfaces(
    fit: Fit, profiles: Mapping[str, Values], period: str | None, own_level: bool
) -> Surface:
    """One batched surface. A name that is not in the data is a new center."""
    levels = {
        name: code for code, name in enumerate(fit.trial.center.levels if fit.trial.center else ())
    }
    codes = np.array([levels.get(name, -1) for name in profiles])
    known = codes >= 0
    named = [(values, name if name in levels else None) for name, values in profiles.items()]
    surfaces = fit.surfaces(named, period)
    pulled = own_level and not fit.model.center_effects
    if len(levels) < LEAST_CENTERS or not (
        pulled or (fit.model.center_effects and not known.all())
    ):
        return surfaces
    spread, effects = fit.center_spread, surfaces.effects.copy()
    extra = np.where(known, 0, spread.between)
    if pulled:
        # The best linear predictor of a center's level is `B·residual`. The residual is itself
        # measured from the fit, so the coefficients' error enters through `row − B·own mean row`.
        weight = np.where(known, spread.weight[codes], 0)
        rows = fit.rows(named, period) - weight[:, None] * spread.rows[codes]
        surfaces = replace(
            surfaces,
            covariance=surface_at(
                fit.batch, rows, fit.terms, fit.model.link, surfaces.previous
            ).covariance,
        )
        effects[:, 0] += weight * spread.residual[codes]
        extra += np.where(known, spread.remaining[codes], 0)
    covariance = surfaces.covariance.copy()
    covariance[:, 0, 0] += extra
    return replace(surfaces, effects=effects, covariance=covariance)
