"""`[[decisions]]` in a study file: what was decided, and on what. See docs/reference/stages.md."""

import hashlib
import json
from typing import Any

import msgspec

from lago_app.schema.keys import Keys


class Assignment(Keys, frozen=True):
    """A package and its prediction as the page showed them.

    `start` is the period in which the center starts, counting the trial's periods from 1.
    `advised` is the package in whose place the committee chose this one. `also` has the mean to
    expect for each further goal. `to_give` is the package less what the center had had.
    """

    package: dict[str, float]
    cost: float
    mean: float
    interval: tuple[float, float]
    status: str
    start: int | None = None
    new: bool = False
    chance: float | None = None
    advised: dict[str, float] | None = None
    also: dict[str, float] | None = None
    to_give: dict[str, float] | None = None


class Record(Keys, frozen=True):
    """One decision. `stages` and `periods` are the labels that the data had by then.

    `settings` is a plain table, so that it stays as it was written whatever keys come later.
    Costs are over the `horizon`, in the course of which the `gradual` totals are to be reached.
    """

    date: str
    version: str
    checksum: str
    patients: int
    outcome_mean: float
    recommendation: Assignment
    settings: dict[str, Any]
    note: str = ""
    joined_checksums: tuple[str, ...] = ()
    stages: tuple[str, ...] = ()
    periods: tuple[str, ...] = ()
    centers: dict[str, Assignment] = {}  # noqa: RUF012 (msgspec copies the default)
    control: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    power: float | None = None
    warnings: tuple[str, ...] = ()
    horizon: int = 1
    gradual: tuple[str, ...] = ()
    seal: str = ""

    @property
    def fingerprint(self) -> str:
        """SHA-256 of all but the seal. It shows an accidental edit, and is no signature."""
        content = msgspec.to_builtins(msgspec.structs.replace(self, seal=""))
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    @property
    def intact(self) -> bool:
        return self.seal == self.fingerprint
