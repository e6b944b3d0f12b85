"""Unused columns that say where or when a row was taken. A package is given to a center for a
period, so these are the columns within which packages stop varying.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from lago_app.intake import names, offers
from lago_app.intake.offers import Question
from lago_app.intake.sample import SampledRows, Unused, is_fixed, mixed
from lago_app.intake.structure.times import stops
from lago_core.arrays import Ints
from lago_core.errors import quoted
from lago_core.trial.labels import natural_key

MOST_PARTS, MOST_PAIRED = 150, 10
LEAST_CENTERS = 4

Splits = list[tuple[tuple[Unused, ...], int]]
"""Columns, each with the number of parts into which they split the rows."""


def part_of_layout(sample: SampledRows) -> Iterator[Question]:
    if sample.center is None:
        return
    cells, center = sample.groups(sample.center, sample.time), sample.center
    found = [
        (not _is_time(sample, center, columns), count, place, columns)
        for place, (columns, count) in enumerate(_telling_apart(sample, cells, 0.1))
        if len(columns) == 1 or sample.time is None
    ]
    if found:
        is_place, *_, columns = min(found)
        yield from [_as_center(sample, columns)] if is_place else []
        # In a crossover, centers stop as they would if their numbers were used twice.
        yield _as_period(sample, center, columns)
    elif sample.time is None and (column := _rollout_over(sample, center)):
        yield _as_period(sample, center, (column,))


def _rollout_over(sample: SampledRows, center: Ints) -> Unused | None:
    """A column in whose order centers start at different times, and never stop.

    It finds what `_telling_apart` cannot: dates whose months straddle the steps, and the periods of
    a table with one row for each.
    """
    unsorted = mixed(sample.treated, center)
    for column in (c for c in sample.unused if unsorted > 0.1 and 2 < len(c.levels) <= MOST_PARTS):
        cells, ranks = sample.groups(center, column.codes), _ranks(column)
        is_grid = cells.max() + 1 > 0.8 * (center.max() + 1) * len(column.levels)
        tolerated = unsorted / 2 if column.unit else 0.02 if is_grid else -1
        # A column that says who was treated sorts them without the centers' help.
        sorts = is_fixed(sample.treated, cells, tolerated)
        sorts = sorts and not is_fixed(sample.treated, ranks, exceptions=0.05)
        starts = stops(center, ranks, ~sample.treated) if sorts else 0
        if starts >= LEAST_CENTERS and not stops(center, ranks, sample.treated):
            return column
    return None


def _telling_apart(sample: SampledRows, cells: Ints, tolerated: float) -> Splits:
    """The columns, or failing that pairs, that split the cells into parts with one package each.

    Where patients differ in what they take up, parts with one arm each.
    """
    if is_fixed(sample.packages, cells, tolerated):
        return []
    arms = sample.role("arm")
    arms = sample.groups(1 * sample.treated if arms is None else arms)
    return _splits(sample, cells, sample.packages) or [
        (columns, count)
        for columns, count in (
            [] if is_fixed(arms, cells, tolerated) else _splits(sample, cells, arms)
        )
        # A dose taken or a kind of treatment would leave the controls in one part.
        if all(np.ptp(c.codes[arms == arm]) for c in columns for arm in range(arms.max() + 1))
    ]


def _splits(sample: SampledRows, cells: Ints, given: Ints) -> Splits:
    outcome = sample.settings.outcome
    most = sample.count if outcome.size or outcome.exposure else sample.count / 2
    # A column that says who was treated, or with what, would tell packages apart anywhere. So
    # would a center in a parallel trial, but that has more labels than there are packages.
    fewest = given.max() + 1 if sample.center is None else np.inf
    levels = most / 2 if sample.center is None else min(MOST_PARTS, most / 2)
    columns = [c for c in sample.unused if 1 < len(c.levels) <= levels]
    paired = [c for c in columns[:MOST_PAIRED] if not is_fixed(given, c.codes, 0.01)]
    for size, among in ((1, columns), (2, paired)):
        own = (
            (some, sample.groups(*(c.codes for c in some))) for some in combinations(among, size)
        )
        parts = (
            (some, sample.groups(cells, codes))
            for some, codes in own
            if codes.max() >= fewest or not is_fixed(sample.treated, codes, exceptions=0.02)
        )
        found = [
            (some, int(own.max()) + 1)
            for some, own in parts
            # Among very small parts, packages could agree by chance.
            if own.max() < most / len(some) and is_fixed(given, own, 0.01)
        ]
        if found:
            return found
    return []


def missed_center(sample: SampledRows) -> Iterator[Question]:
    """Only the recommended model would make use of one."""
    cells = sample.groups(sample.time)
    if sample.center is not None or not sample.settings.model.recommended:
        return
    splits = _telling_apart(sample, cells, 0.2)
    if not splits and sample.time is not None and not sample.settings.data.patient:
        # One row at a time for each, as when patients are followed.
        splits = [own for own in _telling_apart(sample, 0 * cells, 0.2) if len(own[0]) == 1]
    splits.sort(key=lambda found: -found[1])
    few = (c for c in sample.unused[:MOST_PAIRED] if LEAST_CENTERS <= len(c.levels) <= MOST_PARTS)
    wedged = ((c,) for c in few if sample.time is None and _rollout_over(sample, c.codes))
    for columns in [found for found, _ in splits] or wedged:
        # Of a pair, one may be the period, which is asked about next.
        for place, time in (columns, columns[::-1]) if len(columns) == 2 else ():
            told = time.unit or time.says(names.TIMED) or not is_fixed(sample.treated, place.codes)
            if sample.time is None and told and _is_time(sample, place.codes, (time,)):
                columns = (place,)
                break
        count = sample.groups(*(c.codes for c in columns)).max() + 1
        if count >= LEAST_CENTERS:
            parts = [c.name for c in columns]
            name = " and ".join(parts)
            steps = [offers.step("", "combine", {name: tuple(parts)})] * (len(parts) > 1)
            yield Question(
                "missed-center",
                f"Packages went to {count:,} whole groups, told apart by {quoted(parts)}, but "
                "every row counts as independent. Are those the centers? The intervals would be "
                "too narrow.",
                offers.together(
                    "Yes: they are the centers", *steps, offers.setting("", "data", center=name)
                ),
                name,
            )
            return


def _ranks(column: Unused) -> Ints:
    order = sorted(range(len(column.levels)), key=lambda code: natural_key(column.levels[code]))
    return np.argsort(order)[column.codes]


def _stops_by_order(sample: SampledRows, center: Ints, columns: tuple[Unused, ...]) -> list[int]:
    """How often centers stop, if the period and these columns count time; then if in reverse."""
    parts = [*[sample.time] * (sample.time is not None), *map(_ranks, columns)]
    orders = (
        np.unique(np.c_[*own], axis=0, return_inverse=True)[1] for own in (parts, parts[::-1])
    )
    return [stops(center, order, sample.treated) for order in orders]


def _is_time(sample: SampledRows, center: Ints, columns: tuple[Unused, ...]) -> bool:
    """Whether centers start and then keep going, in the labels' order or in that of the rows."""
    if all(column.unit or column.says(names.TIMED) for column in columns):
        return True
    as_met = sample.groups(*(column.codes for column in columns), sample.time)
    given = pd.Series(sample.treated).groupby([center, as_met]).mean().round().groupby(level=0)
    if len(given) > 5 and given.mean().nunique() == 1 and 0 < given.mean().iloc[0] < 1:
        return True  # Every center has a package equally often, as in a crossover.
    fewest = min(stops(center, as_met, sample.treated), *_stops_by_order(sample, center, columns))
    return not (fewest or any(column.says(names.PLACE) for column in columns))


