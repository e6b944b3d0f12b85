"""Stata, SPSS and SAS files."""

import io
from contextlib import suppress
from typing import Any

import numpy as np
import pyreadstat
from program_dates import Writer, writer_for  # type: ignore[import-not-found]

DAMAGE = (pyreadstat.ReadstatError,)


def parse(data: bytes, reader: str, most_rows: int, most_cells: int) -> dict[str, Any]:
    """The file's `shape` and, if within bounds, its `columns` as (name, values, labels)."""
    read = getattr(pyreadstat, reader)
    options = {"output_format": "dict", "disable_datetime_conversion": True}
    _, about = _in_any_encoding(read, data, metadataonly=True, **options)
    width, height = about.number_columns, about.number_rows or 0
    most = min(most_rows, most_cells // max(1, width))
    if height > most:
        return {"shape": (height, width)}
    values, about = _in_any_encoding(read, data, row_limit=most + 1, **options)
    columns = []
    for name, cells in values.items():
        write = writer_for(reader, about.original_variable_types.get(name) or "")
        compact = _compact(cells, about.readstat_variable_types[name], write)
        columns.append((name, compact, about.variable_value_labels.get(name, {})))
    return {"shape": (len(columns[0][1]) if columns else 0, width), "columns": columns}


def _in_any_encoding(read: Any, data: bytes, **options: Any) -> Any:
    """Older files do not state their encoding, and one text may be cut within a letter."""
    for encoding in (None, "cp1252"):
        with suppress(UnicodeError, pyreadstat.ReadstatError):
            return read(io.BytesIO(data), encoding=encoding, **options)
    return read(io.BytesIO(data), encoding="latin1", **options)


def _compact(cells: Any, kind: str, write: Writer | None) -> Any:
    """Numbers as an array of the file's own precision; text and dates as a list."""
    if not {*map(type, cells)} <= {int, float, np.float64, np.int64, type(None)}:
        return list(cells)
    numbers = np.array(cells, np.float32 if kind == "float" else np.float64)
    if write is None:
        return numbers
    dates = {value: write(value) for value in np.unique(numbers[np.isfinite(numbers)]).tolist()}
    return [dates.get(value) for value in numbers.tolist()]
