"""Twelve components with set-up costs, against scipy's `milp`: `python -m benchmarks.rules`."""

import sys
import time

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import lago_core as lago
from benchmarks.timing import machine
from tests.core import ruled

PROBLEMS, COUNT, TOP = 30, 12, 10


def both(seed: int) -> tuple[float, float, bool]:
    """Our time, theirs, and whether ours is proven at their cost. Some doses are stepped."""
    rng = np.random.default_rng(seed)
    surface, _ = ruled.surfaces(ruled.data(rng, COUNT, centers=60)[0], lago.Model())
    prices, setups = rng.uniform(20, 100, COUNT), rng.uniform(50, 800, COUNT)
    stepped, change = np.arange(COUNT) % 3 <= seed % 3, rng.uniform(15, 60)
    parts = [
        lago.Component(name, (0, TOP), (0, price), step=1 if step else None, setup=setup)
        for name, price, setup, step in zip(
            surface.components, prices, setups, stepped, strict=True
        )
    ]
    start = time.process_time()
    best = lago.recommend(lago.Problem(surface, parts, lago.Goal(change=change)))
    middle = time.process_time()
    rows = np.block([[surface.effects[1:], np.zeros(COUNT)], [-np.eye(COUNT), TOP * np.eye(COUNT)]])
    theirs = milp(
        np.r_[prices, setups],
        constraints=LinearConstraint(rows, np.r_[change, np.zeros(COUNT)]),
        integrality=np.r_[stepped, np.ones(COUNT)],
        bounds=Bounds(0, np.repeat([TOP, 1], COUNT)),
        options={"mip_rel_gap": 1e-6},
    )
    agrees = best.proven and best.cost <= theirs.fun * (1 + 2e-6)
    return middle - start, time.process_time() - middle, agrees


if __name__ == "__main__":
    ours, theirs, agree = np.array([both(seed) for seed in range(PROBLEMS)]).T
    print(machine())
    print(
        f"Median {np.median(ours) * 1000:.0f} ms against {np.median(theirs) * 1000:.0f} ms; "
        f"slowest {ours.max() * 1000:.0f} ms; {agree.sum():.0f} of {PROBLEMS} proven alike"
    )
    sys.exit(int(not (agree.all() and (ours <= np.maximum(2 * theirs, 1)).all())))
