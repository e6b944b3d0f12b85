"""Where the data show another structure than the study has.

A new study takes on what is sure. A study that has its roles is only asked.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from lago_app.intake.files import Study
from lago_app.intake.offers import Mendable, Question
from lago_app.intake.preparing.steps import prepared
from lago_app.intake.reading import coding
from lago_app.intake.reading.rows import Rows
from lago_app.intake.sample import MOST_ROWS, SampledRows
from lago_app.intake.structure import copies, layout, order, starts, strata, totals
from lago_app.schema.study import Settings
from lago_app.tables import Table
from lago_core.errors import LagoError

Finder = Callable[[SampledRows], Iterator[Question]]
FINDERS: tuple[Finder, ...] = (
    totals.frequency,
    copies.stacked,
    layout.layout,
    totals.denominator,
    order.misordered,
    starts.before_the_start,
    strata.strata,
)
"""The most basic first, since a table that is misread in one way shows false signs of others."""


def findings(sample: SampledRows) -> Iterator[Question]:
    for finder in FINDERS:
        yield from finder(sample)


def adopted(settings: Settings, table: Table, finders: tuple[Finder, ...] = FINDERS) -> Settings:
    """With every sure finding applied. Of a long table, a random part is enough to tell."""
    table = table.take(np.random.default_rng(0).random(len(table)) < MOST_ROWS / max(len(table), 1))
    taken, sound = set(), settings
    with suppress(LagoError):
        while True:
            sample, sound = SampledRows(Rows.of(Study(settings, table))), settings
            firsts = (next(finder(sample), None) for finder in finders)
            sure = next((q for q in firsts if q and q.sure and q.name not in taken), None)
            if not (sure and sure.offer):
                break
            taken.add(sure.name)
            settings = _in_order(sure.offer.edit(settings), table)
    return sound


def _in_order(settings: Settings, table: Table) -> Settings:
    """Periods whose labels do not tell their order take that of the rows, if it is one."""
    if period := settings.data.period:
        try:
            coding.times(prepared(settings, table).table, settings, period)
        except Mendable as error:
            return error.offers[0].edit(settings)
    return settings
