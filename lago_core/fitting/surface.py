"""The response surface: the outcome as a function of the doses, at one profile."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from lago_core.arrays import Bools, Floats
from lago_core.fitting.reference import Reference
from lago_core.fitting.shapes import Products, Shapes, dose_names, dose_terms
from lago_core.printing import text_table
from lago_core.trial.links import Link


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """What a fit predicts for one kind of center, as `Fit.surface` returns it.

    `effects` holds η with all doses zero, then the effect of each dose (or its square root), of
    each product of doses, and of each square.
    It and its `covariance` may have leading batch axes, which packages (..., components) broadcast
    against. `previous` is the latest stage's mean package.
    """

    components: tuple[str, ...]
    products: Products
    link: Link
    effects: Floats
    covariance: Floats
    reference: Reference
    model_terms: int
    previous: Floats
    shapes: Shapes = ()
    profile: Any = None
    """Whom it is about, for its forecast: a `Profile`, or in a batch a tuple of them."""
    stated: Any = None
    """The `Stated` effects behind it, if it has no trial."""

    def __repr__(self) -> str:
        if self.effects.ndim > 1:
            return f"Surface batch of shape {self.effects.shape[:-1]}"
        names = dose_names(self.components, self.products, self.shapes)
        rows = list(zip(["no doses", *names], self.effects, strict=True))
        return text_table([f"Surface, {self.link.name} scale", "effect"], rows)

    def __getitem__(self, index: Any) -> Self:
        """Index the batch axes."""
        one = isinstance(self.profile, tuple) and isinstance(index, int | np.integer)
        return replace(
            self,
            effects=self.effects[index],
            covariance=self.covariance[index],
            profile=self.profile[index] if one else None,
        )

    def basis(self, packages: Floats) -> Floats:
        """What multiplies `effects`: 1, then the doses' terms."""
        terms = dose_terms(np.asarray(packages), self.products, self.shapes)
        return np.concatenate([np.ones((*terms.shape[:-1], 1)), terms], axis=-1)

    def eta(self, packages: Floats) -> Floats:
        """The prediction on the link scale."""
        return np.einsum("...i,...i->...", self.basis(packages), self.effects)

    def se(self, packages: Floats) -> Floats:
        """The standard error of `eta`."""
        basis = self.basis(packages)
        spread = np.einsum("...i,...ij->...j", basis, self.covariance)
        return np.sqrt(np.maximum(np.einsum("...i,...i->...", spread, basis), 0))

    def covers(self, packages: Floats, eta: Floats, level: float) -> Bools:
        """Whether each package's interval holds this η."""
        half_width = self.reference.two_sided(level) * self.se(packages)
        return np.abs(self.eta(packages) - eta) <= half_width

    def mean(self, packages: Floats) -> Floats:
        """The predicted mean outcome."""
        return self.link.inverse(self.eta(packages))

    @property
    def baseline(self) -> Floats:
        """The mean with all doses zero."""
        return self.link.inverse(self.effects[..., 0])
