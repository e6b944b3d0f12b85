"""The cheapest package under random cubic costs, against SLSQP from ten starts.

    OMP_NUM_THREADS=1 python benchmarks/solver.py

SLSQP gets exact gradients and a scaled problem. A miss is a cost more than `MISS` above the least
that any solver found, counting an untimed SLSQP from `REFEREE_STARTS` further starts. Exits with 1
if ours misses, leaves an answer unproven, or has the larger median time.
"""

import statistics
import sys
from functools import partial

import numpy as np
from scipy.optimize import minimize
from timing import compare, machine, timed

import lago_core as lago

PROBLEMS = 100
STARTS, REFEREE_STARTS = 10, 50
MISS = 1e-6


def random_problem(rng: np.random.Generator, count: int) -> lago.Problem:
    """Each unit price falls to a low point and rises again; about one in six falls below zero."""
    names = [f"x{i}" for i in range(count)]
    upper, price = rng.uniform(2, 40, count), rng.uniform(500, 5000, count)
    dip, discount = rng.uniform(0.2, 0.9, count) * upper, rng.uniform(0, 1.2, count)
    square = -price / upper * discount / dip
    costs = np.column_stack([np.zeros(count), price / upper, square, -square / (3 * dip)])
    effects, doses = rng.uniform(0.2, 1, count) / upper, rng.random((200, count)) * upper
    data = dict(zip(names, doses.T, strict=True), y=rng.normal(doses @ effects, 0.05))
    surface = lago.fit(lago.Trial.from_columns(data, outcome="y", components=names)).surface()
    components = [lago.Component(names[i], (0, upper[i]), costs[i]) for i in range(count)]
    target = float(surface.mean(rng.uniform(0.15, 0.85) * upper))
    return lago.Problem(surface, components, lago.Goal(target=target))


def slsqp(problem: lago.Problem, starts: np.ndarray) -> float:
    """The least cost from the starts, which are shares of each component's range."""
    upper = np.array([c.upper for c in problem.components])
    costs = np.array([c.cost for c in problem.components]).T * upper ** np.arange(4)[:, None]
    scale = costs.sum()
    _, a, b, c = costs / scale
    gains, need = problem.surface.effects[1:] * upper, problem.target - problem.surface.effects[0]
    results = [
        minimize(
            lambda x: x @ (a + x * (b + x * c)),
            start,
            jac=lambda x: a + x * (2 * b + 3 * x * c),
            method="SLSQP",
            bounds=[(0, 1)] * len(upper),
            constraints={"type": "ineq", "fun": lambda x: gains @ x - need, "jac": lambda _: gains},
            tol=1e-9,
        )
        for start in starts
    ]
    return min((scale * r.fun for r in results if gains @ r.x >= need - 1e-9), default=np.inf)


def run(count: int) -> bool:
    rng = np.random.default_rng(count)
    own_times, other_times, excesses, unproven = [], [], [], 0
    for _ in range(PROBLEMS):
        problem = random_problem(rng, count)
        own_time, best = timed(partial(lago.recommend, problem))
        other_time, other = timed(partial(slsqp, problem, rng.random((STARTS, count))))
        least = min(best.cost, other, slsqp(problem, rng.random((REFEREE_STARTS, count))))
        own_times.append(own_time)
        other_times.append(other_time)
        excesses.append((np.array([best.cost, other]) - least) / abs(least))
        unproven += not best.proven
    medians = statistics.median(own_times), statistics.median(other_times)
    faster = compare(f"{count} components", *medians, wanted=1)
    misses, worst = (np.array(excesses) > MISS).sum(axis=0), np.max(excesses, axis=0)
    print(
        f"  of {PROBLEMS}: ours misses {misses[0]} and leaves {unproven} unproven, slowest "
        f"{max(own_times) * 1e3:.0f} ms; SLSQP misses {misses[1]}, by up to {worst[1]:.1%}"
    )
    return faster and not misses[0] and not unproven


if __name__ == "__main__":
    print(machine())
    verdicts = [run(count) for count in (2, 5, 8)]
    sys.exit(not all(verdicts))
