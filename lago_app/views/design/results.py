"""How a design behaves: its power, its estimates, and the package that it ends with."""

from __future__ import annotations

import numpy as np

from lago_app.rounding import short
from lago_app.views.blocks import Beside, Caption, Lead, Paragraph, Picture, Section, View
from lago_app.views.design.notices import TEST_NAMES, alerts, inflated
from lago_app.views.design.planning import model
from lago_app.views.design.words import (
    ABSENT,
    KIND_NAMES,
    Words,
    applying,
    is_skewed,
    share,
    simulated,
    size,
    tests_of,
)
from lago_app.views.drawing import (
    BLUE,
    Columns,
    Spec,
    across,
    alt,
    at,
    chart,
    drawing,
    in_percent,
    layer,
    named_rows,
)
from lago_app.views.marks import DASHED, GOAL
from lago_app.views.numbers import apart, capital, chance, counted, level, percent, significant
from lago_app.views.table import Column, Row, Sideways, Table
from lago_app.views.table import Figure as Worded
from lago_core.simulation import Design, Figure, Summary, formula_power
from lago_core.simulation.figures import UNKNOWN
from lago_core.simulation.formula import power_for
from lago_core.simulation.honesty import Chances
from lago_core.simulation.sizing import Performance
from lago_core.simulation.summary import PackageSummary

BOUNDARY = (
    "The dot is the average, and the bar holds 95% of trials. The recommendation aims exactly at "
    "the goal, so it often falls short. Waste is its cost beyond the least that truly buys the "
    "same mean."
)
ESTIMATES = (
    "Bias is the average estimate minus the truth, and SD is the estimates' spread over trials. "
    "SE is the standard error that a trial reports: its root mean square (RMS) should match the "
    "SD. Coverage is the share of intervals that hold the truth."
)
ERRORS = (
    "± is one Monte Carlo standard error: the noise of the simulation, which more trials shrink."
)


def overview(words: Words, found: Performance, stated: Chances | None) -> View:
    """All of one run but its warnings."""
    file, summary = words.file, found.summary
    run = (
        f"{KIND_NAMES[found.design.kind]} design: {counted(summary.trials, 'simulated trial')} "
        f"with seed {file.simulation.seed}, of which {summary.failed:,} could not be fitted."
    )
    powers = Paragraph(power_in_words(words, found), formula(words, found))
    truth = Paragraph(*words.lasting(), words.truth())
    about = [
        Paragraph(run, stand_in(found)),
        truth,
        model(found.design),
        powers,
        *detail(words, found, None),
    ]
    yield Section(file.title or "Design", about)
    if stated:
        yield Section("Stated chances", chances(words, stated))
    yield Section("Assumptions noted in the file", file.assumptions)


def how_many(found: Performance) -> str:
    null = f", or {found.null.trials:,} where there is no effect"
    return counted(found.summary.trials, "simulated trial") + null * bool(stand_in(found))


def stand_in(found: Performance) -> str:
    """How there come to be more trials without an effect than with it."""
    return (
        f"The type I errors are from {found.null.trials:,} trials in which the fitted model chose "
        "the packages. Without an effect, packages have no bearing on a comparison of arms."
    ) * (found.null.trials > found.summary.trials)


def first_look(words: Words, found: Performance) -> View:
    """`found` is for the fitted forecast, in the place of the design's slow one."""
    yield Lead(power_in_words(words, found))
    yield from alerts(found, words.test)
    yield Caption(
        "A first look: for speed, the fitted model chose these trials' packages. Your study will "
        "use the averaged forecast, which tends to choose stronger ones. Plan by that."
    )


def power(words: Words, found: Performance) -> View:
    yield Lead(power_in_words(words, found))
    yield from alerts(found, words.test)
    if words.design.model.averaged:
        power = found.summary.rejection[words.test]
        yield Caption(
            f"From {counted(found.summary.trials, 'trial')} with the averaged forecast, give or "
            f"take {100 * power.error:.1f} points."
        )


def power_in_words(words: Words, found: Performance) -> str:
    test, nominal = words.test, level(1 - found.design.analysis.level)
    error = f"{type_1_error(found, test)} (type I error; the aim is {nominal})"
    if found.summary.failed == found.summary.trials:
        return "None of the simulated trials could be analysed."
    if found.null is found.summary:
        return f"No component has any effect, yet the {TEST_NAMES[test]} finds one in {error}."
    gap = found.summary.difference.get(test, UNKNOWN)
    effect = f", for an average difference of {difference(words, gap)}" if gap.known else ""
    return (
        f"{capital(size(found.design))} give the {TEST_NAMES[test]} "
        f"{chance(found.summary.rejection[test].value)} power{effect}. With no true effect, it "
        f"would find one in {error}."
    )


