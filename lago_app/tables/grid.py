"""Cells as they lie in a file, before it is known which of them are the table."""

from dataclasses import dataclass, field

import numpy as np

from lago_app.tables.cells import Texts, filled
from lago_core.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class RawCells:
    """Trimmed columns of equal length, and each row's number in the file."""

    columns: list[Texts]
    rows: Ints
    lengths: Ints | None = None
    """In a text file, the number of cells that each row came with."""
    aliases: dict[str, str] = field(default_factory=dict)
    """Other names of columns under a header in two rows."""

    def __len__(self) -> int:
        return len(self.rows)

    def row(self, position: int) -> list[str]:
        return [cells[position].as_py() for cells in self.columns]

    def head(self, count: int) -> list[tuple[str, ...]]:
        return list(zip(*(cells[:count].to_pylist() for cells in self.columns), strict=True))

    def keep(self, kept: Bools) -> "RawCells":
        """Only the marked rows."""
        if kept.all():
            return self
        lengths = None if self.lengths is None else self.lengths[kept]
        return RawCells([cells.filter(kept) for cells in self.columns], self.rows[kept], lengths)

    def between(self, start: int, stop: int | None = None) -> "RawCells":
        """Only the rows from position `start` up to `stop`."""
        lengths = None if self.lengths is None else self.lengths[start:stop]
        return RawCells(
            [cells[start:stop] for cells in self.columns], self.rows[start:stop], lengths
        )

    def without_empty_rows(self) -> "RawCells":
        used = np.zeros(len(self), bool)
        for cells in self.columns:
            used |= filled(cells)
        return self.keep(used)
