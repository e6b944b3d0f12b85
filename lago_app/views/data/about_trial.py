"""The trial as CONSORT asks for it: its layout, its patients, and their raw outcomes."""

import re
from collections.abc import Callable

import numpy as np

from lago_app.analysis.study import StudyAnalysis
from lago_app.schema.shared import readable
from lago_app.study.privacy import Privacy
from lago_app.views import numbers as say
from lago_app.views.numbers import Numbers, Row, time_noun
from lago_core import Trial
from lago_core.trial.description import Group, arms, waves

MOST_LEVELS = 12
# A rarer value could point to a patient.
LEAST_SHOWN = 5


def layout(analysis: StudyAnalysis) -> str:
    trial, progress = analysis.observed.trial, analysis.progress
    kind, what = "a trial", "arms"
    if progress and progress.is_wedge:
        kind, what = "a stepped-wedge trial", "order of starting"
    elif (
        trial.center
        and len(arms(trial)) > 1
        and trial.fixed_by_center(arms(trial)["control"] * 1.0)
    ):
        kind = "a parallel cluster trial"
    size = [f" of {say.counted(len(trial.center.levels), 'center')}"] if trial.center else []
    if trial.time:
        noun, levels = time_noun(trial), trial.time.levels
        size.append(f" over {say.counted(len(levels), noun)}")
        if trial.period and len(levels) > 1 and re.fullmatch(say.MONTH, levels[0]):
            size.append(f", from {say.labelled(levels[0])} to {say.labelled(levels[-1])}")
    randomized, verb = analysis.settings.data.randomized, "were" if what == "arms" else "was"
    drawn = (
        "" if randomized is None else f" The {what} {verb} {'not ' * (not randomized)}randomised."
    )
    cohort = " Patients were measured more than once." * trial.patients_repeat
    return f"This is {kind}{''.join(size)}.{drawn}{cohort}"


def rollout_caption(analysis: StudyAnalysis) -> str:
    trial = analysis.observed.trial
    assert trial.time
    noun, first = time_noun(trial), trial.time.levels[0]
    start = f" The first is {say.labelled(first, noun)}." * (first != "1")
    return f"What each center had in each {noun}, with its {_unit(analysis).lower()}.{start}"


def flow(analysis: StudyAnalysis) -> list[Row]:
    """For centers that return: how many there were in each wave, and whom they gave."""
    trial, progress = analysis.observed.trial, analysis.progress
    if not (progress and progress.returning and trial.center and trial.time):
        return []
    last, noun = trial.time.codes == trial.time.codes.max(), time_noun(trial)
    named = {
        say.capital(say.labelled(label, noun)) if label else "Not started": cells
        for label, cells in waves(trial).items()
    }
    return [
        {
            "Started in": name,
            "Centers": f"{len(np.unique(trial.center.codes[cells])):,}",
            f"Seen in the last {noun}": f"{len(np.unique(trial.center.codes[cells & last])):,}",
            **{
                f"{_unit(analysis)}, {arm}": f"{trial.people[cells & own].sum():,.0f}"
                for arm, own in arms(trial).items()
            },
        }
        for name, cells in (named | {"All": np.ones_like(last)}).items()
    ]


def characteristics(analysis: StudyAnalysis) -> list[Row]:
    groups, trial, unit = _groups(analysis.observed.trial), analysis.observed.trial, _unit(analysis)
    lines = {unit: [f"{group.observations:,}" for group in groups.values()]}
    if trial.patients_repeat:
        lines["Patients"] = [f"{group.patients:,}" for group in groups.values()]
    if trial.center:
        lines["Centers"] = [f"{len(group.sizes):,}" for group in groups.values()]
        lines[f"{unit} per center, median (range)"] = [
            f"{np.median(g.sizes):,.0f} ({g.sizes.min():,.0f} to {g.sizes.max():,.0f})"
            for g in groups.values()
        ]
    private = Privacy(analysis.study).is_private
    for own in (trial, *analysis.age_and_sex):
        found = _groups(own)
        for name in own.covariates:
            if own is trial or name not in trial.covariates:
                lines |= _characteristic(name, [found.get(arm) for arm in groups], private)
    return _table("Characteristic", lines, groups)


