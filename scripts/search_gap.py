"""How far the searches among the forecast's draws fall short of trying every package.

Usage: python -m scripts.search_gap [PROBLEMS]
"""

import sys
from collections import defaultdict

import numpy as np

import lago_core as lago
from lago_core.packages import searches
from lago_core.packages.centers import center_problems, centers_of
from lago_core.packages.climbing import MOST_LISTED
from lago_core.packages.whatif.frontier import frontier
from tests.core import ruled

CENTERS = 3


def problems(count, with_rules):
    """Of six or seven stepped components, with too many packages for the search to list."""
    seed = 0
    while count:
        seed += 1
        problem = ruled.problem(seed, "averaged", 6 + seed % 2, top=7)
        if MOST_LISTED < np.prod(problem.space.upper + 1) < 40_000:
            count -= 1
            bare = [lago.Component(c.name, c.bounds, c.cost, step=1) for c in problem.components]
            yield problem if with_rules else lago.Problem(problem.surface, bare, problem.goal)


def overspend(cost, costs):
    """As a share of the least. Finding no package, where there is one, counts as all of it."""
    return [min(cost / max(costs.min(), 1) - 1, 1) if cost else 0] if len(costs) else []


def gaps(problem):
    """For budgets, the outcome forgone, as a share of the range of outcomes."""
    packages, costs = ruled.allowed_packages(problem)
    leads = ruled.leads(problem, packages)
    met, found = leads >= 0, {}

    def cost_of(best):
        return best.cost if best and best.status == "optimal" else np.inf

    def forgone(budget, package):
        fine = (costs <= budget) & met[:, 1:].all(axis=1)
        most = leads[fine if fine.any() else costs <= budget, 0].max()
        return (most - ruled.leads(problem, package[None])[0, 0]) / np.ptp(leads[:, 0])

    found["Cheapest"] = overspend(cost_of(lago.recommend(problem)), costs[met.all(axis=1)])
    likely = met.all(axis=1).nonzero()[0]
    sure = likely[problem.chance(packages[likely]) >= 0.9] if len(likely) else likely
    found["Sure"] = overspend(cost_of(lago.sure(problem)), costs[sure])
    budget = np.median(costs)
    found["One budget"] = [
        forgone(budget, searches.most_effective(problem, budget[None]).packages[0])
    ]
    found["The curve over budgets"] = [
        forgone(*pair) for pair in zip(*frontier(problem), strict=True)
    ]
    fit, found["Each center"] = problem.surface.profile.fit, []
    given = lago.center_packages(fit, problem, own_level=True)
    own = next(center_problems(fit, problem, [*centers_of(fit, own_level=True).values()]))
    for name in list(own)[:CENTERS]:
        fine = (ruled.leads(own[name], packages) >= 0).all(axis=1)
        found["Each center"] += overspend(cost_of(given[name]), own[name].menu.cost(packages[fine]))
    return found


def main(count):
    print("| Search | Rules | Searches | Found the best | Within 2% | Worst |")
    print("|---|---|--:|--:|--:|--:|")
    for with_rules in (False, True):
        pooled = defaultdict(list)
        for problem in problems(count, with_rules):
            for name, found in gaps(problem).items():
                pooled[name] += found
        for name, found in pooled.items():
            gap = np.array(found)
            print(
                f"| {name} | {'Yes' if with_rules else 'No'} | {len(gap):,} | "
                f"{np.mean(gap < 1e-9):.0%} | {np.mean(gap <= 0.02):.0%} | {gap.max():z.1%} |",
                flush=True,
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
