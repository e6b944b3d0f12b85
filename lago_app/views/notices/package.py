"""Warnings on the recommendation and its prices."""

from collections.abc import Iterator
from functools import partial

from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.offers import in_toml
from lago_app.intake.what_if import reset, with_rule
from lago_app.views import numbers as say
from lago_app.views.notices.notice import Notice, Remedy
from lago_app.views.numbers import Numbers
from lago_app.views.package import answers
from lago_core import Component
from lago_core.checks.variation import untried_mixes
from lago_core.errors import listed
from lago_core.packages.goal import sign_of
from lago_core.packages.whatif.cost_curves import falling_range
from lago_core.trial.labels import Labels


def placeholder(analysis: StudyAnalysis) -> Iterator[Notice]:
    settings = analysis.settings
    unset = [c.title for c in settings.components if c.placeholder]
    parts = [f"the price of {listed(unset)}"] if unset else []
    parts += ["the goal"] if settings.goal.placeholder else []
    if parts:
        yield Notice(
            "placeholder", f"Not a real answer yet. Still to enter: {', and '.join(parts)}."
        )


def what_if(analysis: StudyAnalysis) -> Iterator[Notice]:
    goal, shown = analysis.settings.goal, Numbers.of(analysis).goal
    parts = [
        f"the effect of {c.title} is not the stated one"
        for c in analysis.settings.components
        if c.moved_gain is not None and analysis.is_what_if
    ]
    parts += [
        f"the price of {c.title} is {say.percent(c.price_factor)} of the one entered"
        for c in analysis.settings.components
        if c.price_factor is not None
    ]
    if goal.reset_to is not None and goal.value is not None:
        parts.append(f"the goal is {shown(goal.value)}, not {shown(goal.reset_to)}")
    if goal.horizon_was is not None:
        parts.append(f"the plan is{Numbers.of(analysis).timing.span}")
    if parts:
        yield Notice(
            "what-if",
            f"This is a what-if from the sliders: {listed(parts)}.",
            Remedy("Reset the sliders", reset),
        )


def no_covariance(analysis: StudyAnalysis) -> Iterator[Notice]:
    if analysis.is_what_if and sum(map(bool, analysis.settings.stated.se.values())) > 1:
        yield Notice(
            "no-covariance",
            "The stated effects' errors are taken as independent, which they seldom are. So "
            "intervals and chances may be off, most often too cautious. Their covariance would "
            "mend that.",
        )


def change_direction(analysis: StudyAnalysis) -> Iterator[Notice]:
    change, sign = analysis.settings.goal.change, sign_of(analysis.decision.direction)
    if change is not None and sign * change < 0:
        better, asked = ("Higher", "fall") if sign > 0 else ("Lower", "rise")
        shown = Numbers.of(analysis).goal
        yield Notice(
            "change-direction",
            f"{better} is set as better, but a change of {shown(change)} allows a {asked}, "
            f"which doing nothing meets. For an improvement, ask for {shown(-change)}.",
            Remedy(
                f"Ask for a change of {shown(-change)}",
                lambda s: s.changed("goal", change=-change, reset_to=None),
            ),
        )


def extrapolation(analysis: StudyAnalysis) -> Iterator[Notice]:
    best = analysis.decision.planned
    if best and (untried := answers.untried_doses(analysis, best.package)):
        yield Notice("extrapolation", untried)


def untried_mix(analysis: StudyAnalysis) -> Iterator[Notice]:
    best, numbers = analysis.decision.planned, Numbers.of(analysis)
    for used, other in untried_mixes(analysis.observed.trial, doses_of(best))[:1] if best else ():
        one, two = (numbers.component(name).title for name in (used, other))
        yield Notice(
            "untried-mix",
            answers.untried_mix(analysis, used, other),
            Remedy(
                f"Give {one} only with {two}",
                partial(with_rule, column=used, key="needs", other=other, on=True),
                f"Under the component '{used}', add needs = {in_toml([other])}.",
            ),
        )


def power_goal_met(analysis: StudyAnalysis) -> Iterator[Notice]:
    decision, best = analysis.decision, analysis.decision.recommendation
    if best is None or analysis.settings.goal.value is not None or best.status != "optimal":
        return
    if best.cost <= decision.extremes[0].cost:
        yield Notice(
            "power-goal-met",
            "Even the cheapest package of all meets the power goal, so this one is not chosen for "
            "its benefit. Set a goal for the outcome.",
        )


def not_proven(analysis: StudyAnalysis) -> Iterator[Notice]:
    best = analysis.decision.recommendation
    # Among draws that is the rule, and the answer says so itself.
    if best and not best.proven and analysis.decision.response.exact:
        yield Notice("not-proven", answers.proof(best))


def impossible_probability(analysis: StudyAnalysis) -> Iterator[Notice]:
    best, fit = analysis.decision.recommendation, analysis.decision.fit
    low, high = fit.trial.family.limits
    if best and not low <= best.interval[0] <= best.interval[1] <= high:
        yield Notice(
            "impossible-probability",
            f"With the {fit.model.link} link, this package's interval runs outside "
            "0 to 1. Choose the logit link.",
            Remedy("Switch to the logit link", lambda s: s.changed("outcome", link="logit")),
        )


def odd_costs(analysis: StudyAnalysis) -> Iterator[Notice]:
    for component in analysis.decision.components:
        yield from falling_cost(Numbers.of(analysis), component)
        yield from _flat_cost(Numbers.of(analysis), component)


def unusual_profile(analysis: StudyAnalysis) -> Iterator[Notice]:
    for name, at in analysis.decision.profile.items():
        seen = analysis.observed.trial.covariates[name]
        if not isinstance(seen, Labels) and not seen.min() <= float(at) <= seen.max():
            yield Notice(
                "profile-outside-data",
                f"Predictions are for '{name}' = {at:g}, but the data run from {seen.min():g} to "
                f"{seen.max():g}. Check the value and its unit.",
            )


def _flat_cost(numbers: Numbers, component: Component) -> Iterator[Notice]:
    if component.cost[0] and not any(component.cost[1:]):
        yield Notice(
            "flat-cost",
            f"The cost of {numbers.component(component.name).title} is the same at every dose. "
            f"For a price per unit, write cost = [0, {component.cost[0]:.12g}].",
        )


def falling_cost(numbers: Numbers, component: Component) -> Iterator[Notice]:
    if falls := falling_range(component):
        own = numbers.component(component.name)
        low, high = (say.dose_text(own, dose) for dose in falls)
        yield Notice(
            "falling-cost",
            f"The total cost of {own.title} falls between doses {low} and {high}, so more "
            "costs less there. Check its cost curve.",
        )


def tie(analysis: StudyAnalysis) -> Iterator[Notice]:
    # Averaged curves bend, so that very different mixes nearly always come close.
    if not analysis.decision.response.learns_form and (other := analysis.decision.rival):
        numbers = Numbers.of(analysis)
        yield Notice(
            "tie",
            "A quite different package reaches the goal for almost the same cost: "
            f"{numbers.offer(other.package, other.cost)}.",
        )