def _characteristic(
    name: str, groups: list[Group | None], private: Callable[[str, str], bool]
) -> dict[str, list[str]]:
    """The last group is everyone."""
    title, everyone = say.capital(readable(name)), groups[-1]
    assert everyone
    if name in everyone.quartiles:
        quartiles = (g and [say.significant(q) for q in g.quartiles[name]] for g in groups)
        cells = ["{1} ({0} to {2})".format(*own) if own else "" for own in quartiles]
        return {f"{title}, median (quartiles)": cells}
    counts = everyone.levels[name]
    common = sorted(counts, key=counts.__getitem__, reverse=True)[:MOST_LEVELS]
    common = [level for level in common if counts[level] >= LEAST_SHOWN]
    shown = {level: [level] for level in counts if level in common and not private(name, level)}
    if others := [level for level in counts if level not in shown]:
        shown["other values"] = others
    return {
        f"{title}: {label}": [
            _of(sum(g.levels[name].get(level, 0) for level in levels), g.observations) if g else ""
            for g in groups
        ]
        for label, levels in shown.items()
    }


def outcomes(analysis: StudyAnalysis) -> list[Row]:
    """Each outcome and each dose by arm."""
    groups, lines = _groups(analysis.observed.trial), {}
    titles = {say.capital(analysis.settings.outcome.title): analysis}
    for title, own in (titles | {f"Goal '{n}'": a for n, a in analysis.further.items()}).items():
        found, label = (
            _groups(own.observed.trial),
            title + ", mean (SD)" * own.observed.trial.family.has_sd,
        )
        lines[label] = [_outcome(own, found[arm]) if arm in found else "" for arm in groups]
    for c in analysis.settings.components:
        label = f"{say.axis_title(c)}, {'share given' if c.is_switch else 'mean dose'}"
        doses = (group.doses[c.column] for group in groups.values())
        lines[label] = [say.percent(d) if c.is_switch else say.significant(d) for d in doses]
    return _table("Observed", lines, groups)


def outcomes_note(analysis: StudyAnalysis) -> str:
    progress = analysis.progress
    return "Nothing is adjusted for, or weighted." + (
        " Centers are treated later than they are control, so the difference holds any drift over "
        "time."
    ) * bool(progress and progress.is_wedge)


def intraclass(analysis: StudyAnalysis) -> str:
    if (found := analysis.decision.intraclass) is None:
        return ""
    low, high = (say.fixed(limit, 3) for limit in found.interval)
    level = say.level(analysis.decision.level)
    within = " within a period" * (found.autocorrelation is not None)
    text = (
        f"Given the model's terms, the intraclass correlation{within} is "
        f"{say.fixed(found.icc, 3)} ({level} interval {low} to {high})."
    )
    if found.autocorrelation is None or not found.interval[0]:
        return text
    return f"{text} The cluster autocorrelation is about {say.fixed(found.autocorrelation, 2)}."


def _groups(trial: Trial) -> dict[str, Group]:
    named = {say.capital(name): cells for name, cells in arms(trial).items()}
    named = (named if len(named) > 1 else {}) | {"All": np.ones(len(trial.size), bool)}
    return {name: Group.of(trial, cells) for name, cells in named.items()}


def _outcome(analysis: StudyAnalysis, group: Group) -> str:
    numbers, family = Numbers.of(analysis), analysis.observed.trial.family
    mean, events = numbers.outcome(group.mean), round(group.mean * group.volume)
    if family.has_sd:
        return f"{mean} ({numbers.changes([group.sd])})"
    if family.has_exposure:
        return f"{mean} ({say.counted(events, 'event')})"
    return f"{events:,} of {group.observations:,} ({mean})"


def _unit(analysis: StudyAnalysis) -> str:
    observed = analysis.observed
    if observed.patients_unknown:
        return "Rows"
    return "Observations" if observed.trial.patients_repeat else "Patients"


def _of(count: int, total: int) -> str:
    return f"{count:,} ({say.percent(count / total)})"


def _table(heading: str, lines: dict[str, list[str]], groups: dict[str, Group]) -> list[Row]:
    return [
        {heading: name} | dict(zip(groups, cells, strict=True)) for name, cells in lines.items()
    ]
