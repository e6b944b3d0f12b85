"""Centers, and a package for each, with an interval for that center's own true mean."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.errors import LagoError, require_type, suggestion
from lago_core.fitting.fit import Fit, Profile, surface_at
from lago_core.fitting.profile import Values, column_of_typical
from lago_core.fitting.surface import Surface
from lago_core.packages.menu import Menu
from lago_core.packages.problem import Problem, require_problem
from lago_core.packages.recommendation import Recommendation, recommend_each, sure_each
from lago_core.trial.memory import IN_TOTAL, ONCE
from lago_core.trial.trial import LEAST_CENTERS

# Centers whose draws are in memory at a time.
AT_ONCE = 64
CHOSEN = "chosen"


@dataclass(frozen=True, eq=False)
class Center:
    """All that makes one center's package its own.

    covariates: those that are known. The others are the typical ones.
    patients: for whom a package is bought; by default as in the usual center.
    had: of each component its total, if that is given once or in total, and else the most that it
        has had. None if the data do not hold the center.
    own_level: whether to predict its own mean, as center effects do anyway, and not that of
        centers like it. That follows how it has done so far, or allows for not knowing.
    baseline: its outcome with no package, if that is given. cost_factor: on all of its costs.
    exposure: how much of a rate's unit each of its patients stands for.
    In a batch of simulated trials, `covariates` and `had` have a leading axis.
    """

    name: str
    covariates: Mapping[str, Any]
    patients: float | None = None
    had: Floats | None = None
    own_level: bool = False
    baseline: float | None = None
    cost_factor: float = 1.0
    exposure: float = 1.0

    @property
    def new(self) -> bool:
        return self.had is None

    @property
    def paid(self) -> Bools:
        """Whether each component's set-up is."""
        return np.zeros(1, bool) if self.had is None else self.had > 0

    def menu(self, usual: Menu) -> Menu:
        """At its own prices, but for the set-ups that it has `paid`."""
        patients = usual.patients if self.patients is None else self.patients
        return replace(usual, patients=patients, paid=())


