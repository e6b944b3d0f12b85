"""What a package will do: one interface, whatever the response rests on."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.fit import Profile
from lago_core.fitting.shapes import squared
from lago_core.fitting.surface import Surface
from lago_core.forecast.assumptions import Assumption, assumptions
from lago_core.forecast.draws import Forecast
from lago_core.forecast.posterior import posterior_of
from lago_core.forecast.profiles import (
    averaged_course,
    averaged_forecast,
    fitted_forecast,
    usual_forecast,
)
from lago_core.forecast.stated import stated_forecast
from lago_core.lazy import lazy
from lago_core.packages.climbing import scattered
from lago_core.packages.optimum.space import Space
from lago_core.trial.links import Link

Chance = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False, repr=False)
class Response(ABC):
    """For one kind of center. Making one costs nothing: its draws wait until they are asked for.

    horizon: the period of a package that it answers for; by default the trial's longest follow-up.
    kind: its name in `RESPONSES`, by which words about it are looked up.
    exact: whether it is the surface's own formula. Then searches have proofs, and a fine grid is
        cheap. If not, all is read off the draws.
    learns_form: whether it allows for bends, a jump and an effect that changes with time, and so
        does not rest on the surface's shapes.
    over_patients: whether it is for the patients' own mix of the covariates that were not given,
        and not for one typical patient.
    """

    surface: Surface
    horizon: int | None = None
    kind: ClassVar[str]
    exact: ClassVar[bool]
    learns_form: ClassVar[bool]
    over_patients: ClassVar[bool]

    @property
    @abstractmethod
    def forecast(self) -> Forecast:
        """The draws that every chance is read off."""

    @property
    @abstractmethod
    def expected(self) -> Surface | Forecast:
        """What packages are chosen by."""

    @abstractmethod
    def band_width(self, space: Space, level: float, band: str) -> float:
        """What `figures` needs for a band that holds for all of these packages at once."""

    @abstractmethod
    def figures(
        self, packages: Floats, level: float, width: float
    ) -> tuple[Floats, Floats, Floats]:
        """The mean, its interval (2, ...) and its band."""

    @abstractmethod
    def confidence(self, packages: Floats, target: float, sign: int, chance: Chance) -> Floats:
        """The level at which each package can be said to reach the target."""

    def course(self, packages: Floats, periods: Ints) -> Floats:
        """η (periods, packages, draws), as they stand in these periods, the horizon's last too."""
        return self.forecast.draws(packages)

    def worn(self, center: str) -> Floats | float:
        """What has worn off of each dose that this center was given once."""
        return 0.0

    def uneven(self) -> float:
        """The SD of a package's effect from center to center, as a share of it."""
        return 0.0

    @property
    def from_trial(self) -> bool:
        return isinstance(self.surface.profile, Profile)

    @property
    def assumptions(self) -> list[Assumption]:
        """Those that a trial's data have weighed, and that the draws differ in."""
        return []

    def supposing(self, draws: Bools) -> "Response":
        """As it would be if these were all of its draws."""
        own = replace(self)
        vars(own)["forecast"] = self.forecast.among(draws)
        return own

    def drawn_figures(
        self, packages: Floats, level: float, width: float
    ) -> tuple[Floats, Floats, Floats]:
        """`figures` by the draws. The band of an exact response is not among them."""
        tail, inverse = (1 - level) / 2, self.forecast.link.inverse
        eta = self.forecast.quantiles(packages, 0.5, tail, 1 - tail)
        band = eta[0] + (1.0 if self.exact else width) * (eta[1:] - eta[0])
        return inverse(eta[0]), inverse(eta[1:]), inverse(band)

    @property
    def known(self) -> bool:
        """Whether it comes with no uncertainty at all. Then no chance or interval can be given."""
        return self.exact and bool(self.surface.stated) and not self.surface.covariance.any()

    @property
    def link(self) -> Link:
        return self.expected.link

    @property
    def baseline(self) -> Floats:
        """The mean to expect with all doses zero."""
        return self.expected.baseline

    def eta(self, packages: Floats) -> Floats:
        return self.expected.eta(packages)

    def mean(self, packages: Floats) -> Floats:
        return self.expected.mean(packages)

    def covers(self, packages: Floats, eta: Floats, level: float) -> Bools:
        """Whether each package's interval holds this η."""
        return self.expected.covers(packages, eta, level)


