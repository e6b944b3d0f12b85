"""Rows that count as patients, though they repeat other rows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lago_app.intake import names, offers
from lago_app.intake.offers import Question
from lago_app.intake.sample import SampledRows, Unused, is_fixed
from lago_app.tables import Table
from lago_app.tables.cells import distinct
from lago_core.arrays import Ints
from lago_core.errors import quoted

MOST_COPIES = 200
MOST_COMPARED = 30
# Each kind of row comes an even number of times with a chance under a half.
LEAST_KINDS = 16


def copies(sample: SampledRows) -> Iterator[Question]:
    """Repeats that a column gives away."""
    if sample.count >= 12:
        yield from filter(None, [_stacked(sample) or _same_id(sample)])


def twins(sample: SampledRows) -> Iterator[Question]:
    """Rows that are too alike. That can be judged only once the centers are known."""
    if sample.count >= 12:
        yield from filter(None, [_twins(sample) or _pasted_twice(sample)])


def _stacked(sample: SampledRows) -> Question | None:
    """Blocks of equal size that agree row by row, as imputed copies of a table do."""
    table, arguments = sample.rows.table, sample.rows.arguments
    even = (c for c in sample.unused if 1 < len(c.levels) <= min(MOST_COPIES, sample.count / 10))
    even = (c for c in even if np.ptp(sizes := np.bincount(c.codes)) <= 0.6 * sizes.max())
    for column in sorted(even, key=lambda c: np.count_nonzero(np.diff(c.codes)))[:6]:
        labels, block = distinct(table.cells(column.name))
        if np.ptp(np.bincount(block)):
            continue
        first, second = (np.flatnonzero(block == code) for code in (0, 1))
        same = [_agreement(table, name, first, second) for name in arguments["components"]]
        values = len(np.unique(sample.outcome))
        # A patient's yes or no often stays from visit to visit.
        least = 0.5 if values > 20 else 0.98 if sample.settings.data.patient else 0.8
        # In a table of counts every block lists the same outcomes.
        telling = sample.settings.data.frequency or arguments["outcome"]
        if min(same) > 0.8 and _agreement(table, telling, first, second) > least:
            label = labels[0].as_py()
            return Question(
                "repeated-rows",
                f"The table holds nearly the same rows {len(labels)} times, once for each value of "
                f"'{column.name}', and each counts as another patient. Are they copies, such as "
                "imputations? The intervals would be far too narrow.",
                offers.step(f"Yes: keep only '{label}'", "keep", {column.name: (label,)}),
                column.name,
            )
    return None


def _agreement(table: Table, name: str, first: Ints, second: Ints) -> float:
    """Cohen's kappa between two sets of rows, where both have a value."""
    codes, known = distinct(table.cells(name))[1], ~table.blank(name)
    both = known[first] & known[second]
    if both.sum() < 10:
        return 0.0
    a, b = codes[first][both], codes[second][both]
    shares = [np.bincount(own, minlength=codes.max() + 1) / len(own) for own in (a, b)]
    chance = float(shares[0] @ shares[1])
    return ((a == b).mean() - chance) / (1 - chance) if chance < 1 else 0.0


def _same_id(sample: SampledRows) -> Question | None:
    """A column that tells most rows apart, and whose repeats have the same outcome."""
    rows, kept = sample.rows, sample.rows.kept
    ids = [c for c in sample.unused if _is_id(sample, c)]
    outcome = np.asarray(rows.columns[rows.arguments["outcome"]])
    doses = [np.asarray(rows.columns[name]) for name in rows.arguments["components"]]
    personal = [c for c in sample.unused if c.says(names.PERSONAL)][:MOST_COMPARED]
    for column in ids[:3]:
        known = ~rows.table.blank(column.name)[kept]
        who = distinct(rows.table.cells(column.name))[1][kept]
        again = pd.Series(who).duplicated(keep="last").to_numpy() & known
        if not again.any():
            continue
        last = np.zeros(who.max() + 1, int)
        last[who] = np.arange(len(who))
        alike = np.all(
            [values[again] == values[last[who[again]]] for values in (outcome, *doses)], 0
        )
        chance = (np.unique(sample.outcome, return_counts=True)[1] / sample.count) ** 2
        # The members of a household share its id, and may share an outcome, but not an age.
        traits = (distinct(rows.table.cells(c.name))[1][kept] for c in personal)
        same = all((own[again] == own[last[who[again]]]).mean() > 0.7 for own in traits)
        is_key = column.says(names.RECORD_KEY)
        if is_key or (same and alike.mean() > 0.9 and chance.sum() ** again.sum() < 1e-4):
            return Question(
                "repeated-rows",
                f"{again.sum():,} rows have the '{column.name}' of a later row, and each counts as "
                "another patient. Were they entered twice?",
                offers.step("Yes: keep the last of each", "once", [column.name]),
                f"{column.name}, {again.sum()} rows",
            )
    return None


