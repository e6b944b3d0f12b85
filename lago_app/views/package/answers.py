"""The recommendation and the packages beside it, as sentences."""

import math

from lago_app.analysis.fit import terms_of_packages
from lago_app.analysis.package.decision import Decision, doses_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.shared import readable
from lago_app.schema.study import Settings
from lago_app.views import numbers as say
from lago_app.views.blocks import Alert, View
from lago_app.views.numbers import Numbers, time_noun
from lago_app.views.package import about_rules
from lago_core import Prediction, Recommendation
from lago_core.checks.variation import untried_mixes
from lago_core.errors import listed
from lago_core.trial.memory import EACH_PERIOD
from lago_core.trial.trial import total_events

LUCK = "What looks best is partly lucky, so expect"
UNLUCKY = "The package was chosen by its estimate of {}, which is partly bad luck, so expect"
NOT_YET = "No package is recommended until the prices and the goal are entered."
BEYOND_DATA = {
    "fitted": "The prediction assumes the trend goes on.",
    "averaged": "The interval is wider for that, but cannot allow for every surprise.",
}
NO_GOAL = "No goal is set, so no package is recommended."


def goal(analysis: StudyAnalysis, target: float) -> str:
    """A power goal that is met already can ask for less than any mean can be."""
    decision = analysis.decision
    link, side = decision.surface.link, decision.direction.replace("-", " ")
    return (
        f"{side} {Numbers.of(analysis).outcome(min(max(target, link.low), link.high), trim=True)}"
    )


def goal_label(settings: Settings) -> str:
    side = (settings.goal.direction or "at-least").replace("-", " ")
    change = "" if settings.goal.change is None else "the change in "
    return f"Goal for {change}{settings.outcome.title}: {side}" + " (%)" * settings.outcome.is_share


def still_to_enter(analysis: StudyAnalysis) -> str:
    """What stands in the place of a recommendation while there are placeholders."""
    settings = analysis.settings
    unpriced = [c for c in settings.components if c.placeholder]
    parts = ["the goal"] * settings.goal.placeholder
    if unpriced:
        parts.append("the prices" if unpriced[1:] else f"the price of {unpriced[0].title}")
    return f"Enter {listed(parts)} to find the cheapest package."


def prices(analysis: StudyAnalysis) -> str:
    """What a recommendation takes each component to cost."""
    if analysis.settings.has_placeholders:
        return ""
    money, parts = Numbers.of(analysis).money, []
    for c in analysis.settings.components:
        fixed, price, *higher = [*c.priced_cost, 0.0]
        extras = [f"{money(fixed)} at any dose"] * bool(fixed) + about_rules.extra_costs(
            Numbers.of(analysis), c
        )
        unit = say.priced(c) if c.is_switch else f"each {say.one_unit(c)}"
        unit += f" in each {Numbers.of(analysis).timing.noun}" * (c.given == EACH_PERIOD)
        each = f"a cost curve for {c.title}" if any(higher) else f"{money(price)} for {unit}"
        parts.append(each + f" (plus {listed(extras)})" * bool(extras))
    return f"Costs are for {about_rules.center(analysis)}, at {listed(parts)}."


def attainable(analysis: StudyAnalysis) -> str:
    """A help in setting the goal."""
    means = Numbers.of(analysis).between(analysis.attainable[0])
    return f"The doses allowed give a predicted {analysis.settings.outcome.title} from {means}."


def headline(analysis: StudyAnalysis) -> str:
    """The recommendation: doses and cost."""
    best, numbers = analysis.decision.recommendation, Numbers.of(analysis)
    if best is None:
        return NO_GOAL
    offer = numbers.offer(best.package, best.cost, " a center")
    if best.status == "optimal":
        return (
            f"{'The cheapest package' if best.proven else 'The cheapest package found'} is {offer}."
        )
    within = about_rules.bounds(analysis)
    none = f"No package within {within}" if best.proven else f"No package found within {within}"
    missed = f"{none} reaches the goal of {goal(analysis, best.target)}."
    if blocking := about_rules.in_the_way(analysis, best):
        missed = f"{none} meets every goal: '{blocking}' is in the way."
    if best.status == "shrunk":
        most = numbers.outcome(analysis.decision.extremes[1].mean)
        return (
            f"{missed} The strongest would predict {most}. Moving part of the way from the last "
            f"package gives {offer}."
        )
    if analysis.settings.goal.unreachable == "near-best":
        return f"{missed} The cheapest that comes near the best is {offer}."
    return f"{missed} The closest is {offer}."


