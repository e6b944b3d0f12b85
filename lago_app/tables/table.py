"""A table of text cells, and its columns as numbers or labels."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lago_app.tables import headers
from lago_app.tables.categories import label_for, labels_of, times_of
from lago_app.tables.cells import Texts, frame_of, text_of, texts_of, trimmed
from lago_app.tables.csv_writing import csv_of
from lago_app.tables.numeric import looks_numeric, numbers_of
from lago_core.arrays import Floats, Ints
from lago_core.labels import Labels


@dataclass(frozen=True, eq=False)
class Table:
    """A table as it was understood. Methods take a column's name in any letter case."""

    frame: pd.DataFrame
    """Text only, "" for an empty cell, numbers in plain form. It alone carries the meaning."""
    rows: Ints
    """Each row's number in the user's file, for messages."""
    notes: tuple[str, ...] = ()
    """What was assumed about the file, in sentences."""
    sheets: tuple[str, ...] = ()
    """The sheets or R objects that the file offers."""
    sheet: str | None = None
    """The one that was read."""

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the stored form, in hexadecimal."""
        return hashlib.sha256(csv_of(self.frame)).hexdigest()

    def find(self, name: str) -> str:
        """The header that `name` stands for."""
        return headers.find(name, self.columns)

    def numbers(self, name: str) -> Floats:
        """A column's values: NaN where missing, 1 and 0 for yes and no. Bad cells are errors."""
        return numbers_of(self._cells(name), self.find(name), self.rows)

    def is_numeric(self, name: str) -> bool:
        """Whether a column is meant as numbers, even if some of its cells are mistyped."""
        return looks_numeric(self._cells(name))

    def labels(self, name: str, *, missing_markers: bool = False) -> Labels:
        """A column's labels. Empty cells, and on request NA and the like, have the code -1."""
        return labels_of(self._cells(name), missing_markers)

    def label_of(self, name: str, value: object) -> str | None:
        """The label for a code: 'Control' for 0 beside `0 = Control`, or 'No' for 0 or false."""
        return label_for(self._cells(name), text_of(value))

    def times(self, name: str) -> Labels:
        """A column of stages or periods, with its levels in order of time; -1 where missing."""
        return times_of(self._cells(name), self.find(name), self.rows)

    def _cells(self, name: str) -> Texts:
        return trimmed(texts_of(self.frame[self.find(name)]))


def table_of(frame: pd.DataFrame) -> Table:
    """Any DataFrame as a table, cell for cell."""
    names = headers.unique_names([text_of(name) for name in frame.columns])
    return table_from(names, [texts_of(column) for _, column in frame.items()])


def table_from(names: Sequence[str], columns: Sequence[Texts]) -> Table:
    """A table that has no file. Its rows are numbered as in its CSV, below the header."""
    frame = frame_of(names, columns)
    return Table(frame, np.arange(2, len(frame) + 2))
