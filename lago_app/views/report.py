"""What the report holds, in order. The Report page offers its tables and charts as files."""

from datetime import date

from msgspec.structs import replace

from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.privacy import Privacy
from lago_app.schema.study import NextStage
from lago_app.views import methods, scale_up, stated
from lago_app.views.blocks import (
    Alert,
    Document,
    Lead,
    Paragraph,
    Section,
    View,
)
from lago_app.views.data import preparation, trial
from lago_app.views.fit import assumptions, effects, shapes
from lago_app.views.next_stage import centers, history, power, records
from lago_app.views.notices import form
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Results
from lago_app.views.package import (
    answers,
    cheapest,
    compare,
    confidence,
    costs,
    course,
    resting,
    tables,
)
from lago_app.views.settings_table import settings_record
from lago_app.views.table import Table


def report(analysis: StudyAnalysis) -> Document:
    """The first three sections are a page that stands alone, for a committee."""
    title, ready = (
        analysis.settings.title or "LAGO analysis",
        not analysis.settings.has_placeholders,
    )
    if analysis.is_what_if:
        return Document(title, f"A what-if without data, {date.today()}", _what_if(analysis, ready))
    in_doubt = any(form.shape(analysis))
    decided = (
        [
            Section("What spending buys", cheapest.further_picture(analysis)),
            resting.section(analysis),
            Section("The outcome over time", course.picture(analysis, 290)),
            Section("How sure we are", how_sure(analysis)),
            Section(
                "What the trial has learnt",
                history.learnt(analysis) if len(analysis.history) > 1 else [],
            ),
            Section("The next stage", centers.next_stage(analysis)),
            scale_up.section(analysis),
            Section("Scenarios", compare.scenarios(analysis)),
        ]
        if ready
        else []
    )
    sections = [
        *opening(analysis),
        _evidence(analysis),
        Section("The trial", trial.described(analysis), starts_page=ready),
        *effects.results(analysis),
        Section("What was stated, and what was found", stated.supposed(analysis)),
        Section("The shape of the response", shapes.compared(analysis) if in_doubt else []),
        *decided,
        *records.decisions(analysis),
        *methods.sections(analysis if ready else _without_goal(analysis)),
        _appendix(analysis),
    ]
    return Document(title, f"Learn-As-you-GO analysis, {date.today()}", [*filter(None, sections)])


def _what_if(analysis: StudyAnalysis, ready: bool) -> View:
    yield from opening(analysis)
    said = [stated.rests_on(analysis), *stated.supposed(analysis), answers.prices(analysis)]
    yield Section("What it rests on", said)
    if ready:
        yield Section("What spending buys", cheapest.further_picture(analysis))
        yield Section("How sure we are", how_sure(analysis))
        yield scale_up.section(analysis)
        yield Section("Scenarios", compare.scenarios(analysis))
    yield from methods.sections(analysis if ready else _without_goal(analysis))
    yield _appendix(analysis)


def opening(analysis: StudyAnalysis) -> list[Section]:
    """The decision, and what casts doubt on it."""
    if not analysis.settings.has_placeholders:
        return [Section("The decision", decision(analysis)), _warnings(analysis, Results.ALL)]
    return [
        Section("The decision", [Lead(answers.NOT_YET)]),
        _warnings(analysis, Results.DATA | Results.ENTRIES | Results.EFFECTS),
    ]


def _without_goal(analysis: StudyAnalysis) -> StudyAnalysis:
    settings = analysis.settings.changed("goal", target=None, change=None, assurance=None)
    return analysis.under(replace(settings, next_stage=NextStage()))


def decision(analysis: StudyAnalysis) -> View:
    yield from cheapest.answer(analysis)
    yield from costs.answer(analysis)
    if not analysis.is_what_if:
        yield Paragraph(centers.total(analysis), *power.outlook(analysis))
    yield from cheapest.picture(analysis, "mean", 290)
    yield from cheapest.basis(analysis)


def how_sure(analysis: StudyAnalysis) -> View:
    yield from confidence.the_set(analysis)
    yield from confidence.chances(analysis)
    if analysis.settings.goal.budget is not None:
        yield from costs.curves(analysis)(analysis.decision.within_budget)


def _warnings(analysis: StudyAnalysis, shown: Results) -> Section:
    hidden = Privacy(analysis.study).in_text
    messages = [hidden(notice.message) for notice in notices(analysis, shown)]
    calm = [] if messages else ["None of the checks found a problem."]
    return Section("Read this before acting", [*calm, *map(Alert, messages)])


def _evidence(analysis: StudyAnalysis) -> Section:
    data = f"The data are {answers.data_summary(analysis)} {assumptions.chosen(analysis)}"
    said = [effects.verdict_in_full(analysis), data, answers.prices(analysis)]
    return Section("The evidence", said)


def _appendix(analysis: StudyAnalysis) -> Section:
    in_force = settings_record(analysis)
    return Section(
        "Appendix",
        [
            *([] if analysis.is_what_if else preparation.provenance(analysis.study)),
            Section(
                "Settings",
                [
                    tables.doses_tried(analysis),
                    Table("Settings", in_force, "Those that are not listed are off, or not set."),
                ],
            ),
            *(account.settings() for account in records.accounts(analysis)),
        ],
        starts_page=True,
    )