def outcome(analysis: StudyAnalysis, prediction: Prediction) -> str:
    """What to expect of a package: its outcome, and its one chance of reaching the goal."""
    numbers, problem = Numbers.of(analysis), analysis.decision.problem
    honest, title = prediction.picked, analysis.settings.outcome.title
    interval = f"{say.level(analysis.decision.level)} interval {numbers.between(honest.interval)}"
    mean = numbers.outcome(honest.mean)
    if analysis.decision.response.known:
        interval = "with no interval or chance, since no uncertainty was stated"
    start, estimate = "Expect", numbers.outcome(prediction.mean)
    if mean != estimate and isinstance(prediction, Recommendation):
        flattered = analysis.decision.any_problem.goal.sign * (prediction.mean - honest.mean) > 0
        start = LUCK if flattered else UNLUCKY.format(estimate)
    if problem is None:
        return f"{start} the {title} to be {mean} ({interval})."
    wanted = goal(analysis, problem.target)
    if problem.goal.is_relative(problem.response):
        change = problem.target - analysis.decision.baseline
        if problem.goal.sign * change < 0 and problem.goal.power_binds(problem.response):
            needless = "The power goal needs no further benefit."
            return f"{start} the {title} to be {mean} ({interval}). {needless}"
        kind = "a rise" if change > 0 else "a fall" if change < 0 else "a change"
        side = "at least" if problem.goal.sign * change >= 0 else "at most"
        wanted = f"{kind} of {side} {numbers.change(abs(change), trim=True)}"
    aim = {0: "the goal", 1: "both goals"}.get(len(prediction.also), "every goal")
    sentences = [
        f"The goal for the {title} is {wanted}{at_the_end(numbers)}.",
        f"{start} {mean} ({interval}).",
        *about_rules.further_outcomes(analysis, prediction),
    ]
    if not analysis.decision.response.known:
        sentences.append(f"The chance of truly reaching {aim} is {say.chance(honest.chance)}.")
    return " ".join(sentences)


def at_the_end(numbers: Numbers) -> str:
    horizon, noun, _ = numbers.timing
    return f" after {say.counted(horizon, noun)}" * (horizon > 1)


def goal_origin(analysis: StudyAnalysis) -> str:
    """Where the target in force comes from, if it was not typed as such."""
    outlook, change = analysis.decision.outlook, analysis.settings.goal.change
    if outlook and outlook.binding == "power":
        return "That goal is set by the next stage's power goal."
    if change is None:
        return ""
    baseline = Numbers.of(analysis).outcome(analysis.decision.baseline)
    return f"That is from {baseline}, the estimate with no intervention."


def proof(best: Recommendation) -> str:
    if best.status != "optimal":
        return "The search could not try every package, and may have missed one." * (
            not best.proven
        )
    if best.proven:
        return "Proven optimal for this model and these prices."
    if math.isinf(best.gap):
        return "It is the best that the search found, and is not proven optimal."
    if best.gap < 1:
        return f"Not proven optimal: a package up to {say.percent(best.gap, 2)} better may exist."
    return "Not proven optimal: a much better package may exist."


def profile(decision: Decision, of_fit: bool = False) -> str:
    """What the predictions are for; empty when the model treats all alike."""
    words = profile_words(decision, of_fit)
    return f"{'Differences' if of_fit else 'Predictions'} are for {words}." if words else ""


def profile_words(decision: Decision, of_fit: bool = False) -> str:
    """The fit's own effects are for one typical patient, also under an averaged forecast."""
    if decision.surface.stated:
        return listed(f"{readable(name)} = {value}" for name, value in decision.profile.items())
    trial, model = decision.fit.trial, decision.fit.model
    averaged = decision.response.over_patients and not of_fit
    values = {**({} if averaged else decision.fit.typical), **decision.profile}
    terms = decision.fit.terms if of_fit else terms_of_packages(decision.fit)
    in_model = {block.name for block in terms.blocks}
    parts = [
        f"{readable(name)} = {say.significant(value, 4) if isinstance(value, float) else value}"
        for name, value in values.items()
        if name in in_model
    ]
    if mixed := [readable(name) for name in trial.covariates if name not in values]:
        parts.insert(0, f"the patients' own mix of {listed(mixed)}")
    if model.center_effects:
        parts.append(f"center {decision.center}" if decision.center else "the average center")
        if not decision.center and (population := trial.names.get("population")):
            parts[-1] += f" (weighted by {readable(population)})"
    if terms.block("period", "trend") and trial.time:
        parts.append(say.labelled(decision.period or trial.time.levels[-1], time_noun(trial)))
    return listed(parts)


