"""Would other data give another choice, and what does more certainty cost?"""

from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Beside, Section, View
from lago_app.views.numbers import Numbers
from lago_app.views.package import answers, bars, maps
from lago_app.views.table import Column, Figure, Table

CLOUD = (
    "Each purple dot is the cheapest package under one version of the truth that fits the data. "
    "Stronger dots came up more often."
)


def answer(analysis: StudyAnalysis) -> View:
    """Needs a goal."""
    decision, sure = analysis.decision, analysis.decision.sure
    price = [answers.assurance(analysis) or answers.headline(analysis)]
    choice: View = [_spread(analysis), "" if bars.suits(analysis) else _purchases(analysis)]
    words = [
        Section("What does more certainty cost?", [*price, *answers.doubts(analysis, sure)]),
        Section("Would other data give another choice?", choice),
    ]
    if bars.suits(analysis):
        yield Beside(words, [_purchases(analysis)])
        return
    named = {f"{say.level(decision.assurance)} sure": doses_of(sure)} if sure else {}
    cloud = decision.draws.packages
    yield Beside(words, [maps.of_costs(analysis, "Optima", CLOUD, 380, named=named, cloud=cloud)])


def _spread(analysis: StudyAnalysis) -> str:
    found, numbers = analysis.decision.draws, Numbers.of(analysis)
    start = f"In {found.count} plausible versions of the truth"
    if not len(found.costs):
        return f"{start}, no package within the bounds ever reaches the goal."
    low, high = found.middle(found.costs)
    between = f"{numbers.money(low)} to {numbers.cost(high)}"
    cost = f"the cheapest package costs {between} nine times out of ten"
    if not found.unreachable:
        return f"{start}, {cost}."
    return (
        f"{start}, the goal is out of reach in {say.percent(found.unreachable)}. "
        f"In the rest, {cost}."
    )


def _purchases(analysis: StudyAnalysis) -> Table:
    """Among the draws that can reach the goal."""
    found = analysis.decision.draws
    ranges = found.middle(found.packages).T.tolist() if len(found.costs) else []
    rows = (
        {
            "Component": Numbers.of(analysis).dose_title(c),
            Column("Bought above its minimum", say.percent): float(bought.mean()),
            Column("Dose, nine times in ten"): Figure(ends, say.dose_range(c, *ends)),
        }
        for c, bought, ends in zip(
            analysis.settings.components, found.bought.T, ranges, strict=False
        )
    )
    return Table("How often each component is bought", rows)
