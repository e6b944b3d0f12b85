"""Effects that are stated, by a paper or as guesses, where there are no data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from lago_core.arrays import Floats
from lago_core.errors import LagoError, is_number, quoted, require_choice, suggestion
from lago_core.fitting.model import Model
from lago_core.fitting.reference import NORMAL
from lago_core.fitting.shapes import SHAPES, Products, Shapes, dose_names
from lago_core.fitting.surface import Surface
from lago_core.forecast import curves, prior, ties
from lago_core.forecast.draws import Forecast
from lago_core.forecast.profiles import fitted_forecast
from lago_core.printing import text_table
from lago_core.trial.links import LINKS, Link

Guess = float | Sequence[float]
"""One number, or a range that holds the truth nine times in ten."""
INTERCEPT = "intercept"
HALF_RANGE = float(special.ndtri(0.95))


@dataclass(frozen=True, eq=False, repr=False)
class Stated:
    """Normal coefficients on the link scale, named as a fit's are. Use it in the place of a fit.

    Make one with `from_coefficients` or `from_guesses`. `doses` are those at which gains were
    guessed. Under an averaged forecast, a dose's curve may take any shape through its guess.
    """

    components: tuple[str, ...]
    model: Model
    coefficients: dict[str, float]
    covariance: Floats
    doses: dict[str, float] = field(default_factory=dict)

    @classmethod
    def from_coefficients(
        cls,
        components: Sequence[str],
        coefficients: Mapping[str, float],
        model: Model,
        se: Mapping[str, float] | None = None,
        covariance: Sequence[Sequence[float]] | Floats | None = None,
        doses: Mapping[str, float] | None = None,
    ) -> "Stated":
        """`model` has the link, and any shapes and interactions. Other terms are covariates.

        se: taken as independent. A term without one is known.
        covariance: in the order of the coefficients.
        """
        names, se = [*coefficients], se or {}
        if se and covariance is not None:
            raise LagoError("The stated effects have both se and a covariance. Keep one of them.")
        for name, error in se.items():
            if name not in names:
                raise LagoError(f"The se of '{name}' has no coefficient. {suggestion(name, names)}")
            if not is_number(error) or error < 0:
                raise LagoError(f"The se of '{name}' is {error}, but must be 0 or more.")
        if covariance is None:
            covariance = np.diag([float(se.get(name, 0)) ** 2 for name in names])
        matrix = _possible(covariance, len(names))
        own = cls(tuple(components), model, dict(coefficients), matrix, dict(doses or {}))
        for term in [*[INTERCEPT] * model.intercept, *own.dose_terms]:
            if not is_number(own.coefficients.get(term)):
                raise LagoError(
                    f"The stated effects have no coefficient for '{term}'. Give one, or 0 if it "
                    f"does nothing. They have {quoted(names) or 'none'}."
                )
        return own

    @classmethod
    def from_guesses(
        cls, baseline: Guess, gains: Mapping[str, tuple[float, Guess]], model: Model
    ) -> "Stated":
        """baseline: the outcome with no package.
        gains: by component, a dose and what that alone adds to the outcome.
        """
        link, names = _link(model), [INTERCEPT]
        if model.interactions or "quadratic" in model.shapes.values():
            raise LagoError(
                "One guess for each component cannot tell an interaction or a quadratic shape. "
                "Take that out, or state coefficients."
            )
        ends = [link(_ends(baseline, "The baseline", 0, link))]
        level = float(link.inverse(ends[0].mean()))
        for name, (dose, gain) in gains.items():
            if not is_number(dose) or dose <= 0:
                raise LagoError(f"The gain of '{name}' is for a dose of {dose}. Give one above 0.")
            shape = SHAPES[model.shapes.get(name, "linear")]
            rise = link(_ends(gain, f"The gain of '{name}'", level, link)) - link(level)
            ends.append(rise / dose ** shape.powers[0])
            names.append(shape.labels[0].format(name))
        middles, se = np.mean(ends, axis=1), np.ptp(ends, axis=1) / 2 / HALF_RANGE
        coefficients = dict(zip(names, middles.tolist(), strict=True))
        doses = {name: float(dose) for name, (dose, _) in gains.items()}
        return cls(tuple(gains), model, coefficients, np.diag(se**2), doses)

    def __repr__(self) -> str:
        rows = zip(*zip(*self.coefficients.items(), strict=True), self.se, strict=True)
        return text_table([f"Stated, {self.model.link} scale", "coefficient", "se"], [*rows])

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def dose_terms(self) -> list[str]:
        return dose_names(self.components, *self._form)

    @property
    def unsure_of_shapes(self) -> bool:
        guessed = self.doses.keys() == {*self.components} and not self.model.interactions
        unknown = len(self.model.shapes) < len(self.components) == len(self.dose_terms)
        return guessed and unknown and self.model.forecast == "averaged"

    def surface(self, covariates: Mapping[str, float | str] | None = None) -> Surface:
        """The outcome as a function of the doses, for a center with these covariates."""
        names, at = [*self.coefficients], covariates or {}
        rows = np.array([[float(n == term) for n in names] for term in ("", *self.dose_terms)])
        rows[0] = [0 if name in self.dose_terms else self._value(name, at) for name in names]
        return Surface(
            self.components,
            self._form[0],
            _link(self.model),
            rows @ [*self.coefficients.values()],
            rows @ self.covariance @ rows.T,
            NORMAL,
            len(names),
            np.zeros(len(self.components)),
            self._form[1],
            stated=self,
        )

    def with_gain(
        self, name: str, dose: float, gain: float, at: Mapping[str, float | str] | None = None
    ) -> "Stated":
        """With one effect moved, so that this dose alone adds `gain`. Its uncertainty stays."""
        surface, index = self.surface(at), self.components.index(name)
        alone = dose * np.eye(len(self.components))[index]
        wanted = _ends(gain, f"The gain of '{name}'", float(surface.baseline), surface.link)[0]
        shift = (surface.link(wanted) - surface.eta(alone)) / surface.basis(alone)[1 + index]
        term = self.dose_terms[index]
        moved = {term: self.coefficients[term] + float(shift)}
        return replace(self, coefficients=self.coefficients | moved)

    @property
    def _form(self) -> tuple[Products, Shapes]:
        for name in (name for product in self.model.interactions for name in product):
            require_choice("A component of an interaction", name, self.components)
        products = tuple(tuple(map(self.components.index, own)) for own in self.model.interactions)
        shapes = (SHAPES[self.model.shapes.get(name, "linear")] for name in self.components)
        return products, tuple(shapes) if self.model.shapes else ()

    def _value(self, term: str, at: Mapping[str, float | str]) -> float:
        name, _, level = term.removesuffix("]").partition("[")
        if term == INTERCEPT or (level and name in at):
            return float(term == INTERCEPT or str(at[name]) == level)
        if not is_number(at.get(term)):
            raise LagoError(
                f"There is a stated coefficient for '{term}', which is no component. If '{name}' "
                "is a covariate, list it, with the value to predict for (at). Else correct it: the "
                f"doses' terms are {quoted(self.dose_terms)}."
            )
        return float(at[term])


def stated_forecast(surface: Surface) -> Forecast:
    """The draws are what was stated: nothing is drawn together or widened."""
    stated: Stated = surface.stated
    plain = fitted_forecast(surface, None)
    if not stated.unsure_of_shapes:
        return plain
    doses, count = np.array([stated.doses[n] for n in stated.components]), len(stated.components)
    effects, dice = plain.truths[:-1], prior.Dice(plain.truths.shape[1], seed=2)
    shared, own = dice.index(prior.SHAPE), dice.index(prior.SHAPE, count).T
    drawn = np.where(dice.happens(prior.SHARED_SHAPE), shared, own)
    # A last column holds the shape that the study states, if it does.
    known = np.isin(stated.components, [*stated.model.shapes])
    picks = np.where(known[:, None], len(curves.SHAPES), drawn)
    whole = effects[1:] * surface.basis(doses)[1:, None]
    spread = whole[:, None] * (picks[:, None] == np.arange(len(curves.SHAPES) + 1)[:, None])

    def basis(packages: Floats) -> Floats:
        s = np.maximum(packages, 0) / doses
        # Beyond its guess, no curve does more than a straight line.
        forms = [np.where(s > 1, np.minimum(f(s), s), f(s)) for f in curves.SHAPES.values()]
        forms.append(surface.basis(packages)[..., 1:] / surface.basis(doses)[1:])
        flat = np.stack(forms, axis=-1).reshape(*s.shape[:-1], count * len(forms))
        return np.concatenate([np.ones((*s.shape[:-1], 1)), flat], axis=-1)

    truths = np.vstack([effects[0], spread.reshape(-1, effects.shape[1])])
    return ties.guarded(basis, truths, truths, doses, surface.link, surface.previous)


def _link(model: Model) -> Link:
    require_choice("The link of the stated effects", model.link, tuple(LINKS))
    return LINKS[model.link]


def _ends(guess: Guess, what: str, start: float, link: Link) -> Floats:
    """The least and the most outcome that a guess stands for, when it is added to `start`."""
    ends = [guess] * 2 if isinstance(guess, int | float) else [*guess]
    if len(ends) != 2 or not all(map(is_number, ends)):
        raise LagoError(f"{what} must be one number, or a range of two.")
    if ends[0] > ends[1]:
        raise LagoError(f"{what} runs from {ends[0]:g} down to {ends[1]:g}. Give the lower first.")
    for end in (end for end in ends if not link.low < start + end < link.high):
        if link.high == 1 and 1 < abs(end) <= 100:
            raise LagoError(f"{what} is {end:g}, but is a share. Write {end:g}% as {end / 100:g}.")
        within = "between 0% and 100%" if link.high == 1 else "above 0"
        shown = f"{100 * (start + end):.4g}%" if link.high == 1 else f"{start + end:.4g}"
        raise LagoError(
            f"{what} puts the outcome at {shown}, but it must stay {within}. Correct it."
        )
    return start + np.array(ends, float)


def _possible(covariance: Sequence[Sequence[float]] | Floats, count: int) -> Floats:
    if len(covariance) != count or any(len(row) != count for row in covariance):
        raise LagoError(
            f"The stated covariance needs {count} rows of {count} numbers, in the order of the "
            "coefficients. Correct it."
        )
    matrix = np.array(covariance, float).reshape(count, count)
    unit = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), 1))
    scaled = matrix / np.outer(unit, unit)
    # Rounding in print may leave it slightly short of a possible one.
    even = np.isfinite(scaled).all() and np.allclose(scaled, scaled.T, atol=1e-3)
    if count and not (
        even and np.diag(matrix).min() >= 0 and np.linalg.eigvalsh(scaled)[0] > -1e-3
    ):
        raise LagoError(
            "The stated covariance is impossible: it must be symmetric, and give no mix of the "
            "coefficients a negative variance. Check its order and its digits, or give se instead."
        )
    return (matrix + matrix.T) / 2
