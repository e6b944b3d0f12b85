"""How is each component given?"""

from __future__ import annotations

import numpy as np

from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Paragraph, Picture, View
from lago_app.views.drawing import (
    BLUE,
    Spec,
    across,
    alt,
    are_whole,
    chart,
    drawing,
    layer,
    ticks,
    tips,
    up,
)
from lago_app.views.numbers import Numbers
from lago_core.errors import listed
from lago_core.trial.giving import AMBIGUOUS
from lago_core.trial.history import History
from lago_core.trial.memory import EACH_PERIOD, IN_TOTAL, ONCE

LOOKS = {ONCE: "given once", EACH_PERIOD: "given in each {}", IN_TOTAL: "a total so far"}


def noun(analysis: StudyAnalysis) -> str:
    seen = analysis.observed
    return say.period_noun(seen.periods) if seen.periods else say.time_noun(seen.trial)


def over_time(analysis: StudyAnalysis) -> bool:
    """Whether centers have several periods, or the study says how a dose is given."""
    progress = analysis.progress
    return bool(analysis.settings.ways or (progress and progress.returning))


def paid_once(seems: str | None) -> str:
    """The way of giving a dose that is paid once, if its column looks so."""
    return IN_TOTAL if seems == AMBIGUOUS else ONCE


def how_given(analysis: StudyAnalysis) -> str:
    components, period = analysis.settings.components * over_time(analysis), noun(analysis)
    named = {way: listed(c.title for c in components if c.given == way) for way in (*LOOKS, None)}
    taken = [
        f"{named[way]} to be {words.format(period)}" for way, words in LOOKS.items() if named[way]
    ]
    return Paragraph(
        f"We take {', and '.join(taken)}." * bool(taken),
        "A dose given once stays, and any refresher adds to it." * bool(named[ONCE]),
        f"The study does not say how {named[None]} came: once, or in each {period}."
        * bool(named[None]),
    ).text


def of_one_center(analysis: StudyAnalysis) -> View:
    """The one that has had the most components for the longest."""
    if not (history := analysis.observed.history):
        return
    kinds = sum((np.nan_to_num(doses) != 0).any(axis=1) for doses in history.logged.values())
    row = int(np.lexsort([history.starts, -np.asarray(kinds)])[0])
    about = f"The doses of {say.labelled(history.centers[row], 'center')}, as your table has them."
    yield Picture("One center's doses", lambda: _doses(analysis, history, row), about)


def _doses(analysis: StudyAnalysis, history: History, row: int) -> list[Spec]:
    when, found = [say.capital(say.labelled(label)) for label in history.periods], []
    x, title = history.steps + 1.0, f"{say.capital(noun(analysis))}, counted from the first"
    for name, doses in history.logged.items():
        own, known = Numbers.of(analysis).component(name), ~np.isnan(doses[row])
        said = ["not known" if np.isnan(d) else say.dose_text(own, d) for d in doses[row]]
        data = {"x": x - 0.4, "right": x + 0.4, "y": doses[row], "when": when, "dose": said}
        whole = are_whole(doses[row][known])
        found.append(_bars({"doses": data}, title, say.axis_title(own), whole, int(x[-1])))
    return found


@drawing
def _bars(periods: str, dose: str, whole: bool, last: int) -> alt.LayerChart:
    x = across("x", periods, domain=[0.4, last + 0.6], nice=False)
    x = x.axis(tickMinStep=1, format="d", grid=False)
    bars = layer("doses").mark_rect(color=BLUE)
    y, tooltip = up("y", dose, zero=True).axis(ticks(whole)), tips(when="When", dose="Dose")
    bars = bars.encode(x, y, x2="right", y2=alt.datum(0), tooltip=tooltip)
    return chart("One center's dose in each period", [bars], 190)
