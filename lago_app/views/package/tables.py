"""Results as tables of text, for pages, the report and the terminal."""

from collections.abc import Mapping, Sequence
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
from lago_app.views.package.answers import profile_words
from lago_app.views.table import Column, Row, headings_of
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


def doses_tried(analysis: StudyAnalysis) -> list[Row]:
    return [
        {
            "Component": say.axis_title(c),
            "Doses tried": " to ".join(
                say.significant(dose, 4) for dose in analysis.observed.dose_ranges[c.column]
            ),
            "Doses allowed": " to ".join(map(say.exact, c.bounds)),
            "Cost": ", plus ".join(
                [
                    Numbers.of(analysis).cost_curve(c.priced_cost),
                    *extra_costs(Numbers.of(analysis), c),
                ]
            ),
        }
        for c in analysis.settings.components
    ]


def dose_column(component: StudyComponent) -> Column:
    show = partial(say.dose_text, component)
    return Column(say.axis_title(component), show, key=component.column)


def dose_headings(components: Sequence[StudyComponent]) -> list[str]:
    return headings_of([*map(dose_column, components), *_OWN_HEADINGS])[: len(components)]


def doses(numbers: Numbers, package: Mapping[str, float]) -> dict[Column | str, Any]:
    return {dose_column(c): package[c.column] for c in numbers.settings.components}


def package(analysis: StudyAnalysis, prediction: Prediction) -> dict[Column | str, Any]:
    """A package's doses, cost and outcome, as the forecast has them."""
    numbers, said = Numbers.of(analysis), prediction.picked
    return doses(numbers, prediction.package) | {
        Column("Cost", numbers.money): prediction.cost,
        Column("Predicted", numbers.outcome): said.mean,
        Column("Interval", numbers.between): said.interval,
        Column("Band", in_file_only=True): prediction.band,
        **{
            Column(f"Predicted: {name}", numbers.for_goal(name).outcome): own.picked.mean
            for name, own in prediction.also.items()
        },
        CHANCE: said.chance if analysis.decision.problem else None,
    }


def packages(analysis: StudyAnalysis, named: Mapping[str, Prediction]) -> list[Row]:
    return [{"Package": name, **package(analysis, found)} for name, found in named.items()]


def scenarios(analysis: StudyAnalysis) -> list[Row]:
    rows = []
    for name, then in analysis.scenarios.items():
        row = {"Scenario": name}
        if not isinstance(then, Failure) and then.problem:
            side = then.direction.replace("-", " ")
            row["Goal"] = f"{side} {Numbers.of(analysis).outcome(then.problem.target, trim=True)}"
            row["Prices"] = ", ".join(
                "curve" if any(c.cost[2:]) else Numbers.of(analysis).money([*c.cost, 0][1])
                for c in then.components
            )
            row["Doses allowed"] = ", ".join(
                " to ".join(map(say.exact, (c.lower, c.upper))) for c in then.components
            )
            row["For"] = profile_words(then)
        rows.append(row | decision_row(analysis, then))
    alike = [key for key in ("Doses allowed", "For") if len({row.get(key) for row in rows}) < 2]
    return filled([{k: v for k, v in row.items() if k not in alike} for row in rows])


_OWN_HEADINGS = (
    *("Cost", "Predicted", "Interval", "Result", "Center", "Package"),
    *("Patients", "Scenario", "Goal", "Prices", "Doses allowed", "For"),
    *("Starts", "Observed"),
)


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


def filled(rows: list[Row]) -> list[Row]:
    """The rows with the same headings, in the order of the fullest."""
    headings = dict.fromkeys(h for row in sorted(rows, key=len, reverse=True) for h in row)
    return [{heading: row.get(heading, "") for heading in headings} for row in rows]
