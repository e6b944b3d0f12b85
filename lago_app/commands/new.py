"""`lago new`: write the study that an upload of a table gets."""

import os
from pathlib import Path

from lago_app.settings_files import read_file, write_settings
from lago_app.study.guess import guessed
from lago_app.study.settings import readable
from lago_app.tables import read_table
from lago_app.tables.limits import MAX_BYTES
from lago_core.errors import LagoError


def run(table: Path, outcome: str | None, components: list[str], output: Path) -> None:
    cells = read_table(read_file(table, MAX_BYTES), table.name, None)
    settings = guessed(cells, readable(table.stem), outcome, components)
    path = Path(os.path.relpath(table, output.parent)).as_posix()
    try:
        output.write_bytes(write_settings(settings.changed("data", path=path, sheet=cells.sheet)))
    except OSError as error:
        raise LagoError(
            f"{output} cannot be written: {error.strerror}. Choose another place with -o."
        ) from error
    print(f"Wrote {output}.")
