"""What does the answer rest on, and how could the next stage settle that?"""

from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Section, View
from lago_app.views.numbers import Numbers
from lago_app.views.table import Column, Figure, Row, Table
from lago_core.forecast.assumptions import Assumption
from lago_core.packages.whatif.resting import Supposed

TITLE = "What this rests on"
WORDS = {
    "straight": "each further {unit} adds as much as the last",
    "less": "each further {unit} adds less",
    "slow": "a small dose of {title} does little",
    "goes-on": "going beyond {most}, the most tried, still adds much",
    "stops": "going beyond {most}, the most tried, adds little",
    "as-given": "the effect of {title} comes at once, and stays the same",
    "late": "the effect of {title} starts a {period} late",
    "adds-up": "the effect of {title} adds up from {period} to {period}",
    "wears-off": "the effect of {title} wears off",
    "jump": "part of the gain comes from starting at all",
    "no-jump": "starting at all adds nothing: the gain is the doses'",
    "steady": "a package works as well at the start as later",
    "builds": "the effect builds up after a center starts",
    "fades": "the effect fades after a center starts",
    "apart": "each component works regardless of the others",
    "strengthen": "the components need each other",
    "replace": "the components partly replace each other",
}
OVER_TIME = {
    "time": "follow the centers for longer, and measure from their first {period}",
    "memory": "start or stop {title} in some centers, keep their other doses as they are, and "
    "measure in every {period}",
}
# With a smaller share of the draws, a cost moves by a quarter or more from seed to seed.
ROUGH = 0.15


def section(analysis: StudyAnalysis) -> Section:
    return Section(TITLE, _answer(analysis))


def _answer(analysis: StudyAnalysis) -> View:
    decision = analysis.decision
    if decision.recommendation is None or not decision.response.from_trial:
        return
    if not decision.response.learns_form:
        yield (
            "The model's form is taken as known: each dose's effect has the shape that was fitted "
            "and comes at once, and starting at all adds nothing. No chance or interval here "
            "allows for that being wrong."
        )
    elif found := decision.resting_on:
        note = (
            "Each row is the answer among the forecast's draws in which that is true. Assumptions "
            "go together, so rows overlap. Chances are to the nearest 5%."
            + " A rough answer rests on few draws."
            * any(s.assumption.after < ROUGH for s in found)
        )
        yield Table("Assumptions that change the answer", [_row(analysis, s) for s in found], note)
        yield _settle(analysis, found[0].assumption)
    else:
        yield (
            "No one assumption that the data leave likely changes the answer much, whether on the "
            "doses' shapes, on starting at all, on time, or on how components work together."
        )


def in_words(analysis: StudyAnalysis, assumption: Assumption, words: str = "") -> str:
    numbers = Numbers.of(analysis)
    parts = {"period": numbers.timing.noun or "period"}
    if assumption.component:
        own = numbers.component(assumption.component)
        parts |= {"title": own.title, "unit": say.one_unit(own)}
        parts["most"] = say.amount(own, assumption.most)
    return (words or WORDS[assumption.answer]).format(**parts)


def _row(analysis: StudyAnalysis, supposed: Supposed) -> Row:
    numbers, own, answer = Numbers.of(analysis), supposed.assumption, supposed.answer
    offer = "roughly " * (own.after < ROUGH) + numbers.offer(answer.package, answer.cost)
    best = analysis.decision.recommendation
    assert best
    offer = "the same package" if answer.package == best.package else offer
    if answer.status != "optimal":
        offer = f"out of reach. Instead: {offer}"
    elif best.status != "optimal":
        offer = f"within reach: {offer}"
    today = Figure(supposed.mean, numbers.outcome(supposed.mean))
    if (problem := analysis.decision.any_problem).goal.is_relative(problem.response):
        today = Figure(supposed.gain, f"a change of {numbers.change(supposed.gain)}")
    return {
        "Suppose that": say.capital(in_words(analysis, own)),
        "The answer then": say.capital(offer),
        Column("Today's package would give"): today,
        Column("Chance before the data", _chance): own.before,
        Column("Chance now", _chance): own.after,
    }


def _chance(share: float) -> str:
    return say.percent(min(max(round(20 * share), 1), 19) / 20)


def _settle(analysis: StudyAnalysis, assumption: Assumption) -> str:
    start, numbers = "To settle the first of these, the next stage should", Numbers.of(analysis)
    if words := OVER_TIME.get(assumption.question):
        return f"{start} {in_words(analysis, assumption, words)}."
    if (found := analysis.decision.settling) is None:
        return ""
    names = analysis.decision.any_problem.surface.components
    one, other = (numbers.package(dict(zip(names, own, strict=True))) for own in found.packages)
    if assumption.component and len(names) > 1:
        own, doses = numbers.component(assumption.component), found.packages.T
        one, other = (
            f"{say.amount(own, dose)} {numbers.timing.when(own)}".strip()
            for dose in doses[names.index(own.column)]
        )
        other += ", with the rest as in today's package"
    return (
        f"{start} give some centers {one}, and others {other}. Expect a difference of "
        f"{numbers.change(found.if_so)} if it is true, and {numbers.change(found.if_not)} if not."
    )
