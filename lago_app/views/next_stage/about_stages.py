"""Sentences and tables on the next stage, and on what the trial has learnt."""

from collections import Counter

from lago_app.analysis.failure import Failure
from lago_app.analysis.next_stage.centers import CenterPlan
from lago_app.analysis.next_stage.schedule import FinalPower, is_over, seed_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.shared import readable
from lago_app.views import numbers as say
from lago_app.views.fit.coefficients import SCALES, rounded
from lago_app.views.next_stage import about_wedge
from lago_app.views.next_stage.about_wedge import start_text
from lago_app.views.numbers import Numbers, Row, distinct
from lago_app.views.package.tables import STATUS, decision_row, filled, package
from lago_core.packages.centers import CHOSEN
from lago_core.packages.dealing import price_of
from lago_core.packages.goal import sign_of
from lago_core.packages.recommendation import UNSURE


def history_basis(analysis: StudyAnalysis) -> str:
    noun = analysis.fitted.step_noun
    text = f"Each row rests on all data up to the end of its {noun}, at today's prices and goal."
    model = analysis.fitted.fit.model
    text += " Its predictions are for that time." * (model.period_effects or model.trend)
    if analysis.settings.next_stage.power is None or analysis.settings.goal.value is None:
        return text
    return f"{text} The power goal applies to the last {noun} only."


def total(analysis: StudyAnalysis) -> str:
    """What the planned centers' own packages cost. Empty if there are none."""
    planned = [plan.recommendation for plan in analysis.centers.values() if plan.planned]
    all_sure = analysis.decision.plans_sure and all(best.status == "optimal" for best in planned)
    costs, which = [best.cost for best in planned], "The sure" if all_sure else "A"
    span = say.for_one_period(analysis.observed.periods)
    return (
        f"{which} package for each of {say.counted(len(costs), 'center')} costs "
        f"{Numbers.of(analysis).money(sum(costs))} in all{span}."
    ) * bool(costs)


def centers(analysis: StudyAnalysis) -> str:
    """The total, with the centers that are unusual, and the power."""
    planned = [plan.recommendation for plan in analysis.centers.values() if plan.planned]
    text = total(analysis) or "No center is to get a package."
    text += " A center kept as control would save its share." if analysis.decision.outlook else ""
    statuses = Counter(best.status for best in planned)
    for count, fate in (
        (statuses["unreachable"] + statuses["shrunk"], "the goal is out of reach"),
        (statuses[UNSURE], f"no package is {say.level(analysis.decision.assurance)} sure"),
        (statuses[CHOSEN], "it was chosen by hand"),
    ):
        text += f" For {count:,} of them {fate}." if count else ""
    if (power := analysis.planned_power) is not None:
        simulated = analysis.final_power
        figure = (
            about_wedge.power(power) if isinstance(simulated, FinalPower) else say.chance(power)
        )
        text += f" Together these packages give a projected power of {figure}."
    return text


def learning(analysis: StudyAnalysis) -> str:
    """Who gets a learning package, and at what price. Empty unless the study explores."""
    wanted, numbers = analysis.settings.next_stage, Numbers.of(analysis)
    if not wanted.explore or analysis.decision.problem is None:
        return ""
    planned = sum(plan.planned for plan in analysis.centers.values())
    if is_over(wanted, analysis.schedule):
        return "No center gets a learning package, since the trial has no period left."
    if not analysis.learning:
        return (
            f"No center gets a learning package: {say.level(wanted.explore)} of "
            f"{say.counted(planned, 'center')} is too few."
        )
    (loss, extra), count = price_of(analysis.learning), len(analysis.learning)
    sign = sign_of(analysis.decision.direction)
    missing = sum(sign * (p.picked.mean - p.target) < 0 for p in analysis.learning.values())
    return (
        f"{count:,} of the {say.counted(planned, 'center')}, drawn at random (seed "
        f"{seed_of(wanted)}), {'gets' if count == 1 else 'get'} a learning package. That costs "
        f"{numbers.money(abs(extra))} {'more' if extra >= 0 else 'less'} in all, and the outcome "
        f"there is predicted to be {numbers.change(abs(loss))} "
        f"{'worse' if loss >= 0 else 'better'}{' on average' * (count > 1)}"
        + (f", short of the goal in {say.counted(missing, 'center')}." if missing else ".")
    )


def methods(analysis: StudyAnalysis) -> list[str]:
    """For the report's methods: how learning packages were dealt, and a wedge's power found."""
    dealt = (
        f"A share of {say.level(analysis.settings.next_stage.explore or 0)} of the centers to be "
        "treated was drawn at random to get learning packages, which depend on the bounds of the "
        "doses alone and not on the estimates."
    )
    return [dealt if analysis.learning else "", about_wedge.simulation(analysis)]


def centers_basis(analysis: StudyAnalysis) -> str:
    """Whose mean each center's package and interval are about, and what it pays for."""
    components = analysis.settings.components
    own = " Each pays for its own patients." * any(c.per_patient for c in components)
    return (
        _whose_mean(analysis)
        + own
        + " None pays a set-up twice." * any(c.setup for c in components)
    )


def _whose_mean(analysis: StudyAnalysis) -> str:
    fit = analysis.fitted.fit
    if fit.model.center_effects or (analysis.settings.next_stage.own_level and fit.trial.center):
        new = " A new center's interval allows for how much centers differ."
        any_new = any(plan.new for plan in analysis.centers.values())
        return f"Each row is for that center, given how it has done so far.{new * any_new}"
    if analysis.settings.covariates:
        return "Each package is for the average of centers with the same covariates."
    return "The model has no covariates or center effects, so all centers are predicted alike."