def difference(words: Words, gap: Figure) -> str:
    """Between the arms, with the digits that a check of the power needs."""
    if words.numbers.is_share:
        return f"{significant(100 * abs(gap.value))} points"
    return significant(abs(gap.value))


def type_1_error(found: Performance, test: str) -> str:
    return percent(max(found.null.rejection[test].value, 1e-9), 1)


def formula(words: Words, found: Performance | None = None) -> str:
    """The formula's power; after a simulation, for the difference that its packages made."""
    design, power = words.design, formula_power(words.design)
    if power is None or not design.truth.has_effect:
        return ""
    name = "Hussey and Hughes's formula" if design.rollout else "The usual formula"
    if found is None or not (own := found.summary.rejection["arms_adjusted"]).known:
        hope = ", if each refit finds the best package" * design.adapts
        return f"{name} gives {chance(power)} power{hope}."
    gap = found.summary.difference["arms_adjusted"]
    if not gap.known or (power := power_for(design, gap.value)) is None:
        return ""
    sentence = f"{name} gives {chance(power)} power for that difference"
    if words.test != "arms_adjusted":
        sentence = (
            f"{name} gives {chance(power)} power for the adjusted difference of "
            f"{difference(words, gap)} between the arms, and the simulation {chance(own.value)}"
        )
    if abs(own.value - power) <= max(2 * own.error, 0.015):
        return f"{sentence}, which agrees."
    return f"{sentence}. It {', and '.join(_simplifications(design, own.value < power))}."


def _simplifications(design: Design, too_high: bool) -> list[str]:
    """What the formula leaves out that would move the power this way, the weightiest first."""
    model, truth = design.comparison.by_arm[0].model, design.truth
    unequal = len(design.packages) > 1 or truth.need or any(s.stray for s in design.layouts)
    lowering = {
        "gives every trial the average difference, though its refits may bring more or less": (
            design.adapts
        ),
        "compares centers with each other, as only a randomised trial may": model.center_effects,
        "takes the gain to be the same in weak and strong centers": (
            truth.icc >= 0.1 and truth.curve.name != "identity"
        ),
        f"takes as known the variances that a trial must estimate from its {design.centers:,} "
        "centers": model.clustered,
        "leaves out the noise from gains that differ": (
            unequal or truth.first_period != 1 or design.memories
        ),
    }
    raising = {
        "allows for differences between centers that this analysis ignores": (
            truth.icc and not (model.clustered or model.random_centers)
        ),
        "allows for a drift over time that this analysis ignores": (
            len(design.layouts) > 1 or design.rollout
        )
        and not model.period_effects,
        "takes the middle center's baseline to be that of all the centers": is_skewed(truth),
    }
    found = applying(lowering if too_high else raising)
    return found[:2] or ["is an approximation for large trials"]


def detail(words: Words, found: Performance, plain: Summary | None) -> View:
    """`plain` is the same design without its learning packages, if that was simulated."""
    if found.summary.failed == found.summary.trials:
        return
    figures = [*ending(words, found, plain), budget(words, found.summary), tests(found)]
    yield Beside(figures, [true_means(words, found)])
    yield Section("Estimates, packages, confidence and cost", _all_figures(words, found), True)


def tests(found: Performance) -> Table:
    rows = (
        {"Test": capital(TEST_NAMES[test]) + basis(found.design, test), **rates(found, test)}
        for test in tests_of(found.design)
    )
    return Table("Power and type I error", rows, ERRORS)


def rates(found: Performance, test: str) -> Row:
    power = UNKNOWN if found.null is found.summary else found.summary.rejection[test]
    error = found.null.rejection[test]
    flagged = Worded(error, share(error) + " (too high)" * inflated(found, test))
    return {simulated("Power", share): power, simulated("Type I error"): flagged}


def basis(design: Design, test: str) -> str:
    if design.kind != "most":
        return ""
    return " (first stage only)" if test == "components" else " (later stages only)"


def budget(words: Words, summary: Summary) -> str:
    if not summary.spent.value > 0:
        return ""
    usual, most = _about(words, summary.spent.value), _about(words, summary.most_spent.value)
    each = "in each period" if words.design.rollout else "once"
    each += " (but only once for what is given once)" * words.design.lasts
    span = f", over its {words.design.rollout.periods} periods," if words.design.rollout else ""
    sure = f", and at most {most} in 95% of trials" * (most != usual)
    return (
        f"The packages of the whole trial{span} cost about {usual}{sure}. Each treated center is "
        f"paid for {each}, and collecting the data is not counted."
    )


