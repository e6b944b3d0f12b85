"""Numbers such as -99 or 997 that count as values, but may stand for a missing one."""

from collections.abc import Iterator

import numpy as np

from lago_app.intake import offers
from lago_app.intake.names import CODES, SHORT_CODES
from lago_app.intake.offers import Question
from lago_app.tables import Table
from lago_app.tables.cells import matches, only_digits, text_of
from lago_app.tables.numerals import PLAIN, floats_of
from lago_app.tables.value_labels import LABELLED, NO_ANSWER, codes_only
from lago_core.arrays import Bools, Floats
from lago_core.errors import listed


def missing_codes(
    table: Table, name: str, values: Floats, kept: Bools, is_outcome: bool
) -> Iterator[Question]:
    """`values` are those of the `kept` rows."""
    seen = np.unique(values)
    labelled = _labelled(table, name, seen)
    codes = np.union1d(_far_out(seen), list(labelled))
    if is_outcome and not len(codes):
        codes = _beside_two(seen, values)
    if not len(codes) or len(codes) == len(seen):
        return
    odd, rest = np.isin(values, codes), np.setdiff1d(seen, codes)
    shown = listed(labelled.get(code, f"{code:.15g}") for code in codes[:8].tolist())
    first, count = table.rows[kept][odd.argmax()], int(odd.sum())
    where = f"row {first}" if count == 1 else f"{count:,} rows, first in row {first}"
    offer = offers.as_missing(name, codes.tolist())
    if is_outcome and rest.tolist() in ([0, 1], [1, 2]):
        binary = offers.setting("", "outcome", kind="binary", link=None, exposure=None, per=None)
        offer = offers.together(offer.label, offer, binary)
    yield Question(
        "missing-as-number",
        f"Column '{name}' holds {shown} ({where}), unlike its other values ({rest[0]:g} to "
        f"{rest[-1]:g}). As it is, {'that' if len(codes) == 1 else 'each'} counts as a number.",
        offer,
    )


def _far_out(seen: Floats) -> Floats:
    """The codes among distinct values that lie far from all that are no codes."""
    suspects = np.isin(seen, CODES)
    rest, codes = seen[~suspects], seen[suspects]
    if len(rest) < 2 or not len(codes):
        return codes[:0]
    low, high = rest[0], rest[-1]
    # What continues the other values is one of them, as 7 and 8 are on a scale from 1 to 6.
    for code in codes[codes > high]:
        high = code if code - high <= 1 else high
    # A dose of 0, 1 or 9 is no code; it takes a longer code or more values to tell.
    varied = len(rest) > 3
    distance = np.maximum(low - codes, codes - high)
    far = (distance > high - low) & (varied | (np.abs(codes) > 80))
    far |= (codes == 9) & np.array_equal(rest, [1, 2, 3, 4, 5])
    far &= ~np.isin(codes, (7, 8)) | (9 in codes)
    # Several in a row, such as 97, 98 and 99, are codes at a smaller distance.
    run = (distance > max(1, (high - low) / 4)) & np.isin(codes, [*codes + 1, *codes - 1])
    far |= run & (codes > 9) & np.isin(codes.max(), (99, 999, 9999))
    far |= (9 in codes[far]) & np.isin(codes, SHORT_CODES) & (codes > high + 1)
    counts_down = -1 in codes and -2 in codes and low <= 1
    far |= varied & (codes < 0) & (low >= 0) & (not counts_down)
    return codes[far]


def _beside_two(seen: Floats, values: Floats) -> Floats:
    """What spoils a yes-or-no outcome: values beyond 0 and 1, or 1 and 2, that no count would have.

    A 2 may go on from 0 and 1, unless it is far rarer than Poisson's law would make it.
    """
    counts = [np.count_nonzero(values == value) for value in seen[:4]]
    if not (3 <= len(seen) <= 4 and seen[0] in (0, 1) and seen[1] == seen[0] + 1):
        return seen[:0]
    apart = seen[2] > seen[1] + 1 and np.isin(seen[2:], CODES).all()
    rare = len(seen) == 3 and counts[2] + 5 < counts[1] ** 2 / (2 * counts[0]) / 3
    return seen[2:] if apart or (rare and counts[2] < len(values) / 8) else seen[:0]


def _labelled(table: Table, name: str, seen: Floats) -> dict[float, str]:
    """Labelled codes that still count, though their label or a gap sets them apart."""
    cells = table.cells(name)
    cells = cells[:0] if only_digits(cells) else cells.unique()
    cells = cells.filter(matches(cells, LABELLED))
    codes = floats_of(codes_only(cells))
    named = matches(cells, f"{PLAIN} = {NO_ANSWER}") & (len(seen) > 2)
    # On a scale the codes follow each other; those for no answer come after a gap.
    steps = np.diff(seen)
    last = seen[np.argmax(steps > 1)] if (steps > 1).any() and steps[0] == 1 else np.inf
    beyond = (
        (codes > last) & (seen[seen > last] >= 7).all() & np.isin(seen[seen > last], CODES).all()
    )
    odd = np.isin(codes, seen) & (named | beyond)
    return {
        code: f"'{text_of(cell)}'"
        for code, cell in zip(codes[odd].tolist(), cells.filter(odd).to_pylist(), strict=True)
    }
