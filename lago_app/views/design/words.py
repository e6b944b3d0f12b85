"""What every view of a design shares: its names, its truth in words, and simulated figures."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from lago_app.analysis.design.building import Planned
from lago_app.analysis.design.runs import Progress
from lago_app.analysis.design.studies import settings_of
from lago_app.analysis.learn.game import Game
from lago_app.schema.design import DesignFile, PlannedComponent
from lago_app.views.design.notices import TEST_NAMES
from lago_app.views.numbers import (
    Numbers,
    Timing,
    counted,
    decimals_for,
    fixed,
    level,
    significant,
)
from lago_app.views.table import Column
from lago_core.arrays import Floats
from lago_core.errors import listed
from lago_core.forecast.memories import Memory
from lago_core.lazy import lazy
from lago_core.simulation import Design, Figure, Truth
from lago_core.trial.memory import EACH_PERIOD, IN_TOTAL, ONCE

KIND_NAMES = {"lago": "LAGO", "factorial": "Factorial", "most": "MOST"}
ABSENT = "–"
WAYS = {ONCE: "once", IN_TOTAL: "once", EACH_PERIOD: "in each period"}


def share(figure: Figure) -> str:
    if not figure.known:
        return ABSENT
    if not figure.error:
        return f"{figure.value:.0%}"
    return f"{figure.value:.1%} ± {100 * figure.error:.{1 if figure.error >= 5e-4 else 2}f}"


def estimate(figure: Figure) -> str:
    """Rounded to the second digit of its error."""
    if not figure.known:
        return ABSENT
    if not figure.error > 1e-7 * abs(figure.value):
        return significant(figure.value, 4)
    decimals = decimals_for(figure.error, 2)
    return f"{fixed(figure.value, decimals)} ± {fixed(figure.error, decimals)}"


def simulated(heading: str, show: Callable[[Figure], str] = estimate, key: str = "") -> Column:
    """A column of figures, each with its Monte Carlo error."""
    return Column(heading, show, ("", "error"), key)


def applying(phrases: Mapping[str, object]) -> list[str]:
    return [phrase for phrase, applies in phrases.items() if applies]


def tests_of(design: Design) -> list[str]:
    """The tests that the design allows, the preferred one first."""
    return [test for test in TEST_NAMES if test == "components" or design.controlled]


def size(design: Design) -> str:
    length = f"and {counted(len(design.stages), 'stage')}"
    if design.rollout:
        length = f"over {design.rollout.periods} periods"
    return f"{counted(design.people, 'patient')} in {counted(design.centers, 'center')} {length}"


def under_way(now: Progress) -> str:
    design = now.design
    which = f"Simulation {now.number} of {now.of}" if now.of else KIND_NAMES[design.kind]
    about = f"{which}, {size(design)}" + ", no effect" * (not design.truth.has_effect)
    return f"{about}: {now.done:,} of {now.trials:,} trials"


@dataclass(frozen=True)
class Words:
    """Describes the design of this file, and those made from it with the same truth."""

    file: DesignFile
    design: Design

    @classmethod
    def of(cls, planned: Planned | Game) -> "Words":
        return cls(planned.file, planned.design)

    @lazy
    def numbers(self) -> Numbers:
        design = self.design
        timing = Timing(design.menu.horizon, "period" if design.rollout else "stage")
        return Numbers(
            settings_of(self.file, design.given), self.file.outcome.sd or 0.5, None, timing
        )

    @property
    def outcome(self) -> str:
        return self.file.outcome.label or "outcome"

    @property
    def test(self) -> str:
        """The test to lead with: the file's, if the design allows it."""
        tests, chosen = tests_of(self.design), self.file.simulation.test
        return chosen if chosen in tests else tests[0]

    def baseline(self, first: bool) -> str:
        """The true mean without intervention, in the first period or the last."""
        truth, last = self.design.truth, self.design.baseline
        mean = truth.curve.inverse(np.asarray(truth.baseline_eta, float)) if first else last
        return self.numbers.outcome(float(mean), trim=True)

    def overall(self) -> str:
        """Where the mean over all centers is clearly not that of the middle one."""
        if not is_skewed(truth := self.design.truth):
            return ""
        return (
            "That is the middle center's: since centers differ, all control patients together "
            f"start with {self.numbers.outcome(truth.overall_baseline)}."
        )

    def package(self, doses: Floats) -> str:
        names = self.design.terms.components
        return self.numbers.package(dict(zip(names, doses.tolist(), strict=True)))

    @property
    def span(self) -> str:
        """For how long a package's cost is."""
        return self.numbers.timing.span.strip()

    @property
    def costs(self) -> str:
        return f"A package's cost is that of one center {self.span}."

    def lasting(self) -> list[str]:
        """For each component, how it is given and how long it truly acts."""
        design = self.design
        return [
            f"A dose of {self.numbers.term(name)} is given {WAYS[way]}, and "
            f"{_lasts(design.memories.get(name), way)}."
            for name, way in design.given.items()
            if design.timing
        ]

    def truth(self, whole: bool = True) -> str:
        """With the cheapest package in `whole` doses, or exactly."""
        design, numbers = self.design, self.numbers
        first, last = self.baseline(first=True), self.baseline(first=False)
        course = f"is {last}" if first == last else f"drifts from {first} to {last}"
        start = (
            f"Without intervention the mean {self.outcome} {course}. {self.overall()}".strip() + " "
        )
        goal = f"the goal of {numbers.outcome(design.target, trim=True)}"
        goal += f" in period {design.menu.horizon:,}" * bool(design.timing)
        if design.jump_suffices:
            return f"{start}Any package at all truly reaches {goal}."
        if design.goal.sign * (design.baseline - design.target) >= 0:
            side = design.goal.direction.replace("-", " ")
            return (
                f"{start}That is {side} {numbers.outcome(design.target, trim=True)} already, so "
                "the goal needs no package. Check the goal, and its direction."
            )
        if (best := design.whole_optimum if whole else design.optimum) is None:
            return f"{start}No package within the bounds truly reaches {goal}."
        cost = numbers.cost(float(design.menu.cost(best)), " a center")
        return (
            f"{start}The cheapest package that truly reaches {goal} is "
            f"{self.package(best)}, at {cost}."
        )


def _lasts(memory: Memory | None, way: str) -> str:
    if memory is None:
        return "acts in that period alone" if way == EACH_PERIOD else "stays"
    parts, keeps = [], memory.keeps
    if memory.delay:
        parts.append(f"starts to act {counted(memory.delay, 'period')} later")
    left = f"{level(keeps)} is left a period later"
    if way != EACH_PERIOD and keeps < 1:
        half = max(round(np.log(0.5) / np.log(keeps or 1e-9)), 1)
        parts.append(f"wears off: {left}" + f", and about half after {half:,}" * (half > 1))
    elif way == EACH_PERIOD and keeps:
        parts.append("adds up from period to period" if keeps == 1 else f"carries over: {left}")
    return listed(parts)


def when_typed(component: PlannedComponent) -> str:
    """For a dose whose effect changes with time, when it has the one that is typed."""
    if (component.given or EACH_PERIOD) == EACH_PERIOD:
        return " by the end" * bool(component.keeps)
    return " at first" * (component.keeps not in (None, 1))


def is_skewed(truth: Truth) -> bool:
    """Whether all centers together have a tenth more than the middle one of the rarer outcome."""
    middle = float(truth.curve.inverse(np.asarray(truth.baseline_eta, float)))
    room = min(middle - truth.limits[0], truth.limits[1] - middle)
    return abs(truth.overall_baseline - middle) > 0.1 * room
