"""The answers, as sentences."""

from lago_app.analysis.analysis import Analysis
from lago_app.analysis.decision import Decision
from lago_app.study.settings import readable
from lago_app.wording import numbers as say
from lago_core import Prediction, Recommendation
from lago_core.errors import listed
from lago_core.fitting.profile import typical_covariates
from lago_core.goal import sign_of

TEST_NAMES = {
    "components": "All components together",
    "arms_adjusted": "Intervention against control, adjusted",
    "arms": "Intervention against control, unadjusted",
}
INTERIM_CAUTION = (
    "These tests are for the final analysis. LAGO theory does not cover stopping a trial early "
    "because an interim p-value is small."
)
SCALES = {
    "identity": "the outcome",
    "logit": "log odds",
    "log": "the log of the mean",
    "probit": "the probit",
    "cloglog": "the complementary log-log",
}
NO_GOAL = "No goal is set, so no package is recommended."


def goal(analysis: Analysis, target: float) -> str:
    side = analysis.decision.direction.replace("-", " ")
    return f"{side} {analysis.numbers.outcome(target, trim=True)}"


def decision(analysis: Analysis) -> list[str]:
    """Every sentence about the packages that the study asks for, the recommendation first."""
    best, wanted = analysis.decision.recommendation, analysis.settings.goal
    sentences = [headline(analysis)]
    if best is not None:
        sentences += [
            outcome(analysis, best),
            goal_origin(analysis),
            band(analysis, best),
            proof(best),
        ]
    sentences.append(profile(analysis.decision))
    if best is not None:
        sentences.append(confidence_set(analysis))
    if wanted.budget is not None:
        sentences.append(budget(analysis))
    if wanted.assurance is not None:
        sentences.append(assurance(analysis))
    return [sentence for sentence in sentences if sentence]


def headline(analysis: Analysis) -> str:
    """The recommendation: doses and cost."""
    best, numbers = analysis.decision.recommendation, analysis.numbers
    if best is None:
        return NO_GOAL
    offer = f"{numbers.package(best.package)}, for {numbers.money(best.cost)}"
    if best.status == "optimal":
        return (
            f"{'The cheapest package' if best.proven else 'The cheapest package found'} is {offer}."
        )
    missed = f"No package within the bounds reaches the goal of {goal(analysis, best.target)}."
    if best.status == "shrunk":
        return f"{missed} Moving part of the way from the last package gives {offer}."
    return f"{missed} The closest is {offer}."


def outcome(analysis: Analysis, prediction: Prediction) -> str:
    """A package's predicted outcome, with its uncertainty."""
    numbers, problem = analysis.numbers, analysis.decision.problem
    sentence = (
        f"Its predicted {analysis.settings.outcome.title} is {numbers.outcome(prediction.mean)} "
        f"({say.level(analysis.decision.level)} interval {numbers.between(prediction.interval)})."
    )
    if problem is None:
        return sentence
    return (
        f"{sentence} Our confidence that it truly reaches the goal of "
        f"{goal(analysis, problem.target)} is {say.chance(prediction.confidence)}."
    )


def band(analysis: Analysis, prediction: Prediction) -> str:
    limits = analysis.numbers.between(prediction.band)
    return f"Its band, which holds for all packages at once, is {limits}."


def goal_origin(analysis: Analysis) -> str:
    """Where the target in force comes from, if it was not typed as such."""
    outlook, change = analysis.decision.outlook, analysis.settings.goal.change
    if outlook and outlook.binding == "power":
        return "That goal is set by the next stage's power goal."
    if change is None:
        return ""
    baseline = analysis.numbers.outcome(float(analysis.decision.surface.baseline))
    return (
        f"That goal is a change of {say.exact(change)} from {baseline}, the estimate with no "
        "intervention. Confidence is in reaching that level: the change itself may be more or less "
        "sure."
    )


