"""Searches under set-up costs, rules and several goals. Only estimates have proofs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from lago_core.arrays import Floats, Ints
from lago_core.forecast.draws import quantiles
from lago_core.packages.beam import Beam
from lago_core.packages.choosing import under_rules
from lago_core.packages.climbing import CLOSE, QUICK
from lago_core.packages.optimum import solve
from lago_core.packages.optimum.search import BRIEF, THOROUGH, Solution
from lago_core.packages.problem import Problem


@dataclass(frozen=True, eq=False)
class Query:
    """A batch of searches, of one problem or of a problem each.

    targets: (searches, goals), the means to reach; NaN where a goal is not asked for.
    maximised: the goal to do best on, or with `sign` −1 worst. By default the cost is least.
    costs, box: in the place of the problems' own.
    chance: with it, the goals are to be met with that chance, and not just expected.
    margin: standard errors to spare, for estimates. drawn: the draw that each search takes as true.
    """

    problems: Sequence[Problem]
    targets: Floats
    maximised: int | None = None
    sign: int = 1
    budget: Floats | None = None
    costs: Floats | None = None
    box: solve.Box | None = None
    chance: float | None = None
    margin: float = 0.0
    drawn: Ints | None = None

    @classmethod
    def of(cls, problems: Sequence[Problem], count: int = 1) -> "Query":
        """For each problem's own goals, or one problem's so many times."""
        return cls(problems, np.repeat([problem.targets for problem in problems], count, axis=0))

    def run(self) -> Solution:
        first, count = self.problems[0], len(self.targets)
        own = self.problems if len(self.problems) > 1 else [first] * count
        costs = np.stack([p.menu.costs for p in own], axis=1) if self.costs is None else self.costs
        setups = np.array([problem.menu.setups for problem in own])
        box = self.box or (
            np.tile(first.space.lower, (count, 1)),
            np.tile(first.space.upper, (count, 1)),
        )
        if self.chance or not first.response.exact:
            return self._climbed(costs, setups, box)
        surfaces, targets = [], self.targets.copy()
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
        effort = THOROUGH if count == 1 or len(self.problems) > 1 else BRIEF
        return under_rules(
            surfaces,
            signs,
            targets,
            first.menu,
            costs,
            setups,
            box,
            best,
            self.budget,
            self.margin,
            effort,
        )

    def _climbed(self, costs: Floats, setups: Floats, box: solve.Box) -> Solution:
        first, count = self.problems[0], len(self.targets)
        signs = np.array([goal.goal.sign for goal in first.goals])
        asked = ~np.isnan(self.targets)
        if self.chance or self.drawn is not None:
            # The merits are leads over each draw's own goal.
            need = np.zeros(self.targets.shape)
        else:
            own = self.problems if len(self.problems) > 1 else [first] * count
            pairs = zip(own, np.nan_to_num(self.targets), strict=True)
            need = signs * np.array(
                [
                    [g.forecast.link(t) for g, t in zip(p.goals, row, strict=True)]
                    for p, row in pairs
                ]
            )
        sizes = [np.abs(goal.forecast.coefficients).mean(axis=1).sum() for goal in first.goals]
        need = np.where(asked, np.clip(need, -1e20, 1e20) + 1e-11 * np.array(sizes), -np.inf)
        if self.chance and first.also:
            joint = special.ndtri(self.chance) + 1e-9 if self.maximised is None else -np.inf
            need = np.column_stack([need, np.full(count, joint)])
        shared = len(self.problems) == 1 and self.drawn is None
        beam = Beam(
            self._merit, shared, first.menu, costs, setups, *box, need, self.budget, self.maximised
        )
        return beam.run(CLOSE if count == 1 else QUICK)

    def _merit(self, packages: Floats) -> Floats:
        if len(self.problems) == 1:
            return self._merit_of(self.problems[0], packages)
        return np.array(
            [self._merit_of(*pair) for pair in zip(self.problems, packages, strict=True)]
        )

    def _merit_of(self, problem: Problem, packages: Floats) -> Floats:
        found: list[Floats] = []
        scores: list[Floats] = []
        for goal in problem.goals:
            forecast, sign = goal.forecast, goal.goal.sign
            if self.drawn is not None:
                rows, goals = goal.truths
                own = forecast.basis(packages) @ rows[self.drawn, :, None]
                found.append(sign * (own[..., 0] - goals[self.drawn, None]))
            elif self.chance:
                leads = goal.leads(packages.reshape(-1, packages.shape[-1]))
                found.append(quantiles(leads, 1 - self.chance).reshape(packages.shape[:-1]))
                scores += [goal.score(leads).reshape(packages.shape[:-1])] if problem.also else []
            else:
                found.append(self.sign * sign * forecast.eta(packages))
        if scores:
            found.append(problem.joint_score(np.stack(scores, axis=-1)))
        return np.stack(found, axis=-1)


def closest(problems: Sequence[Problem]) -> tuple[Floats, Ints]:
    """For problems whose goals cannot all be met: a package, and the first goal that is in the way.

    It meets the goals before that one, and comes closest on it.
    """
    query, count = Query.of(problems), len(problems[0].goals)
    packages, blocking = (
        np.empty((len(problems), len(problems[0].components))),
        np.full(len(problems), -1),
    )
    for goal in reversed(range(count)):
        if len(rows := np.flatnonzero(blocking < 0)):
            targets = np.where(np.arange(count) < goal, query.targets[rows], np.nan)
            found = Query([problems[row] for row in rows.tolist()], targets, maximised=goal).run()
            packages[rows] = np.where(found.found[:, None], found.packages, problems[0].menu.least)
            blocking[rows[found.found | (goal == 0)]] = goal
    return packages, blocking
