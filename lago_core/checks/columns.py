"""Quick regressions on rows, to learn whether an unused column belongs in the analysis.

They are least squares on the outcome's own scale. That is enough to raise a question, and they give
no figure that is reported as an effect.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lago_core.arrays import Bools, Floats, Ints, totals
from lago_core.lazy import lazy


@dataclass(frozen=True)
class Shift:
    """What adding a column does: how `p`robable its pull on the outcome is by chance alone, and
    the `dose` whose effect moves most, by how many standard `errors` and by what `share` of itself.

    `uncovers` says that the effect grows, or clearly changes its sign. Another outcome would only
    take part of it away.
    """

    p: float
    dose: int
    errors: float
    share: float
    uncovers: bool = False


@dataclass(frozen=True, eq=False)
class Screen:
    """Outcomes (rows,) on doses (rows, components), on `others` (rows, any) and on `absorbed`
    groups. The rows of one of the `clusters` may be alike.
    """

    outcome: Floats
    doses: Floats
    others: Floats
    absorbed: Ints
    clusters: Ints
    weights: Floats

    def shift(self, added: Floats) -> Shift | None:
        """`added` is (rows, any). None if the model has it already, or it takes a dose's place."""
        own, lengths = self._apart(added), np.linalg.norm(self._within(added), axis=0)
        lone = _residuals(own, self._doses)
        basis = _basis(lone[:, np.linalg.norm(lone, axis=0) > 1e-6 * lengths + 1e-9])
        if not basis.shape[1] or basis.shape[1] < _basis(own).shape[1]:
            return None
        if (p := self._chance(basis)) > 0.05:
            return Shift(p, 0, 0.0, 0.0)
        before, _ = self._effects(self._doses, self._outcome)
        after, errors = self._effects(_residuals(self._doses, own), _residuals(self._outcome, own))
        return _largest(p, before, after, errors)

    def take(self, rows: Bools) -> "Screen":
        return Screen(*(getattr(self, name)[rows] for name in self.__dataclass_fields__))

    def without(self, rows: Bools) -> Shift | None:
        """What leaving out some rows does. None if the rest cannot tell the doses apart."""
        if not rows.any() or (rest := self.take(~rows))._freedom < 3:
            return None
        if _basis(rest._doses).shape[1] < _basis(self._doses).shape[1]:
            return None
        return _largest(0.0, self.effects, rest.effects, rest.errors)

    @lazy
    def robust_residuals(self) -> Floats:
        """In robust standard deviations, about a fit with Cauchy's weights."""
        left, root = standardized(self.outcome), np.sqrt(self.weights)
        for _ in range(6):
            fit = replace(self, weights=self.weights / (1 + (left / 2.4) ** 2))
            left = standardized(fit._left / np.sqrt(fit.weights) * root)
        return left

    def absent_in(self, rows: Bools) -> float:
        """If the doses do next to nothing in these rows, how probable that is by chance; else 1."""
        effects, _ = self._effects(self._doses, self._outcome)
        gain = self.doses @ effects
        others = np.column_stack([self.others, rows])
        parts = Screen(
            self.outcome, np.column_stack([gain * rows, gain * ~rows]), others, *self._grouping
        )
        (here, elsewhere), _ = parts._effects(parts._doses, parts._outcome)
        whole = Screen(self.outcome, gain[:, None], others, *self._grouping)
        split = whole.shift((gain * rows)[:, None])
        return split.p if split and abs(here) < 0.35 * elsewhere else 1.0

    def t_along(self, direction: Floats) -> float:
        """The t statistic of the outcome's slope on one mix of the doses."""
        line = Screen(self.outcome, (self.doses @ direction)[:, None], self.others, *self._grouping)
        (slope,), (error,) = line._effects(line._doses, line._outcome)
        return float(slope / error)

    def slope_on(self, column: Floats) -> tuple[float, float]:
        """The outcome's slope on a further column, and its standard error.

        That is infinite if the model has the column already.
        """
        own = _residuals(self._apart(column[:, None]), self._doses)
        if np.linalg.norm(own) <= 1e-6 * np.linalg.norm(column):
            return 0.0, np.inf
        doses = np.column_stack([own, self._doses])
        effects, errors = self._effects(doses, self._outcome)
        return float(effects[0]), float(errors[0])

    def of(self, outcome: Floats) -> "Screen":
        return Screen(outcome, self.doses, self.others, *self._grouping)

    @property
    def effects(self) -> Floats:
        return self._effects(self._doses, self._outcome)[0]

    @property
    def errors(self) -> Floats:
        return self._effects(self._doses, self._outcome)[1]

    @property
    def scatter(self) -> float:
        """The sum of squares that is left."""
        return float(self._left @ self._left)

    @property
    def _grouping(self) -> tuple[Ints, Ints, Floats]:
        return self.absorbed, self.clusters, self.weights

    @lazy
    def _outcome(self) -> Floats:
        return self._apart(self.outcome[:, None])[:, 0]

    @lazy
    def _doses(self) -> Floats:
        return self._apart(self.doses)

    @lazy
    def _left(self) -> Floats:
        return _residuals(self._outcome, self._doses)

    @lazy
    def _others(self) -> Floats:
        return _basis(self._within(self.others))

    def _within(self, columns: Floats) -> Floats:
        sizes = np.maximum(totals(self.absorbed, self.weights), 1e-300)
        means = _sums(self.absorbed, columns * self.weights[:, None]) / sizes[:, None]
        return (columns - means[self.absorbed]) * np.sqrt(self.weights)[:, None]

    def _apart(self, columns: Floats) -> Floats:
        within = self._within(columns)
        return within - self._others @ (self._others.T @ within)

    def _effects(self, doses: Floats, outcome: Floats) -> tuple[Floats, Floats]:
        """With standard errors: by cluster, but no smaller than independent rows would give."""
        inverse = np.linalg.pinv(doses.T @ doses)
        effects = inverse @ (doses.T @ outcome)
        left = outcome - doses @ effects
        pulls = _sums(self.clusters, doses * left[:, None]) @ inverse
        plain = np.diag(inverse) * (left @ left) / max(self._freedom, 1)
        return effects, np.sqrt(np.maximum((pulls**2).sum(axis=0), plain)) + 1e-300

    @lazy
    def _freedom(self) -> int:
        terms = len(np.unique(self.absorbed)) + self._others.shape[1] + self.doses.shape[1]
        return len(self.outcome) - terms

    def _chance(self, basis: Floats) -> float:
        """An F test among rows; among clusters' totals if the columns vary mainly between them."""
        left, freedom, count = self._left, self._freedom, basis.shape[1]
        root = np.sqrt(self.weights)
        sizes = np.sqrt(np.maximum(totals(self.clusters, self.weights), 1e-300))
        between = _sums(self.clusters, basis * root[:, None]) / sizes[:, None]
        if (between**2).sum() > 0.5 * count:
            left, basis = totals(self.clusters, left * root) / sizes, _basis(between)
            freedom = min(freedom, len(np.unique(self.clusters)) - 1 - self.doses.shape[1])
        explained = float(((basis.T @ left) ** 2).sum())
        if freedom - count < 2 or (rest := left @ left - explained) <= 1e-12 * explained:
            return 1.0
        return float(
            special.fdtrc(count, freedom - count, explained / count * (freedom - count) / rest)
        )


