"""A warning, and the results that one can cast doubt on."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto

from lago_app.schema.study import Settings


class Results(Flag):
    """DATA needs only the table, and ENTRIES are the prices and the goal. The rest need a fit."""

    DATA = auto()
    ENTRIES = auto()
    EFFECTS = auto()
    PACKAGE = auto()
    CENTERS = auto()
    POWER = auto()
    PACKAGES = PACKAGE | CENTERS
    DECISIONS = PACKAGES | POWER
    FITTED = EFFECTS | DECISIONS
    ALL = DATA | ENTRIES | FITTED


@dataclass(frozen=True)
class Remedy:
    """A change of settings that mends a warning, and the words on its button.

    `in_file` is the same change as a sentence, for someone who edits the study file.
    """

    label: str
    edit: Callable[[Settings], Settings]
    in_file: str = ""


@dataclass(frozen=True)
class Notice:
    """`code` is the warning's name in the JSON result."""

    code: str
    message: str
    remedy: Remedy | None = None
    denial: Remedy | None = None
    """A question's other answer. For one that may be a false alarm, it puts that away."""
