"""What a scale-up states, against what it truly gains in simulated trials.

`python -m scripts.scale_up_truth {gain,worth} [--trials N]` prints the tables in
docs/reference/validation.md. The trials are those of `stated_chances.py`.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import lago_core as lago
from lago_app.analysis.package.decision import estimated_icc
from lago_core.arrays import Floats
from lago_core.packages.centers import Center
from lago_core.packages.exploring import first_packages
from lago_core.packages.scale_up.options import Options
from lago_core.packages.scale_up.plan import Offer, Plan
from lago_core.packages.scale_up.stage import Stage
from lago_core.packages.scale_up.worth import Worth
from scripts.stated_chances import CURVES, INVERSES, WORLDS, World, fitted, offered, simulated

FACILITIES, STAGE_CENTERS, SEEN = 40, 24, 4
LEARNING, SAME, WEDGE = DESIGNS = (
    "24 new centers, half with learning packages",
    "24 new centers, half with the best package for all",
    "The last 3 of 7 periods of a wedge of 18",
)
FOR_GAIN = (
    "Two straight components, nearly tied",
    "Eight tied components",
    "A different shape for each",
    "Half of it is a jump",
    "The effect builds up",
    "Counts, lower is better",
    "Binary: training wears off, visits carry over",
    "Horizon 24 of 8: wears off, carries over",
)


class Country:
    """Facilities of unequal size, level and travel cost, and a budget for some of all doses."""

    def __init__(self, world: World, rng: np.random.Generator) -> None:
        self.world, self.levels = world, world.baseline + rng.normal(0, 0.5, FACILITIES)
        self.sizes = rng.lognormal(4, 0.6, FACILITIES).round()
        self.travel = rng.uniform(0.8, 1.6, FACILITIES)
        self.budget = 1000 * len(world.effects) * self.travel.sum() * rng.uniform(0.15, 0.5)
        self.sign = np.sign(sum(world.effects))

    def options(self, rows: dict[str, Any]) -> Options:
        world, fit = self.world, fitted(self.world, rows, "averaged")
        today = INVERSES[world.kind](self.levels)
        goal = lago.Goal(target=today.mean(), direction="at-least" if self.sign > 0 else "at-most")
        offer = offered(world, fit, 0.25 if len(world.effects) < 5 else 0.5)
        horizon = world.horizon or world.follow_up
        centers = [
            Center(str(i), {}, self.sizes[i], baseline=today[i], cost_factor=self.travel[i])
            for i in range(FACILITIES)
        ]
        return Options.of(lago.Problem(fit.surface(), offer, goal, horizon=horizon), centers)

    def gain(self, plan: Plan) -> float:
        """The true one, over all periods of the horizon."""
        world, inverse = self.world, INVERSES[self.world.kind]
        log = np.repeat(plan.doses[0][:, None], world.horizon or world.follow_up, axis=1)
        log[:, 1:, world.single] = 0
        ends = range(log.shape[1])
        added = np.array([world.gain(world.acting(log[:, : end + 1]), end) for end in ends])
        return float(
            self.sign * ((inverse(self.levels + added) - inverse(self.levels)) @ self.sizes).sum()
        )


def covered(world: World, seed: tuple[int, int]) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    country = Country(world, rng)
    plan = Offer(country.options(simulated(world, rng)[0])).plan(country.budget)
    truth, (low, high) = country.gain(plan), plan.interval
    return {"covered": low <= truth <= high, "stated": plan.gain, "true": truth}


def any_world(rng: np.random.Generator) -> World:
    """A parallel trial of three components, with its own effects, shape, jump and product."""
    binary, curve = rng.random() < 0.5, str(rng.choice([*CURVES], p=[0.45, 0.2, 0.2, 0.1, 0.05]))
    effects = rng.uniform(0.8, 2.2) * rng.dirichlet(np.full(3, rng.choice([1, 4])))
    jump = effects.sum() * rng.uniform(0.15, 0.6) * (rng.random() < 0.35)
    product = effects[[0, -1]].min() * rng.uniform(-0.7, 1.5) * (rng.random() < 0.25)
    world = World(tuple(effects), (curve,), centers=36, periods=2, wedge=False, spread=0.2)
    world = replace(world, jump=jump, product=product)
    return replace(world, kind="binary", baseline=-0.8) if binary else world


def with_stage(
    world: World, rows: dict[str, Any], stage: Stage, levels: Floats, rng: np.random.Generator
) -> dict[str, Any]:
    """The rows with those of a stage, in the trial's own centers or in new ones."""
    center, period = np.indices(stage.on.shape).reshape(2, -1)
    doses, size = (
        stage.packages[center] * stage.on.reshape(-1, 1),
        np.full(len(center), world.patients),
    )
    levels = levels if stage.seen else rng.normal(0, world.spread, len(stage.on))
    eta = world.baseline + levels[center] + rng.normal(0, world.spread / 3, len(center))
    mean = INVERSES[world.kind](eta + world.gain(doses))
    seen = rng.binomial(size, mean) if world.kind == "binary" else rng.normal(mean, 1.5 / size**0.5)
    new = {"center": center + (0 if stage.seen else world.centers), "n": size, "frail": 0 * size}
    new |= {"period": rows["period"].max() + 1 + period, "y": seen}
    new |= {"sd": 1.5 * np.sqrt(rng.chisquare(size - 1) / (size - 1))}
    new |= {f"x{index}": dose for index, dose in enumerate(doses.T)}
    return {name: np.r_[rows[name], new[name]] for name in rows}


