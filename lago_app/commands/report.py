"""`lago report`: write a study's report."""

from pathlib import Path

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.model_choice import settled
from lago_app.commands.analyze import print_notices
from lago_app.report.contents import sections
from lago_app.report.document import html
from lago_app.study.files import load_study
from lago_app.study.store import write_whole
from lago_app.wording.notices.listing import notices
from lago_core.errors import LagoError


def run(study: Path, data: Path | None, output: Path) -> None:
    # The rule also keeps a slip of the hand from replacing the study or its table.
    if output.suffix.lower() not in (".html", ".htm"):
        raise LagoError(
            f"The report is a web page, so '{output}' must end in .html. For a PDF, print that "
            "page from a browser."
        )
    analysis = settled(StudyAnalysis(load_study(study, data)))
    document = html(analysis, sections(analysis))
    try:
        write_whole(output, document.encode())
    except OSError as error:
        raise LagoError(
            f"'{output}' cannot be written: {error.strerror}. Choose a folder that exists and that "
            "you may write to."
        ) from error
    print_notices(analysis, notices(analysis))
    print(f"Wrote {output}")
