"""Rows among the data that are not data: totals, subtotals and footnotes."""

import re

import numpy as np
import pyarrow.compute as pc

from lago_app.tables.cells import Texts, filled, matches, only_digits, rows_named
from lago_app.tables.grid import RawCells
from lago_app.tables.numerals import NUMERAL, Numerals, as_fractions, floats_of
from lago_core.arrays import Bools, Floats, Ints

_TOTAL = (
    "(?:grand |sub[- ]?)?(?:totals?|totale|totaal|totaux)|sum|summe|somme"
    "|gesamt(?:summe|ergebnis)?|insgesamt|zwischensumme|итого|всего|合计|总计|合計|합계"
)
_MENTIONS_TOTAL = rf"(?i:(?:.*[^\pL])?(?:{_TOTAL})(?:[^\pL].*)?|all|soma|suma)"
_SUMMARY = re.compile(
    r"\W*(?:(?:grand|overall|weighted|pooled) )?"
    rf"(?:{_TOTAL}|overall|pooled|mean|average|avg|median|mittelwert|moyenne|promedio|all(?= ))"
    r"(?: (?:général|general|geral|all|of all|sites|cent(?:er|re)s))*(?: ?\(.*\))?\W*",
    re.IGNORECASE,
)
# These could name a center, so they count only next to another summary.
_STATISTIC = re.compile(r"(?i:n|count|sd|se|std|stdev|min|max|minimum|maximum)\W*")
_NUMERAL = re.compile(NUMERAL)
_MOST_FOOTER_ROWS = 20
_MOST_SUBTOTALS = 5_000
_TAIL_ROWS = 1_000


def without_totals(body: RawCells, numeric: list[int]) -> tuple[RawCells, list[str]]:
    """The rows of data alone, and notes on the others. `numeric` lists the columns of numbers."""
    if not numeric or len(body) < 3:
        return body, []
    totals, doubts = _subtotals(body, numeric)
    totals[0] |= _is_labelled(body, 0, _SUMMARY)
    footnotes = np.zeros(len(body), bool)
    for last in range(len(body) - 1, max(1, len(body) - 1 - _MOST_FOOTER_ROWS), -1):
        if totals[last] or _is_summary(body, last) or _adds_up(body, numeric, ~totals, last):
            totals[last] = True
        elif _is_footnote(body, last):
            footnotes[last] = True
        else:
            break
    data = ~totals & ~footnotes
    return body.keep(data), _notes(body, totals, footnotes, doubts & data)


def names_a_total(label: str) -> bool:
    """Whether a label is one that a row of totals or means would have."""
    return bool(_SUMMARY.fullmatch(label)) or label in ("All", "all")


def _notes(body: RawCells, totals: Bools, footnotes: Bools, doubts: Bools) -> list[str]:
    notes = []
    if totals.any():
        notes.append(f"Left out the totals in {rows_named(body.rows[totals])}.")
    if footnotes.any():
        notes.append(f"Skipped {rows_named(body.rows[footnotes])} below the data.")
    if doubts.any():
        notes.append(
            f"Kept {rows_named(body.rows[doubts])} as data despite a label like 'Total'. "
            "Delete any row that sums up others."
        )
    return notes


def _values(cells: Texts) -> Floats:
    seen = Numerals.of(cells)
    commas = "," in seen.marks
    return floats_of(as_fractions(seen.plain(commas, not commas)))[seen.codes]


def _is_unique(cells: Texts, text: str) -> bool:
    return bool(pc.sum(pc.equal(cells, text)).as_py() == 1)


def _is_labelled(body: RawCells, position: int, label: re.Pattern[str]) -> bool:
    """Whether a row's first word is such a label, and no other row has it."""
    for cells, text in zip(body.columns, body.row(position), strict=True):
        if text and not _NUMERAL.fullmatch(text):
            return bool(label.fullmatch(text)) and _is_unique(cells, text)
    return False


def _is_summary(body: RawCells, position: int) -> bool:
    """Whether a row is labelled 'Total', 'Mean' or the like, or 'SD' in a run with such a row."""
    for step in (-1, 1):
        row = position
        while 0 < row < len(body) - (step > 0) and _is_labelled(body, row, _STATISTIC):
            row += step
        if _is_labelled(body, row, _SUMMARY):
            return True
    return False


def _is_footnote(body: RawCells, position: int) -> bool:
    """Whether a row holds a few words of its own and no number."""
    texts = [(i, text) for i, text in enumerate(body.row(position)) if text]
    return (
        len(texts) <= max(1, (len(body.columns) - 1) // 2)
        and len(body.columns) > 1
        and not any(_NUMERAL.fullmatch(text) for _, text in texts)
        and _is_unique(body.columns[texts[0][0]], texts[0][1])
    )


def _adds_up(body: RawCells, numeric: list[int], data: Bools, position: int) -> bool:
    """Whether a row, whatever its label, holds the sums above it beyond coincidence."""
    above = np.flatnonzero(data[:position])
    tail = [*above[-_TAIL_ROWS:], position]
    sizes = (np.nan_to_num(np.abs(_values(body.columns[i].take(tail)))) for i in numeric)
    if not any(size[-1] > size[:-1].max(initial=0) for size in sizes):
        return False
    sums, given = _sums([_values(body.columns[i]) for i in numeric], position, above)
    cells_and_texts = zip(body.columns, body.row(position), strict=True)
    if any(not text and filled(cells)[above].all() for cells, text in cells_and_texts):
        return sums > 0 and 2 * sums >= given
    return len(above) >= 5 and sums >= 2 and 2 * sums > given


def _sums(values: list[Floats], position: int, others: Ints) -> tuple[int, int]:
    """How many of a row's numbers are the sum of the other rows, and how many it has."""
    given = [column for column in values if np.isfinite(column[position])]
    sums = 0
    for column in given:
        terms = np.nan_to_num(column[others])
        with np.errstate(over="ignore", invalid="ignore"):
            close = np.isclose(column[position], terms.sum(), rtol=1e-4, atol=0)
        sums += bool(close and np.count_nonzero(terms) > 1)
    return sums, len(given)


def _subtotals(body: RawCells, numeric: list[int]) -> tuple[Bools, Bools]:
    """Of the rows whose label mentions a total: those that add up, and the doubtful rest."""
    totals, doubts = np.zeros(len(body), bool), np.zeros(len(body), bool)
    values: list[Floats] = []
    for cells in body.columns:
        if only_digits(cells):
            continue
        marked = matches(cells, _MENTIONS_TOTAL)
        if not 0 < marked.sum() <= min(_MOST_SUBTOTALS, (len(body) + 1) / 2):
            continue
        values = values or [_values(body.columns[i]) for i in numeric]
        if _blocks_add_up(values, marked):
            totals |= marked
        else:
            doubts |= matches(cells, f"(?i:{_TOTAL})")
    return totals, doubts


def _blocks_add_up(values: list[Floats], marked: Bools) -> bool:
    """Whether nearly every marked row sums the rows since the marked row before it."""
    ends = np.flatnonzero(marked).tolist()
    counts = [
        _sums(values, end, np.arange(start + 1, end))
        for start, end in zip([-1, *ends], ends, strict=False)
        if end - start > 2
    ]
    confirmed = sum(sums >= min(2, max(1, given / 2)) for sums, given in counts)
    return 2 * len(counts) >= len(ends) and confirmed >= 0.9 * len(counts)
