"""The planning document: a design and how it behaves, for a grant or protocol."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np

from lago_app.analysis.design.allocation import allocate, changes, standing
from lago_app.analysis.design.editing import alone, moved
from lago_app.analysis.design.lasting import Stated, stated, summaries
from lago_app.analysis.design.runs import Runner
from lago_app.schema.files import write_settings
from lago_app.views.blocks import Code, Document, Paragraph, Picture, Section, View
from lago_app.views.design import lasting, layout, planning, results
from lago_app.views.design.notices import TEST_NAMES, alerts, notices
from lago_app.views.design.sizes import finding_an_effect
from lago_app.views.design.words import ABSENT, Words, applying, share, size, when_typed
from lago_app.views.drawing import Spec, across, alt, chart, drawing, layer, series, tips
from lago_app.views.marks import DASHED
from lago_app.views.methods import references
from lago_app.views.numbers import amount, chance, counted, exact, level, percent, significant
from lago_app.views.table import Column, Figure, Row, Table
from lago_core import __version__
from lago_core.errors import LagoError, listed
from lago_core.simulation import Summary
from lago_core.simulation.honesty import Chances
from lago_core.simulation.sizing import (
    Guess,
    Performance,
    other_truths,
    performance,
    without_learning,
)

Varied = Mapping[tuple[Guess, float], Summary]


@dataclass(frozen=True)
class Findings:
    """All that the document rests on. `plain` is the design without its learning packages."""

    found: Performance
    varied: Varied
    plain: Summary | None
    chances: Chances
    lasting: tuple[Summary, Stated] | None
    """The design when doses do not wear off, carry over or act late, and the stated chances."""


def findings(words: Words, run: Runner) -> Findings:
    design = words.design
    if allocate(words.file, design):
        changes(words.file, design)  # A fault in the names is told before the wait.
    others = other_truths(design)
    lasting = 5 - design.model.averaged if design.memories else 0
    run.tally.expected = 2 + design.truth.has_effect + design.explores + lasting + len(others)
    found = performance(design, run)
    if found.summary.failed == found.summary.trials:
        raise LagoError(f"There is no plan to write down. {notices(found)['failed']}")
    plain = run(without_learning(design)) if design.explores else None
    picked, known = words.file.simulation.picked_trials, None
    if design.memories:
        known = summaries(design, run)[1], stated(design, picked, run)
    varied = {pair: run.for_power(other) for pair, other in others.items()}
    return Findings(found, varied, plain, run.chances(design, picked), known)


def document(words: Words, known: Findings) -> Document:
    """`words.file` must hold the number of trials and the seed that were used."""
    design, found, simulation = words.design, known.found, words.file.simulation
    parts = {
        "Sample size": sample_size(words, known),
        "Layout and randomisation": layout.described(words),
        "Assumptions": planning.assumptions(words),
        "How the trial adapts" if design.adapts else "Packages": planning.rule(words),
        "Budget": [results.budget(words, found.summary) or "The packages cost nothing."],
        "Analysis, power and type I error": [
            *planning.analysis(design, words.test),
            results.tests(found),
            results.stand_in(found),
            results.estimates(words, found),
        ],
        "If the assumptions are wrong": if_wrong(words, known.varied),
        lasting.TITLE: could_it_tell(words, known),
        "The package that the trial will recommend": [
            *results.ending(words, found, known.plain),
            *results.chances(words, known.chances),
            results.true_means(words, found),
        ],
    }
    sections = [*filter(None, (Section(title, list(view)) for title, view in parts.items()))]
    again = Section(
        "Appendix: to reproduce these figures",
        [
            f"Each figure rests on {results.how_many(found)}, from the seed "
            f"{simulation.seed}, in LAGO Workbench {__version__} with NumPy {np.__version__}. Save "
            "the text below as design.toml, and run: lago simulate design.toml -o plan.html",
            Code(_compact(write_settings(standing(words.file)).decode())),
        ],
    )
    subtitle = f"Plan for a Learn-As-you-GO trial, {date.today()}"
    view = [*sections, *references(sections), again]
    return Document(words.file.title or "A LAGO trial", subtitle, view)


def could_it_tell(words: Words, known: Findings) -> View:
    if known.lasting:
        yield from lasting.effects(words, known.found.summary, known.lasting[0])
        yield from lasting.noticing(words, known.lasting[1])


def _compact(toml: str) -> str:
    """With each list of numbers on one line. Text never spans lines, so none can match."""
    numbers = r"\[\n((?: +[-+.e\d]+,\n)+) *]"
    return re.sub(numbers, lambda found: f"[{' '.join(found[1].split())[:-1]}]", toml)


def sample_size(words: Words, known: Findings) -> View:
    """A paragraph for a protocol."""
    found, varied, test = known.found, known.varied, words.test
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
        + when_typed(c)
        for c, shown in zip(words.file.components, numbers.settings.components, strict=True)
    )
    sentences = [
        f"We will enrol {size(design)}.",
        layout.in_brief(design),
        f"We assume {listed(applying(assumed))}.",
        words.overall(),
        *words.lasting(),
    ]
    if truth.has_effect:
        first, *others = effects
        first = " would take the outcome to ".join(first.rsplit(" to ", 1))
        sentences.append(f"{'Each alone, ' if others else 'Then '}{listed([first, *others])}.")
    best = design.whole_optimum
    if best is not None and best.any() and truth.has_effect and design.components[1:]:
        after = f" after {counted(design.menu.horizon, 'period')}"
        when = after if design.timing else " by the end" * bool(truth.trend)
        sentences.append(
            f"Together, {words.package(best)} would reach the goal of "
            f"{numbers.outcome(design.target, trim=True)}{when}."
        )
    sentences.append(_effect(words, found))
    trials = f"{counted(found.summary.trials, 'simulated trial')}" + (
        " that adapt as this one will" * design.adapts
    )
    false = f"a type I error of {results.type_1_error(found, test)}"
    if found.null.trials != found.summary.trials:
        false += f" in {found.null.trials:,} trials without an effect"
    rates = false
    if truth.has_effect:
        what = "these effects" if test == "components" else "that difference"
        rates = (
            f"{chance(power.value)} power to find {what} at an intraclass correlation of "
            f"{exact(truth.icc)}, with {false}"
        )
    sentences.append(
        f"In {trials}, the {TEST_NAMES[test]}, two-sided at the "
        f"{level(1 - design.analysis.level)} level, had {rates} (Monte Carlo standard error at "
        f"most {100 * max(power.error, error.error):.1f} points)."
    )
    sentences.append(results.formula(words, found).replace("'s formula", "'s (2007) formula", 1))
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
    yield Paragraph(*sentences)
    yield from alerts(found, test)


def _effect(words: Words, found: Performance) -> str:
    """What the power is for, which is seldom what the best package would do."""
    design, truth = words.design, words.design.truth
    if not truth.has_effect:
        return ""
    given = "the first packages" + ", and then what the refits advise" * design.adapts
    if design.kind == "most":
        given = "the package that the first stage advises"
    if words.test == "components":
        return (
            "The power is for the components' own effects, as seen in the doses of centers that "
            f"get {given}, and not for a difference between arms."
        )
    if not (gap := found.summary.difference[words.test]).known:
        return ""
    weighed = " over centers and periods, as the test weighs them" * bool(design.rollout)
    weighed += " in trials that run to their end" * design.may_stop
    treated = words.numbers.outcome(moved(words.file, 0) + gap.value, trim=True)
    return (
        f"The power is for what treated centers really get: {given}. On average{weighed}, that "
        f"makes a difference of {results.difference(words, gap)} between the arms, or {treated} "
        f"against {words.baseline(first=True)}."
    )


def if_wrong(words: Words, varied: Varied) -> View:
    """The power under other sizes of effect, and other correlations."""
    test, truth = words.test, words.design.truth
    yield (
        f"Each figure is the share of simulated trials in which the {TEST_NAMES[test]} finds an "
        "effect. With no effect that is the type I error; otherwise it is the power."
    )
    guesses = list(dict.fromkeys(guess for guess, _ in varied))
    lasting = len({guess.autocorrelation for guess in guesses}) > 1
    names = {0.0: "No effect", 1.0: "As assumed"}

    def row(guess: Guess) -> Row:
        assumed = " (assumed)" * (guess == (truth.icc, truth.autocorrelation))
        cells: dict[Column, object] = {
            Column("Intraclass correlation"): Figure(guess.icc, significant(guess.icc) + assumed),
            Column("Autocorrelation", significant): guess.autocorrelation if lasting else None,
        }
        for factor in sorted({factor for _, factor in varied}):
            cell = Figure(None, ABSENT)
            if found := varied.get((guess, factor)):
                rate = found.rejection[test].value
                cell = Figure(rate, percent(min(rate, 1 - 1e-9), int(not factor)))
            cells[Column(names.get(factor, f"{factor:.0%} of the effects"))] = cell
        return cells

    yield Table("Power under other assumptions", map(row, guesses))
    yield Picture(
        "Power against the size of the effects",
        lambda: _curves(varied, test, words.design.analysis.level),
    )


def _curves(found: Varied, test: str, level: float) -> Spec:
    """The share of trials that find an effect, by the effects' size, for each correlation."""
    assumed = next(iter(found))[0].autocorrelation
    found = {key: summary for key, summary in found.items() if key[0].autocorrelation == assumed}
    figures = [summary.rejection[test] for summary in found.values()]
    names = [significant(guess.icc) for guess, _ in found]
    rates = {
        "x": [factor for _, factor in found],
        "y": [figure.value for figure in figures],
        "icc": names,
        "text": [share(figure) for figure in figures],
    }
    return _sensitivity({"rates": rates, "level": {"y": [1 - level]}}, tuple(dict.fromkeys(names)))


@drawing
def _sensitivity(names: tuple[str, ...]) -> alt.LayerChart:
    x = across("x", "True effects, as a share of those assumed", nice=False, padding=14)
    y = finding_an_effect()
    colour = series("icc", names, "Intraclass correlation")
    rates = layer("rates").encode(x.axis(format=".0%", values=[0, 0.5, 0.75, 1, 1.25]), y, colour)
    layers = [
        layer("level").mark_rule(**DASHED).encode(y),
        rates.mark_line(strokeWidth=2.5),
        rates.mark_circle(size=60, opacity=1).encode(tooltip=tips(text="Share")),
    ]
    return chart("Power against the size of the effects and the intraclass correlation", layers)
