"""What each center gets next, and what learning on purpose costs."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from lago_app.analysis.next_stage.centers import CenterPlan
from lago_app.analysis.next_stage.schedule import is_over, seed_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.shared import readable
from lago_app.views import numbers as say
from lago_app.views.blocks import Lead, View
from lago_app.views.next_stage import power
from lago_app.views.numbers import Numbers
from lago_app.views.package.tables import STATUS, cost_column, package
from lago_app.views.table import Column, Figure, Row, Table
from lago_core.packages.centers import CHOSEN
from lago_core.packages.dealing import price_of
from lago_core.packages.goal import sign_of
from lago_core.packages.recommendation import UNSURE
from lago_core.trial.memory import EACH_PERIOD, ONCE

RESPONDED_LESS = "; responded less than others"


def planned(analysis: StudyAnalysis) -> dict[str, CenterPlan]:
    """The centers that are to get a package, in the order of their table."""
    return {name: plan for name, plan in analysis.centers.items() if plan.planned}


def next_stage(analysis: StudyAnalysis) -> View:
    yield Lead(answer(analysis))
    yield learning(analysis)
    yield from power.pictures(analysis)
    yield table(analysis)
    yield price_of_learning(analysis)


def in_short(analysis: StudyAnalysis) -> View:
    """The total and the table, unless every row of it would only repeat the cheapest package."""
    own, best = table(analysis), analysis.decision.recommendation
    if best and own and not (analysis.learning or analysis.schedule):
        (cheapest,) = Table("", [package(analysis, best)]).shown()
        if all(cheapest.items() <= row.items() for row in own.shown()):
            return ["Every center gets the cheapest package."]
    return [total(analysis), own]


def total(analysis: StudyAnalysis) -> str:
    """What the planned centers' own packages cost. Empty if there are none."""
    own = [plan.recommendation for plan in planned(analysis).values()]
    all_sure = analysis.decision.plans_sure and all(best.status == "optimal" for best in own)
    return (
        f"{'The sure' if all_sure else 'A'} package for each of {say.counted(len(own), 'center')} "
        f"costs {Numbers.of(analysis).cost(sum(best.cost for best in own), ' in all')}."
    ) * bool(own)


def answer(analysis: StudyAnalysis) -> str:
    """The total, with the centers that are unusual, and the power. Empty if there are none."""
    if not (text := total(analysis)):
        return ""
    text += " A center kept as control would save its share." if analysis.decision.outlook else ""
    statuses = Counter(plan.recommendation.status for plan in planned(analysis).values())
    for count, fate in (
        (statuses["unreachable"] + statuses["shrunk"], "the goal is out of reach"),
        (statuses[UNSURE], f"no package is {say.level(analysis.decision.assurance)} sure"),
        (statuses[CHOSEN], "it was chosen by hand"),
    ):
        text += f" For {count:,} of them {fate}." if count else ""
    if (found := analysis.planned_power) is not None:
        figure = power.simulated(found) if analysis.schedule else say.chance(found)
        text += f" Together these packages give a projected power of {figure}."
    return text


def table(analysis: StudyAnalysis) -> Table:
    """The one table for the page, its editor, the spreadsheet, the report and the terminal."""
    trial, over_patients = analysis.observed.trial, analysis.fitted.response.over_patients
    # A forecast for a center's whole mix of patients is at no one value of their covariates.
    shown = {
        name
        for name, values in trial.covariates.items()
        if not over_patients or trial.fixed_by_center(values)
    }
    waiting = analysis.schedule and analysis.schedule.starts
    periods = analysis.progress.periods if waiting and analysis.progress else None
    weak = {*analysis.responding_less}
    rows = [
        named(name, plan.new, plan.start, periods)
        | package(analysis, plan.recommendation)
        | {"Result": STATUS[plan.recommendation.status] + RESPONDED_LESS * (name in weak)}
        | {_at(column, at): at for column, at in plan.covariates.items() if column in shown}
        for name, plan in planned(analysis).items()
    ]
    return Table("A package for each center", usual_unsaid(rows), _basis(analysis))


def named(name: str, new: bool, start: int | None, periods: Sequence[str] | None) -> Row:
    """How a center's row begins. `periods` are those so far, if any center has yet to start."""
    row: Row = {"Center": Figure(name, f"{name} (new)" if new else name)}
    if periods is not None:
        row["Starts"] = (
            "Under way" if start is None else say.capital(say.period_name(periods, start))
        )
    return row


