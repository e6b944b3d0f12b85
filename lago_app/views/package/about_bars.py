"""The words in and under the picture of a package."""

import math

from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers


def doses(analysis: StudyAnalysis) -> list[str]:
    """Each dose, with the most that can be given."""
    best, found = analysis.decision.planned, []
    assert best
    for own, c in zip(analysis.settings.components, analysis.decision.components, strict=True):
        dose = say.dose_text(own, best.package[c.name])
        found.append(dose if own.is_switch else f"{dose} of {say.dose_text(own, c.upper)}")
    return found


def value_heading(analysis: StudyAnalysis) -> str:
    gain = "Points" if analysis.settings.outcome.is_share else _gain(analysis).capitalize()
    return f"{gain} per {Numbers.of(analysis).money(_sum(analysis))}"


def values(analysis: StudyAnalysis) -> list[tuple[str, str]]:
    """Each component's value for money: its figure alone, and with its interval."""
    decision, money, found = analysis.decision, _sum(analysis), []
    largest = max((abs(value.gain.estimate) for value in decision.values if value), default=0)
    money *= 100**analysis.settings.outcome.is_share
    decimals = say.decimals_for(largest * money, 2)
    for c, value in zip(decision.components, decision.values, strict=True):
        if value is None:
            found.append(
                ("fixed", "Its dose is fixed")
                if c.upper == c.lower
                else ("free", "More of it costs no more")
            )
            continue
        size, low, high = (say.fixed(gain * money, decimals) for gain in value.gain)
        found.append((size, f"{size} ({say.level(decision.level)} interval {low} to {high})"))
    return found


def caption(analysis: StudyAnalysis) -> str:
    money = Numbers.of(analysis).money(_sum(analysis))
    which = "This is the package that was chosen to be sure. " * analysis.decision.plans_sure
    return (
        f"{which}On the right is the forecast {_gain(analysis)} in "
        f"{analysis.settings.outcome.title} for each {money} spent, with its "
        f"{say.level(analysis.decision.level)} interval. "
        "The line marks zero. Where intervals overlap, other data could favour another mix."
    )


def _gain(analysis: StudyAnalysis) -> str:
    return "rise" if analysis.decision.direction == "at-least" else "fall"


def _sum(analysis: StudyAnalysis) -> float:
    """A round sum that can really be spent on a component. No slider changes it."""
    most = max(
        abs(sum(a * (c.bounds[1] ** n - c.bounds[0] ** n) for n, a in enumerate(c.cost)))
        for c in analysis.settings.components
    )
    return 10.0 ** math.floor(math.log10(most / 2)) if most else 1.0
