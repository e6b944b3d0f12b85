"""How often the power that is stated halfway through a stepped wedge comes true.

Run `python scripts/wedge_power.py [TRIALS]`. Each trial's effects are drawn between −0.5 and 1.5
times the design's, so that the stated chances spread from 0 to 1.
The table is in docs/reference/validation.md.
"""

import sys

import numpy as np
from msgspec.structs import replace

import lago_core as lago
from lago_app.analysis.design import editing, layouts
from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.presets import presets
from lago_core import simulation as sim
from lago_core.simulation.rollout import State
from lago_core.simulation.running import one_trial
from lago_core.simulation.variants import scaled

BINS = (0, 0.2, 0.5, 0.8, 1.0001)
INNER_TRIALS = 100

WEDGE = replace(presets()["stepped-wedge"], design="factorial").changed("rollout", dropout=0)
SMALL = layouts.with_kind(replace(presets()["starter"], design="factorial"), "wedge")
SMALL = SMALL.changed("rollout", centers=12).changed("outcome", autocorrelation=0.7, trend=0.5)
WORLDS = {
    "Binary, 24 centers": WEDGE,
    "Continuous, 12 centers": SMALL,
    "Counts, 12 centers": editing.with_kind(SMALL, "count"),
}


def stated_and_true(design: sim.Design, seed: int) -> tuple[float, bool]:
    """The power stated after the first stage, and whether the final test found a benefit."""
    rollout, trial = design.rollout, one_trial(design, seed).trial()
    done, layout = rollout.refit_after[0], design.layouts[-1]
    names = [trial.center.levels[center] for center in layout.recipients]
    starts = (rollout.grid[layout.recipients, done:] == State.TREATED).argmax(axis=1) + 1
    packages = [dict(zip(trial.doses, doses, strict=True)) for doses in layout.planned]
    remainder = sim.Remainder(
        periods=rollout.periods - done,
        packages=dict(zip(names, packages, strict=True)),
        starts=dict(zip(names, starts.tolist(), strict=True)),
    )
    now = lago.fit(trial.through("1"), design.model)
    power = sim.final_power(now, remainder, design.goal.direction, trials=INNER_TRIALS, seed=seed)
    test = lago.fit(trial, design.model).tests["arms_adjusted"]
    return power["arms_adjusted"].value, test.p < 0.05 and design.goal.sign * test.statistic > 0


def main(trials: int = 600) -> None:
    for name, file in WORLDS.items():
        design, factors = design_of(file), np.random.default_rng(0).uniform(-0.5, 1.5, trials)
        variants = (scaled(design, factor) for factor in factors)
        stated, true = np.array([stated_and_true(v, seed) for seed, v in enumerate(variants)]).T
        groups = [np.digitize(stated, BINS) == group for group in range(1, len(BINS))]
        cells = [f"{stated[g].mean():.0%} / {true[g].mean():.0%} ({g.sum()})" for g in groups]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
