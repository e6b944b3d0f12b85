"""How often stated chances come true, in simulated trials with a known truth.

`python scripts/stated_chances.py [--trials N] [--fitted] [--plot FILE.svg] [WORLD ...]` prints the
tables in docs/reference/validation.md, and draws their picture. The trials are made here, apart
from the product's own simulator, and no true curve is one of the forecast's.
"""

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import lago_core as lago
from lago_core.arrays import Floats
from lago_core.forecast.learnt import memories
from lago_core.trial.memory import GIVEN

CURVES: dict[str, Callable[[Floats], Floats]] = {
    "line": lambda s: s,
    "root": np.sqrt,
    "log": lambda s: np.log1p(6 * s) / np.log(7),
    "step": lambda s: (expit(10 * s - 5) - expit(-5)) / (expit(5) - expit(-5)),
    "hump": lambda s: s * (1.5 - s) * 2,
}
INVERSES: dict[str, Callable[[Any], Any]] = {
    "continuous": np.positive,
    "binary": expit,
    "count": np.exp,
}


@dataclass(frozen=True)
class World:
    """Doses run from 0 to 1 and cost 1,000 in full. Effects and SDs are on the link scale.

    The goal is drawn for each trial, from 30% to 90% of the most that can be gained. `first` is the
    effect in a center's first period, over the lasting one. `targeting` gives weak centers more.

    With `once`, the first dose is given as a center starts, and half of it again after `refresher`
    periods in half of the centers. The others `taper` to that share from each period to the next.
    A period `keeps` a share of each, after a `delay`. A dose in each period is scaled to act as
    itself, and to cost 1,000, by the end of the follow-up; it goes on building after that.
    """

    effects: tuple[float, ...] = (1.0, 0.9)
    curves: tuple[str, ...] = ("line",)
    kind: str = "continuous"
    baseline: float = 0.0
    centers: int = 16
    periods: int = 6
    patients: int = 40
    spread: float = 0.3
    wedge: bool = True
    jump: float = 0.0
    first: float = 1.0
    product: float = 0.0
    targeting: float = 0.0
    frail: float = 0.0
    change: bool = False
    once: bool = False
    refresher: int = -1
    taper: float = 1.0
    keeps: tuple[float, ...] = ()
    delay: tuple[int, ...] = ()
    horizon: int | None = None

    @property
    def follow_up(self) -> int:
        return self.periods - 1 if self.wedge else 1

    @property
    def single(self) -> Any:
        """Whether each dose is given once."""
        return np.arange(len(self.effects)) < self.once

    def acting(self, log: Floats) -> Floats:
        """The doses at work after a log (..., periods, components)."""

        def weights(periods: int) -> Floats:
            back = np.arange(periods)[::-1, None] - np.array(self.delay or 0)
            return np.where(back >= 0, np.array(self.keeps or 1.0 * self.single) ** abs(back), 0)

        whole = np.where(self.single, 1, weights(self.follow_up).sum(axis=0))
        return np.asarray((log * weights(log.shape[-2])).sum(axis=-2) / whole)

    def planned(self, doses: Floats, before: Any = ()) -> Floats:
        """The gain in the horizon's last period, for a center with this log so far."""
        plan = np.tile(doses, (self.horizon or self.follow_up, 1))
        plan[1:, self.single] = 0
        return self.gain(self.acting(np.vstack([*before, plan])))

    def gain(self, doses: Floats, age: Any = None) -> Floats:
        shaped = [CURVES[self.curves[i % len(self.curves)]](d) for i, d in enumerate(doses.T)]
        gain = np.array(shaped).T @ self.effects + self.product * shaped[0] * shaped[-1]
        age = (self.periods - 2 if self.wedge else 0) if age is None else age
        return np.asarray(
            (gain + self.jump * doses.any(axis=-1)) * (1 + (self.first - 1) / (1 + age) ** 1.5)
        )

    def mean(self, eta: Any) -> Any:
        """Over patients of whom a third are frail."""
        return np.dot([2 / 3, 1 / 3], INVERSES[self.kind](eta + np.array([0, self.frail])))


