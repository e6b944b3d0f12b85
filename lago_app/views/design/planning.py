"""A design as a protocol would state it: layout, assumptions, rule, analysis and sample size."""

from collections.abc import Mapping, Sequence

import numpy as np

from lago_app.designs.allocation import allocate
from lago_app.designs.editing import alone, moved
from lago_app.schema.choices import ESTIMATORS, LINK_WORDS, TERMS, VARIANCE_WORDS
from lago_app.schema.design import PlannedComponent
from lago_app.views.design.notices import TEST_NAMES
from lago_app.views.design.results import ABSENT, Row, Words, size
from lago_app.views.numbers import (
    amount,
    capital,
    chance,
    counted,
    dose_text,
    exact,
    level,
    percent,
    significant,
)
from lago_app.views.package import about_rules
from lago_core.errors import listed
from lago_core.packages.exploring import learning_packages
from lago_core.simulation import Design, Rollout, Summary
from lago_core.simulation.rollout import State
from lago_core.simulation.sizing import Guess, Performance

Varied = Mapping[tuple[Guess, float], Summary]

GRID = "Each row is a center. A number beside it is its patients per {}."
SENSITIVITY = (
    "Each figure is the share of simulated trials in which the {} finds an effect. With no "
    "effect that is the type I error; otherwise it is the power."
)
ESTIMATES = (
    "Bias is the average estimate minus the truth, SD is the estimates' spread over trials, and "
    "coverage is the share of intervals that hold the truth."
)
NO_EARLY_STOP = "The tests are made once, at the end: the trial does not stop early for efficacy."
FALL_BACK = "If the data cannot support this model, the nearest simpler one is used."
SOURCE = (
    "The method is Learn-As-you-GO (Nevo, Lok and Spiegelman 2021; Bing et al. 2025). The proof "
    "that the usual tests stay valid although the packages adapt is for large trials, so the type "
    "I error of this design was simulated."
)


def layout(design: Design) -> str:
    if design.rollout:
        return _rollout(design.rollout, design)
    sentences = [f"The trial has {size(design)}, and each stage enrols new centers."]
    for number, (stage, cells) in enumerate(zip(design.stages, design.layouts, strict=True), 1):
        controls = stage.centers - len(cells.recipients)
        sentences.append(
            f"Stage {number} has {counted(stage.centers, 'center')} of "
            f"{counted(stage.patients, 'patient')}"
            + f" on average (coefficient of variation {exact(stage.size_cv)})" * bool(stage.size_cv)
            + f", {controls:,} of them control" * bool(controls)
            + f"; {level(stage.before_share)} of a treated center's patients are seen before its "
            "package starts" * bool(stage.before_share) + "."
        )
    return " ".join(sentences)


