"""Stata, SPSS and SAS files."""

import io
from typing import Any

import numpy as np
import pyreadstat


def parse(data: bytes, reader: str, most_rows: int, most_cells: int) -> dict[str, Any]:
    """The file's `shape` and, if within bounds, its `columns` as (name, values, labels)."""
    read = getattr(pyreadstat, reader)
    options = {"output_format": "dict"}
    _, about = read(io.BytesIO(data), metadataonly=True, **options)
    width, height = about.number_columns, about.number_rows or 0
    most = min(most_rows, most_cells // max(1, width))
    if height > most:
        return {"shape": (height, width)}
    try:
        values, about = read(io.BytesIO(data), row_limit=most + 1, **options)
    except (UnicodeError, pyreadstat.ReadstatError):
        # Older files do not state their encoding.
        values, about = read(io.BytesIO(data), row_limit=most + 1, encoding="cp1252", **options)
    columns = [
        (
            name,
            _compact(cells, about.readstat_variable_types[name]),
            about.variable_value_labels.get(name, {}),
        )
        for name, cells in values.items()
    ]
    return {"shape": (len(columns[0][1]), width), "columns": columns}


def _compact(cells: Any, kind: str) -> Any:
    """Numbers as an array of the file's own precision; text and dates as a list."""
    if not {*map(type, cells)} <= {int, float, np.float64, np.int64, type(None)}:
        return list(cells)
    return np.array(cells, np.float32 if kind == "float" else np.float64)
