"""A design as a protocol would state it: its assumptions, its rule and its analysis."""

from collections.abc import Sequence
from functools import partial

from lago_app.analysis.design.editing import alone, moved
from lago_app.schema.choices import ESTIMATORS, LINK_WORDS, TERMS, VARIANCE_WORDS
from lago_app.views.blocks import Paragraph, View
from lago_app.views.design.notices import TEST_NAMES
from lago_app.views.design.words import WAYS, Words, applying
from lago_app.views.numbers import axis_title, capital, dose_text, exact, level, significant
from lago_app.views.package import about_rules
from lago_app.views.table import Column, Figure, Row, Table
from lago_core.errors import listed
from lago_core.packages.exploring import learning_packages
from lago_core.simulation import Design

FORECASTS = {
    "fitted": " Packages are chosen by this model alone, and not by the averaged forecast that a "
    "new study gets.",
    "averaged": " Packages are chosen by a forecast that is averaged over the response's form.",
}
NO_EARLY_STOP = "The tests are made once, at the end: the trial does not stop early for efficacy."
EFFECTS_THEN = (
    "The effects below are those of a fresh dose if it is given once, and else those at the end of "
    "the longest follow-up."
)
FALL_BACK = "If the data cannot support this model, the nearest simpler one is used."
SOURCE = (
    "The method is Learn-As-you-GO (Nevo, Lok and Spiegelman 2021; Bing et al. 2025). The proof "
    "that the usual tests stay valid although the packages adapt is for large trials, so the type "
    "I error of this design was simulated."
)


def assumptions(words: Words) -> View:
    design, truth, numbers = words.design, words.design.truth, words.numbers
    unit = "period" if design.rollout else "stage"
    strays = sorted({layout.stray for layout in design.layouts} - {0})
    scale = "" if truth.curve.name == "identity" else f" on the {truth.curve.name} scale"
    outcome = {
        f"Patients vary with a standard deviation of {exact(truth.sd or 0)}.": truth.sd,
        f"Each patient is at risk for {exact(truth.exposure)} in the rate's unit of time, and "
        "has a Poisson count.": truth.family.has_exposure,
        f"The intraclass correlation is {exact(truth.icc)}"
        + f" within a period. The cluster autocorrelation is {exact(truth.autocorrelation)}: "
        f"{level(truth.autocorrelation)} of the variance between centers lasts from one period to "
        "the next" * bool(design.rollout) + ".": truth.icc,
        "One patient's outcomes in two periods have a correlation of "
        f"{exact(truth.patient_correlation)}.": design.carried,
        "Centers are taken not to differ: the intraclass correlation is 0.": not truth.icc,
        f"The drift is steady from {unit} to {unit}, and treated centers share it.": truth.trend,
        "Getting any package at all takes the outcome to "
        f"{numbers.outcome(moved(words.file, truth.jump))}, and its doses add to that.": truth.jump,
        f"In a center's first period the effect is {level(truth.first_period)} of the lasting one, "
        f"and the gap halves in {exact(truth.half_life)} period{'s' * (truth.half_life != 1)}.": (
            truth.first_period != 1
        ),
        "There is no trend over time.": not truth.trend and len(design.layouts) > 1,
    }
    delivery = {
        f"Centers deliver {level(truth.delivered)} of a planned dose on average.": (
            truth.delivered != 1
        ),
        f"Delivered doses stray from the plan with an SD of {listed(map(level, strays), 'or')} of "
        "their range.": strays,
        f"A center that is one SD weaker than the average takes {level(abs(truth.need))} of a "
        f"dose's range {'more' if truth.need > 0 else 'less'}.": truth.need,
    }
    covariates = [
        f"Centers differ in {numbers.term(c.name)} ("
        + (f"{level(c.share)} have it" if c.share else f"mean {exact(c.mean)}, SD {exact(c.sd)}")
        + f"), with an effect of {exact(c.effect)} per unit{scale}; results are for the value "
        f"{exact(c.profile)}."
        for c in truth.covariates
    ]
    products = [
        f"The product of {listed(map(numbers.term, i.components))} has an effect of "
        f"{exact(i.effect)} per unit{scale}."
        for i in words.file.interactions
    ]
    yield words.truth()
    yield Paragraph(*applying(outcome))
    yield Paragraph(*words.lasting(), EFFECTS_THEN * bool(design.memories))
    yield Paragraph(*applying(delivery), *covariates, *products)
    yield from words.file.assumptions
    if rules := about_rules.rules(numbers):
        yield f"Every package keeps these rules: {'; '.join(rules)}."
    yield Table("Components", (_component(words, i) for i in range(len(design.components))))


def _component(words: Words, index: int) -> Row:
    numbers, link = words.numbers, words.design.truth.curve.name
    own, shown = words.file.components[index], numbers.settings.components[index]
    costs = [numbers.cost_curve(own.cost), *about_rules.extra_costs(numbers, shown)]
    mean = alone(words.file, own)
    gain = f"{words.baseline(first=True)} → {numbers.outcome(mean, trim=True)}"
    terms = [f"of the {term.format('dose')}" for term in TERMS[own.shape]]
    terms = ["per unit" if term == "of the dose" else term for term in terms]
    scale = f" ({link})" * (link != "identity")
    return {
        "Component": axis_title(shown),
        Column("Doses"): Figure(own.bounds, " to ".join(dose_text(shown, d) for d in own.bounds)),
        "Given": capital(WAYS[way]) if (way := words.design.given.get(own.name)) else None,
        "Cost each time" if words.design.rollout else "Cost": ", plus ".join(costs),
        Column("With its most, alone"): Figure(mean, gain),
    } | {
        Column(f"Assumed effect {term}{scale}", significant): effect
        for term, effect in zip(terms, (own.effect, own.effect_of_square), strict=False)
    }


