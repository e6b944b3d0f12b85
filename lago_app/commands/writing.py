"""The file that a command's -o names."""

from pathlib import Path
from typing import TYPE_CHECKING

from lago_app.study.store import write_whole
from lago_core.errors import LagoError

if TYPE_CHECKING:
    from lago_app.report.document import Document


def check_document(output: Path) -> None:
    """Before the wait. The rule also keeps a slip of the hand from replacing a study or design."""
    if output.suffix.lower() not in (".html", ".htm", ".docx"):
        raise LagoError(
            f"'{output}' must end in .html for a web page, or in .docx for Word. Either can be "
            "printed to PDF."
        )
    if not output.parent.is_dir():
        raise LagoError(f"'{output}' is in a folder that does not exist. Choose one that does.")


def write_document(document: "Document", output: Path) -> None:
    if output.suffix.lower() == ".docx":
        from lago_app.report.word import word

        write(word(document), output)
    else:
        from lago_app.report.web import html

        write(html(document).encode(), output)


def write(content: bytes, output: Path) -> None:
    try:
        write_whole(output, content)
    except OSError as error:
        advice = "Choose a folder that exists and that you may write to."
        # The new file is written beside the old one. If only replacing it fails, that is held.
        if isinstance(error, PermissionError) and error.filename2 and output.is_file():
            advice = "It may be open in another program: close it there, or choose another name."
        raise LagoError(f"'{output}' cannot be written: {error.strerror}. {advice}") from error
