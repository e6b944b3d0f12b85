"""Results as tables of text, for pages, the report and the terminal."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from lago_app.analysis.failure import Failure
from lago_app.analysis.package.decision import Decision
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.shared import readable
from lago_app.schema.study import StudyComponent
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers
from lago_app.views.package.about_rules import extra_costs
from lago_app.views.table import Column, Row, Table
from lago_core import Prediction
from lago_core.errors import listed
from lago_core.packages.centers import CHOSEN
from lago_core.packages.dealing import LEARNING
from lago_core.packages.recommendation import UNSURE

CHANCE = Column("Chance of goal", say.chance)

STATUS = {
    "optimal": "Within reach",
    "unreachable": "Out of reach",
    "shrunk": "Out of reach, shrunk",
    LEARNING: "Learning",
    CHOSEN: "Chosen by hand",
    UNSURE: "Not sure, but the surest",
}


def doses_tried(analysis: StudyAnalysis) -> Table:
    numbers = Numbers.of(analysis)
    tried = Column("Doses tried", lambda ends: " to ".join(say.significant(x, 4) for x in ends))
    allowed = Column("Doses allowed", lambda ends: " to ".join(map(say.exact, ends)))
    rows = (
        {
            "Component": numbers.dose_title(c),
            tried: None if analysis.is_what_if else analysis.observed.dose_ranges[c.column],
            allowed: c.bounds,
            "Cost": "Not entered"
            if c.placeholder
            else ", plus ".join([numbers.cost_curve(c.priced_cost), *extra_costs(numbers, c)]),
        }
        for c in analysis.settings.components
    )
    return Table("Doses and costs", rows)


def dose_column(numbers: Numbers, component: StudyComponent) -> Column:
    show = partial(say.dose_text, component)
    return Column(numbers.dose_title(component), show, key=component.column)


def cost_column(numbers: Numbers, heading: str = "Cost") -> Column:
    return Column(heading + numbers.timing.span, numbers.money)


def doses(
    numbers: Numbers, package: Mapping[str, float], to_give: Mapping[str, float] | None = None
) -> dict[Column | str, Any]:
    """A center's row has what is still to give, and then what it counts as having had."""
    components, more = numbers.settings.components, to_give or package
    had = [(c, package[c.column] - more[c.column]) for c in components]
    found: Row = {dose_column(numbers, c): more[c.column] for c in components}
    return found | {"Has already": listed(say.amount(c, dose) for c, dose in had if dose > 0)}


def package(analysis: StudyAnalysis, prediction: Prediction) -> dict[Column | str, Any]:
    """A package's doses, cost and outcome, as the forecast has them."""
    numbers, said, known = Numbers.of(analysis), prediction.picked, analysis.decision.response.known
    return doses(numbers, prediction.package, prediction.to_give) | {
        cost_column(numbers): prediction.cost,
        Column("Predicted", numbers.outcome): said.mean,
        Column("Interval", numbers.between): None if known else said.interval,
        Column("Band", in_file_only=True): None if known else prediction.band,
        **{
            Column(f"Predicted: {name}", numbers.for_goal(name).outcome): own.picked.mean
            for name, own in prediction.also.items()
        },
        CHANCE: said.chance if analysis.decision.problem and not known else None,
    }


def decision_row(
    analysis: StudyAnalysis, decision: Decision | Failure, own_time: bool = False
) -> Row:
    """With `own_time`, it goes without saying that a refit is for its own last period."""
    if isinstance(decision, Failure):
        return {"Result": f"Not fitted. {decision}"}
    if (best := decision.recommendation) is None:
        return {}
    instead = listed(
        "the average center" if value is None else f"{readable(name)} {value}"
        for name, value in decision.stand_ins.items()
        if not (own_time and name in (analysis.settings.data.period, analysis.settings.data.stage))
    )
    return package(analysis, best) | {
        "Result": STATUS[best.status] + (f", for {instead}" if instead else ""),
    }
