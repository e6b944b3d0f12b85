"""Copies of a table, stacked one below the other."""

from collections.abc import Iterator

import numpy as np

from lago_app.intake import offers
from lago_app.intake.offers import Question
from lago_app.intake.sample import SampledRows
from lago_app.tables import Table
from lago_app.tables.cells import distinct
from lago_core.arrays import Ints

MOST_COPIES = 200


def stacked(sample: SampledRows) -> Iterator[Question]:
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
            yield Question(
                "repeated-rows",
                f"The table holds nearly the same rows {len(labels)} times, once for each value of "
                f"'{column.name}', and each counts as another patient. Are they copies, such as "
                "imputations? The intervals would be far too narrow.",
                offers.step(f"Yes: keep only '{label}'", "keep", {column.name: (label,)}),
                column.name,
                sure=values > 20,
            )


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
