"""Add one table's rows below another's, and notice when they are there already."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lago_app.tables.cells import (
    MISSING,
    NO,
    TEXT,
    YES,
    Texts,
    csv_size,
    distinct,
    folded,
    matches,
    texts_of,
    trimmed,
)
from lago_app.tables.headers import matching
from lago_app.tables.limits import check_bytes, check_shape
from lago_app.tables.numerals import floats_of
from lago_app.tables.table import Table, table_from
from lago_app.tables.value_labels import codes_only
from lago_core.arrays import Ints
from lago_core.errors import LagoError, quoted

_OTHER_UNIT = 25


@dataclass(frozen=True, eq=False)
class Appended:
    """The joined table, and what to tell the user before keeping it."""

    table: Table
    repeated: int
    """New rows that equal an old row in all shared columns. An old row counts once."""
    missing: tuple[str, ...]
    """Old columns that the new rows lack."""
    added: tuple[str, ...]
    """Columns that only the new rows have."""
    looks_repeated: bool
    """Whether the tables overlap more than different patients would by chance."""
    other_units: tuple[str, ...] = ()
    """A sentence for each column whose new values are on another scale; also in the notes."""


def append_table(table: Table, other: Table) -> Appended:
    """The rows of `table`, then those of `other`, with columns matched by name."""
    sources = _sources(table.columns, other.columns)
    added = tuple(name for name in other.columns if name not in sources.values())
    missing = tuple(name for name in table.columns if name not in sources)
    names = [*table.columns, *added]
    check_shape(len(table) + len(other), len(names), "the joined table")
    origin = sources | {name: name for name in added}
    columns = {
        name: pa.concat_arrays([_cells(table, name), _cells(other, origin.get(name))])
        for name in names
    }
    check_bytes(sum(map(csv_size, columns.values())), "the joined table")
    patterns = patterns_of([columns[name] for name in sources], len(table) + len(other))
    repeated, suspicious = _overlap(patterns[: len(table)], patterns[len(table) :])
    both = table_from(names, list(columns.values()))
    units = tuple(n for name in sources for n in _unit_notes(name, columns[name], len(table)))
    notes = tuple(dict.fromkeys([*table.notes, *other.notes, *units]))
    # The earlier rows keep their numbers, and the new ones go on from there.
    rows = np.r_[table.rows, table.rows.max(initial=1) + 1 + np.arange(len(other))]
    joined = Table(both.frame, rows, notes, beside=table.beside)
    return Appended(joined, repeated, missing, added, suspicious, units)


def _sources(old: list[str], new: list[str]) -> dict[str, str]:
    """For each old column that the new table has, its name there."""
    sources = {name: name for name in old if name in new}
    unclaimed = [name for name in old if name not in sources]
    for name in new:
        if name not in old and (target := matching(name, unclaimed)):
            if target in sources:
                raise LagoError(
                    f"The new columns {quoted([sources[target], name])} could both be "
                    f"'{target}'. Rename one of them."
                )
            sources[target] = name
    if old and not sources:
        raise LagoError(
            f"The new table has none of the study's columns, {quoted(old)}. "
            "Give its columns the same names."
        )
    return sources


def _cells(table: Table, name: str | None) -> Texts:
    if name in table.columns:
        return texts_of(table.frame[name])
    return pa.repeat(pa.scalar("", TEXT), len(table))


def _unit_notes(name: str, cells: Texts, old_rows: int) -> list[str]:
    """A note if the new numbers are on another scale, as percentages are beside fractions."""
    parts = [sizes[sizes > 0] for sizes in np.split(np.abs(floats_of(cells)), [old_rows])]
    if not all(map(len, parts)):
        return []
    old, new = (float(np.median(sizes)) for sizes in parts)
    if max(old, new) < _OTHER_UNIT * min(old, new):
        return []
    return [
        f"In '{name}', a typical value is {new:.3g} in the added rows but {old:.3g} in the "
        "earlier ones. Check that both use the same unit."
    ]


def patterns_of(columns: list[Texts], height: int) -> Ints:
    """A number for each row, the same for rows that mean the same."""
    patterns = np.zeros(height, np.int64)
    for cells in columns:
        patterns = pd.factorize(patterns * height + meanings_of(cells))[0]
    return patterns


def meanings_of(cells: Texts) -> Ints:
    """A number for each cell, the same for cells that mean the same."""
    texts, codes = distinct(cells)
    return distinct(_meanings(trimmed(texts)).fill_null(""))[1][codes]


def _meanings(texts: Texts) -> Texts:
    """One spelling for 2 and 2.0, yes and 1, North and north. 01 stays apart from 1."""
    texts = codes_only(texts)
    values = floats_of(texts)
    values[matches(texts, YES)], values[matches(texts, NO)] = 1, 0
    words = (np.isnan(values) & ~matches(texts, MISSING)) | matches(texts, "0[0-9]+")
    spelled = pa.array(map(folded, texts.filter(words).to_pylist()), TEXT)
    return pc.replace_with_mask(pa.array(values).cast(TEXT), words, spelled)


def _overlap(old: Ints, new: Ints) -> tuple[int, bool]:
    """How many new rows repeat an old one, and whether chance fails to explain it."""
    if not len(old) or not len(new):
        return 0, False
    kinds = max(old.max(), new.max()) + 1
    before, after = np.bincount(old, minlength=kinds), np.bincount(new, minlength=kinds)
    repeated = int(np.minimum(before, after).sum())
    telling = _too_many(before, after) or _same_counts(before, after) or _same_run(old, new)
    return repeated, bool(repeated and telling)


def _too_many(before: Ints, after: Ints) -> bool:
    """Whether new rows have an old twin far more often than old rows have one."""
    chance = before[before > 1].sum() / before.sum()
    expected = after.sum() * chance
    spread = np.sqrt(expected * (1 - chance) * (1 + 2 * after.sum() / before.sum()))
    # Old rows that have no twins do not prove that chance makes none.
    unseen = min(0.02 * after.sum(), 8)
    return bool(after[before > 0].sum() > expected + 3 * spread + unseen)


def _same_counts(before: Ints, after: Ints) -> bool:
    """Whether the shared kinds of row come in equal numbers, which two samples rarely do."""
    shared = (before > 0) & (after > 0)
    equal = shared & (before == after)
    # Two Poisson counts of mean c are equal with a probability near 1 / sqrt(4 pi c).
    # A few chance twins among mostly distinct rows are always one and one, so they say nothing.
    few = 2 * before[equal].sum() < min(before.sum(), after.sum())
    surprise = np.log(4 * np.pi * before[equal & (before > int(few))]).sum() / 2
    return bool(equal.sum() >= 0.9 * shared.sum() and surprise > np.log(100))


def _same_run(old: Ints, new: Ints) -> bool:
    """Whether the new rows begin with a varied run that the old ones have in the same order."""
    changes = np.flatnonzero(np.diff(new))
    return len(changes) >= 24 and new[: changes[23] + 2].tobytes() in old.tobytes()
