"""What did we take the table to be?"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.reading.rows import Rows
from lago_app.schema.study import Also, Outcome, Settings
from lago_app.tables.cells import text_of
from lago_app.views import numbers as say
from lago_app.views.blocks import Beside, Bullets, Lead, Picture, View
from lago_app.views.data.doses import how_given
from lago_app.views.data.preparation import what_was_done
from lago_app.views.data.rollout import layout_grid
from lago_app.views.drawing import (
    BLUE,
    Spec,
    across,
    alt,
    are_whole,
    chart,
    drawing,
    in_percent,
    layer,
    series,
    ticks,
    tips,
    up,
)
from lago_app.views.fit import assumptions
from lago_app.views.numbers import Numbers, capital, counted, labelled
from lago_app.views.package import answers
from lago_core.arrays import Bools
from lago_core.errors import LagoError, listed, quoted
from lago_core.trial.labels import Labels
from lago_core.trial.progress import delivery

WHICH_OUTCOME = "Which column is the outcome?"
WHICH_DOSES = "What did the intervention vary?"
MOST_STAGE_COLOURS = 12


def understood(analysis: StudyAnalysis) -> View:
    """What a row is, the outcome, the centers, the periods, and who got what."""
    settings, trial, rows = analysis.settings, analysis.observed.trial, analysis.observed.rows
    data, outcome = settings.data, settings.outcome
    row = "one visit of a patient" if trial.patients_repeat else "one patient"
    if many := outcome.size or data.frequency:
        row = f"a group of as many patients as '{many}' says"
    elif analysis.observed.patients_unknown:
        row = "a whole center"
    lines = [f"A row is {row}.", _outcome_in_full(outcome)]
    if trial.center:
        lines.append(f"Centers, from '{data.center}': {_span(trial.center.levels, ', ')}.")
    if trial.time:
        role, name = ("Periods", data.period) if trial.period else ("Stages", data.stage)
        lines.append(f"{role}, from '{name}': {_span(trial.time.levels, ', then ')}.")
    lines.append(capital(who_got_what(rows, np.ones(rows.used, bool))))
    yield Beside(
        [Lead(answers.data_summary(analysis)), Bullets(*lines)],
        [Picture("The rollout", lambda: layout_grid(trial))],
        (4, 5),
    )


def assumed(analysis: StudyAnalysis) -> View:
    """Every role that a new study was given, and its model. The rows need not be fit to analyse."""
    settings, data = analysis.settings, analysis.settings.data
    lines = [*_main_roles(settings), f"The outcome is taken as {settings.outcome.kind}."]
    roles = ("center", "stage", "period", "arm", "patient", "weights")
    lines += [f"The {role} column is '{name}'." for role in roles if (name := getattr(data, role))]
    lines += [f"Control is '{text_of(data.control)}'."] * bool(data.arm)
    if covariates := [c.column for c in settings.covariates]:
        lines.append(f"The model adjusts for {quoted(covariates)}.")
    lines += what_was_done(analysis.study).values()
    with suppress(LagoError):
        lines += [how_given(analysis), assumptions.chosen(analysis)]
    yield Bullets(*lines)


def of_goal(analysis: StudyAnalysis, also: Also) -> str:
    """How a further goal's outcome was read, and among whom."""
    own = analysis.further[also.name]
    trial, rows = own.observed.trial, own.observed.rows
    seen = delivery(trial, np.arange(len(trial.size)))
    whom = counted(seen.patients, "row" if own.observed.patients_unknown else "patient")
    lacking = len(rows.kept) - rows.used
    return (
        f"{_outcome_in_full(own.settings.outcome)} It was {Numbers.of(own).outcome(seen.mean)} "
        + (f"among the {whom} where {also.whom}." if also.whom else f"among all {whom}.")
        + f" Left out for lack of a value: {counted(lacking, 'row')}." * bool(lacking)
    )


def _outcome_in_full(outcome: Outcome) -> str:
    kind = {"binary": "yes or no", "count": "a count"}.get(outcome.kind or "", "a measurement")
    return f"{_outcome(outcome)}: {kind} for each patient."


