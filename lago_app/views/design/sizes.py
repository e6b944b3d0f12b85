"""A design beside others: of another size, or of another kind."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from lago_app.views.blocks import Beside, Caption, Lead, Note, Paragraph, Picture, View
from lago_app.views.design import results
from lago_app.views.design.notices import TEST_NAMES, alerts, inflated
from lago_app.views.design.words import ABSENT, KIND_NAMES, Words, share, simulated
from lago_app.views.drawing import (
    BLUE,
    GREY,
    SERIES,
    Columns,
    Spec,
    across,
    alt,
    at,
    chart,
    drawing,
    layer,
    named_columns,
    series,
    tips,
    up,
)
from lago_app.views.marks import CHOSEN, DASHED, Style
from lago_app.views.numbers import capital, chance, counted, level, singular
from lago_app.views.table import Column, Row, Sideways, Table
from lago_core.errors import LagoError, listed
from lago_core.simulation import Design
from lago_core.simulation.sizing import LARGEST_GROWTH, Performance, can_shrink
from lago_core.simulation.variants import size_of

AXIS_TITLES = {"centers": "Centers in all", "patients": "Patients per center", "stages": "Stages"}
ABOUT_AXES = {  # for stages of new centers, and for centers that return
    "centers": ("Every stage grows or shrinks in proportion.", "Every wave grows or shrinks."),
    "patients": ("Every stage grows or shrinks in proportion.", "The number is per period."),
    "stages": (
        "The same centers are shared out evenly over the stages.",
        "The refits are spread evenly from the first one to the end.",
    ),
}
RIVALS = (
    "All three have the same truth, centers and patients. LAGO adapts after each stage. A "
    "factorial keeps its first packages and their share of control. MOST chooses once, then tests "
    "that choice on the later stages alone. Another final test may rank them differently."
)
RIVALS_THAT_RETURN = (
    "Both have the same truth, centers and patients. LAGO adapts after each refit, and a factorial "
    "keeps its first packages. MOST needs new centers, so it does not fit this layout."
)
PRECISION = (
    "The square is the present design, and the dashed line is what the type I error should be. "
    "On the right, an effect is that of going from the least dose to the most, and a lower SD is "
    "more precise."
)
MARGIN = (
    "The size is chosen so that it meets your wish by more than the simulation's noise. "
    "It holds only if the effects are as large as you assumed."
)
NO_SMALLER = "With fewer, the first packages and the control cannot be laid out."
RATES = ("Power", "Type I error")
_NOW: Style = CHOSEN | {"fill": BLUE}


def by_size(words: Words, axis: str, found: Mapping[int, Performance]) -> View:
    design, test = words.design, words.test
    points = {p.design.centers if axis == "centers" else n: p for n, p in found.items()}
    now = design.centers if axis == "centers" else size_of(design, axis)
    yield Picture(
        "Power and precision by size",
        lambda: [_power_curve(points, axis, test, now), _spread_curves(words, points, axis)],
        f"{ABOUT_AXES[axis][design.rollout is not None]} {PRECISION}",
    )
    rows = ({_count(AXIS_TITLES[axis]): n, **_brief(words, p)} for n, p in points.items())
    yield Table("Other sizes", rows)


def smallest(words: Words, axis: str, aim: str, wish: float, found: Performance | None) -> View:
    """The `aim` is a "power" of at least `wish`, or a "waste" of at most that."""
    met, wanted = f"give at least {level(wish)} power", f"give {level(wish)} power"
    subject, remedy = f"{level(wish)} power", "stronger packages"
    if aim == "waste":
        met = wanted = f"waste at most {level(wish)}"
        subject, remedy = f"To {wanted}", "a larger learning share"
    if found is None:
        other = "more centers" if axis == "patients" else "more patients per center"
        yield Lead(
            f"No number of {axis} was found to {wanted}, up to {LARGEST_GROWTH} times the present "
            f"one or the simulator's limit. Try {other}, {remedy}, or more trials."
        )
        return
    design, test = found.design, words.test
    amount = counted(getattr(design, axis), singular(axis))
    if aim == "power" and inflated(found, test):
        yield Lead(f"{amount} seem to {wanted}, but the type I error is too high.")
    elif can_shrink(design, axis):
        yield Lead(f"{subject} takes {amount}.")
    else:
        yield Lead(f"{amount} {met}.", NO_SMALLER)
    power = results.power_in_words(words, found)
    yield Paragraph(_by_stage(design), power, results.final_package(words, found.summary))
    yield Caption(MARGIN)
    yield from alerts(found, test)


def _by_stage(design: Design) -> str:
    if rollout := design.rollout:
        return f"That is {rollout.centers:,} centers of {rollout.patients:,} patients a period."
    stages = (f"{counted(s.centers, 'center')} of {s.patients:,}" for s in design.stages)
    return f"Stage by stage, that is {listed(stages)} patients."


def rivals(words: Words, found: Mapping[str, Performance | LagoError]) -> View:
    """`found` holds, by kind of design, how it behaves or why it does not fit."""
    test, rollout, numbers = words.test, words.design.rollout, words.numbers
    ran = {KIND_NAMES[kind]: p for kind, p in found.items() if isinstance(p, Performance)}
    tested = {name: p for name, p in ran.items() if p.summary.rejection[test].known}
    powers = listed(
        f"{chance(p.summary.rejection[test].value)} for {name}"
        + results.basis(p.design, test) * (test == "components")
        for name, p in tested.items()
    )
    errors = listed(results.type_1_error(p, test) for p in tested.values())
    yield Lead(f"The {TEST_NAMES[test]} has a power of {powers}. Its type I error is {errors}.")
    for kind, reason in found.items():
        if not isinstance(reason, Performance) and not rollout:
            yield Note(f"{KIND_NAMES[kind]} does not fit these stages. {reason}")
    for name, rival in ran.items():
        yield from alerts(rival, test, rival=name)
    noun = "observations" if rollout and rollout.cohort else "patients"
    true_mean = Column(
        "Final package: true mean in 95% of trials",
        lambda ends: numbers.between(ends) if np.isfinite(ends).all() else ABSENT,
    )
    rows = (
        {
            "Figure": name,
            **_brief(words, p),
            _count(f"Control {noun}, as planned"): p.design.controls,
            simulated("Trials that give up early", share): p.summary.stopped,
            true_mean: tuple(quantile.value for quantile in p.summary.final.quantiles),
            simulated(numbers.in_currency("Spent on packages in the whole trial")): p.summary.spent,
        }
        for name, p in ran.items()
    )
    bars = Picture("Power of each design", lambda: _power_bars({"rates": _rates(ran, test)}))
    yield Beside([bars], [Sideways("The designs side by side", rows)], (2, 3))


def _brief(words: Words, found: Performance) -> Row:
    summary, term = found.summary, words.numbers.term
    return {
        _count("Patients"): found.design.people,
        **results.rates(found, words.test),
        **{
            simulated(f"SD of effect per unit, {term(n)}", key=n): summary.coefficients[n].sd
            for n in found.design.terms.dose_names
        },
        simulated("Share of the final package wasted", share): summary.waste_share,
        _count("Trials not fitted"): summary.failed,
    }


def _count(heading: str) -> Column:
    return Column(heading, "{:,}".format)


@drawing
def _power_bars() -> alt.LayerChart:
    rates = layer("rates").encode(
        named_columns("x"), finding_an_effect(), alt.XOffset("rate:N", sort=None)
    )
    layers = [
        rates.mark_bar().encode(series("rate", RATES, "Share of trials")),
        rates.mark_text(dy=-8, fontSize=13, color=GREY).encode(text="short:N"),
    ]
    return chart("Power and type I error of each design", layers, 320)


def _power_curve(points: Mapping[int, Performance], axis: str, test: str, now: int) -> Spec:
    """With two Monte Carlo errors to each side, and a square at the present size."""
    datasets: dict[str, Columns] = {
        "rates": _rates(points, test),
        "level": {"y": [1 - points[now].design.analysis.level]},
        "now": {"x": [now], "y": [points[now].summary.rejection[test].value]},
    }
    return _power_by_size(datasets, tuple(points), axis)


@drawing
def _power_by_size(sizes: tuple[int, ...], axis: str) -> alt.LayerChart:
    x, y = _sizes(sizes, axis), finding_an_effect()
    rates = layer("rates").encode(x, series("rate", RATES, "Share of trials", symbolOpacity=1))
    layers = [
        layer("level").mark_rule(**DASHED).encode(y),
        rates.mark_area(opacity=0.2).encode(at(y, "low"), y2="high"),
        rates.mark_line(strokeWidth=3).encode(y),
        rates.mark_circle(size=70, opacity=1).encode(y, tooltip=tips(text="Share")),
        layer("now").mark_point(**_NOW).encode(x, y),
    ]
    return chart("Power and type I error against the trial's size", layers)


def _spread_curves(words: Words, points: Mapping[int, Performance], axis: str) -> Spec:
    """Effects are taken over each dose's whole range, which puts them in one unit."""
    components = words.design.components
    names = [capital(words.numbers.term(c.name)) for c in components]
    spread = [
        point.summary.coefficients[c.name].sd.value * (c.upper - c.lower)
        for c in components
        for point in points.values()
    ]
    data = {
        "x": [*points] * len(names),
        "y": spread,
        "name": np.repeat(names, len(points)).tolist(),
    }
    scale = words.design.truth.curve.name
    title = "SD of the estimated effect" + (f" ({scale})" if scale != "identity" else "")
    return _precision({"spread": data}, tuple(points), axis, title, tuple(names))


