"""The file that a command's -o names."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from lago_app.commands.terminal import progress
from lago_app.intake.disk import write_whole
from lago_app.waiting import doing
from lago_core.errors import LagoError

if TYPE_CHECKING:
    from lago_app.views.blocks import Document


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
    from lago_app.render import export

    failures = export.renderer.failures
    with progress(), doing("Drawing the charts"):
        if output.suffix.lower() == ".docx":
            from lago_app.render.word import word

            content = word(document)
        else:
            from lago_app.render.web import html

            content = html(document).encode()
    with writing(output):
        write_whole(output, content)
    if export.renderer.failures > failures:
        print(f"Warning: {export.undrawn()}", file=sys.stderr)


@contextmanager
def writing(output: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "Choose a folder that exists and that you may write to."
        # A new file is first written beside the old one. If the old one is refused, it is held.
        old = str(output) in (error.filename, error.filename2)
        if isinstance(error, PermissionError) and old and output.is_file():
            advice = "It may be open in another program: close it there, or choose another name."
        raise LagoError(f"'{output}' cannot be written: {error.strerror}. {advice}") from error
