"""All the curves that an averaged forecast mixes, as the columns of one basis."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.fitting.fit import Fit
from lago_core.fitting.shapes import SHAPES as STATED
from lago_core.fitting.shapes import Products
from lago_core.forecast.memories import Memory, Version, in_plan
from lago_core.lazy import lazy
from lago_core.trial.trial import Trial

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
    """The basis: 1; each version's shapes; products; two jumps; each dose beyond those tried.

    order: the components are taken in an order that the data give, so that listing them otherwise
        changes no draw. All other fields follow it.
    versions: each component under its likeliest memory, which its products have too; then under
        others. The jump is for the doses as the fit has them.
    origin, top: for each version, the doses at work at which s is 0 and 1.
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
    versions: tuple[Version, ...]
    follow_up: int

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
            tuple(Version(place, Memory()) for place in range(len(order))),
            trial.follow_up,
        )

    def under(self, versions: tuple[Version, ...], trial: Trial) -> "Curves":
        """These curves, of the fit's own doses, for other versions."""
        own = replace(self, versions=versions)
        most, top = own.at_work(trial).max(axis=0), self.top[own.places]
        return replace(own, origin=self.origin[own.places], top=np.where(most > 0, most, top))

    @property
    def count(self) -> int:
        """Of components."""
        return len(self.order)

    @lazy
    def places(self) -> Ints:
        """Each version's component."""
        return np.array([version.place for version in self.versions])

    @lazy
    def plain(self) -> Ints:
        """The versions that are the fit's own doses."""
        return np.flatnonzero([not version.memory.given for version in self.versions])

    @lazy
    def reach(self) -> Floats:
        """What is expected of each version's most, as a share of the fit's own most dose.

        Visits that add up were at work only in part, so the prior is the same for the same dose.
        """
        plain = self.plain[self.places[self.plain].argsort()][self.places]
        return np.asarray(
            SHAPES["easing"]((self.top - self.origin) / (self.top - self.origin)[plain])
        )

    def at_work(self, trial: Trial) -> Floats:
        """(cells, versions)"""
        names = [[*trial.doses][index] for index in self.order]
        return np.column_stack(
            [v.memory.in_trial(trial, names[v.place], self.follow_up) for v in self.versions]
        )

    def lasting(self, periods: int) -> Floats:
        """(periods, versions): the share of a package's dose that is at work."""
        return np.column_stack([in_plan(v.memory, periods, self.follow_up) for v in self.versions])

    @lazy
    def pairs(self) -> list[tuple[int, int]]:
        """Those with a product of their own, beside the sum of all products."""
        return [*combinations(range(self.count), 2)] if 2 < self.count <= MOST_PAIRED else []

    @lazy
    def shapes(self) -> Ints:
        """The column of each version's each shape."""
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

    def shares(self, work: Floats) -> Floats:
        return (work - self.origin) / (self.top - self.origin)

    def basis(self, packages: Floats, lasting: Floats) -> Floats:
        """(..., size) for packages (..., components), of which the share `lasting` is at work."""
        return self.columns(np.asarray(packages, float)[..., self.order[self.places]] * lasting)

    def columns(self, work: Floats) -> Floats:
        """(..., size) for doses at work (..., versions)."""
        s = self.shares(work)
        inside = np.clip(s, 0, 1)
        own = np.stack([shape(inside) for shape in SHAPES.values()], axis=-1)
        if self.products:
            joint = [s[..., list(factors)].prod(axis=-1) for factors in self.products]
        else:
            leading = own[..., : self.count, :]
            joint = [p for at in (STRAIGHT, DIMINISHING) for p in self._pairs(leading[..., at])]
        for index, version in enumerate(self.versions):
            for place, power in enumerate(self.stated[version.place]):
                dose = s[..., index]
                own[..., index, place] = (np.maximum(dose, 0) if power < 1 else dose) ** power
        ones, rest = np.ones((*s.shape[:-1], 1)), np.stack([*joint, *self.jumps(inside)], axis=-1)
        own = own.reshape(*s.shape[:-1], self.shapes.size)
        return np.concatenate([ones, own, rest, s - inside], axis=-1)

    def jumps(self, s: Floats) -> tuple[Floats, Floats]:
        strength = s[..., self.plain].sum(axis=-1) / (self.weakest or np.inf)
        return 1 - np.maximum(1 - strength, 0) ** 2, np.minimum(strength / EARLIEST_JUMP, 1)

    def typical(self, work: Floats) -> Floats:
        """Each dose tried, under a middling shape. It is by this that centers' effects differ."""
        s = self.shares(work)[:, : self.count].copy()
        for index, powers in enumerate(self.stated):
            s[:, index] = s[:, index] ** powers[0] if powers else SHAPES["easing"](s[:, index])
        return s

    @lazy
    def typical_columns(self) -> Floats:
        """(size, components): what gives `typical` from the basis."""
        columns = np.zeros((self.size, self.count))
        for index, powers in enumerate(self.stated):
            columns[self.shapes[index, 0 if powers else 1], index] = 1
            columns[self.beyond[index], index] = 0 if powers else 0.5
        return columns

    def _pairs(self, s: Floats) -> list[Floats]:
        pooled = (s.sum(axis=-1) ** 2 - (s * s).sum(axis=-1)) / 2
        return [pooled, *(s[..., a] * s[..., b] for a, b in self.pairs)]