def _rollout(rollout: Rollout, design: Design) -> str:
    starts, sizes = sorted(set(rollout.starts)), rollout.center_sizes
    kind = "a stepped wedge" if len(starts) > 1 else "a trial of centers that return"
    if len(starts) == 1 and rollout.controls:
        kind = "a parallel trial" + " with a baseline" * (starts[0] > 1)
    who = f"{rollout.centers - rollout.controls:,} centers" if rollout.controls else "They"
    when = f"in {len(starts)} waves, in periods" if len(starts) > 1 else "together in period"
    patient = "patient" if rollout.cohort else "new patient"
    leavers = int((rollout.grid[:, -1] == State.GONE).sum())
    sentences = {
        f"The trial is {kind}: {rollout.centers:,} centers are followed for {rollout.periods} "
        f"periods, each with {counted(rollout.patients, patient)} a period"
        + f" on average (from {sizes.min():,.0f} to {sizes.max():,.0f})" * bool(np.ptp(sizes))
        + ".": True,
        f"{who} start {when} {listed(map(str, starts))}"
        + f", and the other {rollout.controls:,} stay control" * bool(rollout.controls)
        + ".": True,
        f"As a center starts, a transition of {counted(rollout.transition, 'period')} is left out "
        "of the analysis.": rollout.transition,
        f"The plan allows for {counted(leavers, 'center')} to drop out, for reasons that have "
        "nothing to do with the outcome.": leavers,
        f"{'All' if rollout.cohort == 1 else level(rollout.cohort)} of a period's patients are "
        "followed through all periods.": rollout.cohort,
        f"That gives {design.patients:,} {'observations' if rollout.cohort else 'patients'}, "
        f"{design.controls:,} of them under control.": True,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def assumptions(words: Words) -> list[str]:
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
    paragraphs = [
        words.truth(),
        " ".join(sentence for sentence, applies in outcome.items() if applies),
        " ".join([*(s for s, applies in delivery.items() if applies), *covariates, *products]),
        *words.file.assumptions,
    ]
    return list(filter(None, paragraphs))


def rules(words: Words) -> str:
    kept = about_rules.rules(words.numbers)
    return f"Every package keeps these rules: {'; '.join(kept)}." if kept else ""


def components(words: Words) -> list[Row]:
    numbers, link = words.numbers, words.design.truth.curve.name
    effect = "Assumed effect per unit" + f" ({link})" * (link != "identity")
    return [
        {
            "Component": capital(shown.title) + (f" ({shown.unit})" if shown.unit else ""),
            "Doses": " to ".join(dose_text(shown, dose) for dose in c.bounds),
            "Cost": ", plus ".join(
                [numbers.cost_curve(c.cost), *about_rules.extra_costs(numbers, shown)]
            ),
            "With its most, alone": f"{words.baseline(first=True)} → "
            + numbers.outcome(alone(words.file, c), trim=True),
            effect: _effect(c),
        }
        for c, shown in zip(words.file.components, numbers.settings.components, strict=True)
    ]


def _effect(component: PlannedComponent) -> str:
    effects = (component.effect, component.effect_of_square)
    if (terms := TERMS[component.shape]) == TERMS["linear"]:
        return significant(component.effect)
    pairs = zip(effects, terms, strict=False)
    return listed(f"{significant(effect)} for the {term.format('dose')}" for effect, term in pairs)


def packages(words: Words) -> list[Row]:
    """The first packages, and the learning packages if there are any."""
    design, shown = words.design, words.numbers.settings.components
    first = [p for p in design.packages if any(p) or not design.rollout]
    learning = learning_packages(design.menu).tolist() if design.explores else []
    groups: dict[str, list[Sequence[float]]] = {
        "First": first,
        "Learning": [*dict.fromkeys(map(tuple, learning))],
    }
    return [
        {"Package": f"{name} {number}"}
        | {f"{capital(c.title)} (dose)": dose_text(c, d) for c, d in zip(shown, doses, strict=True)}
        for name, group in groups.items()
        for number, doses in enumerate(group, 1)
    ]


def rule(words: Words) -> list[str]:
    design, numbers = words.design, words.numbers
    goal, chosen, rollout = design.goal, design.rule, design.rollout
    start = "The treated centers get the first packages below, in turn."
    if not design.adapts:
        return [f"{start} They keep them throughout: nothing adapts."]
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
    missed = "the package with the best predicted mean"
    if goal.unreachable == "shrink":
        missed = "the previous package, strengthened in the components that seem to help"
    adapting = {
        f"{start} After {when}, the model is fitted to all data so far. From then on, treated "
        f"centers get the cheapest package that is predicted to give {aim}; or, if none is, "
        f"{missed}.": True,
        "That includes the centers that have started already.": rollout,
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
    return [
        " ".join(s for s, applies in adapting.items() if applies),
        *[learning] * design.explores,
    ]


def model(design: Design) -> str:
    """The final analysis, in two sentences."""
    chosen, terms, unit = design.model, design.terms, "period" if design.rollout else "stage"
    parts = {
        "the doses delivered" + " (on curves)" * bool(terms.shapes): True,
        "their products": terms.products,
        "the centers' characteristics": terms.blocks,
        "an effect for each center": chosen.center_effects,
        "random effects of the centers": chosen.random_centers,
        f"an effect for each {unit}": chosen.period_effects,
        f"a straight trend over the {unit}s": chosen.trend,
    }
    return (
        f"The model has the {LINK_WORDS[chosen.link].in_methods} link, with "
        f"{listed(part for part, has in parts.items() if has)}. It is fitted by "
        f"{ESTIMATORS[chosen.estimator].lower()}, with "
        f"{VARIANCE_WORDS[chosen.variance].in_methods.format('centers')}."
        + " Packages are chosen by a forecast that is averaged over the response's form."
        * chosen.averaged
    )


def analysis(design: Design, test: str) -> str:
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
    return (
        f"{model(design)} The main test, the {TEST_NAMES[test]}, {tested[test]}, and is two-sided "
        f"at the {level(1 - design.analysis.level)} level. {NO_EARLY_STOP}"
        + f" {FALL_BACK}"
        * design.model.fall_back
    )


def sample_size(words: Words, found: Performance, test: str, varied: Varied) -> str:
    """A paragraph for a protocol."""
    design, truth, numbers = found.design, found.design.truth, words.numbers
    power, error = found.summary.rejection[test], found.null.rejection[test]
    assumed = {
        f"a mean {words.outcome} of {words.baseline(first=True)} without intervention"
        + " at the start" * bool(truth.trend): True,
        f"a standard deviation of {exact(truth.sd or 0)}": truth.sd,
        f"an intraclass correlation of {exact(truth.icc)}": True,
        f"a cluster autocorrelation of {exact(truth.autocorrelation)}": design.rollout
        and truth.icc,
        f"a correlation of {exact(truth.patient_correlation)} between one patient's periods": (
            design.carried
        ),
    }
    effects = (
        f"{amount(shown, c.bounds[1])} to {numbers.outcome(alone(words.file, c), trim=True)}"
        for c, shown in zip(words.file.components, numbers.settings.components, strict=True)
    )
    sentences = [
        f"We will enrol {size(design)}.",
        f"We assume {listed(part for part, applies in assumed.items() if applies)}.",
        words.overall(),
    ]
    if truth.has_effect:
        first, *others = effects
        first = " would take the outcome to ".join(first.rsplit(" to ", 1))
        sentences.append(f"{'Each alone, ' if others else 'Then '}{listed([first, *others])}.")
    if design.whole_optimum is not None and truth.has_effect and len(design.components) > 1:
        sentences.append(
            f"Together, {words.package(design.whole_optimum)} would reach the goal of "
            f"{numbers.outcome(design.target, trim=True)}{' by the end' * bool(truth.trend)}."
        )
    trials = f"{counted(found.summary.trials, 'simulated trial')}" + (
        " that adapt as this one will" * design.adapts
    )
    false = f"a type I error of {percent(max(error.value, 1e-9), 1)}"
    rates = f"{chance(power.value)} power, with {false}" if truth.has_effect else false
    sentences.append(
        f"In {trials}, the {TEST_NAMES[test]}, two-sided at the "
        f"{level(1 - design.analysis.level)} level, had {rates} (Monte Carlo standard error at "
        f"most {100 * max(power.error, error.error):.1f} points)."
    )
    sentences.append(words.formula(found).replace("'s formula", "'s (2007) formula", 1))
    own = Guess(truth.icc, truth.autocorrelation)
    alike = own._replace(icc=max(guess.icc for guess, _ in varied))
    fleeting = own._replace(autocorrelation=min(guess.autocorrelation for guess, _ in varied))
    worse = {
        "if the effects are a quarter smaller": varied.get((own, 0.75)),
        f"if the intraclass correlation is {significant(alike.icc)}": varied.get((alike, 1.0)),
        f"if the autocorrelation is {significant(fleeting.autocorrelation)}": fleeting != own
        and varied.get((fleeting, 1.0)),
    }
    if cases := [f"{chance(s.rejection[test].value)} {case}" for case, s in worse.items() if s]:
        sentences.append(f"The simulated power is {listed(cases)}.")
    return " ".join(filter(None, sentences))


def sensitivity(design: Design, varied: Varied, test: str) -> list[Row]:
    names, truth = {0.0: "No effect", 1.0: "As assumed"}, design.truth
    guesses = list(dict.fromkeys(guess for guess, _ in varied))
    lasting = len({guess.autocorrelation for guess in guesses}) > 1
    return [
        {
            "Intraclass correlation": significant(guess.icc)
            + " (assumed)" * (guess == (truth.icc, truth.autocorrelation)),
            **({"Autocorrelation": significant(guess.autocorrelation)} if lasting else {}),
        }
        | {
            names.get(factor, f"{factor:.0%} of the effects"): (
                percent(min(found.rejection[test].value, 1 - 1e-9), int(not factor))
                if (found := varied.get((guess, factor)))
                else ABSENT
            )
            for factor in sorted({factor for _, factor in varied})
        }
        for guess in guesses
    ]


def randomisation(words: Words) -> str:
    design, seed = words.design, words.file.allocation.seed
    if not design.analysis.randomized:
        return "The analysis does not rely on the centers having been allocated at random."
    places = "arms and first packages, within each stage"
    if design.rollout:
        waves = ["waves"] * (len(set(design.rollout.starts)) > 1)
        packages = ["first packages"] * (len(design.packages) > 1)
        places = listed([*["arms"] * bool(design.rollout.controls), *waves, *packages]) or "places"
    how = (
        f"Centers are allocated at random to the {places}, in the numbers that the layout gives, "
        "without stratification. They are put in order by the SHA-256 hash of a seed, a colon and "
        "the center's name, so that anyone can repeat the draw."
    )
    return f"{how} " + ("The seed is yet to be drawn." if seed is None else f"The seed is {seed}.")


def allocation(words: Words) -> list[Row]:
    when = "Starts in period" if words.design.rollout else "Stage"
    packages = {None: "Control", 0: "As the refit advises"}
    return [
        {
            "Center": place.center,
            when: "Never" if place.start is None else str(place.start),
            "Package": packages.get(place.package, f"First {place.package}"),
        }
        for place in allocate(words.file, words.design)
    ]
