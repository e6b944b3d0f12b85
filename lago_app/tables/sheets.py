"""Which of a file's sheets or R objects was read."""

from dataclasses import dataclass, field
from typing import Any

from lago_core.errors import LagoError, quoted, suggestion

CHOICE = "Read the"


@dataclass(frozen=True)
class SheetChoice:
    """What a file offers and what was taken. Most formats offer no choice."""

    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    orders: dict[str, list[str]] = field(default_factory=dict)
    """The order that it gives to the labels of a column."""


def choice_of(found: dict[str, Any], wanted: str | None, name: str, noun: str) -> SheetChoice:
    """The choice that a parser made. It is an error if it found nothing to read."""
    sheets, sheet = tuple(found["sheets"]), found["sheet"]
    if "shape" not in found:
        if wanted is None or not sheets:
            raise LagoError(f"'{name}' holds no {noun}. Save the table as a {noun} or as CSV.")
        raise LagoError(f"'{name}' has no {noun} '{wanted}'. {suggestion(wanted, sheets)}")
    others = [other for other in sheets if other != sheet]
    notes = [f"{CHOICE} {noun} '{sheet}', and not {quoted(others, 'or')}."] if others else []
    return SheetChoice(sheets, sheet, notes, found.get("orders", {}))
