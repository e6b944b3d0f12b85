"""The trial as CONSORT asks for it: its layout, its patients, and their raw outcomes."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.privacy import Privacy
from lago_app.schema.shared import readable
from lago_app.views import numbers as say
from lago_app.views.blocks import Paragraph, Picture, View
from lago_app.views.data.preparation import account
from lago_app.views.data.reading import understood
from lago_app.views.data.rollout import layout_grid
from lago_app.views.numbers import Numbers, time_noun
from lago_app.views.table import Column, Figure, Row, Table
from lago_core import Trial
from lago_core.arrays import Floats
from lago_core.trial.description import Group, arms, waves

MOST_LEVELS = 12
# A rarer value could point to a patient.
LEAST_SHOWN = 5
Lines = dict[str, Sequence[Figure | None]]
"""By the name of a row, a cell for each arm."""


def described(analysis: StudyAnalysis) -> View:
    """For others to read: it shows no value that few patients have."""
    trial, privacy = analysis.observed.trial, Privacy(analysis.study)
    yield Paragraph(layout(analysis), _intraclass(analysis))
    yield privacy.in_text(" ".join(sentences.text for sentences in understood(analysis)))
    if trial.time:
        noun, first = time_noun(trial), trial.time.levels[0]
        start = f" The first is {say.labelled(first, noun)}." * (first != "1")
        about = f"What each center had in each {noun}, with its {_unit(analysis).lower()}.{start}"
        yield Picture("The rollout", lambda: layout_grid(trial, counts=True), about)
    yield from _flow(analysis)
    yield account(analysis.observed.rows, privacy)
    yield _characteristics(analysis, privacy)
    yield _outcomes(analysis)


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


def _flow(analysis: StudyAnalysis) -> View:
    """For centers that return: how many there were in each wave, and whom they gave."""
    trial, progress = analysis.observed.trial, analysis.progress
    if not (progress and progress.returning and trial.center and trial.time):
        return
    last, noun = trial.time.codes == trial.time.codes.max(), time_noun(trial)
    named = {
        say.capital(say.labelled(label, noun)) if label else "Not started": cells
        for label, cells in waves(trial).items()
    }
    centers, count = trial.center.codes, "{:,.0f}".format
    rows = [
        {
            "Started in": name,
            Column("Centers", count): len(np.unique(centers[cells])),
            Column(f"Seen in the last {noun}", count): len(np.unique(centers[cells & last])),
            **{
                Column(f"{_unit(analysis)}, {arm}", count): trial.people[cells & own].sum()
                for arm, own in arms(trial).items()
            },
        }
        for name, cells in (named | {"All": np.ones_like(last)}).items()
    ]
    yield Table("Flow of centers and patients", rows)


def _characteristics(analysis: StudyAnalysis, privacy: Privacy) -> Table:
    groups, trial, unit = _groups(analysis.observed.trial), analysis.observed.trial, _unit(analysis)
    lines: Lines = {unit: [_count(group.observations) for group in groups.values()]}
    if trial.patients_repeat:
        lines["Patients"] = [_count(group.patients) for group in groups.values()]
    if trial.center:
        lines["Centers"] = [_count(len(group.sizes)) for group in groups.values()]
        lines[f"{unit} per center, median (range)"] = [
            _spread(np.quantile(g.sizes, [0, 0.5, 1]), "{:,.0f}".format) for g in groups.values()
        ]
    for own in (trial, *analysis.age_and_sex):
        found = _groups(own)
        for name in own.covariates:
            if own is trial or name not in trial.covariates:
                lines |= _characteristic(name, [found.get(arm) for arm in groups], privacy)
    note = "Sampling weights are not applied. " * trial.weighted
    if not (trial.covariates or analysis.age_and_sex):
        note += "The analysis has no characteristics of patients."
    columns = [Column(arm, parts=("", "share", "low", "high")) for arm in groups]
    return Table("Baseline characteristics", _rows("Characteristic", columns, lines), note)


def _characteristic(name: str, groups: list[Group | None], privacy: Privacy) -> Lines:
    """The last group is everyone."""
    title, everyone = say.capital(readable(name)), groups[-1]
    assert everyone
    if name in everyone.quartiles:
        cells = [_spread(g.quartiles[name], say.significant) if g else None for g in groups]
        return {f"{title}, median (quartiles)": cells}
    counts = everyone.levels[name]
    common = sorted(counts, key=counts.__getitem__, reverse=True)[:MOST_LEVELS]
    common = [n for n in common if counts[n] >= LEAST_SHOWN and not privacy.is_private(name, n)]
    shown = {level: [level] for level in counts if level in common}
    if others := [level for level in counts if level not in shown]:
        shown["other values"] = others
    return {
        f"{title}: {label}": [
            _count(sum(g.levels[name].get(n, 0) for n in levels), g.observations) if g else None
            for g in groups
        ]
        for label, levels in shown.items()
    }


def _outcomes(analysis: StudyAnalysis) -> Table:
    """Each outcome and each dose by arm."""
    groups, lines = _groups(analysis.observed.trial), Lines()
    titles = {say.capital(analysis.settings.outcome.title): analysis}
    for title, own in (titles | {f"Goal '{n}'": a for n, a in analysis.further.items()}).items():
        found, has_sd = _groups(own.observed.trial), own.observed.trial.family.has_sd
        cells = [_outcome(own, found[arm]) if arm in found else None for arm in groups]
        lines[title + ", mean (SD)" * has_sd] = cells
    for c in analysis.settings.components:
        label = f"{say.axis_title(c)}, {'share given' if c.is_switch else 'mean dose'}"
        doses = (group.doses[c.column] for group in groups.values())
        lines[label] = [
            Figure(d, say.percent(d) if c.is_switch else say.significant(d)) for d in doses
        ]
    note = "Nothing is adjusted for, or weighted."
    if analysis.progress and analysis.progress.is_wedge:
        note += (
            " Centers are treated later than they are control, so the difference holds any drift "
            "over time."
        )
    columns = [Column(arm, parts=("", "SD", "events", "out of")) for arm in groups]
    return Table("Outcomes and doses by arm", _rows("Observed", columns, lines), note)


def _intraclass(analysis: StudyAnalysis) -> str:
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


def _outcome(analysis: StudyAnalysis, group: Group) -> Figure:
    numbers, family = Numbers.of(analysis), analysis.observed.trial.family
    mean, events = numbers.outcome(group.mean), round(group.mean * group.volume)
    if family.has_sd:
        return Figure((group.mean, group.sd), f"{mean} ({numbers.changes([group.sd])})")
    if family.has_exposure:
        return Figure((group.mean, None, events), f"{mean} ({say.counted(events, 'event')})")
    total = group.observations
    return Figure((group.mean, None, events, total), f"{events:,} of {total:,} ({mean})")


def _unit(analysis: StudyAnalysis) -> str:
    observed = analysis.observed
    if observed.patients_unknown:
        return "Rows"
    return "Observations" if observed.trial.patients_repeat else "Patients"


def _count(count: int, total: int | None = None) -> Figure:
    if total is None:
        return Figure(count, f"{count:,}")
    return Figure((count, count / total), f"{count:,} ({say.percent(count / total)})")


def _spread(three: Floats, show: Callable[[float], str]) -> Figure:
    low, middle, high = three
    return Figure((middle, None, low, high), f"{show(middle)} ({show(low)} to {show(high)})")


def _rows(heading: str, arms: list[Column], lines: Lines) -> list[Row]:
    return [{heading: name, **dict(zip(arms, cells, strict=True))} for name, cells in lines.items()]
