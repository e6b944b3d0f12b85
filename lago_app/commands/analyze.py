"""`lago analyze`: print a study's analysis for a person, or as JSON."""

import json
import sys
from pathlib import Path

from lago_app.analysis.analysis import Analysis
from lago_app.analysis.result import result
from lago_app.study.files import load_study
from lago_app.wording import answers, tables
from lago_app.wording.notices import all_notices
from lago_core.printing import text_table

MOST_CENTERS_PRINTED = 60


def run(study: Path, data: Path | None, as_json: bool) -> None:
    analysis = Analysis(load_study(study, data))
    print(json.dumps(result(analysis), indent=2, allow_nan=False) if as_json else text(analysis))
    print_notices(analysis)


def print_notices(analysis: Analysis) -> None:
    for note in analysis.settings.data.notes:
        print(f"Note: {note}", file=sys.stderr)
    for notice in all_notices(analysis):
        print(f"Warning: {notice.message}", file=sys.stderr)


def text(analysis: Analysis) -> str:
    decision, model = analysis.decision, analysis.fitted.fit.model
    centers = tables.centers(analysis)
    more = len(centers) - MOST_CENTERS_PRINTED
    sections = {
        analysis.settings.title or "Study": [answers.data_summary(analysis)],
        "Recommendation": answers.decision(analysis),
        f"Effects ({model.link} link, {model.estimator}, {model.variance} variance)": _table(
            tables.effects(analysis, everything=False)
        ),
        "Tests": [*answers.tests(decision), answers.INTERIM_CAUTION],
        "Next stage": answers.outlook(analysis),
        "After each stage": _table(tables.stages(analysis)),
        "Scenarios": _table(tables.scenarios(analysis)),
        "Each center": _table(centers[:MOST_CENTERS_PRINTED])
        + [f"And {more:,} more, which --json lists."] * (more > 0),
    }
    return "\n\n".join(
        "\n".join([title, "-" * len(title), *lines]) for title, lines in sections.items() if lines
    )


def _table(rows: list[tables.Row]) -> list[str]:
    return [text_table(list(rows[0]), [list(row.values()) for row in rows])] if rows else []
