"""The rest of a stepped wedge: who starts when, and the power of the final test.

The simulator is imported only for a wedge, since that takes a twentieth of a short command.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lago_app.analysis.failure import Failure
from lago_app.analysis.package.decision import Decision
from lago_app.schema.study import NextStage
from lago_core import Fit, LagoError, Model
from lago_core.errors import listed, suggestion
from lago_core.trial.progress import Progress

if TYPE_CHECKING:
    from lago_core.simulation import Figure, Remainder

DEFAULT_SEED = 1
PARALLEL_KEYS = ("centers", "patients_per_center", "power")
MOST_TRIALS, LEAST_TRIALS = 1000, 100
# So many entries of a design matrix are refitted in a few seconds.
USUAL_WORK = 10_000_000
MOST_WORK = 5 * USUAL_WORK


@dataclass(frozen=True)
class Schedule:
    """Periods are counted from the trial's first, and `done` of them are in the data.

    starts: for each center that has yet to give data under a package, and is to get one.
    control: the waiting centers that are to get none. late: those whose start has passed.
    """

    done: int
    periods: int
    transition: int
    starts: dict[str, int]
    control: tuple[str, ...]
    late: tuple[str, ...]

    @property
    def ahead(self) -> int:
        return self.periods - self.done


def seed_of(wanted: NextStage) -> int:
    return DEFAULT_SEED if wanted.seed is None else wanted.seed


def is_over(wanted: NextStage, schedule: Schedule | None) -> bool:
    """Whether the data hold all the periods of a stepped wedge."""
    return wanted.periods is not None and schedule is None


def schedule_of(wanted: NextStage, progress: Progress | None, known: set[str]) -> Schedule | None:
    """None if there is no schedule, or the data hold all of its periods.

    `known` names the centers in the data and those that are to join.
    """
    if wanted.periods is None:
        if wanted.starts or wanted.transition:
            raise LagoError("A stepped wedge's starts need its length. Give periods, in all.")
        return None
    if progress is None:
        raise LagoError(
            "A stepped wedge is laid out by center and period. Name both columns, or leave "
            "periods out of the next stage's plan."
        )
    if clash := [key for key in PARALLEL_KEYS if getattr(wanted, key) is not None]:
        raise LagoError(
            f"The next stage has periods, for a stepped wedge, and also {listed(clash)}, for a "
            "parallel trial. Leave one or the other out."
        )
    from lago_core.simulation.limits import MAX_PERIODS, require_count

    done, transition = len(progress.periods), wanted.transition or 0
    if wanted.periods < 1 or wanted.periods > done + MAX_PERIODS:
        raise LagoError(
            f"The trial is to have {wanted.periods:,} periods. Count the {done:,} so far and those "
            f"to come, which can be at most {MAX_PERIODS}."
        )
    require_count("transition", transition, 0, wanted.periods - 1)
    if wanted.periods <= done:
        return None
    _check_starts(wanted, known)
    waiting = [name for name in progress.waiting if name not in wanted.left_out]
    starts = {name: wanted.starts[name] for name in waiting if name in wanted.starts}
    late = tuple(name for name, start in starts.items() if start + transition <= done)
    joining = (center.name for center in wanted.new_centers)
    starts |= {name: max(wanted.starts.get(name, 0), done + 1) for name in joining}
    control = tuple(name for name in waiting if name not in starts)
    starts |= dict.fromkeys(late, done + 1)
    return Schedule(done, wanted.periods, transition, starts, control, late)


def _check_starts(wanted: NextStage, known: set[str]) -> None:
    for name, start in wanted.starts.items():
        if name not in known:
            advice = suggestion(name, sorted(known))
            raise LagoError(f"'{name}' is to start, but there is no such center. {advice}")
        if not 1 <= start <= (wanted.periods or 0):
            raise LagoError(
                f"'{name}' is to start in period {start}, but the trial has periods 1 to "
                f"{wanted.periods}. Choose one of them, or lengthen the trial."
            )


@dataclass(frozen=True)
class FinalPower:
    """The chance that the final `test` succeeds, from so many simulated `trials`."""

    test: str
    power: Figure
    trials: int


class FinalPowers:
    """Simulates the rest of one fitted trial. The latest results outlive a change of settings."""

    KEPT = 8

    def __init__(self, fit: Fit, final: Model) -> None:
        self.fit, self.final = fit, final
        self._found: dict[str, FinalPower | Failure] = {}

    def of(
        self, decision: Decision, remainder: Remainder, recommended: bool
    ) -> FinalPower | Failure:
        """The forecast, or why there is none. A `recommended` model is chosen anew at the end."""
        test = decision.direction, decision.level, seed_of(decision.settings.next_stage)
        if (key := repr((remainder, test, recommended))) not in self._found:
            latest = dict(list(self._found.items())[1 - self.KEPT :])
            self._found = latest | {key: self._simulated(remainder, *test, recommended)}
        return self._found[key]

    def _simulated(
        self, remainder: Remainder, direction: str, level: float, seed: int, recommended: bool
    ) -> FinalPower | Failure:
        from lago_core.simulation import final_power

        trial = self.fit.trial
        assert trial.time
        cells = len(trial.size) * (1 + remainder.periods / len(trial.time.levels))
        work = cells * (len(self.fit.terms.columns) + remainder.periods)
        if work * LEAST_TRIALS > MOST_WORK:
            return Failure(
                "The table has too many distinct rows to simulate. Leave out the covariates and "
                "weights of single patients, or plan the power on the Design a trial page."
            )
        trials = min(max(int(round(USUAL_WORK / work, -2)), LEAST_TRIALS), MOST_TRIALS)
        try:
            found = final_power(
                self.fit, remainder, direction, level, trials, seed, self.final, recommended
            )
        except LagoError as error:
            return Failure(str(error))
        return FinalPower(*next(iter(found.items())), trials)


def remainder_of(
    decision: Decision, schedule: Schedule, packages: Mapping[str, Mapping[str, float]]
) -> Remainder:
    """New centers are not in it, since the data say nothing of their size."""
    from lago_core.simulation import Remainder

    assert decision.fit.trial.center
    seen = set(decision.fit.trial.center.levels)
    packages = {name: package for name, package in packages.items() if name in seen}
    return Remainder(
        periods=schedule.ahead,
        packages=packages,
        starts={n: start - schedule.done for n, start in schedule.starts.items() if n in packages},
        transition=schedule.transition,
        left_out=tuple(n for n in decision.settings.next_stage.left_out if n in seen),
    )