def _as_center(sample: SampledRows, columns: tuple[Unused, ...]) -> Question:
    center, parts = sample.settings.data.center or "", [column.name for column in columns]
    return Question(
        "split-centers",
        f"Rows with the same '{center}' have different packages, depending on {quoted(parts)}. "
        f"Does each {quoted(parts)} number its own centers? Different ones would count as one.",
        offers.step("Yes: tell them apart", "combine", {center: (*parts, center)}),
        " and ".join(parts),
    )


def _as_period(sample: SampledRows, center: Ints, columns: tuple[Unused, ...]) -> Question:
    own, period, unit = [c.name for c in columns], sample.settings.data.period, columns[0].unit
    name, steps = own[0], [offers.step("", "dates", {own[0]: unit})] if unit else []
    if not unit and len(parts := [*filter(None, [period]), *own]) > 1:
        # The larger part comes first, as the year does. Under it centers stop least, and it
        # changes less often from row to row.
        codes = [*[sample.time] * bool(period), *(column.codes for column in columns)]
        changes = [np.count_nonzero(np.diff(own)) for own in codes if own is not None]
        forwards, backwards = zip(_stops_by_order(sample, center, columns), changes, strict=True)
        parts = parts if forwards <= backwards else parts[::-1]
        parts.sort(key=lambda part: not names.says(part, r"\b(year|yr)\b"))
        name = " and ".join(parts)
        steps = [offers.step("", "combine", {name: tuple(parts)})]
    return Question(
        "split-periods",
        f"A center's package changes with {quoted(own)}, which the analysis does not use. Does "
        "that say when a row was taken? Any drift over time would count as an effect.",
        offers.together(
            "Yes: use it for the periods", *steps, offers.setting("", "data", period=name)
        ),
        " and ".join(own),
    )