def added(design: str, seed: tuple[int, int]) -> dict[str, float]:
    """What a stage is said to add and what it does, as shares of the scale-up's gain."""
    rng = np.random.default_rng(seed)
    world = any_world(rng)
    world = replace(world, wedge=True, centers=18, periods=7) if design == WEDGE else world
    country, (rows, levels, log) = Country(world, rng), simulated(world, rng)
    rows = {name: own[rows["period"] < SEEN] for name, own in rows.items()}
    options = country.options(rows)
    plan, problem = Offer(options).plan(country.budget), options.problem
    fit = problem.surface.profile.fit

    def variance(mean: Floats) -> Floats:
        return fit.trial.family.patient_variance(mean, fit.trial.outcome_sd**2 + 0 * mean)

    if design == WEDGE:
        on = log[:, SEEN:].any(axis=-1)
        codes = np.argsort([*map(int, fit.trial.center.levels)])
        stage = Stage.of_same_centers(fit, codes, log[:, -1], on, variance, estimated_icc(fit))
        stage = replace(stage, patients=world.patients)
    else:
        dealt = first_packages(problem.menu) if design == LEARNING else plan.same_for_all[0]
        cells = Stage.halves(np.resize(dealt, (STAGE_CENTERS // 2, 3)))
        stage = Stage(*cells, STAGE_CENTERS, world.patients, variance, estimated_icc(fit))
    if not (stage.packages.any() and plan.gain):
        return {}
    stated = Worth(Offer(options.widened).plan(country.budget)).after(stage).gain
    later = country.options(with_stage(world, rows, stage, levels, rng))
    then = country.gain(Offer(later).plan(country.budget))
    return {"stated": stated / plan.gain, "true": (then - country.gain(plan)) / plan.gain}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=["gain", "worth"])
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    seeds = [(options.seed, index) for index in range(options.trials)]
    with ProcessPoolExecutor(options.workers) as pool:
        for name in FOR_GAIN if options.figure == "gain" else ():
            found = pd.DataFrame(pool.map(partial(covered, WORLDS[name]), seeds)).mean()
            print(
                f"| {name} | {found['covered']:.0%} | {found['stated'] / found['true']:.2f} |",
                flush=True,
            )
        for name in DESIGNS if options.figure == "worth" else ():
            found = pd.DataFrame(pool.map(partial(added, name), seeds))
            (stated, true), error = found.mean(), found["true"].sem()
            print(
                f"| {name} | {stated:.1%} | {true:.1%} ± {error:.1%} | {stated / true:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
