"""Tables as CSV: the exact form in which a study keeps them, and the form for downloads."""

import codecs
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from lago_app.tables.cells import TEXT, Texts
from lago_app.tables.csv_writing import csv_of, unescaped
from lago_app.tables.headers import unique_names
from lago_app.tables.limits import check_bytes, check_shape
from lago_app.tables.table import Table, table_from
from lago_core.errors import LagoError

MOST_RUNS = 2000
_NAME = "the study's table"


def write_stored(table: Table) -> bytes:
    """A table as UTF-8 CSV, from which `read_stored` gives back the same frame."""
    return csv_of(table.frame)


def read_stored(data: bytes) -> Table:
    """The table that `write_stored` wrote. Nothing is guessed, trimmed or dropped."""
    check_bytes(len(data), _NAME)
    if not data:
        return table_from([], [])
    try:
        columns = [unescaped(cells) for cells in _columns(data)]
    except pa.ArrowException as error:
        raise LagoError(
            "The table saved with this study is damaged: it is not UTF-8 CSV with the same "
            "number of cells in every row. Load the data again from its original file, or, if "
            "you edited the table, remove verbatim = true from the study file."
        ) from error
    check_shape(len(columns[0]) - 1, len(columns), _NAME)
    names = unique_names([cells[0].as_py() for cells in columns])
    return table_from(names, [cells.slice(1) for cells in columns])


def runs_of(table: Table) -> tuple[tuple[int, int], ...]:
    """Where its rows' numbers do not count on from those of the stored form: place and number."""
    places = np.flatnonzero(np.diff(table.rows, prepend=1) != 1)
    places = places[: len(places) * (len(places) <= MOST_RUNS)]
    return tuple(zip(places.tolist(), table.rows[places].tolist(), strict=True))


def numbered(table: Table, runs: Sequence[tuple[int, int]]) -> Table:
    """A stored table with the numbers that its rows had."""
    if not runs:
        return table
    rows = np.arange(len(table)) + 2
    places, numbers = np.array(sorted([(-1, 1), *runs])).T
    return replace(
        table, rows=rows + (numbers - places - 2)[places.searchsorted(rows - 2, "right") - 1]
    )


def export_csv(frame: pd.DataFrame) -> bytes:
    """A DataFrame as CSV for Excel, which needs the byte-order mark to see UTF-8."""
    return codecs.BOM_UTF8 + csv_of(frame, "\r\n")


def _columns(data: bytes) -> list[Texts]:
    """Every column with its header as the first cell."""
    header = re.match(rb'(?:[^"\r\n]++|"[^"]*+")*+', data)
    width = re.sub(rb'"[^"]*"', b"", header[0] if header else b"").count(b",") + 1
    check_shape(0, width, _NAME)
    names = [str(i) for i in range(width)]
    table = csv.read_csv(
        pa.BufferReader(data),
        csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=dict.fromkeys(names, TEXT)),
    )
    return [column.combine_chunks() for column in table.columns]
