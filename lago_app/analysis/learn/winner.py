"""Why the winner disappoints: trials in which every component is equally good."""

from dataclasses import dataclass

import numpy as np

import lago_core as lago

TRIALS, CLINICS = 200, 40
BASELINE, EFFECT, SD, GOAL = 50, 2, 5, 55


@dataclass(frozen=True)
class Winner:
    """One trial's estimated effects, its cheapest package, and what became of that."""

    effects: list[float]
    doses: list[float]
    predicted: float
    expected: float
    chance: float
    true: float


def winners(components: int) -> list[Winner]:
    rng, found = np.random.default_rng(1), []
    offer = [lago.Component(f"x{n}", bounds=(0, 6), cost=(0, 100)) for n in range(components)]
    for _ in range(TRIALS // 2):
        doses = rng.integers(0, 4, (CLINICS, components))
        doses[: CLINICS // 4] = 0
        luck = rng.normal(0, SD, CLINICS)
        # Each trial has a twin with the opposite luck, which steadies the averages.
        for scores in BASELINE + EFFECT * doses.sum(axis=1) + np.array([luck, -luck]):
            columns = {c.name: dose for c, dose in zip(offer, doses.T, strict=True)}
            trial = lago.Trial.from_columns(
                columns | {"score": scores}, outcome="score", components=list(columns)
            )
            surface = lago.fit(trial, lago.Model(variance="model")).surface()
            problem = lago.Problem(surface, offer, lago.Goal(target=GOAL))
            best = lago.recommend(problem)
            honest, bought = lago.picked(problem, best), list(best.package.values())
            true = BASELINE + EFFECT * sum(bought)
            effects = surface.effects[1:].tolist()
            found.append(Winner(effects, bought, best.mean, honest.mean, honest.chance, true))
    return found


def averages(found: list[Winner]) -> dict[str, float]:
    names = ("predicted", "expected", "chance", "true")
    means = {name: float(np.mean([getattr(w, name) for w in found])) for name in names}
    return {"reached": float(np.mean([w.true >= GOAL for w in found])), **means}
