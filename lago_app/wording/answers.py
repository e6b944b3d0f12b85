"""The recommendation and the packages beside it, as sentences."""

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.decision import Decision
from lago_app.study.settings import readable
from lago_app.wording import numbers as say
from lago_app.wording.numbers import Numbers
from lago_core import Prediction, Recommendation
from lago_core.errors import listed
from lago_core.fitting.profile import typical_covariates

FLATTERED = "picking the best buy favours effects that chance has flattered"
NO_GOAL = "No goal is set, so no package is recommended."


def goal(analysis: StudyAnalysis, target: float) -> str:
    """A power goal that is met already can ask for less than any mean can be."""
    decision = analysis.decision
    link, side = decision.surface.link, decision.direction.replace("-", " ")
    return (
        f"{side} {Numbers.of(analysis).outcome(min(max(target, link.low), link.high), trim=True)}"
    )


def decision(analysis: StudyAnalysis) -> list[str]:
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


def headline(analysis: StudyAnalysis) -> str:
    """The recommendation: doses and cost."""
    best, numbers = analysis.decision.recommendation, Numbers.of(analysis)
    if best is None:
        return NO_GOAL
    offer = f"{numbers.package(best.package)}, for {numbers.money(best.cost)}"
    if best.status == "optimal":
        return (
            f"{'The cheapest package' if best.proven else 'The cheapest package found'} is {offer}."
        )
    missed = f"No package within the bounds reaches the goal of {goal(analysis, best.target)}."
    if best.status == "shrunk":
        most = numbers.outcome(analysis.decision.extremes[1].mean)
        return (
            f"{missed} The strongest would predict {most}. Moving part of the way from the last "
            f"package gives {offer}."
        )
    return f"{missed} The closest is {offer}."


def outcome(analysis: StudyAnalysis, prediction: Prediction) -> str:
    """A package's predicted outcome, with its uncertainty."""
    numbers, problem = Numbers.of(analysis), analysis.decision.problem
    sentence = (
        f"Its predicted {analysis.settings.outcome.title} is {numbers.outcome(prediction.mean)} "
        f"({say.level(analysis.decision.level)} interval {numbers.between(prediction.interval)})."
    )
    if problem is None:
        return sentence
    sentence += (
        f" Our confidence that it truly reaches the goal ({goal(analysis, problem.target)}) is "
        f"{say.chance(prediction.confidence)}"
    )
    picked = isinstance(prediction, Recommendation) and len(prediction.package) > 1
    return sentence + (
        f", or less: {FLATTERED}." if picked and prediction.confidence > 0.05 else "."
    )


def band(analysis: StudyAnalysis, prediction: Prediction) -> str:
    limits = Numbers.of(analysis).between(prediction.band)
    return f"Its band, which holds for all packages at once, is {limits}."


def goal_origin(analysis: StudyAnalysis) -> str:
    """Where the target in force comes from, if it was not typed as such."""
    outlook, change = analysis.decision.outlook, analysis.settings.goal.change
    if outlook and outlook.binding == "power":
        return "That goal is set by the next stage's power goal."
    if change is None:
        return ""
    baseline = Numbers.of(analysis).outcome(float(analysis.decision.surface.baseline))
    return (
        f"That goal is a change of {say.exact(change)} from {baseline}, the estimate with no "
        "intervention. Confidence is in reaching that level: the change itself may be more or less "
        "sure."
    )


def proof(best: Recommendation) -> str:
    if best.status != "optimal":
        return ""
    if best.proven:
        return "Proven optimal for this model and these prices."
    if best.gap < 1:
        return f"Not proven optimal: a package up to {say.percent(best.gap, 2)} better may exist."
    return "Not proven optimal: a much better package may exist."


def profile(decision: Decision) -> str:
    """What the predictions are for; empty when the model treats all alike."""
    words = profile_words(decision)
    return f"Predictions are for {words}." if words else ""


def profile_words(decision: Decision) -> str:
    trial, model = decision.fit.trial, decision.fit.model
    values = {**typical_covariates(trial), **decision.profile}
    parts = [
        f"{readable(name)} = {say.significant(value, 4) if isinstance(value, float) else value}"
        for name, value in values.items()
    ]
    if model.center_effects:
        parts.append(f"center {decision.center}" if decision.center else "the average center")
    if model.period_effects and trial.period:
        parts.append(f"period {decision.period or trial.period.levels[-1]}")
    return listed(parts)


def data_summary(analysis: StudyAnalysis) -> str:
    trial, rows = analysis.observed.trial, analysis.observed.rows
    text = say.counted(trial.patients, "patient")
    if trial.center:
        text += f" in {say.counted(len(trial.center.levels), 'center')}"
    if trial.stage:
        text += f" over {say.counted(len(trial.stage.levels), 'stage')}"
    used = "all" if rows.used == rows.read else f"{rows.used:,} of"
    return f"{text}, from {used} {say.counted(rows.read, 'row')}."


def confidence_set(analysis: StudyAnalysis) -> str:
    found, money = analysis.decision.confidence_set, Numbers.of(analysis).money
    if found is None:
        return NO_GOAL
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
        f"The middle half of them cost {low} to {high} (median {middle})."
    )


def budget(analysis: StudyAnalysis) -> str:
    decision, numbers = analysis.decision, Numbers.of(analysis)
    best, limit = decision.within_budget, numbers.money(analysis.settings.goal.budget or 0)
    if best is None:
        least = numbers.money(decision.extremes[0].cost)
        return f"No package costs as little as {limit}. The cheapest of all costs {least}."
    return (
        f"The best package within {limit} is {numbers.package(best.package)}, for "
        f"{numbers.money(best.cost)}. {outcome(analysis, best)} "
        f"{'' if best.proven else proof(best)}"
    ).strip()


def assurance(analysis: StudyAnalysis) -> str:
    decision, numbers = analysis.decision, Numbers.of(analysis)
    sure, plain = decision.assured, decision.recommendation
    wanted = f"with {say.level(analysis.settings.goal.assurance or 0)} confidence"
    if sure is None or plain is None:
        return f"No package within the bounds was found that reaches the goal {wanted}."
    extra = max(sure.cost - plain.cost, 0)
    share = f" ({say.percent(extra / plain.cost, 1)})" if plain.cost > 0 else ""
    sentences = [
        f"The cheapest package that reaches {goal(analysis, sure.target)} {wanted} is "
        f"{numbers.package(sure.package)}, for {numbers.money(sure.cost)}.",
        f"That assurance costs {numbers.money(extra)}{share} more than the plain optimum.",
        "" if sure.proven else proof(sure),
    ]
    if len(sure.package) > 1:
        sentences.append(
            f"The true assurance is somewhat lower, since {FLATTERED}. The map's zone 'Surely "
            "reaches' holds however a package is picked."
        )
    return " ".join(filter(None, sentences))
