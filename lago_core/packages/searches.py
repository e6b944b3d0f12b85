"""The searches that a problem can ask for. A formula has proofs; draws are climbed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import special

from lago_core.arrays import Floats, Ints
from lago_core.forecast.draws import BLOCK, quantiles
from lago_core.lazy import lazy
from lago_core.packages.choosing import proved
from lago_core.packages.climbing import CLOSE, QUICK, TWICE, Climb
from lago_core.packages.goal import near
from lago_core.packages.menu import Menu
from lago_core.packages.optimum.search import BRIEF, THOROUGH, Solution
from lago_core.packages.optimum.solve import Box
from lago_core.packages.problem import Problem


@dataclass(frozen=True, eq=False)
class Query:
    """A batch of searches, of one problem or of a problem each. Those differ only in their center.

    targets: (searches, goals), the means to reach; NaN where a goal is not asked for.
    maximised: the goal to do best on, or with `sign` −1 worst; or after the last goal, the chance
        of them all. By default the cost is least.
    costs, box: (degree + 1, searches, components) and bounds, in the place of the problems' own.
    chance: with it, the goals are to be met with that chance, and not just expected.
    margin: standard errors to spare, for a formula. drawn: the draw that each search takes as true.
    """

    problems: Sequence[Problem]
    targets: Floats
    maximised: int | None = None
    sign: int = 1
    budget: Floats | None = None
    costs: Floats | None = None
    box: Box | None = None
    chance: float | None = None
    margin: float = 0.0
    drawn: Ints | None = None

    @classmethod
    def of(cls, problems: Sequence[Problem], count: int = 1) -> "Query":
        """For each problem's own goals, or one problem's so many times."""
        return cls(problems, np.repeat([problem.targets for problem in problems], count, axis=0))

    @classmethod
    def free(cls, problems: Sequence[Problem], maximised: int | None, sign: int = 1) -> "Query":
        """With no goal to meet."""
        return cls(problems, cls.of(problems).targets * np.nan, maximised, sign)

    def run(self) -> Solution:
        first, count = self.problems[0], len(self.targets)
        if len({problem.menu.family for problem in self.problems}) > 1:
            return self._by_family()
        own = self.problems if len(self.problems) > 1 else [first] * count
        costs = np.stack([p.menu.costs for p in own], axis=1) if self.costs is None else self.costs
        setups = np.array([problem.menu.setups for problem in own])
        box = self.box or (
            np.array([p.space.lower for p in own]),
            np.array([p.space.upper for p in own]),
        )
        if first.response.exact and not self.chance:
            return self._proved(own, costs, setups, box)
        if self.maximised is None or self.budget is not None or self.chance:
            return self._climbed(costs, setups, box)
        # Without prices, so that the answer does not depend on them: of equals, the least doses.
        costs = np.array([0 * setups, 0 * setups + 1 / self._menu.space.span])
        if count > 1 or not np.isnan(self.targets).all():
            return self._climbed(costs, 0 * setups, box)
        # Nor does a goal change it then, so it is kept with the draws.
        goal = first.goals[self.maximised]
        if (key := (first.menu.key, self.sign * goal.goal.sign)) not in goal.forecast.kept:
            goal.forecast.kept[key] = self._climbed(costs, 0 * setups, box)
        kept: Solution = goal.forecast.kept[key]
        return kept

    def _by_family(self) -> Solution:
        """What centers have had may move their steps or rules, and only the like go together."""
        families = [problem.menu.family for problem in self.problems]
        best = Solution(_least_of(self.problems), np.empty(len(families)))
        for family in dict.fromkeys(families):
            rows = [row for row, own in enumerate(families) if own == family]
            found = replace(
                self, problems=[self.problems[i] for i in rows], targets=self.targets[rows]
            ).run()
            best.packages[rows], best.gap[rows] = found.packages, found.gap
        return best

    @lazy
    def _menu(self) -> Menu:
        return Menu.around([problem.menu for problem in self.problems])

    @property
    def _what_if(self) -> bool:
        """Whether these are variations on one problem, which get less effort each."""
        many = len(self.targets) > len(self.problems)
        return many or self.costs is not None or self.box is not None

    def _proved(self, own: Sequence[Problem], costs: Floats, setups: Floats, box: Box) -> Solution:
        first, surfaces, targets = own[0], [], self.targets.copy()
        for index in range(len(first.goals)):
            each = [problem.goals[index] for problem in own]
            effects = np.array([goal.surface.effects for goal in each])
            if self.drawn is not None:
                rows, goals = each[0].truths
                effects = rows[self.drawn, :-1]
                targets[:, index] = each[0].forecast.link.inverse(goals[self.drawn])
            covariance = np.array([goal.surface.covariance for goal in each])
            surfaces.append(replace(each[0].surface, effects=effects, covariance=covariance))
        signs = [goal.goal.sign for goal in first.goals]
        best = None if self.maximised is None else (self.maximised, self.sign)
        asked = (best, self.budget, self.margin, BRIEF if self._what_if else THOROUGH)
        return proved(surfaces, signs, targets, self._menu, costs, setups, box, *asked)

    def _climbed(self, costs: Floats, setups: Floats, box: Box) -> Solution:
        first, merits = self.problems[0], _Merits(self)
        known: Floats = np.empty((0, len(first.components)))
        if merits.shared and (self._what_if or self.budget is not None):
            known = optimum(first).packages[optimum(first).found]
        asked = (*box, merits.need, self.budget, self.maximised)
        climb = Climb(merits.of, merits.shared, self._menu, costs, setups, *asked)
        if len(self.problems) > 1 and (self._menu.has_rules or setups.any()):
            return climb.run(TWICE, known)
        return climb.run(QUICK if self._what_if or len(self.targets) > 1 else CLOSE, known)


@dataclass(frozen=True, eq=False)
class _Merits:
    """For each goal a quantile of η, in its direction; then, if asked, the chance of all."""

    query: Query

    @property
    def shared(self) -> bool:
        return len(self.query.problems) == 1 and self.query.drawn is None

    @lazy
    def need(self) -> Floats:
        query, found = self.query, []
        for index, leads in enumerate(self._leads):
            goals, targets = [p.goals[index] for p in query.problems], query.targets[:, index]
            need = np.zeros(len(targets))
            if not self._own_goals:
                pairs = zip(goals, np.nan_to_num(targets).reshape(len(goals), -1), strict=True)
                need = np.ravel([g.forecast.link(t) - _middle(g) for g, t in pairs])
            # A package must clear its goal by enough to outlast rounding, also that of its doses.
            size = np.abs(goals[0].forecast.coefficients).mean(axis=1).sum()
            clearance = 1e-11 * size
            if leads.dtype == np.float32:
                clearance += 1e-6 * np.abs(leads).mean(axis=2).sum(axis=1)
            need = np.clip(goals[0].goal.sign * need, -1e20, 1e20) + clearance
            found.append(np.where(np.isnan(targets), -np.inf, need))
        if self._scored:
            joint = special.ndtri(query.chance) + 1e-9 if query.maximised is None else -np.inf
            found.append(np.full(len(query.targets), joint))
        return np.column_stack(found)

    def of(self, packages: Floats, owner: Ints) -> Floats:
        """(packages, merits), each package for the problem that is its `owner`."""
        problems, share = self.query.problems, 1 - (self.query.chance or 0.5)
        found, scores = np.empty((2, len(packages), len(self._leads)))
        firsts = np.flatnonzero(np.diff(owner, prepend=-1))
        edges = np.union1d(firsts, np.r_[0 : len(owner) : BLOCK, len(owner)]).tolist()
        for index, (goal, leads) in enumerate(zip(problems[0].goals, self._leads, strict=False)):
            rows = goal.forecast.basis(packages).astype(leads.dtype, copy=False)
            if self.query.drawn is not None:
                found[:, index] = np.vecdot(rows, leads[owner, :, 0])
                continue
            for start, end in pairwise(edges):
                draws = rows[start:end] @ leads[owner[start]]
                if self._scored:
                    scores[start:end, index] = goal.score(draws := np.sort(draws))
                found[start:end, index] = quantiles(draws, share)[:, 0]
        if not self._scored:
            return found
        each = zip(owner[firsts], np.split(scores, firsts[1:]), strict=True)
        return np.column_stack([found, np.hstack([problems[i].joint_score(s) for i, s in each])])

    @property
    def _own_goals(self) -> bool:
        """Whether η is counted from each draw's own goal, and not from the draws' middle."""
        return bool(self.query.chance) or self.query.drawn is not None

    @property
    def _scored(self) -> bool:
        return bool(self.query.chance and (self.query.problems[0].also or self.query.maximised))

    @lazy
    def _leads(self) -> list[Floats]:
        """For each goal that matters, what multiplies the basis: (problems, terms, draws)."""
        query = self.query
        further = query.chance or query.maximised or not np.isnan(query.targets[:, 1:]).all()
        goals = range(query.targets.shape[1] if further else 1)
        each = [np.array([self._lead(p.goals[index]) for p in query.problems]) for index in goals]
        return each if query.drawn is None else [own[0].T[query.drawn, :, None] for own in each]

    def _lead(self, goal: Problem) -> Floats:
        origin: Floats | float
        if self.query.drawn is not None:
            coefficients, origin = goal.truths[0].T, goal.truths[1]
        elif self.query.chance:
            coefficients, origin = goal.judged.coefficients, goal.goal_in_draws
        else:
            coefficients, origin = goal.forecast.coefficients, _middle(goal)
        # Single precision halves the time of many centers' medians.
        lead = coefficients.astype(float if self.shared or self._own_goals else np.float32)
        lead[0] = coefficients[0] - origin
        return self.query.sign * goal.goal.sign * lead


def _least_of(problems: Sequence[Problem]) -> Floats:
    return np.array([problem.menu.least for problem in problems])


def _middle(goal: Problem) -> float:
    return float(goal.forecast.coefficients[0].mean())


def optimum(problem: Problem) -> Solution:
    """The cheapest package that is expected to meet the problem's own goals."""
    if "optimum" not in problem.kept:
        problem.kept["optimum"] = Query.of([problem]).run()
    return problem.kept["optimum"]


