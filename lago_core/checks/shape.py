"""Whether the response bends, and which other shapes fit as well."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lago_core.errors import LagoError, require_type
from lago_core.fitting.equations import Equations
from lago_core.fitting.fit import Fit, fit_exactly
from lago_core.fitting.shapes import LINEAR, SHAPES, squared

SIGNIFICANCE = 0.05
# With more components than this, their shapes are only changed all together.
MOST_CHANGED_ALONE = 3


@dataclass(frozen=True)
class Bend:
    """A test of straight lines. `diminishing` says that later doses do less than earlier ones."""

    p: float
    diminishing: bool

    @property
    def notable(self) -> bool:
        return self.p < SIGNIFICANCE


@dataclass(frozen=True, repr=False)
class ShapeFit:
    """The fit under other shapes. Below zero, `misfit` says that it fits better than the first.

    It is the difference in Akaike's criterion, allowing for dispersion and clustering (QAIC).
    """

    fit: Fit
    misfit: float

    def __repr__(self) -> str:
        return f"{dict(self.fit.model.shapes) or 'all linear'}: misfit {self.misfit:+.1f}"


def bend(fit: Fit) -> Bend | None:
    """Test the straight lines with the fit's own variance; None if no dose could show a curve.

    One term is added, `Σ β_p·x_p² / range_p`, so that bends of the same kind in several components
    add up, and no unit matters.
    """
    require_type("fit", fit, Fit, "fit(trial)")
    trial, effects = fit.trial, fit.batch.coefficients[0, fit.terms.doses]
    straight = [n for n in _bendable(fit) if fit.model.shapes.get(n, LINEAR.name) == LINEAR.name]
    slopes = dict(zip(trial.doses, effects, strict=False))
    term = sum(
        slopes[n] * (trial.doses[n] - trial.doses[n].min()) ** 2 / np.ptp(trial.doses[n])
        for n in straight
    )
    name = "^".join(["", *fit.terms.components])
    with suppress(LagoError):
        if straight:
            added = replace(trial, doses={**trial.doses, name: np.asarray(term)})
            found = fit_exactly(added, fit.model).coefficients()[name]
            return Bend(found.p, found.estimate < 0)
    return None


def compare_shapes(fit: Fit) -> list[ShapeFit]:
    """The fit itself, then under each other choice of shapes that the doses allow, best first."""
    require_type("fit", fit, Fit, "fit(trial)")
    names, own = _bendable(fit), {n: s for n, s in fit.model.shapes.items() if s != LINEAR.name}
    changed = [names, *([name] for name in names if len(names) <= MOST_CHANGED_ALONE)]
    tried, others = [own], []
    for chosen in changed:
        for shape in SHAPES:
            shapes = own | dict.fromkeys(chosen, shape)
            if (shapes := {n: s for n, s in shapes.items() if s != LINEAR.name}) not in tried:
                tried.append(shapes)
                with suppress(LagoError):
                    others.append(fit_exactly(fit.trial, replace(fit.model, shapes=shapes)))
    if not others:
        return [ShapeFit(fit, 0.0)]
    scale = _dispersion(fit)
    own_score, *scores = (2 * _loss(f) / scale + 2 * len(f.terms.names) for f in (fit, *others))
    found = [
        ShapeFit(other, score - own_score) for other, score in zip(others, scores, strict=True)
    ]
    found.sort(key=lambda other: other.misfit)
    # A quadratic must turn, and beyond the doses tried it soon predicts nonsense. So shapes that
    # cannot turn go first if they make half of the best improvement.
    steady = next((other for other in found if not squared(other.fit.terms.shapes)), None)
    if steady and steady.misfit < min(found[0].misfit / 2, 0):
        found.sort(key=lambda other: other is not steady)
    return [ShapeFit(fit, 0.0), *found]


def _bendable(fit: Fit) -> list[str]:
    """The components with three doses or more."""
    doses = fit.trial.doses.items()
    return [name for name, x in doses if ((x > x.min()) & (x < x.max())).any()]


def _loss(fit: Fit) -> float:
    trial, equations = fit.trial, Equations.of(fit.model, fit.trial.family)
    loss = equations.terms(fit.batch.eta[0], trial.mean)[0]
    return float(loss @ (trial.size * trial.weight * trial.exposure**equations.exposure_power))


def _dispersion(fit: Fit) -> float:
    """What the loss is divided by to be a log likelihood: the doses' mean design effect.

    In working coordinates the information is the identity, so that is their mean variance (Rao and
    Scott 1981).
    """
    rows = np.linalg.qr(fit.batch.basis[0, fit.terms.doses].T)[0]
    return float(np.trace(rows.T @ fit.batch.working[0] @ rows) / rows.shape[1])
