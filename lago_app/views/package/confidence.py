"""Which packages reach the goal, and how sure is that?"""

from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Caption, Paragraph, View
from lago_app.views.marks import CALLED
from lago_app.views.numbers import Numbers
from lago_app.views.package import answers, compare, maps
from lago_core import ConfidenceSet, Prediction


def examined(analysis: StudyAnalysis, package: Prediction) -> View:
    """A package that was clicked. Nothing here is about any other."""
    yield compare.cost(analysis, package)
    if (best := analysis.decision.recommendation) and best.package == package.package:
        return  # The answer itself follows.
    yield from answers.doubts(analysis, package)
    yield Paragraph(answers.outcome(analysis, package), standing(analysis, package))


def standing(analysis: StudyAnalysis, package: Prediction, subject: str = "It") -> str:
    """Its band, and whether it is in the confidence set."""
    numbers, problem = Numbers.of(analysis), analysis.decision.any_problem
    if problem.response.known:
        return ""
    place = "in" if problem.in_set(doses_of(package)) else "outside"
    said = f"{subject} is {place} the confidence set"
    if problem.response.exact:
        said += (
            f", which goes by its plain estimate of {numbers.outcome(package.mean)} "
            f"({numbers.between(package.interval)})"
        )
    band = "Its band, a wider interval that holds for all packages at once, is"
    return f"{said}. {band} {numbers.between(package.band)}."


def the_set(analysis: StudyAnalysis) -> View:
    found, best = analysis.decision.confidence_set, analysis.decision.recommendation
    if found is None or best is None:
        return
    yield _size(analysis, found)
    yield standing(analysis, best, f"The {CALLED[best.status].lower()} package")
    whose = "its estimate's" if analysis.decision.response.exact else "its"
    yield Caption(
        f"A package is in the set when {whose} interval contains",
        "one of the goals, and it clearly misses none."
        if analysis.settings.also
        else "the goal. Packages that clearly overshoot the goal are outside it, as are those that "
        "clearly fall short.",
        "So are those that are not allowed." * analysis.decision.any_problem.menu.has_rules,
    )


def chances(analysis: StudyAnalysis) -> View:
    """The map, for paper. One component's curve stands with the answer already."""
    decision = analysis.decision
    if decision.confidence_set and sum(c.upper > c.lower for c in decision.components) > 1:
        yield maps.picture(analysis, "mean" if decision.out_of_reach else "chance", plain=False)


def _size(analysis: StudyAnalysis, found: ConfidenceSet) -> str:
    money, span = Numbers.of(analysis).money, Numbers.of(analysis).timing.span
    name = f"The {say.level(analysis.decision.level)} confidence set"
    basis = " (estimated from a sample of the grid)" if found.sampled else ""
    if found.cost_quartiles is None:
        stepped = any(c.step for c in analysis.settings.components)
        where = (
            "in whole steps" if stepped and not analysis.settings.confidence.grid else "on the grid"
        )
        best = analysis.decision.recommendation
        side = (
            "is clearly above or below" if best and best.status == "optimal" else "clearly misses"
        )
        return f"{name} is empty{basis}: every package {where} {side} the goal."
    low, middle, high = map(money, found.cost_quartiles)
    size = say.percent(found.share, 1)
    size = (
        f"about {size} of all"
        if found.sampled
        else f"{found.points:,} of {found.grid_points:,} ({size})"
    )
    return (
        f"{name} holds {size} packages{basis}: those that cannot be told apart from the goal. "
        f"The middle half of them cost {low} to {high}{span} (median {middle})."
    )