def cheapest(
    problem: Problem, targets: Floats, costs: Floats | None = None, box: Box | None = None
) -> Solution:
    """For each target of the first goal, the cheapest package that is expected to reach it."""
    query = Query.of([problem], len(targets))
    query.targets[:, 0] = targets
    return replace(query, costs=costs, box=box).run()


def most_effective(problem: Problem, budgets: Floats) -> Solution:
    """For each budget, the package with the best expected outcome.

    It meets the further goals; or if the budget cannot, each in turn that it still can.
    """
    query = replace(Query.of([problem], len(budgets)), maximised=0, budget=budgets)
    query.targets[:, 0] = np.nan
    best = query.run()
    if problem.also and len(rows := np.flatnonzero(~best.found)):
        # One goal that is beyond the budget must not take the others with it.
        kept = np.full((len(rows), len(problem.goals)), np.nan)
        for goal in range(len(problem.goals) if len(problem.also) > 1 else 1):
            tried = np.where(np.arange(kept.shape[1]) == goal, query.targets[rows], kept)
            own = replace(query, targets=tried, budget=budgets[rows]).run()
            kept[own.found] = tried[own.found]
            best.packages[rows[own.found]] = own.packages[own.found]
            best.gap[rows] = np.maximum(best.gap[rows], own.gap)
    return best


