"""`lago new`: write the study that an upload of a table gets."""

import os
import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.commands import terminal
from lago_app.commands.writing import writing
from lago_app.intake.disk import write_whole
from lago_app.intake.files import Study, pack_study
from lago_app.intake.guessing import guess
from lago_app.intake.intake import new_study
from lago_app.render.text import text
from lago_app.schema.files import read_file, write_settings
from lago_app.tables import read_table
from lago_app.tables.limits import MAX_BYTES
from lago_app.views.data import reading
from lago_core.errors import LagoError, quoted


def run(table: Path, outcome: str | None, components: list[str], output: Path) -> None:
    content = read_file(table, MAX_BYTES)
    if output.exists() and output.samefile(table):
        raise LagoError(f"{output} is the table itself. Give -o another name, such as study.toml.")
    with terminal.progress():
        study = new_study(read_table(content, table.name), table.name, content, outcome, components)
        _require_answers(study)
        analysis = settled(StudyAnalysis(study))
    study = analysis.study
    if output.suffix.lower() == ".lago":
        written = pack_study(study)
    else:
        settings = study.settings.changed("data", path=_from(output, table), source=None, notes=())
        written = write_settings(settings.changed("prepare", file_order={}))
    with writing(output):
        copy = _kept_aside(output, written)
        write_whole(output, written)
    if copy:
        print(terminal.plain(f"The study that was at {output} is kept as {copy}."))
    wrote, to_do = (
        f"Wrote {output}. We took the table to be this.",
        "Prices and goal are placeholders: enter your own.",
    )
    print(terminal.plain(text([wrote, *reading.assumed(analysis), to_do])))
    with terminal.progress():
        cautions = [*_cautions(analysis)]
    for line in cautions:
        print(terminal.plain(line), file=sys.stderr)


def _kept_aside(output: Path, written: bytes) -> Path | None:
    """Copy a file that is about to be replaced, under a name that is still free."""
    if not output.is_file() or (earlier := output.read_bytes()) == written:
        return None
    names = (output.with_stem(f"{output.stem}-earlier{f'-{n}' * (n > 1)}") for n in count(1))
    copy = next(name for name in names if not name.exists())
    write_whole(copy, earlier, like=output)
    return copy


def _from(output: Path, table: Path) -> str:
    try:
        return Path(os.path.relpath(table, output.parent)).as_posix()
    except ValueError:  # Another drive, on Windows.
        return table.resolve().as_posix()


def _require_answers(study: Study) -> None:
    settings = study.settings
    if settings.outcome.column and settings.components:
        return
    outcomes, doses = guess.candidates(settings, study.table)
    questions = [
        (reading.WHICH_OUTCOME, "Name it with --outcome", outcomes, settings.outcome.column),
        (
            reading.WHICH_DOSES,
            "Name those columns with --components",
            doses,
            settings.components,
        ),
    ]
    raise LagoError(
        " ".join(
            f"{question} {option}: {'likely are' if found.likely else 'the table has'} "
            f"{quoted(found.likely or study.table.columns)}."
            for question, option, found, known in questions
            if not known
        )
    )


def _cautions(analysis: StudyAnalysis) -> Iterator[str]:
    """What the study still needs, which is no reason not to write it."""
    yield from (f"Note: {note}" for note in analysis.settings.data.notes)
    try:
        for asked in analysis.observed.questions.under(analysis.settings):
            yield f"Warning: {asked.message} {asked.offer.in_file if asked.offer else ''}".rstrip()
    except LagoError as error:
        yield f"Before it can be analysed: {error}"
