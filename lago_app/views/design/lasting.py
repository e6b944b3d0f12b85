"""Could this design tell that a dose wears off, carries over or acts late?"""

from lago_app.analysis.design.lasting import Stated
from lago_app.views.blocks import Lead, Paragraph, View
from lago_app.views.design.notices import TEST_NAMES
from lago_app.views.design.results import stated_row
from lago_app.views.design.words import Words, share, simulated
from lago_app.views.numbers import capital, chance, counted, level, significant
from lago_app.views.table import Column, Row, Sideways
from lago_core.errors import listed
from lago_core.forecast.memories import Memory
from lago_core.simulation import Summary
from lago_core.simulation.honesty import Chances
from lago_core.trial.memory import ONCE

TITLE = "Could it tell how long doses last?"
ASSUMED, PLAIN, AVERAGED = "As assumed", "Without that", "As assumed, averaged forecast"
WITHOUT = (
    f'"{PLAIN}" is the same design when every dose acts at once, and none wears off or carries '
    "over."
)
# A design could tell if this share of its trials do, as with power.
USUALLY = 0.8


def effects(words: Words, own: Summary, plain: Summary) -> View:
    """What it does to power and to the estimates."""
    if not (own.final.true_mean.known and plain.final.true_mean.known):
        yield "None of the simulated trials could be analysed."
        return
    design, test = words.design, words.test
    yield Lead(
        f"With {_assumed(words)}, the {TEST_NAMES[test]} has {chance(own.rejection[test].value)} "
        f"power. Without that it has {chance(plain.rejection[test].value)}."
    )
    yield Paragraph(
        "The fit counts a dose given once in full from the start, and a dose in each period in "
        "that period alone.",
        *(_estimate(words, name, own) for name in design.memories),
    )
    rows = [_figures(words, ASSUMED, own), _figures(words, PLAIN, plain)]
    note = f"{WITHOUT} A true effect is that in period {design.menu.horizon} of a package."
    yield Sideways("What it does to power and estimates", rows, note)


def _assumed(words: Words) -> str:
    term = words.numbers.term
    return listed(f"{term(name)} {_doing(own)}" for name, own in words.design.memories.items())


def _doing(memory: Memory) -> str:
    once = memory.given == ONCE
    parts = ["acting late"] * bool(memory.delay)
    parts += ["wearing off" if once else "carrying over"] * (memory.keeps != once)
    return listed(parts)


def _estimate(words: Words, name: str, summary: Summary) -> str:
    own = summary.coefficients[name]
    if not own.coverage.known:
        return ""
    return (
        f"Its {level(words.design.analysis.level)} interval for {words.numbers.term(name)} holds "
        f"the true effect in {chance(own.coverage.value)} of trials."
    )


def _figures(words: Words, heading: str, summary: Summary) -> Row:
    row: Row = {"Figure": heading, simulated("Power", share): summary.rejection[words.test]}
    for name in words.design.terms.dose_names:
        own, title = summary.coefficients[name], capital(words.numbers.term(name))
        if own.coverage.known:
            row[Column(f"{title}: true effect per unit", significant, key=name)] = own.truth
            average = own.truth + own.bias.value
            row[Column(f"{title}: average estimate", significant, key=name)] = average
            row[simulated(f"{title}: coverage", share, name)] = own.coverage
    return row


def noticing(words: Words, found: Stated) -> View:
    """How often the averaged forecast finds it, and what becomes of the stated chances."""
    design, seen, term = words.design, found.averaged, words.numbers.term
    if not seen.trials:
        return
    shares = {name: seen.noticed[name].value for name in design.memories}
    each = listed(
        f"{term(name)} {_doing(design.memories[name])} in {chance(own)}"
        for name, own in shares.items()
    )
    missed = [term(name) for name, own in shares.items() if own < USUALLY]
    verdict = "This design could tell."
    if missed:
        whose = f" for {listed(missed)}" * (len(missed) < len(shares))
        verdict = f"This design could not be relied on to tell{whose}."
    yield Lead(
        verdict,
        f"Of {counted(seen.trials, 'simulated trial')}, the averaged forecast, which a new study "
        f"gets, notices {each}.",
        "More centers, a longer follow-up, or doses that differ more would help." * bool(missed),
    )
    columns = {ASSUMED: found.own, AVERAGED: seen, PLAIN: found.plain}
    if design.model.averaged:
        del columns[AVERAGED]
    else:
        yield Paragraph(
            "The fitted forecast, which this design uses, does not look for it.",
            _sure(words, "It", found.own),
            _sure(words, "The averaged forecast", seen),
        )
    rows = [stated_row(heading, own) for heading, own in columns.items()]
    yield Sideways("What it does to the stated chances", rows, WITHOUT)


def _sure(words: Words, who: str, found: Chances) -> str:
    """In counts, since they can be few."""
    start = f"{who} finds a {level(words.design.analysis.assurance)} sure package in"
    if not found.sure_reaches_goal.known:
        return f"{start} no trial."
    count = round(found.sure_found.value * found.trials)
    missed = round(count * (1 - found.sure_reaches_goal.value))
    return f"{start} {counted(count, 'trial')}, and that misses the goal in {missed or 'none'}."
