"""Warnings on how the table was read."""

from collections.abc import Iterator

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.study.roles import reads_as_average
from lago_app.wording.notices.notice import Notice
from lago_core.errors import listed, quoted
from lago_core.labels import Labels


def rows_left_out(analysis: StudyAnalysis) -> Iterator[Notice]:
    rows = analysis.observed.rows
    if rows.used < rows.read:
        causes = listed(f"'{name}' ({int(lacks.sum()):,})" for name, lacks in rows.lacking.items())
        yield Notice(
            "rows-excluded",
            f"Left out: {rows.read - rows.used:,} of {rows.read:,} rows, for lack of a value in "
            f"{causes}. The Data page lists them.",
        )


def misread(analysis: StudyAnalysis) -> Iterator[Notice]:
    """Cells and rows that may not mean what they were taken for."""
    trial = analysis.observed.trial
    yield from (Notice(*doubt) for doubt in analysis.observed.doubts)
    yield from _summaries(analysis)
    for name, values in trial.covariates.items():
        levels = values.levels if isinstance(values, Labels) else ()
        if odd := [level for level in levels if level.casefold() in (".", "na", "n/a", "#n/a")]:
            yield Notice(
                "missing-as-level",
                f"In '{name}', {quoted(odd)} counts as a category. If it means missing, empty "
                "those cells.",
            )


def _summaries(analysis: StudyAnalysis) -> Iterator[Notice]:
    """Summary rows that may be taken for patients, and means that may be taken for events."""
    outcome, trial = analysis.settings.outcome, analysis.observed.trial
    if outcome.size and not trial.family.dispersed and reads_as_average(outcome.column or ""):
        yield Notice(
            "average-as-events",
            f"'{outcome.column}' is counted as events out of '{outcome.size}', but its name "
            "suggests a percentage or a mean. If so, every result is wrong: give the number of "
            "events, or for a measurement its mean and SD.",
        )
    if not outcome.size and trial.center and trial.family.has_sd and analysis.observed.one_row_each:
        yield Notice(
            "rows-as-patients",
            "No center has more than one row per stage, and each row counts as one patient. If a "
            "row sums up several, name the column with their number.",
        )
