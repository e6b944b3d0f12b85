"""How often the chance of meeting two goals at once comes true: `python -m scripts.joint_chances`.

Each trial has 24 centers and three components. An optional argument is the number of trials.
"""

import sys

import numpy as np

import lago_core as lago
from tests.core import ruled


def judged(seed, alike, forecast):
    """For the cheapest and the sure package: the stated chance, and whether both goals were met."""
    rng = np.random.default_rng(seed)
    table, effects = ruled.data(rng, 3, alike=alike)
    # Every dose helps both outcomes, so that both goals can be met.
    doses = np.column_stack([table[f"x{i}"] for i in range(3)])
    table["b"] = table["b"] + doses @ (np.abs(effects[1]) + 0.2 - effects[1])
    effects[1] = np.abs(effects[1]) + 0.2
    first, second = ruled.surfaces(table, lago.Model(variance="jackknife", forecast=forecast))
    parts = [lago.Component(name, (0, 4), (0, 100), step=0.25) for name in first.components]
    targets = 10 + effects.sum(axis=1) * rng.uniform(0.75, 2.25, 2)
    goals = [lago.Goal(target=target) for target in targets]
    problem = lago.Problem(first, parts, goals[0], also={"b": (second, goals[1])})
    return [
        (found.picked.chance, (10 + effects @ [*found.package.values()] >= targets).all())
        if found and found.status == "optimal"
        else (np.nan, np.nan)
        for found in (lago.recommend(problem), lago.sure(problem))
    ]


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 200
    print("| Forecast | Correlation | Cheapest: stated | Came true | Sure: stated | Came true |")
    print("|---|--:|--:|--:|--:|--:|")
    for forecast in ("averaged", "fitted"):
        for alike in (-0.8, 0, 0.9):
            shares = np.nanmean([judged(seed, alike, forecast) for seed in range(trials)], axis=0)
            cells = " | ".join(f"{share:.0%}" for share in shares.ravel())
            print(f"| {forecast} | {alike:g} | {cells} |", flush=True)
