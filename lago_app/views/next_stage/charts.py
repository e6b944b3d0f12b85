"""Pictures of a trial over time: what it has learnt, and the power ahead."""

from __future__ import annotations

import numpy as np

from lago_app.analysis.failure import Failure
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.data.rollout import CONTROL, LEARNS, PLANNED, layout_grid
from lago_app.views.drawing import BLUE, Spec, across, alt, chart, drawing, layer, ticks, tips, up
from lago_app.views.fit.forest import ranges
from lago_app.views.marks import CHOSEN, CURVE, GOAL
from lago_app.views.numbers import Numbers
from lago_core.packages.power import power_by_centers


def effect_by_stage(analysis: StudyAnalysis, term: str) -> Spec:
    """One dose term's effect, as estimated after each stage that could be fitted."""
    effects = {
        say.capital(say.labelled(stage, analysis.fitted.step_noun)): then.fit.coefficients(
            then.level
        )[term]
        for stage, then in analysis.history.items()
        if not isinstance(then, Failure)
    }
    data = {
        part: [getattr(effect, part) for effect in effects.values()]
        for part in ("estimate", "lower", "upper")
    }
    title = f"Effect of {Numbers.of(analysis).term(term)}"
    height = 70 + min(32 * len(effects), 500)
    return ranges(
        f"{title} after each {analysis.fitted.step_noun}",
        data | {"term": list(effects)},
        title,
        height,
    )


def power_curve(analysis: StudyAnalysis) -> Spec:
    """The recommended package's power against the number of centers. Needs both."""
    decision, wanted = analysis.decision, analysis.settings.next_stage
    assert decision.projection and decision.recommendation and wanted.centers
    sizes = np.unique(
        np.r_[np.linspace(1, max(3 * wanted.centers, 20), 60).round(), wanted.centers]
    )
    power = np.array(
        power_by_centers(decision.projection, decision.recommendation.mean, sizes.tolist())
    )
    now = sizes == wanted.centers
    datasets = {
        "curve": {
            "x": sizes,
            "y": power,
            "centers": [f"{size:,.0f}" for size in sizes],
            "power": [say.chance(value) for value in power],
        },
        "now": {"x": sizes[now], "y": power[now]},
        "goal": {"y": np.array([wanted.power] if wanted.power else [], float)},
    }
    title = f"Centers still to come, of {say.counted(wanted.patients_per_center or 0, 'patient')}"
    return _power_curve(datasets, title)


@drawing
def _power_curve(centers: str) -> alt.LayerChart:
    x = across("x", centers, nice=False).axis(ticks(whole=True))
    y = up("y", "Projected power", domain=[0, 1]).axis(format=".0%")
    tooltip = tips(centers="Centers", power="Power")
    layers = [
        layer("goal").mark_rule(**GOAL).encode(y),
        layer("curve").mark_line(**CURVE).encode(x, y),
        layer("curve").mark_circle(color=BLUE, size=40).encode(x, y, tooltip=tooltip),
        layer("now").mark_point(**CHOSEN).encode(x, y),
    ]
    return chart("Projected power against the next stage's size", layers)


def schedule_grid(analysis: StudyAnalysis) -> Spec | None:
    schedule = analysis.schedule
    return layout_grid(
        analysis.observed.trial, _to_come(analysis), schedule.periods if schedule else None
    )


def _to_come(analysis: StudyAnalysis) -> dict[tuple[str, int], str]:
    if (schedule := analysis.schedule) is None:
        return {}
    cells = {}
    for name, plan in analysis.centers.items():
        gets = LEARNS if name in analysis.learning else PLANNED
        for period in range(schedule.done + 1, schedule.periods + 1):
            if name in schedule.control or (plan.planned and period < (plan.start or 0)):
                cells[name, period] = CONTROL
            elif plan.planned and (
                plan.start is None or period >= plan.start + schedule.transition
            ):
                cells[name, period] = gets
    return cells
