"""A table of numbers, whose columns say how they are shown."""

from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, field, is_dataclass
from numbers import Real
from typing import Any, NamedTuple

from lago_app.characters import one_line

PARTS = {2: ("low", "high"), 3: ("", "low", "high")}


@dataclass(frozen=True)
class Column:
    """A column of figures. `show` puts a cell into words: a number, or a tuple such as an interval.

    parts: what a spreadsheet calls each number of a tuple. By default, as in `PARTS`.
    key: tells apart columns that may share a heading, such as those of components.
    in_file_only: for detail that a spreadsheet has room for, and a page has not.
    """

    heading: str
    show: Callable[[Any], str] = field(default=str, compare=False)
    parts: tuple[str, ...] = field(default=(), compare=False)
    key: str = ""
    in_file_only: bool = field(default=False, compare=False)


class Figure(NamedTuple):
    """A cell that has its own words, in a column whose rows hold different quantities."""

    value: Any
    text: str


Row = dict[Any, Any]
"""By `Column`, or by the plain heading of a column of text. Any cell may be text, or None."""


class Table:
    """Rows need not have every column. A column with nothing in it is left out."""

    kind = "table"

    def __init__(self, name: str, rows: Iterable[Row], note: str = "") -> None:
        self.name, self.rows, self.note = name, list(rows), note
        fullest_first = sorted(self.rows, key=len, reverse=True)
        filled = {c for row in self.rows for c, cell in row.items() if not _is_empty(cell)}
        self.columns: list[Column | str] = [
            c for c in dict.fromkeys(c for row in fullest_first for c in row) if c in filled
        ]

    def __bool__(self) -> bool:
        return bool(self.rows)

    @property
    def headings(self) -> dict[Column | str, str]:
        """Of the columns that are shown."""
        shown = [c for c in self.columns if isinstance(c, str) or not c.in_file_only]
        return dict(zip(shown, map(one_line, headings_of(shown)), strict=True))

    @property
    def flush_right(self) -> list[bool]:
        return [i > 0 and isinstance(column, Column) for i, column in enumerate(self.headings)]

    def shown(self, most: int | None = None) -> list[dict[str, str]]:
        """The first rows in words, by heading."""
        headings = self.headings.items()
        return [
            {name: one_line(_words(c, row.get(c))) for c, name in headings}
            for row in self.rows[:most]
        ]

    def numbers(self) -> dict[str, list[Any]]:
        """The columns for a spreadsheet: unrounded, with one number to a cell."""
        found: dict[str, list[Any]] = {}
        for column, heading in zip(self.columns, headings_of(self.columns), strict=True):
            cells = [_spread(row.get(column)) for row in self.rows]
            count = max(map(len, cells))
            own = column.parts if isinstance(column, Column) else ()
            for i, part in enumerate(own or PARTS.get(count, ("",))):
                found[f"{heading} {part}".strip()] = [[*cell, *[None] * i][i] for cell in cells]
        return found


class Sideways(Table):
    """A few rows of many figures, shown with a column for each row. Its first cell heads it."""

    def __init__(self, name: str, rows: Iterable[Row], note: str = "") -> None:
        self.upright = Table(name, rows)
        columns = list(self.upright.headings.items())
        turned = (
            {columns[0][1]: heading}
            | {
                Column(row[columns[0][0]]): Figure(row.get(column), _words(column, row.get(column)))
                for row in self.upright.rows
            }
            for column, heading in columns[1:]
        )
        super().__init__(name, turned, note)

    def numbers(self) -> dict[str, list[Any]]:
        return self.upright.numbers()


def headings_of(columns: Iterable[Column | str]) -> list[str]:
    """A heading that repeats is told apart by its column's key."""
    named = [(c, "") if isinstance(c, str) else (c.heading, c.key) for c in columns]
    headings = [heading for heading, _ in named]
    return [f"{h} [{key}]" if key and headings.count(h) > 1 else h for h, key in named]


def _is_empty(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell)


def _words(column: Column | str, cell: Any) -> str:
    if isinstance(cell, Figure):
        return cell.text
    if cell is None or isinstance(cell, str):
        return cell or ""
    return str(cell) if isinstance(column, str) else column.show(cell)


def _spread(cell: Any) -> list[Any]:
    value = cell.value if isinstance(cell, Figure) else cell
    if is_dataclass(type(value)):
        return list(astuple(value))
    return [value] if value is None or isinstance(value, str | Real) else list(value)
