"""`lago analyze`: print a study's analysis for a person, or as JSON."""

import json
import sys
from pathlib import Path

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.commands import terminal
from lago_app.render.study_json import result
from lago_app.render.text import text as as_text
from lago_app.study.files import load_study
from lago_app.tables.cells import rows_named
from lago_app.views.blocks import View
from lago_app.views.fit import effects
from lago_app.views.next_stage import about_records, about_stages
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Notice
from lago_app.views.package import answers, cheapest, compare, confidence, costs, tables

MOST_CENTERS_PRINTED = 60


def run(study: Path, data: Path | None, as_json: bool) -> None:
    analysis = settled(StudyAnalysis(load_study(study, data)))
    found = notices(analysis)
    if as_json:
        output = json.dumps(result(analysis, found), indent=2, allow_nan=False)
    else:
        output = text(analysis)
    print(terminal.plain(output), flush=True)
    print_notices(analysis, found)


def print_notices(analysis: StudyAnalysis, found: list[Notice]) -> None:
    lines = [f"Note: {note}\n" for note in analysis.settings.data.notes]
    for notice in found:
        remedy = notice.remedy.in_file if notice.remedy else ""
        lines.append(f"Warning: {notice.message} {remedy}".rstrip() + "\n")
    print(terminal.plain("".join(lines)), end="", file=sys.stderr)


def text(analysis: StudyAnalysis) -> str:
    rows = analysis.observed.rows.left_out
    left_out = [f"Left out for missing values: {rows_named(rows)}."] if rows else []
    sections = {
        analysis.settings.title or "Study": [answers.data_summary(analysis), *left_out],
        "Recommendation": [as_text(_recommendation(analysis))],
    }
    first = terminal.underlined(sections)
    sections = {
        "Next stage": [
            *about_stages.outlook(analysis),
            *filter(None, [about_stages.learning(analysis)]),
        ],
        "After each stage": terminal.table(
            about_stages.history(analysis) if analysis.stages else []
        ),
        "Scenarios": [*filter(None, [as_text(compare.scenarios(analysis))])],
        "Each center": _centers(analysis),
    }
    for account in about_records.accounts(analysis):
        lines = [*account.decided(), account.note(), account.verdict(), *account.details()]
        compared = terminal.table(account.comparisons()[:MOST_CENTERS_PRINTED])
        sections[account.title] = [*filter(None, lines), *compared]
    parts = first, as_text(effects.results(analysis)), terminal.underlined(sections)
    return "\n\n".join(filter(None, parts))


def _recommendation(analysis: StudyAnalysis) -> View:
    for view in (cheapest.answer, cheapest.basis, confidence.the_set, costs.answer):
        yield from view(analysis)


def _centers(analysis: StudyAnalysis) -> list[str]:
    rows, best = about_stages.center_rows(analysis), analysis.decision.recommendation
    plain = not (analysis.learning or analysis.schedule)
    if (
        best
        and rows
        and plain
        and all(tables.package(analysis, best).items() <= r.items() for r in rows)
    ):
        return ["Every center gets the cheapest package."]
    more = len(rows) - MOST_CENTERS_PRINTED
    lines = terminal.table(rows[:MOST_CENTERS_PRINTED])
    return [*lines, f"And {more:,} more, which --json lists."] if more > 0 else lines
