"""Random problems with set-up costs, rules and several goals, and their answers by enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np

import lago_core as lago


def data(rng, count, centers=24, patients=12, alike=0.0):
    """Outcomes a and b, whose patients' and centers' errors are correlated by `alike`."""
    center = np.arange(centers).repeat(patients)
    doses = (rng.integers(0, 5, (centers, count)) * (rng.random((centers, count)) < 0.7))[center]
    effects = np.array([rng.uniform(0.3, 1.5, count), rng.uniform(-0.6, 1.2, count)])
    both = [[1, alike], [alike, 1]]
    noise = rng.multivariate_normal([0, 0], both, centers)[center]
    noise += 3 * rng.multivariate_normal([0, 0], both, len(center))
    a, b = (10 + doses @ effects.T + noise).T
    return {"center": center, "a": a, "b": b} | {
        f"x{i}": doses[:, i] for i in range(count)
    }, effects


def surfaces(table, model):
    names = [name for name in table if name[0] == "x"]
    trials = (
        lago.Trial.from_columns(table, outcome=y, components=names, center="center") for y in "ab"
    )
    return [lago.fit(trial, model).surface() for trial in trials]


def problem(seed, forecast="fitted", count=None, continuous=0, top=5):
    """Some have goals that cannot be met. The first `continuous` doses have no steps."""
    rng = np.random.default_rng(seed)
    count = count or int(rng.integers(2, 6))
    names, (table, _) = [f"x{i}" for i in range(count)], data(rng, count)
    curved = forecast == "fitted" and rng.random() < 0.6
    model = lago.Model(
        forecast=forecast,
        shapes={
            n: str(rng.choice(["linear", "square-root", "quadratic"])) for n in names if curved
        },
        interactions=[names[:2]] if forecast == "fitted" and rng.random() < 0.3 else [],
    )
    first, second = surfaces(table, model)
    components = []
    for index, name in enumerate(names):
        price, others = rng.uniform(20, 100), [n for n in names if n != name]
        components.append(
            lago.Component(
                name,
                (0, int(rng.integers(1, top + 1))),
                (0, price, *rng.uniform(-5, 8, rng.integers(2))),
                step=None if index < continuous else 1,
                setup=rng.choice([0, rng.uniform(0, 300)]),
                per_patient=rng.choice([0, 0, 2]),
                needs=[str(rng.choice(others))]
                if index >= continuous and rng.random() < 0.25
                else [],
                excludes=[str(rng.choice(others))] if rng.random() < 0.15 else [],
            )
        )
    tops = np.array([c.upper for c in components])
    limits = [
        lago.Limit(
            f"limit {n}", dict(zip(names, uses, strict=True)), float(0.6 * np.dot(uses, tops))
        )
        for n, uses in enumerate(rng.integers(0, 4, (rng.integers(3), count)).tolist())
    ]
    sample = rng.uniform(0, 0.8) * tops
    side = str(rng.choice(["at-least", "at-most"]))
    further = lago.Goal(
        target=float(second.mean(sample * rng.uniform(0.5, 1.3, count))), direction=side
    )
    try:
        return lago.Problem(
            first,
            components,
            lago.Goal(target=float(first.mean(sample)) + 0.01),
            limits=limits,
            also={"b": (second, further)} if rng.random() < 0.6 else {},
        )
    except lago.LagoError:
        return problem(seed + 10_000, forecast, count, continuous, top)


def allowed_packages(problem, levels=41):
    """With their costs, written out from the definitions."""
    parts = problem.components
    axes = [
        np.arange(c.lower, c.upper + 0.5) if c.step else np.linspace(*c.bounds, levels)
        for c in parts
    ]
    grid = np.array(list(product(*axes)))
    dose = dict(zip((c.name for c in parts), grid.T, strict=True))
    allowed, cost = np.ones(len(grid), bool), np.zeros(len(grid))
    for c in parts:
        used = dose[c.name] > 0
        cost += (
            np.polyval(c.cost[::-1], dose[c.name])
            + c.setup * used
            + c.per_patient * 12 * dose[c.name]
        )
        for other in c.needs:
            allowed &= ~used | (dose[other] > 0)
        for other in c.excludes:
            allowed &= ~used | (dose[other] == 0)
    for limit in problem.limits:
        allowed &= sum(use * dose[name] for name, use in limit.uses.items()) <= limit.most + 1e-9
    return grid[allowed], cost[allowed]


def leads(problem, packages):
    """(packages, goals): above 0 where a goal is expected to be met."""
    own = [
        replace(problem, also={}),
        *(lago.Problem(s, problem.components, g) for s, g in problem.also.values()),
    ]
    return np.column_stack([p.goal.sign * (p.response.mean(packages) - p.target) for p in own])
