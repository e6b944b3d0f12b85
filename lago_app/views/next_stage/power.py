"""Is it worth going on? The power of a parallel trial, and of the rest of a stepped wedge."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lago_app.analysis.failure import Failure
from lago_app.analysis.next_stage.schedule import LEAST_TRIALS, FinalPower, Schedule, seed_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.blocks import Lead, Paragraph, Picture, View
from lago_app.views.data.rollout import CONTROL, LEARNS, PLANNED, layout_grid
from lago_app.views.drawing import BLUE, Spec, across, alt, chart, drawing, layer, ticks, tips, up
from lago_app.views.marks import CHOSEN, CURVE, GOAL
from lago_app.views.numbers import Numbers
from lago_app.views.package import answers
from lago_core.errors import listed
from lago_core.packages.goal import sign_of
from lago_core.packages.power import power_by_centers

FINDS = {"arms_adjusted": "a benefit over control", "components": "a benefit of the components"}
TESTS = {"arms_adjusted": "adjusted test of the arms", "components": "test of the components"}


def answer(analysis: StudyAnalysis) -> View:
    lacking = "Set a goal or a power goal to project power." * (analysis.decision.problem is None)
    first, *rest = outlook(analysis) or [lacking]
    if analysis.decision.outlook and analysis.decision.recommendation:
        rest.append(answers.plan(analysis) or answers.headline(analysis))
    return [Lead(first), Paragraph(*rest)]


def pictures(analysis: StudyAnalysis) -> View:
    if analysis.decision.outlook and analysis.decision.recommendation:
        about = (
            "Power is the chance that the final test finds the benefit, if the planned package "
            "does what the model predicts. The square marks the planned size."
        )
        yield Picture("Projected power", lambda: power_curve(analysis), about)
    if analysis.schedule:
        yield rollout(analysis)


def rollout(analysis: StudyAnalysis) -> Picture:
    trial, schedule = analysis.observed.trial, analysis.schedule
    if schedule is None:
        return Picture("The schedule", lambda: layout_grid(trial))
    return Picture(
        "The schedule",
        lambda: layout_grid(trial, _to_come(analysis, schedule), schedule.periods),
        "What each center has had, and is to get. The line marks today.",
    )


def outlook(analysis: StudyAnalysis) -> list[str]:
    """The projected power, what it is for, and the futility check."""
    sentences = _parallel(analysis) if analysis.decision.outlook else _wedge(analysis)
    return [*filter(None, [*sentences, futility(analysis)])]


def futility(analysis: StudyAnalysis) -> str:
    """Empty unless the study has a floor."""
    if analysis.futile is None:
        return ""
    outlook, best = analysis.decision.outlook, analysis.best_power
    power = best.power.value if best else outlook.best_power if outlook else 0
    verdict = "Going on looks futile: even" if analysis.futile else "The trial is not futile:"
    return (
        f"{verdict} the strongest package projects {say.chance(power)} power, "
        f"against a floor of {say.level(analysis.settings.next_stage.futility or 0)}."
    )


def _parallel(analysis: StudyAnalysis) -> Iterator[str]:
    found, wanted = analysis.decision.outlook, analysis.settings.next_stage
    assert found
    if found.power is not None:
        yield (
            f"With {say.counted(wanted.centers or 0, 'more center')} of "
            f"{say.counted(wanted.patients_per_center or 0, 'patient')}, half of them controls, "
            "the planned package gives the final test a projected power of "
            f"{say.chance(found.power)}."
        )
    if analysis.learning and (planned := analysis.planned_power) is not None:
        yield f"The centers' own packages, with those for learning, give {say.chance(planned)}."
    if wanted.power is None:
        return
    goal, needed = say.level(wanted.power), found.needed_gain
    sign = sign_of(analysis.decision.direction)
    if needed is None:
        yield f"No outcome would give {goal} power at this size: enlarge the next stage."
    elif sign * needed < 0:
        so = ", so the outcome goal decides" * (found.binding != "power")
        yield f"The power goal of {goal} is met even with no further benefit{so}."
    else:
        yield (
            f"The {found.binding or 'outcome'} goal decides, being the stricter: {goal} power "
            f"needs a {'rise' if sign > 0 else 'fall'} of at least "
            f"{Numbers.of(analysis).change(abs(needed))}."
        )


def _wedge(analysis: StudyAnalysis) -> Iterator[str]:
    schedule, found = analysis.schedule, analysis.final_power
    if schedule is None or found is None:
        return
    if isinstance(found, Failure):
        yield f"The power cannot be simulated. {found}"
        return
    yield (
        f"After {say.counted(schedule.ahead, 'more period')}, the chance that the final test finds "
        f"{FINDS[found.test]} is {simulated(found.power.value)}."
    )
    planned = [plan for plan in analysis.centers.values() if plan.planned]
    starting = sum(not analysis.centers[name].new for name in schedule.starts)
    fates = (
        (starting, "more center", "starting"),
        (len(schedule.control), "center", "staying control"),
        (len(analysis.centers) - len(planned) - len(schedule.control), "center", "having left"),
    )
    if said := [f"{say.counted(count, noun)} {fate}" for count, noun, fate in fates if count]:
        yield f"That is with {listed(said)}."
    if new := sum(plan.new for plan in planned):
        yield f"It leaves out {say.counted(new, 'new center')} of unknown size."
    if empty := sum(not any(plan.recommendation.package.values()) for plan in planned):
        yield f"For {say.counted(empty, 'center')} the package is nothing, which weakens the test."
    if plain := analysis.power_without_learning:
        yield f"Without learning packages it would be {simulated(plain.power.value)}."


def so_far(analysis: StudyAnalysis) -> str:
    progress, center = analysis.progress, analysis.observed.trial.center
    assert progress and center
    started = f"{len(center.levels) - len(progress.waiting):,} of the"
    return (
        f"After {say.counted(len(progress.periods), 'period')}, "
        f"{started if progress.waiting else 'all'} "
        f"{say.counted(len(center.levels), 'center')} have started."
    )


def simulation(analysis: StudyAnalysis) -> str:
    """How a wedge's power was found, if it was."""
    if not isinstance(found := analysis.final_power, FinalPower):
        return ""
    return (
        f"The power is that of the {TESTS[found.test]}, from {found.trials:,} simulated trials "
        f"(seed {seed_of(analysis.settings.next_stage)}; Monte Carlo error "
        f"{100 * found.power.error:.1f} points). The data so far stay as they fell. The rest is "
        "simulated under the forecast's own draws, with each center at its usual size and "
        "delivering its package in full to the end."
    )


def simulated(share: float) -> str:
    """No nearer to certain than the fewest simulated trials can show: the rule of three."""
    least = 3 / LEAST_TRIALS
    if share < least:
        return f"under {say.percent(least)}"
    return f"over {say.percent(1 - least)}" if share > 1 - least else f"about {say.chance(share)}"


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


def _to_come(analysis: StudyAnalysis, schedule: Schedule) -> dict[tuple[str, int], str]:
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
