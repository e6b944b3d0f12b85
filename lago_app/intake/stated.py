"""A study's stated effects, for the core."""

from dataclasses import replace
from typing import Any

import numpy as np

from lago_app.schema.study import Settings, StudyComponent
from lago_app.schema.to_core import model_of, spelt
from lago_core import LagoError, Stated
from lago_core.errors import quoted
from lago_core.fitting.reference import NORMAL
from lago_core.fitting.shapes import dose_names
from lago_core.fitting.surface import Surface
from lago_core.forecast.stated import INTERCEPT
from lago_core.trial.families import FAMILIES


def stated_of(settings: Settings, moved: bool = True) -> Stated:
    """With any effect that a slider has `moved`."""
    given, names = settings.stated, [c.column for c in settings.components]
    if not names or not settings.outcome.kind:
        raise LagoError("Stated effects need the outcome's kind, and at least one component.")
    links, model = FAMILIES[settings.outcome.kind].links, model_of(settings)
    model = replace(model, link=model.link or links[0])
    if given.coefficients and (given.gains or given.baseline is not None):
        raise LagoError("[stated] has both coefficients and guesses. Keep one kind.")
    if given.coefficients:
        terms, se = (
            dict(zip(spelt(settings.components, own), own.values(), strict=True))
            for own in (given.coefficients, given.se)
        )
        found = Stated.from_coefficients(names, terms, model, se, given.covariance or None)
    else:
        gains = dict(
            zip(spelt(settings.components, given.gains), given.gains.values(), strict=True)
        )
        if given.se or given.covariance:
            raise LagoError("Guesses take no se or covariance. Give each as a range instead.")
        if given.baseline is None:
            raise LagoError("The stated guesses need a baseline: the outcome with no package.")
        if lacking := [name for name in names if name not in gains]:
            raise LagoError(f"No gain is stated for {quoted(lacking)}. Give a dose and its gain.")
        if others := [name for name in gains if name not in names]:
            raise LagoError(
                f"A gain is stated for {quoted(others)}, which is no component. Remove it."
            )
        own = {name: (gains[name].dose, gains[name].gain) for name in names}
        found = Stated.from_guesses(given.baseline, own, model)
    for c in settings.components if moved else ():
        if c.moved_gain is not None:
            found = found.with_gain(
                c.column, dose_of(found, c), c.moved_gain, covariates_at(settings)
            )
    return found


def dose_of(stated: Stated, component: StudyComponent) -> float:
    """The dose by which a component's effect is told: that of its guess, or else its largest."""
    return stated.doses.get(component.column) or max(component.bounds, key=abs) or 1.0


def covariates_at(settings: Settings) -> dict[str, Any]:
    return {c.column: c.at for c in settings.covariates if c.at is not None}


def as_stated(surface: Surface, level: float = 0.95) -> dict[str, Any]:
    """The keys of `[stated]` for a surface. With few centers, they keep its wider intervals."""
    wider = surface.reference.two_sided(level) / NORMAL.two_sided(level)
    terms = [INTERCEPT, *dose_names(surface.components, surface.products, surface.shapes)]
    rows = (surface.covariance * wider**2).tolist() if surface.covariance.any() else []
    return {
        "coefficients": dict(zip(terms, surface.effects.tolist(), strict=True)),
        "covariance": tuple(map(tuple, rows)),
    }


def stated_gain(settings: Settings, index: int) -> tuple[float, float, tuple[float, float]]:
    """A component's telling dose, what that adds as stated, and the limits of any gain."""
    stated, alone = stated_of(settings, moved=False), np.zeros(len(settings.components))
    surface, alone[index] = (
        stated.surface(covariates_at(settings)),
        dose_of(stated, settings.components[index]),
    )
    level, link = float(surface.baseline), surface.link
    room = 0.99 * (link.low - level), 0.99 * (link.high - level)
    return float(alone[index]), float(surface.mean(alone)) - level, room