def ending(words: Words, found: Performance, plain: Summary | None) -> View:
    """What the trials recommend in the end, how many stop early, and what learning brings."""
    stopped = found.summary.stopped.value
    early = (
        f"{capital(percent(stopped, 1))} of trials give up early, and count as finding no effect. "
        f"With no true effect, {percent(found.null.stopped.value, 1)} would."
    )
    yield Paragraph(final_package(words, found.summary), early * bool(stopped))
    if plain:
        yield _learning(words, found.summary, plain)


def final_package(words: Words, summary: Summary) -> str:
    final, numbers, design = summary.final, words.numbers, words.design
    if not final.true_mean.known:
        return ""
    wasted = ""
    if len(design.components) > 1 and design.truth.has_effect:
        wasted = f", of which about {_about(words, summary.waste.value)} is waste"
    return (
        f"The package recommended at the end costs {numbers.cost(final.cost.value, ' a center')} "
        f"on average{wasted}. In 95% of trials its true mean {words.outcome} is from "
        f"{numbers.between(q.value for q in final.quantiles)}, and in "
        f"{chance(final.reaches_goal.value)} it truly reaches the goal."
    )


def _learning(words: Words, summary: Summary, plain: Summary) -> str:
    if not (summary.learning_loss.known and summary.waste.known and plain.waste.known):
        return "The learning share is too small to give any center a learning package."
    loss, extra = summary.learning_loss.value, summary.learning_cost.value
    saving = plain.waste.value - summary.waste.value
    effect = (
        f"{'cut' if saving > 0 else 'raise'} the waste from {_about(words, plain.waste.value)} to"
    )
    if abs(saving) <= 2 * np.hypot(plain.waste.error, summary.waste.error):
        effect = "make no clear difference to the waste of"
    cost = apart(
        extra, lambda size: _about(words, size), "{} more than", "{} less than", "as much as"
    )
    mean = apart(words.design.goal.sign * loss, words.numbers.change, "{} lower", "{} higher")
    return (
        f"Learning packages {effect} {_about(words, summary.waste.value)}. A center that gets "
        f"one pays {cost} for the estimated best {words.span}, and its mean is {mean}, on average."
    )


def _about(words: Words, amount: float) -> str:
    """A simulated amount of money, to the two digits that its noise leaves it."""
    return words.numbers.money(short(amount, 2))


def chances(words: Words, found: Chances) -> View:
    """Whether the chances that the trials state come true."""
    if not found.trials:
        yield "No trial ran to its end with a fit, so none stated a chance."
        return
    analysis, sure = words.design.analysis, found.sure_reaches_goal
    yield Paragraph(
        f"In {counted(found.trials, 'simulated trial')}, the {level(analysis.level)} interval of "
        f"the recommended package held its true mean in {chance(found.interval_coverage.value)}.",
        f"A package that was {level(analysis.assurance)} sure was found in "
        f"{chance(found.sure_found.value)}, and it truly reached the goal in "
        f"{chance(sure.value)} of those."
        if sure.known
        else f"No trial found a package that was {level(analysis.assurance)} sure.",
        _why_short(words, found),
    )
    cost = simulated(words.numbers.spending("Its average cost"))
    row = stated_row("Value", found) | {cost: found.sure_cost}
    yield Sideways("Whether the stated chances come true", [row])


def _why_short(words: Words, found: Chances) -> str:
    """Nothing, unless the sure package falls short of its word by more than a standard error."""
    design, sure = words.design, found.sure_reaches_goal
    if not sure.value + sure.error < design.analysis.assurance:
        return ""
    return (
        "That is less than it says. A stated chance is an average over all the effects that could "
        "have given the data, and here there is just one truth. Where few trials become sure, they "
        "are the lucky ones, which overestimate the effects. A larger trial leaves less to luck."
        + " This design also trusts the fitted model alone, where a new study gets the averaged "
        "forecast, which is more cautious." * (not design.model.averaged)
    )


def stated_row(heading: str, found: Chances) -> Row:
    shares = {
        "Recommended package: its interval holds its true mean": found.interval_coverage,
        "Its stated chance of reaching the goal, on average": found.stated_chance,
        "It truly reaches the goal": found.reaches_goal,
        "Sure package: one is found": found.sure_found,
        "It truly reaches the goal, when found": found.sure_reaches_goal,
    }
    return {"Figure": heading} | {simulated(name, share): own for name, own in shares.items()}


