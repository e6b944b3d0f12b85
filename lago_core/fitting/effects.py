"""Effects that are a combination of coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats
from lago_core.fitting.fit import Coefficient, Fit
from lago_core.fitting.profile import Values
from lago_core.fitting.surface import Surface

# Under these links, a change in η is the log of a ratio: of odds, or of means.
RATIO_LINKS = ("logit", "log")
# With so many points around an ellipse, a limit is short by under 1e-5 of the interval's width.
_ANGLES = np.linspace(0, 2 * np.pi, 720, endpoint=False)


class Span(NamedTuple):
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Change:
    """What other doses do to the mean outcome. `ratio` is None unless the link has one.

    The difference's interval holds 0 exactly when the ratio's holds 1.
    """

    before: float
    after: float
    difference: Span
    ratio: Span | None

    @property
    def clear(self) -> bool:
        return not self.difference.lower <= 0 <= self.difference.upper


def between(fit: Fit, start: Floats, end: Floats, level: float) -> Coefficient:
    """The change in η from one package to another."""
    terms, reference = fit.terms, fit.batch.reference
    row = np.zeros((1, len(terms.names)))
    row[0, terms.doses] = terms.dose_terms(end) - terms.dose_terms(start)
    estimate = float(row[0] @ fit.batch.coefficients[0])
    se = float(np.sqrt(max(fit.batch.covariance(row).item(), 0)))
    half = reference.two_sided(level) * se
    p = float(reference.p_value(np.array(estimate / se))) if se else 1.0
    return Coefficient(estimate, se, estimate - half, estimate + half, p)


def over_doses_tried(fit: Fit, level: float) -> dict[str, Coefficient]:
    """From each component's least dose to its most, unless that depends on the other doses."""
    multiplied = {index for product in fit.terms.products for index in product}
    own, found = np.eye(len(fit.trial.doses)), {}
    for index, (name, doses) in enumerate(fit.trial.doses.items()):
        if index not in multiplied:
            least, most = doses_compared(doses)
            found[name] = between(fit, own[index] * least, own[index] * most, level)
    return found


def as_delivered(fit: Fit, surface: Surface, level: float) -> Change | None:
    """The whole intervention: the packages that its patients got, against no doses.

    If everyone had some dose, it is against control's doses; without a control arm there is none.
    Their effects are averaged, and not their doses, which would flatter a curve that levels off.
    """
    trial = fit.trial
    dosed = trial.packages.any(axis=1)
    treated = dosed if trial.treated is None else dosed & trial.treated
    untreated = ~treated if dosed.all() else ~dosed
    if not (treated.any() and untreated.any()):
        return None
    start, end = (
        np.average(surface.basis(trial.packages[cells]), axis=0, weights=trial.people[cells])
        for cells in (untreated, treated)
    )
    return change(surface, start, end, level)


def of_arms(fit: Fit, covariates: Values, period: str | None, level: float) -> list[Change]:
    """Each arm against control, for a fit that has the arms in the place of the doses."""
    surface = fit.surface(covariates, period=period)
    control, *arms = surface.basis(np.eye(len(fit.trial.doses) + 1, len(fit.trial.doses), -1))
    return [change(surface, control, arm, level) for arm in arms]


def doses_compared(doses: Floats) -> tuple[float, float]:
    """The least and the most. Without an intercept a dose can be constant: then none, and it."""
    return float(doses.min()) if np.ptp(doses) else 0.0, float(doses.max())


def change(surface: Surface, start: Floats, end: Floats, level: float) -> Change:
    """From one row of the surface's basis to another."""
    inverse, rows = surface.link.inverse, np.array([end - start, start])

    def difference(step: Floats, eta: Floats) -> Floats:
        return inverse(eta + step) - inverse(eta)

    def ratio(step: Floats, _eta: Floats) -> Floats:
        return np.exp(np.minimum(step, 300))

    before, after = inverse(np.array([start, end]) @ surface.effects).tolist()
    relative = span_of(ratio, surface, rows, level) if surface.link.name in RATIO_LINKS else None
    return Change(before, after, span_of(difference, surface, rows, level), relative)


def span_of(
    function: Callable[[Floats, Floats], Floats], surface: Surface, rows: Floats, level: float
) -> Span:
    """A function of two combinations of the effects, (2, terms), with its interval.

    The limits are its extremes around the ellipse on which each combination meets its own limits.
    To first order that is the delta method, but it never leaves the function's range.
    """
    (v, c), (_, w) = rows @ surface.covariance @ rows.T
    se = np.sqrt(max(v, 0))
    along = c / se if se else 0.0
    root = np.array([[se, 0], [along, np.sqrt(max(w - along**2, 0))]])
    center = rows @ surface.effects
    edge = surface.reference.two_sided(level) * root @ [np.cos(_ANGLES), np.sin(_ANGLES)]
    values = function(*(center[:, None] + edge))
    return Span(float(function(*center)), float(values.min()), float(values.max()))