@drawing
def _precision(
    sizes: tuple[int, ...], axis: str, title: str, names: tuple[str, ...]
) -> alt.LayerChart:
    colour = series("name", names, "Effect of", colours=SERIES[len(RATES) :])
    spread = layer("spread").encode(_sizes(sizes, axis), up("y", title, zero=True), colour)
    layers = [spread.mark_line(strokeWidth=3), spread.mark_circle(size=70, opacity=1)]
    return chart("Precision of each effect against the trial's size", layers)


def _sizes(sizes: tuple[int, ...], axis: str) -> alt.X:
    return across("x", AXIS_TITLES[axis], nice=False, padding=14).axis(values=sizes, format=",d")


def finding_an_effect() -> alt.Y:
    return up("y", "Trials that find an effect", domain=[0, 1]).axis(format=".0%")


def _rates(points: Mapping[str, Performance] | Mapping[int, Performance], test: str) -> Columns:
    found = points.values()
    figures = [p.summary.rejection[test] for p in found] + [p.null.rejection[test] for p in found]
    values, errors = np.array([[figure.value, figure.error] for figure in figures]).T
    return {
        "x": [*points, *points],
        "rate": np.repeat(RATES, len(found)).tolist(),
        "y": values,
        "low": np.clip(values - 2 * errors, 0, 1),
        "high": np.clip(values + 2 * errors, 0, 1),
        "text": [share(figure) for figure in figures],
        "short": [f"{figure.value:.1%}" if figure.known else "" for figure in figures],
    }
