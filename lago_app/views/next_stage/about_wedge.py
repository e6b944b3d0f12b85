"""Sentences on the rest of a stepped wedge."""

from collections.abc import Sequence

from lago_app.analysis.failure import Failure
from lago_app.analysis.next_stage.schedule import LEAST_TRIALS, FinalPower, seed_of
from lago_app.analysis.study import StudyAnalysis
from lago_app.views import numbers as say
from lago_app.views.numbers import period_name
from lago_core.errors import listed

FINDS = {
    "arms_adjusted": "a benefit over control",
    "components": "a benefit of the components",
}
TESTS = {"arms_adjusted": "adjusted test of the arms", "components": "test of the components"}
BASIS = (
    "The data so far stay as they fell. The rest is simulated under the forecast's own "
    "draws, with each center at its usual size and delivering its package in full to the end."
)


def start_text(labels: Sequence[str], start: int | None) -> str:
    """For a table. A center without a start has started."""
    return "Under way" if start is None else say.capital(period_name(labels, start))


def so_far(analysis: StudyAnalysis) -> str:
    progress, center = analysis.progress, analysis.observed.trial.center
    assert progress and center
    started = f"{len(center.levels) - len(progress.waiting):,} of the"
    return (
        f"After {say.counted(len(progress.periods), 'period')}, "
        f"{started if progress.waiting else 'all'} "
        f"{say.counted(len(center.levels), 'center')} have started."
    )


def outlook(analysis: StudyAnalysis) -> list[str]:
    """The power of the final test, the schedule that it is for, and the futility check."""
    schedule, found = analysis.schedule, analysis.final_power
    if schedule is None or found is None:
        return []
    if isinstance(found, Failure):
        return [f"The power cannot be simulated. {found}"]
    joining = [name for name, plan in analysis.centers.items() if plan.new and plan.planned]
    starting = sum(not analysis.centers[name].new for name in schedule.starts)
    new, control = len(joining), len(schedule.control)
    plan = [f"{say.counted(starting, 'more center')} starting"] if starting else []
    plan += [f"{say.counted(control, 'center')} staying control"] if control else []
    gone = sum(not plan.planned for plan in analysis.centers.values()) - control
    plan += [f"{say.counted(gone, 'center')} having left"] if gone else []
    sentences = [
        f"After {say.counted(schedule.ahead, 'more period')}, the chance that the final test finds "
        f"{FINDS[found.test]} is {power(found.power.value)}.",
        f"That is with {listed(plan)}." if plan else "",
        f"It leaves out {say.counted(new, 'new center')} of unknown size." if new else "",
    ]
    packages = [own.recommendation.package for own in analysis.centers.values() if own.planned]
    if empty := sum(not any(package.values()) for package in packages):
        sentences.append(
            f"For {say.counted(empty, 'center')} the package is nothing, which weakens the test."
        )
    if plain := analysis.power_without_learning:
        sentences.append(f"Without learning packages it would be {power(plain.power.value)}.")
    if best := analysis.best_power:
        sentences.append(futility(analysis, best.power.value))
    return list(filter(None, sentences))


def futility(analysis: StudyAnalysis, best_power: float) -> str:
    verdict = "Going on looks futile: even" if analysis.futile else "The trial is not futile:"
    return (
        f"{verdict} the strongest package projects {say.chance(best_power)} power, "
        f"against a floor of {say.level(analysis.settings.next_stage.futility or 0)}."
    )


def simulation(analysis: StudyAnalysis) -> str:
    """How the power was found, if it was."""
    if not isinstance(found := analysis.final_power, FinalPower):
        return ""
    return (
        f"The power is that of the {TESTS[found.test]}, from {found.trials:,} simulated trials "
        f"(seed {seed_of(analysis.settings.next_stage)}; Monte Carlo error "
        f"{100 * found.power.error:.1f} points). {BASIS}"
    )


def power(share: float) -> str:
    """No nearer to certain than the fewest simulated trials can show: the rule of three."""
    least = 3 / LEAST_TRIALS
    if share < least:
        return f"under {say.percent(least)}"
    return f"over {say.percent(1 - least)}" if share > 1 - least else f"about {say.chance(share)}"
