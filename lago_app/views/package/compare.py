"""Other packages beside the recommendation: one's own, and those of pinned scenarios."""

from lago_app.analysis.failure import Failure
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import View
from lago_app.views.marks import CALLED
from lago_app.views.numbers import Numbers
from lago_app.views.package import answers, tables
from lago_app.views.table import Column, Figure, Row, Table
from lago_core import Prediction


def own_package(analysis: StudyAnalysis, own: Prediction) -> View:
    best = analysis.decision.recommendation
    named = {"Mine": own} | ({CALLED[best.status]: best} if best else {})
    yield cost(analysis, own)
    yield Table(
        "Packages", ({"Package": n, **tables.package(analysis, p)} for n, p in named.items())
    )
    yield from answers.doubts(analysis, own)


def cost(analysis: StudyAnalysis, own: Prediction) -> str:
    """A package's cost beside the recommendation's."""
    best, numbers = analysis.decision.recommendation, Numbers.of(analysis)
    text = f"{say.capital(numbers.package(own.package))}: {numbers.cost(own.cost)}"
    if best is None:
        return f"{text}."
    name, extra = f"the {CALLED[best.status].lower()} package", own.cost - best.cost
    if own.package == best.package:
        return f"{text}. This is {name}{'' if best.status == 'optimal' else ', and falls short'}."
    side = say.apart(extra, numbers.money, "{} more than", "{} less than", "the same as", best.cost)
    return f"{text}, {side} {name}."


def scenarios(analysis: StudyAnalysis) -> View:
    rows, numbers = [], Numbers.of(analysis)
    several = any(
        getattr(own, "horizon", 0) != analysis.horizon for own in analysis.scenarios.values()
    )
    for name, then in analysis.scenarios.items():
        row: Row = {"Scenario": name}
        if not isinstance(then, Failure) and then.problem:
            side = then.direction.replace("-", " ")
            row["Goal"] = f"{side} {numbers.outcome(then.problem.target, trim=True)}"
            row["Prices"] = ", ".join(
                "curve" if any(c.cost[2:]) else numbers.money([*c.cost, 0][1])
                for c in then.components
            )
            row["Doses allowed"] = ", ".join(
                " to ".join(map(say.exact, (c.lower, c.upper))) for c in then.components
            )
            row["For"] = answers.profile_words(then)
        row |= tables.decision_row(analysis, then)
        if (
            several
            and not isinstance(then, Failure)
            and (cost := tables.cost_column(numbers)) in row
        ):
            span = numbers.timing._replace(horizon=then.horizon).span
            own = Figure(row[cost], numbers.money(row[cost]) + span)
            row = {Column("Cost") if key == cost else key: cell for key, cell in row.items()}
            row |= {Column("Cost"): own, Column("Periods", in_file_only=True): then.horizon}
        rows.append(row)
    alike = [key for key in ("Doses allowed", "For") if len({row.get(key) for row in rows}) < 2]
    yield Table("Scenarios", ({k: v for k, v in row.items() if k not in alike} for row in rows))
