"""Whether the chances that a trial's final analysis states come true."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lago_core.forecast.learnt import memories
from lago_core.packages.problem import Prediction, Problem
from lago_core.packages.recommendation import recommend, sure
from lago_core.simulation import figures
from lago_core.simulation.design import Design
from lago_core.simulation.figures import Figure
from lago_core.simulation.running import prepared_batches

# Each takes tens of milliseconds. So many leave a share near 90% with an error of two points.
USUAL_TRIALS = 200


class Verdict(NamedTuple):
    """One trial's statements beside the truth. The `sure_` are NaN if no package was sure.

    noticed: where the forecast looks for memories, whether it found one in each component.
    """

    covers: bool
    chance: float
    reaches: bool
    sure_reaches: float
    sure_cost: float
    noticed: dict[str, bool]


@dataclass(frozen=True)
class Chances:
    """Over the `trials` that were fitted and ran to their end.

    interval_coverage: of the recommended package's true mean, by the interval of `picked`.
    stated_chance: the average chance that `picked` gives it; reaches_goal: how often it does.
    sure_found: the share in which some package is sure enough. Among those, sure_reaches_goal is
        how often that package truly does, and sure_cost is its average cost.
    noticed: by component, the share in which the averaged forecast says that its doses wear off,
        carry over or act late. Empty under the fitted forecast, or if doses are not logged.
    """

    trials: int
    interval_coverage: Figure
    stated_chance: Figure
    reaches_goal: Figure
    sure_found: Figure
    sure_reaches_goal: Figure
    sure_cost: Figure
    noticed: dict[str, Figure] = field(default_factory=dict)

    @classmethod
    def of(cls, verdicts: Sequence[Verdict | None]) -> "Chances":
        known = [*filter(None, verdicts)]
        table = np.array([own[:-1] for own in known], float).reshape(-1, len(Verdict._fields) - 1)
        covers, chance, reaches, sure_reaches, sure_cost = table.T
        found = ~np.isnan(sure_cost)
        return cls(
            trials=len(table),
            interval_coverage=figures.share(covers == 1),
            stated_chance=figures.mean(chance),
            reaches_goal=figures.share(reaches == 1),
            sure_found=figures.share(found),
            sure_reaches_goal=figures.share(sure_reaches[found] == 1),
            sure_cost=figures.mean(sure_cost[found]),
            noticed={
                name: figures.share(np.array([own.noticed[name] for own in known]))
                for name in (known[0].noticed if known else ())
            },
        )


def chances(
    design: Design, trials: int = USUAL_TRIALS, seed: int = 1, averaged: bool = False
) -> Chances:
    """Judge `picked` and `sure` on the first trials that `simulate` runs with this seed.

    With `averaged`, the final analysis has that forecast, whichever one ran the trial.
    """
    return Chances.of([*verdicts(design, trials, seed, averaged=averaged)])


def verdicts(
    design: Design, trials: int, seed: int, done: int = 0, averaged: bool = False
) -> Iterator[Verdict | None]:
    """One for each trial after the first `done`; None for one that failed or stopped."""
    # A final recommendation never shrinks: that rule is for between stages.
    goal = replace(design.goal, unreachable="best")
    for start, batch in prepared_batches(design, trials, seed, done):
        result = batch.run()
        for row in range(max(done - start, 0), len(result)):
            if not result.fitted[row] or result.stopped[row]:
                yield None
                continue
            problem = batch.interims[-1].problem_of(row, goal)
            yield _verdict(design, _averaged(problem) if averaged else problem)


def _averaged(problem: Problem) -> Problem:
    fit, profile = problem.surface.profile.fit, problem.surface.profile
    fit = replace(fit, model=replace(fit.model, forecast="averaged"))
    return replace(problem, surface=fit.surface(profile.covariates))


def _verdict(design: Design, problem: Problem) -> Verdict:
    def true_mean(package: Prediction) -> float:
        return float(design.true_mean(np.array([*package.package.values()])))

    best, safe = recommend(problem), sure(problem, design.analysis.assurance)
    stated, goal, looks = best.picked, design.goal, design.timing and problem.response.learns_form
    found = memories(problem.surface.profile.fit) if looks else {}
    return Verdict(
        covers=stated.interval[0] <= true_mean(best) <= stated.interval[1],
        chance=stated.chance,
        reaches=goal.sign * (true_mean(best) - design.target) >= 0,
        sure_reaches=goal.sign * (true_mean(safe) - design.target) >= 0 if safe else np.nan,
        sure_cost=safe.cost if safe else np.nan,
        noticed={name: name in found for name in design.given if looks},
    )
