"""How often the power on the Next stage page comes true, for packages picked from the data.

Run `python scripts/running_power.py [TRIALS]`. Unlike `wedge_power.py`, it draws the patients
itself, and analyses them as a study. The table is in docs/reference/validation.md.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import expit

from lago_app.analysis.model_choice import settled
from lago_app.analysis.next_stage import schedule
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import Study
from lago_app.schema import study as s
from lago_app.tables import table_of

BINS = (0, 0.2, 0.5, 0.8, 1.0001)
CENTERS, PERIODS, DONE = 24, 7, 4
DOSES = ["a", "b", "c"]
NAMES = np.array([f"C{number:02}" for number in range(CENTERS)])
STARTS = 2 + np.arange(CENTERS) // 4


def settings(explore: float) -> s.Settings:
    starts = dict(zip(NAMES[STARTS > DONE].tolist(), STARTS[STARTS > DONE].tolist(), strict=True))
    return s.Settings(
        format=1,
        data=s.Data(center="center", period="period", arm="arm", control="False"),
        outcome=s.Outcome("events", kind="binary", size="patients"),
        model=s.StudyModel(recommended=True),
        components=tuple(s.StudyComponent(name, (0, 4), (0, 100)) for name in DOSES),
        goal=s.StudyGoal(target=0.5),
        next_stage=s.NextStage(periods=PERIODS, starts=starts, explore=explore),
    )


def stated_and_true(explore: float, seed: int) -> tuple[float, bool]:
    rng = np.random.default_rng(seed)
    effects, levels = rng.normal(0.04, 0.05, len(DOSES)), rng.normal(-0.6, 0.4, CENTERS)
    sizes = rng.integers(20, 100, CENTERS)

    def rows(periods: range, packages: np.ndarray) -> pd.DataFrame:
        center, period = np.tile(np.arange(CENTERS), len(periods)), np.repeat(periods, CENTERS)
        on = period >= STARTS[center]
        doses = packages[center] * on[:, None]
        eta = levels[center] + 0.05 * period + doses @ effects + rng.normal(0, 0.1, len(center))
        table = {"center": NAMES[center], "period": period, "arm": on.astype(str)}
        table |= {"patients": sizes[center], "events": rng.binomial(sizes[center], expit(eta))}
        return pd.DataFrame(table | dict(zip(DOSES, doses.T, strict=True)))

    def analysed(table: pd.DataFrame) -> StudyAnalysis:
        return settled(StudyAnalysis(Study(settings(explore), table_of(table))))

    first = rows(range(1, DONE + 1), rng.uniform(0, 4, (CENTERS, len(DOSES))))
    now = analysed(first)
    packages = np.array([[*now.centers[name].recommendation.package.values()] for name in NAMES])
    end = analysed(pd.concat([first, rows(range(DONE + 1, PERIODS + 1), packages)]))
    test = end.fitted.fit.tests["arms_adjusted"]
    assert now.planned_power is not None
    return now.planned_power, test.p < 0.05 and test.statistic > 0


def main(trials: int = 500) -> None:
    schedule.MOST_TRIALS = schedule.LEAST_TRIALS
    for explore in (0, 0.4):
        stated, true = np.array([stated_and_true(explore, seed) for seed in range(trials)]).T
        groups = [np.digitize(stated, BINS) == group for group in range(1, len(BINS))]
        cells = [f"{stated[g].mean():.0%} / {true[g].mean():.0%} ({g.sum()})" for g in groups]
        print(f"| `explore = {explore}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