def outlook(analysis: StudyAnalysis) -> list[str]:
    """The projected power, which goal binds, and the futility check."""
    found, wanted = analysis.decision.outlook, analysis.settings.next_stage
    if found is None:
        return about_wedge.outlook(analysis)
    sentences = []
    if found.power is not None:
        sentences.append(
            f"With {say.counted(wanted.centers or 0, 'more center')} of "
            f"{say.counted(wanted.patients_per_center or 0, 'patient')}, half of them controls, "
            "the planned package gives the final test a projected power of "
            f"{say.chance(found.power)}."
        )
    if analysis.learning and (planned := analysis.planned_power) is not None:
        sentences.append(
            f"The centers' own packages, with those for learning, give {say.chance(planned)}."
        )
    if wanted.power is not None:
        sentences.append(_binding(analysis, found.needed_gain, found.binding, wanted.power))
    if wanted.futility is not None:
        sentences.append(about_wedge.futility(analysis, found.best_power))
    return sentences


def _binding(
    analysis: StudyAnalysis, needed: float | None, binding: str | None, power: float
) -> str:
    if needed is None:
        return (
            f"No outcome would give {say.level(power)} power at this size: enlarge the next stage."
        )
    sign, size = sign_of(analysis.decision.direction), Numbers.of(analysis).change(abs(needed))
    need = f"{say.level(power)} power needs a {'rise' if sign > 0 else 'fall'} of at least {size}"
    if sign * needed < 0:
        enough = f"The power goal of {say.level(power)} is met even with no further benefit"
        return f"{enough}." if binding == "power" else f"{enough}, so the outcome goal decides."
    if binding == "power":
        return f"The power goal decides, being the stricter: {need}."
    return f"The outcome goal decides, being the stricter: {need}."


def history(analysis: StudyAnalysis) -> list[Row]:
    rows, unit = [], "Rows" if analysis.observed.patients_unknown else "Patients"
    for stage, then in analysis.history.items():
        size = {} if isinstance(then, Failure) else {unit: f"{then.fit.trial.patients:,}"}
        rows.append(_after(analysis, stage) | size | decision_row(analysis, then, own_time=True))
    return filled(rows)


def stage_effects(analysis: StudyAnalysis) -> list[Row]:
    """Each dose term's coefficient, with its interval."""
    names, rows = analysis.fitted.fit.terms.dose_names, []
    headings = distinct([say.capital(Numbers.of(analysis).term(name)) for name in names])
    for stage, then in analysis.history.items():
        if not isinstance(then, Failure):
            found = then.fit.coefficients(then.level)
            cells = ("{} ({} to {})".format(*rounded(found[name])) for name in names)
            rows.append(_after(analysis, stage) | dict(zip(headings, cells, strict=True)))
    return rows


def stage_effects_basis(analysis: StudyAnalysis) -> str:
    return (
        f"What one more unit of each dose adds to {SCALES[analysis.fitted.fit.model.link]}, with "
        f"its {say.level(analysis.decision.level)} interval."
    )


def _after(analysis: StudyAnalysis, label: str) -> Row:
    noun = analysis.fitted.step_noun
    return {f"After {noun}": say.labelled(label, noun).removeprefix(f"{noun} ")}


def center_rows(analysis: StudyAnalysis) -> list[Row]:
    """The centers that are planned for the next stage."""
    return [
        {
            "Center": f"{name} (new)" if plan.new else name,
            **starts(analysis, plan),
            **package(analysis, plan.recommendation),
            "Result": STATUS[plan.recommendation.status],
            **{
                heading: say.significant(v, 4) if isinstance(v, float) else str(v)
                for heading, v in covariates(analysis, plan).items()
            },
        }
        for name, plan in analysis.centers.items()
        if plan.planned
    ]


def covariates(analysis: StudyAnalysis, plan: CenterPlan) -> dict[str, float | str]:
    """The values that a center's package is for. The averaged forecast is for its whole mix."""
    trial, averaged = analysis.observed.trial, analysis.fitted.fit.model.averaged
    return {
        f"At {readable(name)}": value
        for name, value in plan.covariates.items()
        if not averaged or trial.fixed_by_center(trial.covariates[name])
    }


def exceptions_only(rows: list[Row]) -> list[Row]:
    """Rows in which only an unusual result is spelt out, so that it is seen."""
    usual = STATUS["optimal"]
    if all(row.get("Result", usual) == usual for row in rows):
        return [{key: cell for key, cell in row.items() if key != "Result"} for row in rows]
    return [row | {"Result": ""} if row["Result"] == usual else row for row in rows]


def starts(analysis: StudyAnalysis, plan: CenterPlan) -> Row:
    """When the center starts, in a stepped wedge in which any has yet to."""
    if not (analysis.schedule and analysis.schedule.starts and analysis.progress):
        return {}
    return {"Starts": start_text(analysis.progress.periods, plan.start)}


def price_of_learning(analysis: StudyAnalysis) -> list[Row]:
    numbers, rows = Numbers.of(analysis), []
    for name, dealt in analysis.learning.items():
        usual = analysis.centers[name].usual
        rows.append({
            "Center": name,
            "Usual outcome": numbers.outcome(usual.picked.mean),
            "Learning outcome": numbers.outcome(dealt.picked.mean),
            "Usual cost": numbers.money(usual.cost),
            "Learning cost": numbers.money(dealt.cost),
        })  # fmt: skip
    return rows
