"""A column of cells as labels: centers, arms, categories, stages and periods."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.tables.cells import (
    MISSING,
    NO,
    TEXT,
    YES,
    Texts,
    distinct,
    folded,
    matches,
    only_digits,
    text_of,
    tidy,
)
from lago_app.tables.dates import Order, dates_of, parts_of_years
from lago_app.tables.durations import durations_of
from lago_app.tables.numerals import Numerals, floats_of
from lago_app.tables.value_labels import LABELLED, codes_only, labels_only, without_codes
from lago_core.arrays import Bools, Ints
from lago_core.errors import quoted
from lago_core.trial.labels import Labels, natural_key

# Narrower than what is missing among numbers: 'Nan' and 'Nat' are names too.
_NO_LABEL = r"(?i:|\.|na|n/a|#n/a|n\.a\.|<na>|#nv)|NaN|nan|NaT|NULL|null|[-–—]"
# A program that took ids for numbers writes 7 as 7.0.
_WHOLE = r"^(0|[1-9][0-9]*)\.0$", r"\1"
_NUMBER = r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?"
_MOST_MERGE_CHECKS = 5_000


def labels_of(cells: Texts, missing_markers: bool) -> Labels:
    """Labels in natural order, with the code -1 where a cell is missing."""
    texts, codes = distinct(cells)
    absent = matches(texts, _NO_LABEL if missing_markers else "")
    texts = pc.replace_substring_regex(texts, *_WHOLE)
    names = labels_only([tidy(text) for text in texts.to_pylist()])
    keys = [
        None if gone else folded(name) or None for name, gone in zip(names, absent, strict=True)
    ]
    spelled = _spellings(names, keys, np.bincount(codes, minlength=len(names)))
    order = sorted(spelled, key=lambda key: natural_key(spelled[key]))
    return _ranked(keys, codes, {key: spelled[key] for key in order})


def times_of(cells: Texts, column: str, rows: Ints, order: Order) -> Labels:
    """Labels in order of time. Spellings of one date or one number are one label."""
    labels = labels_of(cells, missing_markers=True)
    present = np.flatnonzero(labels.codes >= 0)
    _, first, counts = np.unique(labels.codes[present], return_index=True, return_counts=True)
    names = list(labels.levels)
    # A label's first cell may have the full-width digits that count as the same.
    samples = pc.utf8_normalize(cells.take(present[first]), "NFKC")
    dates = dates_of(names, column, rows[present[first]], order)
    keys: Sequence[Any] | None = dates
    if keys is None and (days := durations_of(names)):
        keys = list(zip(days, range(len(names)), strict=True))
    if keys is None:
        keys = parts_of_years(names)
    if keys is None:
        keys = _numbered(names, samples)
    spelled = _spellings(names, keys, counts)
    times = _ranked(keys, labels.codes, {key: spelled[key] for key in sorted(spelled)})
    iso = {spelled[d]: f"{d[0] or 2000}-{d[1]:02}-{d[2] or 1:02}" for d in dates or ()}
    return replace(times, dates=iso)


def ids_of(cells: Texts) -> Labels:
    """Like `labels_of`, in order of appearance, and fast when nearly all labels differ."""
    texts, codes = distinct(cells)
    texts = pc.replace_substring_regex(texts, *_WHOLE)
    absent = matches(texts, _NO_LABEL)
    _, same = distinct(pc.utf8_lower(texts.filter(~absent)))
    ranks = np.full(len(texts), -1)
    ranks[~absent] = same
    first = np.unique(same, return_index=True)[1]
    return Labels(ranks[codes], tuple(texts.filter(~absent).take(first).to_pylist()))


def label_for(cells: Texts, code: str) -> str | None:
    """The one label whose cells have this code, or give this answer; else None."""
    texts = cells.unique()
    labels, codes = labels_of(texts, missing_markers=True), codes_only(texts)
    same = pc.equal(codes, code).to_numpy(zero_copy_only=False)
    for answer in (f"{YES}|1", f"{NO}|0"):
        if not same.any() and re.fullmatch(answer, code):
            same = matches(codes, answer)
    found = {labels.levels[i] for i in labels.codes[same] if i >= 0}
    return found.pop() if len(found) == 1 else None


def among(cells: Texts, values: Iterable[object]) -> Bools:
    """Which cells have one of the values as their text, code, label or answer."""
    texts, codes = distinct(cells)
    found = np.zeros(len(texts), bool)
    wanted = [text_of(value) for value in values]
    # Numbers are compared as numbers, but the id 01 is not the id 1.
    numbers = [float(text) for text in wanted if re.fullmatch(_NUMBER, text)]
    for side in (texts, *_code_and_label(texts)):
        is_number = matches(side, _NUMBER)
        found |= is_number & np.isin(floats_of(side), numbers)
        if len(numbers) < len(wanted):
            words = set(map(folded, wanted))
            said = [folded(text) in words for text in side.filter(~is_number).to_pylist()]
            found[~is_number] |= np.array(said, bool)
    if not found.any() and matches(texts, f"{YES}|{NO}|[01]|{MISSING}").all():
        for answer in (f"{YES}|1", f"{NO}|0"):
            found |= matches(texts, answer) & any(re.fullmatch(answer, text) for text in wanted)
    return found[codes]


def _code_and_label(texts: Texts) -> list[Texts]:
    if not matches(texts, LABELLED).any():
        return []
    names = pa.array(labels_only(texts.to_pylist()), TEXT)
    return [codes_only(texts), without_codes(texts), names]


def merging_notes(names: Sequence[str], columns: Sequence[Texts]) -> list[str]:
    """A note for each column in which several spellings count as one label."""
    notes = []
    for name, cells in zip(names, columns, strict=True):
        if only_digits(cells):
            continue
        # The first rows are enough to rule out a column of ids.
        words = _words(first := cells[: 2 * _MOST_MERGE_CHECKS])
        if len(words) <= _MOST_MERGE_CHECKS and len(first) < len(cells):
            words = _words(cells)
        if len(words) > _MOST_MERGE_CHECKS:
            continue
        spellings = sorted({tidy(word) for word in words.to_pylist()})
        counts = Counter(map(folded, spellings))
        if merged := [word for word in spellings if counts[folded(word)] > 1]:
            notes.append(
                f"In '{name}', labels that differ only in letter case or spaces count as one: "
                f"{quoted(sorted(merged, key=folded), most=6)}."
            )
    return notes


def _words(cells: Texts) -> Texts:
    texts = cells.unique()
    return texts.filter(matches(texts, r"(?s:.*\pL.*)"))


def _numbered(names: list[str], samples: Texts) -> list[Any]:
    """Sort keys of times that are no dates: by number or code, else naturally."""
    steps = [re.fullmatch(r"([0-9]{1,9})(?:\.([0-9]{1,2}))?", name) for name in names]
    # After 2024.9, 2024.10 is the tenth step and not 2024.1 again.
    if all(steps) and {"9", "10"} <= {step[2] for step in steps if step}:
        return [(int(step[1]), int(step[2] or 0)) for step in steps if step]
    seen = Numerals.of(codes_only(samples))
    values = floats_of(seen.plain(None, dot_is_decimal=True))[seen.codes]
    numbered = np.isfinite(values)
    bare = numbered & ~matches(samples, LABELLED)
    names = ["" if bare[i] else name for i, name in enumerate(names)]
    # Files may give one code different labels, so a label tells stages apart as well.
    return [(0, values[i], name) if numbered[i] else (1, i) for i, name in enumerate(names)]


def _spellings(names: Sequence[str], keys: Sequence[Hashable], counts: Ints) -> dict[Any, str]:
    """The commonest name of each key; among equals, the first in the alphabet."""
    uses: Counter[tuple[Hashable, str]] = Counter()
    for key, name, count in zip(keys, names, counts.tolist(), strict=True):
        if key is not None:
            uses[key, name] += count
    return dict(sorted(uses, key=lambda pair: (-uses[pair], pair[1]), reverse=True))


def _ranked(keys: Sequence[Hashable], codes: Ints, levels: Mapping[Any, str]) -> Labels:
    """Labels whose row `i` has the level of `keys[codes[i]]`; the code -1 stays."""
    rank = {key: i for i, key in enumerate(levels)}
    ranks = np.array([*(rank.get(key, -1) for key in keys), -1])
    return Labels(ranks[codes], tuple(levels.values()))
