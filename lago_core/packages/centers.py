"""A package for each center, with an interval for that center's own true mean."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lago_core.errors import LagoError, require_type, suggestion
from lago_core.fitting.fit import Fit, Profile, surface_at
from lago_core.fitting.profile import Values, column_of_typical
from lago_core.fitting.surface import Surface
from lago_core.packages.goal import Goal
from lago_core.packages.problem import Problem, require_problem
from lago_core.packages.recommendation import Recommendation, recommend_each, sure_each
from lago_core.trial.trial import LEAST_CENTERS

# Centers whose draws are in memory at a time.
AT_ONCE = 64
CHOSEN = "chosen"


def center_packages(
    fit: Fit,
    problem: Problem,
    period: str | None = None,
    own_level: bool = False,
    new_centers: Mapping[str, Values] | None = None,
    assurance: float | None = None,
    chosen: Mapping[str, Mapping[str, float]] | None = None,
) -> dict[str, Recommendation]:
    """The problem's recommendation for each center, at its own covariates and effect.

    own_level: allow for how each center has done so far, as center effects do anyway.
    new_centers: covariates by name, for centers that are not in the data. Under center effects or
        `own_level`, their intervals allow for how much centers differ.
    assurance: give each center its sure package, which has this chance, in place of its cheapest.
    chosen: packages to give some centers regardless. Their status is "chosen".

    A center pays for its own patients, and for no set-up of a component that it has had.
    """
    require_type("fit", fit, Fit, "fit(trial)")
    require_problem(problem)
    found: dict[str, Recommendation] = {}
    for own in center_problems(fit, problem, period, own_level, new_centers or {}):
        problems = [*own.values()]
        best = sure_each(problems, assurance) if assurance else recommend_each(problems)
        found |= zip(own, best, strict=True)
    return found | chosen_packages(fit, problem, chosen or {}, period, own_level, new_centers)


def chosen_packages(
    fit: Fit,
    problem: Problem,
    chosen: Mapping[str, Mapping[str, float]],
    period: str | None,
    own_level: bool,
    new_centers: Mapping[str, Values] | None,
) -> dict[str, Recommendation]:
    """What to expect of each of these centers under the package that was chosen for it."""
    require_type("chosen", chosen, Mapping, "{'North': {'days': 2, 'visits': 10}}")
    known = center_profiles(fit, new_centers or {}) if chosen else {}
    for name in (name for name in chosen if name not in known):
        advice = suggestion(str(name), known) if known else "Name the center column."
        raise LagoError(f"A package was chosen for '{name}', but there is no such center. {advice}")
    return {
        name: Recommendation(
            **vars(own.predict(chosen[name])), status=CHOSEN, target=own.target, gap=np.inf
        )
        for part in center_problems(fit, problem, period, own_level, new_centers or {}, chosen)
        for name, own in part.items()
    }


def center_problems(
    fit: Fit,
    problem: Problem,
    period: str | None,
    own_level: bool,
    new_centers: Mapping[str, Values],
    only: Collection[str] | None = None,
) -> Iterator[dict[str, Problem]]:
    """The problem as each center has it, a few at a time."""
    if only is not None and not only:
        return
    profiles = [
        p for p in center_profiles(fit, new_centers).items() if only is None or p[0] in only
    ]
    for start in range(0, len(profiles), AT_ONCE):
        part = dict(profiles[start : start + AT_ONCE])
        surfaces = _listed(fit, part, period, own_level, new_centers)
        problems = {name: replace(problem, surface=surfaces[i]) for i, name in enumerate(part)}
        if not problem.plain:
            also = _further(problem, part, own_level, new_centers)
            problems = {
                n: replace(p, also=also[n], **_costs(fit, problem, n)) for n, p in problems.items()
            }
        yield problems


def _listed(
    fit: Fit,
    part: Mapping[str, Values],
    period: str | None,
    own_level: bool,
    new: Mapping[str, Values],
) -> Surface:
    own = own_level or fit.model.center_effects
    whom = [
        Profile(fit, new.get(name, {}), period, None if name in new else name, own, listed=True)
        for name in part
    ]
    return replace(center_surfaces(fit, part, period, own_level), profile=tuple(whom))


def _further(
    problem: Problem, names: Collection[str], own_level: bool, new: Mapping[str, Values]
) -> dict[str, dict[str, tuple[Surface, Goal]]]:
    """Each center's further goals."""
    found: dict[str, dict[str, tuple[Surface, Goal]]] = {name: {} for name in names}
    for title, (surface, goal) in problem.also.items():
        fit, centers = surface.profile.fit, surface.profile.fit.trial.center
        unseen = {
            name: {k: v for k, v in new.get(name, {}).items() if k in fit.typical}
            for name in names
            if not (centers and name in centers.levels)
        }
        profiles = center_profiles(fit, unseen)
        surfaces = _listed(
            fit, {n: profiles[n] for n in names}, surface.profile.period, own_level, unseen
        )
        for index, name in enumerate(names):
            found[name][title] = surfaces[index], goal
    return found


def _costs(fit: Fit, problem: Problem, name: str) -> dict[str, Any]:
    trial = fit.trial
    if not (trial.center and name in trial.center.levels):
        return {"patients": problem.menu.patients, "paid": ()}
    code = trial.center.levels.index(name)
    had = [n for n, doses in trial.doses.items() if (doses[trial.center.rows_of[code]] > 0).any()]
    return {"patients": float(trial.center_sizes[code]), "paid": had}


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