def strongest(problem: Problem, sign: int) -> Floats:
    """The allowed package with the highest (1) or lowest (−1) expected outcome, at any cost."""
    best = Query.free([problem], 0, sign * problem.goal.sign).run()
    return np.asarray(best.packages[0] if best.found[0] else problem.menu.least)


def likeliest(problems: Sequence[Problem], chance: float) -> Solution:
    """The packages that would have this chance of the most demanding goal, at any cost.

    With further goals, those with the best chance of them all.
    """
    first = problems[0]
    best = replace(Query.free(problems, len(first.also) + bool(first.also)), chance=chance).run()
    return Solution(np.where(best.found[:, None], best.packages, _least_of(problems)), best.gap)


def closest(problems: Sequence[Problem]) -> Solution:
    """For problems whose goals cannot all be met.

    Each package meets the goals before the first that is in the way, and comes closest on that.
    """
    targets, first = Query.of(problems).targets, problems[0]
    best = Solution(_least_of(problems), np.zeros(len(problems)))
    rows, goals = np.arange(len(problems)), np.arange(len(first.goals))
    for goal in goals[::-1].tolist():
        if len(rows):
            before = np.where(goals < goal, targets[rows], np.nan)
            own = Query([problems[row] for row in rows.tolist()], before, maximised=goal).run()
            best.packages[rows[own.found]] = own.packages[own.found]
            best.gap[rows] = np.maximum(best.gap[rows], own.gap)
            rows = rows[~own.found]
    return best


def near_best(problems: Sequence[Problem], best: Solution) -> Solution:
    """The cheapest packages that come near the `closest` ones on the first goal that is in the way.

    No goal that the closest package meets is given up for that.
    """
    targets = Query.of(problems).targets
    for wanted, problem, doses in zip(targets, problems, best.packages, strict=True):
        if not (met := problem.meets(doses)).all():
            own, wanted[~met] = problem.goals[met.argmin()], np.nan
            wanted[met.argmin()] = near(
                own.response.mean(doses), own.response.baseline, own.goal.sign
            )
    less = Query(problems, targets).run()
    each = zip(problems, less.packages, best.packages, strict=True)
    saves = np.array([own.menu.cost(new) < own.menu.cost(old) for own, new, old in each])
    packages = np.where(saves[:, None], less.packages, best.packages)
    return Solution(packages, np.maximum(best.gap, less.gap))
