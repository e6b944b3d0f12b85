"""What the search minimises or limits: a function that a sum of polynomials can bound from below.

Each method takes rows of packages or boxes, and `owner`, the problem that each row belongs to.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from lago_core.arrays import Bools, Floats, Ints
from lago_core.fitting.shapes import squared
from lago_core.fitting.surface import Surface
from lago_core.packages.optimum.polynomials import combine, evaluate, in_variable
from lago_core.packages.optimum.space import Space


@dataclass(frozen=True, eq=False)
class Separable:
    """A sum of one polynomial per component: (degree + 1, problems, components)."""

    coefficients: Floats
    space: Space | None = None

    @property
    def coupled(self) -> Bools:
        """The components for which `below` is not exact."""
        return np.zeros(self.coefficients.shape[-1], bool)

    def value(self, packages: Floats, owner: Ints) -> Floats:
        return evaluate(self.coefficients[:, owner], packages, self.space).sum(axis=-1)

    def below(self, low: Floats, high: Floats, anchor: Floats, owner: Ints) -> Floats:
        return self.coefficients[:, owner]


@dataclass(frozen=True, eq=False)
class Shortfall:
    """`margin·se − sign·(η − η₀)` of a batch of surfaces, where η₀ is η with all doses zero."""

    surface: Surface
    sign: int
    margin: float
    space: Space

    @property
    def coupled(self) -> Bools:
        multiplied = [i for factors in self.surface.products for i in factors]
        return np.isin(np.arange(len(self.surface.components)), multiplied) | (self.margin > 0)

    def value(self, packages: Floats, owner: Ints) -> Floats:
        surface = self.surface[owner]
        gain = self.sign * (surface.eta(packages) - surface.effects[:, 0])
        return self.margin * surface.se(packages) - gain if self.margin else -gain

    def below(self, low: Floats, high: Floats, anchor: Floats, owner: Ints) -> Floats:
        """Polynomials below the function throughout each box, and close to it near `anchor`."""
        surface, count = self.surface[owner], low.shape[-1]
        weights = -self.sign * surface.effects
        weights[:, 0] = 0
        if self.margin:
            # A standard error is a norm, so it lies above its tangent (Cauchy-Schwarz).
            gradient = (surface.covariance @ surface.basis(anchor)[..., None])[..., 0]
            se = surface.se(anchor)
            weights += self.margin * gradient / np.where(se > 0, se, np.inf)[:, None]
        own = _own_terms(surface, weights)
        if not surface.products:
            return own
        plane, anchor = np.zeros((2, *low.shape)), np.clip(anchor, low, high)
        for weight, factors in zip(weights[:, 1 + count :].T, surface.products, strict=False):
            box = (side[:, factors] for side in (low, high, anchor))
            constant, slopes = _plane_below_product(weight, *box)
            plane[0, :, 0] += constant
            plane[1][:, factors] += slopes
        return combine(own, in_variable(plane, self.space), np.ones(1))


Function = Separable | Shortfall


def shortfall(surface: Surface, space: Space, sign: int, margin: float = 0.0) -> Function:
    """The function of `Shortfall`, in separable form where it has one."""
    if surface.products or margin:
        return Shortfall(surface, sign, margin, space)
    weights = -sign * surface.effects
    weights[:, 0] = 0
    return Separable(_own_terms(surface, weights), space)


def _own_terms(surface: Surface, weights: Floats) -> Floats:
    """`weights·basis` without the products, as a polynomial in each component's variable."""
    count, squares = len(surface.components), squared(surface.shapes)
    own = np.zeros((3 if squares else 2, len(weights), count))
    own[0, :, 0], own[1] = weights[:, 0], weights[:, 1 : 1 + count]
    if squares:
        own[2][:, squares] = weights[:, -len(squares) :]
    return own


def _plane_below_product(
    weight: Floats, low: Floats, high: Floats, anchor: Floats
) -> tuple[Floats, Floats]:
    """Of the tangents at the box's corners, lowered to lie below all corners, the best at `anchor`.

    For two factors these are McCormick's envelopes.
    """
    count = low.shape[-1]
    corners = np.where(
        np.array([*product([False, True], repeat=count)]), high[:, None], low[:, None]
    )
    others = np.where(np.eye(count, dtype=bool), 1, corners[:, :, None]).prod(axis=-1)
    slopes = weight[:, None, None] * others
    values = weight[:, None] * corners.prod(axis=-1)
    constants = (values[:, None] - slopes @ corners.mT).min(axis=-1)
    best = (constants + (slopes @ anchor[..., None])[..., 0]).argmax(axis=1)
    rows = np.arange(len(best))
    return constants[rows, best], slopes[rows, best]