def _is_id(sample: SampledRows, column: Unused) -> bool:
    rows_each = 10 if column.says(names.IDENTIFIER) else 2 * (column.values is None)
    return rows_each * len(column.levels) > sample.count and not column.says(names.DATE)


def _twins(sample: SampledRows) -> Question | None:
    """Rows that are the same throughout far more often within a center than across centers."""
    cells = sample.groups(sample.center, sample.time, sample.packages)
    columns = [c for c in sample.unused[:MOST_COMPARED] if len(c.levels) < sample.count]
    # A class within a school is a smaller cell, and no trait that rows of other cells could share.
    nested = [c for c in columns if is_fixed(cells, c.codes) and 3 * len(c.levels) < sample.count]
    cells = sample.groups(cells, *(c.codes for c in nested))
    own = [c for c in columns if not is_fixed(c.codes, cells)]
    # An unused column of days has its months for codes, but rows must have the same day.
    exact = [*sample.settings.columns, *(c.name for c in own if c.unit)]
    fixed = [distinct(sample.table.cells(name))[1] for name in exact]
    varied = [codes for codes in fixed if not is_fixed(codes, cells)]
    kinds = sample.groups(sample.outcome, sample.role("patient"), *(c.codes for c in own), *varied)
    same, alike, near = (_pairs(g) for g in (sample.groups(cells, kinds), kinds, cells))
    apart = sample.count * (sample.count - 1) / 2 - near
    # Centers and doses make neighbours more alike than others, hence the wide margin.
    expected = near * (alike - same + 1) / apart if apart else np.inf
    extra = sample.count - sample.groups(cells, kinds).max() - 1
    if sample.settings.data.patient or same < 8 * expected + 5 or expected > sample.count / 20:
        return None
    if extra < sample.count / 50 or len(np.unique(kinds)) < sample.count / 4:
        return None
    used = [*dict.fromkeys(sample.settings.columns), *(c.name for c in [*nested, *own])]
    return Question(
        "repeated-rows",
        f"{extra / sample.count:.0%} of the rows are identical to another, far more than chance "
        "would make. Were they entered twice?",
        offers.step("Yes: keep one of each", "once", used),
        f"{extra} rows",
    )


def _pasted_twice(sample: SampledRows) -> Question | None:
    """A center's period in which each of many kinds of row comes an even number of times.

    Some of its rows are alike by chance, so no step could tell which to drop.
    """
    if sample.center is None or not sample.chosen.all():
        return None
    cells = sample.groups(sample.center, sample.time)
    used = [distinct(sample.table.cells(name))[1] for name in sample.settings.columns]
    kinds = sample.groups(cells, *used, *(c.codes for c in sample.unused[:MOST_COMPARED]))
    first = np.unique(kinds, return_index=True)[1]
    odd, many = np.bincount(cells[first], np.bincount(kinds) % 2), np.bincount(cells[first])
    if not (doubled := ((odd == 0) & (many >= LEAST_KINDS))[cells]).any():
        return None
    centers = sample.table.take(doubled).labels(sample.settings.data.center or "").levels
    return Question(
        "repeated-rows",
        f"In {quoted(centers, most=4)}, {doubled.sum():,} rows come in identical pairs. If they "
        "were pasted twice, delete one copy in the file.",
        about=f"{doubled.sum()} rows in pairs",
    )


def _pairs(groups: Ints) -> float:
    sizes = np.bincount(groups)
    return float(sizes @ (sizes - 1) / 2)
