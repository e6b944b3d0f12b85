"""The tables on few centers, and on centers of one stage: `python -m scripts.few_centers`."""

from dataclasses import replace

import numpy as np

import lago_core as lago
from lago_core.checks.few_clusters import misses
from tests.core.few import one_stage_each, parallel, wedge, without_effect

LAYOUTS = {
    **{
        f"{a} against {b}": parallel(a, b)
        for a, b in ((2, 10), (2, 20), (3, 20), (5, 40), (10, 10))
    },
    **{f"A wedge of {centers}": wedge(centers, steps) for centers, steps in ((6, 4), (24, 7))},
}
WORLDS = {"Doses at random": {}, "Weak centers get more": {"need": 1}, "A drift": {"drift": 0.1}}


def judged(seed, world):
    data, roles = one_stage_each(seed, **world), {"center": "center", "stage": "stage"}
    trial = lago.Trial.from_columns(data, outcome="y", components=["days", "visits"], **roles)
    for drop in (True, False):
        model = replace(lago.recommended_model(trial), center_effects=True, drop_redundant=drop)
        found = lago.fit(trial, model).coefficients()
        yield found["days"].lower < 0.2 < found["days"].upper, found["visits"].p < 0.05


if __name__ == "__main__":
    for name, doses in LAYOUTS.items():
        fit, alike = without_effect(doses, 10_000, icc=0)
        shares = [misses(fit, 0.95)[0].share, without_effect(doses, 10_000)[1], alike]
        shares.append(without_effect(doses, 10_000, randomized=True)[1])
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)
    for name, world in WORLDS.items():
        shares = np.mean([[*judged(seed, world)] for seed in range(2000)], axis=0).ravel()
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares)} |", flush=True)
