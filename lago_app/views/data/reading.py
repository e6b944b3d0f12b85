"""What did we take the table to be?"""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import names
from lago_app.intake.reading.rows import Rows
from lago_app.schema.shared import readable
from lago_app.schema.study import Also, Outcome, Settings, StudyComponent
from lago_app.tables.cells import text_of
from lago_app.views.blocks import Phrase, Phrased, View
from lago_app.views.data.doses import noun, over_time
from lago_app.views.data.preparation import what_was_done
from lago_app.views.fit import assumptions
from lago_app.views.numbers import Numbers, counted, labelled
from lago_core import Trial
from lago_core.arrays import Bools
from lago_core.errors import LagoError, listed, quoted
from lago_core.trial.labels import Labels
from lago_core.trial.memory import EACH_PERIOD, IN_TOTAL, ONCE
from lago_core.trial.progress import delivery, treated_cells

WHICH_OUTCOME = "Which column is the outcome?"
WHICH_DOSES = "What did the intervention vary?"
WAYS = {ONCE: "once", EACH_PERIOD: "in each {}", IN_TOTAL: "as a total so far"}

Parts = Iterator[str | Phrase]


def understood(analysis: StudyAnalysis) -> list[Phrased]:
    """The card. If the rows cannot be analysed, it has the same phrases without their figures."""
    trial = None
    with suppress(LagoError):
        trial = analysis.observed.trial
    return [Phrased(*parts(analysis, trial)) for parts in (_rows, _outcome, _package)]


def assumed(analysis: StudyAnalysis) -> View:
    """For a new study: the card, the steps that were taken, and its model."""
    yield from understood(analysis)
    yield " ".join(what_was_done(analysis.study).values())
    with suppress(LagoError):
        yield assumptions.chosen(analysis)


def _rows(analysis: StudyAnalysis, trial: Trial | None) -> Parts:
    data, outcome, place = analysis.settings.data, analysis.settings.outcome, _place(analysis)
    time, when = data.period or data.stage, noun(analysis) if trial else "period"
    row = (
        "one visit of a patient"
        if (trial.patients_repeat if trial else data.patient)
        else "one patient"
    )
    if data.frequency or outcome.size:
        row = f"a group of {quoted([data.frequency or outcome.size or ''])} patients"
    if whole := bool(trial and data.center and analysis.observed.row_for_each_center):
        row = f"one {place}" + f" in one {when}" * bool(time)
    yield from (
        "Each row is ",
        Phrase(row + f", weighted by '{data.weights}'" * bool(data.weights), "row"),
    )
    if data.center:
        centers = counted(len(trial.center.levels), place) if trial and trial.center else "centers"
        by = f", by '{data.center}'" * (not trial or readable(data.center).casefold() != place)
        yield from (": " if whole else ", in one of ", Phrase(centers + by, "center"))
    if time:
        span = "periods"
        if trial and trial.time:
            ends = dict.fromkeys(labelled(trial.time.levels[end], "").strip() for end in (0, -1))
            span = " to ".join(ends)
            span = (
                f"{when}{'s' * (len(ends) > 1)} " * bool(re.fullmatch(r"\d\d?", [*ends][-1])) + span
            )
        by = f", by '{time}'" * (not trial or readable(time).casefold() != when)
        yield from (", " if whole else ", from ", Phrase(span + by, "time"))
    yield "."
    if not data.center:
        yield from (" We found ", Phrase("no centers", "center", lacking=True), ", so every row ")
        yield "counts as independent. If packages went to whole groups, the answer will be wrong."
    if not time:
        yield from (" We found ", Phrase("no periods", "time", lacking=True), ", so all rows ")
        yield "count as taken at the same time."


def _place(analysis: StudyAnalysis) -> str:
    """What the team calls a center."""
    word = readable(analysis.settings.data.center or "").casefold()
    return word if names.is_called(word, names.PLACE) else "center"


def _outcome(analysis: StudyAnalysis, trial: Trial | None) -> Parts:
    yield from ("The outcome is ", Phrase(_as_read(analysis.settings.outcome), "outcome"))
    if trial:
        idle, progress = ~treated_cells(trial), analysis.progress
        when = "before starting" if progress and progress.is_wedge else "without a package"
        seen = delivery(trial, np.flatnonzero(idle if idle.any() else ~idle))
        yield f": {Numbers.of(analysis).outcome(seen.mean)} {when if idle.any() else 'overall'}"
    covariates = quoted(c.column for c in analysis.settings.covariates)
    yield ". Effects are adjusted for "
    yield from (Phrase(covariates or "no other column", "covariates"), ".")