def standardized(values: Floats) -> Floats:
    """Distances from the median, in the SD of a normal law with the same inner 60%."""
    apart = values - np.median(values)
    return apart / (max(np.quantile(np.abs(apart), 0.6) / 0.84, np.std(apart) / 1e3) or 1)


def _largest(p: float, before: Floats, after: Floats, errors: Floats) -> Shift:
    moved = np.abs(after - before)
    dose = int((moved / errors).argmax())
    size = max(abs(before[dose]), abs(after[dose]), 1e-300)
    same_sign = before[dose] * after[dose] > 0
    uncovers = abs(after[dose]) > max(3 * errors[dose], abs(before[dose]) * same_sign)
    return Shift(p, dose, float(moved[dose] / errors[dose]), float(moved[dose] / size), uncovers)


def _sums(groups: Ints, columns: Floats) -> Floats:
    return np.reshape([totals(groups, c) for c in columns.T], (-1, groups.max() + 1)).T


def _basis(columns: Floats) -> Floats:
    """Orthonormal columns that span the same space."""
    lengths = np.linalg.norm(columns, axis=0)
    if not (varied := lengths > 1e-9).any():
        return columns[:, :0]
    vectors, values, _ = np.linalg.svd(columns[:, varied] / lengths[varied], full_matrices=False)
    return vectors[:, values > 1e-7]


def _residuals(values: Floats, columns: Floats) -> Floats:
    basis = _basis(columns)
    return values - basis @ (basis.T @ values)