WORLDS = {
    "Two straight components, nearly tied": World(),
    "Parallel, 30 centers": World(centers=30, periods=2, wedge=False),
    "Four centers": World(centers=4, periods=5, patients=100),
    "One clear winner among six": World((1.2, 0.2, 0.2, 0.1, 0.1, 0), centers=24),
    "Eight tied components": World((0.3,) * 8, centers=24),
    "Weak centers get more": World(targeting=0.2, spread=0.5),
    "Square roots": World(curves=("root",)),
    "A different shape for each": World((0.8, 0.7, 0.9), ("log", "line", "step"), centers=24),
    "Too much does harm": World(curves=("hump", "line")),
    "Half of it is a jump": World((0.5, 0.4), jump=0.9),
    "The effect builds up": World(first=0.2),
    "The effect fades": World((0.6, 0.5), first=2.0),
    "Components need each other": World((0.4, 0.4), product=1.0),
    "A change as the goal": World(curves=("log",), change=True),
    "Counts, lower is better": World((-0.5, -0.4), ("root",), "count", spread=0.25),
    "A rare outcome, 3% to 1%": World((-0.6, -0.5), kind="binary", baseline=-3.5, patients=150),
    "Binary, a third of patients frail": World(kind="binary", baseline=-0.5, frail=-2, patients=60),
}
TRAINED = World(once=True, centers=20, periods=9)
WEARING = replace(TRAINED, effects=(1.3, 0.9), keeps=(0.85, 0.5))
BINARY = replace(TRAINED, kind="binary", baseline=-0.8, patients=60, effects=(1.3, 0.9))
WORLDS |= {
    "Training once, which stays": TRAINED,
    "Tapering visits, half of which carry over": replace(TRAINED, taper=0.7, keeps=(1, 0.5)),
    "Tapering visits that add up": replace(TRAINED, taper=0.7, keeps=(1, 1), curves=("log",)),
    "Refreshers of training that wears off": replace(WEARING, refresher=4, keeps=(0.75, 0)),
    "Binary: training wears off, visits carry over": replace(BINARY, keeps=(0.85, 0.5)),
    "Binary: training wears off, visits act late": replace(BINARY, keeps=(0.85, 0), delay=(0, 1)),
    "Horizon 2 of 8: wears off, carries over": replace(WEARING, horizon=2),
    "Horizon 2 of 8: neither": replace(TRAINED, horizon=2),
    "Horizon 24 of 8: wears off, carries over": replace(WEARING, horizon=24),
    "Horizon 24 of 8: wears off by 5% a period": replace(TRAINED, keeps=(0.95, 0), horizon=24),
    "Horizon 24 of 8: neither": replace(TRAINED, horizon=24),
}


def simulated(world: World, rng: np.random.Generator) -> tuple[dict[str, Any], Floats, Floats]:
    """A trial's summary rows, centers' levels and log. Later doses lean to what looked best."""
    count, level = len(world.effects), rng.normal(0, world.spread, world.centers)
    center, period, frail = np.indices((world.centers, world.periods, 2)).reshape(3, -1)
    age = period - 1 - center % (world.periods - 1)
    if not world.wedge:
        kept = center % world.periods == period
        center, period, frail = center[kept], period[kept], frail[kept]
        age = np.where(center % 3 > 0, 0, -1)
    size = np.maximum(rng.gamma(3, world.patients / 9, world.centers), 3).astype(int)[center]
    size *= 2 - frail
    habit = rng.uniform(0.1, 0.9, (world.centers, count))
    habit -= world.targeting * level[:, None] / world.spread
    share = (
        habit[center] + rng.normal(0, 0.2, (world.centers, world.periods, count))[center, period]
    )
    passing = rng.normal(0, world.spread / 3, (world.centers, world.periods))[center, period]
    eta = world.baseline + level[center] + passing + world.frail * frail
    eta += 0.04 * (period - world.periods + 1)

    log, again = (
        np.zeros((world.centers, world.periods, count)),
        (age == world.refresher) * (center % 2),
    )
    course = np.where(
        world.single, ((age == 0) + again / 2)[:, None], world.taper ** abs(age[:, None])
    )

    def drawn(share: Floats) -> tuple[Floats, Floats]:
        log[center, period] = doses = (share.clip(0, 1) * course).round(2) * (age >= 0)[:, None]
        acting = np.array([world.acting(log[:, : end + 1]) for end in range(world.periods)])
        mean = INVERSES[world.kind](eta + world.gain(acting[period, center], np.maximum(age, 0)))
        if world.kind == "binary":
            return doses, rng.binomial(size, mean) / size
        if world.kind == "count":
            return doses, rng.poisson(size * mean * rng.gamma(size, 1 / size)) / size
        return doses, rng.normal(mean, 1.5 / np.sqrt(size))

    (doses, seen), early = drawn(share), period < world.periods // 2
    slopes = np.linalg.lstsq(np.c_[early, doses][early], seen[early])[0][1:] * sum(world.effects)
    leaning = (share + np.where(slopes >= np.median(slopes), 0.8, 0.2)) / 2
    later = drawn(np.where(early[:, None], share, leaning))
    doses[~early], seen[~early] = later[0][~early], later[1][~early]
    rows = {"center": center, "period": period, "n": size, "frail": frail}
    rows |= {"y": seen if world.kind == "continuous" else (seen * size).round()}
    rows |= {"sd": 1.5 * np.sqrt(rng.chisquare(size - 1) / (size - 1))}
    return rows | {f"x{index}": dose for index, dose in enumerate(doses.T)}, level, log


def fitted(world: World, rows: dict[str, Any], forecast: str) -> lago.Fit:
    """As a new study would be."""
    names = [f"x{i}" for i in range(len(world.effects))]
    seems = lago.seems_given(rows, names, center="center", period="period")
    given = {name: way for name, way in seems.items() if way in GIVEN}
    third: Any = {"continuous": {"sd": "sd"}, "count": {"exposure": "n"}}.get(world.kind, {})
    trial = lago.Trial.from_columns(
        rows,
        outcome="y",
        components=names,
        covariates=["frail"] * bool(world.frail),
        kind=world.kind,
        center="center",
        period="period",
        size="n",
        given=given,
        **third,
    )
    return lago.fit(trial, lago.recommended_model(trial, lago.Model(forecast=forecast)))


