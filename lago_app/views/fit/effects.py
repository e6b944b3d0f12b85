"""Did it work, and what does each dose do? The fit answers the first, the forecast the second."""

from __future__ import annotations

from itertools import chain

import numpy as np

from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Caption, Lead, Paragraph, Picture, Section, View
from lago_app.views.drawing import (
    BLUE,
    GREY,
    Datasets,
    Spec,
    across,
    alt,
    are_whole,
    at,
    chart,
    drawing,
    in_percent,
    layer,
    ticks,
    tips,
    up,
)
from lago_app.views.fit.assumptions import before_and_after
from lago_app.views.fit.coefficients import of_fit
from lago_app.views.fit.forest import DOT, forest
from lago_app.views.numbers import Numbers, time_noun
from lago_app.views.package import answers, course
from lago_app.views.table import Column, Table
from lago_core.fitting.effects import Change, Span, doses_compared

RATIOS = {"binary": "risk ratio", "count": "rate ratio"}
NO_CONTROL = "Nobody went without the intervention, so its whole effect is not estimated."


def results(analysis: StudyAnalysis) -> View:
    """For others to read."""
    yield Section("Did it work?", overall(analysis))
    yield from in_detail(analysis)


def overall(analysis: StudyAnalysis, goal: str = "") -> View:
    """`goal` ends the name of each table and fold, to tell a further goal's from the first's."""
    decision, fit = analysis.decision, analysis.fitted.fit
    yield (Paragraph if goal else Lead)(verdict(analysis))
    about = [
        f"In brackets: {say.level(decision.level)} intervals.",
        "The whole effect also compares centers with each other, as randomising allows."
        * (fit.model.center_effects and fit.uses_randomisation),
        answers.profile(decision, of_fit=True),
    ]
    yield _table(analysis, f"The whole effect{goal}", _as_delivered(analysis), about)
    yield Caption(NO_CONTROL * (decision.overall is None), before_and_after(fit))


def in_detail(analysis: StudyAnalysis, everything: bool = False, goal: str = "") -> View:
    """All that follows `overall`. With `everything`, coefficients that are not for sending on."""
    yield Section("What each dose does", each_dose(analysis, goal))
    yield Section(f"Tests and coefficients{goal}", of_fit(analysis, everything, goal), folded=True)
    for name, own in analysis.further.items():
        ending = f" for '{name}'"
        view = chain(overall(own, ending), in_detail(own, everything, ending))
        yield Section(f"For the goal '{name}'", view)


def each_dose(analysis: StudyAnalysis, goal: str = "") -> View:
    decision, components = analysis.decision, analysis.settings.components
    level, named = say.level(decision.level), _by_component(analysis)
    if decision.response.learns_form:
        yield Paragraph(*_learnt(analysis))
    if all(c.is_switch for c in components):
        about = f"Each difference, with its {level} interval."
        yield Picture(
            f"The effect of each component{goal}", lambda: _forest(analysis, named), about
        )
    else:
        about = (
            f"The outcome to expect at each dose, with its {level} interval. Dots mark the doses "
            "that the table compares. Grey doses were never tried."
        )
        yield Picture(f"The response to each dose{goal}", lambda: _curves(analysis), about)
    basis = [
        f"In brackets: {level} intervals.",
        "Other components are held at their latest average, and a poorly known effect is drawn "
        "towards theirs." * (len(components) > 1),
        answers.profile(decision),
        f"Each effect is that{end}." if (end := answers.at_the_end(Numbers.of(analysis))) else "",
    ]
    yield _table(analysis, f"The effect of each dose{goal}", named, basis)


def at_a_glance(analysis: StudyAnalysis) -> View:
    yield verdict(analysis)
    yield Picture(
        "Effects", lambda: _forest(analysis, _as_delivered(analysis) + _by_component(analysis))
    )


def verdict(analysis: StudyAnalysis) -> str:
    """Did it work, and by how much? If nobody went without it, only whether the doses matter."""
    if found := _against_control(analysis):
        return " ".join(_effect(analysis, *pair) for pair in found.items())
    decision, title = analysis.decision, analysis.settings.outcome.title
    if (test := decision.fit.tests.get("components")) is None:
        return ""
    start = "The" if test.p < 1 - decision.level else "It is not clear that the"
    return f"{start} {title} changes with the doses (p {say.p_equals(test.p)})."


def verdict_in_full(analysis: StudyAnalysis) -> str:
    """`verdict`, with the two means and their ratio."""
    sentences = []
    for subject, found in _against_control(analysis).items():
        means = Numbers.of(analysis).between([found.before, found.after])
        sentences += [_effect(analysis, subject, found), f"That is from {means}, as delivered."]
        sentences += (
            [f"The {_ratio_name(analysis)} is {_ratio(found.ratio)}."] if found.ratio else []
        )
    return " ".join(sentences) or verdict(analysis)


def _against_control(analysis: StudyAnalysis) -> dict[str, Change]:
    decision = analysis.decision
    return decision.each_arm or ({"the intervention": decision.overall} if decision.overall else {})


def _effect(analysis: StudyAnalysis, subject: str, found: Change) -> str:
    numbers, title = Numbers.of(analysis), analysis.settings.outcome.title
    (size, *limits), interval = found.difference, f"{say.level(analysis.decision.level)} interval"
    if not found.clear:
        return (
            f"It is not clear that {subject} changed the {title}: the difference is "
            f"{numbers.change(size)} ({interval} {numbers.changes(limits)})."
        )
    return (
        f"{say.capital(subject)} {'raised' if size > 0 else 'lowered'} the {title} by "
        f"{numbers.change(abs(size))} ({interval} {numbers.changes(sorted(map(abs, limits)))})."
    )