def _as_read(outcome: Outcome) -> str:
    kinds = {"binary": "yes or no", "count": "a count", "continuous": "a measurement"}
    how = {
        "event": f"counting '{text_of(outcome.event)}'",
        "size": f"{'a mean of' if outcome.sd else 'out of'} '{outcome.size}'",
        "sd": f"with its SD in '{outcome.sd}'",
        "exposure": f"{outcome.rate_unit} '{outcome.exposure}'",
    }
    about = [words for key, words in how.items() if getattr(outcome, key) is not None]
    plain = "a proportion" if outcome.is_share and outcome.kind != "binary" else None
    kind = plain or kinds[outcome.kind or "continuous"]
    return ", ".join([quoted([outcome.column or ""]), *(about or [kind])])


def _package(analysis: StudyAnalysis, trial: Trial | None) -> Parts:
    settings = analysis.settings
    who = _who(analysis.observed.rows, slice(None), _place(analysis)) if trial else "Some had"
    yield from (f"{who} ", Phrase("a package", "components"))
    period = noun(analysis) if trial and over_time(analysis) else "period" * bool(settings.ways)
    for index, c in enumerate(settings.components):
        last = index and index + 1 == len(settings.components)
        yield ", and " if last else ", " if index else ": "
        yield Phrase(c.title, f"component {index}")
        doses = trial.doses[c.column] if trial else np.zeros(0)
        how = WAYS[c.given].format(period) if c.given else f"either once or in each {period}"
        yield f" ({_range(c, doses)})" * bool(_range(c, doses)) + f" {how}" * bool(period)
    yield ". Control is "
    yield from (Phrase(_control(settings), "arm"), ".")


def _control(settings: Settings) -> str:
    arm, control = settings.data.arm, settings.data.control
    return f"'{text_of(control)}' in '{arm}'" if arm else "any row without a dose"


def _range(component: StudyComponent, doses: np.ndarray) -> str:
    """Of the doses that were given."""
    if component.on is not None:
        return f"when '{text_of(component.on)}'"
    given = np.unique(doses[doses != 0]).tolist()
    if not given or given == [1]:
        return "yes or no" * bool(given)
    return " to ".join(dict.fromkeys(f"{dose:,g}" for dose in (given[0], given[-1])))


def _who(rows: Rows, among: Bools | slice, place: str = "center") -> str:
    treated = np.any([np.asarray(rows.columns[c])[among] for c in rows.arguments["components"]], 0)
    if not isinstance(center := rows.columns.get(rows.arguments.get("center", "")), Labels):
        return f"{treated.sum():,} of {counted(len(treated), 'row')} had"
    some, every = (len(np.unique(center.codes[among][own])) for own in (treated, slice(None)))
    return f"{'All' if some == every > 1 else f'{some:,} of'} {counted(every, place)} had"


def who_got_what(rows: Rows, among: Bools) -> str:
    """`among` marks some of the rows used."""
    doses = {c: np.asarray(rows.columns[c.column])[among] for c in rows.settings.components}
    if not np.any([*doses.values()]):
        return "nobody got any component."
    ranges = [f"'{c.column}' ({_range(c, own) or 'none'})" for c, own in doses.items()]
    return f"{_who(rows, among).replace('All', 'all')} a package, of {listed(ranges)}."


def of_goal(analysis: StudyAnalysis, also: Also) -> str:
    """How a further goal's outcome was read, and among whom."""
    own = analysis.further[also.name]
    trial, rows = own.observed.trial, own.observed.rows
    seen = delivery(trial, np.arange(len(trial.size)))
    whom = counted(seen.patients, "row" if own.observed.patients_unknown else "patient")
    lacking = len(rows.kept) - rows.used
    return (
        f"The outcome is {_as_read(own.settings.outcome)}. "
        f"It was {Numbers.of(own).outcome(seen.mean)} "
        + (f"among the {whom} where {also.whom}." if also.whom else f"among all {whom}.")
        + f" Left out for lack of a value: {counted(lacking, 'row')}." * bool(lacking)
    )
