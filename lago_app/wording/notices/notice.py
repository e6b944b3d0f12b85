"""A warning: its code in the JSON result, and its text."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    code: str
    message: str