def clustering(analysis: Analysis) -> str:
    """How alike a center's patients are, for when that is no cause for a warning."""
    fitted = analysis.fitted
    if fitted.trial.center is None:
        return "Without a center column, it cannot be checked whether centers differ."
    if fitted.clustering is None:
        return "These data cannot tell whether centers differ more than the model allows."
    icc = f"The intraclass correlation is {say.fixed(fitted.clustering.icc, 3)}."
    if fitted.fit.model.clustered:
        return f"{icc} The chosen variance allows for it."
    text = f"{icc} There is no clear sign that centers differ more than the model allows."
    if fitted.widening is None or fitted.widening < 1.05:
        return text
    return f"{text} Clustered intervals would be up to {fitted.widening:.1f} times as wide."


def proof(best: Recommendation) -> str:
    if best.status != "optimal":
        return ""
    if best.proven:
        return "Proven optimal for this model and these prices."
    if best.gap < 1:
        return f"Not proven optimal: a package up to {say.percent(best.gap, 2)} better may exist."
    return "Not proven optimal: a much better package may exist."


def profile(decision: Decision) -> str:
    """Which kind of center the predictions are for; empty when the model treats all alike."""
    trial, model = decision.fit.trial, decision.fit.model
    values = {**typical_covariates(trial), **decision.profile}
    parts = [
        f"{readable(name)} = {say.significant(value, 4) if isinstance(value, float) else value}"
        for name, value in values.items()
    ]
    if not (parts or model.center_effects or model.period_effects):
        return ""
    who = "a center"
    if model.center_effects:
        who = f"center {decision.center}" if decision.center else "the average center"
    if parts:
        who += f" with {listed(parts)}"
    if model.period_effects and trial.period:
        who += f", in period {decision.period or trial.period.levels[-1]}"
    return f"Predictions are for {who}."


def data_summary(analysis: Analysis) -> str:
    trial, rows = analysis.observed.trial, analysis.observed.rows
    text = say.counted(trial.patients, "patient")
    if trial.center:
        text += f" in {say.counted(len(trial.center.levels), 'center')}"
    if trial.stage:
        text += f" over {say.counted(len(trial.stage.levels), 'stage')}"
    used = "all" if rows.used == rows.read else f"{rows.used:,} of"
    return f"{text}, from {used} {say.counted(rows.read, 'row')}."


def confidence_set(analysis: Analysis) -> str:
    found, money = analysis.decision.confidence_set, analysis.numbers.money
    if found is None:
        return NO_GOAL
    name = f"The {say.level(analysis.decision.level)} confidence set"
    basis = " (estimated from a sample of the grid)" if found.sampled else ""
    if found.cost_quartiles is None:
        stepped = any(c.step for c in analysis.settings.components)
        where = (
            "in whole steps" if stepped and not analysis.settings.confidence.grid else "on the grid"
        )
        return f"{name} is empty{basis}: every package {where} is clearly above or below the goal."
    low, middle, high = map(money, found.cost_quartiles)
    size = say.percent(found.share, 1)
    size = (
        f"about {size} of all"
        if found.sampled
        else f"{found.points:,} of {found.grid_points:,} ({size})"
    )
    return (
        f"{name} holds {size} packages{basis}: those that cannot be told apart from the goal. "
        f"The middle half of them cost {low} to {high} (median {middle})."
    )


def budget(analysis: Analysis) -> str:
    decision, numbers = analysis.decision, analysis.numbers
    best, limit = decision.within_budget, numbers.money(analysis.settings.goal.budget or 0)
    if best is None:
        least = numbers.money(decision.extremes[0].cost)
        return f"No package costs as little as {limit}. The cheapest of all costs {least}."
    return (
        f"The best package within {limit} is {numbers.package(best.package)}, for "
        f"{numbers.money(best.cost)}. {outcome(analysis, best)} "
        f"{'' if best.proven else proof(best)}"
    ).strip()


def assurance(analysis: Analysis) -> str:
    decision, numbers = analysis.decision, analysis.numbers
    sure, plain = decision.assured, decision.recommendation
    wanted = f"with {say.level(analysis.settings.goal.assurance or 0)} confidence"
    if sure is None or plain is None:
        return f"No package within the bounds was found that reaches the goal {wanted}."
    extra = max(sure.cost - plain.cost, 0)
    share = f" ({say.percent(extra / plain.cost, 1)})" if plain.cost > 0 else ""
    return (
        f"The cheapest package that reaches {goal(analysis, sure.target)} {wanted} is "
        f"{numbers.package(sure.package)}, for {numbers.money(sure.cost)}. That assurance costs "
        f"{numbers.money(extra)}{share} more than the plain optimum. "
        f"{'' if sure.proven else proof(sure)}"
    ).strip()