def _outcome(outcome: Outcome) -> str:
    how = {
        "event": f"counting '{text_of(outcome.event)}'",
        "size": f"{'a mean of' if outcome.sd else 'out of'} '{outcome.size}'",
        "sd": f"with its SD in '{outcome.sd}'",
        "exposure": f"{outcome.rate_unit} '{outcome.exposure}'",
    }
    about = [words for key, words in how.items() if getattr(outcome, key) is not None]
    return f"The outcome is {', '.join([quoted([outcome.column or '']), *about])}"


def _main_roles(settings: Settings) -> list[str]:
    """The outcome and the components, a sentence each."""
    doses = [
        f"'{c.column}'" + (f" (on when '{text_of(c.on)}')" if c.on is not None else "")
        for c in settings.components
    ]
    return [
        f"{_outcome(settings.outcome)}.",
        f"The intervention varied {listed(doses)}.",
    ]


def who_got_what(rows: Rows, among: Bools) -> str:
    """`among` marks some of the rows used."""
    components = rows.settings.components
    doses = np.column_stack([np.asarray(rows.columns[c.column])[among] for c in components])
    treated = doses.any(axis=1)
    if not treated.any():
        return "nobody got any component."
    who = f"{treated.sum():,} of {counted(len(doses), 'row')} had a package"
    if isinstance(center := rows.columns.get(rows.arguments.get("center", "")), Labels):
        counts = [len(np.unique(center.codes[among][own])) for own in (treated, slice(None))]
        who = f"{counts[0]:,} of {counted(counts[1], 'center')} had a package"
    ranges = [
        f"'{c.column}'"
        + (f" when '{text_of(c.on)}'" if c.on is not None else "")
        + ("" if set(own) <= {0, 1} else f" {min(own):g}" + f" to {max(own):g}" * (len(own) > 1))
        for c, own in zip(
            components, (np.unique(d).tolist() for d in doses[treated].T), strict=True
        )
    ]
    return f"{who}, of {listed(ranges)}."


def _span(levels: Sequence[str], between: str) -> str:
    levels = [labelled(level, "").strip() for level in levels] if "then" in between else levels
    shown = levels if len(levels) <= 4 else (*levels[:2], "…", levels[-1])
    return between.join(shown).replace(f"{between}…{between}", " … ")


def outcome_by_dose(analysis: StudyAnalysis) -> View:
    yield Picture(
        "The outcome at each dose",
        lambda: [_by_dose(analysis, c.column) for c in analysis.settings.components],
        "Each dot is the mean outcome at about one dose; larger dots rest on more data. Nothing is "
        "adjusted for.",
    )


def _by_dose(analysis: StudyAnalysis, column: str) -> Spec:
    """The observed mean outcome in groups of like doses, for each stage."""
    numbers, found = Numbers.of(analysis), analysis.observed.by_dose(column)
    component, stages = numbers.component(column), analysis.observed.trial.stage
    data = {
        "x": found.dose,
        "y": found.mean,
        "patients": found.patients,
        "stage": found.stage,
        "dose": [say.dose_text(component, dose) for dose in found.dose],
        "mean": [numbers.outcome(mean) for mean in found.mean],
        "count": [f"{patients:,.0f}" for patients in found.patients],
    }
    coloured = stages.levels if stages and len(stages.levels) <= MOST_STAGE_COLOURS else ()
    whole = bool(component.step) and are_whole(analysis.observed.dose_ranges[column])
    dose, outcome = say.axis_title(component), say.capital(analysis.settings.outcome.title)
    spec = _dots({"groups": data}, dose, whole, outcome, tuple(coloured))
    return in_percent(spec, numbers.is_share)


@drawing
def _dots(dose: str, whole: bool, outcome: str, stages: tuple[str, ...]) -> alt.LayerChart:
    dots = (
        layer("groups")
        .mark_circle(opacity=0.8, color=BLUE)
        .encode(
            across("x", dose, padding=14, nice=False).axis(ticks(whole)),
            up("y", outcome, padding=14, nice=False),
            alt.Size("patients:Q", legend=None).scale(range=[30, 420]),
            *([series("stage", stages, "Stage")] if stages else []),
            tooltip=tips(stage="Stage", dose="Dose", mean="Mean outcome", count="Patients"),
        )
    )
    return chart("The mean outcome against the dose, by stage", [dots], 320)
