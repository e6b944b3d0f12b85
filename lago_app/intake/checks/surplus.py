"""Rows that may not belong: those entered twice, and those that a column marks as rejected."""

import re
from collections.abc import Iterator

import numpy as np

from lago_app.intake import names, offers
from lago_app.intake.checks.influence import moves
from lago_app.intake.offers import Question
from lago_app.intake.sample import FALSE_ALARMS, SampledRows, Unused, is_fixed
from lago_app.tables.cells import NO, distinct
from lago_core.checks.columns import Screen
from lago_core.errors import quoted

MOST_COMPARED = 30
_REFUSED = (
    r"\b(reject\w*|not (approved|valid\w*|eligible)|invalid|deleted|void|dummy|test (record|entry)"
    r"|duplicate|ineligible|exclu(de|sion)\w*)\b"
)


def twins(sample: SampledRows) -> Iterator[Question]:
    """Rows with the id of another; or that are the same throughout, more often than by chance."""
    rows, personal = sample.rows, [c.name for c in sample.unused if c.says(names.PERSONAL)]
    chance = ((np.unique(sample.outcome, return_counts=True)[1] / sample.count) ** 2).sum()
    for column in [c for c in sample.unused if _is_id(sample, c)][:3]:
        known = rows.table.take(rows.kept & ~rows.table.blank(column.name)).frame
        if not (again := known.duplicated(column.name).sum()):
            continue
        # The members of a household share its id, and may share an outcome, but not an age.
        used = [*map(rows.table.find, [rows.arguments["outcome"], *rows.arguments["components"]])]
        alike = (
            known.duplicated([column.name, *used, *personal[:MOST_COMPARED]]).sum() > 0.9 * again
        )
        if column.says(names.RECORD_KEY) or (alike and chance**again < FALSE_ALARMS / 100):
            finding = f"{again:,} rows have the '{column.name}' of a later row, and each counts as"
            offer = offers.step("Yes: keep the last of each", "once", [column.name])
            message = f"{finding} another patient. Were they entered twice?"
            yield Question("repeated-rows", message, offer, f"{column.name}, {again} rows")
            return
    yield from _identical(sample) if sample.count >= 12 and not sample.settings.data.patient else ()


def _identical(sample: SampledRows) -> Iterator[Question]:
    cells = sample.groups(sample.center, sample.time, sample.packages)
    own = [c for c in sample.unused[:MOST_COMPARED] if len(c.levels) < sample.count]
    # A class within a school is a smaller cell, and no trait that rows of other cells could share.
    nested = (c for c in own if is_fixed(cells, c.codes) and 3 * len(c.levels) < sample.count)
    cells = sample.groups(cells, *(c.codes for c in nested))
    used = [*dict.fromkeys([*sample.settings.columns, *(c.name for c in own)])]
    columns = (distinct(sample.table.cells(name))[1] for name in used)
    kinds = sample.groups(sample.outcome, *(c for c in columns if not is_fixed(c, cells)))
    extra = sample.count - (both := sample.groups(cells, kinds)).max() - 1
    same, alike, near, every = (
        (np.bincount(g)[g] - 1).sum() / 2 for g in (both, kinds, cells, 0 * both)
    )
    # Rows of other cells show how often two are alike. Neighbours are more so, hence the margin.
    expected = near * (alike - same + 1) / max(every - near, 1e-9)
    varied = expected < sample.count / 20 and kinds.max() > sample.count / 4
    if varied and same > 8 * expected + 5 and extra > sample.count / 50:
        finding = f"{extra / sample.count:.0%} of the rows are identical to another, far more"
        message = f"{finding} than chance would make. Were they entered twice?"
        offer = offers.step("Yes: keep one of each", "once", used)
        yield Question("repeated-rows", message, offer, f"{extra} rows")
    # Where many are alike by chance, no step could tell which to drop. But chance leaves odd ones.
    each = np.bincount(both)[both]
    doubled = ((np.bincount(cells, each % 2) == 0) & (np.bincount(cells, 1 / each) > 15))[cells]
    if doubled.any() and (center := sample.settings.data.center):
        where = quoted(sample.table.take(doubled).labels(center).levels, most=4)
        finding = f"In {where}, {doubled.sum():,} rows come in identical pairs."
        message = f"{finding} If they were pasted twice, delete one copy in the file."
        yield Question("repeated-rows", message, about=f"{doubled.sum()} rows in pairs")


def marked(sample: SampledRows, screen: Screen) -> Iterator[Question]:
    """A rare label whose rows hide part of an effect, or that says that they were rejected."""
    marks = [(c, codes) for c in sample.unused for codes in _rare_labels(sample, c)]
    for column, codes in marks:
        odd, labels = np.isin(column.codes, codes), [column.levels[code] for code in codes]
        pull, moved = screen.shift(odd[:, None] * 1.0), ""
        # Leaving out a class of another outcome would only take part of the effect away.
        if pull and pull.p < FALSE_ALARMS / len(marks) and np.ptp(sample.outcome[odd]):
            shift = screen.without(odd)
            moved = moves(sample, screen, odd) if shift and shift.uncovers else ""
        if moved or _says_refused(column, labels[0]):
            finding = f"Rows with {quoted(labels, 'or', most=3)} in '{column.name}' count like any"
            message = f"{finding} other.{moved} Were they rejected, or never part of the trial?"
            offer = offers.step("Yes: leave them out", "leave_out", {column.name: tuple(labels)})
            yield Question("marked-rows", message, offer, f"{column.name} {labels[0]}")


def _rare_labels(sample: SampledRows, column: Unused) -> list[list[int]]:
    """Of a column with one usual word, as a status has; of a column of reasons, all together."""
    shares = np.bincount(column.codes) / sample.count
    if len(shares) > 12 or (sample.center is not None and is_fixed(column.codes, sample.center)):
        return []
    rare = {code: v for code, v in enumerate(column.levels) if v and shares[code] < 0.5}
    if rare and column.says(_REFUSED) and not column.levels[shares.argmax()]:
        return [[*rare]]
    usual = shares.max() > 0.7 and column.values is None
    usual &= not column.says(names.PERSONAL, names.BASELINE, names.OUTCOME)
    odd = (c for c, v in rare.items() if _says_refused(column, v) or usual > names.is_answer(v))
    return [[code] for code in odd]


def _says_refused(column: Unused, label: str) -> bool:
    """By its label or its column's name. A test can be invalid in a patient who counts."""
    if re.fullmatch(f"{NO}|0", label):
        return names.says(f"not {column.name}", _REFUSED) and not column.says(_REFUSED)
    is_test = any(names.says(other, r"\b(pos|neg)(itive|ative)?\b") for other in column.levels)
    return column.says(_REFUSED) or (names.says(label, _REFUSED) and not is_test)


def _is_id(sample: SampledRows, column: Unused) -> bool:
    rows_each = 10 if column.says(names.IDENTIFIER) else 2 * (column.values is None)
    return rows_each * len(column.levels) > sample.count >= 12 and not column.says(names.DATE)