def effects(analysis: Analysis) -> list[str]:
    """What each component does, on the outcome's own scale."""
    decision, numbers, sentences = analysis.decision, analysis.numbers, []
    coefficients = decision.fit.coefficients(decision.level)
    multiplied = {name for names in decision.fit.model.interactions for name in names}
    for index, component in enumerate(analysis.settings.components):
        low, high = analysis.observed.dose_ranges[component.column]
        before, after = map(numbers.outcome, decision.means_along(index, [low, high]))
        effect = coefficients[component.column]
        unclear = effect.lower <= 0 <= effect.upper and component.column not in multiplied
        sentences.append(
            f"From {say.dose_text(component, low)} to {say.amount(component, high)}, the predicted "
            f"{analysis.settings.outcome.title} goes from {before} to {after}"
            + (", a change that cannot be told from none." if unclear else ".")
        )
    return sentences


def centers(analysis: Analysis) -> str:
    """The total for the centers that are planned."""
    planned = [plan.recommendation for plan in analysis.centers.values() if plan.planned]
    total = analysis.numbers.money(sum(best.cost for best in planned))
    text = f"A package for each of {say.counted(len(planned), 'center')} costs {total} in all."
    missed = sum(best.status != "optimal" for best in planned)
    return text + (f" For {missed:,} of them the goal is out of reach." if missed else "")


def history_basis(analysis: Analysis) -> str:
    text = "Each stage is shown on all data up to its end, at today's prices and goal."
    if analysis.settings.next_stage.power is None or analysis.settings.goal.value is None:
        return text
    return f"{text} The power goal applies to the last stage only."


def tests(decision: Decision) -> list[str]:
    """Each test in plain words."""
    sentences = []
    for key, name in TEST_NAMES.items():
        if (test := decision.fit.tests.get(key)) is None:
            continue
        clear = test.p < 1 - decision.level
        if key == "components":
            finding = (
                "the package changes the outcome" if clear else "no clear effect of the package"
            )
        else:
            side = "higher" if test.statistic > 0 else "lower"
            finding = f"the outcome is {side} with intervention" if clear else "no clear difference"
        p = say.p_value(test.p)
        sentences.append(f"{name}: {finding} (p {p if p.startswith('<') else '= ' + p}).")
    return sentences


def outlook(analysis: Analysis) -> list[str]:
    """The projected power, which goal binds, and the futility check."""
    found, wanted = analysis.decision.outlook, analysis.settings.next_stage
    if found is None:
        return []
    sentences = []
    if found.power is not None:
        sentences.append(
            f"With {say.counted(wanted.centers or 0, 'more center')} of "
            f"{say.counted(wanted.patients_per_center or 0, 'patient')}, half of them controls, "
            "the recommended package gives the final test a projected power of "
            f"{say.chance(found.power)}."
        )
    if wanted.power is not None:
        sentences.append(_binding(analysis, found.needed_mean, found.binding, wanted.power))
    if wanted.futility is not None:
        verdict = "Going on looks futile: even" if found.futile else "The trial is not futile:"
        sentences.append(
            f"{verdict} the strongest package projects {say.chance(found.best_power)} power, "
            f"against a floor of {say.level(wanted.futility)}."
        )
    return sentences


def _binding(analysis: Analysis, needed: float | None, binding: str | None, power: float) -> str:
    if needed is None:
        return (
            f"No outcome would give {say.level(power)} power at this size: enlarge the next stage."
        )
    need = f"{say.level(power)} power needs a mean of {goal(analysis, needed)}"
    if sign_of(analysis.decision.direction) * (needed - analysis.decision.surface.baseline) < 0:
        enough = f"The data so far give {say.level(power)} power even with no further benefit"
        return f"{enough}." if binding == "power" else f"{enough}, so only the outcome goal binds."
    if binding == "power":
        return f"The power goal binds, being the stricter: {need}."
    return f"The outcome goal binds, being the stricter: {need}."
