"""Cells that were read as they stand, but may not mean what they say."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from lago_app.study.rows import ROLES, Rows
from lago_app.tables import Table
from lago_app.tables.cells import NO, YES, folded
from lago_app.tables.dates import is_date
from lago_app.tables.totals import names_a_total
from lago_core.arrays import Floats, Ints
from lago_core.errors import LagoError, quoted
from lago_core.labels import Labels, natural_key

MISSING_CODES = (-9999, -999, -99, -98, -88, -9, -1, 9, 88, 98, 99, 888, 999, 9999, 99999)
MOST_LABELS_CHECKED = 10_000
_COUNTER = r"[-+]?[0-9].*|(?<![a-z])(?:[a-z]|i{2,3}|iv|vi{1,3})$"

Doubt = tuple[str, str]


def doubts(rows: Rows) -> Iterator[Doubt]:
    """A warning's code and message for each doubt about the rows that are used."""
    numbers = rows.table.rows[rows.kept]
    for name, column in rows.columns.items():
        if not isinstance(column, Labels):
            yield from _missing_codes(name, column, numbers)
        elif len(column.levels) <= MOST_LABELS_CHECKED and name != rows.arguments.get("patient"):
            yield from _about_labels(rows, name, column)


def _about_labels(rows: Rows, name: str, labels: Labels) -> Iterator[Doubt]:
    roles = {role for role in ROLES if rows.arguments.get(role) == name}
    yield from _lookalikes(name, labels, rows.arguments["control"] if "arm" in roles else None)
    if roles:
        yield from _totals(name, labels)
    else:
        yield from _amounts(name, labels)
    if roles & {"stage", "period"} and _alphabetical(labels) and not _has_codes(rows.table, name):
        yield (
            "alphabetical-order",
            f"The labels of '{name}' were put in alphabetical order: "
            f"{quoted(labels.levels, most=6)}. If that is not their order in time, number them.",
        )


def _missing_codes(name: str, values: Floats, rows: Ints) -> Iterator[Doubt]:
    """A code such as -99 or 999 that lies far from all other values."""
    suspects = np.isin(values, MISSING_CODES)
    if not suspects.any() or suspects.mean() > 0.5:
        return
    low, high = values[~suspects].min(), values[~suspects].max()
    # A dose of 0, 1 or 9 is no code; it takes a longer code or more values to tell.
    varied = len(np.unique(values[~suspects])) > 3
    far = (np.maximum(low - values, values - high) > high - low) & (varied | (np.abs(values) > 9))
    odd = suspects & ((far & (high > low)) | (varied & (values < 0) & (low >= 0)))
    if odd.any():
        first, others = odd.argmax(), int(odd.sum()) - 1
        yield (
            "missing-as-number",
            f"Row {rows[first]} of column '{name}' holds {values[first]:g}, unlike the other "
            f"values ({low:g} to {high:g}), and it counts as a number"
            f"{f', as do {others:,} more like it' if others else ''}. "
            "If it means missing, empty those cells.",
        )


def _totals(name: str, labels: Labels) -> Iterator[Doubt]:
    if named := [level for level in labels.levels if names_a_total(level)]:
        yield (
            "total-as-data",
            f"The rows with {quoted(named, 'or')} in '{name}' count as data. "
            "If they sum up other rows, delete them.",
        )


def _amounts(name: str, labels: Labels) -> Iterator[Doubt]:
    """Categories that are numbers with one unit, such as $120 or 12 kg."""
    units = {re.sub(r"^(\W?) ?[0-9][0-9.,]* ?", r"\1#", level) for level in labels.levels}
    if len(labels.levels) > 3 and len(units) == 1 and units != {"#"}:
        yield (
            "number-as-category",
            f"Each value of '{name}', such as '{labels.levels[0]}', counts as a category. "
            "If they are amounts, write them without their unit.",
        )


def _lookalikes(name: str, labels: Labels, control: object) -> Iterator[Doubt]:
    """Labels that differ only in accents or punctuation, or that nearly spell the control arm."""
    kinds = defaultdict(list)
    answers = all(re.fullmatch(f"{YES}|{NO}|[01]", level) for level in labels.levels)
    for level in labels.levels:
        kinds[str(bool(re.fullmatch(f"{YES}|1", level))) if answers else _bare(level)].append(level)
    alike = [level for levels in kinds.values() if len(levels) > 1 for level in levels]
    if control is not None and len(kinds) > 2:
        near = get_close_matches(_bare(str(control)), kinds, cutoff=0.8)
        alike += [level for kind in near if len(near) > 1 for level in kinds[kind]]
    if alike:
        yield (
            "similar-labels",
            f"In '{name}', {quoted(dict.fromkeys(alike), most=6)} look alike but count as "
            "different. If they are the same, spell them the same.",
        )


def _bare(label: str) -> str:
    """A label without accents, and without punctuation that is no part of a number."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", folded(label)))
    return re.sub(r"[-.,;:_'’*](?!\d)|(?<=[^\W\d])[-._]", "", text)


def _alphabetical(labels: Labels) -> bool:
    """Whether words, and no numbers or dates, decided the order of stages or periods."""
    levels = list(labels.levels)
    stems = {re.sub(_COUNTER, "", level.casefold()).strip() for level in levels}
    by_words = len(stems) > 1 and not all(level[0].isdigit() or is_date(level) for level in levels)
    return by_words and levels == sorted(levels, key=natural_key)


def _has_codes(table: Table, name: str) -> bool:
    """Whether every label comes with a number, as in Stata and SPSS."""
    try:
        table.numbers(name)
    except LagoError:
        return False
    return True
