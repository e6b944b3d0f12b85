"""The columns that could say where or when a row was taken."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lago_app.intake import names
from lago_app.intake.sample import SampledRows, Unused, is_fixed
from lago_app.tables.dates import unit_of
from lago_core.arrays import Ints
from lago_core.checks.grouping import chance_alike, means, scatter
from lago_core.errors import LagoError
from lago_core.trial.labels import Labels, natural_key

MOST_KEPT = 14
MOST_ARMS = 8


@dataclass(frozen=True, eq=False)
class Key:
    """A column of labels. `ranks` follow their order in time, if they have one.

    Its `role` is the one that the study gives it. `leans` is "center" or "period" if its role, its
    dates or its name suggest either. Dates count by their `unit`, if there is one.
    """

    name: str
    ranks: Ints
    leans: str = ""
    numbered: bool = False
    role: str = ""
    unit: str | None = None
    is_text: bool = True

    @property
    def count(self) -> int:
        return int(self.ranks.max()) + 1


def keys_of(sample: SampledRows) -> list[Key]:
    """Those with a role, then the likeliest: between whose labels doses or outcomes differ."""
    found = []
    for role in ("center", "period"):
        if isinstance(
            labels := sample.rows.columns.get(sample.rows.arguments.get(role, "")), Labels
        ):
            name, ranks = getattr(sample.settings.data, role), _dense(labels.codes[sample.chosen])
            found.append(Key(name, ranks, role, _are_numbered(labels.levels), role))
    values, units = (sample.doses.sum(axis=1), sample.outcome), len(sample.one_each)

    def promise(c: Unused) -> tuple[bool, float]:
        chances = [chance_alike(v[sample.one_each], c.codes[sample.one_each]) for v in values]
        return not (c.unit or _leaning(c.name)), float(np.log(np.add(chances, 1e-300)).sum())

    repeating = [c for c in sample.unused if 1 < len(c.levels) <= 0.6 * units]
    ranked = sorted((c for c in repeating if c.values is None or c.whole), key=promise)
    likely = (c for c in ranked if not _says_what_was_given(sample, c))
    return found + [_key(sample, c) for c, _ in zip(likely, range(MOST_KEPT), strict=False)]


def _says_what_was_given(sample: SampledRows, column: Unused) -> bool:
    """An arm, or a band of doses, would seem to set the doses in any table."""
    if sample.center is not None:
        never = means(sample.treated * 1.0, sample.center)[sample.center] == 0
        if never.any() and not is_fixed(column.codes[never], sample.center[never]):
            return False
    if len(column.levels) <= 3:
        return scatter(sample.given, column.codes).share < 0.5
    is_small = len(column.levels) <= MOST_ARMS and 2 * sample.packages.max() < sample.count
    return is_small and is_fixed(column.codes, sample.packages)


def _key(sample: SampledRows, column: Unused) -> Key:
    order = sorted(range(len(column.levels)), key=lambda code: natural_key(column.levels[code]))
    ranks, dated = np.argsort(order)[column.codes], bool(column.unit)
    if not column.unit:
        with suppress(LagoError):
            times = sample.table.times(column.name)
            ranks, dated = np.asarray(times.codes, int), bool(times.dates or unit_of(times.levels))
    years = column.values is not None and 1950 < column.values.min() <= column.values.max() < 2100
    leans = _leaning(column.name) or "period" * bool(dated or years)
    is_text = column.values is None
    return Key(
        column.name, _dense(ranks), leans, _are_numbered(column.levels), "", column.unit, is_text
    )


def _are_numbered(labels: Sequence[str]) -> bool:
    """Whether they differ in their numbers alone."""
    return len({re.sub(r"\d+", "0", label) for label in labels if label}) == 1


def _leaning(name: str) -> str:
    if names.says(name, names.TIMED) and not names.says(name, names.START, names.PERSONAL):
        return "period"
    return "center" * names.says(name, names.PLACE)


def _dense(codes: Ints) -> Ints:
    return np.unique(codes, return_inverse=True)[1]