class Fitted(Response):
    """The surface's form is taken as known, as in the paper. It needs no trial behind it."""

    kind, exact, learns_form, over_patients = "fitted", True, False, False

    @lazy
    def forecast(self) -> Forecast:
        return fitted_forecast(self.surface, self.surface.profile)

    @property
    def expected(self) -> Surface:
        return self.surface

    def band_width(self, space: Space, level: float, band: str) -> float:
        """Scheffé's, in standard errors."""
        return self.surface.reference.simultaneous(level, band_rank(self.surface, space, band))

    def figures(
        self, packages: Floats, level: float, width: float
    ) -> tuple[Floats, Floats, Floats]:
        surface, inverse = self.surface, self.surface.link.inverse
        eta, sides = surface.eta(packages), np.multiply.outer([-1, 1], surface.se(packages))
        interval = eta + surface.reference.two_sided(level) * sides
        return inverse(eta), inverse(interval), inverse(eta + width * sides)

    def confidence(self, packages: Floats, target: float, sign: int, chance: Chance) -> Floats:
        """One-sided, for a package that was chosen beforehand."""
        surface = self.surface
        with np.errstate(divide="ignore", invalid="ignore"):
            lead = sign * (surface.eta(packages) - surface.link(target)) / surface.se(packages)
        return surface.reference.below(np.nan_to_num(lead, nan=np.inf))


class Averaged(Response):
    """The posterior over the response's forms, given the trial behind the surface."""

    kind, exact, learns_form, over_patients = "averaged", False, True, True

    @lazy
    def forecast(self) -> Forecast:
        return averaged_forecast(self.surface, self.horizon)

    def course(self, packages: Floats, periods: Ints) -> Floats:
        return averaged_course(self.forecast, self.surface.profile.fit, packages, periods)

    def worn(self, center: str) -> Floats | float:
        return posterior_of(self.surface.profile.fit).worn.get(center, 0.0)

    def uneven(self) -> float:
        own = posterior_of(self.surface.profile.fit)
        return float(np.sqrt(np.mean([own.spreads[at].slopes ** 2 for at in own.spread])))

    @property
    def assumptions(self) -> list[Assumption]:
        return assumptions(self.surface.profile.fit) if self.from_trial else []

    @property
    def expected(self) -> Forecast:
        return self.forecast

    def band_width(self, space: Space, level: float, band: str) -> float:
        """In widths of the interval."""
        # Doubt about a center's own level moves all packages alike, and would only lessen this.
        profile, key = self.surface.profile, (space.key, level)
        listed = profile and profile.listed
        forecast = usual_forecast(profile.fit, self.horizon) if listed else self.forecast
        if key not in forecast.kept:
            packages = scattered(space, min(16 * len(space.lower) ** 2, 128))
            forecast.kept[key] = np.array(forecast.band_stretch(packages, level))
        return float(forecast.kept[key])

    def figures(
        self, packages: Floats, level: float, width: float
    ) -> tuple[Floats, Floats, Floats]:
        return self.drawn_figures(packages, level, width)

    def confidence(self, packages: Floats, target: float, sign: int, chance: Chance) -> Floats:
        return chance(packages)


class AsStated(Fitted):
    """Stated coefficients. Nothing was picked from data, so draws add nothing to the formula."""

    kind = "stated"

    def drawn_figures(
        self, packages: Floats, level: float, width: float
    ) -> tuple[Floats, Floats, Floats]:
        return self.figures(packages, level, width)


class Guessed(Averaged):
    """Every shape that passes through the guesses."""

    kind, over_patients = "guessed", False

    @lazy
    def forecast(self) -> Forecast:
        return stated_forecast(self.surface)

    course, worn, uneven = Response.course, Response.worn, Response.uneven


RESPONSES: dict[str, type[Response]] = {
    own.kind: own for own in (Fitted, Averaged, AsStated, Guessed)
}


def response_of(surface: Surface, horizon: int | None = None) -> Response:
    """As the model behind the surface asks for it. This alone decides which it is."""
    kind = surface.profile.fit.model.forecast if surface.profile else "fitted"
    if surface.stated:
        kind = "guessed" if surface.stated.unsure_of_shapes else "stated"
    return RESPONSES[kind](surface, horizon)


def band_rank(surface: Surface, space: Space, band: str) -> int:
    """The number of dimensions that a simultaneous band must cover."""
    if band == "all-centers":
        return surface.model_terms
    # Terms are the same function over the packages when they differ only in doses that are fixed.
    varies = space.upper > space.lower
    rooted = [i for i, shape in enumerate(surface.shapes) if shape.rooted and varies[i]]
    curves = len(rooted) + int(varies[squared(surface.shapes)].sum())
    terms = [(i,) for i in range(len(varies)) if i not in rooted] + list(surface.products)
    distinct = {
        frozenset(i for i in term if varies[i])
        for term in terms
        if all(varies[i] or space.lower[i] != 0 for i in term)
    }
    if np.any(surface.covariance[..., 0, 0] > 0):
        distinct.add(frozenset())
    return max(len(distinct) + curves, 1)