def usual_unsaid(rows: list[Row]) -> list[Row]:
    """Only an unusual result is shown, so that it is seen. A spreadsheet has them all."""
    usual = STATUS["optimal"]
    alike = all(row.get("Result", usual) == usual for row in rows)
    result = Column("Result", in_file_only=True) if alike else "Result"
    return [
        {result if column == "Result" else column: cell for column, cell in row.items()}
        | ({result: Figure(usual, "")} if row.get("Result") == usual else {})
        for row in rows
    ]


def _at(covariate: str, value: float | str) -> Column | str:
    heading = f"At {readable(covariate)}"
    return (
        Column(heading, partial(say.significant, digits=4)) if isinstance(value, float) else heading
    )


def _basis(analysis: StudyAnalysis) -> str:
    """Whose mean each center's package and interval are about, and what it pays for."""
    fit, settings = analysis.fitted.fit, analysis.settings
    if fit.model.center_effects or (settings.next_stage.own_level and fit.trial.center):
        text = "Each row is for that center, given how it has done so far."
        if any(plan.new for plan in analysis.centers.values()):
            text += " A new center's interval allows for how much centers differ."
    elif settings.covariates:
        text = "Each package is for the average of centers with the same covariates."
    else:
        text = "The model has no covariates or center effects, so all centers are predicted alike."
    if analysis.responding_less:
        text += (
            " Where a center responded less than others to its doses, the strongest package is "
            "not expected to do better than the cheaper one shown. That rests on its own outcomes: "
            "if you know of another cause, choose its package by hand."
        )
    text += " Each pays for its own patients." * any(c.per_patient for c in settings.components)
    if {*settings.ways.values()} - {EACH_PERIOD}:
        text += " Doses and costs are what is still to give."
        if analysis.fitted.response.learns_form and ONCE in settings.ways.values():
            text += " Of an earlier dose, a center has what seems to be left."
    return text + " None pays a set-up twice." * any(c.setup for c in settings.components)


def learning(analysis: StudyAnalysis) -> str:
    """Who gets a learning package, and at what price. Empty unless the study explores."""
    wanted, numbers = analysis.settings.next_stage, Numbers.of(analysis)
    if not wanted.explore or analysis.decision.problem is None:
        return ""
    among = say.counted(len(planned(analysis)), "center")
    if is_over(wanted, analysis.schedule):
        return "No center gets a learning package, since the trial has no period left."
    if not analysis.learning:
        return (
            f"No center gets a learning package: {say.level(wanted.explore)} of {among} is too few."
        )
    (loss, extra), count = price_of(analysis.learning), len(analysis.learning)
    sign = sign_of(analysis.decision.direction)
    missing = sum(sign * (p.picked.mean - p.target) < 0 for p in analysis.learning.values())
    spent = sum(own.cost for own in analysis.learning.values())
    cost = say.apart(extra, numbers.money, among=spent)
    outcome = say.apart(loss, numbers.change, "{} worse", "{} better")
    return (
        f"{count:,} of the {among}, drawn at random (seed {seed_of(wanted)}), "
        f"{'gets' if count == 1 else 'get'} a learning package. That costs "
        f"{cost} in all{numbers.timing.span}, and the outcome there is predicted to be "
        f"{outcome}{' on average' * (count > 1)}"
        + (f", short of the goal in {say.counted(missing, 'center')}." if missing else ".")
    )


def price_of_learning(analysis: StudyAnalysis) -> Table:
    numbers = Numbers.of(analysis)
    rows = (
        {
            "Center": name,
            Column("Usual outcome", numbers.outcome): analysis.centers[name].usual.picked.mean,
            Column("Learning outcome", numbers.outcome): dealt.picked.mean,
            cost_column(numbers, "Usual cost"): analysis.centers[name].usual.cost,
            cost_column(numbers, "Learning cost"): dealt.cost,
        }
        for name, dealt in analysis.learning.items()
    )
    return Table("The price of learning", rows)


def methods(analysis: StudyAnalysis) -> list[str]:
    """How learning packages were dealt, and a wedge's power found."""
    dealt = (
        f"A share of {say.level(analysis.settings.next_stage.explore or 0)} of the centers to be "
        "treated was drawn at random to get learning packages, which depend on the bounds of the "
        "doses alone and not on the estimates."
    )
    return [dealt if analysis.learning else "", power.simulation(analysis)]
