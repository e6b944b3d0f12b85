"""The observed response to one dose, beside the curves that were fitted to it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lago_core.arrays import Floats, totals
from lago_core.checks.residuals import dose_groups
from lago_core.fitting.estimate import scores_at
from lago_core.fitting.fit import Fit
from lago_core.fitting.surface import Surface

POINTS = 61


@dataclass(frozen=True, eq=False)
class DoseResponse:
    """Groups of like `doses`, their `observed` means, and `curves` (fits, points) on a `grid`."""

    doses: Floats
    observed: Floats
    patients: Floats
    grid: Floats
    curves: Floats


def dose_response(fits: Sequence[Fit], surface: Surface, component: str) -> DoseResponse:
    """Partial residuals of the first fit, at its `surface` and the other doses' latest means.

    Each group's mean is moved to that profile, so that other doses, centers and periods do not pass
    for a bend. The other fits' curves are given the same mean level, so only their shapes differ.
    """
    fit, trial = fits[0], fits[0].trial
    own = np.array(surface.components) == component
    group, doses = dose_groups(trial, component)
    s = scores_at(fit.terms.cells(trial), fit.model, fit.batch)
    information = s.cells.mass * s.information[0]
    weight = totals(group, information)
    at_cells = surface.eta(np.where(own, trial.doses[component][:, None], surface.previous))
    observed = totals(group, information * at_cells + s.factor[0]) / weight
    grid = np.linspace(trial.doses[component].min(), trial.doses[component].max(), POINTS)
    curves = []
    for other in fits:
        eta, at_groups = (
            other.surface().eta(np.where(own, x[:, None], surface.previous)) for x in (grid, doses)
        )
        level = surface.eta(np.where(own, doses[:, None], surface.previous)) - at_groups
        curves.append(eta + np.average(level, weights=weight))
    inverse = surface.link.inverse
    return DoseResponse(
        doses, inverse(observed), totals(group, trial.people), grid, inverse(np.array(curves))
    )
