"""`lago report`: write a study's report."""

import sys
from pathlib import Path

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.commands.analyze import print_notices
from lago_app.commands.terminal import Output, plain, progress
from lago_app.commands.writing import check_document, write_document
from lago_app.intake.files import load_study
from lago_app.render.text import in_full
from lago_app.views.notices.listing import notices
from lago_app.views.report import report


def run(study: Path, data: Path | None, output: Path) -> None:
    check_document(output)
    with progress():
        analysis = settled(StudyAnalysis(load_study(study, data)))
        written, found = report(analysis), notices(analysis)
    write_document(written, output)
    print_notices(analysis, found)
    print(f"Wrote {output}")


def print_in_full(study: Path, section: str | None = None) -> None:
    written = report(settled(StudyAnalysis(load_study(study))))
    if section is not None:
        written.keep_only(section)
    print(plain(in_full(written)), end="\n\n", file=Output(sys.stdout))
