"""What a document says, in the one structure that the web page and the Word file both render."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from lago_app.charts import export
from lago_app.charts.building import Spec
from lago_app.wording.numbers import Row

NARROW = 300
LONGEST_NUMBER = 36


@dataclass(frozen=True)
class Picture:
    """`name` is its title. Several `panels` stand side by side, under their own names."""

    name: str
    panels: dict[str, Spec]
    caption: str = ""

    @classmethod
    def of(cls, name: str, spec: Spec, caption: str = "") -> "Picture":
        return cls(name, {name: spec}, caption)

    @property
    def across(self) -> int:
        return 2 if len(self.panels) == 4 else min(len(self.panels), 3)

    @property
    def width(self) -> int:
        """Of one panel, as it is drawn."""
        return max(export.WIDTH // self.across, NARROW)


@dataclass(frozen=True)
class TitledTable:
    name: str
    rows: list[Row]
    note: str = ""


@dataclass(frozen=True)
class Section:
    """Its parts come in this order. Empty paragraphs, and tables without rows, are left out."""

    title: str
    lead: str = ""
    paragraphs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    exhibits: list[Picture | TitledTable] = field(default_factory=list)
    small_print: list[str] = field(default_factory=list)
    code: str = ""
    subsections: list["Section"] = field(default_factory=list)
    starts_page: bool = False


class Item(NamedTuple):
    """One thing to render. `number` is a heading's level, or a figure's or a table's number."""

    kind: str
    text: str = ""
    number: int = 0
    figure: Picture | None = None
    table: TitledTable | None = None


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: list[Section]

    def blocks(self) -> list[Item]:
        """Of the kinds page, heading, lead, paragraph, warning, figure, table, small and code."""
        figures, tables = count(1), count(1)

        def of(section: Section, level: int) -> Iterator[Item]:
            yield from [Item("page")] * section.starts_page
            yield Item("heading", section.title, level)
            said = [("lead", section.lead), *(("paragraph", p) for p in section.paragraphs)]
            said += [("warning", warning) for warning in section.warnings]
            yield from (Item(kind, text.strip()) for kind, text in said if text.strip())
            for shown in section.exhibits:
                if isinstance(shown, Picture) and shown.panels:
                    yield Item("figure", number=next(figures), figure=shown)
                elif isinstance(shown, TitledTable) and shown.rows:
                    yield Item("table", number=next(tables), table=shown)
            yield from (Item("small", note) for note in section.small_print if note)
            yield from [Item("code", section.code)] * bool(section.code)
            for subsection in section.subsections:
                yield from of(subsection, level + 1)

        return [block for section in self.sections for block in of(section, 1)]


def holds_figures(rows: list[Row]) -> list[bool]:
    """For each column, whether it is set flush right. The first never is."""

    def is_figure(cell: str) -> bool:
        return cell in ("", "–", "Yes", "No", "Never") or (
            len(cell) <= LONGEST_NUMBER and bool(re.match(r"\D{0,6}\d", cell))
        )

    return [i > 0 and all(is_figure(row[name]) for row in rows) for i, name in enumerate(rows[0])]
