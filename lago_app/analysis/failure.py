"""A result that could not be had."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Failure:
    """It stands in a table of refits or decisions, so that one does not cost the user the rest."""

    reason: str

    def __str__(self) -> str:
        return self.reason