def rule(words: Words) -> View:
    design, numbers = words.design, words.numbers
    goal, chosen, rollout = design.goal, design.rule, design.rollout
    start = "The treated centers get the first packages below, in turn."
    if not design.adapts:
        return [f"{start} They keep them throughout: nothing adapts.", _packages(words)]
    when = "each stage but the last"
    if design.kind == "most":
        when = "the first stage"
    elif rollout:
        periods = listed(map(str, rollout.refit_after))
        when = f"period{'s' * (len(rollout.refit_after) > 1)} {periods}"
    aim = f"a mean {words.outcome} of {goal.direction.replace('-', ' ')} "
    aim += numbers.outcome(goal.target or 0, trim=True)
    if goal.change is not None:
        aim = f"a change of {numbers.change(goal.change, trim=True)} in the mean {words.outcome}"
    aim += f" in period {design.menu.horizon:,} of its use" * bool(design.timing)
    missed = "the package with the best predicted mean"
    if goal.unreachable == "near-best":
        missed = "the cheapest package with nine tenths of the best predicted gain"
    if goal.unreachable == "shrink":
        missed = "the previous package, strengthened in the components that seem to help"
    adapting = {
        f"{start} After {when}, the model is fitted to all data so far. From then on, treated "
        f"centers get the cheapest package that is predicted to give {aim}; or, if none is, "
        f"{missed}.": True,
        "That includes the centers that have started already.": rollout,
        "A center keeps what it was given once, and gets only what the new package has beyond "
        "that.": design.lasts,
        "Each center's package is worked out for that center.": chosen.per_center,
        "The package is strengthened, if need be, until the plain comparison of arms is projected "
        f"to have {level(chosen.power or 0)} power.": chosen.power,
        "The trial stops for futility if even the strongest package projects less than "
        f"{level(chosen.futility or 0)} power.": chosen.futility,
        "The trial ends after the first stage if no component seems to help. Otherwise the chosen "
        "package is compared with control in the later stages alone.": design.kind == "most",
        "If the data cannot be fitted, the packages stay as they were.": design.kind == "lago",
    }
    learning = (
        f"After each refit, {level(chosen.explore)} of the treated centers, drawn at random, get "
        "a learning package instead. These are fixed in advance and listed below. They vary every "
        "component, however it looks so far, so that an early mistake can be undone."
    )
    return [Paragraph(*applying(adapting)), learning * design.explores, _packages(words)]


def _packages(words: Words) -> Table:
    """The first packages, and the learning packages if there are any."""
    design = words.design
    columns = [
        Column(
            words.numbers.dose_title(c) if c.given else f"{capital(c.title)} (dose)",
            partial(dose_text, c),
            key=c.column,
        )
        for c in words.numbers.settings.components
    ]
    learning = learning_packages(design.menu).tolist() if design.explores else []
    groups: dict[str, list[Sequence[float]]] = {
        "First": [p for p in design.packages if any(p) or not design.rollout],
        "Learning": [*dict.fromkeys(map(tuple, learning))],
    }
    rows = (
        {"Package": f"{name} {number}", **dict(zip(columns, doses, strict=True))}
        for name, group in groups.items()
        for number, doses in enumerate(group, 1)
    )
    return Table("Packages", rows)


def model(design: Design) -> str:
    """The final analysis, in two sentences."""
    chosen, terms, unit = design.model, design.terms, "period" if design.rollout else "stage"
    parts = {
        "the doses delivered"
        + " (as totals so far, where given once)" * design.lasts
        + " (on curves)" * bool(terms.shapes): True,
        "their products": terms.products,
        "the centers' characteristics": terms.blocks,
        "an effect for each center": chosen.center_effects,
        "random effects of the centers": chosen.random_centers,
        f"an effect for each {unit}": chosen.period_effects,
        f"a straight trend over the {unit}s": chosen.trend,
    }
    return (
        f"The model has the {LINK_WORDS[chosen.link].in_methods} link, with "
        f"{listed(applying(parts))}. It is fitted by "
        f"{ESTIMATORS[chosen.estimator].lower()}, with "
        f"{VARIANCE_WORDS[chosen.variance].in_methods.format('centers')}."
        + FORECASTS.get(chosen.forecast, "")
    )


def analysis(design: Design, test: str) -> View:
    tested = {
        "arms_adjusted": "puts an indicator of intervention in the place of the doses",
        "components": "asks whether any dose has an effect",
        "arms": "is a two-sample test that takes patients as independent",
    }
    random = test == "arms_adjusted" and design.comparison.by_arm[0].model.random_centers
    tested[test] += (
        ", weighs the data as a mixed model with random effects of centers and of their periods "
        "would, takes its error from the jackknife over centers"
    ) * random
    yield Paragraph(
        model(design),
        f"The main test, the {TEST_NAMES[test]}, {tested[test]}, and is two-sided at the "
        f"{level(1 - design.analysis.level)} level.",
        NO_EARLY_STOP,
        FALL_BACK * design.model.fall_back,
    )
    yield SOURCE * design.adapts
