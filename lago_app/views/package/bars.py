"""A package of many components: each one's dose, share of the cost, and value for money.

The three panels are one chart, so that they share their rows. Across is the panel's number plus
a share of its width, and down is the row.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lago_app.analysis.package.decision import doses_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.drawing import (
    BLUE,
    FAINT_INK,
    GREY,
    INK,
    ORANGE,
    Columns,
    Spec,
    alt,
    chart,
    drawing,
    layer,
    tips,
)
from lago_app.views.numbers import Numbers, distinct
from lago_core.arrays import Floats

# Where each panel's marks begin and end. Its figures are written after them.
DOSE, COST, VALUE = (0.0, 0.52), (1.16, 1.66), (2.02, 2.72)
WHOLE_WIDTH = 3.1
ROW = 32


def suits(analysis: StudyAnalysis) -> bool:
    """Whether a map would show only a slice of the package."""
    return len(analysis.settings.components) > 2


def package(analysis: StudyAnalysis) -> Spec:
    """The one that the study goes on with. Needs a goal."""
    decision, numbers = analysis.decision, Numbers.of(analysis)
    assert decision.problem and decision.planned
    doses, space = doses_of(decision.planned), decision.problem.space
    own = analysis.settings.components
    names = distinct([numbers.dose_title(c) for c in own])
    spent = decision.problem.menu.spent(doses)
    shares = np.maximum(spent, 0) / (np.maximum(spent, 0).sum() or 1)
    span = space.upper - space.lower
    filled = np.divide(doses - space.lower, span, out=np.ones(len(span)), where=span > 0)
    rows = {
        "name": names,
        "dose": _within(DOSE, filled),
        "cost": _within(COST, shares),
        "dose_text": _doses(analysis),
        "cost_text": [f"{share:.0%}" for share in shares],
        "money": [numbers.cost(cost) for cost in spent],
        **_values(analysis),
    }
    headings = {
        "x": [DOSE[0], COST[0], VALUE[0]],
        "text": ["Dose", "Share of cost", _value_heading(analysis)],
    }
    ends = {"dose0": DOSE[0], "dose1": DOSE[1], "cost0": COST[0], "cost1": COST[1]}
    rows |= {name: np.full(len(own), at) for name, at in (ends | {"value1": VALUE[1]}).items()}
    return _package({"rows": rows, "headings": headings}, len(own))


def _within(panel: tuple[float, float], shares: Floats) -> Floats:
    return panel[0] + (panel[1] - panel[0]) * shares


def _values(analysis: StudyAnalysis) -> Columns:
    """On one scale that holds zero."""
    spans = np.array([v.gain if v else [np.nan] * 3 for v in analysis.decision.values], float)
    low, high = np.nanmin(np.r_[spans.ravel(), 0]), np.nanmax(np.r_[spans.ravel(), 0])
    value, lower, upper, zero = (
        _within(VALUE, (at - low) / (high - low or 1)) for at in (*spans.T, np.zeros(len(spans)))
    )
    short, full = zip(*_value_texts(analysis), strict=True)
    places = {"value": value, "lower": lower, "upper": upper, "zero": zero}
    return places | {"value_text": list(short), "value_tip": list(full)}


@drawing
def _package(count: int) -> alt.LayerChart:
    def x(field: str) -> alt.X:
        return alt.X(f"{field}:Q", axis=None).scale(domain=[0, WHOLE_WIDTH], nice=False)

    axis = alt.Axis(domain=False, ticks=False, labelLimit=170, labelColor=INK)
    tooltip = tips(name="Component", dose_text="Dose", money="Cost", value_tip="Value for money")
    rows = layer("rows").encode(alt.Y("name:N", title=None, sort=None, axis=axis), tooltip=tooltip)
    writing: dict[str, Any] = {"align": "left", "fontSize": 13, "color": INK}
    track = rows.mark_bar(height=13, color=GREY, opacity=0.2)
    layers = [
        track.encode(x("dose0"), x2="dose1"),
        track.encode(x("cost0"), x2="cost1"),
        rows.mark_bar(height=13, color=BLUE).encode(x("dose0"), x2="dose"),
        rows.mark_bar(height=13, color=ORANGE).encode(x("cost0"), x2="cost"),
        rows.mark_tick(color=FAINT_INK, thickness=1, size=ROW + 4, opacity=1).encode(x("zero")),
        rows.mark_rule(color=BLUE, strokeWidth=2).encode(x("lower"), x2="upper"),
        rows.mark_circle(color=BLUE, size=80, opacity=1).encode(x("value")),
        *(
            rows.mark_text(dx=7, **writing).encode(x(f"{name}1"), text=f"{name}_text:N")
            for name in ("dose", "cost", "value")
        ),
        layer("headings")
        .mark_text(fontWeight="bold", baseline="bottom", **writing)
        .encode(x("x"), y=alt.value(-5), text="text:N"),
    ]
    description = "Each component's dose, share of the cost, and value for money"
    return chart(description, layers, 36 + ROW * count)


def _doses(analysis: StudyAnalysis) -> list[str]:
    """Each dose, with the most that can be given."""
    best, found = analysis.decision.planned, []
    assert best
    for own, c in zip(analysis.settings.components, analysis.decision.components, strict=True):
        dose = say.dose_text(own, best.package[c.name])
        found.append(dose if own.is_switch else f"{dose} of {say.dose_text(own, c.upper)}")
    return found


def _value_heading(analysis: StudyAnalysis) -> str:
    gain = "Points" if analysis.settings.outcome.is_share else _gain(analysis).capitalize()
    return f"{gain} per {Numbers.of(analysis).money(_sum(analysis))}"


def _value_texts(analysis: StudyAnalysis) -> list[tuple[str, str]]:
    """Each component's value for money: its figure alone, and with its interval."""
    decision, money, found = analysis.decision, _sum(analysis), []
    largest = max((abs(value.gain.estimate) for value in decision.values if value), default=0)
    money *= 100**analysis.settings.outcome.is_share
    decimals = say.decimals_for(largest * money, 2)
    for c, value in zip(decision.components, decision.values, strict=True):
        if value is None:
            found.append(
                ("fixed", "Its dose is fixed")
                if c.upper == c.lower
                else ("free", "More of it costs no more")
            )
            continue
        size, low, high = (say.fixed(gain * money, decimals) for gain in value.gain)
        found.append((size, f"{size} ({say.level(decision.level)} interval {low} to {high})"))
    return found


def caption(analysis: StudyAnalysis) -> str:
    money, span = Numbers.of(analysis).money(_sum(analysis)), Numbers.of(analysis).timing.span
    which = "This is the package that was chosen to be sure. " * analysis.decision.plans_sure
    return (
        f"{which}On the right is the forecast {_gain(analysis)} in "
        f"{analysis.settings.outcome.title} for each {money} spent{span}, with its "
        f"{say.level(analysis.decision.level)} interval. "
        "The line marks zero. Where intervals overlap, other data could favour another mix."
    )


def _gain(analysis: StudyAnalysis) -> str:
    return "rise" if analysis.decision.direction == "at-least" else "fall"


def _sum(analysis: StudyAnalysis) -> float:
    """A round sum that can really be spent on a component. No slider changes it."""
    most = max(
        abs(sum(a * (c.bounds[1] ** n - c.bounds[0] ** n) for n, a in enumerate(c.cost)))
        for c in analysis.settings.components
    )
    return 10.0 ** math.floor(math.log10(most / 2)) if most else 1.0