def size(analysis: StudyAnalysis) -> str:
    trial = analysis.observed.trial
    text = say.counted(trial.patients, "patient")
    if analysis.observed.patients_unknown:
        text = say.counted(total_events(trial), "event")
    if trial.center:
        text += f" in {say.counted(len(trial.center.levels), 'center')}"
    if trial.stage:
        text += f" over {say.counted(len(trial.stage.levels), 'stage')}"
    return text


def data_summary(analysis: StudyAnalysis) -> str:
    text, rows = size(analysis), analysis.observed.rows
    used = "all" if rows.used == rows.read else f"{rows.used:,} of"
    return f"{text}, from {used} {say.counted(rows.read, 'row')}."


def plan(analysis: StudyAnalysis) -> str:
    """Which of the two the study goes on with, if it is not the cheapest."""
    decision = analysis.decision
    if not (decision.plans_sure and decision.planned):
        return ""
    kind = f"{say.level(decision.assurance)} sure" if decision.sure else "surest"
    numbers, own = Numbers.of(analysis), decision.planned
    offer = numbers.offer(own.package, own.cost, " a center")
    return f"The next stage is planned with the {kind} package, {offer}."


def assurance(analysis: StudyAnalysis) -> str:
    """What it costs to be sure, or the most certainty that can be had."""
    decision, numbers = analysis.decision, Numbers.of(analysis)
    sure, plain, wanted = decision.sure, decision.recommendation, say.level(decision.assurance)
    if plain is None or plain.status != "optimal" or decision.response.known:
        return ""
    if sure is None:
        most = decision.surest
        most = max(most, plain, key=lambda package: package.picked.chance)
        start = f"No package within {about_rules.bounds(analysis)} is {wanted} sure"
        if most.package == plain.package:
            return f"{start}, and none is surer than this one."
        return (
            f"{start}. The most is {say.chance(most.picked.chance)}, with "
            f"{numbers.offer(most.package, most.cost)}."
        )
    if sure.package == plain.package:
        return f"So it is already {wanted} sure."
    offer = numbers.offer(sure.package, sure.cost)
    return f"To be {wanted} sure takes {offer}{'' if sure.proven else ', as far as we could find'}."


def untried_doses(analysis: StudyAnalysis, package: dict[str, float]) -> str:
    """A warning about doses outside those observed; empty if there are none."""
    parts = []
    for component in () if analysis.is_what_if else analysis.settings.components:
        dose, (low, high) = (
            package[component.column],
            analysis.observed.dose_ranges[component.column],
        )
        slack = 1e-9 * (high - low)
        if not low - slack <= dose <= high + slack:
            tried = f"{say.significant(low, 4)} to {say.significant(high, 4)}"
            parts.append(f"{say.amount(component, dose)} (it tried {tried})")
    if not parts:
        return ""
    return (
        f"The trial never tried {listed(parts, 'or')}. {BEYOND_DATA[analysis.fitted.response.kind]}"
    )


def untried_mix(analysis: StudyAnalysis, used: str, other: str) -> str:
    one, two = (Numbers.of(analysis).component(name).title for name in (used, other))
    return (
        f"This package has {one} without {two}, but in the trial {one} never came without it. "
        "It may not work alone."
    )


def doubts(analysis: StudyAnalysis, package: Prediction | None) -> View:
    """What speaks against a package other than the planned one, which has the study's warnings."""
    if package is None:
        return
    doses, numbers = doses_of(package), Numbers.of(analysis)
    if broken := about_rules.broken(numbers, analysis.decision.any_problem.menu, doses):
        yield Alert(f"This package is not allowed: it breaks {broken}.")
    yield Alert(untried_doses(analysis, package.package))
    mixes = [] if analysis.is_what_if else untried_mixes(analysis.observed.trial, doses)
    for used, other in mixes[:1]:
        yield Alert(untried_mix(analysis, used, other))