def estimates(words: Words, found: Performance) -> Table:
    truth = Column("Truth", lambda value: ABSENT if np.isnan(value) else significant(value, 4))
    rows = (
        {
            "Term": capital(words.numbers.term(name)),
            truth: term.truth,
            simulated("Bias"): term.bias,
            simulated("SD"): term.sd,
            simulated("Mean SE"): term.mean_se,
            simulated("RMS SE"): term.rms_se,
            simulated("Coverage", share): term.coverage,
        }
        for name, term in found.summary.coefficients.items()
    )
    when = f" The truth is a dose's effect in period {found.design.menu.horizon} of a package."
    return Table("Estimates", rows, ESTIMATES + when * bool(found.design.memories))


def _all_figures(words: Words, found: Performance) -> View:
    yield estimates(words, found)
    points = [_package(words, when, own) for when, own in _recommended(found.summary).items()]
    others = Sideways("Confidence and cost", [_confidence_and_cost(words, found)], words.costs)
    yield Beside([Sideways("Packages", points, words.costs)], [others], (5, 4))


def _recommended(summary: Summary) -> dict[str, PackageSummary]:
    return {"After stage 1": summary.first_stage, "At the end": summary.final}


def _package(words: Words, when: str, own: PackageSummary) -> Row:
    by_component = {"Average dose": own.doses, "Minus the optimum": own.bias}
    return {
        "Recommended package": when,
        **{
            simulated(f"{what}, {words.numbers.term(name)}", key=name): figure
            for what, figures in by_component.items()
            for name, figure in figures.items()
        },
        simulated("Distance from the optimum (root mean square)"): own.rmse,
        simulated(words.numbers.in_currency("Average cost")): own.cost,
        simulated("True mean, average"): own.true_mean,
        simulated("True mean, 2.5% quantile"): own.quantiles[0],
        simulated("True mean, 97.5% quantile"): own.quantiles[1],
        simulated("Truly reaches the goal", share): own.reaches_goal,
    }


def _confidence_and_cost(words: Words, found: Performance) -> Row:
    summary, design, money = found.summary, found.design, words.numbers.in_currency
    seen = "Observations" if design.people < design.patients else "Patients enrolled"
    row = {
        "Figure": "Value",
        simulated("Confidence set holds the true optimum", share): summary.set_coverage,
        simulated("Share of all packages in the confidence set", share): summary.set_share,
        simulated("Band holds every package's true mean", share): summary.band_coverage,
        simulated(money("Waste of the final package")): summary.waste,
        simulated("That waste, as a share of its cost", share): summary.waste_share,
        simulated("Trials that give up early", share): summary.stopped,
        simulated(seen): summary.patients,
        simulated(money("Spent on packages in the whole trial")): summary.spent,
        Column("Trials that needed a simpler model", "{:,}".format): summary.fell_back or None,
    }
    if design.explores:
        loss = summary.learning_loss
        side = "better" if loss.value < 0 else "worse"
        row[simulated(money("Extra cost of a learning package"))] = summary.learning_cost
        row[simulated(f"Its mean is {side} by")] = Figure(abs(loss.value), loss.error)
    return row


def true_means(words: Words, found: Performance) -> Picture:
    def draw() -> Spec:
        points = {when: p for when, p in _recommended(found.summary).items() if p.true_mean.known}
        datasets: dict[str, Columns] = {
            "ranges": {
                "when": list(points),
                "x": np.array([p.true_mean.value for p in points.values()]),
                "low": np.array([p.quantiles[0].value for p in points.values()]),
                "high": np.array([p.quantiles[1].value for p in points.values()]),
            },
            "goal": {"x": [found.design.target], "name": ["Goal"]},
            "none": {"x": [found.design.baseline], "name": ["No intervention"]},
        }
        spec = _true_means(datasets, f"True mean {words.outcome} under the recommended package")
        return in_percent(spec, words.numbers.is_share, "X")

    return Picture("The true outcome of the recommended package", draw, BOUNDARY)


@drawing
def _true_means(title: str) -> alt.LayerChart:
    x, y = across("x", title, padding=50), named_rows("when")
    bars = layer("ranges").mark_rule(color=BLUE, strokeWidth=14, opacity=0.4)
    layers = [
        bars.encode(at(x, "low"), y, x2="high"),
        layer("ranges").mark_circle(color=BLUE, size=200, opacity=1).encode(x, y),
    ]
    for name, style in (("goal", GOAL), ("none", DASHED)):
        writing = layer(name).mark_text(color=style["color"], fontSize=13, dy=-9)
        layers.append(layer(name).mark_rule(**style).encode(x))
        layers.append(writing.encode(x, y=alt.value(0), text="name:N"))
    return chart("The true mean under the recommended package", layers, 220)
