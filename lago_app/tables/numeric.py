"""A column of cells as numbers."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.tables.cells import (
    CALCULATE,
    MISSING,
    NO,
    TEXT,
    UNCALCULATED,
    YES,
    Texts,
    distinct,
    filled,
    matches,
    shown,
)
from lago_app.tables.numerals import PLAIN, Numerals, as_fractions, floats_of
from lago_app.tables.value_labels import LABELLED, codes_only, non_responses, without_codes
from lago_core.arrays import Bools, Floats, Ints
from lago_core.errors import LagoError

_DOUBTFUL = (
    "where the comma may mark decimals or thousands. "
    "Write it with a decimal dot and no thousands separator, as 1.234 or 1234."
)
_OFF_SCALE = (
    "while other cells have a percent sign. Give every cell of the column a percent sign, or none."
)
_INFINITE = "which is not a finite number. Correct it, or leave the cell empty if it is missing."
_TICKED = (
    "which may be a list of ticked boxes. If it is a decimal number, write it with a dot; if not, "
    "give each box a column of its own."
)
_NO_YES_OR_NO = "beside yes and no. Change it to one of them, or treat it as missing."
_UNCALCULATED = f"a formula that was never calculated. {CALCULATE}"
CLOCK = r"[0-9]+:[0-5][0-9](?::[0-9.]+)?"
_DURATION = (
    "which is a duration, not a number. Write it in one unit, as 1.5 for an hour and a half."
)
_BAD = "which is not a number. Correct it, or leave the cell empty if it is missing."


def numbers_of(cells: Texts, column: str, rows: Ints) -> Floats:
    """Each cell's value, NaN where it is missing. The first bad cell is an error."""
    values = floats_of(cells)
    if (np.isfinite(values) | ~filled(cells)).all():
        return values
    seen = Numerals.of(_counted(cells, column, rows))
    if seen.ticked:
        raise _bad_cell(cells, column, rows, matches(cells, ".*,.*"), _TICKED)
    plain = seen.plain(True if seen.marks == {","} else None, dot_is_decimal=True)
    values = floats_of(as_fractions(plain))
    _fill_answers(values, seen)
    unread = np.isnan(values) & ~seen.missing
    for faulty, fault in (
        (matches(seen.texts, UNCALCULATED), _UNCALCULATED),
        (unread & seen.doubtful(","), _DOUBTFUL),
        (np.isinf(values) | matches(plain, "(?i:[-+]?(?:inf|infinity|∞))"), _INFINITE),
        (unread & matches(seen.texts, CLOCK), _DURATION),
        (unread, _BAD),
        (seen.off_scale(plain), _OFF_SCALE),
    ):
        if faulty.any():
            raise _bad_cell(cells, column, rows, faulty[seen.codes], fault)
    return values[seen.codes]


def typed_number(text: str) -> float:
    """One number as a person types it, with a decimal dot or comma."""
    cells = pa.array([text.strip()], TEXT)
    seen = Numerals.of(cells)
    plain = seen.plain(True if seen.marks == {","} else None, dot_is_decimal=True)
    if not np.isfinite(number := floats_of(as_fractions(plain))[0]):
        raise LagoError(f"{shown(text)} is not clearly a number. Write it as in 1200 or 0.75.")
    return float(number)


def looks_numeric(cells: Texts) -> bool:
    """Whether numbers prevail over words, and over codes that have a label."""
    if matches(cells, f"{PLAIN}|").all():
        return True
    seen = Numerals.of(cells)
    if seen.ticked:
        return False
    labelled = matches(seen.texts, LABELLED) & ~non_responses(seen.texts)
    if labelled.any():
        bare = set(seen.texts.filter(seen.valid).to_pylist())
        coded = set(codes_only(seen.texts.filter(labelled)).to_pylist())
        return len(bare - coded) > len(coded)
    # Many rows of one word, such as 'unknown', do not make a measurement categorical.
    words = ~seen.valid & ~seen.missing & ~non_responses(seen.texts)
    return seen.prevail or bool(seen.valid.sum() >= 5 * words.sum())


def _counted(cells: Texts, column: str, rows: Ints) -> Texts:
    """What counts of each cell that has a label: its code, its yes or no, or nothing."""
    texts, codes = distinct(cells)
    if not matches(texts, LABELLED).any():
        return cells
    texts = pc.if_else(non_responses(texts), pa.scalar("", TEXT), texts)
    labels, values = without_codes(texts), floats_of(codes_only(texts))
    yes, no = matches(labels, YES), matches(labels, NO)
    others = ~yes & ~no & ~matches(texts, MISSING)
    if yes.any() and no.any() and not others.any():
        return labels.take(codes)
    # By their codes, 1 = Yes and 2 = No would turn every effect round.
    if yes.any() and no.any() and values[yes].min() < values[no].min():
        raise _bad_cell(cells, column, rows, others[codes], _NO_YES_OR_NO)
    return codes_only(texts).take(codes)


def _fill_answers(values: Floats, seen: Numerals) -> None:
    """Read yes and no as 1 and 0, unless the column's numbers show that it is no such question."""
    if not np.isin(values[~np.isnan(values)], (0, 1)).all():
        return
    yes, no = matches(seen.texts, YES), matches(seen.texts, NO)
    # F is false beside T. On its own, or beside M, it is a letter.
    letters = matches(seen.texts, "(?i:[tf])")
    if not (letters & yes).any() or not (letters & no).any():
        yes, no = yes & ~letters, no & ~letters
    values[yes], values[no] = 1, 0


def require_calculated(cells: Texts, column: str, rows: Ints) -> None:
    if (formulas := pc.equal(cells, UNCALCULATED).to_numpy(zero_copy_only=False)).any():
        raise _bad_cell(cells, column, rows, formulas, _UNCALCULATED)


def _bad_cell(cells: Texts, column: str, rows: Ints, faulty: Bools, fault: str) -> LagoError:
    first, others = int(faulty.argmax()), int(faulty.sum()) - 1
    more = f" The same goes for {others:,} more of its cells." if others else ""
    content = shown(cells[first].as_py())
    return LagoError(f"Row {rows[first]} of column '{column}' holds {content}, {fault}{more}")
