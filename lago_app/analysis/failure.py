"""A result that could not be had."""

from dataclasses import dataclass

from lago_core.errors import LagoError


@dataclass(frozen=True)
class Failure:
    """It stands in a table of refits or decisions, so that one does not cost the user the rest."""

    reason: str

    def __str__(self) -> str:
        return self.reason


class NeedsData(LagoError):
    def __init__(self) -> None:
        super().__init__("This needs data, and the study has only stated effects so far.")