def _as_delivered(analysis: StudyAnalysis) -> list[tuple[str, Change]]:
    found = _against_control(analysis).items()
    return [(f"{say.capital(subject)}, as delivered", own) for subject, own in found]


def _by_component(analysis: StudyAnalysis) -> list[tuple[str, Change]]:
    doses, title = analysis.observed.trial.doses, Numbers.of(analysis).dose_title
    return [
        (f"{title(c)}, {say.dose_range(c, *doses_compared(doses[c.column]))}", own)
        for c, own in zip(analysis.settings.components, analysis.decision.changes, strict=True)
    ]


def _learnt(analysis: StudyAnalysis) -> list[str]:
    """A sentence for each thing that the data point to."""
    found, trial, sentences = analysis.fitted.learnt, analysis.observed.trial, []
    if found.jump is not None:
        sentences.append(
            f"About {say.percent(round(found.jump, 1) or found.jump)} of the effect seems to come "
            "from getting any package at all, whatever its doses."
        )
    if found.first is not None:
        noun = time_noun(trial)
        sentences.append(
            f"The effect seems to {'build up' if found.first < 1 else 'fade'}: in a center's first "
            f"{noun} it is about {say.percent(round(found.first, 1))} of what it is later. "
            f"No center was followed beyond its {noun} {trial.follow_up} with a package, and the "
            "effect may still be changing."
        )
    sentences += course.memories(analysis).values()
    if found.together is not None:
        what = "strengthen each other" if found.together > 0 else "partly replace each other"
        sentences.append(f"The components seem to {what}.")
    return sentences


def _table(
    analysis: StudyAnalysis, name: str, named: list[tuple[str, Change]], about: list[str]
) -> Table:
    """Each effect on the outcome's own scale: as a difference, and as a ratio if it has one."""
    numbers = Numbers.of(analysis)
    difference = Column(
        "Difference", lambda s: f"{numbers.change(s[0])} ({numbers.changes(s[1:])})"
    )
    ratio = Column(say.capital(_ratio_name(analysis)), _ratio)
    rows = [
        {
            "Effect of": what,
            Column("From", numbers.outcome): own.before,
            Column("To", numbers.outcome): own.after,
            difference: own.difference,
            ratio: own.ratio,
        }
        for what, own in named
    ]
    return Table(name, rows, " ".join(filter(None, about)))


def _ratio_name(analysis: StudyAnalysis) -> str:
    fit = analysis.fitted.fit
    if fit.model.link == "logit":
        return "odds ratio"
    return RATIOS.get(fit.trial.family.name, "ratio of means")


def _ratio(ratio: Span) -> str:
    size, low, high = (
        say.fixed(value, say.decimals_for(value, 2 + (value >= 1))) for value in ratio
    )
    return f"{size} ({low} to {high})"


def _forest(analysis: StudyAnalysis, named: list[tuple[str, Change]]) -> Spec:
    title, share = analysis.settings.outcome.title, Numbers.of(analysis).is_share
    spans = 100**share * np.array([found.difference for _, found in named])
    return forest([name for name, _ in named], spans, title + " (points)" * share)


def _curves(analysis: StudyAnalysis) -> list[Spec]:
    """The forecast along each dose that is more than yes or no. All share one scale."""
    numbers, curves, pictures = Numbers.of(analysis), analysis.decision.curves, []
    limits = np.concatenate([curve.interval.ravel() for curve in curves])
    for component, curve in zip(analysis.settings.components, curves, strict=True):
        if component.is_switch:
            continue
        compared = np.isin(curve.doses, doses_compared(curve.tried))
        datasets: Datasets = {
            "curve": {
                "x": curve.doses,
                "y": curve.mean,
                "lower": curve.interval[0],
                "upper": curve.interval[1],
                "dose": [say.dose_text(component, dose) for dose in curve.doses],
                "mean": [numbers.outcome(mean) for mean in curve.mean],
                "interval": [numbers.between(ends) for ends in curve.interval.T],
            },
            "ends": {"x": curve.doses[compared], "y": curve.mean[compared]},
            "untried": {"x": curve.doses[[0, -1]], "x2": curve.tried},
            "scale": {"y": [limits.min(), limits.max()]},
        }
        whole = bool(component.step) and are_whole([component.step, *curve.tried])
        titles = numbers.dose_title(component), say.capital(analysis.settings.outcome.title)
        pictures.append(in_percent(_curve(datasets, *titles, whole), numbers.is_share))
    return pictures


@drawing
def _curve(dose: str, outcome: str, whole: bool) -> alt.LayerChart:
    x, y = across("x", dose, nice=False).axis(ticks(whole)), up("y", outcome)
    tooltip = tips(dose="Dose", mean="Predicted", interval="Interval")
    layers = [
        layer("untried").mark_rect(color=GREY, opacity=0.16).encode(x, x2="x2"),
        layer("scale").mark_point(opacity=0).encode(y),
        layer("curve").mark_area(color=BLUE, opacity=0.25).encode(x, at(y, "lower"), y2="upper"),
        layer("curve").mark_line(color=BLUE, strokeWidth=3).encode(x, y),
        layer("ends").mark_circle(**DOT).encode(x, y),
        layer("curve").mark_circle(opacity=0, size=200).encode(x, y, tooltip=tooltip),
    ]
    return chart("The expected outcome against the dose, with its interval", layers, 250)
