"""Rows among the data that are not data: totals, subtotals and footnotes."""

import re

import numpy as np
import pyarrow.compute as pc

from lago_app.tables.cells import Texts, filled, matches, rows_named, shown
from lago_app.tables.grid import Grid
from lago_app.tables.numerals import NUMERAL, Numerals, as_fractions, floats_of
from lago_core.arrays import Bools, Floats, Ints

_TOTAL = (
    "(?:grand |sub[- ]?)?(?:totals?|totale|totaal|totaux)|sum|summe|suma|soma|somme"
    "|gesamt(?:summe|ergebnis)?|insgesamt|zwischensumme|итого|всего|合计|总计|合計|합계"
)
_SUMMARY = re.compile(
    rf"\W*(?:{_TOTAL}|overall|all|mean|average|avg|median|sd|std|stdev|min|max|count|mittelwert"
    r"|moyenne|promedio)(?: (?:général|general|geral|all|of all|sites|cent(?:er|re)s))*"
    r"(?: ?\(.*\))?\W*",
    re.IGNORECASE,
)
_MENTIONS_TOTAL = rf"(?i:(?:.*[^\pL])?(?:{_TOTAL})(?:[^\pL].*)?)"
_NUMERAL = re.compile(NUMERAL)
_MOST_FOOTER_ROWS = 20
_MOST_SUBTOTALS = 5_000


def without_totals(body: Grid, numeric: list[int]) -> tuple[Grid, list[str]]:
    """The rows of data alone, and notes on the others. `numeric` lists the columns of numbers."""
    if not numeric or len(body) < 3:
        return body, []
    values = [_values(body.columns[i]) for i in numeric]
    totals, doubts = _subtotals(body, values)
    notes = []
    for last in range(len(body) - 1, max(1, len(body) - 1 - _MOST_FOOTER_ROWS), -1):
        if totals[last] or _is_summary(body, last) or _adds_up(body, values, ~totals, last):
            totals[last] = True
        elif _is_footnote(body, last):
            text = shown(next(cell for cell in body.row(last) if cell))
            notes.append(f"Skipped row {body.rows[last]} below the data: {text}.")
            totals[last], doubts[last] = True, True
        else:
            break
    totals[0] |= _is_summary(body, 0)
    if (dropped := totals & ~doubts).any():
        notes.append(f"Left out the totals in {rows_named(body.rows[dropped])}.")
    if (kept := doubts & ~totals).any():
        notes.append(
            f"Kept {rows_named(body.rows[kept])} as data despite a label like 'Total'. "
            "Delete any row that sums up others."
        )
    return body.keep(~totals), notes


def _values(cells: Texts) -> Floats:
    seen = Numerals.of(cells)
    commas = "," in seen.marks
    return floats_of(as_fractions(seen.plain(commas, not commas)))[seen.codes]


def _is_unique(cells: Texts, text: str) -> bool:
    return bool(pc.sum(pc.equal(cells, text)).as_py() == 1)


def _is_summary(body: Grid, position: int) -> bool:
    """Whether a row's first word is 'Total' or the like, and no other row's is."""
    for cells, text in zip(body.columns, body.row(position), strict=True):
        if text and not _NUMERAL.fullmatch(text):
            return bool(_SUMMARY.fullmatch(text)) and _is_unique(cells, text)
    return False


def _is_footnote(body: Grid, position: int) -> bool:
    """Whether a row holds a few words of its own and no number."""
    texts = [(i, text) for i, text in enumerate(body.row(position)) if text]
    return (
        len(texts) <= max(1, (len(body.columns) - 1) // 2)
        and len(body.columns) > 1
        and not any(_NUMERAL.fullmatch(text) for _, text in texts)
        and _is_unique(body.columns[texts[0][0]], texts[0][1])
    )


def _adds_up(body: Grid, values: list[Floats], data: Bools, position: int) -> bool:
    """Whether a row, whatever its label, holds the sums above it beyond coincidence."""
    above = np.flatnonzero(data[:position])
    given = [column for column in values if not np.isnan(column[position])]
    sums = sum(_is_sum(column, position, above) for column in given)
    gap = any(
        not text and filled(cells)[above].all()
        for cells, text in zip(body.columns, body.row(position), strict=True)
    )
    if gap:
        return sums > 0 and 2 * sums >= len(given)
    return len(above) >= 5 and sums >= 2 and 2 * sums > len(given)


def _is_sum(column: Floats, position: int, others: Ints) -> bool:
    terms = column[others]
    terms = terms[np.isfinite(terms) & (terms != 0)]
    with np.errstate(over="ignore", invalid="ignore"):
        return len(terms) > 1 and bool(np.isclose(column[position], terms.sum(), rtol=1e-4, atol=0))


def _subtotals(body: Grid, values: list[Floats]) -> tuple[Bools, Bools]:
    """Of the rows whose label mentions a total: those that add up, and the doubtful rest."""
    totals, doubts = np.zeros(len(body), bool), np.zeros(len(body), bool)
    for cells in body.columns:
        if not matches(cells.unique(), _MENTIONS_TOTAL).any():
            continue
        marked = matches(cells, _MENTIONS_TOTAL)
        if 2 * marked.sum() > len(body) + 1 or marked.sum() > _MOST_SUBTOTALS:
            continue
        if _blocks_add_up(values, marked):
            totals |= marked
        else:
            doubts |= marked & matches(cells, f"(?i:{_TOTAL})")
    return totals, doubts & ~totals


def _blocks_add_up(values: list[Floats], marked: Bools) -> bool:
    """Whether nearly every marked row sums, in some column, the rows since the one before."""
    ends = np.flatnonzero(marked)
    blocks = [np.arange(start + 1, end) for start, end in zip([-1, *ends], ends, strict=False)]
    checks = [
        any(_is_sum(column, end, block) for column in values)
        for end, block in zip(ends, blocks, strict=True)
        if len(block) > 1
    ]
    return 2 * len(checks) >= len(ends) and sum(checks) >= 0.9 * len(checks)
