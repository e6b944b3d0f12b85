"""What a view is made of. The screen, the web page, Word and the terminal all render these.

A view is a function that yields blocks. So it comes in parts: the screen shows each as it arrives,
and never starts on a section that is folded. A plain string is a paragraph. Blocks with nothing in
them are left out, and so is a section that has only those. All text is plain: each way out escapes
it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import ClassVar, NamedTuple, cast

from lago_app.views.drawing import Spec
from lago_app.views.table import Table
from lago_app.waiting import doing
from lago_core.errors import require_choice
from lago_core.lazy import lazy


class Paragraph:
    kind: ClassVar[str] = "paragraph"

    def __init__(self, *sentences: str) -> None:
        self.text = " ".join(filter(None, sentences)).strip()

    def __bool__(self) -> bool:
        return bool(self.text)


class Lead(Paragraph):
    """The answer, which stands out."""

    kind = "lead"


class Caption(Paragraph):
    kind = "small"


class Note(Paragraph):
    """Why there is nothing to show."""

    kind = "note"


class Alert(Paragraph):
    kind = "warning"


class Code(Paragraph):
    kind = "code"


class Bullets(Paragraph):
    """A list. Its text has a line for each item."""

    kind = "bullets"

    def __init__(self, *items: str) -> None:
        self.text = "\n".join(" ".join(item.split()) for item in items if item)


class Phrase(NamedTuple):
    """Words that stand for a setting, which the screen lets one change in place."""

    text: str
    about: str
    lacking: bool = False


class Phrased(Paragraph):
    def __init__(self, *parts: str | Phrase) -> None:
        runs = ((plain, [*run]) for plain, run in groupby(parts, lambda p: isinstance(p, str)))
        self.parts = [
            p for plain, run in runs for p in (["".join(map(str, run))] if plain else run)
        ]
        self.text = "".join(p if isinstance(p, str) else p.text for p in parts)


@dataclass(frozen=True, eq=False)
class Picture:
    """One chart, or several side by side. Text has no pictures, so it never calls `draw`.

    For the same reason, a caption that takes work is a function.
    """

    name: str
    draw: Callable[[], Spec | Sequence[Spec] | None]
    about: str | Callable[[], str] = ""
    kind: ClassVar[str] = "picture"

    def __bool__(self) -> bool:
        return bool(self.panels)

    @lazy
    def panels(self) -> list[Spec]:
        drawn = self.draw()
        return [drawn] if isinstance(drawn, dict) else list(drawn or ())

    @lazy
    def caption(self) -> str:
        return self.about if isinstance(self.about, str) else self.about()

    @property
    def across(self) -> int:
        return 2 if len(self.panels) == 4 else min(len(self.panels), 3)


@dataclass(frozen=True)
class Section:
    """`folded` is for the screen, and `starts_page` for paper."""

    title: str
    view: "View"
    folded: bool = False
    starts_page: bool = False


@dataclass(frozen=True)
class Beside:
    """Side by side on the screen, and one after the other elsewhere."""

    left: "View"
    right: "View"
    widths: tuple[int, int] = (1, 1)


@dataclass(frozen=True)
class Heading:
    """What `in_order` makes of a section's title."""

    text: str
    level: int
    starts_page: bool
    kind: ClassVar[str] = "heading"


View = Iterable[str | Paragraph | Table | Picture | Section | Beside]
Block = Heading | Paragraph | Table | Picture


def in_order(view: View, pictures: bool = True, level: int = 1) -> Iterator[Block]:
    """A view from top to bottom, with nothing folded and nothing empty."""
    for block in view:
        if isinstance(block, Section):
            with doing(f"Working out '{block.title}'"):
                within = list(in_order(block.view, pictures, level + 1))
            if within:
                yield from [Heading(block.title, level, block.starts_page), *within]
        elif isinstance(block, Beside):
            yield from in_order([*block.left, *block.right], pictures, level)
        elif (pictures or not isinstance(block, Picture)) and block:
            yield Paragraph(block) if isinstance(block, str) else block


class Document:
    """A view that has been worked out whole, to be written in any format."""

    def __init__(self, title: str, subtitle: str, view: View) -> None:
        self.title, self.subtitle, self.blocks = title, subtitle, list(in_order(view))
        self.tables = [block for block in self.blocks if isinstance(block, Table)]
        self.pictures = [block for block in self.blocks if isinstance(block, Picture)]

    def keep_only(self, title: str) -> None:
        """Of the blocks, those of one section."""
        starts = [i for i, b in enumerate(self.blocks) if isinstance(b, Heading) and b.level == 1]
        spans = pairwise([*starts, len(self.blocks)])
        sections = {cast(Heading, self.blocks[a]).text: self.blocks[a:b] for a, b in spans}
        require_choice("section", title, sections)
        self.blocks = sections[title]
