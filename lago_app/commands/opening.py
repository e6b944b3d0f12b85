"""The study that `lago FILE` opens."""

from pathlib import Path

from lago_app.settings_files import read_file
from lago_app.study import intake
from lago_app.study.files import Study, load_study
from lago_app.tables import EXTENSIONS, read_table
from lago_app.tables.limits import MAX_BYTES
from lago_core.errors import LagoError


def opened(path: Path, data: Path | None) -> Study:
    """A study file or saved study; or for a table, the new study that uploading it would give."""
    if path.suffix.lower().lstrip(".") not in EXTENSIONS:
        return load_study(path, data)
    content = read_file(path, MAX_BYTES)
    # Editors on Windows save a study file as .txt.
    if path.suffix.lower() == ".txt" and b"[[components]]" in content.replace(b"\0", b""):
        return load_study(path, data)
    if data:
        raise LagoError(
            f"--data replaces a study's table, but {path.name} is a table itself. Give one table, "
            "or name a study file with --data."
        )
    table = read_table(content, path.name, None)
    print(f"Read {len(table):,} rows from {path.name}. Check the columns' roles on the Data page.")
    return intake.new_study(table, path.name, content)
