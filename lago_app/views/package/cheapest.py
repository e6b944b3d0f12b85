"""What should we buy? The one answer that every page, the report and the terminal show."""

from lago_app.analysis.study import StudyAnalysis
from lago_app.views import stated
from lago_app.views.blocks import Caption, Lead, Paragraph, Picture, View
from lago_app.views.package import about_rules, answers, bars, gains, maps, reach


def answer(analysis: StudyAnalysis) -> View:
    """The package that the study goes on with comes first."""
    planned = analysis.decision.planned if analysis.decision.plans_sure else None
    if planned:
        yield Lead(answers.plan(analysis))
        yield answers.outcome(analysis, planned)
    yield from recommendation(analysis, Paragraph if planned else Lead)
    yield from drivers(analysis)
    yield reach.instead(analysis)
    yield "" if planned else answers.assurance(analysis)


def recommendation(analysis: StudyAnalysis, headline: type[Paragraph] = Lead) -> View:
    """The part of the answer that needs only one search, and so can follow a slider."""
    yield headline(answers.headline(analysis))
    if best := analysis.decision.recommendation:
        yield Paragraph(answers.outcome(analysis, best), answers.goal_origin(analysis))
        yield Caption(stated.rests_on(analysis))


def drivers(analysis: StudyAnalysis) -> View:
    if planned := analysis.decision.planned:
        yield gains.over_none(analysis, planned)
    yield Paragraph(
        reach.spending(analysis),
        about_rules.driving_goal(analysis),
        *about_rules.rule_costs(analysis),
    )


def picture(analysis: StudyAnalysis, shade: str = "", height: int = 300) -> View:
    """Many components are pictured as a package. Two get a map: shaded, or of why it is chosen.

    A map has little to show of a goal that is out of reach, so what money buys takes its place.
    """
    decision = analysis.decision
    if decision.recommendation and bars.suits(analysis):
        yield Picture("The package", lambda: bars.package(analysis), lambda: bars.caption(analysis))
    elif decision.out_of_reach:
        yield from reach.picture(analysis, height)
    elif decision.recommendation and shade:
        shade = "mean" if decision.response.known else shade
        yield maps.picture(analysis, shade, plain=True, height=height)
    elif decision.recommendation:
        why, named = maps.why_cheapest(analysis, decision.slice()), maps.scenario_packages(analysis)
        yield maps.of_costs(analysis, "Why this package", why, height, named=named)


def further_picture(analysis: StudyAnalysis) -> View:
    """What money buys of a goal that is out of reach, where the `picture` is not that already."""
    if bars.suits(analysis):
        yield from reach.picture(analysis)


def basis(analysis: StudyAnalysis) -> View:
    """Whom the answer is for, and its proof. A failed proof has a warning of its own."""
    decision, best = analysis.decision, analysis.decision.recommendation
    yield Caption(
        answers.profile(decision),
        f"Costs are for {about_rules.center(analysis)}." if best else "",
        answers.proof(best) if best and (best.proven or not decision.response.exact) else "",
    )
