"""The power of the test of the arms, beside the formula's: `python -m scripts.randomised_power`."""

from dataclasses import replace

from lago_core import simulation as sim
from tests.simulation.published import OTHERS, PUBLISHED

TRIALS = 10_000


def rejections(design):
    return sim.summarise(design, sim.simulate(design, TRIALS)).rejection["arms_adjusted"].value


if __name__ == "__main__":
    print("| Design | Published | Formula | Center effects | Randomised | Its type I error |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (design, published) in (PUBLISHED | {n: (d, 0) for n, d in OTHERS.items()}).items():
        plain = replace(design, analysis=replace(design.analysis, randomized=False))
        cells = [
            f"{published:.1%}" * bool(published),
            f"{sim.formula_power(design):.1%}",
            *(f"{rejections(version):.0%}" for version in (plain, design)),
            f"{rejections(sim.without_effect(design)):.1%}",
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
