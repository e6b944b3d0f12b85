"""What would change if these rows were added?"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.adding import Added
from lago_app.intake.offers import Mendable
from lago_app.intake.preparing.joining import keys_named
from lago_app.intake.reading.rows import Rows
from lago_app.tables.headers import matching
from lago_app.views.blocks import Alert, Bullets, Caption, Section, View
from lago_app.views.data.reading import who_got_what
from lago_app.views.fit import assumptions
from lago_app.views.numbers import counted
from lago_core.errors import LagoError, quoted


class Preview(NamedTuple):
    """What changes, and what speaks against it."""

    changes: list[str]
    doubts: list[str]

    def view(self, assumed: Iterable[str]) -> View:
        said = [Bullets(*self.changes), *map(Alert, self.doubts), Caption(*assumed)]
        yield Section("What would change", said)


def of_stage(before: StudyAnalysis, added: Added, rows: int) -> Preview:
    after = settled(StudyAnalysis(added.study), before)
    changes = [f"{counted(rows, 'row')} more."]
    doubts = list(_about_file(added, rows))
    try:
        now, was = after.observed, before.observed
    except LagoError as error:
        return Preview(
            changes, [*doubts, error.problem if isinstance(error, Mendable) else str(error)]
        )
    changes[0] = (
        f"{counted(rows, 'row')} more, for {counted(now.trial.patients, 'patient')} in all."
    )
    for role in ("center", "stage", "period"):
        known, labels = getattr(was.trial, role), getattr(now.trial, role)
        if labels and (more := [level for level in labels.levels if level not in known.levels]):
            changes.append(f"{counted(len(more), f'new {role}')}: {quoted(more, most=6)}.")
    later = now.rows.table.rows[now.rows.kept] > before.study.table.rows.max(initial=1)
    if 4 * (rows - later.sum()) > rows - 1 and 2 * was.rows.used > was.rows.read:
        doubts.append(f"Only {later.sum():,} of the new rows could be analysed. Check the file.")
    for old, new in zip(was.rows.prepared.joins, now.rows.prepared.joins, strict=True):
        if len(new.unused) > len(old.unused):
            keys = keys_named(new.unused, new.join.on, np.ones(len(new.unused), bool))
            doubts.append(f"No patient matches {keys} in {new.join.title}. Check the spelling.")
    if later.any():
        changes.append(f"In the new rows: {who_got_what(now.rows, later)}")
    changes.append(of_earlier_rows(before, after))
    if before.settings.next_stage.chosen:
        changes.append("The packages chosen by hand were for the stage just run, and are cleared.")
    changes += [f"Only the new rows have {quoted(added.appended.added)}."] * bool(
        added.appended.added
    )
    if after.settings.model != before.settings.model:
        with suppress(LagoError):
            changes.append(f"The new layout calls for another model. {assumptions.chosen(after)}")
    asked = {(q.code, q.about) for q in was.questions.under(before.settings)}
    fresh = (q for q in now.questions.under(added.study.settings) if (q.code, q.about) not in asked)
    return Preview(changes, [*doubts, *(question.message for question in fresh)])


def of_earlier_rows(before: StudyAnalysis, after: StudyAnalysis) -> str:
    """The earlier rows are the first ones of both studies. Empty if either cannot be read."""
    try:
        old, new = _doses(before.observed.rows), _doses(after.observed.rows)
    except LagoError:
        return ""
    both = min(len(old), len(new))
    changed = ~np.isclose(old[:both], new[:both], equal_nan=True).all(axis=1)
    if not changed.any():
        return "The earlier rows keep their doses."
    return f"The doses of {counted(int(changed.sum()), 'earlier row')} change."


def _doses(rows: Rows) -> np.ndarray:
    """For every row that was read; NaN where it is not used."""
    names, used = rows.arguments["components"], np.flatnonzero(rows.prepared.kept)[rows.kept]
    doses = np.full((rows.read, len(names)), np.nan)
    doses[used] = np.column_stack([np.asarray(rows.columns[name]) for name in names])
    return doses


def _about_file(added: Added, rows: int) -> Iterator[str]:
    found, data = added.appended, added.study.settings.data
    if found.looks_repeated:
        yield (
            f"These rows seem to be in the study already: {found.repeated:,} of {rows:,} equal "
            "one that it has. If the file holds all stages, use 'Upload a file' instead, or "
            "patients will be counted twice."
        )
    if found.missing:
        yield (
            f"The file lacks {quoted(found.missing)}. The new rows will be empty there, and left "
            "out if the analysis needs that column. If it has another name, rename it in the file."
        )
    for name, join in added.lacking.items():
        yield (
            f"The new part of {join.title} lacks '{name}', so nothing says what the new rows got "
            "of it. If it has another heading there, rename it in the file."
        )
    yield from found.other_units
    doses = [c.column for c in added.study.settings.components]
    for join in added.without:
        other = added.study.table.beside.get(join.origin)
        timed = any(matching(name, join.on) for name in (data.stage, data.period) if name)
        if other is not None and not timed and any(matching(n, other.columns) for n in doses):
            yield (
                f"The new rows get the same doses as before, from {join.title}. If a center's "
                "doses have changed, add this stage's table of doses here too."
            )