def centers_of(
    fit: Fit, new_centers: Mapping[str, Values] | None = None, own_level: bool = False
) -> dict[str, Center]:
    """Each center of the data, then each new one."""
    trial, found = fit.trial, dict[str, Center]()
    if labels := trial.center:
        weights, had = trial.people * trial.weight, np.zeros((len(trial.doses), len(labels.levels)))
        typical = {
            n: column_of_typical(v, labels.codes, weights) for n, v in trial.covariates.items()
        }
        for most, doses in zip(had, trial.doses.values(), strict=True):
            np.maximum.at(most, labels.codes, doses)
        if history := trial.history:
            # The log may go on after the last outcome.
            for most, name in zip(had, trial.doses, strict=True):
                if (way := trial.given.get(name)) in (ONCE, IN_TOTAL):
                    most[:] = history.totals(name, way)[history.rows(labels), -1]
        for code, (name, size) in enumerate(zip(labels.levels, trial.center_sizes, strict=True)):
            own = {covariate: column[code] for covariate, column in typical.items()}
            found[name] = Center(name, own, float(size), had[:, code], own_level)
    require_type("new_centers", new_centers or {}, Mapping, "{'North': {'births': 175}}")
    for name, covariates in (new_centers or {}).items():
        require_type(f"The center '{name}'", covariates, Mapping, "{'births': 175}")
        if name in found:
            raise LagoError(f"There is already a center '{name}'. Rename the new one.")
        found[name] = Center(name, covariates, own_level=own_level)
    return found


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

    A center pays for its own patients, and for no set-up of a component that it has had. Its
    package includes what it has had of a dose given once or in total, and `to_give` is the rest.
    """
    require_type("fit", fit, Fit, "fit(trial)")
    require_problem(problem)
    centers = centers_of(fit, new_centers, own_level)
    found = packages_for(fit, problem, [*centers.values()], period, assurance)
    return found | chosen_packages(fit, problem, centers, chosen or {}, period)


def packages_for(
    fit: Fit,
    problem: Problem,
    centers: Sequence[Center],
    period: str | None = None,
    assurance: float | None = None,
) -> dict[str, Recommendation]:
    """`center_packages` for these centers."""
    found: dict[str, Recommendation] = {}
    for own in center_problems(fit, problem, centers, period):
        problems = [*own.values()]
        best = sure_each(problems, assurance) if assurance else recommend_each(problems)
        found |= zip(own, best, strict=True)
    return found


def chosen_packages(
    fit: Fit,
    problem: Problem,
    centers: Mapping[str, Center],
    chosen: Mapping[str, Mapping[str, float]],
    period: str | None,
) -> dict[str, Recommendation]:
    """What to expect of each of these centers under the package that was chosen for it."""
    require_type("chosen", chosen, Mapping, "{'North': {'days': 2, 'visits': 10}}")
    for name in (name for name in chosen if name not in centers):
        advice = suggestion(str(name), centers) if centers else "Name the center column."
        raise LagoError(f"A package was chosen for '{name}', but there is no such center. {advice}")
    return {
        name: Recommendation(
            **vars(own.predict(chosen[name])), status=CHOSEN, target=own.target, gap=np.inf
        )
        for part in center_problems(fit, problem, [centers[name] for name in chosen], period)
        for name, own in part.items()
    }


def center_problems(
    fit: Fit, problem: Problem, centers: Sequence[Center], period: str | None = None
) -> Iterator[dict[str, Problem]]:
    """The problem as each center has it, a few at a time."""
    names = problem.surface.components
    profiles = {title: surface.profile for title, (surface, _) in problem.also.items()}
    seen = {title: centers_of(profile.fit) for title, profile in profiles.items() if centers}
    for start in range(0, len(centers), AT_ONCE):
        part = centers[start : start + AT_ONCE]
        surfaces, further = center_surfaces(fit, part, period), {}
        for title, profile in profiles.items():
            theirs = [_as_seen(center, seen[title], profile.fit) for center in part]
            further[title] = center_surfaces(profile.fit, theirs, profile.period)
        yield {
            center.name: replace(
                problem,
                surface=surfaces[index],
                also={t: (further[t][index], goal) for t, (_, goal) in problem.also.items()},
                patients=center.menu(problem.menu).patients,
                paid=[*compress(names, center.paid)],
                had=held(problem, center),
            )
            for index, center in enumerate(part)
        }


def held(problem: Problem, center: Center) -> dict[str, float]:
    """What is left of all that a center has had. A dose in steps wears off in whole steps."""
    if center.had is None:
        return {}
    space, worn = problem.space, problem.response.worn(center.name)
    whole = (worn / np.where(space.stepped, space.step, 1)).round() * space.step
    left = np.maximum(center.had - np.where(space.stepped, whole, worn), 0)
    return dict(zip(problem.surface.components, left.round(10).tolist(), strict=True))


def _as_seen(center: Center, seen: Mapping[str, Center], fit: Fit) -> Center:
    """In the data of a further goal, which may hold only some of its patients, or none."""
    if center.name in seen:
        return replace(seen[center.name], own_level=center.own_level)
    given = {n: v for n, v in center.covariates.items() if center.new and n in fit.typical}
    return replace(center, covariates=given, had=None)


def center_surfaces(fit: Fit, centers: Sequence[Center], period: str | None = None) -> Surface:
    """One batched surface."""
    labels, effects = fit.trial.center, fit.model.center_effects
    named = [(center.covariates, None if center.new else center.name) for center in centers]
    own = np.array([center.own_level or effects for center in centers])
    # The forecast knows the patients of a center in the data, and needs no typical one.
    whom = [
        Profile(fit, values if name is None else {}, period, name, bool(level), listed=True)
        for (values, name), level in zip(named, own, strict=True)
    ]
    surfaces = replace(fit.surfaces(named, period), profile=tuple(whom))
    known = np.array([not center.new for center in centers])
    pulled = own & known & (not effects)
    if not labels or len(labels.levels) < LEAST_CENTERS or not (pulled | own & ~known).any():
        return surfaces
    spread, coefficients = fit.center_spread, surfaces.effects.copy()
    covariance, extra = surfaces.covariance.copy(), np.where(own & ~known, spread.between, 0)
    if not effects:
        # The best linear predictor of a center's level is `B·residual`. The residual is itself
        # measured from the fit, so the coefficients' error enters through `row − B·own mean row`.
        codes = [0 if name is None else labels.code_of(name, "center") for _, name in named]
        weight = np.where(pulled, spread.weight[codes], 0)
        rows = fit.rows(named, period) - weight[:, None] * spread.rows[codes]
        link, previous = fit.model.link, surfaces.previous
        covariance = surface_at(fit.batch, rows, fit.terms, link, previous).covariance.copy()
        coefficients[:, 0] += weight * spread.residual[codes]
        extra += np.where(pulled, spread.remaining[codes], 0)
    covariance[:, 0, 0] += extra
    return replace(surfaces, effects=coefficients, covariance=covariance)
