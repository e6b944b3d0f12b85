"""How often stated chances come true, in simulated trials with a known truth.

`python scripts/stated_chances.py [--trials N] [--seed S] [WORLD ...]` prints the table in
docs/validation.md. The trials are drawn here, apart from the product's own simulator.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

import lago_core as lago
from lago_core.arrays import Floats


@dataclass(frozen=True)
class World:
    """Doses run from 0 to 1 and cost 1,000 in full. Effects and SDs are on the link scale.

    `gain` is what the goal asks for beyond no doses. `targeting` gives weak centers larger doses.
    """

    effects: tuple[float, ...] = (1.0, 0.95)
    gain: float = 0.9
    kind: str = "continuous"
    centers: int = 16
    periods: int = 6
    patients: int = 30
    between_centers: float = 0.35
    between_periods: float = 0.1
    trend: float = 0.06
    wedge: bool = True
    targeting: float = 0.0
    sign: int = 1
    change: bool = False
    step: float | None = None
    cost: tuple[float, ...] = (0, 1000)
    shape: str = "linear"

    def mean(self, doses: Floats, shift: Any = 0.0, period: int | None = None) -> Floats:
        last = self.periods - 1 if period is None else period
        response = np.sqrt(doses) if self.shape == "square-root" else doses
        eta = shift + self.sign * (self.trend * last + response @ np.array(self.effects))
        return np.asarray({"binary": expit(eta - 1), "count": np.exp(eta)}.get(self.kind, eta))


WORLDS = {
    "Stepped wedge, 16 centers": World(),
    "Parallel, 30 centers": World(wedge=False, centers=30, periods=2, effects=(1.3, 1.25)),
    "One clear winner among six": World(effects=(1.6, *[0.2] * 5)),
    "Six centers": World(centers=6, periods=4, patients=80, effects=(1.4, 1.3)),
    "Twelve tied components": World(effects=(0.45,) * 12, gain=1.4, centers=24, periods=8),
    "Weak centers get more": World(targeting=0.2, between_centers=0.5),
    "Binary, three components": World(kind="binary", effects=(0.9, 0.85, 0.8), patients=60),
    "Counts, lower is better": World(kind="count", sign=-1, effects=(0.7, 0.65), gain=0.6),
    "A change as the goal": World(change=True),
    "Doses in steps": World(step=0.2, effects=(0.8, 0.8, 0.75)),
    "Economies of scale": World(cost=(0, 1600, -1500, 900)),
    "Square-root response": World(shape="square-root", gain=1.0),
}


def drawn(world: World, rng: np.random.Generator) -> tuple[lago.Trial, Floats]:
    """A trial whose second half leans towards what looked best, and its centers' true levels."""
    count, names = len(world.effects), [f"x{i}" for i in range(len(world.effects))]
    levels = rng.normal(0, world.between_centers, world.centers)
    sizes = np.ceil(world.patients * rng.lognormal(-0.18, 0.6, world.centers)).astype(int) + 2
    usual = rng.uniform(0.15, 0.85, (world.centers, count))
    usual -= world.targeting * world.sign * levels[:, None] / world.between_centers
    parts: list[dict[str, Any]] = []
    for period in range(world.periods):
        if period == world.periods // 2:
            seen = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
            design = np.column_stack([np.ones(len(seen["y"])), *(seen[n] for n in names)])
            slopes = world.sign * np.linalg.lstsq(design, seen["y"] / seen["time"])[0][1:]
            usual = (usual + np.where(slopes >= np.median(slopes), 0.85, 0.15)) / 2
        center = np.arange(world.centers)
        if world.wedge:
            treated = center % (world.periods - 1) < period
        else:
            center = center[center % world.periods == period]
            treated = np.arange(len(center)) % 3 > 0
        doses = np.clip(rng.normal(usual[center], 0.2), 0, 1) * treated[:, None]
        shift = levels[center] + rng.normal(0, world.between_periods, len(center))
        row = np.repeat(np.arange(len(center)), sizes[center])
        mean, time = world.mean(doses, shift, period)[row], rng.choice([0.5, 1, 2], len(row))
        if world.kind == "count":  # Patients differ in frailty, so counts are overdispersed.
            y = rng.poisson(mean * time * rng.gamma(2, 0.5, len(row))).astype(float)
        else:
            time = np.ones(len(row))
            y = rng.random(len(row)) < mean if world.kind == "binary" else rng.normal(mean, 1.5)
        columns = {"center": center[row], "period": np.full(len(row), period), "time": time}
        parts.append(columns | {"y": y.astype(float)} | dict(zip(names, doses[row].T, strict=True)))
    data = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    trial = lago.Trial.from_columns(
        data,
        outcome="y",
        components=names,
        kind=world.kind,
        center="center",
        period="period",
        exposure="time" if world.kind == "count" else None,
    )
    return trial, levels


def scored(world: World, seed: tuple[int, int]) -> dict[str, float]:
    trial, levels = drawn(world, np.random.default_rng(seed))
    components = [lago.Component(name, (0, 1), world.cost, world.step) for name in trial.doses]
    none = np.zeros(len(components))
    target = float(world.mean(none, world.sign * world.gain))
    goal = lago.Goal(target=target, direction="at-least" if world.sign > 0 else "at-most")
    if world.change:
        goal = replace(goal, target=None, change=target - float(world.mean(none)))

    def truth(package: lago.Prediction, shift: float = 0.0) -> float:
        return float(world.mean(np.array([*package.package.values()]), shift))

    def reaches(package: lago.Prediction) -> bool:
        return world.sign * (truth(package) - target) >= 0

    def inside(interval: tuple[float, float], value: float) -> bool:
        return interval[0] <= value <= interval[1]

    model = lago.Model(shapes=dict.fromkeys(trial.doses, world.shape))
    problem = lago.Problem(lago.fit(trial, model).surface(), components, goal)
    best, assured = lago.recommend(problem), lago.assured(problem, 0.9)
    figures = {
        "paper": inside(best.interval, truth(best)),
        "assured": reaches(assured) if assured else np.nan,
    }
    fit = lago.fit(trial, lago.recommended_model(trial, model))
    problem = replace(problem, surface=fit.surface())
    best, sure = lago.recommend(problem), lago.sure(problem)
    picked, centers = lago.picked(problem, best), lago.center_packages(fit, problem, own_level=True)
    own = [inside(c.interval, truth(c, levels[int(name)])) for name, c in centers.items()]
    return figures | {
        "covers": inside(picked.interval, truth(best)),
        "stated": picked.chance,
        "true": reaches(best),
        "found": sure is not None,
        "sure": reaches(sure) if sure else np.nan,
        "centers": float(np.mean(own)),
    }


COLUMNS = {
    "paper": "Paper's 95% interval",
    "assured": "Paper's 90% assured",
    "covers": "95% interval",
    "stated": "Chance stated",
    "true": "Came true",
    "found": "Sure package found",
    "sure": "90% sure",
    "centers": "Centers' 95% intervals",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", help="the start of each name")
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    print("| World |", " | ".join(COLUMNS.values()), "|\n|---|" + "--:|" * len(COLUMNS))
    seeds = [(options.seed, index) for index in range(options.trials)]
    with ProcessPoolExecutor() as pool:
        for name, world in WORLDS.items():
            if name.startswith(tuple(options.worlds or [""])):
                scores = list(pool.map(partial(scored, world), seeds, chunksize=20))
                shares = (np.nanmean([score[key] for score in scores]) for key in COLUMNS)
                print(f"| {name} |", " | ".join(f"{s:.0%}" for s in shares), "|", flush=True)


if __name__ == "__main__":
    main()
