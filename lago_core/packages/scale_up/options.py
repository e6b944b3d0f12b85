"""What each package would cost and gain in each center of a scale-up."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lago_core.arrays import Floats, Ints
from lago_core.errors import LagoError
from lago_core.lazy import lazy
from lago_core.packages.centers import Center, center_problems
from lago_core.packages.problem import Problem
from lago_core.packages.whatif.course import packages_by_period
from lago_core.packages.whatif.frontier import frontier

MOST_CENTERS = 50_000
# Up to so many packages are all tried. Of more, those are that some budget buys.
MOST_LISTED, BUDGETS = 20_000, 100
# Every so many of the forecast's draws are kept. Gains in them are interpolated between `NODES`
# levels, and between `TIMES` periods.
THINNING, NODES, TIMES = 4, 33, 5
SAMPLED = 16
# Other effects would call for other packages. So many draws choose them, and so many are kept.
VOTERS, MOST_OTHERS, SCATTERED = 64, 200, 2000


class Kind(NamedTuple):
    """Centers with one response and one menu, but their own `levels` on the link scale.

    Unless those are `given`, they are counted from each draw's own level.
    """

    problem: Problem
    members: Ints
    levels: Floats
    given: bool


class Drawn(NamedTuple):
    """Gains for one patient at some levels, (nodes, packages, draws). Each center lies a `share` of
    the way from its `node` to the next."""

    gains: Floats
    node: Ints
    share: Floats


@dataclass(frozen=True, eq=False)
class Options:
    """Arrays are (centers, packages). The first package is none, and costs nothing.

    gain: over the horizon, positive where it helps; −∞ if the center may not have the package.
    mean: the outcome at the horizon's end.
    exhaustive: whether the packages hold every one that could be best.
    """

    problem: Problem
    centers: Sequence[Center]
    kinds: list[Kind]
    packages: Floats
    exhaustive: bool

    @classmethod
    def of(
        cls, problem: Problem, centers: Sequence[Center], period: str | None = None
    ) -> "Options":
        require_size(len(centers))
        problem = replace(problem, also={}, patients=problem.menu.patients)
        kinds = [*_kinds(problem, centers, period)]
        sizes = np.array([center.patients or 0 for center in centers])
        return cls(problem, centers, kinds, *_worth_offering(problem, kinds, sizes))

    @lazy
    def widened(self) -> "Options":
        """With the packages that would be worth their cost if the effects were otherwise."""
        problem, space = self.problem, self.problem.space
        others = _grid(problem)
        if others is None:
            rng, shape = np.random.default_rng(0), (SCATTERED, len(space.lower))
            shares = rng.uniform(-0.5, 1.25, shape).clip(0, 1)
            others = space.nearest(space.lower + shares * (space.upper - space.lower))
        others = others[problem.menu.allows(others) & others.any(axis=1)]
        size = np.mean([center.patients or 0 for center in self.centers])
        cost, votes = _costs(problem, others, np.array([size]))[0], np.zeros(len(others))
        parts = np.array_split(others, len(others) // SCATTERED + 1)
        draws = (problem.forecast.unguarded.draws(part) for part in parts)
        merits = np.vstack([own[:, :: own.shape[1] // VOTERS].copy() for own in draws])
        for merit in problem.goal.sign * merits.T:
            votes[_undominated(cost, merit)] += 1
        kept = np.argsort(-votes, kind="stable")[: min(MOST_OTHERS, np.count_nonzero(votes))]
        new = ~(others[kept, None] == self.packages).all(axis=-1).any(axis=1)
        return replace(self, packages=np.vstack([self.packages, others[kept[new]]]))

    def offered(self, problem: Problem) -> Floats:
        """The packages as one center would have them: with all that it has had."""
        space = problem.space
        own = space.nearest(self.packages[1:]) if problem.menu.held.any() else self.packages[1:]
        return np.vstack([problem.menu.held, own])

    @lazy
    def volume(self) -> Floats:
        """What the outcome is of, in each center and period."""
        return np.array([(c.patients or 0) * c.exposure for c in self.centers])

    @lazy
    def cost(self) -> Floats:
        found = np.empty((len(self.centers), len(self.packages)))
        sizes, factors = np.array([(c.patients or 0, c.cost_factor) for c in self.centers]).T
        for problem, members, *_ in self.kinds:
            found[members] = _costs(problem, self.offered(problem), sizes[members])
        found[:, 0] = 0
        return np.asarray(found * factors[:, None])

    @property
    def gain(self) -> Floats:
        return self._expected[0]

    @property
    def mean(self) -> Floats:
        return self._expected[1]

    @lazy
    def _expected(self) -> Floats:
        found, exact = np.empty((2, *self.cost.shape)), self.problem.response.exact
        for problem, members, levels, given in self.kinds:
            packages, response = self.offered(problem), problem.response
            start = levels[:, None] - given * response.eta(packages[0])
            found[1, members] = response.link.inverse(start + response.eta(packages))
            if exact:
                steps, weights = _periods(problem, packages)
                means = (response.link.inverse(start + response.eta(own)) for own in steps)
                total = sum(w * (own - own[:, :1]) for w, own in zip(weights, means, strict=True))
                found[0, members] = problem.goal.sign * total * self.volume[members, None]
        if not exact:
            found[0] = self.under(self.drawn, self.drawn.gains.mean(axis=-1))
        for problem, members, *_ in self.kinds:
            barred = 1 + np.flatnonzero(~problem.menu.allows(self.offered(problem)[1:]))
            found[0][np.ix_(members, barred)] = -np.inf
        return found

    @lazy
    def drawn(self) -> Drawn:
        """In the draws that chances are read off."""
        return self._drawn(guarded=True)

    @lazy
    def truths(self) -> Drawn:
        """In each draw taken as the truth."""
        return self._drawn(guarded=False)

    def under(self, drawn: Drawn, gains: Floats, centers: Ints | slice = slice(None)) -> Floats:
        """From gains (..., nodes, packages) to these centers' own (..., centers, packages)."""
        node, share = drawn.node[centers], drawn.share[centers, None].astype(gains.dtype)
        above = gains[..., np.minimum(node + 1, len(drawn.gains) - 1), :]
        own = (1 - share) * gains[..., node, :] + share * above
        return np.asarray(own * self.volume[centers, None].astype(gains.dtype))

    def totals(self, choice: Ints) -> Floats:
        """The gain of all centers together, in each draw."""
        gains, node, share = self.drawn
        weights = np.zeros((len(gains) + 1, len(self.packages)))
        np.add.at(weights, (node, choice), self.volume * (1 - share))
        np.add.at(weights, (node + 1, choice), self.volume * share)
        used = np.nonzero(weights[:-1])
        return np.asarray(weights[used] @ gains[used])

    def _drawn(self, guarded: bool) -> Drawn:
        parts: list[Floats] = []
        node, share = np.zeros(len(self.centers), int), np.zeros(len(self.centers))
        for problem, members, levels, given in self.kinds:
            nodes = np.linspace(levels.min(), levels.max(), NODES if np.ptp(levels) else 1)
            place = np.interp(levels, nodes, np.arange(len(nodes)))
            node[members], share[members] = len(parts) + place.astype(int), place % 1
            eta, weights = _drawn_course(problem, self.offered(problem), guarded)
            link, eta = problem.forecast.link, eta - given * eta[-1, 0]
            for level in nodes:
                means = link.inverse(level + eta)
                gains = problem.goal.sign * np.tensordot(weights, means - means[:, :1], 1)
                parts.append(gains.astype(np.float32))
        return Drawn(np.array(parts), node, share)


