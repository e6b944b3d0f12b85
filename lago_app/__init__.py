"""The application around `lago_core`: files, charts, report, command line and pages.

`read_columns` is its one public function.
"""

from os import PathLike
from pathlib import Path
from typing import Any

__all__ = ["read_columns"]


def read_columns(study: str | PathLike[str]) -> dict[str, Any]:
    """The rows that a study file or a `.lago` file uses, for `lago_core.Trial.from_columns`."""
    from lago_app.study.files import load_study
    from lago_app.study.rows import Rows

    return Rows.of(load_study(Path(study))).columns