def offered(world: World, fit: lago.Fit, step: float | None = None) -> list[lago.Component]:
    spans = {
        n: world.follow_up if fit.trial.given.get(n) == "each-period" else 1
        for n in fit.trial.doses
    }
    return [lago.Component(n, (0, 1), (0, 1000 / span), step=step) for n, span in spans.items()]


def judged(world: World, forecast: str, seed: tuple[int, int]) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    rows, level, log = simulated(world, rng)
    fit = fitted(world, rows, forecast)
    sign, most = np.sign(sum(world.effects)), float(world.planned(np.ones(len(world.effects))))
    target = world.mean(world.baseline + most * rng.uniform(0.3, 0.9))
    wanted = {"change": target - world.mean(world.baseline)} if world.change else {"target": target}
    goal = lago.Goal(**wanted, direction="at-least" if sign > 0 else "at-most")
    offer = offered(world, fit)
    problem = lago.Problem(fit.surface(), offer, goal, horizon=world.horizon or world.follow_up)

    def verdict(package: lago.Prediction, center: int | None = None) -> tuple[bool, float, bool]:
        """Whether its interval covers, its stated chance, and whether it reaches the goal."""
        own, before = (0, ()) if center is None else (level[center], log[center])
        gain = world.planned(np.array([*package.to_give.values()]), before)
        truth = world.mean(world.baseline + own + gain)
        low, high = package.picked.interval
        return low <= truth <= high, package.picked.chance, sign * (truth - target) >= 0

    cheapest, sure = lago.recommend(problem), lago.sure(problem)
    centers = lago.center_packages(fit, problem, own_level=True)
    bought = lago.within_budget(problem, cheapest.cost * rng.uniform(0.6, 1.6))
    return dict(zip(COLUMNS, verdict(cheapest), strict=False)) | {
        "Sure package found": bool(sure),
        "90% sure came true": verdict(sure)[2] if sure else np.nan,
        "Centers' intervals": np.mean([verdict(p, int(c))[0] for c, p in centers.items()]),
        "A memory named": bool(memories(fit)),
        "chances": [verdict(package)[1:] for package in (cheapest, sure, bought) if package],
    }


COLUMNS = ("95% interval covered", "Chance stated", "Came true")


def plot(chances: pd.DataFrame, file: str) -> None:
    """Stated against true chances, in tenths: over all worlds, and faintly for each."""
    import altair as alt

    def binned(*keys: str) -> pd.DataFrame:
        tenths = chances.assign(tenth=(chances["stated"] * 10).round())
        groups = tenths.groupby([*keys, "tenth"])[["stated", "true"]]
        return groups.mean()[groups.size() >= 20].reset_index()

    shares: Any = {"axis": alt.Axis(format="%"), "scale": alt.Scale(domain=[0, 1])}
    x = alt.X("stated", title="Stated chance of reaching the goal", **shares)
    y = alt.Y("true", title="Share that reached it", **shares)
    diagonal = pd.DataFrame({"stated": [0, 1], "true": [0, 1]})
    alt.layer(
        alt.Chart(binned("world"))
        .mark_line(color="#c5cad1", strokeWidth=1)
        .encode(x, y, detail="world"),
        alt.Chart(diagonal)
        .mark_line(color="#1c2530", strokeDash=[5, 4], strokeWidth=1)
        .encode(x, y),
        alt.Chart(binned()).mark_line(color="#1b82c4", strokeWidth=3, point=True).encode(x, y),
    ).properties(width=380, height=380).save(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", help="words in the names of the worlds to try")
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--fitted", action="store_true", help="not the averaged forecast")
    parser.add_argument("--plot")
    parser.add_argument("--workers", type=int)
    options, chances = parser.parse_args(), []
    names = [n for n in WORLDS if any(word in n for word in options.worlds or [""])]
    with ProcessPoolExecutor(options.workers) as pool:
        for name in names:
            job = partial(judged, WORLDS[name], "fitted" if options.fitted else "averaged")
            seeds = [(options.seed, index) for index in range(options.trials)]
            found = pd.DataFrame(pool.map(job, seeds, chunksize=10))
            chances += [(name, *pair) for pairs in found.pop("chances") for pair in pairs]
            if name == names[0]:
                print(f"| World | {' | '.join(found)} |\n|---|{'--:|' * found.shape[1]}")
            shares = (f"{share:.0%}" for share in found.astype(float).mean())
            print(f"| {name} | {' | '.join(shares)} |", flush=True)
    table = pd.DataFrame(chances, columns=["world", "stated", "true"]).astype({"true": float})
    print(table.groupby((table["stated"] * 10).round())[["stated", "true"]].mean().round(2))
    if options.plot:
        plot(table, options.plot)


if __name__ == "__main__":
    main()
