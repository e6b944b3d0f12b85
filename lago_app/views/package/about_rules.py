"""Sentences on set-up costs, rules and further goals."""

import math

import numpy as np

from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.study import Also, StudyComponent
from lago_app.schema.to_core import components_of, limits_of
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers
from lago_core import Prediction, Recommendation
from lago_core.arrays import Floats
from lago_core.errors import listed
from lago_core.packages.menu import Menu
from lago_core.packages.whatif.relaxing import Restriction

HOW_TO_CHOOSE = (
    "An even chance suits a stage from which the trial will still learn. "
    "The sure package suits a scale-up."
)


def center(analysis: StudyAnalysis) -> str:
    """Whom a package's cost is for."""
    menu = analysis.decision.any_problem.menu
    per_patient = any(c.per_patient for c in menu.components)
    size = f" of {say.counted(menu.patients, 'patient')}" * per_patient
    span = Numbers.of(analysis).timing.span
    return f"one {'new ' * bool(menu.setups.any())}center{size}{span}"


def bounds(analysis: StudyAnalysis) -> str:
    return "the bounds" + " and rules" * analysis.decision.any_problem.menu.has_rules


def extra_costs(numbers: Numbers, component: StudyComponent) -> list[str]:
    money = numbers.money
    found = {"to set up": component.setup, "for each patient": component.per_patient}
    return [f"{money(cost)} {what}" for what, cost in found.items() if cost]


def rules(numbers: Numbers) -> list[str]:
    """Each rule as a clause."""
    found = [
        rule_text(numbers, Restriction(kind, c.name, other))
        for c in components_of(numbers.settings)
        for kind in ("needs", "excludes")
        for other in getattr(c, kind)
    ]
    for limit in limits_of(numbers.settings):
        uses = (
            f"{say.exact(n)} for {say.priced(numbers.component(c))}" for c, n in limit.uses.items()
        )
        found.append(f"at most {say.exact(limit.most)} {limit.name} ({listed(uses)})")
    return found


def rule_text(numbers: Numbers, rule: Restriction) -> str:
    if rule.kind == "limit":
        return f"the limit on {rule.name}"
    one, other = (numbers.component(n).title for n in (rule.name, rule.other))
    return f"{one} {'only' if rule.kind == 'needs' else 'never'} with {other}"


def broken(numbers: Numbers, menu: Menu, doses: Floats) -> str:
    """The rules that a package breaks; empty if none."""
    return listed(_named(numbers, Restriction(*rule)) for rule in menu.broken_rules(doses))


def _named(numbers: Numbers, rule: Restriction) -> str:
    text = rule_text(numbers, rule)
    return text if rule.kind == "limit" else f"the rule '{text}'"


def rule_costs(analysis: StudyAnalysis) -> list[str]:
    """What each rule that matters adds to the cost."""
    best, money, found = analysis.decision.recommendation, Numbers.of(analysis).cost, []
    for rule, cost in analysis.decision.without_rules.items() if best else ():
        assert best
        name = _named(Numbers.of(analysis), rule)
        if best.status != "optimal" and math.isfinite(cost):
            found.append(f"Without {name} the goal could be reached, for {money(cost)}.")
        elif best.status == "optimal" and cost < best.cost * (1 - 1e-3):
            found.append(f"Without {name} the goal would cost {money(best.cost - cost, ' less')}.")
    return found


def wanted(analysis: StudyAnalysis, also: Also) -> str:
    """Such as: at most 0.32."""
    numbers = Numbers.of(analysis.further[also.name])
    size = numbers.outcome(also.target or 0, True)
    size = size if also.change is None else numbers.change(also.change, True)
    side = analysis.settings.direction_of(also).replace("-", " ")
    return f"{'a change of ' * (also.change is not None)}{side} {size}"


def subject(analysis: StudyAnalysis, also: Also) -> str:
    """The outcome, and whose it is."""
    title = analysis.further[also.name].settings.outcome.title
    return f"{title} where {also.whom}" if also.whom else title


def further_outcomes(analysis: StudyAnalysis, prediction: Prediction) -> list[str]:
    found = []
    for also in analysis.settings.also:
        if also.name not in prediction.also:
            found.append(f"This center has no patients for the goal '{also.name}'.")
            continue
        numbers, said = Numbers.of(analysis.further[also.name]), prediction.also[also.name].picked
        found.append(
            f"For '{also.name}', expect {numbers.outcome(said.mean)} "
            f"({numbers.between(said.interval)}), where the goal is {wanted(analysis, also)}."
        )
    return found


def driving_goal(analysis: StudyAnalysis) -> str:
    """The goal without which most would be saved."""
    decision, best = analysis.decision, analysis.decision.recommendation
    if not (best and best.also and best.status == "optimal"):
        return ""
    names = [
        f"for {analysis.settings.outcome.title}",
        *(f"'{a.name}'" for a in analysis.settings.also),
    ]
    place = int(np.argmin(decision.without_goals))
    if (saved := best.cost - decision.without_goals[place]) <= 1e-6 * abs(best.cost):
        return "No goal drives the cost alone: without any one of them, it would be the same."
    money = Numbers.of(analysis).cost(saved, " less")
    return f"The goal {names[place]} drives the cost: without it, the rest would cost {money}."


def in_the_way(analysis: StudyAnalysis, best: Recommendation) -> str:
    """The further goal that a package misses, though it meets the first."""
    problem = analysis.decision.any_problem
    met = problem.meets(doses_of(best))
    return list(problem.also)[int(met.argmin()) - 1] if met[0] and not met.all() else ""
