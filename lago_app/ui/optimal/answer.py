"""The recommendation, and the picture of why it is the cheapest."""

from lago_app.analysis.analysis import Analysis
from lago_app.charts import maps
from lago_app.charts.marks import Marks
from lago_app.charts.package_map import cost_map
from lago_app.ui import display, layout, text
from lago_app.wording import answers, notices


def draw(analysis: Analysis) -> None:
    decision = analysis.decision
    best = decision.recommendation
    if best is None:
        text.info("Set a goal, on the left, to see the cheapest package that reaches it.")
        return
    display.notices(notices.placeholder_notices(analysis))
    text.answer(answers.headline(analysis))
    text.say(answers.outcome(analysis, best), answers.power_goal(analysis))
    view = decision.slice()
    marks = Marks(view.held, named=maps.scenario_packages(analysis))
    display.chart(cost_map(view, analysis.numbers, marks, height=340))
    text.caption(
        maps.why_cheapest(analysis, view),
        maps.held(analysis, view),
        answers.profile(decision),
        (answers.proof(best) if best.proven else ""),
    )


def cautions(analysis: Analysis) -> None:
    found = [n for n in notices.answer_notices(analysis) if n.code != "placeholder"]
    layout.cautions([*found, *notices.tie_notices(analysis)])
    if any(component.bounds_from_data for component in analysis.settings.components):
        text.info("Doses are limited to those tried. Widen them under 'Doses and center', below.")
