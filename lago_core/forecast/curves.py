"""All the curves that an averaged forecast mixes, as the columns of one basis."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.fitting.fit import Fit
from lago_core.fitting.shapes import SHAPES as STATED
from lago_core.fitting.shapes import Products
from lago_core.lazy import lazy

# Each rises from 0 to 1 as s, the dose over the most that was tried, does.
SHAPES = {
    "straight": lambda s: s,
    "easing": lambda s: 2 * s / (s + 1),
    "diminishing": lambda s: np.expm1(-3 * s) / np.expm1(-3),
    "early": lambda s: 1.2 * s / (s + 0.2),
    "early plateau": lambda s: np.minimum(s / 0.45, 1),
    "late plateau": lambda s: np.minimum(s / 0.7, 1),
    "threshold": lambda s: 1.091125 * s**3 / (s**3 + 0.091125),
    "late": lambda s: s * s,
}
STRAIGHT, DIMINISHING = 0, 2
# What each would add from the most tried to twice that, if it went on as it began.
ONWARD = np.array([min(shape(2.0) - 1, 1.0) for shape in SHAPES.values()])
# With more components than this, no trial can tell which pair it is that interacts.
MOST_PAIRED = 5
# The jump is credited in full from the weakest package tried, or at the earliest from this share.
EARLIEST_JUMP = 0.2
# So that one stray row does not set the weakest package, this share of patients may lie below it.
STRAYS = 0.02


@dataclass(frozen=True, eq=False)
class Curves:
    """The basis: 1; each component's shapes; products; two jumps; each dose beyond those tried.

    order: the components are taken in an order that the data give, so that listing them otherwise
        changes no draw. All other fields follow it.
    origin, top: the doses at which s is 0 and 1.
    stated: for each component, the powers of the shape that the study states, if it does. Those
        take the places of its first shapes.
    weakest: the sum of s in the weakest package that was tried; 0 if there can be no jump.
    """

    order: Ints
    origin: Floats
    top: Floats
    stated: tuple[tuple[float, ...], ...]
    products: Products
    weakest: float

    @classmethod
    def of(cls, fit: Fit, unsure: bool) -> "Curves":
        """Without `unsure`, a shape that is not stated is taken to be straight."""
        trial, packages = fit.trial, fit.trial.packages
        origin = np.minimum(packages.min(axis=0), 0)
        top = np.where(packages.max(axis=0) > origin, packages.max(axis=0), 0)
        s, share = (packages - origin) / (top - origin), trial.people / trial.people.sum()
        moves = np.abs(share * (trial.mean - share @ trial.mean) @ s) / trial.outcome_sd
        order = np.lexsort([moves.round(9), (share @ s).round(9)])
        strength, weakest = s.sum(axis=1), 0.0
        if not origin.any():
            given = strength > 0
            weakest = np.quantile(
                strength[given], STRAYS, weights=trial.people[given], method="inverted_cdf"
            )
        names, default = fit.terms.components, None if unsure else "linear"
        stated = [fit.model.shapes.get(names[index], default) for index in order]
        return cls(
            order,
            origin[order],
            top[order],
            tuple(STATED[shape].powers if shape else () for shape in stated),
            tuple(tuple(order.argsort()[list(factors)]) for factors in fit.terms.products),
            float(weakest),
        )

    @lazy
    def pairs(self) -> list[tuple[int, int]]:
        """Those with a product of their own, beside the sum of all products."""
        count = len(self.top)
        return [*combinations(range(count), 2)] if 2 < count <= MOST_PAIRED else []

    @lazy
    def shapes(self) -> Ints:
        """The column of each component's each shape."""
        return 1 + np.arange(len(self.top) * len(SHAPES)).reshape(len(self.top), -1)

    @lazy
    def product_columns(self) -> Ints:
        """Those that are stated. Else (straight or diminishing, all pairs and then each)."""
        start = 1 + self.shapes.size
        if self.products:
            return start + np.arange(len(self.products))
        return start + np.arange(2 * (1 + len(self.pairs))).reshape(2, -1)

    @property
    def jump(self) -> int:
        """The column of the jump that is credited slowly. The next is the quick one."""
        return 1 + self.shapes.size + self.product_columns.size

    @property
    def beyond(self) -> Ints:
        return self.jump + 2 + np.arange(len(self.top))

    @property
    def size(self) -> int:
        return self.jump + 2 + len(self.top)

    def shares(self, packages: Floats) -> Floats:
        return (packages[..., self.order] - self.origin) / (self.top - self.origin)

    def basis(self, packages: Floats) -> Floats:
        """(..., size) for packages (..., components)."""
        s = self.shares(np.asarray(packages, float))
        inside = np.clip(s, 0, 1)
        own = np.stack([shape(inside) for shape in SHAPES.values()], axis=-1)
        if self.products:
            joint = [s[..., list(factors)].prod(axis=-1) for factors in self.products]
        else:
            joint = [p for shape in (STRAIGHT, DIMINISHING) for p in self._pairs(own[..., shape])]
        for index, powers in enumerate(self.stated):
            for place, power in enumerate(powers):
                dose = s[..., index]
                own[..., index, place] = (np.maximum(dose, 0) if power < 1 else dose) ** power
        strength = inside.sum(axis=-1) / (self.weakest or np.inf)
        jumps = 1 - np.maximum(1 - strength, 0) ** 2, np.minimum(strength / EARLIEST_JUMP, 1)
        ones, rest = np.ones((*s.shape[:-1], 1)), np.stack([*joint, *jumps], axis=-1)
        own = own.reshape(*s.shape[:-1], self.shapes.size)
        return np.concatenate([ones, own, rest, s - inside], axis=-1)

    def typical(self, packages: Floats) -> Floats:
        """Each dose tried, under a middling shape. It is by this that centers' effects differ."""
        s = self.shares(packages)
        for index, powers in enumerate(self.stated):
            s[:, index] = s[:, index] ** powers[0] if powers else SHAPES["easing"](s[:, index])
        return s

    @lazy
    def typical_columns(self) -> Floats:
        """(size, components): what gives `typical` from the basis."""
        columns = np.zeros((self.size, len(self.top)))
        for index, powers in enumerate(self.stated):
            columns[self.shapes[index, 0 if powers else 1], index] = 1
            columns[self.beyond[index], index] = 0 if powers else 0.5
        return columns

    def _pairs(self, s: Floats) -> list[Floats]:
        pooled = (s.sum(axis=-1) ** 2 - (s * s).sum(axis=-1)) / 2
        return [pooled, *(s[..., a] * s[..., b] for a, b in self.pairs)]
