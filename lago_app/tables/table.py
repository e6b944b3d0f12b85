"""A table of text cells, and its columns as numbers or labels."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lago_app.tables import headers
from lago_app.tables.categories import among, ids_of, label_for, labels_of, times_of
from lago_app.tables.cells import (
    MISSING,
    Texts,
    distinct,
    frame_of,
    matches,
    text_of,
    texts_of,
    trimmed,
)
from lago_app.tables.csv_writing import csv_of
from lago_app.tables.dates import order_of
from lago_app.tables.numeric import looks_numeric, numbers_of
from lago_app.tables.value_labels import non_responses
from lago_core.arrays import Bools, Floats, Ints
from lago_core.lazy import lazy
from lago_core.trial.labels import Labels

MOST_DATES = 2000
_DAY_AND_MONTH = r"[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2,4}(?:[ T].*)?"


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
    orders: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The order that the file gives to a column's labels, as an R factor does."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Other names of columns, where a header in two rows can be read in two ways."""
    beside: Mapping[tuple[str | None, str | None], "Table"] = field(default_factory=dict)
    """The tables that a study joins to this one, by their path and sheet."""

    source: "Table | None" = None
    """The study's table before any step, whose dates settle those that this one leaves open."""

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def columns(self) -> list[str]:
        return [*self._names]

    @lazy
    def _names(self) -> tuple[str, ...]:
        return tuple(self.frame.columns.tolist())

    @lazy
    def checksum(self) -> str:
        """SHA-256 of the stored form, in hexadecimal."""
        return hashlib.sha256(csv_of(self.frame)).hexdigest()

    def find(self, name: str) -> str:
        """The header that `name` stands for."""
        return headers.find(name, self._names)

    def numbers(self, name: str) -> Floats:
        """A column's values: NaN where missing, 1 and 0 for yes and no. Bad cells are errors."""
        return numbers_of(self.cells(name), self.find(name), self.rows)

    def is_numeric(self, name: str) -> bool:
        """Whether a column is meant as numbers, even if some of its cells are mistyped."""
        return looks_numeric(self.cells(name))

    def labels(self, name: str, *, missing_markers: bool = False) -> Labels:
        """A column's labels. Empty cells, and on request NA and the like, have the code -1."""
        return labels_of(self.cells(name), missing_markers)

    def label_of(self, name: str, value: object) -> str | None:
        """The label for a code: 'Control' for 0 beside `0 = Control`, or 'No' for 0 or false."""
        return label_for(self.cells(name), text_of(value))

    def times(self, name: str) -> Labels:
        """A column of stages or periods, with its levels in order of time; -1 where missing."""
        return times_of(self.cells(name), self.find(name), self.rows, self.date_order)

    def date_order(self) -> str | None:
        """Whether the day or the month comes first: by its own dates, or else by the study's."""
        study = [self.source] if self.source is not None else []
        beside = [other for table in (self, *study) for other in table.beside.values()]
        for tables in ([self], study, beside):
            if found := {order for table in tables for order in table._date_orders}:
                return found.pop() if len(found) == 1 else None
        return None

    @lazy
    def _date_orders(self) -> set[str]:
        some = self.frame.iloc[:: len(self) // MOST_DATES + 1]
        columns = (texts_of(column).unique() for _, column in some.items())
        dated = (cells.filter(matches(cells, _DAY_AND_MONTH)).to_pylist() for cells in columns)
        return {order for labels in dated if (order := order_of(labels))}

    def ids(self, name: str) -> Labels:
        """A column of very many labels, such as patients, in no order; -1 where missing."""
        return ids_of(self.cells(name))

    def holds(self, name: str, values: Iterable[object]) -> Bools:
        """Which rows have one of these codes or labels, however it is spelt."""
        return among(self.cells(name), values)

    def blank(self, name: str) -> Bools:
        """Which cells are empty, or say NA or the like."""
        texts, codes = distinct(self.cells(name))
        return matches(texts, MISSING)[codes]

    def declined(self, name: str) -> Bools:
        """Which cells hold a labelled code for no answer, such as `9 = Refused`."""
        texts, codes = distinct(self.cells(name))
        return non_responses(texts)[codes]

    def with_cells(self, columns: Mapping[str, Texts]) -> "Table":
        """A copy with these columns replaced or added."""
        cells = {name: texts_of(column) for name, column in self.frame.items()} | dict(columns)
        return replace(self, frame=frame_of(list(map(str, cells)), list(cells.values())))

    def under_names(self, wanted: Iterable[str]) -> "Table":
        """A copy in which the columns that are wanted by an alias bear it."""
        renamed = {
            self.aliases[alias]: alias
            for name in (wanted if self.aliases else ())
            if not headers.matching(name, self.columns)
            if (alias := headers.matching(name, list(self.aliases)))
        }
        return replace(self, frame=self.frame.rename(columns=renamed)) if renamed else self

    def without(self, names: Iterable[str]) -> "Table":
        """A copy that lacks these columns."""
        gone = {own for name in names if (own := headers.matching(name, self.columns))}
        return replace(self, frame=self.frame.drop(columns=list(gone))) if gone else self

    def take(self, rows: Bools) -> "Table":
        """A copy with only the marked rows."""
        if rows.all():
            return self
        return replace(self, frame=self.frame[rows].reset_index(drop=True), rows=self.rows[rows])

    def cells(self, name: str) -> Texts:
        if (header := self.find(name)) not in self._cells:
            own = trimmed(raw := texts_of(self.frame[header]))
            self._cells[header] = raw if own.equals(raw) else own  # No second copy is kept.
        return self._cells[header]

    @lazy
    def _cells(self) -> dict[str, Texts]:
        return {}


def table_of(frame: pd.DataFrame) -> Table:
    """Any DataFrame as a table, cell for cell."""
    names = headers.unique_names([text_of(name) for name in frame.columns])
    return table_from(names, [texts_of(column) for _, column in frame.items()])


def table_from(names: Sequence[str], columns: Sequence[Texts]) -> Table:
    """A table that has no file. Its rows are numbered as in its CSV, below the header."""
    frame = frame_of(names, columns)
    return Table(frame, np.arange(2, len(frame) + 2))
