"""Random optimisation problems, and slow solvers that share no code with the package."""

import itertools

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import minimize

import lago_core as lago
from lago_core.fitting.reference import NORMAL
from lago_core.fitting.surface import Surface
from lago_core.trial.links import LINKS


def surface_of(effects, covariance=None, products=(), link="identity"):
    """A surface over the components x0, x1, ... `effects` may be a batch."""
    effects = np.asarray(effects, float)
    terms = effects.shape[-1]
    count = terms - 1 - len(products)
    covariance = 0.01 * np.eye(terms) if covariance is None else covariance
    covariance = np.broadcast_to(covariance, (*effects.shape, terms))
    names = tuple(f"x{i}" for i in range(count))
    return Surface(
        names, tuple(products), LINKS[link], effects, covariance, NORMAL, terms, np.zeros(count)
    )


def problem_of(effects, target, *components, direction="at-least", rule="best", **surface):
    """Each component is the arguments of `Component` after its name."""
    parts = [lago.Component(f"x{i}", *arguments) for i, arguments in enumerate(components)]
    goal = lago.Goal(target=target, direction=direction, unreachable=rule)
    return lago.Problem(surface_of(effects, **surface), parts, goal)


def random_component(rng, stepped, degree, currency):
    """Bounds, cost and step. The cost passes through random quotes, and may fall."""
    lower, span = rng.choice([0, 0, 1, -3.5]), rng.choice([1, 4, 7.5, 40])
    quotes = rng.uniform(-0.4, 1, degree + 1).cumsum() * rng.uniform(100, 1000) * currency
    doses = lower + span * (1 - np.cos(np.linspace(0, np.pi, degree + 1))) / 2
    cost = Polynomial.fit(doses, quotes, degree).convert().coef
    step = span / rng.choice([1, 2, 4.4, 7]) if stepped else None
    return (lower, lower + span * (rng.random() > 0.05)), cost, step


def random_problem(seed, count, stepped=0.4, interactions=0):
    rng = np.random.default_rng([seed, count])
    degree, currency = rng.integers(1, 7), 10.0 ** rng.integers(-9, 10)
    parts = [
        random_component(rng, rng.random() < stepped, rng.integers(1, degree + 1), currency)
        for _ in range(count)
    ]
    spans = np.array([max(upper - lower, 1) for (lower, upper), *_ in parts])
    slopes = rng.uniform(-0.4, 1, count) * (rng.random(count) > 0.1) / spans
    if rng.random() < 0.2:
        parts[-1], slopes[-1], spans[-1] = parts[0], slopes[0], spans[0]
    pairs = [*itertools.combinations(range(count), 2), *[(0, 1, 2)] * (count > 2)]
    products = [pairs[i] for i in rng.permutation(len(pairs))[:interactions]]
    scales = np.r_[1, spans, [spans[list(product)].prod() for product in products]]
    sign = rng.choice([1, -1])
    effects = (
        sign * np.r_[rng.normal(), slopes, rng.normal(0, 0.6, len(products)) / scales[count + 1 :]]
    )
    root = (
        rng.normal(0, 0.15 / np.sqrt(len(scales)), (len(scales), len(scales) + 2)) / scales[:, None]
    )
    options = {"covariance": root @ root.T, "products": products}
    options["direction"] = "at-least" if sign > 0 else "at-most"
    draft = problem_of(effects, 0, *parts, **options)
    means = sign * draft.surface.mean(random_packages(draft, rng, 200))
    target = rng.choice([np.quantile(means, rng.random()), rng.choice(means), means.max()])
    return problem_of(effects, sign * target, *parts, **options)


def levels(component, most):
    if component.step:
        return component.lower + component.step * np.arange(component.count(component.step))
    return np.linspace(component.lower, component.upper, most)


def random_packages(problem, rng, count):
    return np.column_stack([rng.choice(levels(c, 9), count) for c in problem.components])


def cost_of(problem, packages):
    costs = (c.cost for c in problem.components)
    return sum(np.polyval(cost[::-1], packages[..., i]) for i, cost in enumerate(costs))


def lead_of(problem, packages, margin=0.0):
    """By how much the packages pass the goal, after giving up `margin` standard errors."""
    surface = problem.surface
    lead = problem.goal.sign * (surface.eta(packages) - problem.target)
    return lead - margin * surface.se(packages) if margin else lead


def rival(problem, objective, room, starts=3, points=20_000):
    """The least objective with `room ≥ 0`, over a grid or sample and then by local searches."""
    rng = np.random.default_rng(0)
    axes = [
        levels(c, max(int(points ** (1 / len(problem.components))), 2)) for c in problem.components
    ]
    if np.prod([len(axis) for axis in axes], dtype=float) <= 4 * points:
        packages = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))
    else:
        packages = random_packages(problem, rng, points)
    values = np.where(room(packages) >= 0, objective(packages), np.inf)
    leaders = np.lexsort((-room(packages), values))[: 10 * starts : 10]
    scale = np.ptp(objective(packages)) or 1.0
    found = [_local(problem, lambda x: objective(x) / scale, room, x) for x in packages[leaders]]
    return min(values.min(), *(scale * value for value in found))


def _local(problem, objective, room, start):
    free = np.array([not c.step and c.upper > c.lower for c in problem.components])
    if not free.any():
        return np.inf
    lower, span = problem.space.lower[free], problem.space.span[free]

    def package(shares):
        doses = start.copy()
        doses[free] = lower + span * np.clip(shares, 0, 1)
        return doses

    result = minimize(
        lambda shares: objective(package(shares)),
        (start[free] - lower) / span,
        method="SLSQP",
        bounds=[(0, 1)] * free.sum(),
        constraints={"type": "ineq", "fun": lambda shares: room(package(shares)) - 1e-9},
        options={"ftol": 1e-11, "maxiter": 40},
    )
    return objective(package(result.x)) if room(package(result.x)) >= 0 else np.inf


def doses_of(result):
    return np.array(list(result.package.values()))


def assert_allowed(problem, result):
    for component, dose in zip(problem.components, doses_of(result), strict=True):
        assert component.bounds[0] - 1e-9 <= dose <= component.bounds[1] + 1e-9
        if component.step:
            assert np.abs(levels(component, 0) - dose).min() < 1e-9


def check_cheapest(problem, result, margin=0.0, starts=3):
    """No rival is cheaper by more than the stated gap, and the package qualifies."""
    other = rival(
        problem,
        lambda x: cost_of(problem, x),
        lambda x: lead_of(problem, x, margin) + 1e-14,
        starts,
    )
    if result is None or result.status != "optimal":
        assert other == np.inf
        return
    assert_allowed(problem, result)
    assert lead_of(problem, doses_of(result), margin) >= -1e-9
    assert result.cost <= other + (result.gap + 1e-8) * cost_scale(problem)


def check_budget(problem, result, budget, starts=3):
    scale = cost_scale(problem)
    other = -rival(
        problem,
        lambda x: -lead_of(problem, x),
        lambda x: (budget - cost_of(problem, x)) / scale,
        starts,
    )
    if result is None:
        assert other == -np.inf
        return
    assert_allowed(problem, result)
    assert result.cost <= budget + 1e-8 * scale
    assert lead_of(problem, doses_of(result)) >= other - 10 * result.gap - 1e-7


def cost_scale(problem):
    costs = [np.polyval(c.cost[::-1], levels(c, 50)) for c in problem.components]
    return sum(np.abs(cost).max() for cost in costs)
