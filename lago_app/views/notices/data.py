"""Warnings on how the table was read."""

from collections.abc import Iterator

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake import further
from lago_app.intake.names import reads_as_average
from lago_app.intake.offers import Offer, answering_no
from lago_app.intake.reading import roles
from lago_app.schema.study import Also
from lago_app.views.notices.notice import Notice, Remedy
from lago_core.errors import listed


def rows_left_out(analysis: StudyAnalysis) -> Iterator[Notice]:
    rows = analysis.observed.rows
    if lacking := int((~rows.kept).sum()):
        causes = listed(f"'{name}' ({int(lacks.sum()):,})" for name, lacks in rows.lacking.items())
        yield Notice(
            "rows-excluded",
            f"Left out: {lacking:,} of {len(rows.kept):,} rows, for lack of a value in {causes}.",
        )


def misread(analysis: StudyAnalysis) -> Iterator[Notice]:
    """Cells and rows that may not mean what they were taken for."""
    for question in analysis.observed.questions.under(analysis.settings):
        yes = _remedy(analysis, question.offer) if question.offer else None
        no = _remedy(analysis, answering_no(question)) if question.about else None
        yield Notice(question.code, question.message, yes, no)
    yield from _summaries(analysis)


def further_outcomes(analysis: StudyAnalysis) -> Iterator[Notice]:
    """Goals that share an outcome are doubted once."""
    found = {n.message: n for also in analysis.settings.also for n in about_goal(analysis, also)}
    yield from found.values()


def about_goal(analysis: StudyAnalysis, also: Also) -> Iterator[Notice]:
    """What would be asked of a further goal's outcome, were it the study's."""
    own, settings = analysis.further[also.name], analysis.settings
    column = own.settings.outcome.column
    if settings.is_on_outcome(also):
        return
    asked = {notice.message for notice in misread(analysis)}
    for question in own.observed.questions.of_outcome:
        question = question._replace(about=question.about and f"{question.about}, for {column}")
        if question.message not in asked and question.name not in settings.answered:
            offer = question.offer and further.offered(question.offer, also.name)
            yes = _remedy(analysis, offer) if offer else None
            no = _remedy(analysis, answering_no(question)) if question.about else None
            yield Notice(question.code, question.message, yes, no)
            if question.about:
                break  # One misreading shows false signs of others.
    yield from (notice for notice in _summaries(own) if notice.message not in asked)


def _remedy(analysis: StudyAnalysis, offer: Offer) -> Remedy:
    return Remedy(offer.label, roles.accepting(offer, analysis.study.table), offer.in_file)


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
            "No center has more than one row at a time, and each row counts as one patient. If a "
            "row sums up several, name the column with their number.",
        )
