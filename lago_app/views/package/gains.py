"""What does a package add to having none, and at what cost for each gain?"""

from dataclasses import dataclass

from lago_app.analysis.study import StudyAnalysis
from lago_app.rounding import short
from lago_app.schema.shared import readable
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers
from lago_core import Prediction, outcome_by_period


@dataclass(frozen=True)
class Words:
    """A gain is a difference in the outcome, summed over patients and periods."""

    numbers: Numbers

    @property
    def unit(self) -> str:
        settings = self.numbers.settings
        outcome, lower = settings.outcome, settings.goal.direction == "at-most"
        name = readable(outcome.column or "outcome")
        if outcome.kind == "continuous":
            return f"units {'less' if lower else 'more'} of {name}, summed over patients"
        events = (
            f"patients counted as '{outcome.event or name}'" if outcome.kind == "binary" else name
        )
        return f"{'fewer' if lower else 'more'} {events}"

    def size(self, gain: float) -> str:
        return say.significant(short(gain, 3 if abs(gain) >= 100 else 2))

    def of(self, gain: float) -> str:
        return f"{self.size(gain)} {self.unit}"

    def each(self, cost: float) -> str:
        return f"{self.numbers.money(short(cost, 3))} each"


def over_none(analysis: StudyAnalysis, package: Prediction) -> str:
    """Where a center's size is not known, the cost is for each point of the outcome."""
    numbers, problem = Numbers.of(analysis), analysis.decision.any_problem
    course = outcome_by_period(problem, package.package)
    none = analysis.decision.baseline if problem.response.known else course.untreated
    gain = problem.goal.sign * (package.picked.mean - none)
    start = f"With no package, expect {numbers.outcome(none)}"
    if gain <= 0 or package.cost <= 0 or not any(package.package.values()):
        return f"{start}."
    start += f", so the gain is {numbers.change(gain)}"
    if not (volume := analysis.volume):
        each = numbers.money(short(package.cost / gain / 100**numbers.is_share, 3))
        return f"{start}, at {each} a center for each {'point' if numbers.is_share else 'unit'}."
    total = problem.goal.sign * volume * (course.mean - course.untreated).sum()
    what = Words(numbers)
    if total <= 0:
        return f"{start}."
    return (
        f"{start}. In a center{numbers.timing.span}, that is about {what.of(total)}, "
        f"at {what.each(package.cost / total)}."
    )