def require_size(count: int) -> None:
    if not 0 < count <= MOST_CENTERS:
        raise LagoError(
            f"A scale-up takes 1 to {MOST_CENTERS:,} facilities, and this has {count:,}. Plan for "
            "one region at a time."
        )


def _kinds(problem: Problem, centers: Sequence[Center], period: str | None) -> Iterator[Kind]:
    """A center of the trial is a kind of its own. The others differ from the usual one by level."""
    known = [index for index, center in enumerate(centers) if not center.new]
    own: dict[str, Problem] = {}
    if known:
        for part in center_problems(
            problem.surface.profile.fit, problem, [centers[i] for i in known], period
        ):
            own |= part
    new = [index for index, center in enumerate(centers) if center.new]
    groups = [(own[centers[index].name], [index]) for index in known]
    groups += [(problem, [i for i in new if centers[i].baseline is None])]
    groups += [(problem, [i for i in new if centers[i].baseline is not None])]
    for whose, members in (group for group in groups if group[1]):
        theirs = [centers[index] for index in members]
        if given := theirs[0].baseline is not None:
            levels = whose.response.link(np.array([center.baseline for center in theirs]))
        else:
            levels = _shifts(whose, theirs, period) if theirs[0].new else np.zeros(1)
        yield Kind(whose, np.array(members), levels, given)


