"""What each rule, and each of several goals, adds to the cost of the cheapest package."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lago_core.packages.problem import Problem
from lago_core.packages.recommendation import Recommendation
from lago_core.packages.searches import Query


@dataclass(frozen=True)
class Restriction:
    """`kind` is "needs", "excludes" or "limit". A limit has its own `name`, and no `other`."""

    kind: str
    name: str
    other: str = ""


def without_each_rule(problem: Problem, best: Recommendation) -> dict[Restriction, float]:
    """The least cost of the goals without that rule; infinite if they stay out of reach."""
    return {rule: _least(Query.of([freed]), best)[0] for rule, freed in _freed(problem)}


def without_each_goal(problem: Problem, best: Recommendation) -> list[float]:
    """The least cost of the other goals, for each in turn."""
    query = Query.of([problem], len(problem.goals))
    np.fill_diagonal(query.targets, np.nan)
    return _least(query, best)


def _least(query: Query, best: Recommendation) -> list[float]:
    """The package that kept everything still qualifies, should a search miss it."""
    costs = np.nan_to_num(query.problems[0].menu.cost(query.run().packages), nan=np.inf)
    return list(map(float, np.minimum(costs, best.cost if best.status == "optimal" else np.inf)))


def _freed(problem: Problem) -> Iterator[tuple[Restriction, Problem]]:
    for c in problem.components:
        for other in c.needs:
            own = replace(c, needs=[name for name in c.needs if name != other])
            components = [own if d is c else d for d in problem.components]
            yield Restriction("needs", c.name, other), replace(problem, components=components)
        for other in c.excludes:
            pair = {c.name, other}
            components = [
                replace(d, excludes=[name for name in d.excludes if {d.name, name} != pair])
                for d in problem.components
            ]
            yield Restriction("excludes", c.name, other), replace(problem, components=components)
    for limit in problem.limits:
        rest = [other for other in problem.limits if other is not limit]
        yield Restriction("limit", limit.name), replace(problem, limits=rest)
