"""`lago analyze`: print a study's analysis for a person, or as JSON."""

import json
import sys
from pathlib import Path

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.commands import terminal
from lago_app.intake.files import load_study
from lago_app.render.study_json import result
from lago_app.views.notices.listing import notices
from lago_app.views.notices.notice import Notice


def run(study: Path, data: Path | None, as_json: bool) -> None:
    with terminal.progress():
        analysis = settled(StudyAnalysis(load_study(study, data)))
        found = notices(analysis)
        if as_json:
            output = json.dumps(result(analysis, found), indent=2, allow_nan=False)
        else:
            from lago_app.commands.printed import text

            output = text(analysis)
    print(terminal.plain(output), flush=True)
    print_notices(analysis, found)


def print_notices(analysis: StudyAnalysis, found: list[Notice]) -> None:
    lines = [f"Note: {note}\n" for note in analysis.settings.data.notes]
    for notice in found:
        remedy = notice.remedy.in_file if notice.remedy else ""
        lines.append(f"Warning: {notice.message} {remedy}".rstrip() + "\n")
    print(terminal.plain("".join(lines)), end="", file=sys.stderr)