def _shifts(problem: Problem, centers: Sequence[Center], period: str | None) -> Floats:
    """By how much each one's covariates move η from that of the usual center."""
    surface, keys = problem.surface, [tuple(center.covariates.items()) for center in centers]
    distinct = [dict(key) for key in dict.fromkeys(keys)]
    if surface.stated:
        levels = np.array([surface.stated.surface(own).effects[0] for own in distinct])
    else:
        whom = surface.profile
        profiles = [({**whom.covariates, **own}, whom.center) for own in distinct]
        levels = whom.fit.surfaces(profiles, period).effects[:, 0]
    found = dict(zip(dict.fromkeys(keys), levels - surface.effects[0], strict=True))
    return np.array([found[key] for key in keys])


def _costs(problem: Problem, packages: Floats, sizes: Floats) -> Floats:
    fixed, one = (replace(problem.menu, patients=size).cost(packages) for size in (0.0, 1.0))
    return np.asarray(fixed + np.outer(sizes, one - fixed))


def _worth_offering(problem: Problem, kinds: list[Kind], sizes: Floats) -> tuple[Floats, bool]:
    """None, then each package that is the best for its cost in a center of some kind and size."""
    per_patient = any(c.per_patient for c in problem.components)
    packages = _grid(problem)
    listed = packages is not None
    if packages is None:
        typical = np.unique(np.quantile(sizes, np.linspace(0, 1, 5) if per_patient else 0.5))
        each = (
            frontier(replace(problem, patients=size), BUDGETS // len(typical))[1]
            for size in typical.tolist()
        )
        packages = np.unique(np.vstack([*each]).round(10), axis=0)
    worth = np.zeros(len(packages), bool)
    for own, members, *_ in kinds:
        theirs = own.space.nearest(packages) if own.menu.held.any() else packages
        some = np.unique(np.quantile(sizes[members], np.linspace(0, 1, SAMPLED * per_patient + 1)))
        # One package for all is bought for the average center.
        for cost in _costs(own, theirs, np.r_[some, sizes[members].mean()]):
            merit = np.where(
                own.menu.allows(theirs), own.goal.sign * own.response.eta(theirs), -np.inf
            )
            worth[_undominated(cost, merit)] = True
    packages = packages[worth & packages.any(axis=1)]
    return np.vstack([np.zeros(len(problem.components)), packages]), listed


def _grid(problem: Problem) -> Floats | None:
    """Every package, if they are few enough."""
    space = problem.space
    spans = (space.upper - space.lower) / np.where(space.stepped, space.step, 1)
    counts = (spans.round() + 1).astype(int).tolist()
    if spans[~space.stepped].any() or math.prod(counts) > MOST_LISTED:
        return None
    axes = map(np.linspace, space.lower, space.upper, counts)
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(counts))


def _undominated(cost: Floats, merit: Floats) -> Ints:
    order = np.lexsort([-merit, cost])
    best = np.maximum.accumulate(np.r_[-np.inf, merit[order]])
    return np.asarray(order[merit[order] > best[:-1]])


def _periods(problem: Problem, packages: Floats) -> tuple[Floats, Floats]:
    """The packages as they stand in some periods, the last among them, and what each counts for."""
    steps = packages_by_period(problem, packages)
    if problem.response.exact and (steps == steps[-1]).all():
        return steps[-1:], np.array([float(len(steps))])
    chosen, weights = _times(len(steps))
    return steps[chosen], weights


def _times(horizon: int) -> tuple[Ints, Floats]:
    """Effects change most at the start, so those periods lie closest."""
    chosen = np.unique(np.geomspace(1, horizon, TIMES + horizon // 12).round().astype(int) - 1)
    hats = (np.interp(np.arange(horizon), chosen, own) for own in np.eye(len(chosen)))
    return chosen, np.array([hat.sum() for hat in hats])


def _drawn_course(problem: Problem, packages: Floats, guarded: bool) -> tuple[Floats, Floats]:
    """η (periods, packages, draws), and what each of those periods counts for."""
    forecast = problem.forecast.for_gains if guarded else problem.forecast.unguarded
    if problem.response.exact:
        steps, weights = _periods(problem, packages)
        return forecast.draws(steps)[..., ::THINNING], weights
    steps, (chosen, weights) = packages_by_period(problem, packages), _times(problem.menu.horizon)
    eta = problem.response.course(steps[chosen], chosen + 1)[..., ::THINNING]
    # The course has the forecast's own guard. What another adds at its end, it adds throughout.
    return eta + (forecast.draws(packages)[:, ::THINNING] - eta[-1]), weights
